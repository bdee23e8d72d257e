"""What `explain` found, as plain data and in words. Pickles name this module."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

from .tables import apart, number, relation

if TYPE_CHECKING:
    import pandas

GOALS, OF_A_KIND = 6, 3
"""The most goals that are printed, and the most members of one indexed goal among them."""
LEVELS, PRICES = 4, 4
"""The most levels whose prices are printed, and the most lines for each."""
GROUPS, SPELLED = 6, 3
"""The most components that a printed set names, and the most members of one that it spells out."""
DIGITS = 4
"""A price holds only near the plan, so more digits would say nothing."""
INDEX = re.compile(r"\[(?:'[^']*'|[^\]])*\]")

Section = tuple[str, list[str]]


@dataclass(frozen=True)
class GoalExplanation:
    """Why one goal was missed.

    Attributes:
        name: The goal's Pyomo name.
        level: The name of its level.
        lower: The lower end of its target, or None.
        upper: The upper end of its target, or None.
        value: Its value in the plan.
        best_alone: The body's best value with the earlier levels held and the other goals of its level ignored. For a
            range or an equality it is the value nearest to it. If no plan attains it, it is the limit.
        proven: False if the search for `best_alone` was stopped, so that a better value may exist.
        blocked_by: The constraints, bounds, other goals and earlier objectives that cannot hold with the target.
        irreducible: Whether the target is proven to be within reach of the rest once any one of them is dropped.
        reason: If `blocked_by` is empty, a sentence that says why the goal was missed even so.
    """

    name: str
    level: str
    lower: float | None
    upper: float | None
    value: float
    best_alone: float
    proven: bool
    blocked_by: list[str]
    irreducible: bool
    reason: str


@dataclass(frozen=True)
class LevelExplanation:
    """What would change one level's achievement.

    Attributes:
        name: The level's name.
        objective: The name of the objective that it optimises, or None.
        prices: By name, and largest first: the change in the achievement for each unit by which a constraint's binding
            end, a bound or an earlier goal's attainable target is raised. Integers are fixed, and zeros left out.
        note: What the prices assume beyond that, or why there are none.
    """

    name: str
    objective: str | None
    prices: dict[str, float]
    note: str


@dataclass(frozen=True, repr=False)
class Explanation:
    """The result of `explain`. It prints as sentences, shows as HTML, and pickles.

    Attributes:
        status: The report's.
        goals: A `GoalExplanation` for each missed goal, by name: level by level, the largest weighted shortfall first.
        levels: A `LevelExplanation` for each level, in the order of ``report.levels``.
        conflict: For an infeasible model, constraints and bounds that cannot hold together. Otherwise it is empty.
        irreducible: Whether the conflict, or every goal's `blocked_by`, is proven to have no spare member.
        notes: Remarks in words, such as that the time ran out.
    """

    status: str
    goals: dict[str, GoalExplanation]
    levels: list[LevelExplanation]
    conflict: list[str]
    irreducible: bool
    notes: list[str]

    def __repr__(self) -> str:
        blocks = ([title, *(f"  {line}" for line in lines)] for title, lines in _sections(self))
        return "\n\n".join("\n".join(block) for block in blocks)

    def _repr_html_(self) -> str:
        parts = []
        for title, lines in _sections(self):
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            parts.append(
                f"<p><strong>{escape(title)}</strong></p><ul>{items}</ul>" if lines else f"<p>{escape(title)}</p>"
            )
        return f'<div class="lfgp-explanation">{"".join(parts)}</div>'

    def to_frame(self) -> pandas.DataFrame:
        """Give the whole explanation as a table.

        Returns:
            A row for each fact. `kind` is "best_alone", "blocked_by", "price" or "conflict". `level` and `goal` say
            whose fact it is, `name` is the constraint, bound or other goal, and `value` the number. `proven` is false
            for a set that may not be the smallest, and for a best value that may not be the best.
        """
        import pandas

        rows: list[tuple[object, ...]] = [
            ("conflict", None, None, name, None, self.irreducible) for name in self.conflict
        ]
        for goal in self.goals.values():
            rows.append(("best_alone", goal.level, goal.name, None, goal.best_alone, goal.proven))
            rows += [("blocked_by", goal.level, goal.name, name, None, goal.irreducible) for name in goal.blocked_by]
        for level in self.levels:
            rows += [("price", level.name, None, name, price, True) for name, price in level.prices.items()]
        frame = pandas.DataFrame(rows, columns=["kind", "level", "goal", "name", "value", "proven"])
        return frame.astype({"value": float, "proven": bool})


def grouped(names: Sequence[str]) -> str:
    """Names in words, with the members of one indexed component counted if they are many."""
    families = list(_families(names).items())
    words = []
    for family, members in families[:GROUPS]:
        words += members if len(members) <= SPELLED else [f"{len(members)} of {family}"]
    if rest := sum(len(members) for _, members in families[GROUPS:]):
        words.append(f"{rest} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _families(names: Iterable[str]) -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(INDEX.sub("[*]", name), []).append(name)
    return families


def _sections(why: Explanation) -> list[Section]:
    sections = [_conflict(why)] if why.status == "infeasible" else []
    leading = {name for members in _families(why.goals).values() for name in members[:OF_A_KIND]}
    shown = list(why.goals) if len(why.goals) <= GOALS else [name for name in why.goals if name in leading][:GOALS]
    sections += [_goal(why.goals[name]) for name in shown]
    if rest := [name for name in why.goals if name not in shown]:
        sections.append((f"Also missed: {grouped(rest)}. They are in to_frame().", []))
    priced = [level for level in why.levels if level.prices or level.note]
    sections += [_level(level) for level in priced[:LEVELS]]
    if priced[LEVELS:]:
        sections.append((f"The prices of {grouped([level.name for level in priced[LEVELS:]])} are in to_frame().", []))
    return sections + [(note, []) for note in why.notes]


def _conflict(why: Explanation) -> Section:
    names, title = grouped(why.conflict), "The model is infeasible."
    if len(why.conflict) <= 1:
        return title, [f"{names} cannot hold."] if names else []
    rest = "Without any one of them, the others can." if why.irreducible else "This set may not be the smallest."
    return title, [f"These cannot hold together: {names}.", rest]


def _goal(goal: GoalExplanation) -> Section:
    value, target = apart(goal.value, goal.lower, goal.upper), relation(goal.lower, goal.upper)
    best = number(goal.best_alone)
    if math.isinf(goal.best_alone):
        alone = "Alone in its level, it could improve without limit."
    elif best != number(goal.value):
        alone = f"Alone in its level, it could reach {best}{'' if goal.proven else ', and perhaps better'}."
    else:
        alone = f"Alone in its level, {'it could do no better' if goal.proven else 'no better value was found'}."
    doubt = "" if goal.irreducible else " This set may not be the smallest."
    cause = f"It is blocked by {grouped(goal.blocked_by)}.{doubt}" if goal.blocked_by else goal.reason
    return f"{goal.name} is {value}, and misses its target {target}.", [alone, cause]


def _level(level: LevelExplanation) -> Section:
    what = level.objective or f"the achievement of {level.name}"
    if not level.prices:
        return f"There are no prices for {what}.", [level.note]
    families, lines = list(_families(level.prices).items()), []
    for family, (first, *others) in families[:PRICES]:
        price = level.prices[first]
        line = f"Raising {first} {'raises' if price > 0 else 'lowers'} it by {number(abs(price), DIGITS)} per unit."
        more = f" {len(others)} more of {family} {'have prices' if others[1:] else 'has a price'}, no larger."
        lines.append(line + more * bool(others))
    if rest := [name for _, members in families[PRICES:] for name in members]:
        lines.append(f"Smaller prices: {grouped(rest)}.")
    title = f"What would change {what}" + ("" if level.objective else ", where less is better")
    return f"{title}:", lines + [level.note] * bool(level.note)

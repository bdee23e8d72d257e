"""An explanation in sentences: a block for the conflict, for each missed goal and for each level's prices."""

import math

from ..document import Block, Bullets, Document, Section, Text, compose
from ..explanation import Explanation, GoalExplanation, LevelExplanation
from ..tables import apart, by_component, grouped, number, relation

GOALS, OF_A_KIND = 6, 3
"""The most goals that are printed, and the most members of one indexed goal among them."""
LEVELS, PRICES = 4, 4
"""The most levels whose prices are printed, and the most lines for each."""
DIGITS = 4
"""A price holds only near the plan, so more digits would say nothing."""
SOFTEN = "To let a constraint be missed by as little as can be, call pyomo_lfgp.soften on it."


@compose.register
def explanation_document(why: Explanation) -> Document:
    blocks = [*_conflict(why), *_goals(why), *_prices(why), *(Text([note]) for note in why.notes)]
    return Document([Section("", blocks, "lfgp-explanation")])


def _conflict(why: Explanation) -> list[Block]:
    if why.status != "infeasible":
        return []
    names, title = grouped(why.conflict), "The model is infeasible."
    if len(why.conflict) <= 1:
        return [Bullets(title, [f"{names} cannot hold."]) if names else Text([title])]
    rest = "Without any one of them, the others can." if why.irreducible else "This set may not be the smallest."
    return [Bullets(title, [f"These cannot hold together: {names}.", rest, SOFTEN])]


def _goals(why: Explanation) -> list[Block]:
    leading = {name for members in by_component(why.goals).values() for name in members[:OF_A_KIND]}
    shown = list(why.goals) if len(why.goals) <= GOALS else [name for name in why.goals if name in leading][:GOALS]
    blocks: list[Block] = [_goal(why.goals[name]) for name in shown]
    if rest := [name for name in why.goals if name not in shown]:
        blocks.append(Text([f"Also missed: {grouped(rest)}. They are in to_frame()."]))
    return blocks


def _prices(why: Explanation) -> list[Block]:
    priced = [level for level in why.levels if level.prices or level.note]
    blocks: list[Block] = [_level(level) for level in priced[:LEVELS]]
    if rest := [level.name for level in priced[LEVELS:]]:
        blocks.append(Text([f"The prices of {grouped(rest)} are in to_frame()."]))
    return blocks


def _goal(goal: GoalExplanation) -> Bullets:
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
    return Bullets(f"{goal.name} is {value}, and misses its target {target}.", [alone, cause])


def _level(level: LevelExplanation) -> Bullets:
    what = level.objective or f"the achievement of {level.name}"
    if not level.prices:
        return Bullets(f"There are no prices for {what}.", [level.note])
    components, lines = list(by_component(level.prices).items()), []
    for component, (first, *others) in components[:PRICES]:
        price = level.prices[first]
        line = f"Raising {first} {'raises' if price > 0 else 'lowers'} it by {number(abs(price), DIGITS)} per unit."
        more = f" {len(others)} more of {component} {'have prices' if others[1:] else 'has a price'}, no larger."
        lines.append(line + more * bool(others))
    if rest := [name for _, members in components[PRICES:] for name in members]:
        lines.append(f"Smaller prices: {grouped(rest)}.")
    title = f"What would change {what}" + ("" if level.objective else ", where less is better")
    return Bullets(f"{title}:", lines + [level.note] * bool(level.note))

"""An explanation in sentences: a block for the conflict, each missed goal, each level's prices and the objective."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR

from ..document import Block, Bullets, Document, Section, Text, compose
from ..explanation import AllBut, Explanation, GoalExplanation, LevelExplanation, Levers, Limit, ObjectiveExplanation
from ..tables import apart, by_component, grouped, joined, number, outwards, relation
from .goals import MOST_DIGITS

GOALS, OF_A_KIND = 4, 2
"""The most goals that are printed, and the most members of one indexed goal among them."""
LEVELS, PRICES = 3, 4
"""The most levels whose prices are printed, and the most lines for each."""
REMEDIES, RISES = 3, 3
"""The most that are printed for a goal, and for the objective."""
DIGITS = 3
"""A price holds only near the plan, so more digits would say nothing."""
EXACT = 12
"""The digits of an equality's new figure, which has no safe side to be rounded to."""
SOFTEN = "To let a constraint be missed by as little as can be, call pyomo_lfgp.soften on it."


@compose.register
def explanation_document(why: Explanation) -> Document:
    first = int(not why.goals and why.status != "infeasible")  # the first note then says why there are none
    notes: list[Block] = [Text([note]) for note in why.notes]
    blocks = [*notes[:first], *_conflict(why), *_goals(why), *_objective(why.objective), *notes[first:]]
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
    """The prices of a level that one goal makes up stand with that goal."""
    shown, levels = shown_goals(why), {level._goal[0]: level for level in why.levels if level._goal and level._levers}
    blocks: list[Block] = [_goal(why.goals[name], levels.get(name)) for name in shown]
    if rest := [name for name in why.goals if name not in shown]:
        blocks.append(Text([f"Also missed: {grouped(rest)}. They are in to_frame()."]))
    told = {levels[name].name for name in shown if name in levels}
    priced = [level for level in why.levels if (level.prices or level.note) and level.name not in told]
    blocks += [_level(level) for level in priced[:LEVELS]]
    if rest := [level.name for level in priced[LEVELS:]]:
        blocks.append(Text([f"The prices of {grouped(rest)} are in to_frame()."]))
    return blocks


def shown_goals(why: Explanation) -> list[str]:
    leading = {name for members in by_component(why.goals).values() for name in members[:OF_A_KIND]}
    return list(why.goals) if len(why.goals) <= GOALS else [name for name in why.goals if name in leading][:GOALS]


def miss(goal: GoalExplanation) -> str:
    value, target = apart(goal.value, goal.lower, goal.upper), relation(goal.lower, goal.upper)
    return f"{goal.name} is {value}, and misses its target {target}."


def _goal(goal: GoalExplanation, level: LevelExplanation | None) -> Bullets:
    best = number(goal.best_alone)
    if math.isinf(goal.best_alone):
        alone = "Alone in its level, it could improve without limit."
    elif best != number(goal.value):
        alone = f"Alone in its level, it could reach {best}{'' if goal.proven else ', and perhaps better'}."
    else:
        alone = f"Alone in its level, {'it could do no better' if goal.proven else 'no better value was found'}."
    doubt = "" if goal.irreducible else " This set may not be the smallest."
    if isinstance(goal.blocked_by, AllBut):
        cause = "What blocks it was not narrowed down, so blocked_by has everything, and may not be the smallest set."
    else:
        cause = f"It is blocked by {grouped(goal.blocked_by)}.{doubt}" if goal.blocked_by else goal.reason
    shortfall = min(abs(end - goal.value) for end in (goal.lower, goal.upper) if end is not None)
    prices = _price_lines(level, shortfall) if level else []
    none = ["Of the limits that were tried, none would meet it alone."] * (goal._is_tried and not goal.remedies)
    return Bullets(miss(goal), [*none, *remedies(goal), *prices, cause, alone])


def remedies(goal: GoalExplanation) -> list[str]:
    """A sentence for each of the first few, and what they assume."""
    lines = [f"{_change(name, change, goal._limits[name])} would meet it." for name, change in goal.remedies.items()]
    rest = [f"So would a change in {grouped(list(goal.remedies)[REMEDIES:])}."] * (len(lines) > REMEDIES)
    return [*lines[:REMEDIES], *rest, *goal._caveats]


def _change(name: str, change: float, limit: Limit) -> str:
    """The new figure is rounded outwards, so that it is enough if it is typed in."""
    verb, amount = "Raising" if change > 0 else "Lowering", number(outwards(abs(change), ROUND_CEILING))
    if limit.sides == "equality":
        old, amount, exact = (number(own, EXACT) for own in (limit.value, abs(change), limit.value + change))
        return f"{verb} {_called(name, limit)} " + (
            f"by {amount}" if limit.kind == "several" else f"from {old} to {exact}"
        )
    if limit.kind == "several":
        return f"{verb} all of {name} by {amount}"
    if _has_no_figure(limit):
        return f"Loosening {name} by {amount}"
    new, digits = limit.value + change, 6
    while (
        digits < MOST_DIGITS
        and abs(outwards(new, ROUND_CEILING, digits) - outwards(new, ROUND_FLOOR, digits)) > abs(change) / 10
    ):
        digits += 1
    new = outwards(new, ROUND_CEILING if change > 0 else ROUND_FLOOR, digits)
    figures = f"from {number(limit.value, digits)} to {number(new, digits)}"
    return f"Letting {name} go {figures}" if limit.kind == "objective" else f"{verb} {_called(name, limit)} {figures}"


def _has_no_figure(limit: Limit) -> bool:
    """Whether it is an inequality that may have variables on both sides, so that only loosening it has a meaning."""
    return limit == Limit(0.0, "constraint")


def _called(name: str, limit: Limit) -> str:
    return {"target": f"{name}'s target", "value": f"{name}'s value", "several": f"all of {name}"}.get(limit.kind, name)


def _level(level: LevelExplanation) -> Bullets:
    what = level.objective or f"the achievement of {level.name}"
    if not level.prices:
        return Bullets(f"There are no prices for {what}.", [level.note])
    return Bullets(f"What would help {level._goal[0] if level._goal else what}:", _price_lines(level))


def _price_lines(level: LevelExplanation, most: float = math.inf) -> list[str]:
    name, rate = level._goal or (level.objective, 1.0)
    if level._levers:
        gain = "takes {} off it" if name is None else _gain(name, level._sense if level.objective else -1)
        lines = _steps(level._levers, level._sense, rate, gain, most)
    else:  # only signs and definitions have prices, or release 0.2.0 did not record which way is better
        lines = [f"Each 1 more on {own} changes it by {price:+.{DIGITS}g}." for own, price in level.prices.items()]
    return lines[:PRICES] + [level.note] * bool(level.note)


def _gain(name: str, sense: int) -> str:
    return f"{'saves' if sense > 0 else 'gains'} {{}} of " + name.replace("{", "{{").replace("}", "}}")


def _steps(levers: Levers, sense: int, rate: float, gain: str, most: float) -> list[str]:
    """Each price in the direction that helps, for a power of ten that suits its limit and the `most` to be gained."""
    lines = []
    for name, price, limit in levers:
        step = 10.0 ** (math.floor(math.log10(abs(limit.value))) - 1) if limit.value else 1.0
        if abs(price) * step / rate > most > 0:
            step = 10.0 ** math.floor(math.log10(most * rate / abs(price)))
        change = f"Each {number(step)} {'more on' if sense * price < 0 else 'off'} {_called(name, limit)}"
        change = f"Loosening {name} by {number(step)}" if _has_no_figure(limit) else change
        lines.append(f"{change} {gain.format(_rough(abs(price) * step / rate))}.")
    return lines


def _rough(value: float) -> str:
    return number(float(f"{value:.{DIGITS}g}"))


def terms(why: Explanation) -> set[str]:
    """The entries of a page's key that its text needs."""
    text, words = (
        repr(why).lower(),
        ("would meet it", "blocked by", "cannot hold together", "alone in its level", "without the goals", "[*]"),
    )
    others = {"each … more on, or off": "  each " in text, ".lb, .ub": ".lb" in text or ".ub" in text}
    return {word for word in words if word in text} | {term for term, is_used in others.items() if is_used}


def costs_something(aim: ObjectiveExplanation) -> bool:
    return number(aim.best_alone) != number(aim.value)


def headline(aim: ObjectiveExplanation) -> str:
    """What the goals cost."""
    value = f"{aim.name} is {number(aim.value)}"
    if math.isinf(aim.best_alone):
        return f"{value}. Without the goals it could improve without limit."
    if costs_something(aim):
        return f"{value}, and would be {number(aim.best_alone)}{'' if aim.proven else ' or better'} without the goals."
    return f"{value}, and {'the goals cost nothing' if aim.proven else 'what the goals cost was not worked out'}."


def rises(aim: ObjectiveExplanation) -> list[str]:
    parts = [f"{name} ({_rough(rise)})" for name, rise in list(aim.rises.items())[:RISES]]
    return [f"Before any gains, most was lost on {joined(parts)}."] * bool(parts and costs_something(aim))


def _objective(aim: ObjectiveExplanation | None) -> list[Block]:
    if aim is None:
        return []
    lines = _steps(
        aim._levers,
        aim._sense,
        1.0,
        _gain(aim.name, aim._sense),
        abs(aim.value - aim.best_alone) * costs_something(aim),
    )
    note = aim.note if aim.prices else f"There are no prices. {aim.note}"
    return [Bullets(headline(aim), rises(aim) + lines + [note] * bool(aim.note))]

"""What `explain` found, as plain data. Pickles name this module."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from .document import compose

if TYPE_CHECKING:
    import pandas


class Limit(NamedTuple):
    """The figure that a remedy or a price is for. Of several that move together it is a usual magnitude.

    A missed goal has its price for its "value", and a remedy for its "target".
    """

    value: float
    kind: Literal["constraint", "bound", "target", "value", "objective", "several"]
    sides: Literal["one", "range", "equality"] = "one"


Levers = list[tuple[str, float, Limit]]
"""The prices that the text gives, each with its name and its limit."""


class AllBut(Sequence[str]):
    """A set that was not narrowed down: all the `names` of a level, which its goals share, but a goal's `own`."""

    def __init__(self, names: list[str], own: int) -> None:
        self.names, self.own = names, own

    def __len__(self) -> int:
        return len(self.names) - 1

    def __iter__(self) -> Iterator[str]:
        return (name for place, name in enumerate(self.names) if place != self.own)

    def __getitem__(self, at: Any) -> Any:
        places = range(len(self))[at]
        return self.names[places + (places >= self.own)] if isinstance(places, int) else list(self)[at]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | AllBut) and list(self) == list(other)

    def __add__(self, other: list[str]) -> list[str]:
        return [*self, *other]

    def __radd__(self, other: list[str]) -> list[str]:
        return [*other, *self]

    def __repr__(self) -> str:
        return repr(list(self))


class _Stored:
    """An earlier release's pickle lacks the later fields, which get their defaults."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = fields(self)  # type: ignore[arg-type]
        vars(self).update(
            {key.name: key.default_factory() for key in own if key.default_factory is not MISSING} | state
        )


@dataclass(frozen=True)
class GoalExplanation(_Stored):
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
        remedies: By name: the least signed change in one limit, bound or other goal's target that alone lets this goal
            be met, with all else as for `blocked_by`. Only the most promising few are tried.
        families: How many members of each component are in `blocked_by`, with capacities first. A variable's bounds go
            by names such as ``size.ub``.
        conditional: Whether a solve after a remedy could still miss it. The text says why.
    """

    name: str
    level: str
    lower: float | None
    upper: float | None
    value: float
    best_alone: float
    proven: bool
    blocked_by: Sequence[str]
    irreducible: bool
    reason: str
    remedies: dict[str, float] = field(default_factory=dict)
    families: dict[str, int] = field(default_factory=dict)
    conditional: bool = False
    _caveats: Sequence[str] = field(default=(), repr=False)
    _limits: dict[str, Limit] = field(default_factory=dict, repr=False)
    _is_tried: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class LevelExplanation(_Stored):
    """What would change one level's achievement.

    Attributes:
        name: The level's name.
        objective: The name of the objective that it optimises, or None.
        prices: By name, and largest first: the change in the achievement for each unit by which a constraint's binding
            end, a bound or an earlier goal's attainable target is raised. Integers are fixed, and zeros left out.
        note: What the prices assume beyond that, or why there are none.
        component_prices: The prices added up by component, for raising all its members by one amount.
    """

    name: str
    objective: str | None
    prices: dict[str, float]
    note: str
    component_prices: dict[str, float] = field(default_factory=dict)
    _levers: Levers | None = field(default=None, repr=False)
    _sense: int = field(default=1, repr=False)
    _goal: tuple[str, float] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class ObjectiveExplanation:
    """What the goals cost in the model's own objective.

    Attributes:
        name: The objective's name.
        value: Its value in the plan.
        best_alone: Its optimum with no goals, nor their least denominators. If no plan attains it, it is the limit.
        proven: False if the search for `best_alone` was stopped, so that a better value may exist.
        prices: As a level has them, with each goal held at its attainable target, and those targets among them.
        component_prices: The prices added up by component.
        rises: The parts of a linear objective that the goals made worst, and by how much. A part is a variable, or its
            members added up over a long index, as in ``made[gas,*]``.
        note: Why there are no prices, or what they assume.
    """

    name: str
    value: float
    best_alone: float
    proven: bool
    prices: dict[str, float]
    component_prices: dict[str, float]
    rises: dict[str, float]
    note: str
    _levers: Levers = field(default_factory=list, repr=False)
    _sense: int = field(default=1, repr=False)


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
        objective: An `ObjectiveExplanation`, or None if no objective comes after the levels or it has no value.
    """

    status: str
    goals: dict[str, GoalExplanation]
    levels: list[LevelExplanation]
    conflict: list[str]
    irreducible: bool
    notes: list[str]
    objective: ObjectiveExplanation | None = None

    def __repr__(self) -> str:
        return repr(compose(self))

    def _repr_html_(self) -> str:
        return compose(self)._repr_html_()

    def to_frame(self) -> pandas.DataFrame:
        """Give the whole explanation as a table.

        Returns:
            A row for each fact. `kind` is "best_alone", "blocked_by", "remedy", "price" or "conflict", or for the
            objective "objective_alone", "objective_price" or "rise". `level` and `goal` say whose fact it is, `name` is
            the constraint, bound or other goal, and `value` the number. `proven` is false for a set that may not be the
            smallest, and for a best value that may not be the best. A set that was not narrowed down has no rows.
        """
        import pandas

        rows: list[tuple[object, ...]] = [
            ("conflict", None, None, name, None, self.irreducible) for name in self.conflict
        ]
        for goal in self.goals.values():
            rows.append(("best_alone", goal.level, goal.name, None, goal.best_alone, goal.proven))
            names = () if isinstance(goal.blocked_by, AllBut) else goal.blocked_by
            rows += [("blocked_by", goal.level, goal.name, name, None, goal.irreducible) for name in names]
            rows += [("remedy", goal.level, goal.name, name, change, True) for name, change in goal.remedies.items()]
        for level in self.levels:
            rows += [("price", level.name, None, name, price, True) for name, price in level.prices.items()]
        if aim := self.objective:
            rows.append(("objective_alone", None, None, aim.name, aim.best_alone, aim.proven))
            rows += [("objective_price", None, None, name, price, True) for name, price in aim.prices.items()]
            rows += [("rise", None, None, name, rise, aim.proven) for name, rise in aim.rises.items()]
        frame = pandas.DataFrame(rows, columns=["kind", "level", "goal", "name", "value", "proven"])
        return frame.astype({"value": float, "proven": bool})

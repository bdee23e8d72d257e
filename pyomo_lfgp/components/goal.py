"""The `FractionalGoal` component."""

from typing import Any, ClassVar

from pyomo.common.numeric_types import check_if_numeric_type
from pyomo.core.base.component import ModelComponentFactory
from pyomo.core.base.constraint import Constraint
from pyomo.core.base.global_set import UnindexedComponent_index
from pyomo.core.base.indexed_component import ActiveIndexedComponent, IndexedComponent
from pyomo.core.base.initializer import Initializer
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.core.expr.numvalue import is_fixed, is_potentially_variable, value

from ..errors import ModelError
from .base import Declaration, Member, assign, check_choice

SIDE_WEIGHTS = ("weight_below", "weight_above")
IF_ZERO = ("error", "met")


def scaling_of(component: Any) -> Any:
    """The record that ``core.scale_model`` left on the blocks around a component, or None."""
    block = component.parent_block()
    while block is not None and "component_scaling_factor_map" not in vars(block):
        block = block.parent_block()
    return None if block is None else block.component_scaling_factor_map


def _is_numeric(item: Any) -> bool:
    if hasattr(item, "is_numeric_type"):
        return bool(item.is_numeric_type())
    return not isinstance(item, bool) and bool(check_if_numeric_type(item))


def _refuse_constraint(item: Any) -> None:
    if getattr(item, "ctype", None) is Constraint:
        raise ModelError(
            f"A FractionalGoal got the Constraint '{item.name}'. To make that soft, call pyomo_lfgp.soften on it, with "
            "any level= and weight=. That adds the goal and deactivates the constraint."
        )


class FractionalGoalData(Member):
    """One goal. Its settings are attributes that may be changed between solves."""

    DEFAULTS: ClassVar[dict[str, Any]] = {
        "_relation": None,
        "_scaling": None,
        "level": 1,
        "min_denominator": None,
        "weight": 1,
        "weight_below": None,
        "weight_above": None,
        "if_zero": "error",
    }
    __slots__ = tuple(DEFAULTS)
    RETARGET = "Give a goal its new relation with set_value(body >= target), or make its target a Param(mutable=True)."

    @property
    def expr(self) -> Any:
        """The relation as it was given."""
        return self._relation

    @property
    def lower(self) -> Any:
        """The lower end of the target, or None."""
        return self._parts()[0]

    @property
    def body(self) -> Any:
        """The expression that the target is for."""
        return self._parts()[1]

    @property
    def upper(self) -> Any:
        """The upper end of the target, or None."""
        return self._parts()[2]

    def __call__(self, exception: bool = True) -> Any:
        """The body's present value, which is what ``pyo.value(goal)`` gives."""
        return value(self.body, exception=exception)

    def set_value(self, expr: Any) -> None:
        """Replace the relation: ``>=``, ``<=``, ``==`` or ``(lower, body, upper)``."""
        _refuse_constraint(expr)
        if isinstance(expr, tuple) and len(expr) == 2 and all(map(_is_numeric, expr)):
            expr = EqualityExpression(expr)
        if isinstance(expr, tuple) and len(expr) == 3:
            valid = _is_numeric(expr[1]) and all(end is None or _is_numeric(end) for end in expr[::2])
        elif isinstance(expr, InequalityExpression | RangedExpression):
            if any(expr.strict) if isinstance(expr, RangedExpression) else expr.strict:
                raise ModelError(f"FractionalGoal '{self.name}' has a strict inequality. Write >= or <= in its place.")
            valid = True
        else:
            valid = isinstance(expr, EqualityExpression)
        if not valid:
            raise ModelError(
                f"FractionalGoal '{self.name}' needs a relation with >=, <= or ==, or a tuple (lower, body, upper), "
                f"but got {expr!s:.80}. Use the tuple if the body is a number, and FractionalGoal.Skip for no goal."
            )
        assign(self, "_relation", expr)
        assign(self, "_scaling", scaling_of(self))

    def _parts(self) -> tuple[Any, Any, Any]:
        """(lower, body, upper). Which side is the target depends on the variables that are fixed now."""
        relation = self._relation
        if relation is None:
            return None, None, None
        if isinstance(relation, tuple | RangedExpression):
            lower, body, upper = getattr(relation, "args", relation)
            return lower, body, upper
        left, right = relation.args
        equal = isinstance(relation, EqualityExpression)
        if _is_target(right, left):
            return right if equal else None, left, right
        if _is_target(left, right):
            return left, right, left if equal else None
        # Pyomo stores a >= b as b <= a, so with variables on both sides the goal is that the surplus is not negative.
        return (0, left - right, 0) if equal else (0, right - left, None)


def may_vanish(goal: FractionalGoalData) -> bool:
    """Whether a goal's denominator may be 0. A setting that is not one of the choices is refused."""
    check_choice(goal, "if_zero", IF_ZERO)
    return goal.if_zero == "met"


def _is_target(side: Any, other: Any) -> bool:
    """Whether one side of a relation is constant, and at least as plainly so as the other."""
    if not hasattr(side, "is_potentially_variable"):
        return True
    if not hasattr(other, "is_potentially_variable"):
        return False
    if not is_potentially_variable(side):
        return is_potentially_variable(other) or not side.is_expression_type() or other.is_expression_type()
    if not is_potentially_variable(other) or not is_fixed(side):
        return False
    return not is_fixed(other) or side.is_variable_type() or not other.is_variable_type()


@ModelComponentFactory.register("A target for a ratio of affine expressions.")
class FractionalGoal(Declaration):
    """A target for a ratio, declared like a `Constraint`, that the solver meets as nearly as it can.

    Args:
        sets: Index sets, for one goal for each index. Each setting may then be a dict or a rule.
        expr: ``body >= target``, ``body <= target``, ``body == target`` or ``(lower, body, upper)``. The body is
            affine, a ratio of affine expressions, or a sum of those.
        rule: A function that returns such a relation, or `FractionalGoal.Skip`.
        level: A `PriorityLevel`, or a priority. The least is solved first, and the default is 1.
        weight: What a unit of shortfall costs within the level, 1 by default. With 0 the goal is only reported.
        min_denominator: Adds the hard constraint that the denominator is at least this.
        weight_below: The weight while the value is under its lower end. By default `weight`.
        weight_above: The weight while the value is over its upper end. By default `weight`.
        if_zero: ``"error"`` refuses a denominator that can be 0. With ``"met"`` the goal does not apply there, as for
            a product that is not made, and `min_denominator` means either 0 or at least that.
        others: Pyomo's `name` and `doc`.

    Raises:
        LFGPError: An argument is unknown, or `expr` is not such a relation. The body is checked at each solve.

    Example:
        A margin that comes first, and then a range for each region's share::

            m.margin = FractionalGoal(expr=m.profit / m.sales >= 0.2, level=1)
            m.share = FractionalGoal(m.regions, rule=lambda m, r: (0.2, m.sold[r] / m.sales, 0.4), level=2)
    """

    _ComponentDataClass = FractionalGoalData
    Skip = IndexedComponent.Skip

    def __init__(
        self,
        *sets: Any,
        expr: Any = None,
        rule: Any = None,
        level: Any = 1,
        weight: Any = 1,
        min_denominator: Any = None,
        weight_below: Any = None,
        weight_above: Any = None,
        if_zero: Any = "error",
        **others: Any,
    ) -> None:
        for item in (*sets, expr, rule):
            _refuse_constraint(item)
        if expr is not None and rule is not None:
            raise ModelError("A FractionalGoal got both expr= and rule=. Give only one of them.")
        settings = {"level": level, "weight": weight, "min_denominator": min_denominator, "if_zero": if_zero}
        settings |= {"weight_below": weight_below, "weight_above": weight_above}
        super().__init__(sets, FractionalGoal, settings, others)
        self._rule = Initializer(rule if expr is None else expr, treat_sequences_as_mappings=False)

    def _populate(self) -> None:
        # The rule is dropped once used, so that a model whose goals came from lambdas still pickles.
        rule, self._rule = self._rule, None
        if rule is not None:
            for index in rule.indices() if rule.contains_indices() else self.index_set():
                self[index] = rule(self.parent_block(), index)

    def add(self, index: Any, expr: Any) -> Any:
        """Add the goal for one index, with the component's settings.

        Args:
            index: A member of the component's index set.
            expr: A relation, as in the declaration.

        Returns:
            The new goal.
        """
        return self.__setitem__(index, expr)

    def _setitem_when_not_present(self, index: Any, expr: Any) -> FractionalGoalData | None:
        if expr is FractionalGoal.Skip:
            return None
        goal: Any = FractionalGoalData(self) if self.is_indexed() else self
        assign(goal, "_index", index)
        self._data[index] = goal
        try:
            FractionalGoalData.set_value(goal, expr)
            self._configure(goal, index)
            may_vanish(goal)
        except Exception:
            del self._data[index]
            raise
        return goal

    def _pprint(self) -> tuple[Any, ...]:
        keys = ("level", "weight", *self._changed(*SIDE_WEIGHTS, "if_zero"), "active")

        def cells(_: Any, goal: FractionalGoalData) -> list[Any]:
            lower, body, upper = goal._parts()
            ends = "-Inf" if lower is None else lower, "+Inf" if upper is None else upper
            return [ends[0], body, ends[1], *(getattr(goal, key) for key in keys)]

        return self._header(), self._data.items(), ("Lower", "Body", "Upper", *map(str.capitalize, keys)), cells


class ScalarFractionalGoal(FractionalGoalData, FractionalGoal, ActiveIndexedComponent):
    def __init__(self, *sets: Any, **settings: Any) -> None:
        FractionalGoalData.__init__(self, self)
        FractionalGoal.__init__(self, *sets, **settings)
        self._index = UnindexedComponent_index

    def set_value(self, expr: Any) -> None:
        if self._data:
            FractionalGoalData.set_value(self, expr)
        else:
            self._setitem_when_not_present(None, expr)


class IndexedFractionalGoal(FractionalGoal, ActiveIndexedComponent):
    """A goal for each index."""


FractionalGoal._scalar, FractionalGoal._indexed = ScalarFractionalGoal, IndexedFractionalGoal

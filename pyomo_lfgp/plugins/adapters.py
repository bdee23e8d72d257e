"""Carry goals through Pyomo's transformations, which look only at constraints and objectives.

A goal cannot simply be kept in a constraint: plain solvers would then have to read its ratio. Most transformations
leave every variable its meaning, and need nothing. Each of the others is registered again under its own name, as a
subclass that also sees to the goals. On a model without goals or levels it runs Pyomo's method as it was called.
"""

import importlib
import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from fnmatch import fnmatchcase
from functools import partial, wraps
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base import TransformationFactory
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import replace_expressions
from pyomo.dae import Integral

from ..compile.forms import label
from ..compile.transformed import AGGREGATES, aggregated, note_removed
from ..components import FractionalGoal, PriorityLevel
from ..components.base import lineage
from ..components.goal import SIDE_WEIGHTS, scaling_of
from ..errors import ModelError
from .rewriting import declared, has_goals, level_objectives, objective_levels, pursued, substitute, variables_of


class Call(NamedTuple):
    """One use of a transformation. `arguments` are those of its method, by name and with any further keywords."""

    name: str
    model: Any
    arguments: Mapping[str, Any]

    @property
    def root(self) -> Any:
        """The whole model, since a goal outside the transformed block may use its variables."""
        return lineage(self.model)[-1]


@contextmanager
def _scaled(call: Call) -> Iterator[None]:
    """Each variable and each objective now stands for its old self times its factor."""
    current = [goal for goal in declared(call.root, FractionalGoal) if goal._scaling is scaling_of(goal)]
    yield
    factors = call.model.component_scaling_factor_map
    components = [component for component in call.model.component_objects(pyo.Var) if not component.is_reference()]
    scaled = [variable for component in components for variable in component.values() if factors[variable] != 1]
    substitute(call.root, {id(variable): variable / factors[variable] for variable in scaled}, keep_named=False)
    for goal in current:
        goal._scaling = scaling_of(goal)
    by_priority = {}
    for level in objective_levels(call.root):
        if (factor := factors.get(level.objective, 1)) != 1:
            level.abs_tol, by_priority[pyo.value(level.priority)] = level.abs_tol * abs(factor), abs(factor)
    for goal in declared(call.root, FractionalGoal) if by_priority else ():  # a penalty is in its objective's units
        if factor := by_priority.get(pyo.value(getattr(goal.level, "priority", goal.level))):
            for key in (key for key in ("weight", *SIDE_WEIGHTS) if getattr(goal, key) is not None):
                setattr(goal, key, getattr(goal, key) * factor)


@contextmanager
def _aggregated(call: Call) -> Iterator[None]:
    """Variables that were equal are now one new variable."""
    if (earlier := call.model.component(AGGREGATES)) is not None:
        # Pyomo would delete it, and its variables.
        name = unique_component_name(call.model, AGGREGATES)
        call.model.del_component(earlier)
        call.model.add_component(name, earlier)
    yield
    replacements = {id(old): new for old, new in aggregated(call.model).items()}
    substitute(call.root, replacements)
    for objective in level_objectives(call.root):  # Pyomo rewrites only the active ones
        objective.set_value(replace_expressions(objective.expr, replacements, remove_named_expressions=False))


@contextmanager
def _discretised(call: Call) -> Iterator[None]:
    """Each member of an indexed integral is now a new one, over all the points, and so is each of an objective."""
    integrals = [integral for integral in call.model.component_objects(Integral) if integral.is_indexed()]
    before = [(old, integral, index) for integral in integrals for index, old in integral.items()]
    levels = objective_levels(call.root)
    objectives = [(level, level.objective.parent_component(), level.objective.index()) for level in levels]
    yield
    for level, objective, index in objectives:
        level.objective = objective[index]
    substitute(call.root, {id(old): integral[index] for old, integral, index in before})


@contextmanager
def _exposed(call: Call) -> Iterator[None]:
    """A `var_collector` may look for variables in expressions, so each block lists its goals' in free rows."""
    with ExitStack() as stack:
        if "var_collector" in {*call.arguments, *(call.arguments.get("options") or ())}:
            for block in list(call.model.block_data_objects()):
                goals = [*block.component_data_objects(FractionalGoal, descend_into=False)]
                goals += [objective for objective in level_objectives(call.root) if objective.parent_block() is block]
                if variables := [variable for goal in goals for variable in variables_of(goal)]:
                    row = pyo.Constraint(expr=sum(variables) <= math.inf)
                    block.add_component(unique_component_name(block, "goal_variables"), row)
                    stack.callback(block.del_component, row)
        yield


@contextmanager
def _hidden(call: Call) -> Iterator[None]:
    """The transformation keeps goals right, but would stop at an active component of a type that it does not know.

    Those in a `Disjunct` stay in sight, since its reformulation would otherwise drop them without a word.
    """
    active = [item for item in call.model.component_objects((FractionalGoal, PriorityLevel)) if item.active]
    try:
        for component in active:
            component._active = False  # deactivate() would lose which of its members were active
        yield
    finally:
        for component in active:
            component._active = True


@contextmanager
def _projected(call: Call) -> Iterator[None]:
    """The constraints will say nothing more about the eliminated variables, so no goal may use them."""
    eliminated = set(map(id, _eliminated(call)))
    for goal in pursued(call.root):
        for variable in variables_of(goal):
            if id(variable) in eliminated:
                raise ModelError(
                    f"{call.name} cannot eliminate {label(variable)}, since {label(goal)} uses it. "
                    "Leave it out of vars_to_eliminate, or deactivate the goal."
                )
    with _hidden(call):
        yield


def _eliminated(call: Call) -> list[Any]:
    return list(call.arguments["config"].vars_to_eliminate or ())


@contextmanager
def _refused(reason: str, call: Call) -> Iterator[None]:
    for goal in pursued(call.model):
        raise ModelError(f"{call.name} cannot keep {label(goal)}: {reason}.")
    yield


_NO_OBJECTIVE = (
    "it takes the objective for the whole problem. Apply it to the result of lfgp.subproblem, or deactivate the goals"
)
_ONE_SIDED = "it bounds a function on one side only, and a goal may gain by that. Use contrib.piecewise.multiple_choice"
_NEW_VARIABLES = "it replaces every variable. Leave it out, since the solver takes variables of any sign"

ADAPTERS: list[tuple[str, str, str, Callable[[Call], Any]]] = [
    ("core.scale_model", "core.plugins.transform.scaling", "_apply_to", _scaled),
    ("contrib.aggregate_vars", "contrib.preprocessing.plugins.var_aggregator", "_apply_to", _aggregated),
    ("dae.collocation", "dae.plugins.colloc", "_apply_to", _discretised),
    ("dae.finite_difference", "dae.plugins.finitedifference", "_apply_to", _discretised),
    ("core.relax_integer_vars", "core.plugins.transform.discrete_vars", "_apply_to", _exposed),
    ("core.relax_discrete", "core.plugins.transform.discrete_vars", "_apply_to", _exposed),
    ("core.relax_integrality", "core.plugins.transform.relax_integrality", "_apply_to", _exposed),
    (
        "contrib.piecewise.epigraph_hypograph",
        "contrib.piecewise.transform.epigraph_hypograph",
        "_apply_to",
        partial(_refused, _ONE_SIDED),
    ),
    ("contrib.piecewise.*", "contrib.piecewise", "_apply_to", _hidden),
    ("contrib.fourier_motzkin_elimination", "contrib.fme.fourier_motzkin_elimination", "_apply_to_impl", _projected),
    ("core.lp_dual", "core.plugins.transform.lp_dual", "create_using", partial(_refused, _NO_OBJECTIVE)),
    ("core.kkt", "core.plugins.transform.kkt", "apply_to", partial(_refused, _NO_OBJECTIVE)),
    ("core.nonnegative_vars", "core.plugins.transform", "_create_using", partial(_refused, _NEW_VARIABLES)),
]
"""The names, the module of Pyomo's that registers them, the method that does the work, and what goes around it.

The first row that matches a name counts.
"""

REMOVALS: dict[str, Callable[[Call], list[Any]]] = {
    "contrib.aggregate_vars": lambda call: list(aggregated(call.model)),  # Pyomo records only the latest aggregation
    "contrib.fourier_motzkin_elimination": _eliminated,
}
"""The removed variables that Pyomo will have no record of. They are noted on any model, since goals may come later."""


def _adapted(name: str, method: str, treatment: Callable[[Call], Any]) -> type:
    base = TransformationFactory.get_class(name)
    original = getattr(base, method)
    _, *parameters = inspect.signature(original).parameters

    @wraps(original)
    def run(self: Any, /, *positional: Any, **keywords: Any) -> Any:
        arguments = dict(zip(parameters, positional, strict=False)) | keywords
        call = Call(name, arguments.get(parameters[0]), arguments)
        if not isinstance(call.model, BlockData):
            return original(self, *positional, **keywords)
        removed = REMOVALS[name](call) if name in REMOVALS else []
        with treatment(call) if has_goals(call.root) else nullcontext():
            result = original(self, *positional, **keywords)
        if removed:
            note_removed(call.model, removed, name)
        return result

    adapted = type(base)(base.__name__, (base,), {method: run, "__module__": __name__, "__doc__": base.__doc__})
    globals()[base.__name__] = adapted  # where pickle looks for it
    return adapted


def _from_factory(name: str) -> Any:
    """Transformations that were pickled by 0.2.0 name this function."""
    return TransformationFactory(name)


def _register() -> None:
    done: set[str] = set()
    for pattern, module, method, treatment in ADAPTERS:
        with suppress(ModuleNotFoundError):  # not every release of Pyomo has every one
            importlib.import_module(f"pyomo.{module}")
        for name in [name for name in TransformationFactory if fnmatchcase(name, pattern) and name not in done]:
            done.add(name)
            TransformationFactory.register(name, TransformationFactory.doc(name))(_adapted(name, method, treatment))


_register()

"""Carry goals through Pyomo's transformations, which look only at constraints and objectives.

A goal cannot simply be kept in a constraint: plain solvers would then have to read its ratio. Most transformations
leave every variable its meaning, and need nothing. Each of the others is registered again under its own name, as a
subclass that also sees to the goals. On a model without goals it gives what Pyomo's class gives.
"""

import importlib
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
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
from ..components.goal import scaling_of
from ..errors import ModelError
from .rewriting import declared, level_objectives, objective_levels, pursued, substitute, variables_of


class Call(NamedTuple):
    """One use of a transformation. A treatment may change its `keywords` before it runs."""

    name: str
    transformation: Any
    model: Any
    keywords: dict[str, Any]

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
    scaled = [own for var in call.model.component_objects(pyo.Var) if not var.is_reference() for own in var.values()]
    substitute(call.root, {id(own): own / factors[own] for own in scaled if factors[own] != 1}, keep_named=False)
    for goal in current:
        goal._scaling = scaling_of(goal)
    for level in objective_levels(call.root):
        if (factor := factors.get(level.objective, 1)) != 1:
            level.abs_tol = level.abs_tol * abs(factor)


@contextmanager
def _aggregated(call: Call) -> Iterator[None]:
    """Variables that were equal are now one new variable."""
    earlier = call.model.component(AGGREGATES)
    if earlier is not None and declared(call.root, (FractionalGoal, PriorityLevel)):
        # Pyomo would delete it, and its variables.
        name = unique_component_name(call.model, AGGREGATES)
        call.model.del_component(earlier)
        call.model.add_component(name, earlier)
    yield
    replaced = aggregated(call.model)
    replacements = {id(old): new for old, new in replaced.items()}
    substitute(call.root, replacements)
    for objective in level_objectives(call.root):  # Pyomo rewrites only the active ones
        objective.set_value(replace_expressions(objective.expr, replacements, remove_named_expressions=False))
    note_removed(call.model, replaced, call.name)


@contextmanager
def _discretised(call: Call) -> Iterator[None]:
    """Each member of an indexed integral is now a new one, over all the points, and so is each of an objective."""
    integrals = [integral for integral in call.model.component_objects(Integral) if integral.is_indexed()]
    before = [(old, integral, index) for integral in integrals for index, old in integral.items()]
    aims = [(own, own.objective.parent_component(), own.objective.index()) for own in objective_levels(call.root)]
    yield
    for level, objective, index in aims:
        level.objective = objective[index]
    substitute(call.root, {id(old): integral[index] for old, integral, index in before})


@contextmanager
def _shown(call: Call) -> Iterator[None]:
    """A `var_collector` may look for variables in expressions, so each block lists its goals' in free rows."""
    with ExitStack() as stack:
        if "var_collector" in {*call.keywords, *call.keywords.get("options", ())}:
            for block in list(call.model.block_data_objects()):
                goals = [*block.component_data_objects(FractionalGoal, descend_into=False)]
                goals += [own for own in level_objectives(call.root) if own.parent_block() is block]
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
    active = [own for own in call.model.component_objects((FractionalGoal, PriorityLevel)) if own.active]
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
    config = call.transformation.CONFIG(call.keywords.get("options", {}))
    config.set_value({key: value for key, value in call.keywords.items() if key != "options"})
    eliminated = {id(variable): variable for variable in config.vars_to_eliminate or ()}
    if eliminated:
        call.keywords["vars_to_eliminate"] = list(eliminated.values())  # they may have come from an iterator
    for goal in pursued(call.root):
        for variable in variables_of(goal):
            if id(variable) in eliminated:
                raise ModelError(
                    f"{call.name} cannot eliminate {label(variable)}, since {label(goal)} uses it. "
                    "Leave it out of vars_to_eliminate, or deactivate the goal."
                )
    with _hidden(call):
        yield
    note_removed(call.model, eliminated.values(), call.name)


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
    ("core.relax_integer_vars", "core.plugins.transform.discrete_vars", "_apply_to", _shown),
    ("core.relax_discrete", "core.plugins.transform.discrete_vars", "_apply_to", _shown),
    ("core.relax_integrality", "core.plugins.transform.relax_integrality", "_apply_to", _shown),
    (
        "contrib.piecewise.epigraph_hypograph",
        "contrib.piecewise.transform.epigraph_hypograph",
        "_apply_to",
        partial(_refused, _ONE_SIDED),
    ),
    ("contrib.piecewise.*", "contrib.piecewise", "_apply_to", _hidden),
    ("contrib.fourier_motzkin_elimination", "contrib.fme.fourier_motzkin_elimination", "_apply_to", _projected),
    ("core.lp_dual", "core.plugins.transform.lp_dual", "create_using", partial(_refused, _NO_OBJECTIVE)),
    ("core.kkt", "core.plugins.transform.kkt", "apply_to", partial(_refused, _NO_OBJECTIVE)),
    ("core.nonnegative_vars", "core.plugins.transform", "_create_using", partial(_refused, _NEW_VARIABLES)),
]
"""The names, the module of Pyomo's that registers them, the method that does the work, and what goes around it.

The first row that matches a name counts.
"""


def _adapted(name: str, method: str, treatment: Callable[[Call], Any]) -> type:
    base = TransformationFactory.get_class(name)
    original = getattr(base, method)

    @wraps(original)
    def run(self: Any, model: Any, *arguments: Any, **keywords: Any) -> Any:
        if not isinstance(model, BlockData):
            return original(self, model, *arguments, **keywords)
        with treatment(Call(name, self, model, keywords)):
            return original(self, model, *arguments, **keywords)

    def reduce(self: Any) -> tuple[Any, ...]:
        return _from_factory, (name,), vars(self)  # pickle cannot find the subclass by its name

    return type(base)(base.__name__, (base,), {method: run, "__reduce__": reduce, "__doc__": base.__doc__})


def _from_factory(name: str) -> Any:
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

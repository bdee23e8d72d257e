"""The two ways to get a scenario's model: set the `Param`s of a copy, or call a function that builds one."""

import inspect
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.block import BlockData

from ..analysis.names import ALL_MEMBERS, Named, find, nearest
from ..analysis.recording import evaluate
from ..compile.support import check_model
from ..compile.templates import expanded
from ..components.goal import FractionalGoal, FractionalGoalData
from ..components.level import PriorityLevel, PriorityLevelData
from ..errors import suggestion
from . import advice
from .errors import ScenarioError
from .scenarios import Column, Scenario, Scenarios

SWEEPABLE = "a ConcreteModel, or a function that returns one"
SETTINGS = {FractionalGoal: FractionalGoalData.DEFAULTS, PriorityLevel: PriorityLevelData.DEFAULTS}


class Template:
    """A private copy of the caller's model, and the `Param` that each column sets."""

    def __init__(self, model: Any, scenarios: Scenarios) -> None:
        for member in model.model().component_data_objects((pyo.Constraint, pyo.Objective)):
            expanded(member)  # Pyomo 6.9.0 never finishes cloning a template that holds a sum
        self._root = _cloned(model.model())
        self.model = self._root if model is model.model() else pyo.ComponentUID(model).find_component_on(self._root)
        found = find(self._root, scenarios.columns)
        self._params = {name: self._param(name, found.get(name)) for name in scenarios.columns}
        self.defaults = {name: evaluate(param) for name, param in self._params.items()}
        """The value that a scenario gets for a column that it leaves out."""
        spellings: dict[int, str] = {}
        for name, param in self._params.items():
            if (first := spellings.setdefault(id(param), name)) != name:
                raise ScenarioError(f"The columns {first!r} and {name!r} set the same Param. Use one spelling.")
        scenarios.check_cells(dict.fromkeys(scenarios.columns, Column(numeric=True)))

    def _param(self, name: str, found: Named | None) -> Any:
        start = f"The scenarios name {name!r}, which"
        if found is None and (owner := owner_of_setting(self._root, name)):
            raise ScenarioError(
                f"{start} is a setting of {owner}, not a Param. Give that setting a Param(mutable=True) and name the "
                "Param, or sweep a function that builds the model."
            )
        if found is None:
            remedy = advice.for_unknown(name, nearest(self._root, name, [pyo.Param]))
            raise ScenarioError(f"{start} the model lacks. {remedy}")
        if found.component.ctype is not pyo.Param:
            raise ScenarioError(
                f"{start} is a {found.component.ctype.__name__}, not a Param. "
                "Put the value in a Param(mutable=True), or sweep a function that builds the model."
            )
        if not found.component.mutable:
            raise ScenarioError(f"{start} is an immutable Param. Declare it with mutable=True.")
        if found.key is ALL_MEMBERS:
            example = "".join(f", such as {member.name!r}" for member in found.members()[:1])
            raise ScenarioError(f"{start} is indexed. Give each member a column of its own{example}.")
        return found.get()

    @contextmanager
    def model_for(self, scenario: Scenario) -> Iterator[Any]:
        # The raw slot is saved, since no public call gives a Param back its lack of a value.
        before = [(self._params[name], self._params[name]._value) for name in scenario]
        try:
            for name, value in scenario.items():
                self._params[name].set_value(value if isinstance(value, int) else float(value))
            yield self.model
        finally:
            for param, value in before:
                param._value = value


class Builder:
    """A function that takes a scenario as keywords and returns its model."""

    def __init__(self, build: Callable[..., Any], scenarios: Scenarios) -> None:
        self._build = build
        parameters, takes_any = keywords_of(build)
        spellings = {name.strip(): name for name in scenarios.columns}
        named = {spellings.get(name, name): parameter for name, parameter in parameters.items()}
        if not takes_any:
            for name in scenarios.columns:
                if name not in named:
                    raise ScenarioError(
                        f"The scenarios name {name!r}, which the function that builds the model does not take. "
                        + advice.for_unknown(name, suggestion(name, parameters))
                    )
        self.defaults = {
            name: p.default for name, p in named.items() if p.default is not p.empty and name in scenarios.columns
        }
        """The value that a scenario gets for a column that it leaves out."""
        scenarios.check_cells(
            dict.fromkeys(scenarios.columns, Column(numeric=None)) | {name: column_of(p) for name, p in named.items()},
            "If text or None is meant, say so in the function's annotation: `name: str | None`.",
        )

    @contextmanager
    def model_for(self, scenario: Scenario) -> Iterator[Any]:
        model = self._build(**{name.strip(): cell for name, cell in scenario.items()})
        check_model(model, SWEEPABLE)
        yield model


def _cloned(model: Any) -> Any:
    """Pyomo logs an error for each field that it cannot copy. A set's initialiser, as oemof's are, has had its use."""

    def matters(record: logging.LogRecord) -> bool:
        return "uncopyable field '_init_" not in record.getMessage()

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(matters)
    try:
        return model.clone()
    finally:
        logger.removeFilter(matters)


def source_of(model: Any, scenarios: Scenarios) -> Template | Builder:
    try:
        return Builder(model, scenarios) if is_builder(model) else Template(model, scenarios)
    except ScenarioError as error:
        for name in scenarios.indexed:
            if repr(name) in str(error):
                raise ScenarioError(
                    f"{error} The index {name!r} counts as a column. If it only holds labels, give it another name."
                ) from None
        raise


def is_builder(model: Any) -> bool:
    return callable(model) and not hasattr(model, "ctype")


def keywords_of(build: Callable[..., Any]) -> tuple[dict[str, inspect.Parameter], bool]:
    """The parameters that a function takes by name, and whether it takes any other keyword."""
    parameters = inspect.signature(build).parameters.values()
    named = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    return named, any(p.kind is p.VAR_KEYWORD for p in parameters)


@contextmanager
def keeping_stale_flags(model: Any) -> Iterator[None]:
    """Keep the caller's variables from turning stale, as a solve of any model in the process makes them."""
    variables = model.model().component_data_objects(pyo.Var) if isinstance(model, BlockData) else ()
    fresh = [variable for variable in variables if not variable.stale]
    try:
        yield
    finally:
        for variable in fresh:
            variable.stale = False


def owner_of_setting(model: Any, name: str) -> str:
    """The goal or the level that a name such as ``margin.weight`` is a setting of, in words, or nothing."""
    owner, _, key = name.rpartition(".")
    for found in find(model, [owner]).values():
        kind = found.component.ctype
        if key in SETTINGS.get(kind, ()):
            return f"{kind.__name__} '{found.name}'"
    return ""


def column_of(parameter: inspect.Parameter) -> Column:
    """What a parameter's annotation and default say that it takes. Annotations may be strings, so all are read so."""
    annotation = "" if parameter.annotation is parameter.empty else inspect.formatannotation(parameter.annotation)
    words = set(re.findall(r"\w+", annotation))
    numeric = None
    if words & {"str", "Literal"} or isinstance(parameter.default, str):
        numeric = False
    elif words - {"None", "Optional", "Union"} in ({"float"}, {"int"}, {"float", "int"}):
        numeric = True
    takes_none = parameter.default is None or bool(words & {"None", "Optional"})
    return Column(numeric, parameter.default is parameter.empty, takes_none)

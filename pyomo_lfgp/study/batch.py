"""`sweep`: check everything, then solve each scenario that has no stored row."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from ..analysis.recording import RESERVED_COLUMNS, check_record, record_names
from ..clock import Clock
from ..compile.support import check_model
from ..errors import OptionError
from ..lp import backend_factory
from ..plugins.options import Options
from .checkpoint import Checkpoint
from .errors import ScenarioError
from .frame import to_frame
from .index import value_levels
from .scenarios import Scenario, Scenarios
from .sources import SWEEPABLE, Template, is_builder, keeping_stale_flags, source_of
from .task import Job, Row, Task, Unsolved
from .totals import warn_of_totals
from .workers.dispatch import Dispatcher
from .workers.pools import check_placement

if TYPE_CHECKING:
    import pandas

ONE_SOLVE = {
    "warmstart": "a row must not depend on the values that the variables happen to have",
    "suffixes": "its table has no place for them",
    "logfile": "each scenario would overwrite the last one's log",
}


def sweep(
    model: Any,
    scenarios: pandas.DataFrame | Iterable[Mapping[str, Any]],
    workers: int = 1,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    record: Iterable[Any] = (),
    progress: bool = True,
    **solve_options: Any,
) -> pandas.DataFrame:
    """Solve a model once for each scenario. The model itself is not changed.

    Args:
        model: A model whose mutable `Param`s the scenarios name (``"target"``, ``"price[wheat]"``), or a function
            that takes a scenario as keywords and builds one.
        scenarios: A `DataFrame`, or an iterable of dicts such as `grid` makes. An index that is named after a `Param`,
            or after a parameter of the function, counts as a column.
        workers: How many local processes to use; with 1, everything runs in this one. With an executor, a number
            above 1 is how many scenarios it is given at a time.
        executor: A `concurrent.futures` executor or a Dask ``Client`` to solve on. It is left open.
        checkpoint: An SQLite file that keeps each row as it arrives, so that a later call solves only what is missing.
        record: Names of components whose values become columns.
        progress: Whether to show a progress bar.
        **solve_options: Options of ``SolverFactory("lfgp")``, for each solve.

    Returns:
        One row for each scenario, in their order and with their index. The columns are the scenario's own, ``status``,
        ``error``, ``seconds``, ``<level>.achievement``, ``<goal>.value``, ``<goal>.shortfall`` and the recorded ones.
        A scenario that raises or kills its worker has the status ``"error"``. A value that does not exist is NaN, as
        for a goal that is not applicable, or a recorded ratio whose denominator is 0.

    Raises:
        LFGPError: Before any solve, a scenario, a name in `record`, an option or the model cannot be used. At any time,
            the checkpoint cannot be read or written, or the work cannot be handed to the workers.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # a notebook without widgets gets the text bar
        from tqdm.auto import tqdm

    check_placement(workers, executor)
    given = dict(solve_options.pop("options", None) or {})
    given |= {key: value for key, value in solve_options.items() if value is not None or key not in given}
    given.pop("progress", None)  # a solve shows none inside a sweep
    options = _checked_options(given)
    table = Scenarios.of(scenarios)
    for name in table.columns:
        if name in RESERVED_COLUMNS:
            raise ScenarioError(f"The scenarios name {name!r}, which is one of the result's own columns. Rename it.")
    if not is_builder(model):
        check_model(model, SWEEPABLE)
    table = table.with_levels(value_levels(model, table))
    source, record = source_of(model, table), record_names(record)
    job = Job(source, record, given, checkpoint is not None)
    if isinstance(source, Template):
        check_record(source.model, record)
    warn_of_totals(table)

    rows: dict[int, Row] = {}
    with keeping_stale_flags(model), ExitStack() as stack:
        dispatcher = stack.enter_context(closing(Dispatcher(job, int(workers), executor)))
        store = None if checkpoint is None else stack.enter_context(closing(Checkpoint(checkpoint, options, record)))
        if record and not isinstance(source, Template):
            _try_first_model(dispatcher, table)
        bar = stack.enter_context(tqdm(total=len(table.rows), disable=not progress, unit="scenario"))
        errors = 0
        for position, row in _solve(job, table, dispatcher, store):
            rows[position] = row
            if row.status == "error":
                errors += 1
                bar.set_postfix(errors=errors, refresh=False)
            bar.update()
    return to_frame(job, table, [rows[position] for position in range(len(rows))])


def _checked_options(given: Mapping[str, Any]) -> Options:
    options = Options.of(given, ("workers", "executor", "checkpoint", "record", "progress"))
    if not options.load_solutions:
        raise OptionError("sweep does not take load_solutions=False. Leave it out: your model is never changed.")
    for key, reason in ONE_SOLVE.items():
        if getattr(options, key):
            raise OptionError(f"sweep does not take {key}=, since {reason}. Leave it out.")
    if options.subsolver != Options().subsolver or options.subsolver_options:
        import pyomo.environ  # noqa: F401 (registers the subsolvers)

        backend_factory(options.subsolver, options.subsolver_options, Clock())
    return options


def _try_first_model(dispatcher: Dispatcher, table: Scenarios) -> None:
    """Check `record` against the first model that can be built. A worker builds it, since that may kill a process."""
    for position, scenario in enumerate(table.rows):
        ((_, outcome),) = dispatcher.run([Task(position, scenario, trial=True)])
        if isinstance(outcome, Unsolved):
            return


def _solve(job: Job, table: Scenarios, dispatcher: Dispatcher, store: Checkpoint | None) -> Iterator[tuple[int, Row]]:
    """Each scenario's position and row, from the checkpoint or else from a worker."""
    tasks, stored = [], []
    for position, scenario in enumerate(table.rows):
        stored.append(_stored(store, scenario, table.indexed) if store else {})
        task = Task(position, scenario, frozenset(stored[position]))
        if store and (match := job.recognise(task)):
            yield position, store.load(stored[position][match.model], match.model)
        else:
            tasks.append(task)
    for task, outcome in dispatcher.run(tasks):
        if isinstance(outcome, Row):
            if store:
                store.store(task.scenario, outcome)
            yield task.position, outcome
        elif store:
            yield task.position, store.load(stored[task.position][outcome.model], outcome.model)


def _stored(store: Checkpoint, scenario: Scenario, indexed: tuple[str, ...]) -> dict[str, Scenario]:
    """The fingerprints of a scenario's finished rows, each with the scenario that it is stored under.

    A row that was stored without the index serves too, if its model is the same.
    """
    keys = [{name: cell for name, cell in scenario.items() if name not in indexed}] if indexed else []
    return {model: key for key in (*keys, scenario) for model in store.finished(key)}

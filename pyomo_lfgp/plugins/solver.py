"""The ``SolverFactory("lfgp")`` plugin: options in, results out."""

from typing import Any

from packaging.version import Version
from pyomo.opt import OptSolver, SolverFactory, SolverResults

from ..causes.conflict import cheap_conflict
from ..causes.record import keep_record
from ..compile import Compiled
from ..explanation import grouped
from ..region.session import Session
from ..stages.order import Stages
from ..stages.sequence import Settings
from ..stages.summary import summarise
from ..tables import listed
from ..version import __version__
from .console import say
from .delivery import deliver, deliver_to_command
from .entry import open_session
from .options import Options
from .progress import showing_progress


@SolverFactory.register("lfgp", doc="Goal programming with ratio goals, to proven optimality")
class LFGPSolver(OptSolver):
    """Solves a model's `FractionalGoal`s level by level, and then its own objective."""

    from_command = False
    """Set under Pyomo's command, which has no way to show a report, and reads the solution from the model."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "lfgp", **keywords})
        framework = ("type", "name", "doc", "options", "solver_io")
        self.options.update({key: value for key, value in keywords.items() if key not in framework})
        self._capabilities.linear = self._capabilities.integer = True

    def _get_version(self) -> tuple[int, ...]:
        return (*Version(__version__).release, 0)

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        """Solve a model. Keywords are options for this call only; see `Options`. The results have a `report`."""
        given = dict(self.options) | dict(keywords.pop("options", None) or {})
        given |= self._options_string_to_dict(keywords.pop("options_string", ""))
        options = Options.of(
            given | {key: value for key, value in keywords.items() if value is not None or key not in given}
        )
        progress = False if options.tee and options.progress is None else options.progress
        with (
            open_session(model, options) as (compiled, session),
            session.clock.catching_interrupts(),
            showing_progress(session, progress),
        ):
            outcome = Stages(session, Settings(options.cells == "all", options.refine, options.restore)).run()
            if outcome.termination == "infeasible":
                outcome.messages[0] += _conflict_note(compiled, session, options)
        if session.clock.interrupted and outcome.termination != "userInterrupt":
            raise KeyboardInterrupt  # it came too late to stop anything here, so it is for the caller
        report = summarise(session, outcome, compiled.notes)
        keep_record(report, compiled, outcome)
        if options.tee or self.from_command:
            say(f"\n{report}\n")
        if self.from_command and options.load_solutions:
            return deliver_to_command(model, compiled, outcome.point, report)
        return deliver(model, compiled, outcome.point, report, options.load_solutions)


def _conflict_note(compiled: Compiled, session: Session, options: Options) -> str:
    """What follows "infeasible". Only HiGHS in process is sure to keep to a limit on a MILP's nodes."""
    names = cheap_conflict(compiled, session, may_branch=options.subsolver == "highs")
    floored = dict.fromkeys(goal.name for goal in compiled.floored)
    goals = [goal for goal in floored if not names or f"{goal}.min_denominator" in names]
    floors = f" They include the min_denominator of {listed(goals)}." if goals else ""
    if not names:
        return f"{floors} To see which of them conflict, call pyomo_lfgp.explain(model, results)."
    return f"{floors} {'These cannot hold together' if len(names) > 1 else 'This cannot hold'}: {grouped(names)}."

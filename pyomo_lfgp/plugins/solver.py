"""The ``SolverFactory("lfgp")`` plugin: options in, results out."""

from dataclasses import replace
from typing import Any

from packaging.version import Version
from pyomo.opt import OptSolver, SolverFactory, SolverResults

from ..causes.conflict import cheap_conflict
from ..causes.record import keep_record
from ..compile import Compiled
from ..lexicographic import attempts
from ..lexicographic.stage import Settings
from ..lexicographic.summary import summarise
from ..lexicographic.warm_start import warm_start
from ..region.session import Session
from ..tables import grouped, listed
from ..version import __version__
from ..wording.explanation import SOFTEN
from . import suffixes
from .console import say
from .delivery import deliver, fill_unused
from .entry import open_session
from .options import Options, with_numbers
from .progress import showing_progress


@SolverFactory.register("lfgp", doc="Goal programming with ratio goals, to proven optimality")
class LFGPSolver(OptSolver):
    """Solves a model's goals level by level, and then its own objective.

    Get it as ``SolverFactory("lfgp")`` after importing `pyomo_lfgp`. Options that are given to the factory, or set in
    ``solver.options``, apply to every solve. `solve` lists them.
    """

    from_command = False
    """Set under Pyomo's command, which has no way to show a report, and reads the solution from the model."""
    fills_suffixes = True
    """Not so in a sweep, where nothing could read them."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "lfgp", **keywords})
        framework = ("type", "name", "doc", "options", "solver_io")
        self.options.update({key: value for key, value in keywords.items() if key not in framework})
        self._capabilities.linear = self._capabilities.integer = True
        self._capabilities.sos1 = self._capabilities.sos2 = True

    def warm_start_capable(self) -> bool:
        """True: see the option `warmstart`."""
        return True

    def _get_version(self) -> tuple[int, ...]:
        return (*Version(__version__).release, 0)

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        """Find the best compromise among a model's goals, and load it into the model's variables.

        The levels are solved by priority, and then the model's objective. An option given here is for this call only,
        and overrides ``solver.options``. Options may also come as a dict in ``options=``, or as text such as
        ``options_string="gap=0.01"``. Pyomo's `keepfiles`, `symbolic_solver_labels`, `file_determinism`,
        `report_timing`, `save_results`, `skip_trivial_constraints` and `output_fixed_variable_bounds` are accepted and
        do nothing.

        Args:
            model: A constructed Pyomo model, or one of its blocks.

        Keyword Args:
            subsolver: Default ``"highs"``. What solves the LPs and MILPs: HiGHS in this process, or another Pyomo
                solver, by name or as an object.
            subsolver_options: Default ``{}``. Options for the subsolver, which override those that this package sets.
            timelimit: Default ``None``, for no limit. Seconds for the whole solve. When they run out, or at Ctrl-C,
                the best plan so far is returned with its bounds.
            gap: Default ``1e-6``. The relative optimality gap of each level and of the objective, from 0 to 1. Less
                than 1e-8 counts as 1e-8.
            cells: Default ``"pruned"``, which searches only what could hold the optimum. ``"all"`` solves every cell
                of each weighted level, as the paper does. It is refused for more than 12 crossing goals, and for a
                level with a sum of ratios.
            refine: Default ``True``. After a minimax level's largest weighted shortfall, minimise the second largest,
                and so on. This comes after all the levels and before the model's own objective, but a level with
                ``hold="targets"`` is refined before any later level.
            restore: Default ``True``. At the end, improve whatever can improve at no cost to any goal or objective,
                even beyond its target.
            tee: Default ``False``. Print the levels, bounds and gap as the solve goes. At the end, print what each
                part of the search cost and gained, and the report.
            load_solutions: Default ``True``. Put the plan into the model's variables and ``model.solutions``, and
                renew its import suffixes. With ``False``, load it later by ``model.solutions.load_from(results)``.
            progress: Default ``None``, which shows one updating line after two seconds, on a terminal or in a
                notebook, unless `tee` is set. ``True`` shows it anywhere, and ``False`` nowhere.
            warmstart: Default ``False``. Take the variables' values as the first plan. If it is feasible, the answer
                is never worse, by the levels' order. Otherwise its integers are a hint, and a note says so.
            suffixes: Default ``()``. Which of ``"dual"``, ``"rc"`` and ``"slack"`` to work out, besides those that the
                model declares as import suffixes. Duals are those of the last objective's LP, with the integers fixed
                and each goal a constraint at its attainable target. With no objective they are the last level's prices.
            logfile: Default ``None``. The path of a file that gets what `tee` would print.

        Returns:
            Pyomo's `SolverResults`, with a `Report` as ``results.report``. The termination condition ``optimal`` means
            that the compromise is proven best, whether or not the goals are met. The others are ``infeasible``,
            ``unbounded``, ``feasible`` (a best value is approached but never attained), ``maxTimeLimit``,
            ``userInterrupt``, ``resourceInterrupt`` and ``solverFailure``.

        Raises:
            DenominatorError: A denominator can change sign, or can be 0 where that is not allowed.
            LFGPError: An option is unknown or not valid, or the model holds something that is not supported. The
                model's values are left as they were.
        """
        given = with_numbers(dict(self.options) | dict(keywords.pop("options", None) or {}))
        given |= self._options_string_to_dict(keywords.pop("options_string", ""))
        options = Options.of(
            given | {key: value for key, value in keywords.items() if value is not None or key not in given}
        )
        progress = False if options.tee and options.progress is None else options.progress
        with open_session(model, options) as (compiled, session):
            clock, names = session.clock, suffixes.wanted(model, options.suffixes) if self.fills_suffixes else set()
            notes = list[str]()
            if options.warmstart:
                start, notes = warm_start(compiled.problem, compiled.present_values())
                session = session.fork(log=session.log, start=start)
            with clock.catching_interrupts(), showing_progress(session, progress):
                with clock.budget(clock.remaining * (1 - suffixes.RESERVE * bool(names & suffixes.PRICED))):
                    outcome = attempts.solve(session, Settings(options.cells == "all", options.refine, options.restore))
                if outcome.termination == "infeasible":
                    first, *rest = outcome.messages
                    outcome = replace(outcome, messages=[first + _conflict_note(compiled, session, options), *rest])
                values, lacking = suffixes.suffix_values(names, model, compiled, session, outcome)
            if clock.interrupted and outcome.termination != "userInterrupt":
                raise KeyboardInterrupt  # it came too late to stop anything here, so it is for the caller
            report = summarise(session, outcome, [*lacking, *notes, *compiled.notes])
            keep_record(report, compiled, outcome)
            if not session.log.is_silent:
                session.log.say("\n".join([*session.log.statistics.lines(), f"\n{report}\n"]))
        if self.from_command and not options.tee:
            say(f"\n{report}\n")
        results = deliver(model, compiled, outcome.point, report, values, options.load_solutions)
        if self.from_command and options.load_solutions and outcome.point is not None:
            fill_unused(model)
        return results


def _conflict_note(compiled: Compiled, session: Session, options: Options) -> str:
    """What follows "infeasible". Only HiGHS in process is sure to keep to a limit on a MILP's nodes."""
    names = cheap_conflict(compiled, session, may_branch=options.subsolver == "highs")
    floored = dict.fromkeys(goal.name for goal in compiled.floored)
    goals = [goal for goal in floored if not names or f"{goal}.min_denominator" in names]
    floors = f" They include the min_denominator of {listed(goals)}." if goals else ""
    if not names:
        return f"{floors} To see which of them conflict, call pyomo_lfgp.explain(model, results). {SOFTEN}"
    conflict = f"{'These cannot hold together' if len(names) > 1 else 'This cannot hold'}: {grouped(names)}."
    return f"{floors} {conflict} {SOFTEN}"

"""`explain`: its arguments, and the models that have no plan to ask about."""

from dataclasses import replace
from typing import Any

from ..causes.conflict import conflict
from ..causes.iis.deletion import DeletionFilter
from ..causes.members import Members
from ..causes.plan import Plan
from ..causes.record import read_record
from ..errors import OptionError
from ..explanation import Explanation, LevelExplanation
from ..plugins.entry import open_session
from ..plugins.options import Options
from ..region.session import Session
from ..report import EVALUATED, Report
from .arguments import negotiable_levers
from .questions import Questions
from .work import Work

TIMELIMIT = 60.0
"""The seconds that an explanation gets by default. It can take many searches as hard as the solve's."""
NAMING = 5e-6
"""The seconds that are kept back for each member, to write its name in a set that was not narrowed down."""


def explain(model: Any, results: Any, *, negotiable: Any = None, **solve_options: Any) -> Explanation:
    """Say what would meet each missed goal, why it was missed and what the goals cost, or why the model is infeasible.

    For each missed goal, this finds remedies, the best value that it could reach alone, and an irreducible set of
    constraints, bounds and other goals that blocks its target. For each level it finds the prices of what is in its
    way, and for the objective those and its optimum without the goals. For an infeasible model it finds an irreducible
    set of constraints and bounds that conflict. A constraint or goal goes by its Pyomo name, a bound as ``x[a].lb`` or
    ``x[a].ub``, and a least denominator as ``goal.min_denominator``.

    Args:
        model: The model or block that was solved. It is left as it is, and its variables' values play no part.
        results: What the solve returned, or its `report`. Either may have been pickled.
        negotiable: What could really change: constraints, variables for their bounds and goals for their targets, as
            components, members or names such as ``"size[wind].ub"``. Remedies are then sought among those alone, and an
            indexed one may also move as a whole, by one amount.
        solve_options: Options of ``SolverFactory("lfgp")``. Those that count are `subsolver`, `subsolver_options`,
            `gap` and `timelimit`, which is 60 seconds unless it is given. When the time runs out, or at Ctrl-C, the
            explanation has what was found, and says which sets may not be the smallest.

    Returns:
        An `Explanation`, with the fields `goals`, `levels`, `objective` and `conflict`. It prints as sentences, shows
        as HTML, pickles, and has ``to_frame()``.

    Raises:
        LFGPError: If the model has changed since the solve, or an argument or an option is not valid.
    """
    report = results if isinstance(results, Report) else getattr(results, "__dict__", {}).get("_report")
    if not isinstance(report, Report):
        raise OptionError(
            f"explain needs the results of a solve with lfgp, or their report, but got {type(results).__name__}. "
            'Call explain(model, SolverFactory("lfgp").solve(model)).'
        )
    if report.status == EVALUATED:
        raise OptionError(
            "explain needs the results of a solve, and this report is from evaluate. Solve the model first."
        )
    options = Options.of(solve_options, ("negotiable",))
    options = replace(options, tee=False, timelimit=TIMELIMIT if options.timelimit is None else options.timelimit)
    with open_session(model, options) as (compiled, session), session.clock.catching_interrupts():
        x, solved = read_record(report, compiled)
        members, work = Members(compiled), Work(session.clock)
        levers = None if negotiable is None else negotiable_levers(model, members, negotiable)
        unpriced = [LevelExplanation(level.name, level.objective, {}, "") for level in report.levels]
        if report.status == "infeasible":
            names, irreducible = _conflict(members, session, work)
            return Explanation(report.status, {}, unpriced, names, irreducible, work.notes())
        if x is None:
            note = f"The solve ended as {report.status} before it had a plan, so there is nothing to explain."
            return Explanation(report.status, {}, unpriced, [], True, [note])
        with session.clock.budget(session.clock.remaining - NAMING * len(members)):
            return Questions(Plan(session, members, x, solved), report, work, levers).answer()


def _conflict(members: Members, session: Session, work: Work) -> tuple[list[str], bool]:
    found: list[DeletionFilter] = []
    work.each([lambda: found.append(conflict(members, session))])
    work.each([own.finish for own in found])
    return (found[0].names, found[0].irreducible) if found else (members.names(members.up_to(-1)), False)

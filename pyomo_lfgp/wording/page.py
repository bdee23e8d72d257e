"""A report as a page, for a reader who has not seen the model."""

from collections.abc import Mapping, Sequence

from ..document import Block, Bullets, Glossary, Markup, Row, RowGroup, Section, Table, Text, as_page
from ..explanation import Explanation
from ..report import EVALUATED, Report
from ..tables import number
from . import explanation as reasons
from . import goals as words
from . import layout, stages

Values = Mapping[str, float | str | None]

STOPPED = "The plan keeps every hard constraint, but a better one may exist."
VERDICTS = {
    "optimal": ("The plan is proven the best for these priorities, within the solver's tolerance.", ""),
    "infeasible": ("The model is infeasible: its hard constraints cannot all hold.", ""),
    "unbounded": ("An objective can improve without limit, so no plan is the best.", "A constraint may be missing."),
    "feasible": ("A best value can be approached but never attained.", "The plan is close to it."),
    "maxTimeLimit": ("The solve reached its time limit.", STOPPED),
    "userInterrupt": ("The solve was interrupted.", STOPPED),
    "resourceInterrupt": ("The solve reached its memory limit.", STOPPED),
    "solverFailure": ("The solver could not finish its proof.", STOPPED),
}
"""For each termination, what happened, and what that means if there is a plan."""

TERMS = {
    "priority": "Levels are served in this order. None gives up anything for a later one, beyond its tolerance.",
    "shortfall": "The distance from a goal's value to its target, in the goal's own units.",
    "divisor": "What a shortfall is divided by, so that goals in different units can be compared.",
    "weighted": "The shortfall, over its divisor if it has one, times its weight. A level of squares squares it first, "
    "and a count takes it as 1. Weight 0 means reported, not pursued.",
    "penalties": "The weighted shortfalls of a level that also has an objective, in that objective's units.",
    "achievement": "What a level makes of its goals' misses, as its heading says. Lower is better.",
    "this plan meets": "The nearest target that this plan meets. It is not the most that the goal could reach: "
    "the goal may do better if the rest give way.",
    "bound": "A value that no plan can beat, under any condition that is given with it.",
    words.NOT_APPLICABLE: "The ratio's denominator is 0, as for a product that is not made. This counts as met.",
    words.UNDEFINED: "The ratio has no value in this plan. The goal was not pursued, or is counted as missed.",
    "would meet it": "A remedy: the least change in that one limit that lets the goal be met. Any one is enough.",
    "blocked by": "These cannot all hold together with the goal's target, so at least one has to give.",
    "cannot hold together": "No plan keeps all of these, so at least one has to give.",
    "alone in its level": "The goal's best value if the other goals of its level were dropped.",
    "each … more on, or off": "A price: the gain from a small change in a limit. A large change may gain less.",
    "without the goals": "The objective's best value if there were no goals. The difference is what they cost.",
    ".lb, .ub": "A variable's lower and upper bound.",
    "[*]": "Several members of one indexed constraint or variable.",
}

STYLE = """
:root { color-scheme: only light; }
body { font: 15px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; color: #222; background: #fff;
  max-width: 62rem; margin: 2.5rem auto; padding: 0 1.25rem; overflow-wrap: break-word; }
h1 { font-size: 1.8rem; line-height: 1.2; margin: 0 0 1rem; }
h2, summary { font-size: 1.2rem; font-weight: 600; margin: 2rem 0 .6rem; break-after: avoid; }
summary { cursor: pointer; }
.verdict { border-left: 5px solid #0072b2; background: #f2f7fa; padding: .7rem 1rem; }
.verdict.caution { border-color: #e69f00; background: #fdf7e9; }
.verdict p { margin: .15rem 0; }
.verdict .tally { font-size: 1.3rem; font-weight: 600; }
section { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: .9rem; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: 600; }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #e2e2e2; vertical-align: top; }
thead th { border-bottom: 2px solid #222; vertical-align: bottom; }
.goals td { white-space: nowrap; }
.goals td:first-child { white-space: normal; overflow-wrap: anywhere; min-width: 9em; }
.plan table { width: auto; min-width: 40%; }
.goals tbody th { background: #ececec; }
tr, figure, dl, .verdict { break-inside: avoid; }
tr.title { break-after: avoid; }
figure { margin: 0; }
figure svg { max-width: 100%; height: auto; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1.2rem; font-size: .9rem; }
dt { font-weight: 600; }
dd { margin: 0; }
footer { margin-top: 2rem; color: #666; font-size: .8rem; }
@page { margin: 16mm; }
@media print {
  :root { font-size: 12px; }
  body { font-size: 1rem; max-width: none; margin: 0; padding: 0; print-color-adjust: exact; }
  section { overflow: visible; }
  table { font-size: .8rem; }
  th, td { padding: .2rem .4rem; }
  .goals td { white-space: normal; }
  details:not([open]) { display: none; }
}
"""


def report_page(
    report: Report, title: str, picture: Markup, explanation: Markup, why: Explanation | None, values: Values
) -> str:
    """`picture`, `explanation` and `values` may be empty, and their sections are then left out."""
    planned = stages.has_plan(report)
    short = planned and layout.is_long(report)
    table = layout.by_level(report, short, typeset=True)
    blocks: list[Block] = [
        _verdict(report),
        *(_decisions(why) if why else []),
        Section("Violations", layout.violations(report, full=True), "goals"),
        Section("Results by priority", [table] if planned and report.levels else [], "goals"),
        Section("Goals against their targets", [picture]),
        Section("Explanation", [explanation]),
        Section("The plan", _plan(values), "plan", folded=len(values) > layout.MOST_GOALS),
        Section("Summary of all goals", layout.summary(report) if short else [], "goals"),
        Section("Notes", [Text(report.notes)]),
        Section(
            "How to read this", [_glossary(report, table.columns if planned else (), why)] if planned or why else []
        ),
    ]
    if short:
        every = layout.by_level(report, short=False, typeset=True)
        blocks.append(Section(f"All {len(report.goals)} goals", [every], "goals", folded=True))
    return as_page(title, blocks, _provenance(report), STYLE)


def _decisions(why: Explanation) -> list[Block]:
    """The remedies, and what the goals cost."""
    goals = [why.goals[name] for name in reasons.shown_goals(why)]
    changes, aim = (
        [Bullets(reasons.miss(goal), reasons.remedies(goal)) for goal in goals if goal.remedies],
        why.objective,
    )
    cost = [Bullets(reasons.headline(aim), reasons.rises(aim))] if aim and reasons.costs_something(aim) else []
    return [Section("What to change", changes), Section("What the goals cost", cost)]


def _plan(values: Values) -> list[Block]:
    rows = [Row({"name": name, "value": own if isinstance(own, str) else number(own)}) for name, own in values.items()]
    source = Text(["These are the values that the model held when this page was written."])
    return [source, Table("", ("name", "value"), ("name",), [RowGroup([], rows)])] if rows else []


def _provenance(report: Report) -> str:
    if report.status == EVALUATED:
        return "The plan was scored by pyomo-lfgp."
    return f"The solve with pyomo-lfgp ended as {report.status} after {report.time:.2f} s."


def _verdict(report: Report) -> Section:
    happened, meaning = VERDICTS.get(report.status, (f"The solve ended as {report.status}.", ""))
    if report.status == EVALUATED:
        happened = f"This plan was given, not optimised, and {stages.feasibility(report)}."
    if stages.has_plan(report):
        tally = [stages.tally(report.goals.values())] if report.goals else []
        lines = [f"{happened} {meaning}".strip(), *stages.objective_lines(report)]
    else:
        tally, lines = ["There is no plan"], [happened]
    style = "verdict" if report.status == "optimal" else "verdict caution"
    return Section("", [Text(tally, "tally"), Text(lines)], style)


def _glossary(report: Report, columns: Sequence[str], why: Explanation | None) -> Glossary:
    """Only the terms that the page uses."""
    used = {*columns, *map(words.result, report.goals.values())}
    used |= {"priority"} if len(report.levels) > 1 else set()
    used |= (
        {"achievement"} if any(level.satisfied is False and not level.objective for level in report.levels) else set()
    )
    used |= {"penalties"} if any(level.penalty for level in report.levels) else set()
    used |= {"bound"} if report.status not in ("optimal", "unbounded", EVALUATED) else set()
    used = (used if columns or stages.has_plan(report) else set()) | (reasons.terms(why) if why else set())
    return Glossary({term: meaning for term, meaning in TERMS.items() if term in used})

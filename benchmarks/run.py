"""Every figure in docs/benchmarks.md: ``python benchmarks/run.py [SUITE ...]``.

A solve is timed from a built model to a loaded answer, with default options. Planning models are solved without
refinement and restoration, which SCIP is not asked for either.
"""

import statistics
import sys
import time
import tracemalloc
from pathlib import Path
from unittest import mock

import instances
import peers
import plans
import pyomo.environ as pyo
import sweep as sweep_benchmark
import systems

from pyomo_lfgp.lp.highs import HighsBackend

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import paper

LIMIT = 60
PLAN_LIMIT = 30
"""The seconds for all the stages of a planning model together."""


def timed(call, *arguments, **keywords):
    start = time.perf_counter()
    result = call(*arguments, **keywords)
    return result, time.perf_counter() - start


def solve(model, **options):
    return pyo.SolverFactory("lfgp").solve(model, **options).report


def compare(cases, method, peer, timelimit=LIMIT):
    """A table of our time beside a peer's. A star marks a result that is not proven."""
    print(f"| instance | lfgp | seconds | {peer.__name__} | seconds | ratio |\n" + "| --- " * 6 + "|")
    ratios = []
    for instance in cases:
        report, ours = timed(solve, instance.model(method), timelimit=timelimit)
        value, proven, theirs = peer(instance, LIMIT)
        ratios.append(theirs / ours)
        own = f"{report.levels[0].achievement:.6f}{'' if report.status == 'optimal' else '*'}"
        other = f"{value:.6f}{'' if proven else '*'}"
        print(f"| {instance.name} | {own} | {ours:.2f} | {other} | {theirs:.1f} | {ratios[-1]:.0f} |", flush=True)
    print(f"\ngeometric mean {statistics.geometric_mean(ratios):.0f}, least {min(ratios):.0f}")


def solve_plan(plan):
    model = plan.model()
    report, seconds = timed(solve, model, timelimit=PLAN_LIMIT, refine=False, restore=False, progress=False)
    remark = "" if report.status in ("optimal", "maxTimeLimit") else report.status
    if (cost := report.objective.value if report.objective else report.levels[0].objective_value) is None:
        return peers.Planned(seconds, remark=remark or "no point")
    values = peers.first_achievement(model), report.levels[0].bound, cost
    return peers.Planned(seconds, *values, report.status == "optimal", remark)


def plan_cells(result):
    gap = "" if result.proven else f"{100 * result.gap:.2f} %"
    seconds = f"{result.seconds:.2f}{'' if result.proven else '*'} {result.remark}".strip()
    return f"{seconds} | {result.achievement:.6g} | {gap} | {result.objective:.7g}"


def compare_plans(cases, peer=peers.SCIP):
    """A table of planning models beside a peer. A star marks a solve in which some stage is not proven."""
    sides = {"lfgp": [], peer.__name__: []}
    heads = " | ".join(f"{side} seconds | level 1 | gap | objective" for side in sides)
    print(f"| instance | {heads} | ratio |\n" + "| --- " * 10 + "|")
    ratios = []
    for plan in cases:
        ours, theirs = solve_plan(plan), peers.by_stages(peer, plan, PLAN_LIMIT)
        sides["lfgp"].append(ours)
        sides[peer.__name__].append(theirs)
        ratios.append(theirs.seconds / ours.seconds)
        print(f"| {plan.name} | {plan_cells(ours)} | {plan_cells(theirs)} | {ratios[-1]:.1f} |", flush=True)
    print(f"\ngeometric mean of the time ratios {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}")
    for side, results in sides.items():
        proven, gap = sum(result.proven for result in results), statistics.mean(result.gap for result in results)
        print(f"{side}: {proven} of {len(results)} proven, mean gap of level 1 {100 * gap:.2f} %")


def overhead():
    """What goals cost: our time with them over that of Pyomo's own HiGHS interface without them."""
    print("| model | goals | variables | seconds | plain solve | ratio |\n" + "| --- " * 6 + "|")
    ratios = []
    pyo.SolverFactory("highs").solve(systems.heating(24, None))
    for family, size, kinds in systems.CASES:
        plain = timed(pyo.SolverFactory("highs").solve, family(size, None), options={"mip_rel_gap": peers.GAP})[1]
        for kind in kinds:
            report, ours = timed(solve, model := family(size, kind), timelimit=max(LIMIT, 25 * plain), progress=False)
            assert kind is None or all(level.satisfied for level in report.levels) == (kind == "met"), report
            ratios += [ours / plain] * (kind is not None)
            seconds = f"{ours:.1f}{'' if report.status == 'optimal' else '*'}"
            figures = f"{model.nvariables():,} | {seconds} | {plain:.1f} | {ours / plain:.1f}"
            print(f"| {family.__name__}-{size} | {kind or 'none'} | {figures} |", flush=True)
    print(f"\nwith goals: geometric mean {statistics.geometric_mean(ratios):.1f}, most {max(ratios):.1f}")


def plans_small():
    compare_plans(plans.SMALL)


def plans_gurobi():
    """The fund is too large for the free licence."""
    compare_plans([plan for plan in plans.SMALL if plan.family is not plans.fund], peers.Gurobi)


def plans_large():
    compare_plans(plans.LARGE)


def plans_minimax():
    compare_plans(plans.MINIMAX)


def plans_methods():
    for method in ("extended", "squares", "count", "penalties"):
        print(f"\n{method}\n")
        compare_plans([plan._replace(method=method) for plan in plans.SMALL])


def conflicting(*sizes, seeds=(0, 1)):
    return (instances.conflicting(*size, seed) for size in sizes for seed in seeds)


def weighted():
    compare(conflicting((50, 25, 5), (100, 50, 5), (500, 100, 5), (100, 50, 8)), "weighted", peers.scip)


def many_goals():
    compare(conflicting((100, 50, 12), (100, 50, 15), seeds=[0]), "weighted", peers.scip)
    print("\nWith 10 seconds for lfgp:\n")
    compare(conflicting((100, 50, 20), seeds=[0]), "weighted", peers.scip, timelimit=10)


def few_variables():
    compare((instances.common_weights(units, 0) for units in (30, 70)), "weighted", peers.scip)


def minimax():
    compare(conflicting((1000, 200, 10), (1000, 200, 50)), "minimax", peers.cvxpy)


def large():
    """Beside Pyomo's own HiGHS interface on one LP of the model: the first goal's numerator as the objective."""
    print("| level | variables | seconds | outside HiGHS | own MB | Pyomo highs, one LP |\n" + "| --- " * 6 + "|")
    honest = HighsBackend.solve

    def counted(*arguments):
        solution, seconds = timed(honest, *arguments)
        inside.append(seconds)
        return solution

    for name, goals, target in (("one goal, missed", 1, 5.0), ("three goals, met", 3, 0.1)):
        for variables in (10_000, 100_000):
            model, inside = instances.large(variables, goals, target).model(), []
            with mock.patch.object(HighsBackend, "solve", counted):
                report, ours = timed(solve, model)
            assert report.status == "optimal" and report.levels[0].satisfied == (goals > 1)
            tracemalloc.start()
            solve(model)
            megabytes = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            model.gain = pyo.Objective(expr=model.goal[0].body.args[0], sense=pyo.maximize)
            theirs = timed(pyo.SolverFactory("highs").solve, model)[1]
            print(
                f"| {name} | {variables:,} | {ours:.2f} | {ours - sum(inside):.2f} | {megabytes:.0f} | {theirs:.2f} |"
            )


def again():
    """Example 3.1 after a change of target, beside GLPK on its linear test."""
    model = paper.build()
    model.target = pyo.Param(initialize=1.0, mutable=True)
    model.phi4.set_value(model.phi4.body >= model.target)
    test, glpk = pyo.TransformationFactory("lfgp.subproblem").create_using(model), pyo.SolverFactory("glpk")
    ours, theirs = [], []
    for step in range(50):
        model.target = 1 + step / 100
        ours.append(timed(solve, model)[1])
        theirs.append(timed(glpk.solve, test)[1])
    print(f"median of 50: lfgp {1e3 * statistics.median(ours):.1f} ms, glpk {1e3 * statistics.median(theirs):.1f} ms")


def sweep():
    sweep_benchmark.main()


PLANNING = overhead, plans_small, plans_gurobi, plans_large, plans_minimax, plans_methods
RANDOM = weighted, many_goals, few_variables, minimax, large, again, sweep
SUITES = {suite.__name__: suite for suite in PLANNING + RANDOM}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - SUITES.keys():
        sys.exit(f"No suite {unknown.pop()!r}. The suites are: {', '.join(SUITES)}.")
    solve(paper.build())  # imports are not part of a solve
    for chosen in sys.argv[1:] or SUITES:
        print(f"\n## {chosen}\n", flush=True)
        SUITES[chosen]()

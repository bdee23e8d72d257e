"""Every figure in docs/benchmarks.md: ``python benchmarks/run.py [SUITE ...]``.

A solve is timed from a built model to a loaded answer, with default options.
"""

import statistics
import sys
import time
import tracemalloc
from pathlib import Path
from unittest import mock

import instances
import peers
import pyomo.environ as pyo
import sweep as sweep_benchmark

from pyomo_lfgp.lp.highs import HighsBackend

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import paper

LIMIT = 60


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


SUITES = {suite.__name__: suite for suite in (weighted, many_goals, few_variables, minimax, large, again, sweep)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - SUITES.keys():
        sys.exit(f"No suite {unknown.pop()!r}. The suites are: {', '.join(SUITES)}.")
    solve(paper.build())  # imports are not part of a solve
    for chosen in sys.argv[1:] or SUITES:
        print(f"\n## {chosen}\n", flush=True)
        SUITES[chosen]()

"""Random small models, judged by `specs`, which shares no code with the solver."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import specs
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pyomo_lfgp import DenominatorError


@st.composite
def models(draw, integer=False, unbounded=False):
    """Feasible models with up to three levels, an objective, and denominators of either strict sign."""
    n = draw(st.integers(1, 3))
    reach = [draw(st.integers(1, 4)) for _ in range(n)]
    methods = [method for method in specs.METHODS if method != "count" or not unbounded]
    forms = st.tuples(*[st.integers(-3, 3)] * (n + 1))
    positive = st.tuples(*[st.integers(0, 3)] * n, st.integers(1, 4))
    bottoms = st.none() | positive | positive | positive.map(lambda form: tuple(-a for a in form))

    def goal():
        target, width = Fraction(draw(st.integers(-8, 8)), 4), Fraction(draw(st.integers(0, 2)), 4)
        ends = draw(st.sampled_from([(target, None), (None, target), (target, target + width)]))
        return specs.Goal(
            draw(forms), draw(bottoms), *ends, draw(st.sampled_from([1, 2, 3, 0])), draw(st.integers(1, 3))
        )

    inside = [draw(st.integers(0, high)) for high in reach]
    rows = [
        (*row[:-1], row[-1] - specs.affine(row, inside) - abs(row[-1])) for row in draw(st.lists(forms, max_size=2))
    ]
    return specs.Spec(
        bounds=[(0, None if unbounded else high) for high in reach],
        goals=[goal() for _ in range(draw(st.integers(1, 6)))],
        rows=rows,
        methods={p: draw(st.sampled_from(methods)) for p in (1, 2, 3)},
        alpha=Fraction(draw(st.sampled_from([2, 1, 3, 0, 4])), 4),
        integer=integer,
        objective=[] if unbounded else draw(st.lists(st.tuples(forms, bottoms), max_size=2)),
    )


@st.composite
def rich_models(draw, integer=False):
    """The same with side weights, ratios that may vanish, sums as bodies and limits, and objectives as levels.

    Some of those have goals as penalties, and some models' goals are softened constraints.
    """
    spec = draw(models(integer))
    n = len(spec.bounds)
    forms, volumes = st.tuples(*[st.integers(-3, 3)] * (n + 1)), st.tuples(*[st.integers(0, 2)] * n, st.just(0))
    pairs = st.tuples(forms, st.none() | st.tuples(*[st.integers(0, 3)] * n, st.integers(1, 4)))

    def enriched(goal, kinds):
        kind = draw(st.sampled_from(kinds))
        if kind == "sides":
            return replace(goal, below=draw(st.integers(0, 3)), above=draw(st.none() | st.integers(0, 3)))
        if kind == "sum":
            return replace(goal, more=tuple(draw(st.lists(pairs, min_size=1, max_size=2))))
        if kind == "zero":
            top = (*goal.top[:-1], draw(st.sampled_from([0, 0, 0, goal.top[-1]])))
            least = draw(st.sampled_from([None, None, 2]))
            return replace(goal, top=top, bottom=draw(volumes.filter(any)), if_zero="met", least=least)
        return goal

    kinds = draw(st.sampled_from([["zero"], ["plain", "zero"], ["plain", "sum"], ["plain", "sides", "sum", "zero"]]))
    goals = [replace(enriched(goal, kinds), level=2 * goal.level) for goal in spec.goals]
    limits = [enriched(goal, ["sum", "zero"]) for goal in spec.goals[: draw(st.sampled_from([0, 0, 1]))]]
    aims, tolerance = {}, draw(st.sampled_from([0, Fraction(1, 8), Fraction(1, 2)]))
    for priority in draw(st.lists(st.sampled_from([1, 2, 3, 4, 7]), max_size=2, unique=True)):
        sense, terms = draw(st.sampled_from([1, -1])), draw(st.lists(pairs, min_size=1, max_size=2))
        aims[priority], tolerance = (sense, terms, tolerance), 0
    methods = {2 * p: own for p, own in spec.methods.items()}
    return replace(spec, goals=goals, limits=limits, aims=aims, methods=methods, soft=draw(st.booleans()))


def floats(spec):
    def end(value):
        return None if value is None else float(value)

    def rounded(goals):
        return [replace(goal, lower=end(goal.lower), upper=end(goal.upper)) for goal in goals]

    return replace(spec, goals=rounded(spec.goals), limits=rounded(spec.limits))


def solved(spec, **options):
    report, x = specs.solve(floats(spec), **options)
    assert report.status == "optimal", report
    return report, x


def assert_same_achievements(first, second):
    """The first level agrees to the gap. Later ones can differ by the root of the hold on a smooth optimum."""
    assert second[0] == approx(first[0], rel=2e-6, abs=1e-7)
    assert second == approx(first, abs=3e-3)


@given(models(integer=True))
def test_integer_models_agree_with_brute_force(spec):
    report, x = solved(spec)
    points, x = specs.integer_points(spec), [Fraction(value) for value in x]
    assert x in [list(point) for point in points]
    best = min(specs.ranking(spec, point) for point in points)
    assert [float(v) for v in specs.ranking(spec, x)] == approx([float(v) for v in best])
    assert [level.achievement for level in report.levels] == approx([float(v) for v in specs.achievements(spec, x)])
    cost = specs.objective(spec, x)
    assert not any(specs.dominates(spec, point, x) and specs.objective(spec, point) <= cost for point in points)


@given(rich_models(integer=True))
def test_rich_integer_models_agree_with_brute_force(spec):
    points = specs.integer_points(spec)
    best = specs.best_points(spec, points) if points else None
    try:
        report, x = specs.solve(floats(spec))
    except DenominatorError as error:
        assert points and best is None, error
        return
    assert report.status == ("optimal" if best else "infeasible"), report
    if best:
        x = tuple(map(Fraction, x))
        assert x in best
        signs = [spec.aims[p][0] if p in spec.aims else 1 for p in spec.priorities]
        reported = [sign * level.achievement for sign, level in zip(signs, report.levels, strict=True)]
        assert reported == approx([float(v) for v in specs.achievements(spec, x)], abs=1e-9)


@given(rich_models())
def test_no_grid_point_beats_a_rich_answer(spec):
    """The grid is exact, and has the faces where a denominator is 0."""
    grid = itertools.product(*([Fraction(k * high, 6) for k in range(7)] for _, high in spec.bounds))
    points = [x for x in grid if specs.is_feasible(spec, x)]
    first = spec.priorities[0]
    least = min((specs.achievement(spec, first, x) for x in points), default=math.inf)
    try:
        report, x = specs.solve(floats(spec))
    except DenominatorError as error:
        assert "excludes" in str(error) and any(
            math.isinf(specs.weighted_shortfall(goal, x)) for goal in spec.goals for x in points
        )
        return
    assert report.status == "optimal" or (report.status == "infeasible" and least == math.inf), report
    if report.status == "infeasible":
        return
    x = [Fraction(value).limit_denominator(10**12) for value in x]
    assert specs.is_feasible(spec, x, 2e-5)
    sense, _, tolerance = spec.aims.get(first, (1, (), 0))
    assert sense * report.levels[0].bound <= least + 1e-6
    assert specs.achievement(spec, first, x) <= least + (tolerance and tolerance * abs(report.levels[0].bound)) + 2e-5
    found = specs.ranking(spec, x)
    for point in points if not any(aim[2] for aim in spec.aims.values()) else ():
        for theirs, ours in zip(specs.ranking(spec, point), found, strict=True):
            assert theirs >= ours - 2e-5 * max(1, abs(ours))
            if theirs > ours:
                break


@pytest.mark.parametrize("unbounded", [False, True])
@given(data=st.data())
def test_no_sampled_point_beats_the_answer_or_the_bound(unbounded, data):
    spec = floats(data.draw(models(unbounded=unbounded)))
    report, x = specs.solve(spec)
    assert report.status == "optimal" or (unbounded and report.status == "feasible"), report
    assert specs.is_feasible(spec, x, 1e-7 * max(1, *x))
    rng, found = np.random.default_rng(0), specs.ranking(spec, x)
    shares = np.clip(rng.uniform(-0.2, 1.2, (300, len(x))), 0, 1)
    points = 10 ** (6 * shares**2) - 1 if unbounded else shares * [high for _, high in spec.bounds]
    for point in filter(lambda point: specs.is_feasible(spec, point), points.tolist()):
        ranking = specs.ranking(spec, point)
        assert ranking[0] >= report.levels[0].bound - 1e-8
        for theirs, ours in zip(ranking, found, strict=True) if report.status == "optimal" else ():
            assert theirs >= ours - 2e-6 * max(1, abs(ours))
            if theirs > ours:
                break


@given(models(), st.randoms(use_true_random=False))
def test_units_order_and_signs_change_nothing(spec, random):
    units = [10.0 ** random.randint(-6, 6) for _ in spec.bounds]

    def form(coefficients, factor=1):
        return coefficients and tuple(a * factor / unit for a, unit in zip(coefficients, [*units, 1], strict=True))

    def goal(old):
        size = 10.0 ** random.randint(-9, 9)
        both = random.choice([1, -1]) * 10.0 ** random.randint(-4, 4) if old.bottom else 1
        ends = (None if end is None else end * size for end in (old.lower, old.upper))
        weight = old.weight / size ** {"squares": 2, "count": 0}.get(spec.method(old.level), 1)
        return specs.Goal(form(old.top, size * both), form(old.bottom, both), *ends, weight, old.level)

    other = replace(
        spec,
        bounds=[(0, high * unit) for (_, high), unit in zip(spec.bounds, units, strict=True)],
        goals=[goal(old) for old in reversed(spec.goals)],
        rows=[form(row, 10.0 ** random.randint(-6, 6)) for row in reversed(spec.rows)],
        objective=[(form(top), form(bottom)) for top, bottom in spec.objective],
    )
    assert_same_achievements(*([level.achievement for level in solved(own)[0].levels] for own in (spec, other)))


@settings(max_examples=settings.default.max_examples // 4)
@given(spec=st.booleans().flatmap(models))
def test_the_back_end_changes_nothing(spec, glpk):
    reports = solved(spec)[0], solved(spec, subsolver=glpk)[0]
    assert_same_achievements(*([level.achievement for level in report.levels] for report in reports))


@given(st.booleans().flatmap(models))
def test_all_cells_agree_with_the_pruned_search(spec):
    reports = solved(spec)[0], solved(spec, cells="all")[0]
    assert_same_achievements(*([level.achievement for level in report.levels] for report in reports))
    for graph in (level.cells for report in reports for level in report.levels if level.cells):
        leaves = [node for node in graph if not graph.out_degree(node)]
        assert sum(2 ** leaf.count("*") for leaf in leaves) == 2 ** len(graph.graph["crossing"])
        solved_leaves = [leaf for leaf in leaves if graph.nodes[leaf]["status"] == "solved"]
        assert solved_leaves and "*" not in "".join(solved_leaves)


@given(st.booleans().flatmap(models))
def test_attainable_targets_are_all_met(spec):
    report, _ = solved(spec)

    def relaxed(goal, target):
        if isinstance(target, tuple):
            return replace(goal, lower=target[0], upper=target[1], weight=1)
        ends = {end: target for end in ("lower", "upper") if getattr(goal, end) is not None}
        return replace(goal, **ends, weight=1)

    targets = [report.goals[f"goal[{i}]"].attainable_target for i in range(len(spec.goals))]
    again, _ = solved(replace(spec, goals=list(map(relaxed, spec.goals, targets)), objective=[]))
    assert all(goal.satisfied for goal in again.goals.values())

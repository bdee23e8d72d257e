"""Random models in pairs: one tidy, and one with the same answer, written as people write them.

The loose one has 1e9 for "no limit", 1e-6 for "positive", big Ms, bounds that only rows imply, flows that cancel, a row
that never binds, and goals with a far second end. Each function takes a `random.Random`, and gives the two specs.
"""

import math
from dataclasses import replace

from specs import METHODS, Goal, Spec, affine


def form(width, coefficients, constant=0):
    return (*(coefficients.get(j, 0) for j in range(width)), constant)


def widened(spec, bounds, whole=()):
    """The same model with more variables, which nothing uses yet."""

    def pad(own):
        return own and (*own[:-1], *[0] * len(bounds), own[-1])

    def pairs(terms):
        return tuple((pad(top), pad(bottom)) for top, bottom in terms)

    def goals(group):
        return [replace(goal, top=pad(goal.top), bottom=pad(goal.bottom), more=pairs(goal.more)) for goal in group]

    return replace(
        spec,
        bounds=[*spec.bounds, *bounds],
        integer=(*(spec.integer or ()), *(len(spec.bounds) + j for j in whole)),
        rows=list(map(pad, spec.rows)),
        goals=goals(spec.goals),
        limits=goals(spec.limits),
        objective=list(pairs(spec.objective)),
    )


def no_limit(random):
    return random.choice([None, None, 1e6, 1e9, 1e12])


def planning(random):
    """Up to three levels on whole and continuous variables, some behind switches that may be fixed or forced."""
    n = random.randint(2, 4)
    reach, whole = [random.randint(2, 6) for _ in range(n)], [j for j in range(n) if random.random() < 0.25]
    inside = [random.randint(1, high) for high in reach]

    def pair():
        top, bottom = ([random.randint(low, high) for _ in range(n)] for low, high in ((-4, 5), (0, 3)))
        return (*top, 1), (*bottom, random.randint(1, 3)) if random.random() < 0.8 else None

    def goal():
        kind, target, weight = random.random(), round(random.uniform(-2, 3), 2) or 1, random.randint(1, 4)
        ends = random.choice([(target, None), (None, target), (target, target + 0.255)])
        if kind < 0.25:
            used = random.sample(range(n), random.randint(1, n))
            top, bottom = form(n, {j: round(random.random(), 2) for j in used}), form(n, dict.fromkeys(used, 1))
            return Goal(top, bottom, random.randint(10, 99) / 100, None, weight, random.randint(1, 3), if_zero="met")
        return Goal(*pair(), *ends, weight, random.randint(1, 3), more=(pair(),) * (kind > 0.8))

    row = [random.randint(0, 4) for _ in range(n)]
    choices = [{}, {}, {}, {"hold": "targets"}, {"normalize": "target"}, {"normalize": "range"}, {"rel_tol": 0.1}]
    tidy = Spec(
        bounds=[(0, high) for high in reach],
        goals=[goal() for _ in range(random.randint(1, 4))],
        rows=[(*row, -affine((*row, 0), inside)), form(n, dict.fromkeys(range(n), -1), 1)],
        methods={p: random.choice(["weighted", "minimax"]) for p in (1, 2, 3)},
        integer=tuple(whole),
        objective=[pair()] * (random.random() < 0.5),
        settings={p: random.choice([*choices, {"abs_tol": 0.05}]) for p in (1, 2, 3)},
    )
    loose = tidy
    if random.random() < 0.4:
        tidy, loose = _switched(random, tidy, random.sample(range(n), 2))
    for j in [j for j in range(n) if j not in whole]:
        loose = _bounded_by_flows(random, loose, j)
    if random.random() < 0.6:
        width = len(loose.bounds)
        loose = replace(loose, rows=[*loose.rows, (*[1] * width, -(10.0 ** random.randint(9, 12)))])
    return tidy, replace(loose, goals=[_with_far_end(random, own) for own in loose.goals])


def _switched(random, spec, chosen):
    """Two variables of which at most one is used. In the loose model a row of its own bounds each, and M is huge."""
    n, state = len(spec.bounds), random.choice(["free", "free", "fixed", "forced"])
    spec = widened(spec, [(int(state == "fixed"), 1), (0, 1)], whole=(0, 1))
    rows = [*spec.rows, form(n + 2, {n: 1, n + 1: 1}, -1), *[form(n + 2, {n: -1}, 1)] * (state == "forced")]

    def with_ms(ms):
        return replace(spec, rows=rows + [form(n + 2, {j: 1, n + k: -ms[k]}) for k, j in enumerate(chosen)])

    return with_ms([spec.bounds[j][1] for j in chosen]), with_ms([10.0 ** random.randint(4, 9) for _ in chosen])


def _bounded_by_flows(random, spec, j):
    """x ≤ u as x − bought + sold ≤ u and bought ≤ sold, from which no propagation of bounds gets it back."""
    n, (low, high), far = len(spec.bounds), spec.bounds[j], no_limit(random)
    spec = widened(spec, [(0, far)] * 2)
    rows = [form(n + 2, {j: 1, n: -1, n + 1: 1}, -high), form(n + 2, {n: 1, n + 1: -1})]
    return replace(spec, bounds=[*spec.bounds[:j], (low, far), *spec.bounds[j + 1 :]], rows=spec.rows + rows)


def _with_far_end(random, goal):
    far = random.choice([None, None, 1e6, 1e9])
    if far is None:
        return goal
    return replace(goal, lower=-far if goal.lower is None else goal.lower, upper=goal.upper or far)


def lots(random):
    """Σ h·x + k/x as an objective, goal or constraint, perhaps with a shared store. Each x is √(k/h) if it may be."""
    n = random.randint(1, 3)
    holding, best = [round(random.uniform(0.5, 9), 1) for _ in range(n)], [random.randint(20, 900) for _ in range(n)]
    stock = form(n, dict(enumerate(holding)))
    orders = tuple((form(n, {}, holding[j] * best[j] ** 2), form(n, {j: 1})) for j in range(n))
    least, rows = 2 * affine(stock, best), [(*[1] * n, -0.8 * sum(best))] * (random.random() < 0.5)
    tidy = random.choice(
        [
            Spec([], rows=rows, objective=[(stock, None), *orders]),
            Spec([], [Goal(stock, None, None, math.floor(0.9 * least), more=orders)], rows),
            Spec([], [], rows, limits=[Goal(stock, None, None, 1.15 * least, more=orders)], objective=[(stock, None)]),
        ]
    )
    tokens = [(10.0 ** -random.randint(1, 6), no_limit(random)) for _ in range(n)]
    return replace(tidy, bounds=[(1, 10 * own) for own in best]), replace(tidy, bounds=tokens)


def lines(random):
    """One of several lines may run, and its margin is the objective or a goal. Only some have a real capacity."""
    n = random.randint(2, 4)
    margins, volume = {j: round(random.uniform(1, 10), 1) for j in range(n)}, form(2 * n, dict.fromkeys(range(n), 1))
    capacities = [random.choice([None, round(random.uniform(0.5, 50), 1)]) for _ in range(n)]
    goals = [Goal(form(2 * n, margins), volume, 12, None, if_zero="met"), Goal(volume, None, 0.4, None, 100)]
    objective = [(form(2 * n, {j: -own for j, own in margins.items()}), volume)]
    spec = Spec([(0, None)] * n + [(0, 1)] * n, integer=tuple(range(n, 2 * n)))
    spec = replace(spec, goals=goals) if random.random() < 0.5 else replace(spec, objective=objective)

    def with_m(m):
        switches = [form(2 * n, {j: 1, n + j: -(capacities[j] or m)}) for j in range(n)]
        return replace(spec, rows=[form(2 * n, dict.fromkeys(range(n, 2 * n), 1), -1), *switches])

    return with_m(60), with_m(10.0 ** random.randint(6, 9))


def blends(random):
    """Products with fixed costs, of which few may run. The loose model has other units, and a token for a batch."""
    n, most = random.randint(3, 4), random.randint(1, 2)
    capacities, margins, fees = ([random.uniform(*ends) for _ in range(n)] for ends in ((20, 90), (1, 9), (5, 90)))
    grades = [({j: random.uniform(0.1, 1) for j in range(n)}, random.uniform(0.3, 0.9)) for _ in range(2)]
    profit, volume = random.uniform(50, 600), random.uniform(20, 90)
    levels = [random.randint(1, 3) for _ in range(4)]
    methods = {p: random.choice(["weighted", "minimax"]) for p in (1, 2, 3)}

    def written(unit, bounds, ms, batch):
        total = form(2 * n, dict.fromkeys(range(n), 1))
        income = form(2 * n, dict(enumerate([*margins, *(-fee * unit for fee in fees)])))
        goals = [Goal(income, None, profit * unit, None), Goal(total, None, volume * unit, None)]
        goals += [Goal(form(2 * n, own), total, low, None, if_zero="met", least=batch) for own, low in grades]
        rows = [form(2 * n, {j: 1 / (capacities[j] * unit) for j in range(n)}, -1)]
        rows += [form(2 * n, dict.fromkeys(range(n, 2 * n), 1), -most)]
        return Spec(
            [(0, bound) for bound in bounds] + [(0, 1)] * n,
            [replace(goal, level=level) for goal, level in zip(goals, levels, strict=True)],
            rows + [form(2 * n, {j: 1, n + j: -ms[j]}) for j in range(n)],
            methods=methods,
            integer=tuple(range(n, 2 * n)),
            settings={p: {"normalize": "target"} for p in (1, 2, 3)},
        )

    bounds, ms = ([random.choice(own) for _ in range(n)] for own in ([None, 1e8, 1e9], [1e7, 1e9]))
    return written(1, capacities, capacities, 1e-4), written(random.choice([1, 1e3, 1e5]), bounds, ms, 1e-6)


def with_any_method(random, tidy, loose):
    """The pair with new methods, and perhaps with an objective in one level of goals, or with softened constraints."""
    methods = {p: random.choice(METHODS) for p in (1, 2, 3)}
    pair = [replace(tidy, methods=methods), replace(loose, methods=methods, soft=random.random() < 0.3)]
    if tidy.goals and random.random() < 0.3:
        price = random.uniform(0.1, 2)
        pair = [_with_objective(own, price) for own in pair]
    return pair


def _with_objective(spec, price):
    """The first goal's numerator costs a price for each share of its target, which is the same in any units."""
    goal = spec.goals[0]
    target = min((end for end in (goal.lower, goal.upper) if end), key=abs)
    aim = 1, [(tuple(price * a / abs(target) for a in goal.top), None)], 0
    kept = {key: value for key, value in spec.settings.get(goal.level, {}).items() if key == "normalize"}
    return replace(spec, aims={goal.level: aim}, settings=spec.settings | {goal.level: kept})


def values(report):
    """Each stage's best value, in order."""
    return [level.best for level in report.levels] + ([report.objective.value] if report.objective else [])

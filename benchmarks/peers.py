"""What a careful user would do without this package. Each function returns (achievement, proven, seconds)."""

import time

import numpy as np

from pyomo_lfgp.errors import import_extra


def scip(instance, timelimit):
    """Problem (3) for a global solver, with a variable for each denominator, which SCIP does better with."""
    pyscipopt = import_extra("pyscipopt", "benchmarks")
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": timelimit, "limits/gap": 1e-6})
    x = [model.addVar(lb=0, ub=1) for _ in range(instance.rows.shape[1])]

    def form(values):
        return pyscipopt.quicksum(values[j] * x[j] for j in np.flatnonzero(values))

    for row, limit in zip(instance.rows.toarray(), instance.limits, strict=True):
        model.addCons(form(row) <= limit)
    for i, target in enumerate(instance.targets):
        bottom, shortfall = model.addVar(lb=instance.bottom_constants[i]), model.addVar(obj=instance.weights[i])
        model.addCons(bottom == form(instance.bottoms[i]) + instance.bottom_constants[i])
        model.addCons(form(instance.tops[i]) + instance.top_constants[i] + shortfall * bottom >= target * bottom)
    start = time.perf_counter()
    model.optimize()
    return model.getObjVal(), model.getStatus() in ("optimal", "gaplimit"), time.perf_counter() - start


def cvxpy(instance, _timelimit):
    """Problem (9) by CVXPY's bisection for quasiconvex programs, on HiGHS."""
    cp = import_extra("cvxpy", "benchmarks")
    x, bottoms = cp.Variable(instance.rows.shape[1]), cp.Variable(len(instance.targets), pos=True)
    constraints = [x >= 0, x <= 1, instance.rows @ x <= instance.limits]
    constraints.append(bottoms == instance.bottoms @ x + instance.bottom_constants)
    shortfalls = [
        weight * (target * bottoms[i] - instance.tops[i] @ x - instance.top_constants[i]) / bottoms[i]
        for i, (weight, target) in enumerate(zip(instance.weights, instance.targets, strict=True))
    ]
    problem, start = cp.Problem(cp.Minimize(cp.maximum(*shortfalls)), constraints), time.perf_counter()
    value = problem.solve(qcp=True, solver="HIGHS")
    return max(value, 0), problem.status == "optimal", time.perf_counter() - start

"""What a careful user would do without this package. `scip` and `cvxpy` return (achievement, proven, seconds)."""

import math
import multiprocessing
import time
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from pyomo_lfgp import FractionalGoal
from pyomo_lfgp.errors import import_extra

GAP = 1e-6
"""The relative gap that counts as a proof, which is lfgp's default."""
HELD = 1e-6
"""The share by which a later stage may exceed an earlier one's value. With none, SCIP can find it infeasible."""
MET = 1e-7
"""An achievement below this is rounding, and has no gap."""
KEPT_BACK = 0.12
"""The share of the time limit that a stage leaves for each stage after it."""
PATIENCE = 20
"""The seconds beyond the limit after which SCIP's process counts as stuck."""
ALPHAS = {"minimax": 1, "extended": 0.5}
"""The share of the largest shortfall in a level."""
PENALTIES = {"squares": lambda shortfall: shortfall**2, "count": lambda shortfall: shortfall > 100 * MET}


class Planned(NamedTuple):
    """A solve of a planning model. `bound` is the first level's, and `proven` is said of all the stages.

    `achievement` and `objective` are the first level's and the objective's values at the last point, if there is one.
    """

    seconds: float
    achievement: float = math.nan
    bound: float = 0.0
    objective: float = math.nan
    proven: bool = False
    remark: str = ""

    @property
    def gap(self):
        """The first level's. It is 1 without a point."""
        if math.isnan(self.achievement):
            return 1.0
        return abs(1 - self.bound / self.achievement) if abs(self.achievement) > MET else 0.0


def scip(instance, timelimit):
    """Problem (3) for a global solver, with a variable for each denominator, which SCIP does better with."""
    pyscipopt = import_extra("pyscipopt", "benchmarks")
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": timelimit, "limits/gap": GAP})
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


def by_stages(peer, plan, timelimit):
    """A planning model, stage by stage. The peer gets a process of its own, as SCIP's NLP solver sometimes crashes."""
    import_extra(peer.module, "benchmarks")
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_take_stages, args=(peer, plan, timelimit, sender))
    process.start()
    sender.close()
    result, remark = Planned(timelimit), "stuck"
    try:
        while receiver.poll(timelimit + PATIENCE):
            result = receiver.recv()
    except EOFError:
        process.join()
        remark = "crashed" if process.exitcode else ""
    finally:
        process.kill()
        process.join()
    return result._replace(seconds=timelimit, proven=False, remark=remark) if remark else result


def _take_stages(peer, plan, timelimit, sender):
    """Send the result after each stage. Only the time inside the solves counts, and not that to build its model."""
    m = plan.model()
    bilinear, levels = peer(m), sorted(m.level.values(), key=lambda level: level.priority)
    (objective,) = m.component_data_objects(pyo.Objective)
    result, proven = Planned(0.0), True
    stages = levels if levels[-1].objective is objective else [*levels, None]
    for position, level in enumerate(stages):
        cost = 0 if level is None else bilinear.add_level(level)
        if level is stages[-1]:
            cost += int(objective.sense) * bilinear.form(objective.expr)
        left = timelimit - result.seconds
        solved = bilinear.minimize(cost, max(left - KEPT_BACK * timelimit * (len(stages) - 1 - position), left / 2, 0))
        result = result._replace(seconds=result.seconds + solved.seconds)
        if solved.remark:
            sender.send(result._replace(remark=f"{solved.remark} in stage {position + 1}"))
            return
        proven = proven and solved.proven
        result = result._replace(
            achievement=first_achievement(m),
            bound=result.bound if position else _first_bound(level, solved.bound),
            objective=pyo.value(objective),
            proven=proven and level is stages[-1],
        )
        sender.send(result)
        if level is not stages[-1]:
            bilinear.require(cost <= max(solved.objective, _achievement(m, level)) * (1 + HELD))


def _first_bound(level, bound):
    return max(bound, 0.0) if level.objective is None else int(level.objective.sense) * bound


def first_achievement(m):
    """The first level's achievement at a planning model's point, worked out in the same way for every solver."""
    return _achievement(m, min(m.level.values(), key=lambda level: level.priority))


def _goals(m, level):
    return [goal for goal in m.component_data_objects(FractionalGoal) if goal.level == level.priority]


def _sides(goal):
    """Each finite end, with the sign of body − end where it is missed."""
    return [(float(end), sign) for end, sign in ((goal.lower, -1), (goal.upper, 1)) if end is not None]


def _shortfall(goal):
    return max(0.0, *(sign * (pyo.value(goal.body) - end) for end, sign in _sides(goal)))


def _achievement(m, level):
    missed = [goal.weight * PENALTIES.get(level.method, float)(_shortfall(goal)) for goal in _goals(m, level)]
    total = (alpha := ALPHAS.get(level.method, 0)) * max(missed) + (1 - alpha) * sum(missed)
    return total if level.objective is None else pyo.value(level.objective) + int(level.objective.sense) * total


class _Bilinear:
    """A planning model for a global solver, with a variable for each distinct denominator and for each shortfall.

    A subclass gives `variable`, `require`, `between`, `total` and `minimize`, which loads its point into the model.
    A count needs `unless` too.
    """

    def __init__(self, m):
        self.m, self._is_loaded, self._columns, self._bottoms = m, False, pyo.ComponentMap(), {}
        self._added = []
        """Each variable that is not the model's own, with a function for its value at the model's point."""
        for x in m.component_data_objects(pyo.Var):
            self._columns[x] = self.variable(x.lb, x.ub, "I" if x.is_integer() else "C")
        for row in m.component_data_objects(pyo.Constraint):
            self.between(row.lb, self.form(row.body), row.ub)

    def form(self, expression):
        linear = generate_standard_repn(expression)
        pairs = zip(linear.linear_coefs, linear.linear_vars, strict=True)
        return self.total(float(a) * self._columns[x] for a, x in pairs) + float(linear.constant)

    def add_level(self, level):
        """Add a level's goals, and give its achievement."""
        if level.method == "count":
            return self.total(goal.weight * self._missed(goal) for goal in _goals(self.m, level))
        minimax, alpha, goals, total = level.method == "minimax", ALPHAS.get(level.method, 0), _goals(self.m, level), 0
        largest = self._add(lambda: max(goal.weight * _shortfall(goal) for goal in goals)) if alpha else 0
        for goal in goals:
            top, bottom = self.form(goal.body.args[0]), self._bottom(goal.body.args[1])
            shortfall = largest / goal.weight if minimax else self._add(lambda goal=goal: _shortfall(goal))
            for end, sign in _sides(goal):
                self.require(sign * (top - end * bottom) <= shortfall * bottom)
            if 0 < alpha < 1:
                self.require(goal.weight * shortfall <= largest)
            total += goal.weight * (shortfall**2 if level.method == "squares" else shortfall)
        if level.method == "squares":
            self.require(total <= (squares := self._add(lambda: _achievement(self.m, level))))
            return squares
        return largest if minimax else alpha * largest + (1 - alpha) * total

    def _missed(self, goal):
        """A binary that is 1 if a goal is missed, by indicator constraints, which need no M."""
        missed = self._add(lambda: int(PENALTIES["count"](_shortfall(goal))), "B")
        top, bottom = map(self.form, goal.body.args)
        for end, sign in _sides(goal):
            self.unless(missed, sign * (top - end * bottom) <= 0)
        return missed

    def _load(self, value_of):
        for x, column in self._columns.items():
            x.set_value(value_of(column), skip_validation=True)
        self._is_loaded = True

    def _start(self):
        """The point of the stage before, by column."""
        if not self._is_loaded:
            return []
        return [(column, x.value) for x, column in self._columns.items()] + [(own, at()) for own, at in self._added]

    def _add(self, value, kind="C"):
        self._added.append((self.variable(0, 1 if kind == "B" else None, kind), value))
        return self._added[-1][0]

    def _bottom(self, expression):
        if (key := str(expression)) not in self._bottoms:
            self._bottoms[key] = self._add(lambda: pyo.value(expression))
            self.require(self._bottoms[key] == self.form(expression))
        return self._bottoms[key]


class SCIP(_Bilinear):
    module = "pyscipopt"

    def __init__(self, m):
        self._pyscipopt = import_extra(self.module, "benchmarks")
        self._scip = scip = self._pyscipopt.Model()
        scip.hideOutput()
        scip.setParam("limits/gap", GAP)
        # The points of an earlier stage lack the new variables, and would crowd out the one that is suggested.
        scip.setParam("misc/transsolsorig", False)
        self.require, self.total = scip.addCons, self._pyscipopt.quicksum
        super().__init__(m)

    def variable(self, lower, upper, kind):
        return self._scip.addVar(lb=lower, ub=upper, vtype=kind)

    def between(self, lower, form, upper):
        self.require(self._pyscipopt.ExprCons(form, lhs=lower, rhs=upper))

    def unless(self, binary, relation):
        self._scip.addConsIndicator(relation, binary, activeone=False)

    def minimize(self, cost, seconds):
        scip = self._scip
        scip.setObjective(cost)
        if start := self._start():
            point = scip.createSol()
            for column, value in start:
                scip.setSolVal(point, column, value)
            scip.addSol(point)
        scip.setParam("limits/time", seconds)
        began = time.perf_counter()
        scip.optimize()
        seconds = time.perf_counter() - began
        if not scip.getNSols():
            return Planned(seconds, remark="no point")
        self._load(scip.getVal)
        proven = scip.getStatus() in ("optimal", "gaplimit")
        solved = Planned(seconds, bound=scip.getDualbound(), objective=scip.getObjVal(), proven=proven)
        scip.freeTransform()
        return solved


class Gurobi(_Bilinear):
    """On one thread, as lfgp and SCIP are. The free licence takes 200 variables if there are products."""

    module = "gurobipy"

    def __init__(self, m):
        self._gp = gp = import_extra(self.module, "benchmarks")
        self._model = gp.Model(env=gp.Env(params={"OutputFlag": 0, "MIPGap": GAP, "Threads": 1}))
        self.require, self.total = self._model.addConstr, gp.quicksum
        super().__init__(m)

    def variable(self, lower, upper, kind):
        return self._model.addVar(*_infinite(lower, upper), vtype=kind)

    def between(self, lower, form, upper):
        for end, sense in [(lower, "=")] if lower == upper else [(lower, ">"), (upper, "<")]:
            if end is not None:
                self._model.addLConstr(form, sense, end)

    def minimize(self, cost, seconds):
        model = self._model
        model.setObjective(cost)
        for column, value in self._start():
            column.Start = value
        model.Params.TimeLimit, began = seconds, time.perf_counter()
        model.optimize()
        seconds = time.perf_counter() - began
        if not model.SolCount:
            return Planned(seconds, remark="no point")
        self._load(lambda column: column.X)
        proven = model.Status == self._gp.GRB.OPTIMAL
        return Planned(seconds, bound=model.ObjBound, objective=model.ObjVal, proven=proven)


def _infinite(lower, upper):
    return -math.inf if lower is None else lower, math.inf if upper is None else upper

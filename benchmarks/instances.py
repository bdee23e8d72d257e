"""Random models for the benchmarks, as arrays and as Pyomo models."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_lfgp import FractionalGoal, PriorityLevel


@dataclass
class Instance:
    """rows·x ≤ limits and 0 ≤ x ≤ 1, with goals (tops·x + top_constants) / (bottoms·x + bottom_constants) ≥ targets."""

    name: str
    rows: sparse.csr_array
    limits: np.ndarray
    tops: np.ndarray
    top_constants: np.ndarray
    bottoms: np.ndarray
    bottom_constants: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    def model(self, method="weighted"):
        m = pyo.ConcreteModel(self.name)
        m.x = pyo.Var(range(self.rows.shape[1]), bounds=(0, 1))
        x = list(m.x.values())

        def form(values, columns=None):
            columns = np.flatnonzero(values) if columns is None else columns
            values = values if len(values) == len(columns) else values[columns]
            return pyo.quicksum(a * x[j] for a, j in zip(values.tolist(), columns.tolist(), strict=True))

        def row(_, i):
            part = slice(*self.rows.indptr[i : i + 2])
            return form(self.rows.data[part], self.rows.indices[part]) <= float(self.limits[i])

        def goal(_, i):
            top, bottom = form(self.tops[i]) + self.top_constants[i], form(self.bottoms[i]) + self.bottom_constants[i]
            return top / bottom >= float(self.targets[i])

        m.rows = pyo.Constraint(range(len(self.limits)), rule=row)
        m.level = PriorityLevel(method=method)
        m.goal = FractionalGoal(range(len(self.targets)), rule=goal, weight=dict(enumerate(self.weights.tolist())))
        return m


def sparse_rows(rng, height, width, length):
    columns = np.array([rng.choice(width, length, replace=False) for _ in range(height)])
    starts = np.arange(0, columns.size + 1, length)
    return sparse.csr_array((rng.uniform(0.1, 1, columns.size), columns.ravel(), starts), (height, width))


def random_goals(name, rng, rows, limits, goals):
    width = rows.shape[1]
    tops, bottoms = rng.uniform(-1, 1, (goals, width)), rng.uniform(0.05, 1, (goals, width))
    constants = rng.uniform(0, 1, goals), rng.uniform(1, 3, goals)
    return Instance(
        name, rows, limits, tops, constants[0], bottoms, constants[1], np.zeros(goals), rng.uniform(0.5, 2, goals)
    )


def conflicting(variables, rows, goals, seed):
    """Resource rows and a least total output. Each target is 85 % of what its ratio reaches alone."""
    rng = np.random.default_rng([variables, rows, goals, seed])
    resources = sparse_rows(rng, rows, variables, max(8, variables // 10))
    matrix = sparse.vstack([resources, -np.ones((1, variables))], format="csr")
    limits = np.append(rng.uniform(0.2, 0.4, rows) * resources.sum(axis=1), -0.06 * variables)
    instance = random_goals(f"{variables}x{rows}x{goals}/{seed}", rng, matrix, limits, goals)
    m = instance.model()
    m.goal.deactivate()
    m.alone = pyo.Objective(expr=0, sense=pyo.maximize)
    for i, goal in m.goal.items():
        m.alone.set_value(goal.body)
        instance.targets[i] = 0.85 * pyo.SolverFactory("lfgp").solve(m).report.objective.value
    return instance


def large(variables, goals, target, seed=0):
    """Half as many rows as variables, each over five neighbouring variables, and goals over all the variables."""
    rng, height = np.random.default_rng(seed), variables // 2
    columns = (2 * np.arange(height)[:, None] + np.arange(5)) % variables
    starts = np.arange(0, columns.size + 1, 5)
    rows = sparse.csr_array((rng.uniform(0.1, 1, columns.size), columns.ravel(), starts), (height, variables))
    instance = random_goals(f"{variables} variables", rng, rows, 0.3 * rows.sum(axis=1), goals)
    instance.bottom_constants *= variables / 100
    instance.targets += target
    return instance


def common_weights(units, seed):
    """Efficiency scores of many units, with 3 outputs and 6 inputs, under one set of weights."""
    rng = np.random.default_rng(seed)
    size = rng.lognormal(0, 0.5, (units, 1))
    outputs, inputs = size * rng.uniform(0.6, 1.4, (units, 3)), size * rng.uniform(0.6, 1.4, (units, 6))
    tops, bottoms = np.pad(outputs, ((0, 0), (0, 6))), np.pad(inputs, ((0, 0), (3, 0)))
    mean, zeros, ones = bottoms.mean(axis=0), np.zeros(units), np.ones(units)
    rows = sparse.csr_array(np.vstack([tops - bottoms, mean, -mean]))
    return Instance(
        f"9 variables, {units} goals/{seed}", rows, np.append(zeros, [1, -1]), tops, zeros, bottoms, zeros, ones, ones
    )

"""Models and calls that many tests share."""

import numpy as np
import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel


def solve(model, **options):
    return pyo.SolverFactory("lfgp").solve(model, **options)


def optimum(model, **options):
    """The report of a solve that must end as optimal."""
    results = solve(model, **options)
    assert pyo.check_optimal_termination(results), results.report
    return results.report


def achievement(model, **options):
    return optimum(model, **options).levels[0].achievement


def box(within=pyo.Reals, **bounds):
    """A model with one variable for each keyword."""
    m = pyo.ConcreteModel()
    for name, ends in bounds.items():
        m.add_component(name, pyo.Var(bounds=ends, within=within))
    return m


def example(**settings):
    """Example 3.1 of Caballero and Hernández (2010), with its four goals in one level."""
    m = box(x=(0, 4), y=(0, 4))
    m.total = pyo.Constraint(expr=m.x + m.y >= 5)
    m.level = PriorityLevel(priority=1, **settings)
    m.g1 = FractionalGoal(expr=(m.y - 1) / (m.x + m.y - 1) >= 1, level=m.level)
    m.g2 = FractionalGoal(expr=(5 - m.x - m.y) / (5 - m.x) >= 1, level=m.level)
    m.g3 = FractionalGoal(expr=(m.x + m.y - 8) / (5 - m.x) >= -1, level=m.level)
    m.g4 = FractionalGoal(expr=m.x / (7 - m.y) >= 1, level=m.level)
    return m


def two_optima(**settings):
    """A weighted level whose optimum, 10/11, is at x = 0 and at x = 1 and nowhere between."""
    m = box(x=(0, 1))
    m.level = PriorityLevel(priority=1, **settings)
    m.left = FractionalGoal(expr=m.x / (m.x + 0.1) <= 0)
    m.right = FractionalGoal(expr=(1 - m.x) / (1.1 - m.x) <= 0)
    return m


def hard_level(goals=25, variables=60, seed=0, within=pyo.Reals):
    """A weighted level that no search proves in a few seconds."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(variables), bounds=(0, 1), within=within)
    m.some = pyo.Constraint(expr=sum(m.x.values()) >= 2)

    def form(low):
        return sum(a * x for a, x in zip(rng.uniform(low, 1, variables).tolist(), m.x.values(), strict=True))

    m.goal = FractionalGoal(range(goals), rule=lambda m, i: form(-1) / (form(0) + 1) >= 1)
    return m

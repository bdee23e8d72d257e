"""Small programs for back ends, and the solvers to try them on."""

import itertools
import random
from functools import cache

import numpy as np
import pyomo.environ as pyo

from pyomo_lfgp.algebra.polyhedron import Polyhedron
from pyomo_lfgp.algebra.sparse import Rows
from pyomo_lfgp.clock import Clock
from pyomo_lfgp.lp import backend_factory

SOLVERS = [
    *("glpk", "cbc", "appsi_cbc", "scip_direct", "scip_persistent", "appsi_highs"),
    *("gurobi", "gurobi_direct", "gurobi_persistent", "appsi_gurobi", "gurobi_direct_v2", "gurobi_persistent_v2"),
    *("cplex_direct", "cplex_persistent", "appsi_cplex"),
    *("xpress_direct", "xpress_persistent", "xpress_direct_v2", "xpress_persistent_v2"),
]


def polyhedron(matrix, row_lower, row_upper, bounds, integer=False):
    rows, (lower, upper) = Rows.stack([Rows.single(np.array(row, float)) for row in matrix]), np.array(bounds, float).T
    ends = (np.full(rows.height, end, float) for end in (row_lower, row_upper))
    integer, sizes = np.full(len(lower), integer, bool), np.full(rows.height, np.inf)
    return Polyhedron(rows, *ends, lower, upper, integer, np.ones(len(lower)), sizes)


def backend(solver, program, cost, options=None, clock=None):
    made = backend_factory(solver, options or {}, clock or Clock())()
    made.load(program)
    made.set_cost(np.array(cost, float))
    return made


draws = random.Random(1)
SIZES = [draws.randint(10000, 20000) for _ in range(16)]
WORTHS = [size + draws.randint(0, 60) for size in SIZES]
ROOM = sum(SIZES) // 2
KNAPSACK = polyhedron([SIZES], -np.inf, ROOM, [(0, 1)] * 16, True), -np.array(WORTHS)
"""Many packings are nearly the best, so a solver with any gap stops at a worse one."""


@cache
def best_packing():
    packings = np.array(list(itertools.product((0, 1), repeat=len(SIZES))))
    return (packings @ WORTHS)[packings @ SIZES <= ROOM].max()


def knapsack():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(SIZES)), within=pyo.Binary)
    m.room = pyo.Constraint(expr=pyo.sum_product(SIZES, m.x, index=range(len(SIZES))) <= ROOM)
    m.worth = pyo.Objective(expr=pyo.sum_product(WORTHS, m.x, index=range(len(SIZES))), sense=pyo.maximize)
    return m


def market_split(items=50, markets=6):
    """Split items into two halves that are equal in each market, or as nearly as can be. Its relaxation gives 0."""
    shares = np.random.default_rng(0).integers(100, size=(markets, items))
    matrix, halves = np.hstack([shares, np.eye(markets), -np.eye(markets)]), shares.sum(axis=1) // 2
    integer = np.arange(items + 2 * markets) < items
    return polyhedron(matrix, halves, halves, [(0, 1 if whole else np.inf) for whole in integer], integer), ~integer

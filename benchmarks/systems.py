"""Large models of the shapes that frameworks build, on made-up data. Each has a cost, and takes the kind of its goals.

The kinds are None for no goal, ``"met"``, ``"missed"``, and ``"minimax"`` for many missed goals in one level.
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel


def heating(hours, kind, switched=False):
    """Size a heat pump, collectors and a tank for a heat network that also has two boilers. The goal is the share of
    heat that is not from gas, over the year or in each quarter. With `switched`, the wood boiler is on or off."""
    rng, t, m = np.random.default_rng(0), np.arange(hours), pyo.ConcreteModel()
    winter, daylight = np.cos(2 * np.pi * t / hours), np.maximum(np.sin(2 * np.pi * (t % 24 - 6) / 24), 0)
    demand = ((30 + 18 * winter) * (1.1 - 0.3 * daylight) * rng.uniform(0.9, 1.1, hours)).tolist()
    sun = (daylight * (0.55 - 0.35 * winter) * rng.uniform(0.3, 1, hours)).tolist()
    pumping = (rng.lognormal(4.6, 0.35, hours) / (3.2 - 0.7 * winter)).tolist()
    m.hours = pyo.RangeSet(0, hours - 1)
    m.pump, m.collectors, m.tank = pyo.Var(bounds=(0, 22)), pyo.Var(bounds=(0, 60)), pyo.Var(bounds=(0, 300))
    most = {"pump": None, "sun": None, "wood": 12, "gas": 70}
    m.heat, m.level = (
        pyo.Var(list(most), m.hours, bounds=lambda m, k, h: (0, most[k])),
        pyo.Var(m.hours, bounds=(0, None)),
    )

    def supplied(span, sources=most):
        return pyo.quicksum(m.heat[k, h] for k in sources for h in span)

    def balance(m, h):
        return m.level[h] == 0.995 * m.level[(h - 1) % hours] + supplied([h]) - demand[h]

    m.balance = pyo.Constraint(m.hours, rule=balance)
    m.pumped = pyo.Constraint(m.hours, rule=lambda m, h: m.heat["pump", h] <= m.pump)
    m.collected = pyo.Constraint(m.hours, rule=lambda m, h: m.heat["sun", h] <= sun[h] * m.collectors)
    m.stored = pyo.Constraint(m.hours, rule=lambda m, h: m.level[h] <= m.tank)
    cost = hours * (11 * m.pump + 4 * m.collectors + 0.15 * m.tank)
    cost += pyo.quicksum(
        pumping[h] * m.heat["pump", h] + 47 * m.heat["wood", h] + 42 * m.heat["gas", h] for h in m.hours
    )
    if switched:
        m.lit = pyo.Var(m.hours, within=pyo.Binary)
        m.top = pyo.Constraint(m.hours, rule=lambda m, h: m.heat["wood", h] <= 12 * m.lit[h])
        m.low = pyo.Constraint(m.hours, rule=lambda m, h: m.heat["wood", h] >= 5 * m.lit[h])
        cost += pyo.quicksum(-70 * m.lit[h] + 3 * m.heat["wood", h] for h in m.hours)
    m.cost = pyo.Objective(expr=cost)
    spans = np.array_split(t, 4 if kind == "minimax" else 1)
    if kind:
        m.first = PriorityLevel(method="minimax")
        m.clean = FractionalGoal(
            range(len(spans)),
            rule=lambda m, i: (
                supplied(spans[i].tolist(), ["gas"]) / supplied(spans[i].tolist()) <= 0.35 * (kind == "met")
            ),
        )
    return m


def boilers(hours, kind):
    return heating(hours, kind, switched=True)


def stocking(scenarios, kind):
    """Stock eight products before their demand is known, then sell, rush more in, or clear what is left. Each scenario
    has a target for its profit over its sales."""
    rng, m, products = np.random.default_rng(0), pyo.ConcreteModel(), range(8)
    price, unit = rng.uniform(20, 60, 8).tolist(), rng.uniform(0.45, 0.7, 8).tolist()
    demand = (rng.uniform(100, 400, 8) * rng.lognormal(0, 0.3, (scenarios, 8))).tolist()
    m.scenarios, m.stock = pyo.RangeSet(0, scenarios - 1), pyo.Var(products, bounds=(60, 600))
    m.sold = pyo.Var(m.scenarios, products, bounds=lambda m, s, p: (0.8 * demand[s][p], demand[s][p]))
    m.rushed, m.cleared = (pyo.Var(m.scenarios, products, bounds=(0, None)) for _ in range(2))
    m.shelves = pyo.Constraint(expr=sum(m.stock.values()) <= 1900)
    m.flow = pyo.Constraint(
        m.scenarios, products, rule=lambda m, s, p: m.stock[p] + m.rushed[s, p] == m.sold[s, p] + m.cleared[s, p]
    )

    def sales(s):
        return sum(price[p] * (m.sold[s, p] + 0.2 * m.cleared[s, p]) for p in products)

    def profit(s):
        return sales(s) - sum(price[p] * (unit[p] * m.stock[p] + 0.95 * m.rushed[s, p]) for p in products)

    m.profit = pyo.Objective(expr=pyo.quicksum(map(profit, m.scenarios)) / scenarios, sense=pyo.maximize)
    if kind:
        m.first = PriorityLevel(method="minimax" if kind == "minimax" else "weighted")
        m.margin = FractionalGoal(
            m.scenarios, rule=lambda m, s: profit(s) / sales(s) >= (0.17 if kind == "met" else 0.4)
        )
    return m


CASES = [
    (heating, 8760, [None, "met", "missed", "minimax"]),
    (boilers, 264, [None, "met", "missed"]),
    (stocking, 2000, [None, "met", "minimax"]),
]

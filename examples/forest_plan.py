"""Harvest a plantation over four decades while evening out its age classes. The data are made up.

In each period, part of each age class is felled and replanted, and the rest grows one class older.
"""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel

HECTARES = {1: 90, 2: 160, 3: 330, 4: 620}  # by age class, at the start
VOLUME = {1: 20, 2: 110, 3: 230, 4: 310}  # cubic metres a hectare
PERIODS = [1, 2, 3, 4]
MILL = 85_000  # the cubic metres promised to the mill in each period


def build():
    m = pyo.ConcreteModel()
    m.felled = pyo.Var(PERIODS, [3, 4], within=pyo.NonNegativeReals)
    m.area = pyo.Var(PERIODS, list(HECTARES), within=pyo.NonNegativeReals)  # at the end of a period

    def standing(t, age):
        """What is left of an age class after the period's felling."""
        before = HECTARES[age] if t == 1 else m.area[t - 1, age]
        return before - (m.felled[t, age] if age >= 3 else 0)

    @m.Constraint(PERIODS, list(HECTARES))
    def growth(m, t, age):
        if age == 1:
            return m.area[t, 1] == m.felled[t, 3] + m.felled[t, 4]
        return m.area[t, age] == standing(t, age - 1) + (standing(t, 4) if age == 4 else 0)

    m.available = pyo.Constraint(PERIODS, [3, 4], rule=lambda m, t, age: standing(t, age) >= 0)
    m.timber = pyo.Expression(PERIODS, rule=lambda m, t: sum(VOLUME[age] * m.felled[t, age] for age in (3, 4)))
    m.contract = pyo.Constraint(PERIODS, rule=lambda m, t: m.timber[t] >= MILL)

    m.habitat = PriorityLevel(priority=1, method="minimax")
    m.old_share = FractionalGoal(PERIODS, rule=lambda m, t: m.area[t, 4] / sum(m.area[t, :]) >= 0.1, level=m.habitat)

    # An even forest has as much young area as old. Later periods count for more.
    m.structure = PriorityLevel(priority=2)
    m.young_to_old = FractionalGoal(
        PERIODS,
        rule=lambda m, t: (0.9, m.area[t, 1] / m.area[t, 4], 1.1),
        level=m.structure,
        weight=lambda m, t: t,
        min_denominator=10,
    )

    m.supply = PriorityLevel(priority=3, method="minimax")
    m.even_flow = FractionalGoal(
        PERIODS[1:], rule=lambda m, t: (0.95, m.timber[t] / m.timber[t - 1], 1.05), level=m.supply
    )

    m.harvest = pyo.Objective(expr=sum(m.timber.values()), sense=pyo.maximize)
    return m


def main():
    m = build()
    results = pyo.SolverFactory("lfgp").solve(m)
    print(results.report)
    print("\nperiod  timber  hectares by age class")
    for t in PERIODS:
        print(f"{t:6}  {pyo.value(m.timber[t]):6.0f} ", *(f"{m.area[t, age].value:4.0f}" for age in HECTARES))
    return m, results


if __name__ == "__main__":
    main()

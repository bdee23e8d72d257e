"""A cereal blend whose recipe cannot be met, repaired with `soften`. The data are made up."""

import pyomo.environ as pyo

from pyomo_lfgp import PriorityLevel, soften

# price per kg, protein and fibre in % of the weight, and kg in stock
STOCK = {"oats": (0.9, 13, 10, 500), "bran": (1.4, 15, 42, 60), "nuts": (7.5, 21, 9, 120), "rice": (0.7, 7, 2, 900)}


def build():
    m = pyo.ConcreteModel()
    m.kg = pyo.Var(list(STOCK), bounds=lambda m, name: (0, STOCK[name][3]))

    def total(column):
        return sum(STOCK[name][column] * m.kg[name] for name in STOCK)

    m.order = pyo.Constraint(expr=(800, sum(m.kg.values()), 1000))
    m.protein = pyo.Constraint(expr=total(1) / sum(m.kg.values()) >= 13)
    m.fibre = pyo.Constraint(expr=total(2) / sum(m.kg.values()) >= 12)
    m.cost = pyo.Objective(expr=total(0))
    return m


if __name__ == "__main__":
    solver, m = pyo.SolverFactory("lfgp"), build()
    print(solver.solve(m).report)

    print("\nThe nearest blend, whatever it costs:\n")
    soften(m.protein)
    soften(m.fibre)
    print(solver.solve(m).report)

    print("\nIf each point that is missed means a discount of 300:\n")
    m.money = PriorityLevel(objective=m.cost)
    m.protein_goal.weight = m.fibre_goal.weight = 300
    print(solver.solve(m).report)

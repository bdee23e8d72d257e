"""A tea blender: keep 95 % of the best profit, then meet each blend's quality goals. The data are made up.

A blend may be left out, and its goals then do not apply. One that is made comes in a batch of 200 kg at least.
"""

import pyomo.environ as pyo

from pyomo_lfgp import PriorityLevel

LEAVES = {  # euros per kg, kg in stock, then scores for aroma and strength
    "highland": (9.0, 500, 9, 4),
    "valley": (5.5, 900, 6, 7),
    "broken": (3.0, 1100, 3, 8),
}
BLENDS = {  # euros per kg, the most kg that sell, then the least aroma and strength
    "breakfast": (7.5, 1500, 4.5, 7.2),
    "afternoon": (9.0, 900, 6.5, 6.0),
    "reserve": (7.0, 300, 8.5, 6.5),
}
QUALITIES = {"aroma": 2, "strength": 3}


def build():
    m = pyo.ConcreteModel()
    m.kg = pyo.Var(list(BLENDS), list(LEAVES), within=pyo.NonNegativeReals)
    m.made = pyo.Expression(list(BLENDS), rule=lambda m, blend: sum(m.kg[blend, :]))
    m.stock = pyo.Constraint(list(LEAVES), rule=lambda m, leaf: sum(m.kg[:, leaf]) <= LEAVES[leaf][1])
    m.market = pyo.Constraint(list(BLENDS), rule=lambda m, blend: m.made[blend] <= BLENDS[blend][1])
    m.profit = pyo.Objective(
        expr=sum((BLENDS[blend][0] - LEAVES[leaf][0]) * m.kg[blend, leaf] for blend, leaf in m.kg), sense=pyo.maximize
    )
    m.money = PriorityLevel(priority=1, objective=m.profit, rel_tol=0.05)
    m.taste = PriorityLevel(priority=2)

    @m.FractionalGoal(list(BLENDS), list(QUALITIES), level=m.taste, if_zero="met", min_denominator=200)
    def quality(m, blend, name):
        score = sum(LEAVES[leaf][QUALITIES[name]] * m.kg[blend, leaf] for leaf in LEAVES)
        return score / m.made[blend] >= BLENDS[blend][QUALITIES[name]]

    return m


def main():
    m = build()
    results = pyo.SolverFactory("lfgp").solve(m)
    print(results.report, end="\n\n")
    for blend, made in m.made.items():
        print(f"{blend:10} {pyo.value(made):7.1f} kg")
    return m, results


if __name__ == "__main__":
    main()

"""What does a higher margin target cost? Sweep it, and plot the answer to target_sweep.png. The data are made up.

This example needs matplotlib, which comes with the "plots" extra.
"""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, study

PRODUCTS = {  # price, cost, hours, and the least and most that can be sold
    "bread": (3.0, 2.4, 0.02, 2000, 9000),
    "pastry": (2.5, 1.6, 0.04, 500, 4000),
    "cake": (18.0, 10.0, 0.50, 50, 400),
}


def build():
    price, cost, hours, least, most = ({p: row[i] for p, row in PRODUCTS.items()} for i in range(5))
    m = pyo.ConcreteModel()
    m.bake = pyo.Var(list(PRODUCTS), bounds=lambda m, p: (least[p], most[p]))
    m.ovens = pyo.Constraint(expr=sum(hours[p] * m.bake[p] for p in PRODUCTS) <= 400)
    m.sales = pyo.Expression(expr=sum(price[p] * m.bake[p] for p in PRODUCTS))
    m.profit = pyo.Expression(expr=sum((price[p] - cost[p]) * m.bake[p] for p in PRODUCTS))

    m.target = pyo.Param(initialize=0.3, mutable=True)
    m.margin = FractionalGoal(expr=m.profit / m.sales >= m.target)
    m.earnings = pyo.Objective(expr=m.profit, sense=pyo.maximize)
    return m


def main():
    import matplotlib.pyplot as plt

    targets = [percent / 100 for percent in range(24, 39)]
    frame = study.sweep(build(), study.grid(target=targets), record=["profit"])
    print(frame[["target", "status", "margin.value", "margin.shortfall", "profit"]].round(4).to_string(index=False))

    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(6, 5), layout="constrained")
    top.plot(frame["target"], frame["target"], "--", color="grey", label="target")
    top.plot(frame["target"], frame["margin.value"], "o-", label="achieved")
    top.set(ylabel="margin", title="What a margin target costs")
    top.legend()
    bottom.plot(frame["target"], frame["profit"], "o-")
    bottom.set(xlabel="margin target", ylabel="weekly profit")
    figure.savefig("target_sweep.png", dpi=120)
    plt.close(figure)
    print("\nSaved target_sweep.png")
    return frame


if __name__ == "__main__":
    main()

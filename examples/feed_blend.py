"""A pig feed: nutrient ratios first, then environmental ratios, then the least cost. The data are made up."""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel

COLUMNS = ("price", "energy", "protein", "lysine", "calcium", "phosphorus", "most")
FEEDS = {  # per kg: euros, MJ and grams; then the most kg in a tonne
    "barley": (0.21, 12.6, 105, 3.8, 0.6, 3.4, 600),
    "maize": (0.24, 14.3, 82, 2.4, 0.3, 2.6, 450),
    "soybean meal": (0.47, 13.9, 455, 28.5, 3.2, 6.4, 250),
    "rapeseed meal": (0.31, 11.4, 340, 18.2, 7.9, 10.9, 120),
    "peas": (0.29, 13.7, 210, 15.1, 1.0, 4.1, 150),
    "limestone": (0.06, 0, 0, 0, 375, 0, 20),
}


def build():
    data = {feed: dict(zip(COLUMNS, row, strict=True)) for feed, row in FEEDS.items()}
    m = pyo.ConcreteModel()
    m.kg = pyo.Var(list(FEEDS), bounds=lambda m, feed: (0, data[feed]["most"]))
    m.total = pyo.Expression(COLUMNS[:-1], rule=lambda m, column: sum(data[f][column] * m.kg[f] for f in FEEDS))
    m.tonne = pyo.Constraint(expr=sum(m.kg.values()) == 1000)

    # The ratios have different units, so each shortfall counts as a share of its target.
    m.nutrition = PriorityLevel(priority=1, method="minimax", normalize="target")
    m.lysine_target = pyo.Param(initialize=0.72, mutable=True)
    m.lysine_to_energy = FractionalGoal(
        expr=m.total["lysine"] / m.total["energy"] >= m.lysine_target, level=m.nutrition
    )
    m.calcium_to_phosphorus = FractionalGoal(
        expr=(1.3, m.total["calcium"] / m.total["phosphorus"], 1.6), level=m.nutrition
    )

    m.environment = PriorityLevel(priority=2, normalize="target")
    m.protein_to_energy = FractionalGoal(expr=m.total["protein"] / m.total["energy"] <= 12.5, level=m.environment)
    m.soy_share = FractionalGoal(
        expr=data["soybean meal"]["protein"] * m.kg["soybean meal"] / m.total["protein"] <= 0.3, level=m.environment
    )

    m.cost = pyo.Objective(expr=m.total["price"])
    return m


def main():
    m = build()
    results = pyo.SolverFactory("lfgp").solve(m)
    print(results.report, end="\n\n")
    for feed, kg in m.kg.items():
        print(f"{feed:14} {kg.value:6.1f} kg")
    return m, results


if __name__ == "__main__":
    main()

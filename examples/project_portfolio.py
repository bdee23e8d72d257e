"""Choose projects, each all or nothing, so that a firm's financial ratios meet their targets. The data are made up."""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel

COLUMNS = ("assets", "debt", "sales", "profit", "exports")
FIRM = (120, 42, 150, 12.0, 30)  # in millions, before any project
PROJECTS = {  # what each adds
    "new line": (24, 16, 38, 5.2, 9),
    "automation": (15, 6, 4, 3.1, 0),
    "export office": (6, 1, 19, 1.1, 19),
    "warehouse": (18, 14, 16, 1.7, 2),
    "acquisition": (36, 27, 55, 6.4, 24),
    "web shop": (4, 0, 11, 0.8, 4),
    "heat recovery": (9, 3, 0, 1.6, 0),
    "service unit": (11, 5, 13, 2.3, 3),
}
BUDGET = 70


def build():
    m = pyo.ConcreteModel()
    m.chosen = pyo.Var(list(PROJECTS), within=pyo.Binary)
    for i, column in enumerate(COLUMNS):
        m.add_component(column, pyo.Expression(expr=FIRM[i] + sum(row[i] * m.chosen[p] for p, row in PROJECTS.items())))
    m.budget = pyo.Constraint(expr=m.assets - FIRM[0] <= BUDGET)
    m.needs_space = pyo.Constraint(expr=m.chosen["web shop"] <= m.chosen["warehouse"])

    m.covenant = PriorityLevel(priority=1)
    m.debt_to_equity = FractionalGoal(expr=m.debt / (m.assets - m.debt) <= 0.68, level=m.covenant)

    m.board = PriorityLevel(priority=2, normalize="target")
    m.return_on_assets = FractionalGoal(expr=m.profit / m.assets >= 0.135, level=m.board, weight=2)
    m.margin = FractionalGoal(expr=m.profit / m.sales >= 0.12, level=m.board)
    m.export_share = FractionalGoal(expr=m.exports / m.sales >= 0.3, level=m.board)

    m.earnings = pyo.Objective(expr=m.profit, sense=pyo.maximize)
    return m


def main():
    m = build()
    results = pyo.SolverFactory("lfgp").solve(m)
    print(results.report)
    print("\nChosen:", ", ".join(project for project in PROJECTS if m.chosen[project].value > 0.5))
    return m, results


if __name__ == "__main__":
    main()

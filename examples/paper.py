"""Example 3.1 of Caballero and Hernández (2010): four ratio goals that cannot all be met.

It solves every cell, as the paper does, and then shows what multiplying out the denominators would have answered.
"""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal


def build():
    m = pyo.ConcreteModel()
    m.x1 = pyo.Var(bounds=(0, 4))
    m.x2 = pyo.Var(bounds=(0, 4))
    m.enough = pyo.Constraint(expr=m.x1 + m.x2 >= 5)

    m.phi1 = FractionalGoal(expr=(m.x2 - 1) / (m.x1 + m.x2 - 1) >= 1)
    m.phi2 = FractionalGoal(expr=(5 - m.x1 - m.x2) / (5 - m.x1) >= 1)
    m.phi3 = FractionalGoal(expr=(m.x1 + m.x2 - 8) / (5 - m.x1) >= -1)
    m.phi4 = FractionalGoal(expr=m.x1 / (7 - m.x2) >= 1)
    return m


def true_shortfall(m):
    """The sum of the ratios' shortfalls at the model's current point."""
    return sum(max(0, pyo.value(goal.lower - goal.body)) for goal in m.component_data_objects(FractionalGoal))


def linear_answers(m):
    """The optimum of the linear problem (4), and the two ends of the edge on which it ties, as (x1, x2, shortfall)."""
    solver = pyo.SolverFactory("lfgp")  # it solves plain LPs too, as would any LP solver
    linear = pyo.TransformationFactory("lfgp.subproblem").create_using(m, form="test")
    solver.solve(linear)
    optimum = pyo.value(linear.lfgp.objective)

    linear.lfgp.objective.deactivate()
    linear.tied = pyo.Constraint(expr=linear.lfgp.objective.expr <= optimum)
    linear.along = pyo.Objective(expr=linear.x1)
    ends = []
    for sense in (pyo.minimize, pyo.maximize):
        linear.along.sense = sense
        solver.solve(linear)
        ends.append((linear.x1.value, linear.x2.value, true_shortfall(linear)))
    return optimum, ends


def main():
    m = build()
    results = pyo.SolverFactory("lfgp").solve(m, cells="all")
    report = results.report
    level = report.levels[0]
    print(report)

    print("\nCrossing goals:", ", ".join(level.cells.graph["crossing"]))
    for name, cell in level.cells.nodes(data=True):
        if cell.get("status") == "solved":
            print(f"  cell {name}: {cell['value']:.5f} at ({cell['point']['x1']:g}, {cell['point']['x2']:g})")
    print(f"Optimum: {level.achievement:.5f} at ({m.x1.value:g}, {m.x2.value:g})")

    # The report keeps a met goal's own target as its attainable_target. The paper raises it as far as its value.
    print("Attainable targets:", ", ".join(f"{round(goal.value, 4) + 0:g}" for goal in report.goals.values()))
    met = report.goals["phi3"]
    print(f"  phi3 is met, so the report keeps its target {met.attainable_target:g}; it could rise to {met.value:g}.")

    optimum, ends = linear_answers(m)
    print(
        f"\nThe linear problem (4) has the optimum {optimum:g} along a whole edge. An LP solver may return either end:"
    )
    for x1, x2, shortfall in ends:
        print(f"  at ({x1:g}, {x2:g}) the ratios really fall short by {shortfall:.2f}, against {level.achievement:.2f}")
    return m, results


if __name__ == "__main__":
    main()

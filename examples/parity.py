"""A college fills its places so that two districts' admission rates are close, then by grade. The data are made up.

Outreach brings in more applicants, so both the numerator and the denominator of each rate are decisions.
"""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal

APPLICANTS = {  # by district and grade: those who apply anyway, and the most that outreach can add
    ("city", "A"): (160, 20),
    ("city", "B"): (140, 40),
    ("city", "C"): (100, 60),
    ("coast", "A"): (30, 25),
    ("coast", "B"): (70, 50),
    ("coast", "C"): (150, 60),
}
POINTS = {"A": 9, "B": 7, "C": 4}
PLACES, VISITS = 300, 60


def build():
    m = pyo.ConcreteModel()
    m.reached = pyo.Var(list(APPLICANTS), bounds=lambda m, *key: (0, APPLICANTS[key][1]))
    m.admitted = pyo.Var(list(APPLICANTS), within=pyo.NonNegativeReals)
    m.applied = pyo.Expression(list(APPLICANTS), rule=lambda m, *key: APPLICANTS[key][0] + m.reached[key])
    m.pool = pyo.Constraint(list(APPLICANTS), rule=lambda m, *key: m.admitted[key] <= m.applied[key])
    m.places = pyo.Constraint(expr=sum(m.admitted.values()) == PLACES)
    m.visits = pyo.Constraint(expr=sum(m.reached.values()) <= VISITS)
    m.rate = pyo.Expression(["city", "coast"], rule=lambda m, d: sum(m.admitted[d, :]) / sum(m.applied[d, :]))
    m.parity = FractionalGoal(expr=(-0.02, m.rate["city"] - m.rate["coast"], 0.02))
    m.points = pyo.Objective(
        expr=sum(POINTS[grade] * m.admitted[d, grade] for d, grade in APPLICANTS), sense=pyo.maximize
    )
    return m


def main():
    m = build()
    results = pyo.SolverFactory("lfgp").solve(m)
    print(results.report, end="\n\n")
    for district, rate in m.rate.items():
        print(f"Admitted from the {district}: {pyo.value(sum(m.admitted[district, :])):.0f}, or {pyo.value(rate):.1%}")
    return m, results


if __name__ == "__main__":
    main()

"""Rank clinics by efficiency, with one set of weights for them all. The data are made up.

A score is weighted outputs over weighted inputs, and none may exceed 1. Data envelopment analysis lets each unit pick
its own weights; here every unit has the goal of scoring 1, and the common weights come as near to that as they can.
"""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel

INPUTS, OUTPUTS = ("doctors", "nurses"), ("visits", "operations")
CLINICS = {  # staff, then hundreds of cases a year
    "harbour": (12, 31, 148, 9.1),
    "hillside": (7, 22, 101, 3.4),
    "market": (19, 40, 176, 17.8),
    "meadow": (9, 35, 122, 5.0),
    "old town": (15, 28, 117, 12.3),
    "riverside": (22, 61, 243, 14.6),
    "station": (6, 14, 58, 4.4),
    "university": (27, 52, 185, 24.9),
}


def build(method="minimax"):
    data = {clinic: dict(zip(INPUTS + OUTPUTS, row, strict=True)) for clinic, row in CLINICS.items()}
    m = pyo.ConcreteModel()
    m.price = pyo.Var(INPUTS + OUTPUTS, bounds=(0.01, None))  # no factor may be ignored
    m.scale = pyo.Constraint(expr=sum(m.price[factor] for factor in INPUTS) == 1)

    @m.Expression(list(CLINICS))
    def score(m, clinic):
        made, used = (sum(data[clinic][f] * m.price[f] for f in factors) for factors in (OUTPUTS, INPUTS))
        return made / used

    m.at_most_one = pyo.Constraint(list(CLINICS), rule=lambda m, clinic: m.score[clinic] <= 1)
    m.fairness = PriorityLevel(priority=1, method=method)
    m.efficient = FractionalGoal(list(CLINICS), rule=lambda m, clinic: m.score[clinic] >= 1, level=m.fairness)
    return m


def main():
    """Minimax lifts the lowest score as far as it can go; the weighted method lifts the average."""
    models = {method: build(method) for method in ("minimax", "weighted")}
    for m in models.values():
        pyo.assert_optimal_termination(pyo.SolverFactory("lfgp").solve(m))
    print(f"{'score':12}", *(f"{method:>9}" for method in models))
    for clinic in CLINICS:
        print(f"{clinic:12}", *(f"{pyo.value(m.score[clinic]):9.3f}" for m in models.values()))
    print("\nweight")
    for factor in INPUTS + OUTPUTS:
        print(f"{factor:12}", *(f"{m.price[factor].value:9.3f}" for m in models.values()))
    return models


if __name__ == "__main__":
    main()

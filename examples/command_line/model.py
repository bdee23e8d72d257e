"""A product mix with ratio goals, as an abstract model. The data in data.dat are made up.

Run it with:  pyomo solve --solver=lfgp model.py data.dat
"""

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel

model = pyo.AbstractModel()
model.products = pyo.Set()
model.price = pyo.Param(model.products)
model.cost = pyo.Param(model.products)
model.hours = pyo.Param(model.products)
model.orders = pyo.Param(model.products)
model.demand = pyo.Param(model.products)
model.capacity = pyo.Param()
model.margin_target = pyo.Param()
model.share_limit = pyo.Param()

model.make = pyo.Var(model.products, bounds=lambda m, p: (m.orders[p], m.demand[p]))
model.sales = pyo.Expression(rule=lambda m: sum(m.price[p] * m.make[p] for p in m.products))
model.profit = pyo.Expression(rule=lambda m: sum((m.price[p] - m.cost[p]) * m.make[p] for p in m.products))
model.workshop = pyo.Constraint(rule=lambda m: sum(m.hours[p] * m.make[p] for p in m.products) <= m.capacity)

model.risk = PriorityLevel(priority=1, method="minimax")
model.share = FractionalGoal(
    model.products, rule=lambda m, p: m.price[p] * m.make[p] / m.sales <= m.share_limit, level=1
)
model.finance = PriorityLevel(priority=2)
model.margin = FractionalGoal(rule=lambda m: m.profit / m.sales >= m.margin_target, level=2)

model.earnings = pyo.Objective(rule=lambda m: m.profit, sense=pyo.maximize)

"""Named expressions and divisors that many terms share are read once, and give what Pyomo's own evaluation does."""

import pyomo.environ as pyo
from helpers import box, optimum
from pytest import approx

from pyomo_lfgp import FractionalGoal, evaluate
from pyomo_lfgp.compile import expressions


def counting(monkeypatch):
    """The list gets the length of each form that is added to another."""
    lengths, add = [], expressions.add
    monkeypatch.setattr(expressions, "add", lambda form, other, f: lengths.append(len(other)) or add(form, other, f))
    return lengths


def test_a_chain_of_expressions(monkeypatch):
    m, periods, lengths = pyo.ConcreteModel(), 2000, counting(monkeypatch)
    m.paid, m.balance = pyo.Var(range(periods), bounds=(0, 1)), pyo.Expression(range(periods))
    for t in range(periods):
        m.balance[t] = m.paid[t] + (m.balance[t - 1] + 0.001 * m.balance[t - 1] if t else 0)
    m.saved = FractionalGoal(expr=m.balance[periods - 1] >= 1e4)
    assert optimum(m).goals["saved"].value == approx((1.001**periods - 1) / 0.001)
    assert sum(lengths) < 10 * periods


def test_a_long_sum_over_one_divisor(monkeypatch):
    m, count = pyo.ConcreteModel(), 500
    m.x = pyo.Var(range(count), bounds=(1, 2), initialize=lambda m, i: 1 + i / count)
    total, calls, multiple = sum(m.x.values()), [], expressions.multiple
    monkeypatch.setattr(expressions, "multiple", lambda *forms: calls.append(1) or multiple(*forms))
    m.mean = FractionalGoal(expr=sum(i * x / total for i, x in m.x.items()) + 3 / (2 * total) >= 300)
    assert evaluate(m).goals["mean"].value == approx(pyo.value(m.mean.body)) and len(calls) == 1


def test_expressions_with_ratios_and_fixed_divisors():
    m = box(x=(1, 4), y=(1, 4), z=(0, 9))
    m.x.value, m.y.value = 2, 3
    m.z.fix(2)
    m.sum = pyo.Expression(expr=m.x + m.y)
    m.share = pyo.Expression(expr=m.x / m.sum + 2 * m.sum)
    m.nested = pyo.Expression(expr=3 * m.share - m.sum + m.sum / m.z)
    m.half = pyo.Expression(expr=m.sum / m.z)
    m.both = FractionalGoal(expr=m.nested - m.share + m.y / m.x + m.half >= 1)
    m.floored = FractionalGoal(expr=m.half >= 1, min_denominator=5)
    report = evaluate(m)
    assert report.goals["both"].value == approx(pyo.value(m.both.body))
    assert report.violations == {"floored.min_denominator": 3}

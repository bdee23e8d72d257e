"""Read a Pyomo expression as an affine form plus a sum of ratios of affine forms.

Pyomo's own visitors do not parse ratios. This walk pushes each multiplier down to the leaves, and keeps its own stack,
so that neither time nor the recursion limit depends on how deeply an expression is nested.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, Literal

import pyomo.core.expr as ex
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import Integers, Reals, Var
from pyomo.core.expr.numvalue import is_fixed, value

from .. import tolerances

Form = dict[int, float]
"""Coefficients by column. Column 0 is the constant."""

ONE: Form = {0: 1.0}


class Unreadable(Exception):
    """An expression cannot be used. The message continues a sentence that starts with the component's name."""


class Nonlinear(Unreadable):
    """An expression is not a sum of ratios of affine forms."""


class ZeroDivisor(Unreadable):
    """An expression divides by something that is always zero."""


def add(form: Form, other: Form, factor: float) -> None:
    for column, coefficient in other.items():
        form[column] = form.get(column, 0.0) + factor * coefficient


def scaled(form: Form, factor: float) -> Form:
    return {column: factor * coefficient for column, coefficient in form.items()}


def is_constant(form: Form) -> bool:
    return not any(column and coefficient for column, coefficient in form.items())


def multiple(form: Form, of: Form) -> float | None:
    """The number that turns `of` into `form`, if there is one."""
    column = next(column for column, coefficient in of.items() if coefficient)
    factor = form.get(column, 0.0) / of[column]
    same = all(
        math.isclose(form.get(column, 0.0), factor * of.get(column, 0.0), rel_tol=tolerances.CANCELLED)
        for first in (form, of)
        for column in first
    )
    return factor if same else None


@dataclass
class Sum:
    """affine + Σ num / den. No two dens are multiples of each other, and none is constant.

    While it is being read, `named` has the factors of some affine named expressions that it also adds up.
    """

    affine: Form = field(default_factory=dict)
    ratios: list[tuple[Form, Form]] = field(default_factory=list)
    named: dict[int, float] = field(default_factory=dict)
    _places: dict[Any, Any] = field(default_factory=dict)
    """The ratios by the columns of their dens. And by its id, each den that was added, with its num and its factor."""

    def add_ratio(self, num: Form, den: Form, factor: float) -> None:
        if is_constant(den):
            if not den.get(0):
                raise ZeroDivisor("divides by something that is always zero")
            add(self.affine, num, factor / den[0])
            return
        if id(den) not in self._places:
            alike = self._places.setdefault(frozenset(column for column in den if den[column]), [])
            top, times = next(((top, times) for top, bottom in alike if (times := multiple(den, bottom))), ({}, None))
            if times is None:
                alike.append((top, den))
                self.ratios.append((top, den))
            self._places[id(den)] = den, top, times or 1.0
        _, top, times = self._places[id(den)]
        add(top, num, factor / times)

    def add(self, other: Sum, factor: float) -> None:
        add(self.affine, other.affine, factor)
        add(self.named, other.named, factor)
        for num, den in other.ratios:
            self.add_ratio(num, den, factor)

    def constant(self) -> float | None:
        return None if self.ratios or not is_constant(self.affine) else self.affine.get(0, 0.0)

    def terms(self) -> list[tuple[Form, Form]]:
        """The fewest ratios that add up to this sum; an affine part has the denominator 1."""
        if not self.ratios or not is_constant(self.affine):
            return [*self.ratios, (self.affine, ONE)]
        num, den = dict(self.ratios[0][0]), self.ratios[0][1]
        if self.affine.get(0):
            add(num, den, self.affine[0])
        return [(num, den), *self.ratios[1:]]

    def ratio(self) -> tuple[Form, Form]:
        terms = self.terms()
        if len(terms) > 1:
            raise Nonlinear("divides by a sum of terms with different denominators")
        return terms[0]


Walk = Generator["Walk", Sum, Sum]
"""A walk yields another for each subexpression that it needs read on its own, and is sent the result."""


class Reader:
    """Reads the expressions of one solve, and numbers the variables that are not fixed from 1."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.fixed_divisor: float | None = None
        """The last divisor in the latest expression that is constant only because its variables are fixed."""
        self.helpers: list[int] = []
        """The columns whose variables were made here, and are not the model's."""
        self._columns: dict[int, int] = {}
        self._named: list[tuple[Sum, float | None]] = []
        """Each named expression with its last fixed divisor. It comes after those that it refers to."""
        self._numbers: dict[tuple[int, str], int] = {}
        self._divisors: dict[int, Sum] = {}
        self._zero_divisor, self._zero_column = "never", 0

    def helper(self, name: str, lower: float | None = None, upper: float | None = None, whole: bool = False) -> int:
        """A new column, with a variable that belongs to no model."""
        variable = Var(name=name, bounds=(lower, upper), within=Integers if whole else Reals)
        variable.construct()
        self.variables.append(variable)
        self.helpers.append(len(self.variables))
        return len(self.variables)

    def read(self, expr: Any, zero_divisor: Literal["never", "of variables", "any"] = "never") -> Sum:
        """`zero_divisor` says when a divisor that is always 0 is no fault. It then becomes a column fixed at 0."""
        self.fixed_divisor, self._zero_divisor, self._divisors = None, zero_divisor, {}
        if expr.__class__ is ex.LinearExpression:
            total = Sum()
            self._add_linear(total.affine, expr.args, 1.0)
            return total
        walks, result = [self._walk(expr)], None
        while True:
            try:
                walks.append(walks[-1].send(result))  # type: ignore[arg-type]
                result = None
            except StopIteration as finished:
                walks.pop()
                result = finished.value
                if not walks:
                    return result

    def _walk(self, expr: Any, expand: bool = True) -> Walk:
        total, pending = Sum(), [(expr, 1.0)]
        while pending:
            node, factor = pending.pop()
            if node is None:
                raise Unreadable("uses an Expression that has no value. Give it one")
            if node.__class__ is ex.LinearExpression:
                self._add_linear(total.affine, node.args, factor)
            elif self._zero_divisor == "any" and _is_divided_variable(node):
                (num, den), variable = node.args[0].args, node.args[1]
                self._add_quotient(total, (yield self._walk(num * variable)), (yield self._walk(den)), factor, den)
            elif _is_parameter(node) or node.is_variable_type() or node.__class__ is ex.MonomialTermExpression:
                self._add_linear(total.affine, (node,), factor)
            elif node.is_named_expression_type():
                if (key := (id(node), self._zero_divisor)) not in self._numbers:
                    outer, self.fixed_divisor = self.fixed_divisor, None
                    own = yield self._walk(node.expr, expand=False)
                    self._named.append((own, self.fixed_divisor))
                    self._numbers[key], self.fixed_divisor = len(self._named) - 1, outer
                own, divisor = self._named[self._numbers[key]]
                total.add(own if own.ratios else Sum(named={self._numbers[key]: 1.0}), factor)
                self.fixed_divisor = divisor or self.fixed_divisor
            elif isinstance(node, ex.SumExpression):
                pending.extend((arg, factor) for arg in reversed(node.args))
            elif isinstance(node, ex.NegationExpression):
                pending.append((node.args[0], -factor))
            elif isinstance(node, ex.ProductExpression) and any(map(_is_parameter, node.args)):
                constant, rest = node.args if _is_parameter(node.args[0]) else node.args[::-1]
                if factor := factor * number(constant):
                    pending.append((rest, factor))
                else:  # a term that a parameter switches off may be anything, but its variables still need values
                    self._add_linear(total.affine, list(ex.identify_variables(rest, include_fixed=False)), 0.0)
            elif isinstance(node, ex.Expr_ifExpression) and is_fixed(node.args[0]):
                pending.append((node.args[1 if number(node.args[0]) else 2], factor))
            elif isinstance(node, ex.ProductExpression):
                _add_product(total, (yield self._walk(node.args[0])), (yield self._walk(node.args[1])), factor)
            elif isinstance(node, ex.DivisionExpression):
                dividend, written = (yield self._walk(node.args[0])), node.args[1]
                if id(written) not in self._divisors:
                    self._divisors[id(written)] = yield self._walk(written)
                self._add_quotient(total, dividend, self._divisors[id(written)], factor, written)
            elif isinstance(node, ex.PowExpression) and is_fixed(node.args[1]) and abs(number(node.args[1])) == 1:
                if number(node.args[1]) == 1:
                    pending.append((node.args[0], factor))
                else:
                    self._add_quotient(total, Sum(ONE), (yield self._walk(node.args[0])), factor, node.args[0])
            elif is_fixed(node):
                add(total.affine, ONE, factor * number(node))
            elif hasattr(node, "pw_linear_function"):
                raise Unreadable(
                    f"uses the piecewise linear function '{node.pw_linear_function}'. Apply a transformation such as "
                    "contrib.piecewise.multiple_choice first, without descend_into_expressions"
                )
            else:
                raise Nonlinear(f"applies {node.getname()!r} to a variable")
        return self._expanded(total) if expand else total

    def _expanded(self, total: Sum) -> Sum:
        """Push the factors down through the named expressions, the latest first, so that each is added only once."""
        factors = total.named
        pending = sorted(-number for number in factors)
        while pending:
            number = -heapq.heappop(pending)
            (own, _), factor = self._named[number], factors.pop(number)
            add(total.affine, own.affine, factor)
            for inner in [inner for inner in own.named if inner not in factors]:
                heapq.heappush(pending, -inner)
            add(factors, own.named, factor)
        return total

    def _add_linear(self, form: Form, terms: Any, factor: float) -> None:
        """Add numbers, variables and their products. Nearly all of a large model's time is spent in this loop."""
        columns = self._columns
        for term in terms:
            if term.__class__ is ex.MonomialTermExpression:
                coefficient, variable = term.args
                if coefficient.__class__ is not float:
                    coefficient = number(coefficient)
            elif term.__class__ not in native_numeric_types and term.is_variable_type():
                coefficient, variable = 1.0, term
            else:
                form[0] = form.get(0, 0.0) + factor * number(term)
                continue
            column = columns.get(id(variable))
            if column is None:
                if variable.fixed:
                    column, coefficient = 0, coefficient * number(variable)
                else:
                    self.variables.append(variable)
                    column = columns[id(variable)] = len(self.variables)
            form[column] = form[column] + factor * coefficient if column in form else factor * coefficient

    def _add_quotient(self, total: Sum, dividend: Sum, divisor: Sum, factor: float, written: Any) -> None:
        allowed = self._zero_divisor == "any" or (self._zero_divisor == "of variables" and not _is_parameter(written))
        if allowed and divisor.constant() == 0:
            self._zero_column = self._zero_column or self.helper("the divisor", 0, 0)
            divisor = Sum({self._zero_column: 1.0})
        if (constant := divisor.constant()) is not None:
            if constant == 0:
                raise ZeroDivisor("divides by something that is always zero")
            if not _is_parameter(written):
                self.fixed_divisor = constant
            total.add(dividend, factor / constant)
        elif not divisor.ratios and not dividend.ratios:
            total.add_ratio(dividend.affine, divisor.affine, factor)
        else:
            num, den = divisor.ratio()
            _add_product(total, dividend, Sum({}, [(den, num)]), factor)


def _add_product(total: Sum, left: Sum, right: Sum, factor: float) -> None:
    for first, second in ((left, right), (right, left)):
        if (constant := first.constant()) is not None:
            total.add(second, factor * constant)
            return
    for left_top, left_bottom in left.terms():
        for right_top, right_bottom in right.terms():
            num, top_factor = _cancel([left_top, right_top], dens := [left_bottom, right_bottom])
            if not any(map(is_constant, dens)):
                raise Nonlinear("multiplies one denominator by another")
            constant_bottom, den = sorted(dens, key=is_constant, reverse=True)
            if not constant_bottom.get(0):
                raise ZeroDivisor("divides by something that is always zero")
            total.add_ratio(num, den, factor * top_factor / constant_bottom[0])


def _cancel(nums: list[Form], dens: list[Form]) -> tuple[Form, float]:
    """Reduce a product of two numerators to one and a number, cancelling one against a denominator if need be."""
    for i in (0, 1):
        if is_constant(nums[i]):
            return nums[1 - i], nums[i].get(0, 0.0)
    for i in (0, 1):
        if not is_constant(dens[1 - i]) and (times := multiple(nums[i], dens[1 - i])):
            dens[1 - i] = ONE
            return nums[1 - i], times
    raise Nonlinear("multiplies variables together")


def _is_divided_variable(node: Any) -> bool:
    """Pyomo stores a variable over a parameter as the variable times 1 over it."""
    return node.__class__ is ex.MonomialTermExpression and isinstance(node.args[0], ex.DivisionExpression)


def _is_parameter(node: Any) -> bool:
    return not hasattr(node, "is_potentially_variable") or not node.is_potentially_variable()


def number(item: Any) -> float:
    """The present value of a number, a parameter, or an expression in parameters and fixed variables."""
    if item.__class__ is int or item.__class__ is float:
        return float(item)
    try:
        result = value(item, exception=False) if hasattr(item, "is_potentially_variable") else item
        if result is None:
            raise Unreadable(f"uses {item!s:.80}, which has no value. Give it one")
        if isinstance(result, str):
            raise TypeError(f"{result!r} is text")
        return float(result)
    except ZeroDivisionError as error:
        raise ZeroDivisor(f"divides by zero in {item!s:.80}") from error
    except (TypeError, ValueError, ArithmeticError) as error:
        raise Unreadable(f"uses {item!s:.80}, which is not a number ({error}). Give it a numeric value") from error

"""Ratios that are one another's multiples, but for a constant."""

import numpy as np
from pytest import approx

from pyomo_lfgp.compile.forms import Bounded, to_ratios
from pyomo_lfgp.search.links import links


def test_only_true_relations_are_found():
    both, other = {1: 1.0, 2: 1.0}, {1: 1.0, 2: 2.0}
    forms = [
        ({1: 3.0, 2: 1.0}, both),
        ({1: -2.0, 2: 6.0}, {1: 2.0, 2: 2.0}),  # 5 − 2 times the first
        ({0: 1e-6, 1: 3.0, 2: 1.0}, both),
        ({1: 3.0, 2: 1.0}, other),
        ({1: 3.0, 2: 1.0}, both),
    ]
    ratios = to_ratios([Bounded(None, *pair) for pair in forms])
    assert list(links(ratios, np.arange(5) < 4)) == [(1, 0, approx(-2), approx(5))]

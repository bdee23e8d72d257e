"""The manual's oemof.solph model, through that framework's own solve and results. CI gives it an environment."""

import re
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_lfgp import study

pytest.importorskip("oemof.solph")


@pytest.fixture
def page():
    text, names = (Path(__file__).parents[1] / "docs" / "frameworks.md").read_text("utf-8"), {}
    exec(re.search(r"```py\n(.*?)```", text, re.DOTALL)[1], names)
    return names


def test_its_results_have_the_plan_and_the_duals(page):
    """24 units are needed, and 40 % of each must be wood."""
    assert page["results"]["flow"][page["wood"], page["heat"]].sum() == approx(9.6)
    assert page["model"].objective() == approx(24 * 58)
    assert page["prices"].dropna().tolist() == approx([58] * 3)


def test_a_sweep_logs_no_error(page, caplog):
    model = page["model"]
    model.target = pyo.Param(initialize=0.4, mutable=True)
    model.renewable.set_value(model.renewable.body >= model.target)
    table = study.sweep(model, [{"target": 0.5}, {"target": 0.9}], progress=False)
    assert table["renewable.value"].tolist() == approx([0.5, 15 / 24])
    assert not [record for record in caplog.records if record.levelname == "ERROR"]

"""Redraw the manual's pictures, all of Example 3.1: python docs/images/make.py"""

import runpy
from pathlib import Path

import pyomo.environ as pyo

from pyomo_lfgp import plots, study

HERE = Path(__file__).resolve().parent


def main():
    model = runpy.run_path(str(HERE.parents[1] / "examples" / "paper.py"))["build"]()
    results = pyo.SolverFactory("lfgp").solve(model, cells="all")
    pictures = {
        "attainment": plots.attainment(results),
        "partition": plots.partition(model, results),
        "cells": plots.cells(results),
        "tradeoff": plots.tradeoff(study.tradeoff(model, model.phi2, model.phi4)),
    }
    for name, ax in pictures.items():
        ax.figure.savefig(HERE / f"{name}.png", dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()

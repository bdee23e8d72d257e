"""The ``SolverFactory("lfgp")`` plugin: options in, results out."""

from __future__ import annotations

from functools import partial
from typing import Any

from pyomo.opt import OptSolver, SolverFactory, SolverResults

from . import __version__
from .clock import Clock
from .options import Options


@SolverFactory.register("lfgp", doc="Goal programming with ratio goals, to proven optimality")
class LFGPSolver(OptSolver):
    """Solves a model's `FractionalGoal`s level by level, and then its own objective."""

    announce = False
    """Whether to print each report. Pyomo's command sets this, since it has no other way to show one."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "lfgp", **keywords})
        framework = ("type", "name", "doc", "options", "solver_io")
        self.options.update({key: value for key, value in keywords.items() if key not in framework})
        self._capabilities.linear = self._capabilities.integer = True

    def _get_version(self) -> tuple[int, ...]:
        return (*map(int, __version__.split(".")), 0)

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        """Solve a model. Keywords are options for this call only; see `Options`. The results have a `report`."""
        given = dict(self.options) | dict(keywords.pop("options", None) or {})
        given |= self._options_string_to_dict(keywords.pop("options_string", ""))
        options = Options.of(
            given | {key: value for key, value in keywords.items() if value is not None or key not in given}
        )
        clock = Clock(options.timelimit)

        # Pyomo's command imports this module at start-up, so the rest of the package loads only now.
        from .compile import compile_model
        from .lp import backend_factory
        from .methods.session import Session
        from .methods.stages import Stages
        from .methods.summary import summarise
        from .results import deliver

        backends = backend_factory(options.subsolver, options.subsolver_options, clock)
        compiled = compile_model(model)
        session = Session(
            compiled.problem, backends, clock, options.gap, partial(print, flush=True) if options.tee else None
        )
        with clock.catching_interrupts():
            outcome = Stages(session, options.cells == "all", options.refine, options.restore).run()
        report = summarise(session, outcome, compiled.notes)
        if options.tee or self.announce:
            print(f"\n{report}\n", flush=True)
        return deliver(compiled, outcome.point, report, options.load_solutions)

"""The one way from a Pyomo model to the algorithms."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..clock import Clock
from ..compile import Compiled, compile_model
from ..lp import backend_factory, own_threads
from ..region.session import Log, Session
from .console import transcript
from .options import Options


@contextmanager
def open_session(
    model: Any, options: Options | None = None, asked: Sequence[Any] = ()
) -> Iterator[tuple[Compiled, Session]]:
    """Start the clock, refuse a bad subsolver while that is still quick, and read the model, with `asked`."""
    options = options or Options()
    clock = Clock(options.timelimit)
    backends = backend_factory(options.subsolver, options.subsolver_options, clock)
    compiled = compile_model(model, asked)
    with own_threads(), transcript(options.tee, options.logfile) as say:
        yield compiled, Session(compiled.problem, backends, options.gap, Log(clock, say))

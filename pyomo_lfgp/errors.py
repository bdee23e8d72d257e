"""The package's errors. Each message names the component at fault and the remedy."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class LFGPError(Exception):
    """Base of every error that the package raises on purpose. The message names the fault and the remedy.

    Catch this for `ModelError`, `OptionError` and `MissingExtraError`, whose own names are not public. A solve reports
    an infeasible model or a time limit in its results, and raises nothing for them.
    """


class ModelError(LFGPError, ValueError):
    """The model holds something that is wrong or that the solver does not support."""


class OptionError(LFGPError, ValueError):
    """An option or an argument is unknown, or has a value that it cannot take."""


class DenominatorError(ModelError):
    """A denominator can be zero, or can take both signs, in plans that the solver may use.

    For a share that could be 0/0, give the goal `min_denominator` or ``if_zero="met"``. Otherwise add a bound or a
    constraint that keeps the denominator on one side of zero. This is an `LFGPError` and a `ValueError`.
    """


class MissingExtraError(LFGPError, ImportError):
    """An optional dependency is not installed."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that names the known word nearest to a mistaken one, or the nearest few if none is much like it."""
    known = list(known)
    if close := difflib.get_close_matches(str(word), known, n=1, cutoff=0.6):
        return f"Did you mean {close[0]!r}?"
    nearest = difflib.get_close_matches(str(word), known, n=10, cutoff=0)
    return f"The nearest known ones are {', '.join(map(repr, nearest))}." if nearest else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {module.partition('.')[0]}, which comes with pyomo-lfgp's {extra!r} extra. "
            f'Install it with: pip install ".[{extra}]" in the pyomo-lfgp folder, or install it by its own name.'
        ) from error

"""Turn a Pyomo model into a `Problem`. Everything that is wrong with the input is refused here, before any LP."""

from .model import Compiled, compile_model

__all__ = ["Compiled", "compile_model"]

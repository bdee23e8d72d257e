"""Goal programming with ratio goals for Pyomo.

Importing the package registers ``SolverFactory("lfgp")`` and ``TransformationFactory("lfgp.subproblem")``,
and teaches Pyomo's own transformations about goals.
The public names are those below and those of ``pyomo_lfgp.study`` and ``pyomo_lfgp.plots``.
"""

from . import wording as _wording  # noqa: F401
from .analysis.evaluate import evaluate
from .analysis.explain import explain
from .components import FractionalGoal, PriorityLevel
from .errors import DenominatorError, LFGPError
from .page import write_html
from .plugins import adapters as _adapters  # noqa: F401
from .plugins import solver as _solver  # noqa: F401
from .plugins import transformation as _transformation  # noqa: F401
from .soften import soften
from .version import __version__ as __version__

__all__ = [
    "DenominatorError",
    "FractionalGoal",
    "LFGPError",
    "PriorityLevel",
    "evaluate",
    "explain",
    "soften",
    "write_html",
]

"""The ``TransformationFactory("lfgp.subproblem")`` plugin."""

from typing import Any

from pyomo.core.base import Transformation, TransformationFactory

from ..errors import OptionError, suggestion
from .export import write_subproblem
from .options import check_own

KEYWORDS = ("level", "form", "at", "cell", "after")


@TransformationFactory.register("lfgp.subproblem", doc="One subproblem of a goal programme, as an ordinary model.")
class SubproblemTransformation(Transformation):
    """Replaces a model's goals and objectives by one of the paper's problems for one level of goals.

    Get it as ``TransformationFactory("lfgp.subproblem")``, and call ``apply_to(model, ...)`` to change the model or
    ``create_using(model, ...)`` to change a copy. The new block ``lfgp`` holds the added variables and rows, and the
    one active objective. An error leaves the model as it was.

    Args:
        level: A `PriorityLevel`, its name or its priority. By default the first level.
        form: ``"test"`` (the default), ``"parametric"``, ``"cell"`` or ``"exact"``.
        at: The achievement that a parametric step starts from.
        cell: A ``+`` or a ``-`` for each crossing goal, as in the report's graph.
        after: A report of this model. Earlier levels are then held as they were solved, not at their targets. It is
            needed if one of them optimises an objective.

    Returns:
        From ``create_using``, the transformed copy.

    Raises:
        OptionError: A keyword is unknown or not valid, or the level has no subproblem of this form.
        DenominatorError: A denominator can change sign, or can be 0 where that is not allowed.
        ModelError: The model is not supported, or is infeasible and the form needs a feasible point.
    """

    def _apply_to(self, model: Any, **keywords: Any) -> None:
        write_subproblem(model, **_checked(model, keywords))

    def _create_using(self, model: Any, **keywords: Any) -> Any:
        return write_subproblem(model, copy=True, **_checked(model, keywords))


def _checked(model: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords, if all are known and the level is one of this model's."""
    for key in keywords.keys() - set(KEYWORDS):
        raise OptionError(f"lfgp.subproblem has no option {key!r}. {suggestion(key, KEYWORDS)}")
    check_own(model, keywords.get("level"))
    return keywords

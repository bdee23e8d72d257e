"""Expand the constraints and objectives that Pyomo keeps as one template for all their indices."""

from typing import Any

from pyomo.core.expr.template_expr import resolve_template


def expanded(member: Any) -> Any:
    """The member, now with an expression of its own, as after any other reading of it.

    Pyomo would call the rule again for that, but a clone's rule may still refer to the original's variables.
    """
    if hasattr(member, "template_expr"):
        template, placeholders = member.template_expr()
        index = member.index()
        for placeholder, value in zip(placeholders, index if len(placeholders) > 1 else [index], strict=False):
            placeholder.set_value(value)
        try:
            member.set_value(resolve_template(template))
        finally:
            for placeholder in placeholders:
                placeholder.set_value()
    return member

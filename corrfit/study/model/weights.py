"""The weights of a fit, on the scale that is fitted."""

from __future__ import annotations

from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, apply
from corrfit.study.model.form import Form


def compile_weights(text: str, form: Form) -> tuple[Node, str]:
    """The formula of the weights, and a note if they had to be converted.

    A weight in 1/kPa² is that of a pressure. If its logarithm is fitted, the variance is smaller by
    the square of the pressure.
    """
    node, unit = form.space.compile(text)
    for name in _list_logged(form):
        dimension = form.space.variables[name].unit.dimension
        if not dimension.is_dimensionless and unit.dimension == dimension**-2:
            note = (
                f"The weights are in {unit}, so they are read as 1 / variance of {name}. Because "
                f"logarithms are fitted, they are multiplied by the square of {name}."
            )
            return apply("*", node, apply("^", Name(name), Number(2))), note
    return node, ""


def _list_logged(form: Form) -> list[str]:
    """The measured quantities whose relative errors are the errors on the fitted scale."""
    space, inner = form.space, form.space.variables[form.response].node
    if form.logarithmic:
        found = [form.response, form.target]
        inner = Name(form.response)
    elif isinstance(inner, Apply) and inner.op in ("ln", "log10"):
        found, inner = [], inner.args[0]
    else:
        return []
    predictors = {variable.name for variable in space.closure(*map(Name, form.predictors))}
    factors = space.monomial(inner) or {}
    return found + [
        name for name in factors if name not in predictors and space.variables[name].value is None
    ]

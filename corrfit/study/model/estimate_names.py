"""The names by which formulas refer to the estimates of a fit."""

from __future__ import annotations

from collections.abc import Collection

from corrfit.expressions.parsing.nodes import is_identifier, names
from corrfit.study.model.form import Form


def name_estimates(form: Form, taken: Collection[str]) -> list[str]:
    """A name for each coefficient that is none of those `taken`.

    A parameter keeps its name. Other coefficients are labelled by formulas, and need one.
    """
    found: list[str] = []
    for index, coefficient in enumerate(form.coefficients):
        label = coefficient.label
        stem = "exponent" if coefficient.role == "exponent" else "coefficient"
        if stem != "exponent" and is_identifier(label) and label not in form.space.variables:
            name = label
        elif coefficient.written is not None and not names(coefficient.written):
            name = "intercept"
        else:
            name = f"{stem}_{label if is_identifier(label) else index + 1}"
        while name in taken or name in found:
            name += "_"
        found.append(name)
    return found

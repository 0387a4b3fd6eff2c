"""Reduce each of the four ways to write a fit to a `Form`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from corrfit.errors import CorrfitError, Place, located
from corrfit.expressions.namespace import Namespace
from corrfit.study.model.form import Form, define_numeric_names
from corrfit.study.model.forms.free_model import build_model
from corrfit.study.model.forms.power_law import build_power_law
from corrfit.study.model.forms.sum_of_terms import build_sum_of_terms
from corrfit.study.spec.fit_keys import FitSpec

# The key of a fit that gives its form, and the function that builds that form.
_BUILDERS: dict[str, Callable[[FitSpec, Namespace, str, Place, Sequence[str]], Form]] = {
    "predictors": build_power_law,
    "depends_on": build_power_law,
    "terms": build_sum_of_terms,
    "model": build_model,
}


def build_form(spec: FitSpec, table: Namespace, place: Place, without: Sequence[str] = ()) -> Form:
    """`place` is that of the fit in the study. The terms in `without` are left out."""
    space = table.copy()
    with located(place.at_key("response")):
        (response,) = define_numeric_names(space, [spec.response])
    key = next(key for key in _BUILDERS if getattr(spec, key) is not None)
    with located(place.at_key(key)):
        form = _BUILDERS[key](spec, space, response, place, without)
        if form.response in form.predictors or response in form.predictors:
            raise CorrfitError(
                f"{response} is the response",
                remedy="Remove it from this side, or write the law as a `model`.",
            )
    with located(place.at_key("fixed")):
        fixed = {
            form.index(label): form.number(label, value) for label, value in spec.fixed.items()
        }
        if any(form.coefficients[i].role == "prefactor" for i in fixed):
            raise CorrfitError(
                "the prefactor cannot be fixed here",
                remedy="Divide the response by it, and set prefactor = false.",
            )
    return form.fix_coefficients(fixed)

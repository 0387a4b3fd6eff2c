"""Which coefficients of a fit are common to all its series."""

from __future__ import annotations

from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.study.model.error_plan import ErrorPlan
from corrfit.study.model.form import Form
from corrfit.study.spec.fit_keys import FitSpec


def find_shared(spec: FitSpec, form: Form, errors: ErrorPlan) -> tuple[int, ...]:
    """The positions of the coefficients that `shared` names."""
    shared = set()
    for label in spec.shared:
        try:
            index = form.index(label)
        except CorrfitError as error:
            labels = [form.coefficients[i].label for i in form.free]
            how = " An exponent has the name of its predictor." * form.kind.has_log_predictors
            raise CorrfitError(error.problem, remedy=did_you_mean(label, labels) + how) from None
        if form.coefficients[index].fixed is not None:
            raise CorrfitError(
                f"{label} is not fitted, so it is already the same in all series",
                remedy="Remove it from `shared`.",
            )
        shared.add(index)
    if shared and (own := [i for i in errors.slopes if i in form.free and i not in shared]):
        raise CorrfitError(
            f"{listing(form.coefficients[i].label for i in own)} cannot both differ from series to "
            "series and be random from rig to rig",
            remedy="Add it to `shared`, or remove it from the exponents of `random`.",
        )
    return tuple(sorted(shared))

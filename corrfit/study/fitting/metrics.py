"""How close a law comes to the measurements."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from corrfit.arrays import Floats
from corrfit.expressions.parsing.nodes import Apply, Name, Node
from corrfit.regression.factorisation import split_into_blocks
from corrfit.study.model.form import Form

_BLOCK_ROWS = 16_384
_ERRORS = ("mape", "max_error", "bias", "within_10", "within_20")


Metrics = Mapping[str, float | None]


def compute_metrics(
    form: Form,
    observed: Floats,
    fitted: Floats,
    residuals: Floats,
    weights: Floats | None,
    variance: float | None,
) -> Metrics:
    """`observed` and `fitted` are in SI. The `residuals`, and the `variance` of the response, are
    on the scale that was fitted.
    """
    scale = 1.0 if form.logarithmic else form.space.variables[form.response].unit.scale
    return {
        "r2": variance and 1 - _compute_mean_square(residuals, weights) / variance,
        **compute_response_errors(form, observed, fitted),
        "rmse": float(np.sqrt(residuals @ residuals / len(residuals))) / scale,
    }


def compute_response_errors(form: Form, observed: Floats, predicted: Floats) -> Metrics:
    """A summary of the relative errors of a response that is given in SI."""
    return compute_relative_errors(*_put_on_ratio_scale(form, observed, predicted))


def compute_row_errors(form: Form, observed: Floats, predicted: Floats) -> Floats:
    """The relative error of each row. It is NaN where the measured value is zero."""
    observed, predicted = _put_on_ratio_scale(form, observed, predicted)
    return (predicted - observed) / np.where(observed == 0, np.nan, np.abs(observed))


def find_logarithm(form: Form) -> tuple[Node, float] | None:
    """If the response is a logarithm of y, return y and the factor that makes ln(y) of it."""
    node: Node | None = Name(form.response)
    sign = 1.0
    while True:
        match node:
            case Name(name) if name in form.space.variables:
                node = form.space.variables[name].node
            case Apply("neg", (inner,)):
                node, sign = inner, -sign
            case Apply("ln" | "log10" as function, (argument,)):
                return argument, sign * (1.0 if function == "ln" else float(np.log(10)))
            case _:
                return None


def _put_on_ratio_scale(form: Form, observed: Floats, predicted: Floats) -> tuple[Floats, Floats]:
    """Return the values whose ratio gives the relative error.

    They are counted from the zero of the law's own scale. A percentage of ln(y) would depend on
    the unit of y, so for such a response they are proportional to y itself.
    """
    if logarithm := find_logarithm(form):
        ratios = np.exp(np.minimum(logarithm[1] * (predicted - observed), 300))
        return np.ones(len(observed)), ratios
    if zero := form.counted_in[form.response].offset:
        return observed - zero, predicted - zero
    return observed, predicted


def compute_relative_errors(observed: Floats, predicted: Floats) -> dict[str, float | None]:
    """Errors as fractions of the measured value, over the rows where that is not zero."""
    if not observed.all():
        observed, predicted = observed[observed != 0], predicted[observed != 0]
    if not len(observed):
        return dict.fromkeys(_ERRORS)
    # Summing block by block keeps a long table in the processor's cache.
    size = largest = bias = within_10 = within_20 = 0.0
    with np.errstate(all="ignore"):
        for block in split_into_blocks(len(observed), _BLOCK_ROWS):
            errors = (predicted[block] - observed[block]) / np.abs(observed[block])
            sizes = np.abs(errors)
            size, largest, bias = (
                size + sizes.sum(),
                sizes.max(initial=largest),
                bias + errors.sum(),
            )
            within_10 += np.count_nonzero(sizes <= 0.1)
            within_20 += np.count_nonzero(sizes <= 0.2)
    n = len(observed)
    values = (size / n, largest, bias / n, within_10 / n, within_20 / n)
    return dict(zip(_ERRORS, map(float, values), strict=True))


def compute_variance(y: Floats, weights: Floats | None) -> float | None:
    """The denominator of R²: about the mean, even with no intercept. None if y is constant."""
    mean = np.average(y, weights=weights)
    total = _compute_mean_square(y - mean, weights)
    return None if total <= (1e-14 * mean) ** 2 else total


def _compute_mean_square(values: Floats, weights: Floats | None) -> float:
    if weights is None:
        return float(values @ values / len(values))
    return float(np.average(values**2, weights=weights))

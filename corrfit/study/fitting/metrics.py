"""How close a law comes to the measurements."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.factorisation import split_into_blocks
from corrfit.study.data.rows import Rows
from corrfit.study.model.form import Form

_BLOCK_ROWS = 16_384
_ERRORS = ("mape", "max_error", "bias", "within_10", "within_20")


Metrics = Mapping[str, float | None]


def compute_metrics(
    form: Form,
    rows: Rows,
    observed: Floats,
    fitted: Floats,
    residuals: Floats,
    weights: Floats | None,
) -> Metrics:
    """`observed` and `fitted` are in SI, and the `residuals` on the scale that was fitted."""
    scale = 1.0 if form.logarithmic else form.space.variables[form.response].unit.scale
    return {
        "r2": compute_r_squared(rows.evaluate(form.observed), residuals, weights),
        **compute_response_errors(form, observed, fitted),
        "rmse": float(np.sqrt(residuals @ residuals / len(rows))) / scale,
    }


def compute_response_errors(form: Form, observed: Floats, predicted: Floats) -> Metrics:
    """Relative errors of a response in SI, counted from the zero of the law's own scale."""
    if zero := form.counted_in[form.response].offset:
        observed, predicted = observed - zero, predicted - zero
    return compute_relative_errors(observed, predicted)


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


def compute_r_squared(y: Floats, residuals: Floats, weights: Floats | None) -> float | None:
    """On the scale that was fitted, and always about the mean, even with no intercept."""
    mean = np.average(y, weights=weights)
    total = _compute_mean_square(y - mean, weights)
    if total <= (1e-14 * mean) ** 2:
        return None
    return 1 - _compute_mean_square(residuals, weights) / total


def _compute_mean_square(values: Floats, weights: Floats | None) -> float:
    if weights is None:
        return float(values @ values / len(values))
    return float(np.average(values**2, weights=weights))

"""How close a law comes to the measurements."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats

_ERRORS = ("mape", "max_error", "bias", "within_10", "within_20")


def relative_errors(observed: Floats, predicted: Floats) -> dict[str, float | None]:
    """Errors as fractions of the measured value, over the rows where that is not zero."""
    if not observed.all():
        observed, predicted = observed[observed != 0], predicted[observed != 0]
    if not len(observed):
        return dict.fromkeys(_ERRORS)
    with np.errstate(all="ignore"):
        errors = (predicted - observed) / np.abs(observed)
        sizes = np.abs(errors)
        values = (
            sizes.mean(),
            sizes.max(),
            errors.mean(),
            np.mean(sizes <= 0.1),
            np.mean(sizes <= 0.2),
        )
    return dict(zip(_ERRORS, map(float, values), strict=True))


def r_squared(y: Floats, residuals: Floats, weights: Floats | None) -> float | None:
    """On the scale that was fitted, and always about the mean, even with no intercept."""
    mean = np.average(y, weights=weights)
    total = float(np.average((y - mean) ** 2, weights=weights))
    if total <= (1e-14 * mean) ** 2:
        return None
    return 1 - float(np.average(residuals**2, weights=weights)) / total

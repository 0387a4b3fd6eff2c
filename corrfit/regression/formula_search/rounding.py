"""Hold the exponents of a formula at round values, where their intervals allow it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats
from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.fitting import fit_formula
from corrfit.regression.formula_search.parts import (
    FormulaPart,
    fix_value,
    list_free_constants,
    read_values,
    replace_part,
    set_values,
    tidy_formula,
)
from corrfit.regression.formula_search.screening import Assessment, Screen, count_independent_rows

_DENOMINATORS = ((1, 2), (3, 4, 5), (10,))  # the roundest first
_WIDEST = 0.3  # a half-width above this, or this fraction of a large exponent, allows too many
_LOSS = 3.0  # what rounding may cost in n ln(sum of squares), beyond 1 for each exponent


def round_exponents(found: Assessment, screen: Screen, level: float) -> Assessment:
    """Round one exponent at a time, the most precise first, and refit the others each time."""
    data = screen.data
    # Wide intervals would let the rounding spoil the fit, so all of it together has a budget too.
    rows = max(count_independent_rows(found.held_out, data.clusters), len(data) / 2)
    least = max(found.fit.sum_of_squares, len(data) * data.least_variance)
    worst = least * math.exp(_LOSS / rows)
    while True:
        worst *= math.exp(1 / rows)
        for root in _list_roundings(found, data, level):
            fit = fit_formula(tidy_formula(root), data)
            if fit and fit.sum_of_squares <= worst and (rounded := screen.assess(fit)).is_sound:
                found = rounded
                break
        else:
            return found


def _list_roundings(found: Assessment, data: Observations, level: float) -> Iterator[FormulaPart]:
    root, widths = found.fit.root, _compute_half_widths(found, data, level)
    constants = list_free_constants(root)
    for index in np.argsort(widths, kind="stable"):
        path, part, position = constants[index]
        value, is_product = part.values[position], part.kind == "product"
        if is_product and not _is_constant_exponent(part, position, data):
            continue
        if widths[index] > _WIDEST * max(1.0, abs(value)):
            continue
        nearest = _find_roundest(value, widths[index])
        if nearest:
            yield replace_part(root, path, fix_value(part, position, nearest))
        elif nearest == 0 and is_product:
            rest = {c: v for c, v in read_values(part).items() if c != part.columns[position]}
            yield replace_part(root, path, set_values(part, rest))


def _is_constant_exponent(product: FormulaPart, position: int, data: Observations) -> bool:
    """An exponent that a curvature changes holds at one point only, so it is not rounded."""
    features = [data.features.all[column] for column in product.columns]
    curved = {j for feature in features if feature.kind == "curvature" for j in feature.predictors}
    return features[position].kind == "power" and features[position].predictors[0] not in curved


def _compute_half_widths(found: Assessment, data: Observations, level: float) -> Floats:
    """Of the intervals of the constants: by Student's t, and by the sandwich for clusters."""
    fit, probability = found.fit, (1 + level) / 2
    if data.clusters is None or (count := int(data.clusters.max()) + 1) < 2:
        return np.asarray(found.errors * stdtrit(max(len(data) - fit.n_constants, 1), probability))
    influence = np.linalg.pinv(fit.jacobian.T) * fit.residuals
    sums = np.array([np.bincount(data.clusters, row) for row in influence])
    errors = np.sqrt((sums**2).sum(axis=1) * count / (count - 1))
    exact = found.errors * (fit.sum_of_squares < len(data) * data.least_variance)
    return np.asarray(np.maximum(errors, exact) * stdtrit(count - 1, probability))


def _find_roundest(value: float, half_width: float) -> float | None:
    for denominators in _DENOMINATORS if abs(value) < 4 else ((1,), (2,)):
        nearest = min((round(value * d) / d for d in denominators), key=lambda v: abs(v - value))
        if abs(nearest - value) <= half_width:
            return nearest
    return None

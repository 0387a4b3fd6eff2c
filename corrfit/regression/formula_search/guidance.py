"""Choose a formula by its agreement with the Gaussian process, where no compact law was found.

Among thousands of formulas, some predict a few clusters well by luck, and fail on the next one.
That does little harm once the search has found the law. But if no formula holds its own against
the Gaussian process, the steadier choice is the one that agrees best with the process at new
combinations of the settings. This is the idea of projection predictive selection (Piironen and
Vehtari). The process only chooses the form: the constants are always fitted to the data.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.formula_search.features import FeatureTable, Observations
from corrfit.regression.formula_search.fitting import CompiledFormula, fit_formula
from corrfit.regression.formula_search.parts import SCALE, is_monomial, make_product
from corrfit.regression.formula_search.reference import GaussianProcess
from corrfit.regression.formula_search.scoring import PENALTY
from corrfit.regression.formula_search.screening import Assessment, Screen, count_independent_rows

_POINTS = 400
_NEAR_THE_SCATTER = 2.0  # as a ratio of variances
_COMPACT = 4  # a compact formula has at most so many constants more than the power law
_CLEAR_GAIN = 3 * PENALTY  # in n ln(held-out variance)
# The terms of a curved power law come from a short list, so they need to gain less than others.
_PENALTY_OF_A_TERM = PENALTY / 2


def rank_by_reference(
    ranked: Sequence[Assessment], screen: Screen, reference: GaussianProcess, seed: int, most: int
) -> list[Assessment] | None:
    """Rank again, with curved power laws of up to `most` constants. None if that is not needed."""
    data, best = screen.data, ranked[0]
    if data.clusters is None or not data.relative or data.weights is not None:
        return None
    independent = count_independent_rows(best.held_out, data.clusters)
    if _has_found_law(best, data, reference, independent):
        return None
    # Each point is a measured row in which one predictor has the value of another row.
    random = np.random.default_rng(seed)
    rows, donors = random.integers(len(data), size=(2, _POINTS))
    points, columns = data.x[rows], random.integers(data.x.shape[1], size=_POINTS)
    points[np.arange(_POINTS), columns] = data.x[donors, columns]
    table, wanted = data.features.tabulate(points), np.log(reference.predict(points))

    def score(found: Assessment) -> float:
        formula = CompiledFormula(found.fit.root, table)
        distance = float(np.mean((np.log(formula.evaluate(formula.start)) - wanted) ** 2))
        penalty = PENALTY * found.complexity
        if is_monomial(found.fit.root):
            penalty = _PENALTY_OF_A_TERM * found.fit.n_constants
        return independent * math.log(distance + 1e-300) + penalty if distance < 1e9 else math.inf

    return sorted([*ranked, *_curve_power_law(screen, table, wanted, most)], key=score)


def _has_found_law(
    best: Assessment, data: Observations, reference: GaussianProcess, independent: float
) -> bool:
    """Whether the best formula leaves only scatter, or else holds its own against the process."""
    scatter, variance = reference.compute_held_out_variances()
    if best.variance < _NEAR_THE_SCATTER * max(scatter, data.least_variance):
        return True
    gain = independent * math.log(max(variance, data.least_variance) / best.variance)
    beyond_power_law = best.complexity - len(data.features.main) - 1
    if beyond_power_law <= _COMPACT:
        return gain > -_CLEAR_GAIN
    return gain > PENALTY * beyond_power_law  # a large formula must make up for its luck


def _curve_power_law(
    screen: Screen, table: FeatureTable, wanted: Floats, most: int
) -> Iterator[Assessment]:
    """Add curvatures in turn, each time the one that brings the fit nearest to `wanted`."""
    data, features = screen.data, screen.data.features
    chosen = [SCALE, *(c for c in features.main if features.signs[c - 1])]
    options = [
        column
        for column, feature in enumerate(features.all)
        if (
            feature.kind == "curvature"
            and all(feature.predictors.count(j) < 2 for j in data.two_level)
        )
        or (feature.kind == "exponential" and features.signs[feature.predictors[0]] == 0)
    ]

    def solve(columns: list[int]) -> Floats:
        return np.asarray(np.linalg.lstsq(data.table.logged[columns].T, data.target)[0], float)

    def measure_distance(column: int) -> float:
        columns = [*chosen, column]
        return float(np.sum((solve(columns) @ table.logged[columns] - wanted) ** 2))

    while options and len(chosen) < most:
        options.remove(column := min(options, key=measure_distance))
        columns = [*chosen, column]
        fit = fit_formula(make_product(dict(zip(columns, solve(columns), strict=True))), data)
        if fit and (found := screen.assess(fit)).is_sound:
            chosen = columns
            yield found

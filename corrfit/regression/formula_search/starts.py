"""The formulas that a search starts from."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.parts import SCALE, FormulaPart, make_product


def make_power_law(data: Observations) -> FormulaPart:
    """A prefactor and the main feature of each predictor, with values to start from."""
    features, size = data.features, math.log(float(np.abs(data.y).mean()) + 1e-300)
    powers = {c: float(features.signs[c - 1] == 0) for c in features.main}
    return make_product({SCALE: size, **powers}, sign=1 if data.y.mean() >= 0 else -1)


def list_starts(data: Observations) -> Iterator[FormulaPart]:
    """A constant, the power law, a sum of powers, and laws that suit zeros or negative values."""
    features, power_law = data.features, make_power_law(data)
    size, *exponents = power_law.values
    yield make_product({SCALE: size}, sign=power_law.sign)
    yield power_law
    exponentials = [i for i, f in enumerate(features.all) if f.kind == "exponential"]
    if not all(features.signs):  # a predictor that reaches zero may also act through exp(b x)
        columns = [c for c in exponentials if features.signs[features.all[c].predictors[0]] <= 0]
        columns += [c for c in features.main if features.signs[c - 1] > 0]
        yield make_product({SCALE: size, **dict.fromkeys(columns, 0.0)}, sign=power_law.sign)
    width = data.x.shape[1]
    design = np.vstack([np.ones(len(data)), data.table.plain[:width]]).T
    weights = 1 / data.y if data.relative else np.ones(len(data))
    level, *slopes = np.linalg.lstsq(design * weights[:, None], data.y * weights)[0]
    plain = [_make_term(b, {}, FormulaPart("plain", columns=(j,))) for j, b in enumerate(slopes)]
    if not data.relative or min(features.signs) < 0:
        yield FormulaPart("sum", (_make_term(level, {}), *plain))
    terms = (
        plain[j] if features.signs[j] < 0 else _make_term(b, {j + 1: 1.0})
        for j, b in enumerate(slopes)
    )
    yield FormulaPart("sum", (_make_term(level, {}), *terms))
    if (
        not data.relative
    ):  # an offset beyond the data, and a power law or an exponential for the rest
        powers = dict(zip(features.main, exponents, strict=True))
        for offset in (data.y.min() - 0.1 * np.ptp(data.y), data.y.max() + 0.1 * np.ptp(data.y)):
            rest = float(data.y.mean() - offset)
            for values in (powers, dict.fromkeys(exponentials, 0.1)):
                yield FormulaPart("sum", (_make_term(offset, {}), _make_term(rest, values)))


def _make_term(size: float, powers: dict[int, float], *factors: FormulaPart) -> FormulaPart:
    values = {SCALE: math.log(abs(size) + 1e-300), **powers}
    return make_product(values, *factors, sign=1 if size > 0 else -1)

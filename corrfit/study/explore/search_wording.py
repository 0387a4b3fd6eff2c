"""A formula that the search found, for reading: with its numbers, and its limits in words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from corrfit.arrays import Floats
from corrfit.expressions.parsing.nodes import Name, Node, is_identifier
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import significant
from corrfit.regression.formula_search.asymptotes import find_asymptote
from corrfit.regression.formula_search.fitting import predict_formula
from corrfit.regression.formula_search.parts import (
    FormulaPart,
    PartPath,
    identify_shape,
    walk_parts,
)
from corrfit.study.explore.formula_writing import FormulaWriter, WrittenPredictor
from corrfit.study.explore.search_setup import SearchSetup

_NEAR = 0.15  # a limit is stated only if the formula comes this near to it within the data
_LONGEST = 70  # characters; a longer limit says no more than the formula itself
_OUTER = 0.05  # this fraction of the rows is the end of a range


def show_formula(
    setup: SearchSetup,
    root: FormulaPart,
    errors: Mapping[tuple[PartPath, int], float] | None = None,
    digits: int = 4,
) -> Node:
    """The formula with numbers, and with the names that the fit gives its groups."""
    predictors = [
        WrittenPredictor(Name(name) if is_identifier(name) else node, unit)
        for name, (node, unit) in zip(setup.names, setup.predictors, strict=True)
    ]
    writer = FormulaWriter(setup.data.features, predictors, setup.plan.form.space.variables, errors)
    return writer.write(root).insert_numbers(digits)


def describe_limits(setup: SearchSetup, root: FormulaPart) -> Iterator[str]:
    """At each end of each predictor: the asymptote if the data come near it, or else the slope."""
    x = setup.data.sample(2000, 0).x
    for predictor, name in enumerate(setup.names):
        if not _bends_with(root, setup, predictor):
            continue
        slopes: list[str] = []
        for end, word in ((-1, "low"), (1, "high")):
            column = end * x[:, predictor]
            outer = x[column >= np.quantile(column, 1 - _OUTER)]
            if limit := _write_asymptote(setup, root, predictor, end, outer):
                yield f"tends to {limit} at {word} {name}"
            elif (slope := _measure_slope(setup, root, predictor, outer)) is not None:
                base = name if is_identifier(name) else f"({name})"
                where = f"{word}est" if slopes else f"{word}est {name} measured"
                slopes.append(f"as {base}^{significant(round(slope, 2), 2)} at the {where}")
        if slopes:
            yield f"varies about {', and '.join(slopes)}"


def _write_asymptote(
    setup: SearchSetup, root: FormulaPart, predictor: int, end: int, outer: Floats
) -> str | None:
    data = setup.data
    limit = find_asymptote(root, data.features, predictor, end)
    if limit is None or identify_shape(limit) == identify_shape(root):
        return None
    values = predict_formula(root, data.features, outer)
    missed = np.abs(predict_formula(limit, data.features, outer) - values)
    if not np.median(missed / (values if data.relative else np.ptp(data.y))) < _NEAR:
        return None
    text = to_text(show_formula(setup, limit, digits=3))
    return text if len(text) <= _LONGEST else None


def _measure_slope(
    setup: SearchSetup, root: FormulaPart, predictor: int, outer: Floats
) -> float | None:
    """The local exponent, where both the response and the predictor have a logarithm."""
    features, moved = setup.data.features, outer.copy()
    if not setup.data.relative or not outer[:, predictor].min() > 0:
        return None
    moved[:, predictor] *= 1.001
    ratios = predict_formula(root, features, moved) / predict_formula(root, features, outer)
    slope = float(np.median(np.log(ratios))) / math.log(1.001)
    return slope if math.isfinite(slope) else None


def _bends_with(root: FormulaPart, setup: SearchSetup, predictor: int) -> bool:
    """Whether the formula depends on a predictor in any way but through a power in front."""
    features = setup.data.features
    for path, part in walk_parts(root):
        if part.kind == "plain" and part.columns[0] % len(setup.names) == predictor:
            return True
        if part.kind == "product":
            own = [features.all[c] for c in part.columns if predictor in features.all[c].predictors]
            if any(path or feature.kind != "power" for feature in own):
                return True
    return False

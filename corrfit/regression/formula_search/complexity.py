"""How complex a formula looks to a reader, counted in constants."""

from __future__ import annotations

import math

from corrfit.regression.formula_search.features import Features
from corrfit.regression.formula_search.parts import FormulaPart, is_monomial, walk_parts

_PART = 0.6  # a sum or a blend counts as this many constants, and a function as twice as many
_HELD = {1.0: 0.3, 2.0: 0.6, 0.5: 0.6}  # an exponent that is held at any other size counts as 1
_PLAIN = 0.5
_UNUSUAL = {"scale": 0.0, "power": 0.0, "exponential": 0.7, "curvature": 1.0}
_STEEP = 3.0  # each doubling of an exponent beyond this counts as one more constant


def is_power_law(root: FormulaPart, features: Features) -> bool:
    """Whether it is a prefactor times the main features of some predictors, and nothing else."""
    return is_monomial(root) and all(column <= len(features.main) for column in root.columns)


def measure_complexity(root: FormulaPart, features: Features) -> float:
    """The number of constants, and something for each part beyond a product of powers."""
    total = 0.0
    for path, part in walk_parts(root):
        for position, value in enumerate(part.values):
            total += _HELD.get(abs(value), 1.0) if position in part.fixed else 1.0
            if part.kind == "product":
                kind = features.all[part.columns[position]].kind
                total += _UNUSUAL[kind]
                if path and kind == "power" and abs(value) > _STEEP:
                    total += math.log2(abs(value) / _STEEP)
        if part.kind == "plain":
            total += _PLAIN
        elif part.kind not in ("product", "power"):
            total += _PART if part.kind in ("sum", "blend") else 2 * _PART
    return total

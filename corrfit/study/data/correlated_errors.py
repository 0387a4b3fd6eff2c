"""Columns whose errors go together within a row, as the estimates from one series do."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from corrfit.arrays import Floats

# For a pair of columns, the correlation of their errors in each row. A single NaN says that the
# errors are correlated, but that it is not known how closely.
Correlations = Mapping[tuple[str, str], Any]


def keep_pairs(correlations: Correlations, names: Collection[str]) -> Correlations:
    return {pair: r for pair, r in correlations.items() if all(name in names for name in pair)}


def forget_sizes(correlations: Correlations) -> Correlations:
    return dict.fromkeys(correlations, np.nan)


def repeat_column(correlations: Correlations, original: str, name: str) -> Correlations:
    """Add the pairs of a column that is a copy of another."""
    copies = {
        (a if b == original else b, name): r
        for (a, b), r in correlations.items()
        if original in (a, b)
    }
    return {**correlations, **copies, **({(original, name): 1.0} if copies else {})}


@np.errstate(all="ignore")
def split_into_independent(
    correlations: Correlations, sizes: Mapping[str, Floats]
) -> dict[str, dict[str, Floats]]:
    """Write each correlated error of these `sizes` as a sum of independent errors.

    This is the Cholesky factor of each row's covariance matrix. Each independent error takes the
    name of the first column that it moves.
    """
    known = {p: r for p, r in keep_pairs(correlations, sizes).items() if np.isfinite(r).all()}
    factor: dict[str, dict[str, Any]] = {}
    for name in (name for name in sizes if any(name in pair for pair in known)):
        own: dict[str, Any] = {}
        for other, theirs in factor.items():
            rest = known.get((other, name), known.get((name, other), 0.0))
            rest = rest - sum(own[source] * theirs[source] for source in own)
            own[other] = np.where(theirs[other] > 1e-7, rest / theirs[other], 0.0)
        own[name] = np.sqrt(np.maximum(1 - sum(share**2 for share in own.values()), 0.0))
        factor[name] = own
    return {
        name: {source: share * sizes[name] for source, share in shares.items()}
        for name, shares in factor.items()
    }

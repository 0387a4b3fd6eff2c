"""The published values that belong beside a fit's coefficients."""

from __future__ import annotations

from collections.abc import Iterable

from corrfit.study.results.check import Check
from corrfit.study.results.fit import Fit

# The key is a position in `Fit.laws` and a position in `Form.coefficients`.
PublishedValues = dict[tuple[int, int], list[Check]]


def find_published_values(fit: Fit, checks: Iterable[Check]) -> PublishedValues:
    """Pick the checks that concern a coefficient of this fit."""
    found: PublishedValues = {}
    for check in checks:
        index = check.coefficient
        if index is not None and index.fit == fit.name:
            found.setdefault((index.law, index.coefficient), []).append(check)
    return found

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


def list_published(fit: Fit, published: PublishedValues, law: int, coefficient: int) -> list[Check]:
    """List the checks of one coefficient. If the series share it, those of all series count."""
    laws = range(len(fit.laws)) if coefficient in fit.plan.shared else [law]
    return [check for index in laws for check in published.get((index, coefficient), ())]

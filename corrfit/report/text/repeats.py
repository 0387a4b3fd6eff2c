"""Find the laws that a study gives twice, so that each is printed once."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from corrfit.report.text.phrases import tabulate_coefficients
from corrfit.study.results.fit import Fit, LawFit


def find_repeated_laws(fits: Mapping[str, Fit]) -> dict[str, dict[int, str]]:
    """For each fit, name the earlier fit that each of its series or regimes repeats, if any does.

    The inner keys are positions in `Fit.laws`.
    """
    earlier: dict[str, LawFit] = {}
    repeats: dict[str, dict[int, str]] = {name: {} for name in fits}
    for name, fit in fits.items():
        if isinstance(fit, LawFit):
            earlier[name] = fit
            continue
        for index, law in enumerate(fit.laws):
            if same := next((key for key, other in earlier.items() if _is_same(law, other)), None):
                repeats[name][index] = same
    return repeats


def _is_same(one: LawFit, other: LawFit) -> bool:
    return (
        one.plan.spec.table == other.plan.spec.table
        and np.array_equal(one.rows.ids, other.rows.ids)
        and one.equation == other.equation
        and tabulate_coefficients(one) == tabulate_coefficients(other)
    )

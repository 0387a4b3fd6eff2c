"""Findings on whether a fit is a result at all, and on how a model's optimum was found."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from corrfit.formatting import significant
from corrfit.regression.factorisation import apply_weights
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.solving import SolvedLaw

_WORSE_THAN_CONSTANT = -0.01  # of R²
_MODEL_ADVICE = "Check the formula, its units, the bounds and the fixed values, or try another."


def find_poor_fit(solved: SolvedLaw) -> Finding | None:
    """A law that fits worse than a constant, or a minimum that is known not to be the lowest."""
    plan = solved.plan
    if solved.solution.search.has_lower_values:
        return Finding(
            "poor-fit",
            "These estimates are only a local optimum, so do not rely on them or their intervals. "
            "Other values fit clearly better, but the fit does not converge there. Set `bounds` "
            "that keep the parameters meaningful, or try another model.",
        )
    # A regime that must meet its neighbours may well fit its own rows worse than their mean.
    is_tied = plan.spec.regimes is not None and plan.spec.regimes.continuous
    r2 = _compute_r_squared(solved)
    if r2 is None or r2 >= _WORSE_THAN_CONSTANT or is_tied or _fits_most_rows(solved):
        return None
    advice = (
        "Check the fixed values and the units, and whether the law needs a "
        f"{plan.form.kind.intercept_noun}."
        if plan.form.kind.is_linear
        else f"Other starting values did no better. {_MODEL_ADVICE}"
    )
    return Finding(
        "poor-fit",
        f"The law fits worse than a constant would (R² {significant(r2, 3)}), so do not rely on "
        f"its estimates or their intervals. {advice}",
    )


def find_useless_model(solved: SolvedLaw) -> Finding | None:
    """A model that explains no more of the response than chance would."""
    form, rank = solved.plan.form, solved.solution.rank
    spare, r2 = len(solved.rows) - rank, _compute_r_squared(solved)
    if form.kind.is_linear or not form.predictors or spare < 3 or r2 is None or r2 >= 0.5:
        return None
    used = max(rank - 1, 1)
    if _fits_most_rows(solved) or fdtrc(used, spare, max(r2, 0) / used * spare / (1 - r2)) < 0.01:
        return None
    return Finding(
        "poor-fit",
        f"The model fits no better than a constant, apart from chance (R² {r2:.2f}), so do not "
        f"rely on its estimates. Other starting values did no better. {_MODEL_ADVICE}",
    )


def check_search(solved: SolvedLaw) -> Iterator[Finding]:
    """Say if the study's starting values were left, or if a parameter rests on a domain's edge."""
    form, record = solved.plan.form, solved.solution.search
    if record.left_given_start:
        outcome = "do not lead to an optimum"
        if (ratio := record.cost_ratio) is not None:
            times = "over a million" if ratio > 1e6 else significant(ratio, 3)
            outcome = f"lead to a local optimum whose sum of squares is {times} times as large"
        yield Finding(
            "other-start",
            f"These estimates come from other starting values, because the given ones {outcome}. "
            "Check that the estimates make physical sense. If they do not, set `bounds`.",
        )
    for label in (form.coefficients[form.free[j]].label for j in record.at_edge):
        yield Finding(
            "at-bound",
            f"{label} rests on the last value at which the model is defined in every row, so it "
            "has no interval and the others' are too narrow. Check the rows at that end of the "
            "range, or fix it and say so.",
            (label,),
        )


def _compute_r_squared(solved: SolvedLaw) -> float | None:
    """Without the correction for uncertain predictors, which raises the residuals on purpose."""
    if solved.variance is None:
        return None
    weights = solved.problem.weights
    residuals = apply_weights((solved.uncorrected or solved.solution).residuals, weights)
    total = len(residuals) if weights is None else weights.sum()
    return float(1 - residuals @ residuals / total / solved.variance)


def _fits_most_rows(solved: SolvedLaw) -> bool:
    """Whether a robust fit beats a constant in its own terms, though outliers spoil its R²."""
    if not solved.plan.options.robust:
        return False
    y = solved.rows.evaluate(solved.plan.form.observed)
    own, constant = np.abs(solved.solution.residuals), np.abs(y - np.median(y))
    return bool(np.median(own) <= 1.2 * np.median(constant))

"""Findings that set the declared uncertainties against the scatter that the data show."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from corrfit.errors import listing
from corrfit.formatting import p_text, significant
from corrfit.regression.diagnostics.symptoms import SIGNIFICANCE_LEVEL
from corrfit.regression.error_model.assumptions import ChiSquare
from corrfit.study.findings.finding import Finding, Remedy
from corrfit.study.fitting.error_sources import compute_random_shifts, list_uncertain_inputs
from corrfit.study.fitting.solving import SolvedLaw

_SAMPLE = 2000
_NOTABLE_RATIO = 1.2  # an uncertainty is seldom known better than this


def find_uncertainty_mismatch(
    solved: SolvedLaw, test: ChiSquare | None, n_laws: int
) -> Iterator[Finding]:
    """`n_laws` is how many laws the fit has, for the Bonferroni correction."""
    if test is None or test.p_value * n_laws >= 2 * SIGNIFICANCE_LEVEL:
        return
    if 1 / _NOTABLE_RATIO < test.ratio < _NOTABLE_RATIO:
        return
    plan, rows = solved.plan, solved.rows.sample(_SAMPLE)
    declared = tuple(compute_random_shifts(plan.form, rows, solved.coefficients))
    inputs = list_uncertain_inputs(plan.form, rows)
    if test.ratio < 1:
        remedy = _advise_on_too_little_scatter(solved, declared, inputs)
        size = f"only {significant(test.ratio, 2)} times"
    else:
        if set(declared) <= set(inputs) and not _could_bias_the_fit(solved, test):
            return  # the response has no declared uncertainty, so more scatter is to be expected
        remedy = _advise_on_too_much_scatter(solved, declared, inputs)
        size = f"{significant(test.ratio, 2)} times"
    yield Finding(
        "uncertainty-mismatch",
        f"The scatter about the law is {size} as large as the declared uncertainty of "
        f"{listing(declared)} would give (χ² = {significant(test.value, 3)} for {test.dof:,} "
        f"degrees of freedom, {p_text(test.p_value)}). {remedy}",
        declared,
        remedies=(Remedy(("weights",), "uncertainty", replaces=("scatter",)),)
        * (test.ratio > 1 and plan.errors.scatter == "declared"),
    )


def _could_bias_the_fit(solved: SolvedLaw, test: ChiSquare) -> bool:
    """Whether most of the scatter is undeclared, and would matter if it were in the predictors."""
    if solved.plan.errors.scatter == "declared":
        return True
    if solved.uncorrected is None or test.ratio**2 < 3:
        return False
    correction = np.abs(solved.solution.coefficients - solved.uncorrected.coefficients)
    stderr = np.sqrt(np.diag(solved.solution.covariance))
    return bool(np.any((test.ratio**2 - 1) * correction > stderr))


def _advise_on_too_little_scatter(
    solved: SolvedLaw, declared: tuple[str, ...], inputs: list[str]
) -> str:
    effects = ["The intervals may be too wide."] if solved.plan.errors.uses_declared else []
    if solved.uncorrected:
        effects.append(f"The correction for the uncertainty of {listing(inputs)} may be too large.")
    return " ".join(
        [
            *effects,
            "`uncertainty` is the standard deviation of repeated readings. An error that is the "
            "same in all runs, such as a meter's calibration, causes no scatter: declare it under "
            f"{listing(declared, 'or')} with `systematic`, in place of `uncertainty`.",
        ]
    )


def _advise_on_too_much_scatter(
    solved: SolvedLaw, declared: tuple[str, ...], inputs: list[str]
) -> str:
    if solved.plan.errors.scatter == "declared":
        return (
            'The intervals are therefore too narrow. Replace scatter = "declared" by '
            'weights = "uncertainty", which adds the extra scatter.'
        )
    text = "The intervals allow for the extra scatter, but the declared uncertainties do not."
    if solved.uncorrected:
        text += f" If it comes from {listing(inputs, 'or')}, the fit is biased."
    if set(declared) <= set(inputs):
        return f"{text} Check that `uncertainty`, and declare one for the response too."
    return f"{text} Check each `uncertainty`, and look for a quantity that was not held constant."


def find_uneven_uncertainties(solved: SolvedLaw) -> Iterator[Finding]:
    """Declared uncertainties can show uneven scatter where there are too few residuals to test."""
    plan, rows = solved.plan, solved.rows.sample(_SAMPLE)
    is_weighted = plan.weights is not None or plan.errors.uses_declared or plan.errors.scatter
    if is_weighted or not plan.options.assumes_even_scatter:
        return
    shifts = compute_random_shifts(plan.form, rows, solved.coefficients)
    if not plan.form.kind.is_linear and solved.uncorrected:  # its predictors give weights already
        inputs = list_uncertain_inputs(plan.form, rows)
        shifts = {name: shift for name, shift in shifts.items() if name not in inputs}
    if not shifts:
        return
    spreads = np.sqrt(np.nan_to_num(np.sum(np.square([*shifts.values()]), axis=0), posinf=0))
    low, high = np.quantile(spreads, [0.1, 0.9])
    scatter = np.sqrt(np.mean(solved.solution.residuals**2))
    if high > 4 * low and high > 0.5 * scatter:
        yield Finding(
            "uneven-scatter",
            "By the declared uncertainties, some rows are far more precise than others, yet all "
            'count alike, so the intervals may mislead. Set weights = "uncertainty".',
            remedies=(Remedy(("weights",), "uncertainty"),),
        )

"""Warn where selection left out terms that the data seem to need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from corrfit.errors import CorrfitError, listing
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding, Remedy
from corrfit.study.fitting.regimes import SolvedRegimes
from corrfit.study.fitting.solving import solve_law
from corrfit.study.model.plan import FitPlan

_SIGNIFICANCE = 0.01


def check_selection(whole: FitPlan, solved: SolvedRegimes) -> tuple[Finding, ...]:
    """`whole` is the plan with all its terms.

    Every fit with `select` says that its intervals do not allow for the selection. It becomes a
    finding only if the terms that were left out are significant together.
    """
    if not (rejected := solved.rejected):
        return ()
    p_values = [_test_terms(whole, law.rows, rejected) for law in solved.laws]
    if min(p_values) * len(p_values) >= _SIGNIFICANCE:
        return ()
    message = (
        f"Selection left out {listing(rejected)}, but the data show that a small effect remains. "
        "The intervals and bands are then too narrow, above all near the ends of the range. For "
        "intervals that hold, remove `select` and keep all terms."
    )
    return (Finding("selected", message, rejected, remedies=(Remedy(("select",), False),)),)


def _test_terms(whole: FitPlan, rows: Rows, labels: Sequence[str]) -> float:
    """The p-value of Wald's test that these terms are all zero, or 1 if there is no test."""
    try:
        solution = solve_law(whole, replace(rows, space=whole.form.space)).solution
    except CorrfitError:  # the rows may be too few for all the terms
        return 1.0
    free = [whole.form.coefficients[i].label for i in whole.form.free]
    tested = [j for j, label in enumerate(free) if label in labels and solution.estimates[j].stderr]
    if not tested or not solution.dof > 0:
        return 1.0
    covariance = solution.covariance[np.ix_(tested, tested)]
    if not np.isfinite(covariance).all():
        return 1.0
    stderr = np.sqrt(np.diag(covariance))
    sizes, axes = np.linalg.eigh(covariance / np.outer(stderr, stderr))
    is_known = sizes > 1e-12 * sizes.max()  # few clusters give a singular covariance
    scores = (solution.coefficients[tested] / stderr) @ axes[:, is_known]
    statistic = float(np.mean(scores**2 / sizes[is_known]))
    return float(fdtrc(len(scores), min(solution.dof, 1e6), statistic))

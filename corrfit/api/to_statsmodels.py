"""Hand a regression over to statsmodels."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd
import statsmodels.api as sm

from corrfit.errors import CorrfitError
from corrfit.expressions.printing.text import to_text
from corrfit.study.fitting.solving import build_linear_problem, compute_weights
from corrfit.study.results.fit import Fit, LawFit


def fit_with_statsmodels(fit: Fit) -> Any:
    """Columns are named as the coefficients are; "const" is the logarithm of the prefactor."""
    form, options = fit.form, fit.plan.options
    if fit.plan.shared:
        raise CorrfitError(
            "a fit with `shared` is not handed over to statsmodels",
            remedy="Use to_frame() and points() instead.",
        )
    if not isinstance(fit, LawFit):
        raise CorrfitError(
            "this fit is several regressions", remedy="Take one from its `regimes` or its `by`."
        )
    if not form.kind.is_linear or not form.free:
        raise CorrfitError(
            "this fit is no linear regression", remedy="Use to_frame() and points() instead."
        )
    weights = compute_weights(fit.plan, fit.rows)
    problem = replace(build_linear_problem(fit.plan, fit.rows), weights=weights)
    free = [form.coefficients[i] for i in form.free]
    names = ["const" if c.role == "prefactor" else c.label for c in free]
    x = pd.DataFrame(problem.x, index=fit.rows.lines, columns=names)
    y = pd.Series(problem.y, index=fit.rows.lines, name=to_text(form.observed))
    left_behind = {
        "the correction for uncertain predictors": bool(fit.uncorrected),
        "the robust weighting": options.robust,
        "the error model, apart from its weights": fit.errors.is_generalised,
        "the bootstrap": options.intervals == "bootstrap",
        "the small-sample correction for clusters": options.intervals == "cluster",
        "what the data cannot determine": fit.rank < len(free),
    }
    for what in (what for what, applies in left_behind.items() if applies):
        warnings.warn(f"statsmodels' result does not allow for {what}", stacklevel=3)
    model = sm.OLS(y, x) if problem.weights is None else sm.WLS(y, x, problem.weights)
    if options.intervals == "cluster":
        return model.fit(cov_type="cluster", cov_kwds={"groups": problem.clusters}, use_t=True)
    return model.fit(cov_type="HC3" if options.intervals == "hc3" else "nonrobust", use_t=True)

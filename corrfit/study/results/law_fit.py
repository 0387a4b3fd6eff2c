"""From a solver's output to the reported numbers of one law."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import FittedLaw
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.expressions.printing.text import to_text
from corrfit.regression.types import Estimate
from corrfit.study.data.rows import Rows
from corrfit.study.findings import notices
from corrfit.study.findings.declared_uncertainty import find_uncertainty_mismatch
from corrfit.study.findings.determinacy import check_determinacy
from corrfit.study.findings.gaps import check_gaps
from corrfit.study.findings.optimum import check_search
from corrfit.study.findings.other_roots import check_other_roots
from corrfit.study.findings.residuals import check_residuals
from corrfit.study.fitting.error_summary import summarise_errors
from corrfit.study.fitting.estimates import exponentiate_estimate, widen_estimate
from corrfit.study.fitting.fitted_law import make_fitted_law
from corrfit.study.fitting.metrics import Metrics, compute_metrics
from corrfit.study.fitting.round_exponents import choose_round_exponents, format_exponent
from corrfit.study.fitting.solving import SolvedLaw, refit_with_fixed
from corrfit.study.fitting.uncertainty import measure_relative_uncertainties, propagate_uncertainty
from corrfit.study.model.plan import FitPlan
from corrfit.study.quantities.estimating import estimate_quantities
from corrfit.study.results.equation import UnitsNote, write_equation
from corrfit.study.results.fit import LawFit, RoundedLaw
from corrfit.study.results.scopes import Scope


def finish_law(solved: SolvedLaw, scopes: tuple[Scope, ...], n_laws: int) -> LawFit:
    """`n_laws` is how many laws the whole fit has, for the Bonferroni correction of findings."""
    plan, rows = solved.plan, solved.rows
    observed, fitted, metrics = score_law(solved)
    budget, moves = propagate_uncertainty(solved)
    estimates = report_estimates(plan, solved.solution.estimates, moves)
    right_side, units_note = _write_law(solved, estimates)
    law = make_fitted_law(solved, right_side, observed, fitted, metrics["mape"], moves)
    uncorrected, errors = solved.uncorrected, summarise_errors(solved, fitted)
    quantities = estimate_quantities(solved, moves)
    return LawFit(
        plan=plan,
        rows=rows,
        observed=observed,
        fitted=fitted,
        rank=solved.solution.rank,
        metrics=metrics,
        ranges=measure_ranges(plan, rows),
        scopes=scopes,
        own_findings=(
            *check_search(solved),
            *check_other_roots(solved),
            *check_determinacy(solved),
            *check_gaps(solved),
            *check_residuals(solved, fitted, n_laws),
            *find_uncertainty_mismatch(solved, errors.chi_square, n_laws),
            *notices.check_estimates(solved, estimates),
            *quantities.findings,
        ),
        law=law,
        errors=errors,
        estimates=estimates,
        quantities=quantities.estimates,
        units_note=units_note,
        uncorrected=report_estimates(plan, uncorrected.estimates, moves) if uncorrected else (),
        budget=budget,
        relative_uncertainties=measure_relative_uncertainties(plan.form, rows) if budget else {},
        rounded=_refit_with_round_exponents(solved, law, estimates),
    )


def measure_ranges(plan: FitPlan, rows: Rows) -> dict[str, tuple[float, float]]:
    """The extremes in SI of the response, the predictors and the numeric columns behind them."""
    space, values = plan.form.space, rows.values()
    main = [plan.form.response, *plan.drivers]
    ranges = {}
    for name in dict.fromkeys([*main, *space.inputs(*map(Name, main))]):
        if not space.variables[name].is_label:
            data = rows.evaluate(name, values)
            # A column may be empty in the rows where an `if` does not take it.
            if not np.isnan(lowest := float(np.fmin.reduce(data))):
                ranges[name] = lowest, float(np.fmax.reduce(data))
    return ranges


def score_law(solved: SolvedLaw) -> tuple[Floats, Floats, Metrics]:
    """The observed and the fitted response in SI, and how close they are."""
    form, rows, residuals = solved.plan.form, solved.rows, solved.solution.residuals
    observed = rows.evaluate(form.response)
    if form.logarithmic:  # in place, since a long table makes each new array costly
        fitted = np.negative(residuals)
        np.multiply(observed, np.exp(fitted, out=fitted), out=fitted)
    else:
        fitted = observed - residuals
    weights = solved.problem.weights
    return (
        observed,
        fitted,
        compute_metrics(form, observed, fitted, residuals, weights, solved.variance),
    )


def _write_law(solved: SolvedLaw, estimates: Sequence[Estimate]) -> tuple[Node, UnitsNote]:
    known = [estimate.value is not None for estimate in estimates]
    return write_equation(solved.plan.form, solved.rows, solved.coefficients, known)


def report_estimates(
    plan: FitPlan, free: Sequence[Estimate], moves: Mapping[str, Floats]
) -> tuple[Estimate, ...]:
    """An estimate for each coefficient, as the reader sees it. A fixed one is its own interval.

    `moves` says how far each shared source's standard uncertainty moves the `free` coefficients.
    """
    added = np.sqrt(sum((move**2 for move in moves.values()), np.zeros(len(free))))
    remaining = iter(zip(free, added, strict=True))
    estimates = []
    for coefficient in plan.form.coefficients:
        if (value := coefficient.fixed) is None:
            estimate = widen_estimate(*next(remaining), plan.options.level)
        else:
            estimate = Estimate(value, 0.0, value, value)
        is_logarithm = coefficient.role == "prefactor"
        estimates.append(exponentiate_estimate(estimate) if is_logarithm else estimate)
    return tuple(estimates)


def _refit_with_round_exponents(
    solved: SolvedLaw, law: FittedLaw, estimates: Sequence[Estimate]
) -> RoundedLaw | None:
    form = solved.plan.form
    if not (chosen := choose_round_exponents(form, law, estimates)):
        return None
    held = {i: float(exponent) for i, exponent in chosen.items()}
    try:
        refit = refit_with_fixed(solved, held)
    except CorrfitError:
        return None
    moves = propagate_uncertainty(refit)[1]
    estimates = report_estimates(refit.plan, refit.solution.estimates, moves)
    right_side = _write_law(refit, estimates)[0]
    return RoundedLaw(
        exponents={form.coefficients[i].label: format_exponent(x) for i, x in chosen.items()},
        right_side=right_side,
        equation=f"{form.response} = {to_text(right_side)}",
        estimates=estimates,
        metrics=score_law(refit)[2],
    )

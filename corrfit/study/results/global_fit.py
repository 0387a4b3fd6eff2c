"""From the one solution of a global fit to the reported law of each series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from corrfit.arrays import Ints
from corrfit.correlation.law import FittedLaw, compute_variances
from corrfit.expressions.parsing.nodes import Name, Number
from corrfit.study.data.rows import Rows
from corrfit.study.findings import notices
from corrfit.study.findings.declared_uncertainty import find_uncertainty_mismatch
from corrfit.study.findings.gaps import check_gaps
from corrfit.study.findings.optimum import check_search
from corrfit.study.fitting.error_summary import summarise_errors
from corrfit.study.fitting.fitted_law import make_fitted_law
from corrfit.study.fitting.metrics import compute_metrics, compute_variance
from corrfit.study.fitting.uncertainty import measure_relative_uncertainties, propagate_uncertainty
from corrfit.study.model.plan import FitPlan
from corrfit.study.quantities.estimating import estimate_quantities
from corrfit.study.quantities.quantity import QuantityEstimate
from corrfit.study.results.equation import write_equation
from corrfit.study.results.fit import LawFit, SeriesFit
from corrfit.study.results.law_fit import measure_ranges, report_estimates, score_law
from corrfit.study.results.scopes import SeriesScope
from corrfit.study.series import findings
from corrfit.study.series.common_errors import split_errors
from corrfit.study.series.joint_form import join_series
from corrfit.study.series.sharing import judge_sharing
from corrfit.study.series.solving import solve_joint


def fit_globally(plan: FitPlan, rows: Rows, members: Mapping[str, Ints]) -> SeriesFit:
    """`members` has the positions of each series' rows, in the order in which they first appear."""
    form, by = plan.form, str(plan.by)
    scopes = [SeriesScope(by, value, rows.space.variables[by].unit) for value in members]
    labels = [scope.label for scope in scopes]
    joint = join_series(plan, rows, labels)
    solved = solve_joint(joint)
    solution, weights = solved.solution, solved.problem.weights
    observed, fitted, metrics = score_law(solved)
    budget, moves = propagate_uncertainty(solved)
    estimates = report_estimates(solved.plan, solution.estimates, moves)
    plain = solved.uncorrected and report_estimates(
        solved.plan, solved.uncorrected.estimates, moves
    )
    whole = make_fitted_law(solved, Number(0), observed, fitted, metrics["mape"], moves)
    errors, y = summarise_errors(solved, fitted), rows.evaluate(form.observed)
    relative = measure_relative_uncertainties(form, rows) if budget else {}
    slopes = (
        solved.problem.merge_scopes(solved.problem.x) @ np.eye(len(form.coefficients))[form.free]
    )
    own_count = len(form.free) - len(plan.shared)

    def finish_series(code: int, scope: SeriesScope, own: Ints) -> LawFit:
        positions, own_rows = joint.positions[code], replace(rows.take(own), remarks=())
        own_estimates = tuple(estimates[k] for k in positions)
        law = _select_coefficients(whole, positions)
        known = [estimate.value is not None for estimate in own_estimates]
        equation, units_note = write_equation(form, own_rows, law.coefficients, known)
        own_weights = None if weights is None else weights[own]
        variance = compute_variance(y[own], own_weights)
        own_metrics = compute_metrics(
            form, observed[own], fitted[own], solution.residuals[own], own_weights, variance
        )
        largest = float(compute_variances(slopes[own], law.covariance).max())
        quantities = estimate_quantities(solved, moves, positions, own_rows)
        return LawFit(
            plan=plan,
            rows=own_rows,
            observed=observed[own],
            fitted=fitted[own],
            rank=min(own_count, len(own)),
            metrics=own_metrics,
            ranges=measure_ranges(plan, own_rows),
            scopes=(scope,),
            own_findings=(
                *findings.check_own_determinacy(joint, solved, code, own, own_rows),
                *quantities.findings,
            ),
            law=replace(
                law,
                equation=equation,
                n=len(own),
                mape=own_metrics["mape"],
                largest_variance=largest,
            ),
            errors=errors,
            estimates=own_estimates,
            units_note=units_note,
            uncorrected=tuple(plain[k] for k in positions) if plain else (),
            budget=budget,
            relative_uncertainties=relative,
            rounded=None,
            quantities=quantities.estimates,
            common_errors=split_errors(joint, solved, code, quantities.gradients),
        )

    series = {
        scope.value: finish_series(code, scope, members[scope.value])
        for code, scope in enumerate(scopes)
    }
    sharing = judge_sharing(joint, solved)
    is_rejected = sharing.supported is False  # the misfit would then pass for uneven scatter
    return SeriesFit(
        plan=plan,
        rows=rows,
        observed=observed,
        fitted=fitted,
        rank=solution.rank,
        metrics=metrics,
        ranges=measure_ranges(plan, rows),
        own_findings=(
            *findings.check_sharing(joint, sharing),
            *check_search(solved),
            *findings.check_shared_determinacy(joint, solved),
            *check_gaps(solved),
            *findings.check_joint_residuals(joint, solved, fitted),
            *(() if is_rejected else findings.check_series_scatter(joint, solved, labels)),
            *find_uncertainty_mismatch(solved, errors.chi_square, 1),
            *notices.check_estimates(solved, estimates),
        ),
        series=series,
        sharing=sharing,
        quantities=_select_common(next(iter(series.values()))),
    )


def _select_common(law: LawFit) -> dict[str, QuantityEstimate]:
    """The quantities that are the same in all series."""
    if (plan := law.plan.quantities) is None:
        return {}
    own = set(law.form.free) - set(law.plan.shared)
    common = {name for name, index in plan.positions.items() if index not in own}
    return {
        name: estimate
        for name, estimate in law.quantities.items()
        if set(plan.space.inputs(Name(name))) <= common
    }


def _select_coefficients(law: FittedLaw, positions: Ints) -> FittedLaw:
    """The law with only these coefficients, and with all that is known of their errors."""
    null_space, errors = law.null_space[:, positions], law.errors
    if errors:
        covariance = errors.changes.covariance[:, positions][:, :, positions]
        errors = replace(errors, changes=replace(errors.changes, covariance=covariance))
    if errors and (rigs := errors.rigs):
        effects = rigs.effects
        effects = replace(effects, with_coefficients=effects.with_coefficients[..., positions])
        errors = replace(errors, rigs=replace(rigs, effects=effects))
    return replace(
        law,
        coefficients=law.coefficients[positions],
        covariance=law.covariance[np.ix_(positions, positions)],
        null_space=null_space[null_space.any(axis=1)],
        moves={name: move[positions] for name, move in law.moves.items()},
        errors=errors,
    )

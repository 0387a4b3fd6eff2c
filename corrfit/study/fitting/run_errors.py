"""Describe the errors of a new run without the rows, so that they can be saved with the law."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import linearise
from corrfit.correlation.scatter import ErrorChanges, RigScatter, RunErrors, ScatterProfile
from corrfit.regression.error_model.fitted import MOST_DOF, FittedErrors, RigEffects
from corrfit.regression.error_model.gls import needs_gls
from corrfit.study.fitting.solving import SolvedLaw

_KNOTS = 20
_ROUGHEST = 0.3  # of the variances from row to row, as a share of what a random order gives


def describe_profile(solved: SolvedLaw, fitted: Floats, variances: Floats | None) -> ScatterProfile:
    """How the root of `variances` varies along the law, or the predictor that it follows best.

    Where it follows none of them, it is that of a typical row everywhere. None stands for ones.
    """
    if variances is None:
        return ScatterProfile(1.0)
    typical = float(np.minimum(variances, np.quantile(variances, 0.9)).mean())
    if not typical or not np.ptp(variances):
        return ScatterProfile(typical**0.5)
    rows, logs = solved.rows, np.log(np.maximum(variances, 1e-12 * typical))
    numeric = (n for n in solved.plan.form.predictors if not rows.space.variables[n].is_label)
    axes: dict[str | None, Floats] = {None: fitted}
    axes.update((name, rows.evaluate(name)) for name in numeric)
    orders = {name: np.argsort(axis) for name, axis in axes.items()}
    roughness = {name: np.sum(np.diff(logs[order], 2) ** 2) for name, order in orders.items()}
    over = min(roughness, key=roughness.__getitem__)
    if roughness[over] >= _ROUGHEST * 6 * logs.var() * len(logs):
        return ScatterProfile(typical**0.5)
    knots = tuple(
        (float(axes[over][near].mean()), float(np.sqrt(np.exp(logs[near].mean()) / typical)))
        for near in np.array_split(orders[over], min(_KNOTS, len(logs)))
    )
    return ScatterProfile(typical**0.5, knots, over)


def describe_run_errors(solved: SolvedLaw, fitted: Floats) -> RunErrors | None:
    """None if the fit has no error model. `fitted` is the law at each row, in SI."""
    errors, model, solution = solved.solution.errors, solved.problem.error_model, solved.solution
    if errors is None or model is None:
        return None
    sizes, changes, embedding = errors.covariance.components, errors.sensitivity, solved.embedding
    reference = smallest = 1.0
    if model.magnitude is not None:
        reference = float(np.abs(fitted).max() / model.magnitude.max())
        smallest = reference * float(model.magnitude.min())
    dof_limits = (solution.dof, solution.dof)
    if needs_gls(model, solved.plan.options):
        dof_limits = (errors.count_fewest_dof(solution.rank), MOST_DOF)
    return RunErrors(
        declared=describe_profile(
            solved, fitted, np.zeros(len(fitted)) if model.known is None else model.known
        ),
        shape=describe_profile(solved, fitted, model.shape),
        variance=sizes.scatter**2,
        power=sizes.power,
        reference=reference,
        smallest=smallest,
        rigs=_describe_rigs(solved, errors) if model.rigs else None,
        changes=ErrorChanges(
            embedding.T @ changes.covariance @ embedding,
            changes.variance,
            changes.power,
            changes.rig_covariance,
        ),
        dof_limits=dof_limits,
    )


def _describe_rigs(solved: SolvedLaw, errors: FittedErrors) -> RigScatter:
    plan, rows, rigs, effects = (
        solved.plan,
        solved.rows,
        errors.covariance.model.rigs,
        errors.rig_effects,
    )
    assert rigs
    assert effects
    form, columns = plan.form, plan.errors.slopes
    slopes = linearise(
        form.space, form.formula, rows.values(), solved.coefficients, form.logarithmic, len(rows)
    )[1]
    centres = np.mean(np.nan_to_num(slopes[:, list(columns)]) - rigs.design[:, 1:], axis=0)
    firsts = np.unique(rigs.codes, return_index=True)[1]
    if plan.rig_input is None:  # no prediction can name a rig, so none is kept
        firsts = firsts[:0]
    kept = slice(len(firsts))
    return RigScatter(
        columns,
        centres,
        errors.covariance.components.rig_covariance,
        tuple(rows.evaluate(plan.errors.rig[0])[firsts].tolist()),
        RigEffects(
            effects.values[kept],
            effects.covariance[kept],
            effects.with_coefficients[kept] @ solved.embedding,
        ),
    )

"""Turn a fit's keys and the declared uncertainties into the error model of its rows."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import linearise
from corrfit.errors import CorrfitError
from corrfit.regression.error_model.structure import ErrorModel, RandomEffects
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_sources import (
    compute_calibration_shifts,
    compute_random_shifts,
    has_calibration_errors,
)
from corrfit.study.model.plan import FitPlan


def compute_given_weights(plan: FitPlan, rows: Rows) -> Floats | None:
    """The weights that the study gives as a column or a formula, scaled to a mean of 1."""
    if plan.weights is None:
        return None
    weights = rows.evaluate(plan.weights)
    return np.asarray(weights / np.mean(weights))


def needs_error_model(plan: FitPlan, rows: Rows) -> bool:
    """Whether the errors are more than independent ones with given weights."""
    return plan.errors.is_stated or fits_calibration_errors(plan, rows)


def errors_follow_law(plan: FitPlan, rows: Rows) -> bool:
    """Whether the error model of a linear law changes with its coefficients."""
    errors = plan.errors
    return bool(errors.uses_declared or errors.scatter or fits_calibration_errors(plan, rows))


def fits_calibration_errors(plan: FitPlan, rows: Rows) -> bool:
    """Whether systematic uncertainties are part of the error model.

    Huber's estimator and intervals from the residuals know only weights. The systematic
    uncertainties are then propagated through the fit, as those of the constants always are.
    """
    errors, options = plan.errors, plan.options
    is_gls = errors.rig or errors.order or errors.scatter == "declared" or not options.robust
    return bool(is_gls) and options.assumes_even_scatter and has_calibration_errors(plan.form, rows)


def describe_errors(
    plan: FitPlan, rows: Rows, coefficients: Floats, *, without: Collection[str] = ()
) -> ErrorModel:
    """The error model near the law with these `coefficients`, the fixed ones included.

    Each coefficient is a number, or an array with a value for each row. The random uncertainties of
    the columns in `without` are left out, for a solver that adds them itself.
    """
    form, errors = plan.form, plan.errors
    weights = compute_given_weights(plan, rows)
    magnitude = rigs = shared = None
    if errors.scatter == "estimated" or errors.rig:
        law, slopes = linearise(
            form.space, form.formula, rows.values(), coefficients, form.logarithmic, len(rows)
        )
        if errors.scatter == "estimated":
            magnitude = measure_magnitude(law, rows.evaluate(form.response))
        if errors.rig:
            varying = np.nan_to_num(slopes[:, list(errors.slopes)], posinf=0, neginf=0)
            design = np.column_stack([np.ones(len(rows)), varying - varying.mean(axis=0)])
            rigs = RandomEffects(rows.codes(errors.rig), design)
    if fits_calibration_errors(plan, rows):
        shared = np.hstack([*compute_calibration_shifts(form, rows, coefficients).values()])
    return ErrorModel(
        len(rows),
        known=_sum_declared(plan, rows, coefficients, without) if errors.uses_declared else None,
        has_scatter=errors.scatter != "declared",
        shape=None if weights is None else 1 / weights,
        magnitude=magnitude,
        shared=shared,
        rigs=rigs,
        order=_read_order(plan, rows, errors.order) if errors.order else None,
    )


def has_settled(before: ErrorModel, after: ErrorModel) -> bool:
    """Whether the parts that depend on the coefficients have stopped changing."""
    pairs = [(getattr(before, n), getattr(after, n)) for n in ("known", "magnitude", "shared")]
    return all(old is None or np.allclose(old, new, rtol=1e-4, atol=0) for old, new in pairs)


def _sum_declared(
    plan: FitPlan, rows: Rows, coefficients: Floats, without: Collection[str]
) -> Floats:
    shifts = compute_random_shifts(plan.form, rows, coefficients)
    if not shifts and plan.errors.scatter != "declared" and has_calibration_errors(plan.form, rows):
        return np.zeros(len(rows))  # all that was declared is shared between rows
    total = sum((shift**2 for shift in shifts.values()), np.zeros(len(rows)))
    if not np.all(is_usable := (total > 0) & np.isfinite(total)):
        some = f"no uncertainty to be weighted by, as in {rows.pick(~is_usable)}"
        raise CorrfitError(
            f"some rows have {some}"
            if shifts
            else "the rows have no uncertainty to be weighted by",
            where=plan.place.at_key("scatter" if plan.errors.scatter == "declared" else "weights"),
            remedy="Declare the uncertainty of the response's columns, above zero in each row.",
        )
    kept = (shift**2 for name, shift in shifts.items() if name not in without)
    return sum(kept, np.zeros(len(rows)))


def measure_magnitude(law: Floats, observed: Floats) -> Floats:
    """The size of the law, relative to its geometric mean.

    A power of it would give a row near zero an infinite weight. So it counts as no smaller than the
    smallest measurement, or than the measurements that have crossed zero.
    """
    sizes = np.abs(observed[observed != 0])
    crossed = min(observed.max(), -observed.min())
    smallest = max(sizes.min(), min(crossed, float(np.median(sizes)))) if len(sizes) else 1.0
    magnitude = np.fmax(np.abs(law), smallest)
    return np.asarray(magnitude / np.exp(np.mean(np.log(magnitude))))


def _read_order(plan: FitPlan, rows: Rows, name: str) -> Floats:
    """Rows with the same value keep the order of the file, if they are next to each other there."""
    order, rigs = np.array(rows.evaluate(name)), rows.codes(plan.errors.rig)
    in_file = np.argsort(rigs, kind="stable")
    stretches = 1 + np.count_nonzero((np.diff(order[in_file]) != 0) | (np.diff(rigs[in_file]) != 0))
    if stretches > 1.1 * (rows.codes([*plan.errors.rig, name]).max() + 1):
        raise CorrfitError(
            f"the same values of {name} come again and again, so the order of the runs is unclear",
            where=plan.place.at_key("order"),
            remedy="If it starts again for each rig, name the rig's column with `random`. "
            "Otherwise give the time of each run, or number all the runs.",
        )
    return order

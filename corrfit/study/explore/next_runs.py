"""Choose the next runs of an experiment, in the settings of the rig."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import find_regime, linearise
from corrfit.errors import CorrfitError, did_you_mean, located
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import plain
from corrfit.regression.optimal_design import choose_runs
from corrfit.regression.types import Estimate
from corrfit.study.data.files import FileCache
from corrfit.study.data.origins import NO_ORIGINS
from corrfit.study.data.rows import Rows
from corrfit.study.explore.rig_ranges import RigRange, combine_levels, read_rig_range
from corrfit.study.fitting.solving import compute_weights
from corrfit.study.results.assembling import run_fit
from corrfit.study.results.fit import Fit, RegimeFit
from corrfit.study.run import prepare_fit
from corrfit.study.spec.loading import LoadedStudy


@dataclass(frozen=True)
class Gain:
    """Half the width of a coefficient's interval; None while it is undetermined."""

    before: float | None
    after: float | None


@dataclass(frozen=True)
class Suggestion:
    fit: Fit
    reaches: Mapping[str, RigRange]
    runs: Rows
    gains: Mapping[str, Gain]
    scatter_is_known: bool  # if not, the gains are per unit of scatter

    @property
    def extrapolated(self) -> list[str]:
        """The predictors that the runs take beyond the range of the data."""
        ranges = self.fit.ranges
        values = {n: self.runs.evaluate(n) for n in self.fit.form.predictors if n in ranges}
        return [n for n, x in values.items() if x.min() < ranges[n][0] or x.max() > ranges[n][1]]

    def to_dict(self) -> dict[str, Any]:
        variables = self.runs.space.variables
        names = list(dict.fromkeys([*self.runs.columns, *self.fit.form.predictors]))
        columns = {name: self.runs.shown(name) for name in names}
        content: dict[str, Any] = plain(
            {
                "format": 1,
                "fit": self.fit.name,
                "level": self.fit.plan.options.level,
                "ranges": {name: reach.text for name, reach in self.reaches.items()},
                "units": {name: variables[name].unit.text for name in names},
                "runs": [{n: columns[n][i] for n in names} for i in range(len(self.runs))],
                "half_widths": {label: vars(gain) for label, gain in self.gains.items()},
                "extrapolated": self.extrapolated,
                "scatter_is_known": self.scatter_is_known,
            }
        )
        return content


def suggest_runs(
    study: LoadedStudy,
    name: str | None,
    ranges: Mapping[str, Any],
    count: int,
    cache: FileCache | None = None,
) -> Suggestion:
    """Choose `count` runs within the `ranges` that narrow the intervals of a fit the most."""
    fit = _run_fit_to_improve(study, name, cache)
    plan = fit.plan
    reaches = _read_rig_ranges(fit, {**plan.spec.ranges, **ranges})
    candidates = _list_candidates(fit, reaches)
    slopes = _compute_jacobian(fit, candidates)
    usable = np.isfinite(slopes).all(axis=1)
    if not usable.any():
        raise CorrfitError(
            "no setting within the ranges suits this fit",
            where=plan.place,
            remedy="Keep the ranges positive, and within the fit's `where`.",
        )
    targets = _label_targets(fit)
    weights = compute_weights(plan, fit.rows)
    root_weights = np.ones(len(fit.rows)) if weights is None else np.sqrt(weights)
    observed, fitted = fit.observed, fit.fitted
    residuals = np.log(observed / fitted) if fit.form.logarithmic else observed - fitted
    residuals = root_weights * residuals
    clusters = plan.clusters(fit.rows)
    design = choose_runs(
        _compute_jacobian(fit, fit.rows) * root_weights[:, None],
        slopes[usable],
        count,
        targets=list(targets),
        seed=plan.options.seed,
        clusters=clusters,
        correlation=0.0 if clusters is None else _estimate_cluster_correlation(residuals, clusters),
    )
    spare = len(residuals) - fit.rank
    dof = spare if clusters is None else min(spare, int(clusters.max()))
    scatter = np.sqrt(residuals @ residuals / spare) if dof else 1.0
    # A run that makes a coefficient determined adds no degree of freedom.
    added_dof = count - int(np.isinf(design.before).sum() > np.isinf(design.after).sum())
    estimates = [each.estimates[k] for each in fit.laws for k in fit.form.free]
    gains = {
        label: _scale_gain(
            _compute_half_width(scatter * design.before[j], dof, 0, plan.options.level),
            _compute_half_width(scatter * design.after[j], dof, added_dof, plan.options.level),
            estimates[j],
        )
        for j, label in targets.items()
    }
    runs = candidates.take(np.flatnonzero(usable)[list(design.rows)])
    return Suggestion(fit, reaches, runs, gains, bool(dof))


def _run_fit_to_improve(study: LoadedStudy, name: str | None, cache: FileCache | None) -> Fit:
    if not study.spec.fits:
        raise CorrfitError("there is no fit to improve", where=study.file, remedy="Add one.")
    plan, table = prepare_fit(study, name or next(iter(study.spec.fits)), cache)
    if plan.by:
        raise CorrfitError(
            f"this fit has a law for each {plan.by}",
            where=plan.place,
            remedy="Add a fit that picks one of them with `where`.",
        )
    return run_fit(plan, table)


def _label_targets(fit: Fit) -> dict[int, str]:
    """The coefficients whose intervals are to be narrowed, by their column in the design."""
    free = [fit.form.coefficients[k] for k in fit.form.free]
    labels = {
        i * len(free) + j: ", ".join(filter(None, [c.label, fit.label_of(law)]))
        for i, law in enumerate(fit.laws)
        for j, c in enumerate(free)
        if c.role != "prefactor" or len(free) == 1
    }
    if not labels:
        raise CorrfitError("this fit estimates nothing", where=fit.plan.place, remedy="Free one.")
    return labels


def _compute_half_width(stderr: float, dof: int, added_dof: int, level: float) -> float | None:
    t = stdtrit(dof + added_dof, 0.5 + level / 2) if dof else 1.0
    return float(t * stderr) if np.isfinite(stderr) else None


def _scale_gain(before: float | None, after: float | None, estimate: Estimate) -> Gain:
    """Start from the fit's own interval, which may allow for more than the design tells."""
    if before and after and estimate.low is not None and estimate.high is not None:
        half_width = (estimate.high - estimate.low) / 2
        return Gain(half_width, half_width * after / before)
    return Gain(before, after)


def _read_rig_ranges(fit: Fit, ranges: Mapping[str, Any]) -> dict[str, RigRange]:
    behind = {v.name: v for v in fit.form.space.closure(*map(Name, fit.plan.drivers))}
    reaches = {}
    for name, given in ranges.items():
        if name not in behind:
            raise CorrfitError(
                f'"{name}" does not enter the predictors of {fit.name}',
                remedy=did_you_mean(name, behind),
            )
        with located(f"the range of {name}"):
            reaches[name] = read_rig_range(behind[name], given, fit.form.space.conventions)
    return reaches


def _list_measured_settings(fit: Fit, reaches: Mapping[str, RigRange]) -> Rows:
    """The variables without a range, in the combinations measured, with the labels of those.

    They are not mixed freely, for no fluid has the density of air and the viscosity of oil.
    """
    rows, space = fit.rows, fit.form.space
    names = space.inputs(*map(Name, fit.plan.drivers), given=reaches)
    if not names and not reaches:
        raise CorrfitError("this fit has no predictor to vary", remedy="Choose another fit.")
    codes = rows.codes(names)
    labels = [
        name
        for name in rows.columns
        if space.variables[name].is_label and rows.codes([*names, name]).max() == codes.max() > 0
    ]
    rows = replace(rows, columns={name: rows.columns[name] for name in (*labels, *names)})
    return rows.take(np.unique(codes, return_index=True)[1])


def _list_candidates(fit: Fit, reaches: Mapping[str, RigRange]) -> Rows:
    columns = combine_levels(reaches, _list_measured_settings(fit, reaches), fit.plan.options.seed)
    where = fit.plan.where
    size = len(next(iter(columns.values())))
    rows = replace(
        fit.rows, columns=columns, ids=np.arange(size), origins=NO_ORIGINS, uncertainties={}
    )
    if where is not None and not rows.space.inputs(where, given=columns):
        rows = rows.take(rows.evaluate(where) == 1)
    return rows


def _compute_jacobian(fit: Fit, rows: Rows) -> Floats:
    """How each free coefficient of each regime moves the law at these rows."""
    form, over, blocks = fit.form, str(fit.plan.over), []
    regime = np.zeros(len(rows), dtype=np.intp)
    if isinstance(fit, RegimeFit):
        regime = find_regime(fit.breaks_in_si, rows.evaluate(over))
    for index, each in enumerate(fit.laws):
        point = each.law.coefficients
        slopes = linearise(
            form.space, form.formula, rows.values(), point, form.logarithmic, len(rows)
        )
        blocks.append(np.where((regime == index)[:, None], slopes[1][:, form.free], 0.0))
    return np.hstack(blocks)


def _estimate_cluster_correlation(residuals: Floats, clusters: Ints) -> float:
    """The part of the residual variance that the rows of one cluster have in common."""
    sizes = np.bincount(clusters)
    within = residuals - (np.bincount(clusters, residuals) / sizes)[clusters]
    if len(sizes) == len(residuals) or not residuals.any():
        return 0.0
    own = within @ within / (len(residuals) - len(sizes))
    return float(np.clip(1 - own / np.mean(residuals**2), 0, 0.99))

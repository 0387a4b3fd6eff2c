"""Choose the next runs of an experiment, in the settings of the rig."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import linearise, regime_index
from corrfit.errors import CorrfitError, did_you_mean, located
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import plain
from corrfit.regression.optimal_design import choose_runs
from corrfit.study.data.rows import Rows
from corrfit.study.explore.rig_ranges import Reach, combinations, stated_reach
from corrfit.study.fitting.solving import row_weights
from corrfit.study.results.assembling import range_warnings, run_fit
from corrfit.study.results.fit import Fit
from corrfit.study.run import LoadedStudy


@dataclass(frozen=True)
class Gain:
    """Half the width of a coefficient's interval; None while it is undetermined."""

    before: float | None
    after: float | None


@dataclass(frozen=True)
class Suggestion:
    fit: Fit
    reaches: Mapping[str, Reach]
    runs: Rows
    gains: Mapping[str, Gain]
    scatter_is_known: bool  # if not, the gains are per unit of scatter

    @property
    def extrapolated(self) -> list[str]:
        """The predictors that the runs take beyond the range of the data."""
        with range_warnings():
            ranges = self.fit.ranges()
            values = {n: self.runs.evaluate(n) for n in self.fit.form.predictors if n in ranges}
        return [n for n, x in values.items() if x.min() < ranges[n][0] or x.max() > ranges[n][1]]

    def to_dict(self) -> dict[str, Any]:
        variables = self.runs.space.variables
        names = list(dict.fromkeys([*self.runs.columns, *self.fit.form.predictors]))
        with range_warnings():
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


def suggest(
    study: LoadedStudy, name: str | None, ranges: Mapping[str, Any], count: int
) -> Suggestion:
    if not study.spec.fits:
        raise CorrfitError("there is no fit to improve", where=study.file, remedy="Add one.")
    plan, table = study.plan(name or next(iter(study.spec.fits)))
    if plan.by:
        raise CorrfitError(
            f"this fit has a law for each {plan.by}",
            where=plan.place.strip(),
            remedy="Add a fit that picks one of them with `where`.",
        )
    fit = run_fit(plan, table)
    with range_warnings():
        reaches = _reaches(fit, {**plan.spec.ranges, **ranges})
        candidates = _candidates(fit, reaches)
        slopes = _slopes(fit, candidates)
        usable = np.isfinite(slopes).all(axis=1)
        if not usable.any():
            raise CorrfitError(
                "no setting within the ranges suits this fit",
                where=plan.place.strip(),
                remedy="Keep the ranges positive, and within the fit's `where`.",
            )
        existing, weights = _slopes(fit, fit.rows), row_weights(fit.plan, fit.rows)
    root = np.ones(len(existing)) if weights is None else np.sqrt(weights)
    labels = {
        i * len(fit.form.free) + j: ", ".join(filter(None, [c.label, part]))
        for i, (part, _) in enumerate(fit.leaves)
        for j, c in enumerate(fit.form.coefficients[k] for k in fit.form.free)
        if c.role != "prefactor" or len(fit.form.free) == 1
    }
    if not labels:
        raise CorrfitError(
            "this fit estimates nothing", where=plan.place.strip(), remedy="Free one."
        )
    observed, fitted = fit.observed, fit.fitted
    residuals = root * (np.log(observed / fitted) if fit.form.logarithmic else observed - fitted)
    clusters = plan.clusters(fit.rows)
    chosen = choose_runs(
        existing * root[:, None],
        slopes[usable],
        count,
        targets=list(labels),
        seed=plan.options.seed,
        clusters=clusters,
        correlation=0.0 if clusters is None else _shared_part(residuals, clusters),
    )
    spare = len(residuals) - fit.rank
    dof = spare if clusters is None else min(spare, int(clusters.max()))
    scatter = np.sqrt(residuals @ residuals / spare) if dof else 1.0

    def half_width(error: float, added: int) -> float | None:
        t = stdtrit(dof + added, 0.5 + plan.options.level / 2) if dof else 1.0
        return float(t * scatter * error) if np.isfinite(error) else None

    gained = count - int(np.isinf(chosen.before).sum() > np.isinf(chosen.after).sum())
    gains, estimates = {}, [leaf.estimates[k] for _, leaf in fit.leaves for k in fit.form.free]
    for j, label in labels.items():
        before, after = half_width(chosen.before[j], 0), half_width(chosen.after[j], gained)
        low, high = estimates[j].low, estimates[j].high
        if before and after and low is not None and high is not None:
            # The fit's own interval may allow for more than the design tells.
            before, after = (high - low) / 2, (high - low) / 2 * after / before
        gains[label] = Gain(before, after)
    runs = candidates.take(np.flatnonzero(usable)[list(chosen.rows)])
    return Suggestion(fit, reaches, runs, gains, bool(dof))


def _reaches(fit: Fit, ranges: Mapping[str, Any]) -> dict[str, Reach]:
    behind = {v.name: v for v in fit.form.space.closure(*map(Name, fit.plan.drivers))}
    reaches = {}
    for name, given in ranges.items():
        if name not in behind:
            raise CorrfitError(
                f'"{name}" does not enter the predictors of {fit.name}',
                remedy=did_you_mean(name, behind),
            )
        with located(f"the range of {name}"):
            reaches[name] = stated_reach(behind[name], given)
    return reaches


def _measured(fit: Fit, reaches: Mapping[str, Reach]) -> Rows:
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


def _candidates(fit: Fit, reaches: Mapping[str, Reach]) -> Rows:
    columns = combinations(reaches, _measured(fit, reaches), fit.plan.options.seed)
    where = fit.plan.where
    size = len(next(iter(columns.values())))
    rows = replace(fit.rows, columns=columns, lines=np.arange(size), uncertainties={})
    if where is not None and not rows.space.inputs(where, given=columns):
        rows = rows.take(rows.evaluate(where) == 1)
    return rows


def _slopes(fit: Fit, rows: Rows) -> Floats:
    """How each free coefficient of each regime moves the law at these rows."""
    form, over, blocks = fit.form, str(fit.plan.over), []
    regime = np.zeros(len(rows), dtype=np.intp)
    if fit.breaks:
        regime = regime_index(fit.breaks_in_si, rows.evaluate(over))
    for index, (_, leaf) in enumerate(fit.leaves):
        assert leaf.piece
        point = leaf.piece.coefficients
        slopes = linearise(
            form.space, form.formula, rows.values(), point, form.logarithmic, len(rows)
        )
        blocks.append(np.where((regime == index)[:, None], slopes[1][:, form.free], 0.0))
    return np.hstack(blocks)


def _shared_part(residuals: Floats, clusters: Ints) -> float:
    """The part of the residual variance that the rows of one cluster have in common."""
    sizes = np.bincount(clusters)
    within = residuals - (np.bincount(clusters, residuals) / sizes)[clusters]
    if len(sizes) == len(residuals) or not residuals.any():
        return 0.0
    own = within @ within / (len(residuals) - len(sizes))
    return float(np.clip(1 - own / np.mean(residuals**2), 0, 0.99))

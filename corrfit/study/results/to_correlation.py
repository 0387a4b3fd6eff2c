"""Take the law out of a fit, so that it can be used without the data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.series import SeriesChoice
from corrfit.correlation.support import Support
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.study.results.fit import Fit, LawFit, RegimeFit, SeriesFit

_MOST_ROWS = 20_000  # enough to tell where the data lie


def make_correlation(fit: Fit, *, with_support: bool = True) -> FittedCorrelation:
    """Without the support, which is slow to find, no point is flagged as far from the data."""
    if isinstance(fit, SeriesFit) and not fit.sharing:
        raise CorrfitError(
            f"this fit has a correlation for each {fit.plan.by}",
            remedy=f"Take one from its `by`: {listing(fit.series, 'or')}.",
        )
    plan, form = fit.plan, fit.form
    breaks = fit.breaks_in_si if isinstance(fit, RegimeFit) else ()
    over = plan.over if breaks else None
    drivers: list[Node] = [Name(name) for name in (*form.predictors, *filter(None, [over]))]
    series = _describe_series(fit) if isinstance(fit, SeriesFit) else None
    drivers += [Name(series.by.name)] if series else []
    in_where = form.space.inputs(plan.where) if plan.where else []
    context = [n for n in in_where if form.space.variables[n].is_label]
    context += [plan.by] if plan.by and not series else []
    needed = [form.formula, Name(form.response), *drivers, *map(Name, context)]
    rig = None if plan.rig_input in (*context, plan.by) else plan.rig_input
    needed += [Name(rig)] if rig else []
    weights = _choose_weights(fit, drivers)
    needed += filter(None, [weights])
    kept = {variable.name: variable for variable in form.space.closure(*needed)}
    behind = {variable.name for variable in form.space.closure(*drivers)}
    sample = fit.rows.sample(_MOST_ROWS)
    ranges = {name: ends for name, ends in fit.ranges.items() if name in behind}
    for name in (name for name in context if not kept[name].is_label):
        ranges[name] = (float(sample.evaluate(name)[0]),) * 2
    support = None
    if with_support:
        points = [sample.evaluate(name) for name in form.predictors if not kept[name].is_label]
        # A predictor may be missing in the rows where an if() does not need it.
        points = [
            np.nan_to_num(x, nan=np.nanmean(x) if np.isfinite(x).any() else 0.0) for x in points
        ]
        support = Support.of(np.reshape(points, (len(points), len(sample))).T)
    return FittedCorrelation(
        name=" ".join(filter(None, [fit.name, fit.label and f"({fit.label})"])),
        title=plan.spec.title,
        space=replace(form.space, variables=kept, macros={}, undeclared=()),
        response=form.response,
        target=form.target,
        predictors=form.predictors,
        formula=form.formula,
        logarithmic=form.logarithmic,
        minimum_norm=plan.options.solver == "pinv",
        level=plan.options.level,
        units_note=fit.laws[0].units_note.text,
        notes=plan.notes,
        laws=tuple(each.law for each in fit.laws),
        over=over,
        series=series,
        rig=rig,
        breaks=breaks,
        break_intervals=_list_break_intervals(fit) if isinstance(fit, RegimeFit) else (),
        rejected_terms=fit.rejected if isinstance(fit, LawFit | RegimeFit) else (),
        weights=weights,
        ranges=ranges,
        support=support,
        labels={
            n: tuple(sorted(set(fit.rows.columns[n])))
            for n in kept
            if kept[n].is_label and n != rig
        },
        uncertainties={
            name: float(size)
            for name, size in fit.rows.uncertainties.items()
            if name in kept and name not in fit.rows.columns
        },
        headers={name: header for name, header in fit.rows.headers.items() if name in kept},
    )


def _describe_series(fit: SeriesFit) -> SeriesChoice:
    space = fit.form.space
    by, inputs = space.variables[str(fit.plan.by)], space.closure(*map(Name, fit.form.predictors))
    names = [variable.name for variable in inputs]
    return SeriesChoice(
        by,
        tuple(key if by.is_label else float(key) for key in fit.series),
        tuple({n: law.ranges[n] for n in names if n in law.ranges} for law in fit.laws),
    )


def _choose_weights(fit: Fit, drivers: list[Node]) -> Node | None:
    """The formula of the weights, if it has inputs of its own, which a new run can be given.

    Weights that follow from the predictors or the response are in each law's `scatter` already.
    """
    if (weights := fit.plan.weights) is None:
        return None
    space = fit.form.space
    own = set(space.inputs(weights)) - set(space.inputs(*drivers))
    return weights if own and own.isdisjoint(space.inputs(Name(fit.form.response))) else None


def _list_break_intervals(fit: RegimeFit) -> tuple[tuple[float, float], ...]:
    """In SI. Breaks that the study gives have none."""
    unit = fit.form.space.variables[str(fit.plan.over)].unit
    intervals = tuple(
        (unit.to_si(at.low), unit.to_si(at.high))
        for at in fit.breaks
        if at.low is not None and at.high is not None
    )
    is_whole = len(intervals) == len(fit.breaks) and np.isfinite(intervals).all()
    return intervals if is_whole else ()

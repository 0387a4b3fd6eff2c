"""Draw one figure of a fit on a user's axis, in the user's style."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.axes import Axes

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.report.figures.curves import adjusted_section, clearest_section
from corrfit.report.figures.exponents import entries, exponent_plot
from corrfit.report.figures.marks import legend
from corrfit.report.figures.moody import moody_plot
from corrfit.report.figures.plot_data import Cloud
from corrfit.report.figures.plots import Drawn, law_plot, parity_plot, residual_plot
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.fit import Fit

KINDS = ("fit", "parity", "residuals", "partial", "exponents", "moody")


def draw(fit: Fit, kind: str, ax: Axes | None, x: str | None) -> Axes:
    """Without `ax`, make one through pyplot, once it is known that there is something to draw."""
    if kind not in KINDS:
        raise CorrfitError(f'there is no "{kind}" plot', remedy=did_you_mean(str(kind), KINDS))
    if ax is not None and not isinstance(ax, Axes):
        raise CorrfitError(
            f"ax must be one matplotlib axis, not {type(ax).__name__}",
            remedy='Write plot(ax, kind="parity"), or leave ax out.',
        )
    with range_warnings():
        cloud = Cloud(fit)
        plot = _plot(cloud, kind, _across(cloud, kind, x))
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        drawn = plot(ax)
    is_several = len(drawn.series) > 1
    key = drawn.marks + (drawn.series if is_several else [])
    if key:
        title = cloud.series.title if is_several else ""
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + (len(key) > 22)}
        legend(ax, key, title, 30, fontsize="small", **(beside if len(key) > 6 else {}))
    return ax


def _across(cloud: Cloud, kind: str, x: str | None) -> str | None:
    if x is None:
        return None if kind == "residuals" else cloud.main
    if kind not in ("fit", "partial", "residuals"):
        raise CorrfitError(f'the "{kind}" plot has its own horizontal axis', remedy="Leave x out.")
    allowed = cloud.predictors
    if kind == "residuals":
        variables = cloud.space.variables.values()
        allowed = [v.name for v in variables if not v.is_label and v.value is None]
    if x not in allowed:
        what = "a numeric variable" if kind == "residuals" else "a predictor"
        raise CorrfitError(f'"{x}" is not {what} of this fit', remedy=did_you_mean(str(x), allowed))
    return x


def _plot(cloud: Cloud, kind: str, x: str | None) -> Callable[[Axes], Drawn]:
    fit = cloud.fit
    if kind == "parity":
        return lambda ax: parity_plot(ax, cloud)
    if kind == "residuals":
        return lambda ax: residual_plot(ax, cloud, x)
    if kind == "exponents":
        role = "exponent" if entries(fit, {}, "exponent") else "parameter"
        if not (rows := entries(fit, {}, role)):
            raise CorrfitError("this fit has no exponents", remedy='Draw the "fit" plot.')
        return lambda ax: exponent_plot(ax, fit, rows, role)
    if kind == "moody":
        if (reynolds := fit.plan.reynolds) is None:
            raise CorrfitError(
                "a Moody chart needs to know the Reynolds number",
                remedy='Fit Darcy\'s friction factor with moody="Re", or compare a friction law.',
            )
        return lambda ax: moody_plot(ax, cloud, reynolds)
    if kind == "fit":
        return lambda ax: law_plot(ax, cloud, x, clearest_section(cloud, x))
    if x is None or (section := adjusted_section(cloud, x)) is None:
        raise CorrfitError(
            f"the data do not determine the effect of {x or 'any predictor'} alone",
            remedy='See the findings, or draw the "fit" plot.',
        )
    return lambda ax: law_plot(ax, cloud, x, section, compare=False)

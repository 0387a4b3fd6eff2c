"""The collapse plot of a power law, such as Nu/Pr^n against Re."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.correlation.bands import BANDS
from corrfit.expressions.parsing.nodes import Name, Number, apply
from corrfit.report.document import Line, join_lines
from corrfit.report.figures.curves import LawCurve, LawView, make_adjusted_view
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.text.notation import typeset_math, typeset_unit
from corrfit.study.results.fit import LawFit

_DIGITS = 3  # of the exponents in the title, which are also those that the data are divided by


def make_collapsed_view(plotted: PlotData, x: str | None) -> LawView | None:
    """Divide the response by the powers of the predictors other than `x`.

    Return None unless all the laws of the fit are power laws with the same such exponents.
    """
    form, unit = plotted.form, plotted.unit
    if x not in plotted.predictors or not form.kind.has_log_predictors or unit.offset:
        return None
    exponents, *others = (_list_other_exponents(law, x) for law in plotted.laws)
    if not exponents or any(other != exponents for other in others):
        return None
    if (adjusted := make_adjusted_view(plotted, x)) is None:
        return None

    def compute_divisor(values: dict[str, np.ndarray]) -> np.ndarray:
        powers = (form.counted_in[n].from_si(values[n]) ** p for n, p in exponents.items())
        return np.asarray(np.prod(list(powers), axis=0))

    def divide_curve(curve: LawCurve) -> LawCurve:
        divisor = compute_divisor(dict(curve.held))
        bands = {key: getattr(curve.prediction, key) / divisor for key in BANDS}
        return replace(curve, prediction=replace(curve.prediction, **bands))

    divisor = compute_divisor({name: plotted.rows.evaluate(name) for name in exponents})
    curves = [divide_curve(curve) for curve in adjusted.curves]
    return LawView(plotted.observed / divisor, curves, True, _make_title(plotted, exponents))


def _list_other_exponents(law: LawFit, x: str) -> dict[str, float] | None:
    """Return None if one is undetermined, or if the law has factors that are not powers."""
    exponents = {}
    for coefficient, estimate in zip(law.form.coefficients, law.estimates, strict=True):
        if coefficient.role == "parameter" or (estimate.value is None and coefficient.label != x):
            return None
        if coefficient.role == "exponent" and coefficient.label != x and estimate.value:
            exponents[coefficient.label] = float(f"{estimate.value:.{_DIGITS}g}")
    return exponents


def _make_title(plotted: PlotData, exponents: dict[str, float]) -> Line:
    """Write the quotient, with a negative power as a factor, and the units that it counts in."""
    form = plotted.form
    node = Name(form.response)
    for name, power in sorted(exponents.items(), key=lambda item: item[1] > 0):
        factor = Name(name) if abs(power) == 1 else apply("^", Name(name), Number(abs(power)))
        node = apply("/" if power > 0 else "*", node, factor)  # type: ignore[assignment]
    units = {form.response: plotted.unit} | {name: form.counted_in[name] for name in exponents}
    note = join_lines(
        [typeset_math(form.space, name), f" in {typeset_unit(unit)}"]
        for name, unit in units.items()
        if unit.text
    )
    return [typeset_math(form.space, node), [" (", note, ")"] if note else ""]

"""The points of a fit as figures show them: thinned, and sorted into series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Ints, thinned
from corrfit.correlation.law import FittedCorrelation
from corrfit.formatting import significant
from corrfit.report.document import Line, join_lines, typeset_numbers
from corrfit.report.text.notation import label_laws, typeset_math, typeset_unit
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit
from corrfit.study.results.to_correlation import make_correlation
from corrfit.units import Unit

MOST_POINTS = 1000
MOST_SERIES = 27


@dataclass(frozen=True)
class PointSeries:
    """The series of a plot: `codes` gives each point's position in `labels`."""

    codes: Ints
    labels: Sequence[Line]
    title: Line = ""
    symbols: Sequence[int] = range(MOST_SERIES)  # the number of each one's symbol


class PlotData:
    """The rows of a fit that are plotted, with their values in SI.

    Given the whole `table`, a series has the same symbol in every fit, whichever rows that takes.
    """

    def __init__(self, fit: Fit, table: Rows | None = None) -> None:
        self.table = table or fit.rows
        self.fit, self.form, self.space = fit, fit.form, fit.form.space
        self.laws = fit.laws
        self.kept = thinned(len(fit.rows), MOST_POINTS)
        if len(self.kept) < len(fit.rows) and fit.subfits:  # keep some rows of every law
            firsts = np.concatenate([law.rows.ids[:3] for law in self.laws])
            self.kept = np.union1d(self.kept, np.flatnonzero(np.isin(fit.rows.ids, firsts)))
        self.rows: Rows = fit.rows.take(self.kept)
        self.observed: Floats = fit.observed[self.kept]
        self.fitted: Floats = fit.fitted[self.kept]
        self.law_index = np.zeros(len(self.kept), dtype=np.intp)
        for index, law in enumerate(self.laws[1:], 1):
            self.law_index[np.isin(self.rows.ids, law.rows.ids)] = index
        self.unit = self.unit_of(self.form.response)

    def unit_of(self, name: str) -> Unit:
        return self.space.variables[name].unit

    def is_logarithmic(self, name: str, *others: Any) -> bool:
        """Whether a variable's axis is logarithmic. `others` are more SI values on that axis."""
        values = np.concatenate([self.rows.evaluate(name), *others])
        return self.form.logarithmic and not self.unit_of(name).offset and not (values <= 0).any()

    def is_constant(self, name: str, within: Ints) -> bool:
        """Whether a variable has one value for each code of `within`."""
        pairs = within * len(within) + self.rows.codes([name])
        return len(np.unique(pairs)) == len(np.unique(within))

    @cached_property
    def correlations(self) -> list[FittedCorrelation]:
        """Each of `laws`, in the form that predicts."""
        return [make_correlation(law) for law in self.laws]

    @property
    def depends_only_on_predictors(self) -> bool:
        """Whether the predictors alone give the law a value."""
        return not self.space.inputs(self.form.formula, given=self.form.predictors)

    @cached_property
    def predictors(self) -> list[str]:
        """The numeric predictors, which can be plotted along an axis."""
        return [name for name in self.form.predictors if not self.space.variables[name].is_label]

    @cached_property
    def main_predictor(self) -> str | None:
        """The predictor for the horizontal axis.

        It is the one that separates the regimes, or else the first with many distinct values.
        """
        if self.fit.plan.over in self.predictors:
            return self.fit.plan.over
        counts = {name: self.rows.codes([name]).max() + 1 for name in self.predictors}
        return next((n for n, count in counts.items() if count >= 0.8 * max(counts.values())), None)

    @cached_property
    def series(self) -> PointSeries:
        """The first way to sort the rows that gives a few series of several rows each."""
        plan, rows = self.fit.plan, self.rows
        others = [name for name in self.form.predictors if name != self.main_predictor]
        labels = [[name] for name in rows.columns if self.space.variables[name].is_label]
        for names in ([plan.by] if plan.by else [], plan.cluster, others, *labels):
            varied = [name for name in names if rows.codes([name]).any()]
            count = (codes := rows.codes(varied)).max() + 1
            is_few = 1 < count <= min(MOST_SERIES, len(rows) / 2) and len(varied) <= 3
            if is_few and not (
                names is others
                and self.main_predictor
                and self.is_constant(self.main_predictor, codes)
            ):
                firsts = np.unique(codes, return_index=True)[1]
                texts = [[self._format_value(name, row) for name in varied] for row in firsts]
                title = join_lines(typeset_math(self.space, name) for name in varied)
                labelled = [", ".join(text) for text in texts]
                return PointSeries(codes, labelled, title, self._choose_symbols(varied, firsts))
        if 1 < len(self.laws) <= MOST_SERIES:
            return PointSeries(self.law_index, label_laws(self.fit))
        return PointSeries(np.zeros_like(self.law_index), ["measured"])

    def _choose_symbols(self, names: Sequence[str], firsts: Ints) -> list[int]:
        if set(names) <= set(self.table.columns):
            codes, order = self.table.codes(names), np.argsort(self.table.ids)
            rows = order[np.searchsorted(self.table.ids[order], self.rows.ids[firsts])]
            if codes.max() < MOST_SERIES:
                return list(codes[rows])
        return list(range(len(firsts)))

    def _format_value(self, name: str, row: int) -> str:
        value = self.rows.shown(name)[row]
        if isinstance(value, str):
            return value or "none"
        return f"{typeset_numbers(significant(value))} {typeset_unit(self.unit_of(name))}".strip()

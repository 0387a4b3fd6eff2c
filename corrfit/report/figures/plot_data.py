"""The points of a fit as figures show them: thinned, and sorted into series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Ints, thinned
from corrfit.correlation.law import FittedCorrelation
from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.formatting import significant
from corrfit.report.document import Line, join_lines, typeset_numbers
from corrfit.report.text.notation import label_laws, typeset_math, typeset_unit
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit
from corrfit.study.results.to_correlation import make_correlation
from corrfit.study.spec.figure_keys import AxesSpec, FiguresSpec, merge_figure_keys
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
    names: Sequence[str] = ()  # the variables whose values the labels give
    ids: Ints | None = None  # the identity of each point's row


class PlotData:
    """The rows of a fit that are plotted, with their values in SI.

    Given the whole `table`, a series has the same symbol in every fit, whichever rows that takes.
    `keys` are those of the figures; by default, the fit's own.
    """

    def __init__(
        self, fit: Fit, table: Rows | None = None, keys: FiguresSpec | None = None
    ) -> None:
        self.keys = keys or merge_figure_keys(fit.plan.spec.figures)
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
        self._codes: dict[str, Ints] = {}
        self._check_keys()

    def _check_keys(self) -> None:
        varying = [v for v in self.space.variables.values() if v.value is None]
        numeric = [variable.name for variable in varying if not variable.is_label]
        asked = [("legend", name, [v.name for v in varying]) for name in self.keys.legend]
        asked += [("x", self.keys.x or "", numeric)]
        asked += [("residuals.x", self.keys_of("residuals").x or "", numeric)]
        asked += [("collapse.x", self.keys_of("collapse").x or "", self.predictors)]
        asked += [("parity.x", self.keys_of("parity").x or "", [self.form.response])]
        for key, name, allowed in asked:
            if name and name not in allowed:
                raise CorrfitError(
                    f'figures.{key} cannot be "{name}" for the fit "{self.fit.name}"',
                    where=self.fit.plan.place.file,
                    remedy=did_you_mean(name, allowed),
                )

    def keys_of(self, kind: str) -> AxesSpec:
        """The keys for the axes of "collapse", "parity" or "residuals"."""
        own: AxesSpec = getattr(self.keys, kind) or AxesSpec.model_construct()
        if kind != "collapse" or (own.x or self.main_predictor) != self.x:
            return own
        # It has the horizontal axis of the `fit` figure.
        shared = ("x_range", "x_scale", "x_title")
        return own.model_copy(update={k: getattr(own, k) or getattr(self.keys, k) for k in shared})

    @property
    def x(self) -> str | None:
        """The variable on the horizontal axis of the `fit` figure."""
        return self.keys.x or self.main_predictor

    def unit_of(self, name: str) -> Unit:
        return self.space.variables[name].unit

    def is_logarithmic(self, name: str, *others: Any) -> bool:
        """Whether a variable's axis is logarithmic. `others` are more SI values on that axis."""
        values = np.concatenate([self.rows.evaluate(name), *others])
        return self.form.logarithmic and not self.unit_of(name).offset and not (values <= 0).any()

    def is_constant(self, name: str, within: Ints) -> bool:
        """Whether a variable has one value for each code of `within`."""
        if name not in self._codes:
            self._codes[name] = self.rows.codes([name])
        pairs = within * len(within) + self._codes[name]
        return len(np.unique(pairs)) == len(np.unique(within))

    @cached_property
    def correlations(self) -> list[FittedCorrelation]:
        """Each of `laws`, in the form that predicts."""
        return [make_correlation(law, with_support=False) for law in self.laws]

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

        It is the one that the study names, or the one that separates the regimes, or else the
        first with many distinct values.
        """
        if self.keys.x in self.predictors:
            return self.keys.x
        if self.fit.plan.over in self.predictors:
            return self.fit.plan.over
        counts = {name: self.rows.codes([name]).max() + 1 for name in self.predictors}
        return next((n for n, count in counts.items() if count >= 0.8 * max(counts.values())), None)

    @cached_property
    def series(self) -> PointSeries:
        return replace(self._sort_into_series(), ids=self.rows.ids)

    def _sort_into_series(self) -> PointSeries:
        """The first way to sort the rows that gives a few series of several rows each."""
        plan, rows = self.fit.plan, self.rows
        if self.keys.legend:
            return self._label_series(self.keys.legend)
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
                return self._label_series(varied)
        if 1 < len(self.laws) <= MOST_SERIES:
            return PointSeries(self.law_index, label_laws(self.fit))
        return PointSeries(np.zeros_like(self.law_index), ["measured"])

    def _label_series(self, names: Sequence[str]) -> PointSeries:
        """Make a series of each combination of these variables."""
        codes = self.rows.codes(names)
        firsts = np.unique(codes, return_index=True)[1]
        if len(firsts) > MOST_SERIES:
            raise CorrfitError(
                f'figures.legend sorts the rows of "{self.fit.name}" into {len(firsts):,} series '
                f"by {listing(names)}, and a figure can show {MOST_SERIES}",
                where=self.fit.plan.place.file,
                remedy="List settings that stay the same during a series.",
            )
        columns = [[self._format_value(n, v) for v in self.rows.shown(n)[firsts]] for n in names]
        labels = [", ".join(texts) for texts in zip(*columns, strict=True)]
        title = join_lines(typeset_math(self.space, name) for name in names)
        return PointSeries(codes, labels, title, self._choose_symbols(names, firsts), names)

    def _choose_symbols(self, names: Sequence[str], firsts: Ints) -> list[int]:
        if set(names) <= set(self.table.columns):
            codes, order = self.table.codes(names), np.argsort(self.table.ids)
            rows = order[np.searchsorted(self.table.ids[order], self.rows.ids[firsts])]
            if codes.max() < MOST_SERIES:
                return list(codes[rows])
        return list(range(len(firsts)))

    def _format_value(self, name: str, value: Any) -> str:
        if isinstance(value, str):
            return value or "none"
        return f"{typeset_numbers(significant(value))} {typeset_unit(self.unit_of(name))}".strip()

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
from corrfit.report.document import Line, joined, numerals
from corrfit.report.text.notation import math, part_labels, unit_text
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit
from corrfit.study.results.to_correlation import law_of
from corrfit.units import Unit

MOST_POINTS = 1000
MOST_SERIES = 27


@dataclass(frozen=True)
class Series:
    codes: Ints
    labels: Sequence[Line]
    title: Line = ""
    symbols: Sequence[int] = range(MOST_SERIES)  # the number of each one's symbol


class Cloud:
    """Values are in SI, one for each row that is shown.

    Given the whole `table`, a series has the same symbol in every fit, whichever rows that takes.
    """

    def __init__(self, fit: Fit, table: Rows | None = None) -> None:
        self.table = table or fit.rows
        self.fit, self.form, self.space = fit, fit.form, fit.form.space
        self.leaves = [leaf for _, leaf in fit.leaves]
        self.kept = thinned(len(fit.rows), MOST_POINTS)
        if len(self.kept) < len(fit.rows) and fit.parts:  # a small part must not vanish
            firsts = np.concatenate([leaf.rows.lines[:3] for leaf in self.leaves])
            self.kept = np.union1d(self.kept, np.flatnonzero(np.isin(fit.rows.lines, firsts)))
        self.rows: Rows = fit.rows.take(self.kept)
        self.observed: Floats = fit.observed[self.kept]
        self.fitted: Floats = fit.fitted[self.kept]
        self.leaf = np.zeros(len(self.kept), dtype=np.intp)
        for index, leaf in enumerate(self.leaves[1:], 1):
            self.leaf[np.isin(self.rows.lines, leaf.rows.lines)] = index
        self.unit = self.unit_of(self.form.response)

    def unit_of(self, name: str) -> Unit:
        return self.space.variables[name].unit

    def is_logarithmic(self, name: str, *others: Any) -> bool:
        """Whether its axis is. `others` are further values in SI that the axis must hold."""
        values = np.concatenate([self.rows.evaluate(name), *others])
        return self.form.logarithmic and not self.unit_of(name).offset and not (values <= 0).any()

    def is_constant(self, name: str, within: Ints) -> bool:
        """Whether a variable has one value for each code of `within`."""
        pairs = within * len(within) + self.rows.codes([name])
        return len(np.unique(pairs)) == len(np.unique(within))

    @cached_property
    def laws(self) -> list[FittedCorrelation]:
        return [law_of(leaf) for leaf in self.leaves]

    @property
    def is_closed(self) -> bool:
        """Whether the predictors alone give the law a value."""
        return not self.space.inputs(self.form.formula, given=self.form.predictors)

    @cached_property
    def predictors(self) -> list[str]:
        """Those that can run along an axis."""
        return [name for name in self.form.predictors if not self.space.variables[name].is_label]

    @cached_property
    def main(self) -> str | None:
        """What parts the regimes, or else the first predictor that takes nearly the most values."""
        if self.fit.plan.over in self.predictors:
            return self.fit.plan.over
        counts = {name: self.rows.codes([name]).max() + 1 for name in self.predictors}
        return next((n for n, count in counts.items() if count >= 0.8 * max(counts.values())), None)

    @cached_property
    def series(self) -> Series:
        """The first way to sort the rows that gives a few series of several rows each."""
        plan, rows = self.fit.plan, self.rows
        others = [name for name in self.form.predictors if name != self.main]
        labels = [[name] for name in rows.columns if self.space.variables[name].is_label]
        for names in ([plan.by] if plan.by else [], plan.cluster, others, *labels):
            varied = [name for name in names if rows.codes([name]).any()]
            count = (codes := rows.codes(varied)).max() + 1
            is_few = 1 < count <= min(MOST_SERIES, len(rows) / 2) and len(varied) <= 3
            if is_few and not (
                names is others and self.main and self.is_constant(self.main, codes)
            ):
                firsts = np.unique(codes, return_index=True)[1]
                texts = [[self._value_text(name, row) for name in varied] for row in firsts]
                title = joined(math(self.space, name) for name in varied)
                labelled = [", ".join(text) for text in texts]
                return Series(codes, labelled, title, self._symbols(varied, firsts))
        if 1 < len(self.leaves) <= MOST_SERIES:
            return Series(self.leaf, part_labels(self.fit))
        return Series(np.zeros_like(self.leaf), ["measured"])

    def _symbols(self, names: Sequence[str], firsts: Ints) -> list[int]:
        if set(names) <= set(self.table.columns):
            codes, order = self.table.codes(names), np.argsort(self.table.lines)
            rows = order[np.searchsorted(self.table.lines[order], self.rows.lines[firsts])]
            if codes.max() < MOST_SERIES:
                return list(codes[rows])
        return list(range(len(firsts)))

    def _value_text(self, name: str, row: int) -> str:
        value = self.rows.shown(name)[row]
        if isinstance(value, str):
            return value or "none"
        return f"{numerals(significant(value))} {unit_text(self.unit_of(name))}".strip()

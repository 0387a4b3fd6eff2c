"""Predict with a fitted law and export it, as `corrfit predict` and `corrfit export` do."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from corrfit.correlation import input_errors, inputs
from corrfit.correlation.export import export
from corrfit.correlation.prediction import predict
from corrfit.formatting import significant
from corrfit.report.terminal.prediction import format_prediction
from corrfit.study.results.fit import Fit, SeriesFit
from corrfit.study.results.to_correlation import make_correlation


def list_series(fit: Fit) -> dict[str, Fit]:
    """The parts of a fit that are each one correlation, by their labels."""
    return {
        fit.label_of(part): part for part in (fit.subfits if isinstance(fit, SeriesFit) else [fit])
    }


class UsableLaw:
    """`units` has the variables that a prediction needs, and `examples` their values in one row."""

    def __init__(self, fit: Fit) -> None:
        self._correlation = correlation = make_correlation(fit)
        self.units = {n: correlation.space.variables[n].unit.text for n in correlation.needed}
        row = fit.rows.take(np.array([len(fit.rows) // 2]))
        values = {name: row.shown(name)[0] for name in self.units}
        self.examples = {
            n: x if isinstance(x, str) else significant(x, 5) for n, x in values.items()
        }

    def predict(self, typed: Mapping[str, str]) -> str:
        correlation = self._correlation
        named = {name: text for name, text in typed.items() if text.strip()}
        named, sizes = input_errors.split_uncertain_values(correlation, named)
        given = inputs.read_arguments(correlation, named)
        sizes = input_errors.read_uncertainties(correlation, {}, None, sizes)
        return format_prediction(correlation, predict(correlation, given, (), sizes), given)

    def export(self, language: str) -> str:
        return export(self._correlation, language)

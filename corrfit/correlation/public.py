"""`corrfit.Correlation`."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

from corrfit.correlation import storage
from corrfit.correlation.inverse import InversePrediction, solve_from
from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.prediction import Prediction, predict_from
from corrfit.errors import RangeWarning, located
from corrfit.files import json_text, read_json, write_atomically


class Correlation:
    """A fitted correlation: a law for each regime, with its uncertainty and its valid range.

    It no longer needs the data. Get one from a fit's `correlation`, or with `Correlation.load`.
    """

    def __init__(self, correlation: FittedCorrelation) -> None:
        self._correlation = correlation

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Correlation:
        """Read a correlation from a JSON file that `save` or "corrfit report" wrote."""
        return cls(load_correlation(Path(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the correlation to a JSON file. An existing file is replaced."""
        write_atomically(Path(path), json_text(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """The content of the file that `save` writes."""
        return storage.to_dict(self._correlation)

    @property
    def name(self) -> str:
        """The name of the fit."""
        return self._correlation.name

    @property
    def equation(self) -> str:
        """The equation as text, with rounded coefficients. Semicolons separate the regimes."""
        return self._correlation.equation

    @property
    def inputs(self) -> dict[str, str]:
        """The variables that a prediction needs, with the unit of a bare number for each."""
        space = self._correlation.space
        return {name: space.variables[name].unit.text for name in self._correlation.needed}

    @property
    def notes(self) -> tuple[str, ...]:
        """How the units were read, such as what one rpm counts as."""
        return self._correlation.notes

    def predict(self, data: Any = None, /, **values: Any) -> Prediction:
        """Predict from named values, from a DataFrame, mapping or data file, or from both.

        A value is a number or array in the fit's own unit, text such as "3 m/s", or a Pint
        quantity. Points that the data do not cover are flagged, and raise a `RangeWarning`.

        Standard uncertainties widen the intervals. Give them as in V="3 ± 0.1 m/s", or as in
        uncertainty={"V": "2 %"}, where each is text, a number, an array or a column of the data.
        That of the predicted quantity describes the new run's own measurement.
        """
        prediction = predict_from(self._correlation, data, values)
        for message in prediction.warnings:
            warnings.warn(message, RangeWarning, stacklevel=2)
        return prediction

    def solve(self, name: str, data: Any = None, /, **values: Any) -> InversePrediction:
        """Find the value of the variable `name` that gives a response, as in `solve("x", y=10)`.

        Give the response and the other variables as for `predict`. A `RangeWarning` says if there
        are several solutions, if none is in the fitted range, or if an interval is open.
        """
        solved = solve_from(self._correlation, name, data, values)
        for message in solved.warnings:
            warnings.warn(message, RangeWarning, stacklevel=2)
        return solved

    def export(self, to: str) -> str:
        """The correlation as code: "python", "c", "matlab", "excel" or "latex"."""
        from corrfit.correlation.export import export

        return export(self._correlation, to)

    def __repr__(self) -> str:
        return f"<Correlation {self.name}: {self.equation}>"


def load_correlation(path: Path) -> FittedCorrelation:
    """Read a saved correlation. Errors name the file."""
    with located(str(path)):
        return storage.from_dict(read_json(path))

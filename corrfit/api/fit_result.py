"""`corrfit.FitResult`."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from corrfit.correlation.prediction import Prediction
from corrfit.correlation.public import Correlation
from corrfit.regression.types import Estimate
from corrfit.report.terminal import results as terminal
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.cross_validation import validate
from corrfit.study.model.form import PREFACTOR
from corrfit.study.results.fit import Fit
from corrfit.study.results.to_correlation import law_of
from corrfit.study.results.to_json import fit_to_dict, validation_to_dict

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class FitResult:
    """A finished fit.

    Each estimate has `value`, `stderr`, `low` and `high`, all None where the data cannot
    determine it. A fit with `regimes` or `by` has its estimates in those parts.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self.n: int = len(fit.rows)
        self.rank: int = fit.rank
        self.equation: str = fit.equation
        self.prefactor: Estimate | None = fit.by_role("prefactor").get(PREFACTOR)
        self.exponents: Mapping[str, Estimate] = fit.by_role("exponent")
        self.parameters: Mapping[str, Estimate] = fit.by_role("parameter")
        self.groups: Mapping[str, Mapping[str, Fraction]] = fit.form.groups
        self.metrics: Mapping[str, float | None] = fit.metrics
        self.findings: tuple[Finding, ...] = fit.findings
        self.breaks: tuple[Estimate, ...] = fit.breaks
        self.regimes: tuple[FitResult, ...] = tuple(map(FitResult, fit.regimes))
        self.by: Mapping[str, FitResult] = {key: FitResult(part) for key, part in fit.by.items()}

    @cached_property
    def correlation(self) -> Correlation:
        """The law without its data: to predict with, save or export."""
        return Correlation(law_of(self._fit))

    def predict(self, data: Any = None, /, **values: Any) -> Prediction:
        """See `Correlation.predict`."""
        return self.correlation.predict(data, **values)

    def cross_validate(self) -> dict[str, Any] | None:
        """The errors on rows left out of the fit; None where no row can be predicted."""
        validation = self._fit.validation or validate(self._fit)
        return validation_to_dict(validation) if validation else None

    def to_dict(self) -> dict[str, Any]:
        """One entry of "fits" in `results.json`."""
        return fit_to_dict(self._fit)

    def to_frame(self) -> DataFrame:
        """The estimates, one per row. With parts, the index has the part as its first level."""
        import pandas as pd

        rows = {
            (part, c.label) if part else c.label: estimate.to_dict()
            for part, leaf in self._fit.leaves
            for c, estimate in zip(leaf.form.coefficients, leaf.estimates, strict=True)
        }
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows)), dtype=float)

    def points(self) -> DataFrame:
        """The rows used, by source line: variables, groups, fitted value and residual."""
        from corrfit.report.output.points import points_frame

        return points_frame(self._fit)

    def plot(self, ax: Axes | None = None, *, kind: str = "fit", x: str | None = None) -> Axes:
        """Draw "fit", "parity", "residuals", "partial", "exponents" or "moody".

        `x` names the predictor along the horizontal axis.
        """
        from corrfit.report.figures import draw

        return draw(self._fit, kind, ax, x)

    def to_statsmodels(self) -> Any:
        """The same regression, fitted by statsmodels."""
        from corrfit.api.handover import to_statsmodels

        return to_statsmodels(self._fit)

    def __repr__(self) -> str:
        return terminal.fit_text(self._fit)

    def _repr_html_(self) -> str:
        from corrfit.report.output.notebook import fit_html

        return fit_html(self._fit)

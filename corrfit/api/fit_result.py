"""`corrfit.FitResult`."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from corrfit.correlation.inverse import InversePrediction
from corrfit.correlation.prediction import Prediction
from corrfit.correlation.public import Correlation
from corrfit.errors import CorrfitError
from corrfit.regression.types import Estimate
from corrfit.report.terminal import results as terminal
from corrfit.report.terminal.layout import stack_blocks, stack_lines, wrap_text
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.cross_validation import cross_validate
from corrfit.study.fitting.error_summary import ErrorSummary
from corrfit.study.model.form import PREFACTOR
from corrfit.study.quantities.quantity import QuantityEstimate
from corrfit.study.results.fit import Fit, LawFit, RegimeFit, SeriesFit
from corrfit.study.results.to_correlation import make_correlation
from corrfit.study.results.to_json import fit_to_dict, validation_to_dict
from corrfit.study.series.sharing import Sharing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class ResultsByName(dict[str, "FitResult"]):
    """The results that exist. Asking for one that failed raises the error that stopped it."""

    def __init__(self, fits: Mapping[str, Fit], failures: Mapping[str, CorrfitError]) -> None:
        super().__init__((name, FitResult(fit)) for name, fit in fits.items())
        self._failures = failures

    def __missing__(self, name: str) -> FitResult:
        raise self._failures.get(name) or KeyError(name)


class FitResult:
    """A finished fit. It prints as `corrfit fit` does, and shows as a table in a notebook.

    Each `Estimate` has `value`, `stderr`, `low` and `high`. All four are None if the data cannot
    determine it. A fit with regimes or series has no estimates of its own: they are in the
    results under `regimes` or `by`. With `shared`, it also has those that are common to all series.

    Attributes:
        n: The number of rows that were used.
        rank: The number of coefficients that these rows determine.
        equation: The fitted law, as text.
        prefactor: The constant factor of a power law. It is None for other laws.
        exponents: The exponents of a power law, by predictor.
        parameters: The parameters of a sum of terms or of a model, by name.
        groups: With `depends_on`, the exponents of the variables in each dimensionless group.
        metrics: How well the law fits: "r2", "rmse", "mape", "max_error", "bias", "within_10"
            and "within_20".
        findings: What you should know before you use the result.
        notes: How the units were read.
        errors: What the fit found out about its errors: `scatter`, `power`, `correlation`, `rigs`,
            `chi_square`, and the rows that are `outlying` or `set_aside`.
        breaks: With `regimes`, the values at which the law changes, in rising order.
        regimes: With `regimes`, a `FitResult` for each regime, in rising order.
        by: With `by`, a `FitResult` for each series, by the value of that column as text.
            A series that failed is left out, and has a "failed-series" finding.
        sharing: With `shared`, whether the data support it: `supported`, the F `test`, and the
            held-out errors with and without it.
        quantities: The estimate of each of the fit's `quantities`, with its `unit`.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self.n: int = len(fit.rows)
        self.rank: int = fit.rank
        self.equation: str = fit.equation
        self.prefactor: Estimate | None = None
        self.exponents: Mapping[str, Estimate] = {}
        self.parameters: Mapping[str, Estimate] = {}
        self.groups: Mapping[str, Mapping[str, Fraction]] = fit.form.groups
        self.metrics: Mapping[str, float | None] = fit.metrics
        self.findings: tuple[Finding, ...] = fit.findings
        self.notes: tuple[str, ...] = fit.plan.notes
        self.errors: ErrorSummary | None = fit.errors if isinstance(fit, LawFit) else None
        self.breaks: tuple[Estimate, ...] = ()
        self.regimes: tuple[FitResult, ...] = ()
        self.by: Mapping[str, FitResult] = {}
        self.sharing: Sharing | None = None
        self.quantities: Mapping[str, QuantityEstimate] = fit.quantities
        if isinstance(fit, LawFit):
            self.prefactor = fit.form.estimates_by_role("prefactor", fit.estimates).get(PREFACTOR)
            self.exponents = fit.form.estimates_by_role("exponent", fit.estimates)
            self.parameters = fit.form.estimates_by_role("parameter", fit.estimates)
        elif isinstance(fit, RegimeFit):
            self.breaks = fit.breaks
            self.regimes = tuple(FitResult(regime) for regime in fit.regimes)
        elif isinstance(fit, SeriesFit):
            self.by = ResultsByName(fit.series, fit.failures)
            self.sharing = fit.sharing
        if self.sharing:
            first, shared = FitResult(fit.laws[0]), self.sharing.shared
            self.prefactor = first.prefactor if PREFACTOR in shared else None
            self.exponents = {n: e for n, e in first.exponents.items() if n in shared}
            self.parameters = {n: e for n, e in first.parameters.items() if n in shared}
            self.errors = first.errors

    @cached_property
    def correlation(self) -> Correlation:
        """The law without its data, which you can predict with, save or export."""
        return Correlation(make_correlation(self._fit))

    def predict(self, data: Any = None, /, **values: Any) -> Prediction:
        """Evaluate the law with its intervals, as in `predict(Re=20_000)` or `predict(V="3 m/s")`.

        A point that the data do not cover is flagged, and gives a `RangeWarning`.

        Standard uncertainties widen the intervals. Give them as in V="3 ± 0.1 m/s", or as in
        uncertainty={"V": "2 %"}, where each is text, a number, an array or a column of the data.
        That of the predicted quantity describes the new run's own measurement.

        Args:
            data: A DataFrame, a dictionary of arrays or a data file. Each row is predicted.
            **values: Variables by name. Each is a number or an array in the unit of the fit,
                text with a unit, or a Pint quantity.
        """
        return self.correlation.predict(data, **values)

    def solve(self, name: str, data: Any = None, /, **values: Any) -> InversePrediction:
        """Find the input that gives a response, with its intervals, as in `solve("x", y=10)`.

        Several solutions, none in the fitted range, or an open interval give a `RangeWarning`.

        Args:
            name: The variable to solve for. It may be a predictor, or a variable behind a group.
            data: A DataFrame, a dictionary of arrays or a data file. Each row is solved.
            **values: The response and the other variables by name, as for `predict`.
        """
        return self.correlation.solve(name, data, **values)

    def cross_validate(self) -> dict[str, Any] | None:
        """Return the errors on rows that are left out of the fit.

        The result is None if no row can be predicted from the others.
        """
        if self._fit.plan.shared and self._fit.scopes:
            raise CorrfitError(
                "this series was fitted together with the others",
                remedy="Cross-validate the whole fit.",
            )
        validation = self._fit.validation or cross_validate(self._fit.plan, self._fit.rows)
        return validation_to_dict(validation) if validation else None

    def to_dict(self) -> dict[str, Any]:
        """Return this fit's entry under "fits" in `results.json`."""
        return fit_to_dict(self._fit)

    def to_frame(self) -> DataFrame:
        """Return the estimates as a DataFrame, one in each row.

        With regimes or series, the first level of the index says which law a row belongs to.
        """
        import pandas as pd

        rows: dict[str | tuple[str, str], dict[str, float | None]] = {}
        for law in self._fit.laws:
            scope = self._fit.label_of(law)
            for coefficient, estimate in zip(law.form.coefficients, law.estimates, strict=True):
                key = (scope, coefficient.label) if scope else coefficient.label
                rows[key] = estimate.to_dict()
            for name, quantity in law.quantities.items():
                rows[(scope, name) if scope else name] = Estimate.to_dict(quantity)
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows)), dtype=float)

    def points(self) -> DataFrame:
        """Return the rows that were used, with their groups, fitted values and residuals.

        The index is the line of the data file, or the row of a DataFrame counted from 1.
        """
        from corrfit.report.output.points import tabulate_points

        return tabulate_points(self._fit)

    def plot(self, ax: Axes | None = None, *, kind: str = "fit", x: str | None = None) -> Axes:
        """Draw the fit with matplotlib, and return the axes.

        Args:
            ax: The axes to draw on. By default, a new figure is made.
            kind: "fit", "collapse", "parity", "residuals", "partial", "exponents" or "moody".
            x: The predictor on the horizontal axis.
        """
        from corrfit.report.figures import draw

        return draw(self._fit, kind, ax, x)

    def to_statsmodels(self) -> Any:
        """Fit the same linear regression with statsmodels, and return its result.

        A warning names each option of this fit that statsmodels does not apply.
        """
        from corrfit.api.to_statsmodels import fit_with_statsmodels

        return fit_with_statsmodels(self._fit)

    def __repr__(self) -> str:
        notes = stack_lines(*(wrap_text(note, "", 2) for note in self.notes))
        return stack_blocks(notes, terminal.format_fit(self._fit))

    def _repr_html_(self) -> str:
        from corrfit.report.output.notebook import render_fit_html

        return render_fit_html(self._fit)

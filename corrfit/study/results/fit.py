"""A finished fit: all that the terminal, the report and the JSON draw on.

A fit is a single law (`LawFit`), a law for each regime (`RegimeFit`), or one of those for each
series (`SeriesFit`). Nothing here computes more than a lookup.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from corrfit.arrays import Floats
from corrfit.correlation.law import FittedLaw, join_equations
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Node
from corrfit.regression.types import Estimate
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.cross_validation import Validation
from corrfit.study.fitting.error_summary import ErrorSummary
from corrfit.study.fitting.metrics import Metrics
from corrfit.study.fitting.regimes import Split
from corrfit.study.fitting.uncertainty import Contribution
from corrfit.study.model.form import Form
from corrfit.study.model.plan import FitPlan
from corrfit.study.quantities.quantity import QuantityEstimate
from corrfit.study.results.equation import UnitsNote
from corrfit.study.results.scopes import Scope
from corrfit.study.series.sharing import Sharing


@dataclass(frozen=True)
class Comparison:
    """A reference law from `compare`, evaluated on the rows of the fit."""

    label: str
    node: Node  # gives the fitted response, in SI
    predicted: Floats
    errors: Metrics


@dataclass(frozen=True)
class RoundedLaw:
    """The law fitted again, with some exponents held at round values."""

    exponents: Mapping[str, str]  # as they are usually written: "0.8", "1/3"
    right_side: Node
    equation: str
    estimates: tuple[Estimate, ...]
    metrics: Metrics


@dataclass(frozen=True, kw_only=True)
class Fit(ABC):
    """What the three kinds of result have in common."""

    plan: FitPlan
    rows: Rows  # those that were used; its remarks tell of the others
    observed: Floats  # the response, in SI
    fitted: Floats
    rank: int
    metrics: Metrics
    # The lowest and highest value in SI of the response, the predictors and their columns.
    ranges: Mapping[str, tuple[float, float]]
    scopes: tuple[Scope, ...] = ()  # its series and then its regime, if it is inside another fit
    own_findings: tuple[Finding, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    validation: Validation | None = None
    # Those of a law; or of a global fit, where they follow from what it shares.
    quantities: Mapping[str, QuantityEstimate] = field(default_factory=dict)

    @property
    @abstractmethod
    def subfits(self) -> tuple[Fit, ...]:
        """The fits directly inside this one: its series or its regimes."""

    @property
    def laws(self) -> tuple[LawFit, ...]:
        """Every single law in this fit, series by series and regime by regime."""
        return tuple(law for subfit in self.subfits for law in subfit.laws)

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def form(self) -> Form:
        return self.plan.form

    @property
    def label(self) -> str:
        """Which series or regime this is, within the fit directly around it."""
        return self.scopes[-1].label if self.scopes else ""

    def scopes_of(self, inner: Fit) -> tuple[Scope, ...]:
        """Where, within this fit, one of its laws or subfits holds."""
        return inner.scopes[len(self.scopes) :]

    def label_of(self, inner: Fit) -> str:
        """The same as text, such as "pipe = A, Re < 2750"."""
        return ", ".join(scope.label for scope in self.scopes_of(inner))

    @property
    def equation(self) -> str:
        sides = [each.law.equation for each in self.laws]
        labels = [self.label_of(each) for each in self.laws]
        return join_equations(self.form.response, sides, labels)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Its own findings, and then those of its series or regimes."""
        inherited = (
            replace(finding, message=f"For {subfit.label}: {finding.message}")
            for subfit in self.subfits
            for finding in subfit.findings
        )
        return (*self.own_findings, *inherited)


@dataclass(frozen=True, kw_only=True)
class LawFit(Fit):
    """One law, with its coefficients."""

    law: FittedLaw
    estimates: tuple[Estimate, ...]  # one for each coefficient of the form
    units_note: UnitsNote
    uncorrected: tuple[Estimate, ...]  # without the correction for uncertain predictors
    budget: tuple[Contribution, ...]
    relative_uncertainties: Mapping[str, float]  # medians, of the response and the predictors
    rounded: RoundedLaw | None
    errors: ErrorSummary = field(default_factory=ErrorSummary)
    # In a global fit: how the errors of what is shared move each estimate, by position or name.
    common_errors: Mapping[int | str, Floats] = field(default_factory=dict)
    rejected: tuple[str, ...] = ()  # the terms that selection left out

    @property
    def subfits(self) -> tuple[Fit, ...]:
        return ()

    @property
    def laws(self) -> tuple[LawFit, ...]:
        return (self,)


@dataclass(frozen=True, kw_only=True)
class RegimeFit(Fit):
    """A law for each of two or more regimes, in rising order of `plan.over`."""

    regimes: tuple[LawFit, ...]
    breaks: tuple[Estimate, ...]  # in the unit of `plan.over`
    split: Split | None  # what the data say of a break that the study gives
    rejected: tuple[str, ...] = ()  # the terms that selection left out

    @property
    def subfits(self) -> tuple[Fit, ...]:
        return self.regimes

    @property
    def breaks_in_si(self) -> tuple[float, ...]:
        unit = self.form.space.variables[str(self.plan.over)].unit
        return tuple(unit.to_si(at.value or 0.0) for at in self.breaks)


@dataclass(frozen=True, kw_only=True)
class SeriesFit(Fit):
    """A fit for each value of `plan.by`."""

    series: Mapping[str, LawFit | RegimeFit]
    # The series that could not be fitted. Their rows are not among `rows`.
    failures: Mapping[str, CorrfitError] = field(default_factory=dict)
    sharing: Sharing | None = None  # set in a global fit, whose series were fitted at once

    @property
    def subfits(self) -> tuple[Fit, ...]:
        return tuple(self.series.values())

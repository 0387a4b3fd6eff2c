"""A finished fit: all that the terminal, the report and the JSON draw on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from corrfit.arrays import Floats
from corrfit.correlation.law import FittedLaw, piecewise_equation
from corrfit.expressions.parsing.nodes import Name
from corrfit.regression.types import Estimate
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.regimes import Split
from corrfit.study.fitting.uncertainty import Contribution
from corrfit.study.model.form import Form
from corrfit.study.model.plan import FitPlan
from corrfit.study.model.reference_laws import Comparison


@dataclass(frozen=True)
class Validation:
    """The error on rows that the fit did not see."""

    errors: Mapping[str, float | None]
    n: int  # rows tried
    unpredicted: int  # of those, the ones that the other rows could not predict
    folds: int
    left_out_by: tuple[str, ...]  # the cluster variables; none where single rows were left out


@dataclass(frozen=True)
class Fit:
    """One law; or, with `regimes` or `by`, several, and then no coefficients of its own."""

    plan: FitPlan
    rows: Rows  # those used; its remarks tell of the others
    observed: Floats  # the response, in SI
    fitted: Floats
    rank: int
    metrics: Mapping[str, float | None]
    own_findings: tuple[Finding, ...] = ()
    label: str = ""  # of a part: "Re < 2750", or "pipe = A"
    units_note: str = ""
    estimates: tuple[Estimate, ...] = ()  # one per coefficient of the form
    piece: FittedLaw | None = None
    uncorrected: tuple[Estimate, ...] = ()  # without the correction for errors in the predictors
    budget: tuple[Contribution, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    rejected: tuple[str, ...] = ()  # terms that selection did not keep
    breaks: tuple[Estimate, ...] = ()  # in the unit of `plan.over`
    split: Split | None = None
    regimes: tuple[Fit, ...] = ()
    by: Mapping[str, Fit] = field(default_factory=dict)
    validation: Validation | None = None

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def form(self) -> Form:
        return self.plan.form

    @property
    def parts(self) -> tuple[Fit, ...]:
        return self.regimes or tuple(self.by.values())

    @property
    def breaks_in_si(self) -> tuple[float, ...]:
        variables, over = self.form.space.variables, str(self.plan.over)
        return tuple(variables[over].unit.to_si(at.value or 0.0) for at in self.breaks)

    @property
    def leaves(self) -> list[tuple[str, Fit]]:
        """Each single law, and where it holds."""
        if not self.parts:
            return [("", self)]
        return [
            (", ".join(filter(None, [part.label, label])), leaf)
            for part in self.parts
            for label, leaf in part.leaves
        ]

    @property
    def equation(self) -> str:
        labels = [label for label, _ in self.leaves]
        sides = [leaf.piece.equation for _, leaf in self.leaves if leaf.piece]
        return piecewise_equation(self.form.response, sides, labels)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Its own, and then those of its parts."""
        inherited = (
            replace(finding, message=f"For {part.label}: {finding.message}")
            for part in self.parts
            for finding in part.findings
        )
        return (*self.own_findings, *inherited)

    def by_role(
        self, role: str, estimates: tuple[Estimate, ...] | None = None
    ) -> dict[str, Estimate]:
        """The "prefactor", "exponent" or "parameter" estimates, by label."""
        pairs = zip(
            self.form.coefficients, self.estimates if estimates is None else estimates, strict=False
        )
        return {c.label: estimate for c, estimate in pairs if c.role == role}

    def ranges(self) -> dict[str, tuple[float, float]]:
        """In SI, of the response, the predictors and the numeric columns behind them."""
        form, values = self.form, self.rows.values()
        main = [form.response, *self.plan.drivers]
        variables = dict.fromkeys([*main, *form.space.inputs(*map(Name, main))])
        numeric = (name for name in variables if not form.space.variables[name].is_label)
        series = ((name, self.rows.evaluate(name, values)) for name in numeric)
        return {name: (float(data.min()), float(data.max())) for name, data in series}

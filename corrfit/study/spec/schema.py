"""The keys of a study file, format 1. The descriptions reach editors through the JSON Schema."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from corrfit import limits

FORMAT = 1


def _key(description: str, default: Any = None, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _single(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _short_for(key: str) -> BeforeValidator:
    """`x = "..."` is short for `x = { key = "..." }`."""
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


Words = Annotated[list[str], BeforeValidator(_listed)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Described(Spec):
    symbol: str = _key("How reports typeset it, such as 'ΔP' or 'D_h'.", "")
    description: str = _key("What it is, in a few words.", "")


class Exclusion(Spec):
    where: str = _key("A condition that picks the rows to leave out of every fit.", ...)
    reason: str = _key("Why. Reports print it.", ...)


class Correction(Spec):
    where: str = _key("A condition that picks the rows to correct.", ...)
    set: dict[str, Finite | str] = _key("The right value of each column, in its unit.", ...)
    reason: str = _key("Why. Reports print it.", ...)


class DataSpec(Spec):
    file: str | None = _key("The data file, relative to the study.")
    sheet: str | int | None = _key("The sheet of a workbook.")
    header_row: int | None = _key("The line that holds the headers; 0 for none.", ge=0)
    delimiter: str | None = _key("What parts the cells.")
    decimal: Literal[".", ","] | None = _key("The decimal mark.")
    encoding: str | None = _key("The text encoding, such as 'cp1252'.")
    variables_in_rows: bool = _key("Each row is a variable, each column a run.", False)
    grid: bool = _key("Make a row of every combination of the columns' values.", False)
    exclude: list[Exclusion] = _key("Rows to leave out.", [])
    correct: list[Correction] = _key("Misprints to correct.", [])


class UncertaintyColumn(Spec):
    column: str = _key("The header of the column that holds the standard uncertainties.", ...)
    unit: str | None = _key("Its unit; '%' makes it relative.")


class ColumnSpec(Described):
    column: str | None = _key("The header in the file, if it is not this name.")
    unit: str | None = _key("The unit; '' for a pure number. By default, the header's.")
    type: Literal["number", "label"] = _key("A label names a series or configuration.", "number")
    uncertainty: Finite | str | UncertaintyColumn | None = _key(
        "The standard uncertainty of each reading: '2 %', '0.01 m/s', a column or a formula."
    )
    values: list[float] | list[str] | None = _key("The values, where there is no file.")


class ConstantSpec(Described):
    value: Finite | str = _key("A number with its unit, such as '1.5 m'.", ...)
    uncertainty: Finite | str | None = _key("The standard uncertainty, shared by all rows.")


class DerivedSpec(Described):
    expression: str = _key("The formula.", ...)
    unit: str | None = _key("The unit to show it and fit it in.")


Columns = dict[str, Annotated[ColumnSpec, _short_for("unit")]]
Derived = dict[str, Annotated[DerivedSpec, _short_for("expression")]]


class TableSpec(DataSpec):
    columns: Columns = _key("The columns of this table.", {})
    derived: Derived = _key("Quantities computed from them.", {})


class RegimesSpec(Spec):
    over: str | None = _key("What parts the regimes. By default, the first predictor.")
    count: Annotated[int, Field(ge=1, le=limits.REGIMES)] | Literal["auto"] = _key(
        "How many regimes.", "auto"
    )
    at: list[Finite] | None = _key("Given breaks, in place of a search.", min_length=1)
    continuous: bool = _key("The regimes meet at the breaks.", False)


class FitSpec(Spec):
    title: str = _key("A heading for reports.", "")
    notes: str = _key("Your remarks, printed in reports.", "")
    table: str | None = _key("Which of [tables] to fit. By default, [data].")
    response: str = _key("The quantity to explain.", ...)

    predictors: Words | None = _key("Form 1: a power law in these.")
    depends_on: Words | None = _key("Form 2: a power law in the groups built from these.")
    terms: Words | None = _key("Form 3: a sum of these, each times a parameter.", min_length=1)
    model: str | None = _key("Form 4: any formula with parameters.")

    repeating: Words | None = _key("With depends_on: the repeating variables.")
    groups: Words | None = _key("With depends_on: your own groups, the response's included.")
    prefactor: bool = _key("Whether a power law has a prefactor.", True)
    log_terms: Words = _key("Factors exp(b * term) for a power law, or 'quadratic'.", [])
    select: bool = _key("Keep the terms or log_terms that improve held-out error.", False)
    parameters: dict[str, Finite | str] | None = _key("With model: the starting values.")
    bounds: dict[str, Annotated[list[float | str], Field(min_length=2, max_length=2)]] = _key(
        "With model: [lowest, highest] for a parameter.", {}
    )
    residuals: Literal["absolute", "relative"] = _key("With model: what to minimise.", "absolute")
    fixed: dict[str, Finite | str] = _key("Exponents or parameters held at a value.", {})
    regimes: Annotated[RegimesSpec, _short_for("count")] | None = _key("Fit a piecewise law.")

    where: str | None = _key("A condition that picks the rows.")
    by: Annotated[str | None, BeforeValidator(_single)] = _key(
        "Fit the rows of each value of this column apart."
    )
    weights: str | None = _key("A weight per row, or 'uncertainty' for the declared ones.")
    cluster: Words = _key("Rows that share a value of these are not independent.", [])
    solver: Literal["qr", "pinv"] = _key("'pinv' shows the minimum-norm solution.", "qr")
    robust: bool = _key("Resist outliers (Huber).", False)
    intervals: Literal["t", "hc3", "cluster", "bootstrap", "profile"] | None = _key(
        "By default 't', or 'cluster' once cluster is given."
    )
    level: float = _key("The confidence level.", 0.95, gt=0, lt=1)
    seed: int = _key("For the bootstrap and for cross-validation.", 0, ge=0)
    resamples: int = _key("For the bootstrap.", 2000, ge=100, le=limits.RESAMPLES)

    expected: dict[str, Finite | Pair] = _key("What theory gives: a value or [low, high].", {})
    compare: Words | dict[str, str] = _key("Laws or formulas for the response, to compare.", [])
    ranges: dict[str, str | Pair] = _key(
        "For `corrfit suggest`: what the rig can reach, as '1 to 5 m/s' or '2, 3, 4 cm'.", {}
    )
    moody: str | None = _key("The Reynolds number, where the response is Darcy's f.")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        forms = [key for key in FORMS if getattr(self, key) is not None]
        if len(forms) != 1:
            given = f"gives {' and '.join(forms)}" if forms else "has no form"
            raise ValueError(
                f"this fit {given}. Give one of predictors, depends_on, terms or model."
            )
        for key, needs in _ONLY_WITH.items():
            is_set = getattr(self, key) != FitSpec.model_fields[key].default
            if is_set and forms[0] not in needs:
                raise ValueError(
                    f"{key} goes with {' or '.join(needs)}, not {forms[0]}. Remove it."
                )
        if self.model is not None and not self.parameters:
            raise ValueError("a model needs starting values. Add parameters = { a = 1, ... }.")
        if self.model is not None and self.regimes and not self.regimes.at:
            raise ValueError(
                "a model's breaks are not searched for. Give them: regimes.at = [...]."
            )
        if not self.prefactor and "1" in (self.terms or ()):
            raise ValueError('terms have no prefactor. For no constant, remove the term "1".')
        if self.intervals == "profile" and self.model is None:
            raise ValueError('profile intervals are for a model. For this form they equal "t".')
        if self.repeating and self.groups:
            raise ValueError("repeating and groups both choose the groups. Keep one.")
        return self


FORMS = ("predictors", "depends_on", "terms", "model")
_ONLY_WITH = {
    **dict.fromkeys(("repeating", "groups"), ("depends_on",)),
    "log_terms": FORMS[:2],
    **dict.fromkeys(("select", "solver"), FORMS[:3]),
    **dict.fromkeys(("parameters", "bounds", "residuals"), ("model",)),
}


class CheckSpec(Spec):
    value: str = _key("A result, such as 'turbulent.exponents.Re', or a formula.", ...)
    published: Words = _key("As printed, in quotes; a list gives one per row.", ..., min_length=1)
    source: str = _key("Where it is printed.", "")
    label: str = _key("What to call it in reports.", "")
    unit: str | None = _key("The unit that it is printed in.")
    table: str | None = _key("Which of [tables] the formula reads.")
    where: str | None = _key("A condition that picks the rows.")
    tolerance: Finite | str | None = _key("In place of the printed digits: 0.01, or '2 %'.")
    reason: str = _key("Why that tolerance.", "")
    discrepancy: str = _key("Why the value does not reproduce.", "")
    recomputed: Words = _key("With discrepancy: what we get, in quotes.", [])


class StudySpec(Spec):
    model_config = ConfigDict(title="corrfit study")

    format: Literal[1] = _key("The version of this file format.", ...)
    title: str = _key("The report's title.", "")
    source: str = _key("The publication that the data and checks come from.", "")
    notes: str = _key("Your remarks, printed in reports.", "")
    data: DataSpec = _key("Where the measurements are.", DataSpec.model_construct())
    columns: Columns = _key("The columns to read: name = 'unit'.", {})
    constants: dict[str, Annotated[ConstantSpec, _short_for("value")]] = _key(
        "Values that hold for all rows: name = '1.5 m'.", {}
    )
    derived: Derived = _key("Computed quantities, in any order: name = 'formula'.", {})
    tables: dict[str, TableSpec] = _key("Further tables, each with its own columns.", {})
    correlations: dict[str, str] = _key("Saved correlations to call: name = 'FIT.json'.", {})
    fits: dict[str, FitSpec] = _key("The fits, by name.", {})
    checks: list[CheckSpec] = _key("Published values to check.", [])

"""The keys of a study file, format 1. The descriptions reach editors through the JSON Schema."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import ConfigDict

from corrfit.study.spec.data_keys import Columns, ConstantSpec, DataSpec, Derived, TableSpec
from corrfit.study.spec.figure_keys import FiguresSpec
from corrfit.study.spec.fit_keys import FitSpec
from corrfit.study.spec.keys import Finite, Spec, Words, declare_key, short_for

FORMAT = 1


class CheckSpec(Spec):
    value: str = declare_key("A result, such as 'turbulent.exponents.Re', or a formula.", ...)
    published: Words = declare_key(
        "As printed, in quotes; a list gives one per row.", ..., min_length=1
    )
    source: str = declare_key("Where it is printed.", "")
    label: str = declare_key("What to call it in reports.", "")
    unit: str | None = declare_key("The unit that it is printed in.")
    table: str | None = declare_key("Which of [tables] the formula reads.")
    where: str | None = declare_key("A condition that picks the rows.")
    tolerance: Finite | str | None = declare_key("In place of the printed digits: 0.01, or '2 %'.")
    reason: str = declare_key("Why that tolerance.", "")
    discrepancy: str = declare_key("Why the value does not reproduce.", "")
    recomputed: Words = declare_key("With discrepancy: what we get, in quotes.", [])


class StudySpec(Spec):
    model_config = ConfigDict(title="corrfit study")

    format: Literal[1] = declare_key("The version of this file format.", ...)
    title: str = declare_key("The report's title.", "")
    source: str = declare_key("The publication that the data and checks come from.", "")
    notes: str = declare_key("Your remarks, printed in reports.", "")
    rotation: Literal["turns", "radians"] | None = declare_key(
        "What rpm, rev and the like count in formulas and groups."
    )
    atmosphere: str | None = declare_key("The zero of gauge pressures. By default, '101.325 kPa'.")
    data: DataSpec = declare_key("Where the measurements are.", DataSpec.model_construct())
    columns: Columns = declare_key("The columns to read: name = 'unit'.", {})
    constants: dict[str, Annotated[ConstantSpec, short_for("value")]] = declare_key(
        "Values that hold for all rows: name = '1.5 m'.", {}
    )
    derived: Derived = declare_key("Computed quantities, in any order: name = 'formula'.", {})
    tables: dict[str, TableSpec] = declare_key("Further tables, each with its own columns.", {})
    correlations: dict[str, str] = declare_key("Saved correlations to call: name = 'FIT.json'.", {})
    fits: dict[str, FitSpec] = declare_key("The fits, by name.", {})
    figures: FiguresSpec | None = declare_key("The size, font and axes of the figures of all fits.")
    checks: list[CheckSpec] = declare_key("Published values to check.", [])

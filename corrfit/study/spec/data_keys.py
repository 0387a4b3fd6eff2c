"""The keys that describe the data: [data], [columns], [constants], [derived] and [tables]."""

from __future__ import annotations

from typing import Annotated, Literal

from corrfit.study.spec.keys import Described, Finite, Spec, declare_key, short_for


class Exclusion(Spec):
    where: str = declare_key("A condition that picks the rows to leave out of every fit.", ...)
    reason: str = declare_key("Why. Reports print it.", ...)


class Correction(Spec):
    where: str = declare_key("A condition that picks the rows to correct.", ...)
    set: dict[str, Finite | str] = declare_key("The right value of each column, in its unit.", ...)
    reason: str = declare_key("Why. Reports print it.", ...)


class DataSpec(Spec):
    file: str | None = declare_key("The data file, relative to the study.")
    sheet: str | int | None = declare_key("The sheet of a workbook.")
    header_row: int | None = declare_key("The line that holds the headers; 0 for none.", ge=0)
    delimiter: str | None = declare_key("The character that separates the cells.")
    decimal: Literal[".", ","] | None = declare_key("The decimal mark.")
    encoding: str | None = declare_key("The text encoding, such as 'cp1252'.")
    variables_in_rows: bool = declare_key("Each row is a variable, each column a run.", False)
    grid: bool = declare_key("Make a row of every combination of the columns' values.", False)
    exclude: list[Exclusion] = declare_key("Rows to leave out.", [])
    correct: list[Correction] = declare_key("Misprints to correct.", [])


class UncertaintyColumn(Spec):
    column: str = declare_key(
        "The header of the column that holds the standard uncertainties.", ...
    )
    unit: str | None = declare_key("Its unit; '%' makes it relative.")


class ColumnSpec(Described):
    column: str | None = declare_key("The header in the file, if it is not this name.")
    unit: str | None = declare_key("The unit; '' for a pure number. By default, the header's.")
    type: Literal["number", "label"] = declare_key(
        "A label names a series or configuration.", "number"
    )
    uncertainty: Finite | str | UncertaintyColumn | None = declare_key(
        "The standard uncertainty of each reading: '2 %', '0.01 m/s', a column or a formula."
    )
    values: list[float] | list[str] | None = declare_key("The values, where there is no file.")


class ConstantSpec(Described):
    value: Finite | str = declare_key("A number with its unit, such as '1.5 m'.", ...)
    uncertainty: Finite | str | None = declare_key("The standard uncertainty, shared by all rows.")


class DerivedSpec(Described):
    expression: str = declare_key("The formula.", ...)
    unit: str | None = declare_key("The unit to show it and fit it in.")


Columns = dict[str, Annotated[ColumnSpec, short_for("unit")]]
Derived = dict[str, Annotated[DerivedSpec, short_for("expression")]]


class TableSpec(DataSpec):
    columns: Columns = declare_key("The columns of this table.", {})
    derived: Derived = declare_key("Quantities computed from them.", {})

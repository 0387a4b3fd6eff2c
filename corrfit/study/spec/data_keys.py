"""The keys that describe the data: [data], [columns], [constants], [derived] and [tables]."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from corrfit.study.spec.keys import Described, Finite, Spec, Words, declare_key, short_for
from corrfit.study.spec.uncertainty_keys import Accuracy, SystematicAccuracy


class Exclusion(Spec):
    where: str = declare_key("A condition that picks the rows to leave out of every fit.", ...)
    reason: str = declare_key("Why. Reports print it.", ...)
    line: int | None = declare_key("Only the row on this line of its file.", ge=1)
    file: str | None = declare_key("Only the rows of this file, as messages name it in a stack.")
    sheet: str | None = declare_key("Only the rows of this sheet.")


class Correction(Spec):
    where: str = declare_key("A condition that picks the rows to correct.", ...)
    set: dict[str, Finite | str] = declare_key("The right value of each column, in its unit.", ...)
    reason: str = declare_key("Why. Reports print it.", ...)


class JoinSpec(Spec):
    table: str = declare_key("Which of [tables] to take variables from.", ...)
    on: Annotated[Words | dict[str, str], Field(min_length=1)] = declare_key(
        "The key: a variable of both tables, a list, or { name_here = 'name_there' }.", ...
    )


class AverageSpec(Spec):
    by: Words = declare_key("What tells the runs apart. By default, each file or sheet.", [])
    where: str | None = declare_key("The window, such as 't > first(t) + 10 [s]'.")
    time: str | None = declare_key("The time, for slopes and traces. By default, it is found.")
    uncertainty: bool = declare_key("Make the standard error the row's uncertainty.", True)


def _wrap_one_table(value: object) -> object:
    return [value] if isinstance(value, dict) else value


class DataSpec(Spec):
    file: str | list[str] | None = declare_key(
        "The data file, relative to the study. A pattern, a folder or a list is stacked."
    )
    sheet: str | int | list[str | int] | None = declare_key(
        "The sheet of a workbook. A pattern, such as '*', or a list is stacked."
    )
    ignore: Words = declare_key("Names or patterns of files and sheets not to stack.", [])
    several_tables: bool = declare_key("Stack the tables that stand in one file or sheet.", False)
    table_number: int | None = declare_key("Which of the tables in one file to read.", ge=1)
    header_row: int | None = declare_key("The line that holds the headers; 0 for none.", ge=0)
    delimiter: str | None = declare_key("The character that separates the cells.")
    decimal: Literal[".", ","] | None = declare_key("The decimal mark.")
    encoding: str | None = declare_key("The text encoding, such as 'cp1252'.")
    variables_in_rows: bool = declare_key("Each row is a variable, each column a run.", False)
    grid: bool = declare_key("Make a row of every combination of the columns' values.", False)
    exclude: list[Exclusion] = declare_key("Rows to leave out.", [])
    correct: list[Correction] = declare_key("Misprints to correct.", [])
    join: Annotated[list[JoinSpec], BeforeValidator(_wrap_one_table)] = declare_key(
        "Tables whose variables are added to the rows that have their key.", []
    )
    average: AverageSpec | None = declare_key("Make one row of each run.")
    run: Words = declare_key("What tells the runs apart in aggregates, such as mean(x).", [])

    @property
    def files(self) -> list[str]:
        """The names and patterns in `file`."""
        return self.file if isinstance(self.file, list) else [self.file] if self.file else []


class ColumnSpec(Described):
    column: str | None = declare_key("The header in the file, if it is not this name.")
    unit: str | None = declare_key("The unit; '' for a pure number. By default, the header's.")
    type: Literal["number", "label"] = declare_key(
        "A label names a series or configuration.", "number"
    )
    uncertainty: Accuracy | None = declare_key(
        "The random standard uncertainty of each reading: '2 %', '0.01 m/s', a column or a formula."
    )
    systematic: SystematicAccuracy | list[SystematicAccuracy] | None = declare_key(
        "The standard uncertainty of an error that all readings share, such as a calibration's."
    )
    values: list[float] | list[str] | None = declare_key("The values, where there is no file.")
    source: Literal["file", "folder", "sheet", "title", "settings", "order", "row"] | None = (
        declare_key("Where the value is, if it is outside the table.", alias="from")
    )
    pattern: str | None = declare_key("With `from`: the name, with {} at the part to take.")
    take: Literal["mean", "median", "first", "last", "smallest", "largest", "std", "slope"] = (
        declare_key("What `average` takes from the readings of a run.", "mean")
    )


class ConstantSpec(Described):
    value: Finite | str = declare_key("A number with its unit, such as '1.5 m'.", ...)
    uncertainty: Accuracy | None = declare_key("The standard uncertainty, shared by all rows.")


class DerivedSpec(Described):
    expression: str = declare_key("The formula.", ...)
    unit: str | None = declare_key("The unit to show it and fit it in.")


Columns = dict[str, Annotated[ColumnSpec, short_for("unit")]]
Derived = dict[str, Annotated[DerivedSpec, short_for("expression")]]


class TableSpec(DataSpec):
    source: str | None = declare_key(
        "In place of a file: 'data', another table, or 'fits.NAME'.", alias="from"
    )
    columns: Columns = declare_key("The columns of this table.", {})
    derived: Derived = declare_key("Quantities computed from them.", {})

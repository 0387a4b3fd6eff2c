"""A data file in place of a study, for `corrfit fit` and `corrfit report`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corrfit.cli import options
from corrfit.cli.console import quote_for_shell
from corrfit.errors import CorrfitError, MissingUnitError, NotAStudyError

if TYPE_CHECKING:
    from corrfit.study.spec.loading import LoadedStudy
    from corrfit.tables import Table

_MOST_COLUMNS = 40
_UNLIKELY_VARIABLE = re.compile(  # a counter of the rows, or an uncertainty
    r"(?i)^(index|no\.?|run)$|(^|[\W_])(sigma|sd|std|err|error|uncertainty)$"
)


def open_study_or_data(
    command: str, name: str, keys: dict[str, Any], units: Sequence[str]
) -> LoadedStudy:
    """Open a study, or make one of a data file and the options of `command`."""
    from corrfit.study.spec.from_arguments import make_study_from_arguments
    from corrfit.study.spec.loading import open_study

    path = Path(name)
    if not (units or options.collect_reading_keys(keys) or any(keys.values())):
        with suppress(NotAStudyError):
            return open_study(name)
    elif path.suffix.lower() == ".toml" or not (path.suffix or path.exists() or "*" in path.name):
        raise CorrfitError(
            "these options go with a data file",
            where=str(path),
            remedy="For a study, write them as keys in its file.",
        )
    reading = options.collect_reading_keys(keys)
    data = {"file": str(path), **reading}
    table = _open_data(path, data)
    if not any(value for key, value in keys.items() if key not in reading):
        raise _suggest_command(command, path, table, reading)
    form = options.collect_fit_keys(table, keys, required=True)
    constants = options.parse_assignments(keys["constant"], '"L=2 m"')
    sections = {"data": data, "constants": constants}
    study = make_study_from_arguments(
        table, form, sections, options.parse_assignments(units, "Q=l/s")
    )
    return (
        replace(study, name=re.sub(r"[*?]", "", path.stem) or "data")
        if command == "report"
        else study
    )


@contextmanager
def explain_missing_units(study: LoadedStudy) -> Iterator[None]:
    try:
        yield
    except MissingUnitError as error:
        if not study.file:
            error.remedy += " With no study file, use --unit NAME=UNIT."
        raise


def _open_data(path: Path, data: dict[str, Any]) -> Table:
    from corrfit.study.data.files import open_table
    from corrfit.study.spec.data_keys import DataSpec
    from corrfit.study.spec.errors import validate_keys

    return open_table(path, validate_keys(DataSpec, data, ""))


def _suggest_command(
    command: str, path: Path, table: Table, reading: dict[str, Any]
) -> CorrfitError:
    """Make the error that lists a file's columns, with a command to copy and edit."""
    from corrfit.report.terminal.layout import format_table, stack_blocks, stack_lines
    from corrfit.study.spec.from_arguments import find_column

    cells = [
        [
            column.name if find_column(table, column.name) is column else column.header,
            column.unit_text or "",
            "numbers" if column.is_numeric else "text",
        ]
        for column in table.columns[:_MOST_COLUMNS]
    ]
    more = len(table.columns) - len(cells)
    numeric = [name for name, _, kind in cells if kind == "numbers"]
    likely = [name for name in numeric if not _UNLIKELY_VARIABLE.search(name)]
    numeric = [quote_for_shell(name) for name in (likely if len(likely) > 1 else numeric)]
    if len(numeric) < 2:
        numeric = ["X", "Y"]
    file = quote_for_shell(path)
    for key, value in reading.items():
        file += f" --{key.replace('_', '-')}" + f" {quote_for_shell(value)}" * (value is not True)
    return CorrfitError(
        "this is a data file, so the command must say what to fit",
        where=str(path),
        remedy=stack_blocks(
            "Its columns are:",
            stack_lines(
                format_table([["column", "unit", "holds"], *cells]),
                f"  and {more:,} more" if more else "",
            ),
            "Copy this command, and put in the columns that you want:\n"
            f"  corrfit {command} {file} --response {numeric[-1]} --predictors {numeric[-2]}",
            f"Or write a study file to edit:\n  corrfit init {file}",
        ),
    )

"""Variables from outside the table: from a name, a title, a labelled setting or a position."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.study.data.parts import Part
from corrfit.study.spec.data_keys import ColumnSpec
from corrfit.tables import Column, Table
from corrfit.tables.headers import split_header
from corrfit.units import parse_unit

# A number in a name, which may have a p for its decimal point. It never starts within another.
NUMBER_IN_NAME = r"(?<![0-9])(?<![0-9][.,p])[-+]?[0-9]+(?:[.,p][0-9]+)?(?:[eE][-+]?[0-9]+)?"


def read_outside_column(part: Part, name: str, declared: ColumnSpec) -> Column:
    """The column of a variable with `from`. It has one row, unless it numbers the rows."""
    table, kind = part.table, declared.source
    if kind in ("order", "row"):
        numbers = np.arange(1, len(table) + 1) if kind == "row" else np.array([part.position])
        return Table.from_frame({name: numbers}, table.source).columns[0]
    if kind == "settings":
        setting = _find_setting(table, declared.column or name)
        if declared.pattern is None:
            return setting
        names = [str(setting.labels()[0])]
    elif kind == "title" and table.title and declared.pattern is None:
        return table.read_title()
    else:
        names = _list_names(part, str(kind))
    text = names[0] if declared.pattern is None else _take_part(names, declared)
    if declared.type != "label":
        if re.fullmatch(r"[-+]?\d+[,p]\d+", text):
            text = re.sub("[,p]", ".", text)
        if not re.match(r"\s*[-+]?\.?\d", text):
            raise CorrfitError(
                f'"{text}" is not a number',
                remedy='Add type = "label", or take the number with a pattern such as "run{}*".',
            )
    return Column.from_text(name, text, table.source)


def _find_setting(table: Table, label: str) -> Column:
    """In another file or sheet, `Bore [mm]` may be `Bore [in]`."""
    try:
        return table.find_setting(label)
    except CorrfitError:
        name, unit = split_header(label)
        with suppress(CorrfitError):
            own = table.find_setting(name)
            if own.unit and unit and own.unit.dimension == parse_unit(unit).dimension:
                return own
        raise


def _list_names(part: Part, kind: str) -> list[str]:
    """The plain name first, and then the longer forms of it that a pattern may describe."""
    names = [""]
    if kind in ("sheet", "title"):
        names = [part.table.sheet if kind == "sheet" else part.table.title]
    elif part.file and kind == "file":
        path = PurePosixPath(part.file.name.replace("\\", "/"))
        names = [path.stem, path.name, str(path)]
    elif part.file and kind == "folder":
        names = [Path(part.file.path).absolute().parent.name]
    if not names[0]:
        remedies = {
            "sheet": "Only a workbook has sheets.",
            "title": 'A title stands just above the headers. For a labelled value, use "settings".',
        }
        raise CorrfitError(
            f"{part.source} has no {kind} to take this from",
            remedy=remedies.get(kind, "Give the table a `file`."),
        )
    return names


def _take_part(names: list[str], declared: ColumnSpec) -> str:
    pattern = str(declared.pattern)
    if pattern.count("{}") != 1:
        raise CorrfitError(
            f'the pattern "{pattern}" needs one {{}}, at the part to take',
            remedy='Write * for any other text that varies, as in "*_pipe{}.csv".',
        )
    candidates = [*names[1:2], names[0]] if "/" not in pattern else names[-1:]
    # A number may carry its unit, as in "16mm", if the pattern leaves no other reading.
    for inside in [".+?"] if declared.type == "label" else [NUMBER_IN_NAME, ".+?"]:
        for candidate in candidates:
            if (found := match_name(candidate, pattern, inside)) is not None:
                return found
    raise CorrfitError(
        f'the name "{candidates[0]}" does not match the pattern "{pattern}"',
        remedy="The pattern describes the whole name. Write * for other text that varies.",
    )


def match_name(name: str, pattern: str, inside: str = ".+?") -> str | None:
    """The part of a name that stands at {} in the pattern, and that matches `inside`.

    >>> match_name("a_b_3.csv", "*_{}.csv"), match_name("T20_1500rpm", "*{}rpm", NUMBER_IN_NAME)
    ('3', '1500')
    """
    before, after = (
        re.escape(re.sub(r"\*+", "*", text)).replace(r"\*", ".*").replace(r"\?", ".")
        for text in pattern.split("{}")
    )
    if before.endswith(".*") and inside != NUMBER_IN_NAME:
        before += "?"
    if after.startswith(".*") and inside == ".+?":
        inside = r"[^\W_]+"  # one word
    found = re.fullmatch(f"{before}({inside}){after}", name, re.IGNORECASE | re.DOTALL)
    return found[1] if found else None

"""Read a LabVIEW measurement file (.lvm).

The file has a header, and then one or more segments. A segment has a header that describes each
channel, a line of names that begins with `X_Value`, and the readings.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from corrfit.errors import CorrfitError, Place
from corrfit.tables.cells import Cell, Notation, read_number
from corrfit.tables.column import Column, Origin
from corrfit.tables.grid import Row
from corrfit.tables.headers import ColumnHeading
from corrfit.tables.number_reader import MARK_NAMES
from corrfit.tables.settings import Setting, Surroundings
from corrfit.tables.table import Table

_SIGNATURE = "LabVIEW Measurement"
_X = "X_Value"
# The labels that NI-DAQmx gives to units. Its "g" is the acceleration of gravity.
_UNITS = {
    **{"volts": "V", "amps": "A", "ohms": "ohm", "newtons": "N", "pascals": "Pa", "hertz": "Hz"},
    **{"deg c": "°C", "deg f": "°F", "deg r": "°R", "kelvins": "K", "strain": "1", "seconds": "s"},
}


@dataclass
class _Segment:
    keys: dict[str, Row]  # the lines of its header and of the file's, by their first cell
    names: Row
    rows: list[Row] = field(default_factory=list)

    def get_value(self, key: str, position: int = 1) -> str:
        return str(self.keys[key].at(position)) if key in self.keys else ""

    def describe_channels(self) -> list[ColumnHeading]:
        """Return a heading for each column. The header's cell k describes a channel in column k."""
        headings = []
        for position, name in enumerate(map(str, self.names.cells)):
            unit = self.get_value("Y_Unit_Label", position)
            if name == _X:
                is_time = self.get_value("X_Dimension", position + 1) in ("Time", "")
                unit = self.get_value("X_Unit_Label", position + 1) or ("s" if is_time else "")
                name = f"{self.names.at(position + 1)} {_X}" if position else name
            headings.append(ColumnHeading(name, _UNITS.get(unit.lower(), unit)))
        return headings


def is_labview(data: bytes) -> bool:
    return _SIGNATURE.encode() in data[:50].replace(b"\0", b"")[:25]


class LabviewFile:
    """The segments of a measurement file."""

    def __init__(self, text: str, source: str, encoding: str) -> None:
        self._source, self._encoding = source, encoding
        lines = text.split("\n")
        separator = next((line[9:10] for line in lines[:20] if line.startswith("Separator")), "\t")
        self._segments = _split_segments(lines, separator or "\t")
        if not self._segments:
            raise CorrfitError(
                "this LabVIEW file has no readings",
                where=Place(source),
                remedy="Check that it was saved completely.",
            )
        first = self._segments[0]
        commas = any("," in str(cell) for row in first.rows[:50] for cell in row.cells[:2])
        self._mark = "," if commas or first.get_value("Decimal_Separator") == "," else "."

    def read_segments(self) -> list[Table]:
        return [
            self._build_table([segment], f"Segment {number}")
            for number, segment in enumerate(self._segments, start=1)
        ]

    def join_segments(self) -> Table:
        headings = self._segments[0].describe_channels()
        for segment in self._segments:
            if segment.describe_channels() != headings:
                raise CorrfitError(
                    "this segment has other channels or units than the first",
                    where=Place(self._source, line=segment.names.line),
                    remedy="Read the segments as separate tables, or save them in separate files.",
                )
        return self._build_table(self._segments, "")

    def _build_table(self, segments: Sequence[_Segment], title: str) -> Table:
        first, rows = segments[0], [row for segment in segments for row in segment.rows]
        lines = np.array([row.line for row in rows], dtype=np.intp)
        origin = Origin(self._source, lines, "line", Notation([], self._mark))
        facts = ["LabVIEW file", self._encoding, f"decimal {MARK_NAMES[self._mark]}"]
        remarks = []
        columns = [
            Column(heading, origin, partial(_extract_cells, rows, position))
            for position, heading in enumerate(first.describe_channels())
            if heading.text
        ]
        if all(row.at(0) == "" for row in rows):
            del columns[0]
            if (x := _compute_x(segments)) is not None:
                columns.insert(0, Column(first.describe_channels()[0], origin, x.copy))
                remarks.append(f"{_X} computed from X0 and Delta_X")
        if len(segments) > 1:
            numbers: list[Cell] = [float(n) for n, s in enumerate(segments, 1) for _ in s.rows]
            columns.append(Column(ColumnHeading("Segment"), origin, numbers.copy))
            remarks.append(f'{len(segments)} segments, numbered in the column "Segment"')
        # A value that changes from one segment to the next is listed with each of its values.
        keys = {row.line: row for segment in segments for row in segment.keys.values()}
        settings = [Setting(row.label, row.at(1), row.line) for row in keys.values() if row.at(1)]
        around = Surroundings(settings, title, first.names.line if title else 0)
        return Table(origin, columns, facts, remarks, lambda: around)


def _split_segments(lines: list[str], separator: str) -> list[_Segment]:
    segments: list[_Segment] = []
    keys: dict[str, Row] = {}
    is_header, is_special = True, False
    for number, line in enumerate(lines, start=1):
        row = Row(number, tuple(map(str.strip, line.split(separator))))
        first = str(row.cells[0])
        if first.startswith("***"):
            is_special = first == "***Start_Special***"
            if first == "***End_of_Header***" and segments and is_header:
                segments.append(_Segment(dict(keys), segments[-1].names))
                is_header = False
        elif is_special or not any(row.cells):
            continue
        elif first == _X:
            segments.append(_Segment(dict(keys), row))
            is_header = False
        elif is_header or first in ("Channels", "Notes", "Test_Name", "Test_Series", _SIGNATURE):
            keys[first], is_header = row, True
        else:
            segments[-1].rows.append(row)
    return [segment for segment in segments if segment.rows]


def _compute_x(segments: Sequence[_Segment]) -> list[Cell] | None:
    """Return X0 + k Delta_X for each reading, or None unless all channels have the same of both."""
    x: list[Cell] = []
    for segment in segments:
        values = []
        for key in ("X0", "Delta_X"):
            cells = segment.keys[key].cells[1:] if key in segment.keys else ()
            numbers = {number.value for number in map(read_number, cells) if number}
            if len(numbers) != 1:
                return None
            values.append(numbers.pop())
        x += (values[0] + values[1] * np.arange(len(segment.rows))).tolist()
    return x


def _extract_cells(rows: Sequence[Row], position: int) -> list[Cell]:
    return [row.at(position) for row in rows]

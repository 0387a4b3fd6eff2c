"""A table of measurements, whose columns can be found by name."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, Place, did_you_mean, listing
from corrfit.tables.cells import SAMPLE_ROWS, Notation
from corrfit.tables.column import Column, Origin
from corrfit.tables.frames import convert_to_array, convert_to_cells
from corrfit.tables.headers import ColumnHeading, split_header, try_parse_unit
from corrfit.tables.settings import Setting, Surroundings, split_assignment
from corrfit.units import unit_of_quantity

IN_ROWS_REMEDY = "If each row is a variable, set variables_in_rows = true (--variables-in-rows)."
_HOW_TO_SET = 'Write it above or below the table, as in "Bore = 25 mm".'


class Table:
    """Columns of equal length, with the line in the file from which each row came.

    `facts` describes the file's format, and `remarks` lists what was skipped or assumed.
    `find_surroundings` is called when the title or the settings are first needed.
    """

    def __init__(
        self,
        origin: Origin,
        columns: Iterable[Column],
        facts: Sequence[str] = (),
        remarks: Sequence[str] = (),
        find_surroundings: Callable[[], Surroundings] = Surroundings,
    ) -> None:
        self.source = origin.source
        self.lines = origin.lines
        self.line_word = origin.line_word
        self.columns = tuple(columns)
        self._index = _ColumnIndex(self.columns)
        self.sheet = origin.sheet
        self._origin = origin
        self._find_surroundings = find_surroundings
        self._facts = facts
        self._remarks = remarks
        self._used_settings: list[Column] = []

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def description(self) -> str:
        """One line on how the table was read, including remarks on the columns parsed so far."""
        rows = f"{len(self):,} row{'' if len(self) == 1 else 's'}"
        return "; ".join([", ".join([*self._facts, rows]), *self.remarks])

    @property
    def remarks(self) -> list[str]:
        """What was skipped or assumed, in the layout and in the columns parsed so far."""
        columns = (*self.columns, *self._used_settings)
        return [*self._remarks, *(remark for column in columns for remark in column.remarks)]

    @cached_property
    def _surroundings(self) -> Surroundings:
        return self._find_surroundings()

    @property
    def title(self) -> str:
        """The text above the table; empty if there is none."""
        return self._surroundings.title

    def read_title(self) -> Column:
        """Return the title as a column of one row. `p = 40 kPa` gives the number 40, in kPa."""
        around = self._surroundings
        if not around.title:
            raise CorrfitError(
                "the table that begins here has no title",
                where=Place(self.source, self.sheet, int(self.lines[0]), self.line_word),
                remedy="Write one above its header.",
            )
        own = [setting for setting in around.settings if setting.line == around.title_line]
        pair = split_assignment(around.title)
        setting = own[0] if len(own) == 1 else Setting(*(pair or ("title", around.title)), 0)
        column = Column.from_setting(replace(setting, line=around.title_line), self._origin)
        column.label = around.title
        return column

    @cached_property
    def settings(self) -> tuple[Column, ...]:
        """The labelled values above, below and beside the table, each as a column of one row."""
        return tuple(Column.from_setting(s, self._origin) for s in self._surroundings.settings)

    def find_setting(self, label: str) -> Column:
        """Return the value beside this label, which is matched as a header is."""
        found = _ColumnIndex(self.settings).match(label.rstrip(" :="))
        where = Place(self.source, self.sheet)
        if not found:
            labels = list(dict.fromkeys(column.header for column in self.settings))
            remedy = did_you_mean(label, labels) if labels else ""
            if not remedy.startswith("Did"):
                quoted = listing(map('"{}"'.format, labels), most=25)
                remedy = f"The settings are {quoted}." if labels else _HOW_TO_SET
            raise CorrfitError(f'there is no setting "{label}"', where=where, remedy=remedy)
        if len({(column.unit_text, column.labels()[0]) for column in found}) > 1:
            lines = listing([int(column.lines[0]) for column in found], most=6)
            raise CorrfitError(
                f'the setting "{label}" has different values ({self.line_word}s {lines})',
                where=where,
                remedy="Give each its own label, or remove those that do not apply.",
            )
        self._check_case(label, found[0])
        if found[0] not in self._used_settings:
            self._used_settings.append(found[0])
        return found[0]

    def find(self, name: str) -> Column:
        """Return the column with this header, name or position (as in "#2").

        Spacing and then case are ignored if there is no exact match. Raises a `CorrfitError` if no
        column matches, or if several do.
        """
        found = self._index.match(name)
        if len(found) > 1:
            raise self._build_ambiguity_error(name, found)
        if found:
            self._check_case(name, found[0])
            return found[0]
        for position, column in enumerate(self.columns, start=1):
            if name == f"#{position}":
                return column
        headers = [column.header for column in self.columns]
        remedy = did_you_mean(
            name, [*headers, *(c.name for c in self.columns if c.name != c.header)]
        )
        if not remedy.startswith("Did"):
            quoted = '"{}"'.format
            remedy = f"Its columns are {listing(map(quoted, headers), most=25)}."
        if self._is_row_label(name):
            remedy = f'"{name}" is the name of a row. {IN_ROWS_REMEDY}'
        raise CorrfitError(f'there is no column "{name}"', where=Place(self.source), remedy=remedy)

    def _is_row_label(self, name: str) -> bool:
        first = self.columns[0]
        if self.line_word == "column" or len(self) > SAMPLE_ROWS or first.is_numeric:
            return False
        labels = (_fold_case(text) for t in first.labels() for text in (t, split_header(t)[0]))
        return _fold_case(name) in labels

    def _check_case(self, name: str, column: Column) -> None:
        """Case does not matter in a name, but `P (mPa)` is not `P (MPa)`."""
        if name != column.header and column.unit:
            asked = split_header(name)[1]
            if asked and (unit := try_parse_unit(asked)) and not unit.same_size(column.unit):
                raise CorrfitError(
                    f'there is no column "{name}"',
                    where=Place(self.source),
                    remedy=f'Did you mean "{column.header}"?',
                )

    def _build_ambiguity_error(self, name: str, found: list[Column]) -> CorrfitError:
        positions = [self.columns.index(column) + 1 for column in found]
        choices = (
            f'"{c.header}" (#{position})' for c, position in zip(found, positions, strict=True)
        )
        return CorrfitError(
            f'"{name}" could be the column {listing(choices, "or")}',
            where=Place(self.source),
            remedy=f'Give its header exactly, or its position, as in column = "#{positions[0]}".',
        )

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        source: str = "the data",
        facts: Sequence[str] = (),
        *,
        header_units: bool = True,
    ) -> Table:
        """A table from a pandas DataFrame, or from a mapping of names to arrays.

        Without `header_units`, only Pint quantities have units.
        """
        if not callable(getattr(frame, "items", None)):
            raise CorrfitError(
                f"the data is a {type(frame).__name__}",
                remedy="Give a pandas DataFrame, or a dictionary of columns.",
            )
        indexes = [values.index for _, values in frame.items() if hasattr(values, "iloc")]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise CorrfitError(
                "the Series have different indexes, so their rows may not correspond",
                where=Place(source),
                remedy="Make a DataFrame of them, which aligns them.",
            )
        headings, contents = [], []
        for key, values in frame.items():
            name = " ".join(map(str, key)) if isinstance(key, tuple) else str(key)
            values, unit = unit_of_quantity(values) or (values, None)
            headings.append(
                ColumnHeading(
                    name.strip(),
                    (unit.text or "1") if unit else "",
                    plain=not (header_units or unit),
                )
            )
            contents.append(convert_to_array(values, Place(source, column=name)))
        lengths = [len(content) for content in contents]
        if len(set(lengths)) > 1:
            sizes = (f"{h.text} has {n}" for h, n in zip(headings, lengths, strict=True))
            raise CorrfitError(
                f"the columns differ in length: {listing(sizes)}", where=Place(source)
            )
        if not any(lengths):
            raise CorrfitError("there are no rows", where=Place(source))
        samples = [convert_to_cells(c[:SAMPLE_ROWS]) for c in contents if c.dtype != np.float64]
        origin = Origin(source, np.arange(1, lengths[0] + 1), "row", Notation(samples))
        columns = (
            Column(
                heading, origin, partial(convert_to_cells, c), c if c.dtype == np.float64 else None
            )
            for heading, c in zip(headings, contents, strict=True)
        )
        return cls(origin, columns, facts)


class _ColumnIndex:
    """Finds columns by name, in a time that does not grow with their number."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._names: dict[tuple[object, object], dict[str, list[Column]]] = {}

    def match(self, name: str) -> list[Column]:
        """Return the columns that match the name in the strictest way that any does."""
        for fold, spelling in product(_FOLDS, _SPELLINGS):
            if (fold, spelling) not in self._names:
                names: dict[str, list[Column]] = {}
                for column in self._columns:
                    names.setdefault(fold(spelling(column)), []).append(column)
                self._names[fold, spelling] = names
            if found := self._names[fold, spelling].get(fold(name)):
                return found
        return []


def _normalise_spelling(text: str) -> str:
    """Remove spaces and underscores, and unify brackets and characters that look alike."""
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans("[]∆–−’", "()Δ--'"))
    return "".join(text.replace("_", " ").split())


def _fold_case(text: str) -> str:
    return _normalise_spelling(text).casefold()


_FOLDS: list[Callable[[str], str]] = [str, _normalise_spelling, _fold_case]
_SPELLINGS: list[Callable[[Column], str]] = [
    lambda column: column.header,
    lambda column: column.name,
    lambda column: f"{column.name} ({column.stated_unit or '-'})",
    lambda column: f"{split_header(column.group)[0]} {column.name}",
    lambda column: f"{column.group} {column.header}",
]

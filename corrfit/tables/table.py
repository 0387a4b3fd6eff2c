"""A table of measurements, whose columns can be found by name."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, Place, did_you_mean, listing
from corrfit.tables.cells import SAMPLE_ROWS, Cell, Notation, convert_to_cell
from corrfit.tables.column import Column, Origin
from corrfit.tables.headers import ColumnHeading, split_header, try_parse_unit
from corrfit.units import unit_of_quantity


class Table:
    """Columns of equal length, with the line in the file from which each row came.

    `facts` describes the file's format, and `remarks` lists what was skipped or assumed.
    """

    def __init__(
        self,
        origin: Origin,
        columns: Iterable[Column],
        facts: Sequence[str] = (),
        remarks: Sequence[str] = (),
    ) -> None:
        self.source = origin.source
        self.lines = origin.lines
        self.line_word = origin.line_word
        self.columns = tuple(columns)
        self._facts = facts
        self._remarks = remarks

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def description(self) -> str:
        """One line on how the table was read, including remarks on the columns parsed so far."""
        rows = f"{len(self):,} row{'' if len(self) == 1 else 's'}"
        parsed = [remark for column in self.columns for remark in column.remarks]
        return "; ".join([", ".join([*self._facts, rows]), *self._remarks, *parsed])

    def find(self, name: str) -> Column:
        """Return the column with this header, name or position (as in "#2").

        Spacing and then case are ignored if there is no exact match. Raises a `CorrfitError` if no
        column matches, or if several do.
        """
        for fold in (str, _normalise_spelling, _fold_case):
            for spelling in _SPELLINGS:
                found = [c for c in self.columns if fold(spelling(c)) == fold(name)]
                if len(found) == 1:
                    self._check_case(name, found[0])
                    return found[0]
                if found:
                    raise self._build_ambiguity_error(name, found)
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
        raise CorrfitError(f'there is no column "{name}"', where=Place(self.source), remedy=remedy)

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
            contents.append(_convert_to_array(values, Place(source, column=name)))
        lengths = [len(content) for content in contents]
        if len(set(lengths)) > 1:
            sizes = (f"{h.text} has {n}" for h, n in zip(headings, lengths, strict=True))
            raise CorrfitError(
                f"the columns differ in length: {listing(sizes)}", where=Place(source)
            )
        if not any(lengths):
            raise CorrfitError("there are no rows", where=Place(source))
        samples = [_convert_to_cells(c[:SAMPLE_ROWS]) for c in contents if c.dtype != np.float64]
        origin = Origin(source, np.arange(1, lengths[0] + 1), "row", Notation(samples))
        columns = (
            Column(
                heading, origin, partial(_convert_to_cells, c), c if c.dtype == np.float64 else None
            )
            for heading, c in zip(headings, contents, strict=True)
        )
        return cls(origin, columns, facts)


def _convert_to_array(values: Any, where: Place) -> Floats:
    """Convert a column to an array (n,): of floats if it is numeric, and otherwise unchanged."""
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if np.ma.isMaskedArray(values) and kind in "fiu":
        values = np.ma.filled(values.astype(float), np.nan)
    elif hasattr(values, "isna") and kind in "fiu" and not isinstance(values.dtype, np.dtype):
        values = values.to_numpy(dtype=float, na_value=np.nan)
    elif hasattr(values, "isna") and kind not in "fiu":
        values = values.astype(object).where(values.notna(), None)
    array: Any = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if array.ndim != 1:
        raise CorrfitError("this is not a list of values, one for each row", where=where)
    kind = array.dtype.kind
    exact = kind == "f" or (kind in "iu" and np.abs(array).max(initial=0) < 2**53)
    contents: Floats = array.astype(np.float64, copy=False) if exact else array
    # an infinite value, as from a division by zero, counts as missing
    if kind == "f" and np.isinf(contents).any():
        return np.where(np.isinf(contents), np.nan, contents)
    return contents


def _convert_to_cells(contents: Floats) -> list[Cell]:
    values = contents.astype(str) if contents.dtype.kind in "Mm" else contents
    return [convert_to_cell(value) for value in values.tolist()]


def _normalise_spelling(text: str) -> str:
    """Remove spaces and underscores, and unify brackets and characters that look alike."""
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans("[]∆–−’", "()Δ--'"))
    return "".join(text.replace("_", " ").split())


def _fold_case(text: str) -> str:
    return _normalise_spelling(text).casefold()


_SPELLINGS: list[Callable[[Column], str]] = [
    lambda column: column.header,
    lambda column: column.name,
    lambda column: f"{column.name} ({column.unit_text or '-'})",
    lambda column: f"{split_header(column.group)[0]} {column.name}",
    lambda column: f"{column.group} {column.header}",
]

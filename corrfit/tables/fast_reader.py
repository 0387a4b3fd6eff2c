"""Read a long text file quickly, with the same result as the general reader.

pandas reads the lines that are plain rows of numbers. The general reader (`delimited` and `layout`)
reads the start and the end of the file, and each irregular line with its neighbours. Most logs have
no irregular line, so a first attempt gives the general reader only a few lines at each end.
"""

from __future__ import annotations

import io
import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from corrfit import limits
from corrfit.arrays import Floats, Ints, Mask
from corrfit.errors import CorrfitError
from corrfit.tables.cells import (
    MISSING,
    SAMPLE_ROWS,
    Cell,
    is_missing,
    is_number,
    is_text,
    trim_text,
)
from corrfit.tables.data_rows import build_row_limit_error, is_summary_text
from corrfit.tables.delimited import read_text_grid
from corrfit.tables.grid import Grid, is_comment_text
from corrfit.tables.layout import GridLayout, find_layout, find_notation
from corrfit.tables.line_index import LineIndex
from corrfit.tables.sections import find_sections

if TYPE_CHECKING:
    import pandas as pd

_HEAD_LINES = 1200
_TAIL_LINES = 100
_FEW_LINES = 16  # of readings at the start, in the first attempt
_CONTEXT_LINES = 8  # how far the general reader looks ahead for a second table
_PIECE_LINES = 40_000
_USUAL = [word for word in MISSING if word.isascii() and not word.startswith("err:")]
_MISSING = [*{form for word in _USUAL for form in (word, word.upper(), word.title())}, "NaN"]


def read_long_file(
    data: bytes,
    source: str,
    encoding: str | None,
    delimiter: str | None,
    header_row: int | None,
    decimal: str | None,
) -> FastReader | None:
    """Read the file, or return None if the general reader must read all of it."""
    lines = LineIndex(data, source, encoding, _HEAD_LINES)
    if len(lines) > limits.DATA_ROWS + SAMPLE_ROWS:
        raise build_row_limit_error(source)
    if len(lines) <= _HEAD_LINES + _TAIL_LINES or np.diff(lines.starts).max() > limits.DATA_COLUMNS:
        return None
    few = _count_preamble(lines.head) + _FEW_LINES
    attempts = [(few, _FEW_LINES // 4)] if few < _HEAD_LINES else []
    for ends in [*attempts, (_HEAD_LINES, _TAIL_LINES)]:
        reader = None
        with suppress(CorrfitError):  # an error in the two ends may not be one in the whole file
            reader = FastReader(lines, ends, source, delimiter, header_row, decimal)
        if reader and reader.read():
            return reader
    return None


def _count_preamble(head: list[str]) -> int:
    """Count the lines before the first run of lines that begin with a number."""
    run = 0
    for number, line in enumerate(head, start=1):
        run = run + 1 if re.match(r'[ "]*[-+]?\d', line) else 0
        if run == _FEW_LINES:
            return number - run
    return _FEW_LINES


class FastReader:
    """The rows of a long text file.

    `grid` and `layout` hold only the lines that the general reader read. After `read`,
    `line_numbers` gives the line of every row of data. `ends` says how many lines the general
    reader reads at the start and at the end.
    """

    def __init__(
        self,
        lines: LineIndex,
        ends: tuple[int, int],
        source: str,
        delimiter: str | None,
        header_row: int | None,
        decimal: str | None,
    ) -> None:
        self._lines, self._source, self._header_row = lines, source, header_row
        self._head, self._tail = ends[0], len(lines) - ends[1]
        self.grid = self._read_grid(np.arange(0), delimiter)
        self.layout = find_layout(self.grid, header_row)
        self.notation = find_notation(self.grid, self.layout, decimal)
        self._delimiter = self.grid.delimiter or ""
        self._mark = next((mark for mark in ",." if self.notation.is_decimal(mark)), "")
        self._width = _find_usual_width(self.layout)
        samples = [cells[:200] for cells in self.notation.samples[: self._width]]
        self._positions = [
            position
            for position, cells in enumerate(samples)
            if sum(map(is_number, cells)) > 50 * sum(map(is_text, cells))
        ]
        self._has_missing = any(any(map(is_missing, samples[p])) for p in self._positions)
        self._header = self.layout.header

    def _read_grid(self, middle: Ints, delimiter: str | None) -> Grid:
        """Split the start and the end of the file, and the lines numbered `middle`, into a grid."""
        later = np.concatenate([middle, np.arange(self._tail, len(self._lines))])
        text = [line.decode() for line in self._lines.join_lines(later).splitlines()]
        head, encoding = self._lines.head[: self._head], self._lines.encoding
        grid = read_text_grid([*head, *text], self._source, encoding, delimiter, self._header_row)
        numbers = [*range(1, self._head + 1), *(later + 1).tolist()]
        for row in grid.rows:
            row.line = numbers[row.line - 1]
        return grid

    def read(self) -> bool:
        """Read the middle of the file. Return False if the general reader must be used instead."""
        if not self._is_suitable():
            return False
        lines = self._lines
        middle = ~lines.find_empty_lines()
        middle[: self._head] = middle[self._tail :] = False
        unclosed, stray, hidden = lines.find_quoted_lines(self._delimiter)
        plain = middle & (lines.count_cells(self._delimiter) - hidden == self._width) & ~stray
        if unclosed[self._head : self._tail].any() or 2 * plain.sum() < middle.sum():
            return False
        is_brief = self._head < _HEAD_LINES
        if is_brief and not plain[self._head : self._tail].all():
            return False
        self._values = np.empty((len(self._positions), len(lines)))
        pieces = _split_into_pieces(np.flatnonzero(plain))
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:  # pandas releases the GIL
            for odd in list((pool.map if len(pieces) > 1 else map)(self._read_numbers, pieces)):
                plain[odd] = False
        if len(careful := _add_neighbours(middle & ~plain, middle)):
            if is_brief and (careful[0] < _HEAD_LINES or careful[-1] >= len(lines) - _TAIL_LINES):
                return False
            plain[careful] = False
            try:
                self.grid = self._read_grid(careful, self._delimiter)
            except CorrfitError:  # the error's line number would be wrong for the whole file
                return False
            try:
                self.layout = find_layout(self.grid, self._header_row)
            except CorrfitError:
                if len(find_sections(self.grid)[0]) > 1:
                    return False  # so that the error can offer every table of the file
                raise
        self._plain = plain
        kept = plain.copy()
        kept[[row.line - 1 for row in self.layout.body.rows]] = True
        self.line_numbers = np.flatnonzero(kept) + 1
        first, last = self.line_numbers[[0, -1]]
        self._kept = slice(first - 1, last) if last - first < len(self.line_numbers) else kept
        return self._is_suitable() and not self.layout.body.ends_apart

    def _is_suitable(self) -> bool:
        """Whether one table runs from the head to the tail, in a form that pandas can read."""
        rows, spaced = self.layout.body.rows, self._delimiter == " "
        is_brief = self._head < _HEAD_LINES
        return (
            self._delimiter in ("\t", ";", "|", ",", " ")
            and self._mark != ""
            and len(self._positions) >= (self._width if spaced else 1)
            and self.layout.header == self._header
            and _find_usual_width(self.layout) == self._width
            and (not self._header or len(self._header.cells) == self._width or self._is_padded())
            and sum(row.line <= self._head for row in rows)
            >= (_FEW_LINES if is_brief else SAMPLE_ROWS // 4)
            and not (
                is_brief
                and any(all(map(is_missing, c)) for c in self.notation.samples[: self._width - 1])
            )
            and sum(row.line > self._tail for row in rows) >= (len(self._lines) - self._tail) // 4
        )

    def _is_padded(self) -> bool:
        """Whether the header and the rows differ only by trailing separators."""
        names = self._header.cells if self._header else ()
        return not any(names[self._width :]) and self._positions[-1] < len(names)

    def _read_numbers(self, numbers: Ints) -> Ints:
        """Store the values of these lines, and return those that need the general reader."""
        piece = self._lines.join_lines(numbers)
        # A word before the numbers may mark a comment or a summary. A time stamp cannot.
        stamped = self._lines.get_first_bytes(numbers).isdigit()
        labels = dict.fromkeys(() if stamped else range(self._positions[0]), "category")
        options: dict[str, Any] = {"decimal": self._mark, **_choose_precision_options()}
        if labels or self._has_missing:
            options |= {"dtype": labels, "na_values": _MISSING}
        frame = self._read_frame(piece, [*labels, *self._positions], **options)
        if any(frame[position].dtype.kind not in "if" for position in self._positions):
            options |= {"na_values": _MISSING}  # looking for these words costs a third of the time
            frame = self._read_frame(piece, [*labels, *self._positions], **options)
        is_run = numbers[-1] - numbers[0] < len(numbers)
        where = slice(numbers[0], numbers[-1] + 1) if is_run else numbers
        odd, blank = np.zeros(len(numbers), dtype=bool), np.ones(len(numbers), dtype=bool)
        for index, position in enumerate(self._positions):
            values = frame[position].to_numpy()
            if values.dtype.kind not in "if":
                values = self._parse_plain_numbers(self._read_texts(piece, position))
            if not (finite := np.isfinite(values)).all():
                odd |= ~finite if self._delimiter == " " else np.isinf(values)
            blank &= ~finite
            self._values[index, where] = values
        names = self._header.cells if self._header else ()
        for position in labels:
            words = frame[position].cat.categories.tolist()
            if notes := [word for word in words if _is_note(trim_text(word), names)]:
                odd |= frame[position].isin(notes).to_numpy()
        return numbers[odd | blank]

    def _parse_plain_numbers(self, cells: Sequence[Cell]) -> Floats:
        """Parse plain numbers, giving NaN for a missing value and inf for any other cell."""
        mark = self._mark
        plain = re.compile(rf"[-+]?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")
        return np.array(
            [
                float(cell.replace(",", "."))
                if plain.fullmatch(cell)
                else (math.nan if is_missing(cell) else math.inf)
                for cell in map(str, cells)
            ]
        )

    def numbers(self, position: int) -> Floats | None:
        """Return a column's values (n,), or None if some cell is not a plain number."""
        if position not in self._positions:
            return None
        rows, values = self.layout.body.rows, self._values[self._positions.index(position)]
        careful = self._parse_plain_numbers([row.at(position) for row in rows])
        values[[row.line - 1 for row in rows]] = careful
        return None if np.isinf(careful).any() else values[self._kept]

    def cells(self, position: int) -> list[Cell]:
        """Return a column's cells as text."""
        cells = np.full(len(self._lines), "", dtype=object)
        for numbers in (
            _split_into_pieces(np.flatnonzero(self._plain)) if position < self._width else ()
        ):
            cells[numbers] = self._read_texts(self._lines.join_lines(numbers), position)
        for row in self.layout.body.rows:
            cells[row.line - 1] = row.at(position)
        return list(cells[self._kept])

    def _read_texts(self, piece: bytes, position: int) -> list[str]:
        frame = self._read_frame(piece, [position], dtype=object)
        return list(map(trim_text, frame[position].tolist()))

    def _read_frame(self, piece: bytes, positions: list[int], **options: Any) -> pd.DataFrame:
        import pandas as pd

        # Skipping spaces that are not there would nearly double the time.
        padded = b" " in piece and (f"{self._delimiter} ".encode() in piece or b' "' in piece)
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(piece),
            sep=r"\s+" if self._delimiter == " " else self._delimiter,
            header=None,
            names=range(self._width),
            index_col=False,
            usecols=positions,
            skipinitialspace=padded,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,
            **{"na_filter": "na_values" in options, **options},
        )
        return frame


def _find_usual_width(layout: GridLayout) -> int:
    return Counter(len(row.cells) for row in layout.body.rows).most_common(1)[0][0]


def _split_into_pieces(numbers: Ints) -> list[Ints]:
    return np.array_split(numbers, -(-len(numbers) // _PIECE_LINES)) if len(numbers) else []


def _is_note(word: str, header: Sequence[Cell]) -> bool:
    return is_comment_text(word) or is_summary_text(word) or (bool(word) and word in header)


def _add_neighbours(odd: Mask, among: Mask) -> Ints:
    """Return the irregular lines, the line before each, and several more after a gap."""
    if not odd.any():
        return np.arange(0)
    numbers = np.flatnonzero(among)
    found = np.flatnonzero(odd[numbers])
    after_gap = found[(odd | ~among)[numbers[found] - 1]]
    near = np.concatenate([found, found - 1, *(after_gap + n + 1 for n in range(_CONTEXT_LINES))])
    lines: Ints = numbers[np.unique(near.clip(0, len(numbers) - 1))]
    return lines


def _choose_precision_options() -> dict[str, str]:
    """Return the options for correct rounding, which pandas before 3.1 does only on request."""
    import pandas as pd

    version = tuple(int(part) for part in pd.__version__.split(".")[:2])
    return {"float_precision": "round_trip"} if version < (3, 1) else {}

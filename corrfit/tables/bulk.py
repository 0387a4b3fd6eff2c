"""The fast way through a long, regular text file.

Its first and last lines are read with care. pandas reads the numbers in between, but only where
that must give what the careful reading would; on any doubt the caller reads all of it with care.
"""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.tables.body import is_summary_text
from corrfit.tables.cells import MISSING, Cell, Notation, is_number, is_text, trimmed
from corrfit.tables.encoding import decode_text
from corrfit.tables.grid import is_comment_text

if TYPE_CHECKING:
    import pandas as pd

_PIECE_LINES = 125_000
_SCAN_BYTES = 1 << 18  # small enough to stay in the processor's cache
_NEWLINE = ord("\n")


class Lines:
    """A file's lines, found without decoding the plain ASCII that makes up most of a log."""

    def __init__(self, data: bytes, source: str, encoding: str | None, head: int) -> None:
        self.data, self.starts = data, _line_starts(data)
        cut = self.starts[min(head, len(self))]
        rest = np.frombuffer(data, np.uint8)[cut:]
        if len(rest) and rest.min() > 0 and rest.max() < 128:
            text, self.encoding = decode_text(data[:cut], source, encoding)
            self.head = text.split("\n")[:-1]
        else:
            text, self.encoding = decode_text(data, source, encoding)
            self.data = text.encode()
            self.starts = _line_starts(self.data)
            self.head = text.split("\n", head)[:head]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def piece(self, start: int, stop: int) -> bytes:
        return self.data[self.starts[start] : self.starts[stop]]

    def text(self, start: int, stop: int) -> list[str]:
        return [line.decode() for line in self.piece(start, stop).splitlines()]


def _line_starts(data: bytes) -> Ints:
    """Where each line starts, and then where the last one ends."""
    codes = np.frombuffer(data, np.uint8)
    ends = [
        np.flatnonzero(codes[at : at + _SCAN_BYTES] == _NEWLINE) + (at + 1)
        for at in range(0, len(data), _SCAN_BYTES)
    ]
    last = [] if data.endswith(b"\n") else [[len(data)]]
    return np.concatenate([[0], *ends, *last])


@dataclass(frozen=True)
class Bulk:
    """The lines from `start` up to `stop`, counted from 0, which should have `width` cells each."""

    lines: Lines
    start: int
    stop: int
    delimiter: str
    width: int

    def numbers(self, notation: Notation) -> dict[int, Floats]:
        """The columns of numbers by place; none unless every line is plainly a row of data."""
        mark = next((mark for mark in ",." if notation.is_decimal(mark)), None)
        places = [
            place
            for place, cells in enumerate(notation.samples)
            if any(map(is_number, cells)) and not any(map(is_text, cells))
        ]
        if mark in (None, self.delimiter) or self.delimiter not in "\t;|," or not places:
            return {}
        missing = {form for word in MISSING for form in (word, word.upper(), word.title())}
        options = {"decimal": mark, "na_values": [*missing, "NaN"], **_exactly()}
        values = np.empty((len(places), self.stop - self.start))
        types: dict[int, Any] = dict.fromkeys(places, np.float64)

        def read(span: tuple[int, int]) -> bool:
            piece = self.lines.piece(*span)
            # A word in the first column may mark a comment or a summary. A time stamp cannot.
            firsts = np.frombuffer(self.lines.data, np.uint8)[self.lines.starts[slice(*span)]]
            wanted = types if firsts.tobytes().isdigit() else {0: "category", **types}
            if not self._is_regular(piece, *span):
                return False
            try:
                frame = self._read(piece, list(wanted), dtype=wanted, **options)
                block = values[:, span[0] - self.start : span[1] - self.start]
                block[:] = frame[places].to_numpy().T
            except ValueError:
                return False
            words = list(frame[0].cat.categories) if len(wanted) > len(types) else []
            if 0 in wanted and frame[0].isna().any():
                words = self._first_words(piece)
            notes = any(
                is_comment_text(word) or is_summary_text(word) for word in map(trimmed, words)
            )
            return not (notes or np.isnan(block).all(axis=0).any())

        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:  # pandas releases the GIL
            return (
                dict(zip(places, values, strict=True)) if all(pool.map(read, self._spans())) else {}
            )

    def cells(self, place: int) -> list[Cell]:
        pieces = (self.lines.piece(*span) for span in self._spans())
        frames = (self._read(piece, [place], dtype=object, na_filter=False) for piece in pieces)
        return [trimmed(cell) for frame in frames for cell in frame[place].tolist()]

    def _spans(self) -> Iterator[tuple[int, int]]:
        for start in range(self.start, self.stop, _PIECE_LINES):
            yield start, min(start + _PIECE_LINES, self.stop)

    def _is_regular(self, piece: bytes, start: int, stop: int) -> bool:
        """Whether each line has its share of delimiters, none of them within quotes."""
        codes = np.frombuffer(piece, np.uint8)
        found = np.flatnonzero(codes == ord(self.delimiter))
        if self.width < 2 or len(found) != (stop - start) * (self.width - 1):
            return False
        starts = self.lines.starts[start : stop + 1] - self.lines.starts[start]
        by_line = found.reshape(stop - start, -1)
        if (by_line[:, 0] < starts[:-1]).any() or (by_line[:, -1] >= starts[1:]).any():
            return False
        if b'"' not in piece:
            return True
        quotes = np.flatnonzero(codes == ord('"'))
        return not any((np.searchsorted(quotes, edges) % 2).any() for edges in (found, starts))

    def _first_words(self, piece: bytes) -> list[str]:
        """The first cells that are not empty, where they are text."""
        worded = rf'\n[ "{self.delimiter}]*+([^\d\n.+-][^\n"{self.delimiter}]*)'.encode()
        return [word.decode(errors="replace") for word in set(re.findall(worded, b"\n" + piece))]

    def _read(self, piece: bytes, places: list[int], **options: Any) -> pd.DataFrame:
        import pandas as pd

        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(piece),
            sep=self.delimiter,
            header=None,
            usecols=places,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            **options,
        )
        return frame


def _exactly() -> dict[str, str]:
    """Before 3.1, pandas rounds correctly only when asked to."""
    import pandas as pd

    version = tuple(int(part) for part in pd.__version__.split(".")[:2])
    return {"float_precision": "round_trip"} if version < (3, 1) else {}

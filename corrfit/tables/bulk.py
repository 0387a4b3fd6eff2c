"""The fast way through a long, regular text file.

Its first lines have been read with care. pandas reads the numbers of the rest, but only where
that must give what the careful reading would; on any doubt the caller reads all of it with care.
"""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.tables.body import is_summary_text
from corrfit.tables.cells import MISSING, Cell, Notation, is_number, is_text, trimmed
from corrfit.tables.grid import is_comment_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Bulk:
    """Lines of `width` cells each, with no delimiter or line end inside a cell."""

    data: bytes
    delimiter: str
    width: int
    rows: int

    @classmethod
    def of(cls, text: str, delimiter: str, width: int) -> Bulk | None:
        if delimiter not in "\t;|," or width < 2:
            return None
        data = text.encode()
        kept = f'{delimiter}"\n'.encode()
        skeleton = data.translate(None, bytes(set(range(256)) - set(kept))).replace(b'""', b"")
        line = (delimiter * (width - 1) + "\n").encode()
        rows = len(skeleton) // len(line) + 1
        if skeleton + b"\n" != line * rows:
            return None
        if data[data.rfind(b"\n") + 1 :].lstrip(b' "').startswith(delimiter.encode()):
            return None  # perhaps a summary without a label
        worded = rf'\n[ "{delimiter}]*+([^\d\n.+-][^\n{delimiter}]*)'.encode()
        for label in set(re.findall(worded, data)):
            word = trimmed(label.decode()).strip('" ')
            if is_comment_text(word) or is_summary_text(word) or word.endswith(":"):
                return None
        return cls(data, delimiter, width, rows)

    def numbers(self, samples: Sequence[Sequence[Cell]], notation: Notation) -> dict[int, Floats]:
        """The columns of numbers by place; none unless every line has a number."""
        mark = next((mark for mark in ",." if notation.is_decimal(mark)), None)
        places = [
            place
            for place, cells in enumerate(samples)
            if any(map(is_number, cells)) and not any(map(is_text, cells))
        ]
        if mark in (None, self.delimiter) or not places:
            return {}
        spellings = {form for word in MISSING for form in (word, word.upper(), word.title())}
        try:
            frame = self._read(
                places, dtype=np.float64, decimal=mark, na_values=[*spellings, "NaN"], **_exactly()
            )
        except ValueError:
            return {}
        columns = {place: frame[place].to_numpy() for place in places}
        empty = np.logical_and.reduce([np.isnan(values) for values in columns.values()])
        return columns if len(frame) == self.rows and not empty.any() else {}

    def cells(self, place: int) -> list[Cell]:
        column = self._read([place], dtype=object, na_filter=False)[place]
        return [trimmed(cell) for cell in column.tolist()]

    def _read(self, places: list[int], **options: Any) -> pd.DataFrame:
        import pandas as pd

        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(self.data),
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

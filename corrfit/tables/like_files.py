"""Read a log quickly, if it begins exactly as another does and holds nothing but plain numbers.

Finding a file's layout takes about as long as parsing 50,000 rows. In a folder of logs from one
instrument, the layout need be found only once.
"""

from __future__ import annotations

import io
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from corrfit import limits
from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.tables.cells import Cell
from corrfit.tables.column import Column
from corrfit.tables.headers import ColumnHeading
from corrfit.tables.table import Table

if TYPE_CHECKING:
    from collections.abc import Sequence

    from corrfit.tables.reader import DataFile

_MOST_LINES_ABOVE = 1000
_BYTES_AT_ONCE = 10_000_000  # a longer file is parsed in pieces, which is slower but saves memory


@dataclass(frozen=True)
class LogLayout:
    """The layout of a log whose rows are plain numbers, from its first row to its end."""

    model: Table
    head: bytes  # all that stands above the first row
    delimiter: str

    @classmethod
    def learn(cls, file: DataFile, table: Table) -> LogLayout | None:
        """Return None unless the quick way gives just the table that was read in the usual way."""
        first, last = int(table.lines[0]), int(table.lines[-1])
        if not 1 < first <= _MOST_LINES_ABOVE or last - first + 1 != len(table):
            return None
        *above, body = file.data.split(b"\n", first - 1)
        delimiter = next((sign for sign in "\t;," if sign.encode() in body[:200]), ",")
        if delimiter != "," and not table._origin.notation.is_decimal("."):
            return None
        layout = cls(table, b"\n".join([*above, b""]), delimiter)
        if (columns := layout._parse_rows(file.data)) is None or len(columns[0]) != len(table):
            return None
        try:
            pairs = zip(columns, table.columns, strict=True)
            is_same = all(np.allclose(x, c.numbers(), rtol=1e-14, atol=0) for x, c in pairs)
        except CorrfitError:
            return None
        return layout if is_same else None

    def read_table(self, file: DataFile) -> Table | None:
        """The table of another file, or None if that file differs in more than its numbers."""
        if (values := self._parse_rows(file.data)) is None:
            return None
        model, read_usually = self.model, cache(lambda: file.read_table())
        lines = np.arange(model.lines[0], model.lines[0] + len(values[0]))
        origin = replace(model._origin, source=file.source, lines=lines)

        def fetch_cells(position: int) -> Sequence[Cell]:
            return read_usually().columns[position]._cells

        columns = (
            Column(_copy_heading(column), origin, partial(fetch_cells, i), values[i])
            for i, column in enumerate(model.columns)
        )
        return Table(origin, columns, model._facts, model._remarks, model._find_surroundings)

    def _parse_rows(self, data: bytes) -> list[Floats] | None:
        import pandas as pd

        if not data.startswith(self.head):
            return None
        stream = io.BytesIO(data)
        stream.seek(len(self.head))
        try:
            frame = pd.read_csv(
                stream,
                sep=self.delimiter,
                header=None,
                dtype=np.float64,
                na_filter=False,
                low_memory=len(data) > _BYTES_AT_ONCE,
                skip_blank_lines=False,
                quoting=3,  # none, so that a row is a line
            )
        except ValueError:  # text, an empty cell, or a row of another length
            return None
        if frame.shape[1] != len(self.model.columns) or len(frame) > limits.DATA_ROWS:
            return None
        columns = [frame[position].to_numpy() for position in frame]
        return columns if all(np.isfinite(column.sum()) for column in columns) else None


def _copy_heading(column: Column) -> ColumnHeading:
    return ColumnHeading(column.header, column._units_cell, column.group, column._plain)

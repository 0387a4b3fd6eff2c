"""Where rows came from. A row's identity is a number, by which its origin is looked up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Ints
from corrfit.errors import listing

_MOST_RUNS_OF_LINES = 20


@dataclass(frozen=True, eq=False)
class Origins:
    """The origin of every row of a table, indexed by the row's identity."""

    source: str  # the file and sheet, as messages name them
    line_word: str  # "line" for a text file, and "row" for a workbook or a DataFrame
    lines: Ints


NO_ORIGINS = Origins("", "row", np.arange(0))


@dataclass(frozen=True, eq=False)
class RowSet:
    """Some rows of a table, without their values: what a message or a finding points to.

    As text it is, for example, "lines 4, 9 and 12 to 20".
    """

    origins: Origins
    ids: Ints

    @classmethod
    def union(cls, sets: Sequence[RowSet]) -> RowSet:
        """The rows that are in any of several sets of one table, in the table's order."""
        return cls(sets[0].origins, np.unique(np.concatenate([each.ids for each in sets])))

    @property
    def lines(self) -> Ints:
        """The line of each row in its file."""
        return self.origins.lines[self.ids]

    def __len__(self) -> int:
        return len(self.ids)

    def __str__(self) -> str:
        return describe_lines(self.lines, self.origins.line_word)


def describe_lines(lines: Ints, line_word: str) -> str:
    """Join consecutive lines into ranges, and shorten a long list.

    >>> describe_lines(np.array([4, 9, 12, 13, 14, 15]), "line")
    'lines 4, 9 and 12 to 15'
    """
    most = _MOST_RUNS_OF_LINES
    runs = np.split(lines, np.flatnonzero(np.diff(lines) != 1)[:most] + 1)
    words: list[object] = []
    for run in runs[:most]:
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 3 else run.tolist()
    if len(runs) > most:
        words.append(f"{len(runs[most]):,} more")
    noun = f"{line_word}s" if len(lines) > 1 else line_word
    return f"{noun} {listing(words, most=len(words))}"

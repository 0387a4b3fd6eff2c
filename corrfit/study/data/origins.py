"""Where rows came from. A row's identity is a number, by which its origin is looked up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from corrfit.arrays import Ints
from corrfit.errors import Place, listing

_MOST_RUNS_OF_LINES = 20
_MOST_SOURCES = 6


class RowSource(NamedTuple):
    """A file, or a sheet of a workbook."""

    file: str
    sheet: str = ""
    line_word: str = "line"

    def __str__(self) -> str:
        return str(Place(self.file, self.sheet))


class LineSpan(NamedTuple):
    """The first and the last of some lines in one source."""

    source: RowSource
    first: int
    last: int


@dataclass(frozen=True, eq=False)
class Origins:
    """The origin of every row of a table, indexed by the row's identity.

    A row is either one line of one of the `sources`, or it was made from many lines, as an average
    is. Such a row has `spans`, and its entry in `lines` is the first of its lines.
    """

    source: str  # the file and sheet, or the pattern, as messages name them
    line_word: str  # "line" for a text file, and "row" for a workbook or a DataFrame
    lines: Ints
    sources: tuple[RowSource, ...] = ()
    source_numbers: Ints | None = None  # positions in `sources`; None if the table is one file
    spans: tuple[tuple[LineSpan, ...], ...] | None = None

    @classmethod
    def of_spans(cls, source: str, spans: Sequence[tuple[LineSpan, ...]]) -> Origins:
        """The origins of rows that were each made from many lines."""
        lines = np.array([row[0].first for row in spans], dtype=np.intp)
        return cls(source, spans[0][0].source.line_word, lines, spans=tuple(spans))

    @classmethod
    def concatenate(cls, parts: Sequence[Origins]) -> Origins:
        """The origins of tables that are put one below the other."""
        if parts[0].spans is not None:
            return cls.of_spans(parts[0].source, [row for p in parts for row in p.spans or ()])
        starts = np.cumsum([0, *(len(part.sources) for part in parts[:-1])])
        numbers = [part.number_sources() + at for part, at in zip(parts, starts, strict=True)]
        return replace(
            parts[0],
            lines=np.concatenate([part.lines for part in parts]),
            sources=tuple(source for part in parts for source in part.sources),
            source_numbers=np.concatenate(numbers),
        )

    @property
    def is_one_file(self) -> bool:
        """Whether a line number alone tells where a row came from."""
        return self.source_numbers is None and self.spans is None

    def number_sources(self) -> Ints:
        """The position in `sources` of each row's source."""
        if self.source_numbers is None:
            return np.zeros(len(self.lines), dtype=np.intp)
        return self.source_numbers


NO_ORIGINS = Origins("", "row", np.arange(0))


@dataclass(frozen=True, eq=False)
class RowSet:
    """Some rows of a table, without their values: what a message or a finding points to.

    As text it is, for example, "lines 4, 9 and 12 to 20", or in a table of several files
    "line 4 of a.csv; lines 2 to 9 of b.csv".
    """

    origins: Origins
    ids: Ints

    @classmethod
    def union(cls, sets: Sequence[RowSet]) -> RowSet:
        """The rows that are in any of several sets of one table, in the table's order."""
        return cls(sets[0].origins, np.unique(np.concatenate([each.ids for each in sets])))

    @property
    def lines(self) -> Ints:
        """The line of each row in its file. For an averaged row, the first line of its window."""
        return self.origins.lines[self.ids]

    def detach(self) -> RowSet:
        """The same rows, with origins that hold nothing of the table's other rows."""
        origins, numbers = self.origins, self.origins.source_numbers
        own = replace(
            origins,
            lines=self.lines,
            source_numbers=None if numbers is None else numbers[self.ids],
            spans=origins.spans and tuple(origins.spans[i] for i in self.ids),
        )
        return RowSet(own, np.arange(len(self)))

    def list_spans(self) -> list[LineSpan]:
        """The lines behind these rows. Consecutive lines make one span."""
        origins = self.origins
        if origins.spans is not None:
            return [span for i in self.ids for span in origins.spans[i]]
        if not len(self):
            return []
        sources = origins.sources or (RowSource(origins.source, "", origins.line_word),)
        lines, numbers = self.lines, origins.number_sources()[self.ids]
        ends = np.flatnonzero((np.diff(lines) != 1) | (np.diff(numbers) != 0))
        return [
            LineSpan(sources[numbers[first]], int(lines[first]), int(lines[last]))
            for first, last in zip([0, *(ends + 1)], [*ends, len(self) - 1], strict=True)
        ]

    def cover(self) -> tuple[LineSpan, ...]:
        """For each source, one span from the first to the last line behind these rows."""
        origins = self.origins
        if origins.spans is None and len(origins.sources) == 1:  # quick, for a long log
            lines = self.lines
            return (LineSpan(origins.sources[0], int(lines.min()), int(lines.max())),)
        return tuple(
            LineSpan(source, min(s.first for s in spans), max(s.last for s in spans))
            for source, spans in self._group_spans().items()
        )

    def to_json(self) -> list[dict[str, Any]]:
        """The value of "origins" in `results.json`."""
        return [
            {
                "file": source.file,
                "sheet": source.sheet or None,
                "ranges": [[span.first, span.last] for span in spans],
            }
            for source, spans in self._group_spans().items()
        ]

    def tabulate(self) -> dict[str, Any]:
        """The columns that lead each row back to its file. There is no need of them in one file."""
        origins = self.origins
        if origins.is_one_file:
            return {}
        if origins.spans is None:
            numbers = origins.number_sources()[self.ids]
            files = np.array([source.file for source in origins.sources], dtype=object)[numbers]
            sheets = np.array([source.sheet for source in origins.sources], dtype=object)[numbers]
            ends = {}
        else:
            rows = [origins.spans[i] for i in self.ids]
            files = _join_texts([[span.source.file for span in row] for row in rows])
            sheets = _join_texts([[span.source.sheet for span in row] for row in rows])
            ends = {f"last_{origins.line_word}": np.array([row[-1].last for row in rows])}
        return {"source_file": files, **({"source_sheet": sheets} if any(sheets) else {}), **ends}

    def _group_spans(self) -> dict[RowSource, list[LineSpan]]:
        groups: dict[RowSource, list[LineSpan]] = {}
        for span in self.list_spans():
            groups.setdefault(span.source, []).append(span)
        return groups

    def __len__(self) -> int:
        return len(self.ids)

    def __str__(self) -> str:
        if self.origins.is_one_file:
            return describe_lines(self.lines, self.origins.line_word)
        groups = list(self._group_spans().items())
        texts = [
            f"{_describe_spans(spans)} of {source}" for source, spans in groups[:_MOST_SOURCES]
        ]
        if more := len(groups) - len(texts):
            noun = ("sheet" if groups[-1][0].sheet else "file") + "s" * (more > 1)
            texts.append(f"and {self.origins.line_word}s of {more:,} more {noun}")
        return "; ".join(texts)


def _join_texts(rows: Sequence[Sequence[str]]) -> Any:
    return np.array(["; ".join(dict.fromkeys(texts)) for texts in rows], dtype=object)


def _describe_spans(spans: Sequence[LineSpan]) -> str:
    words = [str(s.first) if s.first == s.last else f"{s.first} to {s.last}" for s in spans]
    is_one = len(spans) == 1 and spans[0].first == spans[0].last
    noun = spans[0].source.line_word + ("" if is_one else "s")
    return f"{noun} {listing(words, most=_MOST_SOURCES)}"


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

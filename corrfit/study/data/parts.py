"""The parts of a stack: each file, each sheet, or each of several tables in one sheet."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from corrfit.errors import CorrfitError, Place
from corrfit.progress import announce
from corrfit.study.data.files import FileCache, choose_tables, open_file, read_file
from corrfit.study.data.origins import RowSource
from corrfit.study.data.patterns import FoundFile
from corrfit.study.spec.data_keys import DataSpec
from corrfit.tables import Table
from corrfit.tables.like_files import LogLayout

_MOST_THREADS = 4
_BYTES_FOR_PANDAS = 2_000_000  # in all the files; for less, importing it takes longer than it saves
_BYTES_FOR_THREADS = range(200_000, 50_000_000)  # less gains no time, and more costs memory


@dataclass(frozen=True)
class Part:
    table: Table
    file: FoundFile | None = None  # None for a DataFrame, or values in the study
    position: int = 1  # in the stack, from 1

    @property
    def source(self) -> RowSource:
        name = self.file.name if self.file else self.table.source
        return RowSource(name, self.table.sheet, self.table.line_word)

    def relocate(self, error: CorrfitError) -> None:
        """Make an error of this part's table name the file as the study does, and the sheet."""
        if error.place.file == self.table.source:
            error.place = replace(error.place, file=self.source.file, sheet=self.source.sheet)


def read_parts(
    files: Sequence[FoundFile], spec: DataSpec, cache: FileCache | None
) -> Iterator[Part]:
    """Read one file after another, so that only a few need be in memory at a time."""
    position = 0
    for number, (file, tables) in enumerate(
        zip(files, _read_ahead(files, spec, cache), strict=True)
    ):
        announce(f"Reading {file.path.name}", number / len(files) if len(files) > 1 else None)
        for table in tables:
            position += 1
            yield Part(table, file, position)


class _StackReader:
    """Reads the files of one stack. Plain logs that are like the first take a quicker way."""

    def __init__(self, files: Sequence[FoundFile], spec: DataSpec, cache: FileCache | None) -> None:
        self.spec, self.cache = spec, cache
        self.is_stack = len(files) > 1
        self.is_large = self.is_stack and sum(map(_measure_file, files)) > _BYTES_FOR_PANDAS
        is_plain = not (spec.several_tables or spec.table_number or spec.variables_in_rows)
        self._may_learn = self.is_large and is_plain and spec.sheet is None and not cache
        self._layout: LogLayout | None = None

    def read(self, file: FoundFile) -> list[Table]:
        try:
            return self._read_tables(file)
        except CorrfitError as error:
            if self.is_stack and error.place.file in ("", file.path.name):
                error.place = replace(error.place, file=file.name)
                advice = "To leave the file out, name it under `ignore`."
                error.remedy = f"{error.remedy} {advice}".strip()
            elif not error.where:
                error.place = Place(file.name)
            raise

    def _read_tables(self, file: FoundFile) -> list[Table]:
        if not (self._may_learn or self._layout):
            return read_file(file, self.spec, self.cache, one_of_many=self.is_large)
        opened = open_file(file, self.spec, one_of_many=True)
        if self._layout and (table := self._layout.read_table(opened)):
            return [table]
        tables = choose_tables(opened, self.spec)
        if self._may_learn:
            self._may_learn, self._layout = False, LogLayout.learn(opened, tables[0])
        return tables


def _read_ahead(
    files: Sequence[FoundFile], spec: DataSpec, cache: FileCache | None
) -> Iterator[list[Table]]:
    """pandas parses without the interpreter's lock, so long logs are read in several threads."""
    read = _StackReader(files, spec, cache).read
    if len(files) < 3 or cache or _measure_file(files[0]) not in _BYTES_FOR_THREADS:
        yield from map(read, files)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    yield read(files[0])  # this imports what the threads need
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[list[Table]]] = deque()
        for file in files[1:]:
            pending.append(pool.submit(read, file))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _measure_file(file: FoundFile) -> int:
    try:
        return Path(file.path).stat().st_size
    except (OSError, ValueError):
        return 0

"""The parts of a stack: each file, each sheet, or each of several tables in one sheet."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from corrfit.errors import CorrfitError, Place
from corrfit.progress import announce
from corrfit.study.data.files import FileCache, read_file
from corrfit.study.data.origins import RowSource
from corrfit.study.data.patterns import FoundFile
from corrfit.study.spec.data_keys import DataSpec
from corrfit.tables import Table

_MOST_THREADS = 4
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


def _read_ahead(
    files: Sequence[FoundFile], spec: DataSpec, cache: FileCache | None
) -> Iterator[list[Table]]:
    """pandas parses without the interpreter's lock, so long logs are read in several threads."""
    is_many = len(files) > 1 and sum(map(_measure_file, files)) > _BYTES_FOR_THREADS.stop / 25

    def read(file: FoundFile) -> list[Table]:
        try:
            return read_file(file, spec, cache, one_of_many=is_many)
        except CorrfitError as error:
            if len(files) > 1 and error.place.file in ("", file.path.name):
                error.place = replace(error.place, file=file.name)
                error.remedy += " To leave the file out, name it under `ignore`."
                error.remedy = error.remedy.strip()
            elif not error.where:
                error.place = Place(file.name)
            raise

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

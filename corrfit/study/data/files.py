"""Open a study's data files, and remember them for as long as they do not change."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from corrfit.errors import CorrfitError, Place, listing
from corrfit.files import file_sha256
from corrfit.progress import announce
from corrfit.study.data.patterns import FileList, FoundFile, find_files, is_pattern, matches_name
from corrfit.study.spec.data_keys import DataSpec
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.reading_keys import READING_KEYS
from corrfit.tables import DataFile, Table

T = TypeVar("T")

# Some file systems keep times to 2 s only, so a second change within that span may not show.
_CLOCK_STEP_NS = 2_000_000_000
_FEWEST_FOR_THREADS = 10  # files


@dataclass
class _CachedFile:
    status: tuple[int, ...]  # size, identity and times
    sha256: str
    is_settled: bool  # any further change would show in `status`
    contents: dict[Hashable, Any]  # what was read, for each way of reading it


class FileCache:
    """What has been read from files. An entry is dropped once its file changes."""

    def __init__(self) -> None:
        self._files: dict[Path, _CachedFile] = {}

    def fetch(self, path: Path, key: Hashable, read: Callable[[], T]) -> T:
        """The result of `read`, which is called only if the file or the `key` is new."""
        try:
            contents = self._refresh_entry(path).contents
        except (OSError, ValueError):
            return read()  # which words the error
        if key not in contents:
            contents[key] = read()
        content: T = contents[key]
        return content

    def hash_file(self, path: Path) -> str:
        return self._refresh_entry(path).sha256

    def _refresh_entry(self, path: Path) -> _CachedFile:
        if not path.is_file():
            raise FileNotFoundError(path)
        stat, entry = path.stat(), self._files.get(path)
        status = (stat.st_size, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns)
        if entry and entry.is_settled and entry.status == status:
            return entry
        is_settled = time.time_ns() - max(stat.st_mtime_ns, stat.st_ctime_ns) > _CLOCK_STEP_NS
        sha256 = file_sha256(path)
        contents = entry.contents if entry and entry.sha256 == sha256 else {}
        self._files[path] = entry = _CachedFile(status, sha256, is_settled, contents)
        return entry


def open_table(path: Path, spec: DataSpec, cache: FileCache | None = None) -> Table:
    """Read a data file in the way that the keys of [data] say. Of a stack, read the first part."""
    file = FoundFile(path.name, path)
    if is_pattern(path):
        file = find_files(Path(), [str(path)], spec.ignore).files[0]
    announce(f"Reading {file.path.name}")
    return read_file(file, spec, cache)[0]


def read_file(
    file: FoundFile, spec: DataSpec, cache: FileCache | None = None, *, one_of_many: bool = False
) -> list[Table]:
    """The tables that the keys choose from one file: sheet by sheet, and in a sheet in order."""

    def read() -> list[Table]:
        return choose_tables(open_file(file, spec, one_of_many=one_of_many), spec)

    keys = (*READING_KEYS, "ignore", "several_tables", "table_number")
    choice = repr([one_of_many, *(getattr(spec, key) for key in keys)])
    return cache.fetch(file.path, choice, read) if cache else read()


def open_file(file: FoundFile, spec: DataSpec, *, one_of_many: bool) -> DataFile:
    options = {key: getattr(spec, key) for key in READING_KEYS if key != "sheet"}
    return DataFile(file.path, **options, one_of_many=one_of_many)


def choose_tables(opened: DataFile, spec: DataSpec) -> list[Table]:
    sheets = _choose_sheets(opened, spec)
    return [table for sheet in sheets for table in _read_sheet(opened, sheet, spec)]


def stacks_sheets(spec: DataSpec) -> bool:
    """Excel allows no * or ? in the name of a sheet, so a name with one is a pattern."""
    return isinstance(spec.sheet, list) or bool({"*", "?"} & set(str(spec.sheet)))


def _choose_sheets(opened: DataFile, spec: DataSpec) -> Sequence[str | int | None]:
    if not isinstance(spec.sheet, list) and not stacks_sheets(spec):
        return [spec.sheet]
    present = opened.list_sheets()
    chosen: list[str | int] = []
    for entry in spec.sheet if isinstance(spec.sheet, list) else [str(spec.sheet)]:
        if isinstance(entry, int) or not {"*", "?"} & set(entry):
            chosen.append(entry)
            continue
        found = [name for name in present if matches_name(name, [entry])]
        if not (found := [name for name in found if not matches_name(name, spec.ignore)]):
            raise CorrfitError(
                f'no sheet matches "{entry}"',
                remedy=f"The sheets are {listing(present)}." if present else "Remove `sheet`.",
            )
        chosen += found
    if not chosen:
        raise CorrfitError("the list of sheets is empty", remedy='For all, write sheet = "*".')
    return list(dict.fromkeys(chosen))


def _read_sheet(opened: DataFile, sheet: str | int | None, spec: DataSpec) -> list[Table]:
    if not spec.several_tables and spec.table_number is None:
        return [opened.read_table(sheet)]
    tables = opened.read_tables(sheet)
    if spec.table_number is None:
        return tables
    if spec.table_number > len(tables):
        raise CorrfitError(
            f"table_number is {spec.table_number}, but the number of tables is {len(tables)}",
            where=Place(tables[0].source),
            remedy="Count the tables from 1, from left to right and from top to bottom.",
        )
    return [tables[spec.table_number - 1]]


def find_table_files(study: LoadedStudy, spec: DataSpec) -> FileList:
    """The files of one table. A pattern leaves out those that the study names for other uses."""
    named = [study.path(file) for file in study.files if file not in spec.files]
    others = [study.folder / Path(study.file).name, *named]
    return find_files(study.folder, spec.files, spec.ignore, others)


def list_input_files(study: LoadedStudy) -> dict[str, Path]:
    """Each file that the study reads, under the name that it gives the file."""
    tables = (study.spec.data, *study.spec.tables.values())
    files = {file.name: file.path for t in tables for file in find_table_files(study, t).files}
    return files | {file: study.path(file) for file in study.spec.correlations.values()}


def hash_files(files: Mapping[str, Path], cache: FileCache | None = None) -> dict[str, str]:
    """The SHA-256 of each file, by its name."""
    hash_file = cache.hash_file if cache else file_sha256
    if len(files) < _FEWEST_FOR_THREADS:
        return {name: hash_file(path) for name, path in files.items()}
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(4) as pool:  # hashing does not hold the interpreter's lock
        return dict(zip(files, pool.map(hash_file, files.values()), strict=True))

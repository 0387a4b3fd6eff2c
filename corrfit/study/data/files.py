"""Open a study's data files, and remember them for as long as they do not change."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from corrfit.files import file_sha256
from corrfit.progress import announce
from corrfit.study.spec.data_keys import DataSpec
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.reading_keys import READING_KEYS
from corrfit.tables import Table, read_table

T = TypeVar("T")

# Some file systems keep times to 2 s only, so a second change within that span may not show.
_CLOCK_STEP_NS = 2_000_000_000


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
    """Read a data file in the way that the keys of [data] say."""
    options = {key: getattr(spec, key) for key in READING_KEYS}

    def read() -> Table:
        announce(f"Reading {path.name}")
        return read_table(path, **options)

    return cache.fetch(path, tuple(options.values()), read) if cache else read()


def hash_files(study: LoadedStudy, cache: FileCache | None = None) -> dict[str, str]:
    """The SHA-256 of each file that the study reads, under the name that it gives the file."""
    hash_file = cache.hash_file if cache else file_sha256
    return {file: hash_file(study.path(file)) for file in study.files}

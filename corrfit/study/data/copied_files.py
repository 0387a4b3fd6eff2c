"""Notice a file that is in a stack twice, as `run3.csv` and `run3 - Copy.csv` are."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path

from corrfit.errors import listing
from corrfit.files import file_sha256
from corrfit.study.data.history import TableNotice
from corrfit.study.data.patterns import FoundFile

_TAIL_BYTES = 4096


def check_copied_files(files: Sequence[FoundFile]) -> Iterator[TableNotice]:
    """Only files that end alike are read in full."""
    suspects = _group_files(files, _sample_file) if len(files) > 1 else []
    copies = [group for alike in suspects for group in _group_files(alike, file_sha256)]
    if copies:
        names = "; ".join(listing([file.name for file in group], most=4) for group in copies[:3])
        yield TableNotice(
            "copied-file",
            f"These files have the same contents, so their readings count more than once: {names}",
            "If one is a copy, or was saved under the wrong name, name it under `ignore`.",
        )


def _group_files(
    files: Sequence[FoundFile], describe: Callable[[Path], Hashable]
) -> list[list[FoundFile]]:
    """The groups of two or more files that have the same description."""
    groups: dict[Hashable, list[FoundFile]] = {}
    for file in files:
        groups.setdefault(describe(file.path), []).append(file)
    return [group for group in groups.values() if len(group) > 1]


def _sample_file(path: Path) -> tuple[int, int]:
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(0, size - _TAIL_BYTES))
        return size, hash(file.read())

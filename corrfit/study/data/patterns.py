"""Find the files that a name, a pattern or a folder stands for."""

from __future__ import annotations

import glob
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from corrfit import limits
from corrfit.errors import CorrfitError, listing
from corrfit.files import REPORT_MANIFEST

DATA_ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".lvm",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
)
# What editors and file managers leave beside a file: locks, backups and folder settings.
_NOT_DATA = re.compile(
    r"^(~\$|\.|#.*#$)|(~|\.(bak|tmp|swp|lock))$|^(thumbs\.db|desktop\.ini)$", re.I
)
_OUR_TABLE = re.compile(rb"(\xef\xbb\xbf)?(line|row|column),(.*,)?source_file(,|\r?$)")


class FoundFile(NamedTuple):
    name: str  # relative to the study, as messages and the provenance give it
    path: Path


@dataclass(frozen=True)
class FileList:
    files: list[FoundFile]
    skipped: list[str]  # the files that match, but are ignored or are corrfit's own
    is_stack: bool


def is_pattern(path: Path) -> bool:
    """Whether the path stands for several files. An existing file's name is never a pattern."""
    if os.path.isfile(path):  # noqa: PTH113 (never raises, whatever the name)
        return False
    return os.path.isdir(path) or bool(re.search(r"[*?]|\[.+\]", path.name)) or "*" in str(path)  # noqa: PTH112


def matches_name(name: str, patterns: Iterable[str]) -> bool:
    """Whether a file's name, with or without its folder and ending, matches one of the patterns."""
    path = PurePosixPath(name)
    forms = {text.casefold() for text in (name, path.name, path.stem)}
    patterns = [pattern.replace("\\", "/").casefold() for pattern in patterns]
    return any(form == p or fnmatchcase(form, p) for form in forms for p in patterns)


def make_natural_key(name: str) -> tuple[list[str | int], str]:
    """A key that sorts the numbers within names by their size.

    >>> sorted(["run10.csv", "run2.csv", "Run1.csv"], key=make_natural_key)
    ['Run1.csv', 'run2.csv', 'run10.csv']
    """
    parts = re.split(r"([0-9]+)", str(PurePosixPath(name).with_suffix("")).casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def find_files(
    folder: Path, entries: Sequence[str], ignore: Sequence[str] = (), others: Sequence[Path] = ()
) -> FileList:
    """The files of the entries, in their order; those of one pattern are in natural order.

    A pattern never gives one of the `others`.
    """
    found: dict[str, FoundFile] = {}
    skipped: list[str] = []
    is_stack = len(entries) > 1
    for entry in entries:
        text = entry.replace("\\", "/")
        if len(entries) > 1 and not is_pattern(folder / text) and matches_name(text, ignore):
            skipped.append(entry)
            continue
        if not is_pattern(folder / text):
            found.setdefault(_identify(folder / text), FoundFile(entry, folder / text))
            continue
        is_stack = True
        files, left_out = _expand_pattern(folder, text, ignore, {*map(_identify, others)})
        skipped += left_out
        for file in files:
            found.setdefault(_identify(file.path), file)
    if entries and not found:
        raise CorrfitError("every file is ignored", remedy="Check `ignore`.")
    if len(found) > limits.STACK_FILES:
        raise _describe_too_many()
    return FileList(list(found.values()), skipped, is_stack)


def _identify(path: Path) -> str:
    """The same text for all spellings of a path."""
    try:
        return os.path.normcase(os.path.realpath(path))
    except ValueError:
        return str(path)


def _expand_pattern(
    folder: Path, pattern: str, ignore: Sequence[str], others: set[str]
) -> tuple[list[FoundFile], list[str]]:
    names = list(islice(_list_matches(folder, pattern), 2 * limits.STACK_FILES + 1))
    if len(names) > 2 * limits.STACK_FILES:
        raise _describe_too_many()
    read_manifest = lru_cache(maxsize=None)(_read_manifest)
    files, skipped = [], []
    for name in sorted(names, key=make_natural_key):
        path = folder / name
        if _identify(path) in others:
            continue
        is_reported = path.name in read_manifest(path.parent) or (
            f"figures/{path.name}" in read_manifest(path.parent.parent)
        )
        if is_reported:
            continue
        if matches_name(name, ignore) or _is_prepared_table(path):
            skipped.append(name)
        else:
            files.append(FoundFile(unicodedata.normalize("NFC", name), path))
    if not files:
        raise _describe_no_match(folder, pattern, skipped)
    return files, skipped


def _list_matches(folder: Path, pattern: str) -> Iterator[str]:
    is_folder = (folder / pattern).is_dir()
    if is_folder:
        patterns = [f"{glob.escape(pattern.rstrip('/'))}/*"]
    else:
        # Loggers write RUN1.CSV as well as run2.csv. Brackets may be part of a folder's name.
        stem, ending = re.findall(r"(?s)^(.*?)(\.[A-Za-z]+)?$", pattern)[0]
        ending = "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in ending)
        patterns = list(dict.fromkeys([stem + ending, stem.replace("[", "[[]") + ending]))
    seen = set()
    for text in patterns:
        for found in glob.iglob(text, root_dir=folder, recursive=True):  # noqa: PTH207 (absolute too)
            path = Path(found)
            is_data = path.suffix.lower() in DATA_ENDINGS or not is_folder
            is_new = path not in seen and not _NOT_DATA.search(path.name)
            if is_data and is_new and not (folder / path).is_dir():
                seen.add(path)
                yield path.as_posix()


def _read_manifest(folder: Path) -> frozenset[str]:
    """The files that a report wrote into this folder."""
    try:
        return frozenset(json.loads((folder / REPORT_MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return frozenset()


def _is_prepared_table(path: Path) -> bool:
    """Whether the file holds what `corrfit table` printed for a stack."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(_OUR_TABLE.match(file.readline(20_000)))
    except OSError:
        return False  # reading it will word the error


def _describe_no_match(folder: Path, pattern: str, skipped: Sequence[str]) -> CorrfitError:
    place = folder / pattern
    while not place.is_dir() and place != place.parent:
        place = place.parent
    try:
        present = [p.name + "/" * p.is_dir() for p in place.iterdir() if p.name[0] != "."]
    except OSError:
        present = []
    contents = listing(sorted(present, key=make_natural_key), most=6) or "nothing"
    remedy = f'Check the pattern. The folder "{place}" holds {contents}.'
    if skipped:
        remedy = (
            f"It matches only files that are ignored or that corrfit wrote: {listing(skipped)}."
        )
    return CorrfitError(f'no data file matches "{pattern}"', remedy=remedy)


def _describe_too_many() -> CorrfitError:
    return CorrfitError(
        f"there are more than {limits.STACK_FILES:,} files to stack",
        remedy="Narrow the pattern, or divide the files among several studies.",
    )

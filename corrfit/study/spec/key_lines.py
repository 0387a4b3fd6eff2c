"""Find the line of a key in a study's text, so that an editor can mark an error there."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from corrfit.errors import CorrfitError, Place

KeyPath = tuple[str | int, ...]

_NAME = r"""(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')"""
_DOTTED = rf"{_NAME}(?:\s*\.\s*{_NAME})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?")
_KEY = re.compile(rf"\s*({_DOTTED})\s*=")


@contextmanager
def errors_at_lines(file: str, text: str) -> Iterator[None]:
    """Add its line to any error raised inside that names a part of this study."""
    try:
        yield
    except CorrfitError as error:
        place = error.place
        if text and place.file == file and place.line is None:
            error.place = replace(place, line=find_line(text, place))
        raise


def find_line(text: str, place: Place) -> int | None:
    """The line of the place's key, or else that of the nearest table around it.

    >>> find_line('format = 1\\n[fits.a]\\nwhere = "x"', Place(path=("fits", "a", "where")))
    3
    """
    lines = _index_keys(text)
    for size in range(len(place.path), 0, -1):
        if line := lines.get(place.path[:size]):
            return line
    return None


def _index_keys(text: str) -> dict[KeyPath, int]:
    """The first line on which each table and key appears."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    entries: Counter[KeyPath] = Counter()  # of each [[array of tables]]
    is_in_long_string = False
    for number, line in enumerate(text.split("\n"), 1):
        path: KeyPath = ()
        if is_in_long_string:
            pass
        elif header := _HEADER.fullmatch(line.rstrip()):
            table = _split_key(header[2])
            if header[1] == "[[":
                entries[table] += 1
                table = (*table, entries[table] - 1)
            path = table
        elif key := _KEY.match(line):
            path = (*table, *_split_key(key[1]))
        for size in range(1, len(path) + 1):
            lines.setdefault(path[:size], number)
        if (line.count('"""') + line.count("'''")) % 2:
            is_in_long_string = not is_in_long_string
    return lines


def _split_key(dotted: str) -> KeyPath:
    """The names in a dotted key, without their quotes."""
    try:
        content = tomllib.loads(f"{dotted} = 0")
    except tomllib.TOMLDecodeError:
        return (dotted,)
    names = []
    while isinstance(content, dict):
        ((name, content),) = content.items()
        names.append(name)
    return tuple(names)

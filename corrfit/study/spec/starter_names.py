"""Find the variables in the names of a set of files or sheets."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from corrfit.study.data.outside import NUMBER_IN_NAME, match_name
from corrfit.tables.headers import try_parse_unit

_NUMBERED = re.compile(rf"([^0-9]*?)=?({NUMBER_IN_NAME})(.*)")


class NamePart(NamedTuple):
    """A part of the names that varies. `unit` is None for a label."""

    word: str  # what the names call it; empty if they do not
    pattern: str
    unit: str | None


def find_name_parts(names: Sequence[str]) -> Iterator[NamePart]:
    """The names must have the same number of words, between spaces, hyphens or underscores.

    >>> [tuple(part) for part in find_name_parts(["oil_D8mm", "water_D12mm"])]
    [('', '{}_*', None), ('D', '*_D{}mm', 'mm')]
    """
    split = [re.split(r"([_ ]+|(?<=[^\W_])-)", name) for name in names]
    if len({len(words) for words in split}) > 1:
        return
    columns = list(zip(*split, strict=True))
    outline = [words[0] if len(set(words)) == 1 else "*" for words in columns]
    for position, words in enumerate(columns):
        if len(set(words)) == 1 or position % 2:
            continue
        before, after = outline[:position], outline[position + 1 :]
        found = [m for word in words if (m := _NUMBERED.fullmatch(word))]
        ends = {(m.string[: m.start(2)], m[3]) for m in found}
        is_number = len(found) == len(words) and len(ends) == 1
        prefix, suffix = ends.pop() if is_number else ("", "")
        pattern = "".join([*before, prefix, "{}", suffix, *after])
        inside, parts = (NUMBER_IN_NAME, [m[2] for m in found]) if is_number else (".+?", [*words])
        if [match_name(name, pattern, inside) for name in names] != parts:
            continue
        if is_number:
            word = prefix.rstrip("=") or "".join(before[-2:-1]).strip("*")
            yield NamePart(word, pattern, _read_unit(suffix or "".join(after[1:2])))
        elif pattern != "{}":
            yield NamePart("", pattern, None)


def _read_unit(text: str) -> str:
    """A single letter after a number is as often a mark as a unit, and "ms" may mean m/s."""
    return text if len(text) > 1 and text != "ms" and try_parse_unit(text) else ""

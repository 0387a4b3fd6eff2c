"""Notice a log that ends in the middle of a line, as it does when a logger or a copy is stopped."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

Ending = Literal["whole", "open", "cut"]
_TAIL_BYTES = 8192
_NUMBER_AT_END = re.compile(rb"[0-9][.,]([0-9]+)$")


def inspect_ending(path: Path) -> Ending:
    """A text file is "open" if its last line has no line break, and "cut" if it is short too.

    A line is short if it has fewer cells than each of the lines before it, or if it ends in a
    number with fewer decimals than all of those have.
    """
    with path.open("rb") as file:
        if file.read(2) in (b"PK", b"PA", b"\xd0\xcf", b"\xff\xfe", b"\xfe\xff"):  # not plain text
            return "whole"
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        tail = file.read()
    lines = tail.splitlines()
    if tail.endswith((b"\n", b"\r")) or len(lines) < 3 or not re.search(rb"[0-9]", lines[-1]):
        return "whole"
    *before, last = [line.rstrip(b" ") for line in lines[1:][-12:]]
    delimiter = next((d for d in (b"\t", b";", b",") if all(d in line for line in before)), None)

    def count_cells(line: bytes) -> int:
        return len((line.rstrip(delimiter) if delimiter else line).split(delimiter))

    def count_decimals(line: bytes) -> int:
        found = _NUMBER_AT_END.search(line.split(delimiter)[-1]) if line else None
        return len(found[1]) if found else 0

    if not re.match(rb'\s*"?[-+.]?[0-9]', last) and last[:1] != before[-1][:1]:
        return "whole"  # a note below the table
    decimals = {count_decimals(line) for line in before}
    is_fixed = len(before) >= 8 and len(decimals) == 1
    is_short = count_cells(last) < min(map(count_cells, before))
    if is_short or (is_fixed and count_decimals(last) < min(decimals) - 1):
        return "cut"
    return "open"

"""File names that are safe and distinct on every system, whatever the fits are called."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from itertools import chain, count
from typing import TypeVar

K = TypeVar("K", bound=Hashable)

_LONGEST = 60  # characters, of up to four bytes each
_DEVICE = re.compile(r"(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³])(?=\.|$)", re.IGNORECASE)


def _clean_name(name: str, ascii_only: bool) -> str:
    text = unicodedata.normalize("NFKD" if ascii_only else "NFC", name)
    if ascii_only:  # for LaTeX, which also takes a point to start the extension
        text = text.encode("ascii", "ignore").decode().replace(".", "_")
    text = re.sub(r"[^\w.-]+", "_", text)[:_LONGEST].strip("._-") or "fit"
    return _DEVICE.sub(r"\1_", text) if _DEVICE.match(text) else text


def choose_stems(
    names: Mapping[K, str], reserved: Iterable[str] = (), *, ascii_only: bool = False
) -> dict[K, str]:
    """Choose a file stem for each name. Names that need no cleaning get their stems first.

    >>> choose_stems(dict(enumerate(["../x", "x", "X", "CON", "results"])), ["results"])
    {0: 'x-3', 1: 'x', 2: 'X-2', 3: 'CON_', 4: 'results-2'}
    """
    taken, found = {name.casefold() for name in reserved}, {}
    wanted = {key: _clean_name(name, ascii_only) for key, name in names.items()}
    for key in sorted(names, key=lambda key: wanted[key] != names[key]):
        choices = chain([wanted[key]], (f"{wanted[key]}-{n}" for n in count(2)))
        found[key] = next(stem for stem in choices if stem.casefold() not in taken)
        taken.add(found[key].casefold())
    return {key: found[key] for key in names}

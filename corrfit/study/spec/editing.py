"""Change the text of a study and keep all the rest: comments, order, spacing and line endings."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from corrfit import limits
from corrfit.errors import CorrfitError
from corrfit.files import read_bytes, write_atomically
from corrfit.study.spec.loading import parse_study
from corrfit.tables import decode_text

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BY_HAND = "Make this change in a text editor."


def format_fit(name: str, keys: Mapping[str, Any]) -> str:
    """Write a fit as a section of a study.

    >>> print(format_fit("loss", {"response": "dP", "predictors": ["Q"], "fixed": {"Q": 2}}))
    [fits.loss]
    response = "dP"
    predictors = ["Q"]
    fixed = {Q = 2}
    <BLANKLINE>
    """
    return tomlkit.dumps({"fits": {name: _make_table(keys)}})


def choose_fit_name(text: str, wanted: str) -> str:
    """The name that is wanted, with a number after it if the study has a fit of that name."""
    taken = {name.casefold() for name in _read_keys(text).get("fits", {})}
    names = (f"{wanted}_{number}" if number > 1 else wanted for number in count(1))
    return next(name for name in names if name.casefold() not in taken)


def add_fit(text: str, name: str, keys: Mapping[str, Any]) -> str:
    """Return the text with a new fit after the last one. No fit is ever replaced."""
    before = _read_keys(text)
    if name in before.get("fits", {}):
        raise CorrfitError(f'there is a fit "{name}" already', remedy="Choose another name.")
    section = format_fit(name, keys)
    wanted = {**before, "fits": {**before.get("fits", {}), **tomllib.loads(section)["fits"]}}
    ending = _find_line_ending(text)
    section = section.replace("\n", ending)
    for place in _list_places_for_a_fit(text):
        head, tail = text[:place], text[place:]
        gap = ending * (2 - len(re.findall(r"\r\n|\r|\n", head[len(head.rstrip()) :])))
        edited = head + gap + section + (ending + tail if tail else "")
        with suppress(CorrfitError):
            if _is_same(_read_keys(edited), wanted):
                return edited
    return set_key(text, ["fits", name], keys)  # the fits are written as fits = { ... }


def set_key(text: str, path: Sequence[str], value: Any) -> str:
    """Return the text with this value at a path such as ["fits", "loss", "where"].

    A value of None removes the key. Sections that are missing are made.

    >>> set_key('[data]\\nfile = "a.csv"  # first try\\n', ["data", "file"], "b.csv")
    '[data]\\nfile = "b.csv"  # first try\\n'
    """
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    try:
        table: Any = tomlkit.parse(text.removeprefix(mark))
        document = table
        for key in path[:-1]:
            if key not in table:
                if value is None:
                    return text
                is_inline = isinstance(table, tomlkit.items.InlineTable)
                table[key] = tomlkit.inline_table() if is_inline else {}
            table = table[key]
        if value is None:
            table.pop(path[-1], None)
        else:
            _set_beside_other_keys(table, path[-1], _make_value(value))
        edited: str = document.as_string()
    except (TOMLKitError, TypeError, AttributeError) as error:
        raise CorrfitError(f"cannot set {'.'.join(path)} ({error})", remedy=_BY_HAND) from None
    if "\n" not in text.replace("\r\n", "") and "\r\n" in text:  # tomlkit ends new lines with \n
        edited = edited.replace("\r\n", "\n").replace("\n", "\r\n")
    _read_keys(edited)
    return mark + edited if value is not None else restore_comments(text, mark + edited)


def restore_comments(before: str, after: str) -> str:
    """Put back the comments that followed a removed section: they introduce the next one.

    >>> restore_comments("[a]\\nx = 1\\n# About b\\n[b]\\n", "[b]\\n")
    '# About b\\n[b]\\n'
    """
    old, new, rest = before.splitlines(True), after.splitlines(True), ""
    while old and new and old[-1] == new[-1]:
        rest = old.pop() + rest
        new.pop()
    comments = ""
    while len(old) > len(new) and old[-1].strip()[:1] in ("", "#"):
        comments = old.pop() + comments
    restored = "".join(new) + comments.lstrip() + rest
    with suppress(CorrfitError):
        if _read_keys(restored) == _read_keys(after):
            return restored
    return after


def edit_study_file(path: Path, edit: Callable[[str], str]) -> None:
    """Apply `edit` to a file's text, and save it in the same encoding if it is still a study."""
    content = read_bytes(path, limits.STUDY_BYTES)
    marked = (encoding for mark, encoding in _MARKS.items() if content.startswith(mark))
    encoding = next(marked, None) or decode_text(content, str(path))[1]
    encoding = "utf-8" if encoding.startswith("UTF-8") else encoding
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    try:
        edited = edit(content.decode(encoding, errors)).encode(encoding, errors)
    except UnicodeError:
        raise CorrfitError(
            f"the new text cannot be written in the encoding of this file, {encoding}",
            where=str(path),
            remedy="Save the study as UTF-8.",
        ) from None
    parse_study(decode_text(edited, str(path))[0], folder=path.parent, file=str(path))
    target = path.resolve()  # a link to the study stays a link
    mode = target.stat().st_mode
    if not mode & 0o200:
        raise CorrfitError(
            "the study is read-only", where=str(path), remedy="Allow writing, or work on a copy."
        )
    write_atomically(target, edited)
    target.chmod(mode)


def _set_beside_other_keys(table: Any, key: str, value: Any) -> None:
    """tomlkit would put a new key below the comments that introduce the next section."""
    is_new = isinstance(table, tomlkit.items.Table) and key not in table
    body = table.value.body if is_new else []
    after_keys = max((i + 1 for i, (name, _) in enumerate(body) if name is not None), default=0)
    gaps = (i for i in range(after_keys, len(body)) if body[i][1].as_string().isspace())
    end = next(gaps, len(body))
    following, body[end:] = body[end:], []
    table[key] = value
    body += following


def _make_table(keys: Mapping[str, Any]) -> Any:
    table = tomlkit.table()
    table.update({key: _make_value(value) for key, value in keys.items()})
    return table


def _make_value(value: Any) -> Any:
    """A mapping becomes a table on one line, as in the studies that people write."""
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _make_value(inner) for key, inner in value.items()})
        return table
    return [_make_value(item) for item in value] if isinstance(value, list | tuple) else value


def _read_keys(text: str) -> dict[str, Any]:
    plain = re.sub(r"\r+\n?", "\n", re.sub("[\xa0\u202f]", " ", text.removeprefix("\ufeff")))
    try:
        return tomllib.loads(re.sub(r"(?m)^```\w*$", "", plain))
    except tomllib.TOMLDecodeError as error:
        raise CorrfitError(f"the study cannot be changed ({error})", remedy=_BY_HAND) from None


def _is_same(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Whether the keys are equal, with the fits in the same order."""
    return first == second and list(first["fits"]) == list(second["fits"])


def _find_line_ending(text: str) -> str:
    return found[0] if (found := re.search(r"\r\n|\r|\n", text)) else "\n"


def _list_places_for_a_fit(text: str) -> list[int]:
    """Before the section that follows the last fit, and the comments above it; or at the end."""
    headers = list(re.finditer(r"(?m)^(?:[ \t]*(?:#.*)?\r?\n)*[ \t]*\[(.*)", text))
    fits = [i for i, header in enumerate(headers) if re.match(r"\[?\s*fits\b", header[1])]
    after = headers[fits[-1] + 1 :][:1] if fits else []
    return [*(h.start() + len(h[0]) - len(h[0].lstrip("\r\n")) for h in after), len(text)]

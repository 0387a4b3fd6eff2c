"""Open a study file, or a bundled study by its name."""

from __future__ import annotations

import hashlib
import os
import re
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from corrfit import limits
from corrfit.errors import CorrfitError, NotAStudyError, Place, did_you_mean
from corrfit.files import read_bytes
from corrfit.study.spec.bundled import bundled_studies
from corrfit.study.spec.errors import validate_keys
from corrfit.study.spec.key_lines import errors_at_lines
from corrfit.study.spec.places import place_of_check, place_of_fit
from corrfit.study.spec.schema import FORMAT, StudySpec
from corrfit.tables import Table, decode_text

_BACKSLASHES = "In a path write / for each backslash, or put the path in 'single quotes'."
_FORMAT_KEY = re.compile(rb"(?m)^\W*format\s*=\s*\d+\s*(#.*)?$|^\s*\[(fits\.|columns\]|data\])")


@dataclass(frozen=True)
class LoadedStudy:
    """A study whose keys have been checked. None of its data files has been read yet."""

    name: str
    spec: StudySpec
    file: str = ""  # as messages name it; empty if there is no study file
    folder: Path = field(default_factory=Path)
    sha256: str = ""
    table: Table | None = None  # in place of reading [data]
    text: str = ""

    @property
    def files(self) -> list[str]:
        """All that the study reads, as it names them. Some may be patterns or folders."""
        tables = (self.spec.data, *self.spec.tables.values())
        named = (
            *(file for table in tables for file in table.files),
            *self.spec.correlations.values(),
        )
        return list(dict.fromkeys(filter(None, named)))

    def path(self, file: str) -> Path:
        return self.folder / file.replace("\\", "/")


def open_study(study: str | os.PathLike[str]) -> LoadedStudy:
    path, bundled = Path(study), bundled_studies()
    file = str(path)
    if not os.path.isfile(path):  # noqa: PTH113 (never raises, whatever the name)
        if file in bundled:
            path, file = bundled[file], bundled[file].name
        elif not path.suffix and len(path.parts) == 1:
            raise CorrfitError(
                f'"{file}" is neither a file nor a bundled study',
                remedy=did_you_mean(file, [*(p.name for p in Path().glob("*.toml")), *bundled]),
            )
    try:
        content = read_bytes(path, limits.STUDY_BYTES)
        loaded = parse_study(decode_text(content, file)[0], folder=path.parent, file=file)
    except CorrfitError:
        if not _looks_like_data(path):
            raise
        raise NotAStudyError(
            "this is not a study file",
            where=file,
            remedy='If it is a data file, first make a study of it with "corrfit init".',
        ) from None
    return replace(loaded, sha256=hashlib.sha256(content).hexdigest())


def _looks_like_data(path: Path) -> bool:
    """Whether a file that is no valid study was not meant to be one."""
    if path.suffix.lower() == ".toml":
        return False
    try:
        with path.open("rb") as file:
            return not _FORMAT_KEY.search(file.read(20_000))
    except (OSError, ValueError):
        return False


def parse_study(text: str, *, folder: Path, file: str = "study.toml") -> LoadedStudy:
    """Load a study from its text. The files that it names are relative to `folder`."""
    content = text.encode(errors="replace")
    if len(content) > limits.STUDY_BYTES:
        raise CorrfitError(
            f"the study is larger than {limits.STUDY_BYTES / 1e6:,.0f} MB",
            where=file,
            remedy="Keep the measurements in a data file.",
        )
    text = text.removeprefix("\ufeff")
    with errors_at_lines(file, text):
        spec = validate_keys(StudySpec, _parse_toml(text, file), file)
        _check_references(spec, file)
    sha256 = hashlib.sha256(content).hexdigest()
    return LoadedStudy(Path(file).stem, spec, file, folder, sha256, text=text)


def _parse_toml(text: str, file: str) -> dict[str, Any]:
    # What pasting from a web page brings along: no-break spaces, and a fence round the text.
    text = re.sub(r"(?m)^```\w*$", "", re.sub("[\xa0\u202f]", " ", text))
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _describe_toml_error(text, str(error), file) from None
    except (RecursionError, ValueError):
        raise CorrfitError(
            "brackets are nested too deep, or a number is too long",
            where=file,
            remedy="Simplify it.",
        ) from None
    if "format" not in keys:
        raise CorrfitError(
            '"format" is missing', where=file, remedy=f"Make format = {FORMAT} the first line."
        )
    if str(keys["format"]) != str(FORMAT):
        raise CorrfitError(
            f"this corrfit reads format = {FORMAT}, not {keys['format']!r}",
            where=file,
            remedy="Correct it, or upgrade corrfit.",
        )
    return keys | {"format": FORMAT}


def _describe_toml_error(text: str, message: str, file: str) -> CorrfitError:
    """Suggest a remedy for the usual typing mistakes, from the line where the parser stopped."""
    lines = text.split("\n")
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    number = int(found[1]) if found and found[1] else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()
    key = line.partition("=")[0]
    if "\\" in line:
        remedy = _BACKSLASHES
    elif set(line) & set("“”‘’«»"):
        remedy = 'Use straight quotes ("), and edit the file in a plain text editor.'
    elif "overwrite" in message or "twice" in message:
        remedy = "This name or section is given twice. Remove or rename one."
    elif "=" not in text:
        remedy = 'If this is a data file, make a study of it with "corrfit init".'
    elif "=" in line and not re.fullmatch(r"[\w.\s-]*|\s*\".*\"\s*", key, re.ASCII):
        remedy = f'A name with signs or Greek letters goes in quotes: "{key.strip()}" = ...'
    elif re.search(r"=\s*-?\d+,\d", line):
        remedy = "Write decimals with a point."
    else:
        remedy = 'Text, units and formulas go in quotes, as in L = "1.5 m"; brackets must close.'
    problem = message[: found.start()] if found else message
    return CorrfitError(
        f"cannot read {line[:60]!r} ({problem.lower()})",
        where=Place(file, line=number),
        remedy=remedy,
    )


def _check_references(spec: StudySpec, file: str) -> None:
    users = [
        (place_of_fit(file, name).at_key("table"), fit.table) for name, fit in spec.fits.items()
    ]
    users += [(place_of_check(file, i), check.table) for i, check in enumerate(spec.checks)]
    for where, table in users:
        if table is not None and table not in spec.tables:
            remedy = did_you_mean(table, spec.tables) or f"Add [tables.{table}]."
            raise CorrfitError(f'there is no table "{table}"', where=where, remedy=remedy)
    paths = [file for table in (spec.data, *spec.tables.values()) for file in table.files]
    for path in (*paths, *spec.correlations.values()):
        if any(character < " " for character in path):
            raise CorrfitError(
                f"a backslash in the path {path!r} was read as a control character",
                where=file,
                remedy=_BACKSLASHES,
            )

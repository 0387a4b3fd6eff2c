"""Find or write the study for what the user opens, and keep its columns in step with the file."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from corrfit import limits
from corrfit.app.edits import get_key, get_table, get_words, read_keys
from corrfit.app.workspace import Workspace, is_study, propose_paths
from corrfit.errors import CorrfitError
from corrfit.files import read_bytes, write_atomically
from corrfit.study.data.patterns import is_pattern
from corrfit.study.spec.bundled import bundled_studies
from corrfit.study.spec.copying import copy_study
from corrfit.study.spec.editing import set_key
from corrfit.study.spec.from_arguments import find_column
from corrfit.study.spec.loading import open_study
from corrfit.study.spec.reading_keys import READING_KEYS
from corrfit.study.spec.schema import FORMAT
from corrfit.study.spec.starter import draft_study
from corrfit.study.spec.starter_stack import propose_stack
from corrfit.tables import Table


class FoundStudy(NamedTuple):
    path: Path
    notice: str = ""  # what the user should know of a study that was just written


def find_study(workspace: Workspace, given: str | Path) -> FoundStudy:
    """The study for a study file, a data file, a folder, a pattern or a bundled study's name."""
    path = workspace.confine(given)
    if not os.path.lexists(path) and str(given) in bundled_studies():
        return copy_bundled_study(workspace, str(given))
    if is_study(path) and not path.is_dir():
        return FoundStudy(path)
    if path.is_dir() and (own := path / f"{path.name}.toml").is_file():
        return FoundStudy(workspace.confine(own))
    return _start_study(workspace, workspace.confine_data(Path(os.path.normpath(path))))


def copy_bundled_study(workspace: Workspace, name: str) -> FoundStudy:
    """Copy it into a folder of its own name. A copy that is there already is opened as it is."""
    for folder in propose_paths(workspace.root / name):
        if not os.path.lexists(folder):
            return FoundStudy(copy_study(name, folder))
        if (study := folder / f"{name}.toml").is_file() and workspace.holds(study):
            return FoundStudy(study)
    raise AssertionError("there is always a free name")


def _start_study(workspace: Workspace, data: Path) -> FoundStudy:
    """Write a first study beside the data, unless an earlier start has left one there."""
    named = data
    while named != workspace.root and not named.exists() and is_pattern(named):
        named = named.parent
    home = workspace.root if named == workspace.root else named.parent
    stem = (named.name if named.is_dir() else named.stem) or "study"
    paths = propose_paths(workspace.confine(home) / f"{stem}.toml")
    while os.path.lexists(target := next(paths)):
        if workspace.holds(target) and _reads_data(target, data):
            return FoundStudy(target, "These data have a study already. This is that study.")
    try:
        draft = draft_study(propose_stack(data, {}, may_split=True), target, {}, {}, {})
        text, notes = draft.text, draft.notes
    except CorrfitError:
        if not data.is_file():
            raise
        # The user will see the error beside the keys that say how to read the file.
        read_bytes(data, limits.DATA_BYTES)
        text, notes = set_key(f"format = {FORMAT}\n", ("data", "file"), data.name), []
    write_atomically(target, text)
    return FoundStudy(target, " ".join(notes))


def _reads_data(study: Path, data: Path) -> bool:
    with suppress(CorrfitError):
        paths = (study.parent / file for file in open_study(study).spec.data.files)
        return any(data == path or (data == path.parent and is_pattern(path)) for path in paths)
    return False


def match_columns(workspace: Workspace, study: Path, text: str, *, add_all: bool = False) -> str:
    """Declare the columns of the file anew, if some that the study declares are not in it.

    A column that is still there keeps its keys. `add_all` adds the missing ones in any case.
    """
    keys = read_keys(text)
    files = get_words(keys, ("data", "file"))
    reading = {k: v for k in READING_KEYS if (v := get_key(keys, ("data", k))) is not None}
    spec = workspace.load_study(study, text).spec
    if not files or isinstance(spec.data.sheet, list):
        return text
    may_split = spec.data.several_tables
    proposal = propose_stack(study.parent / files[0], reading, may_split=may_split)
    drafted = tomllib.loads(draft_study(proposal, study, reading, {}, {}).text)["columns"]
    declared = get_table(keys, ["columns"])
    found = _find_columns(proposal.table, declared)
    lost = [name for name, column in found.items() if column is None]
    if found and not lost and not add_all:
        return text
    for name in lost:
        text = set_key(text, ("columns", name), None)
    for name, column in _find_columns(proposal.table, drafted).items():
        if column not in found.values() and (name in lost or name not in declared):
            text = set_key(text, ("columns", name), drafted[name])
    return text


def _find_columns(table: Table, entries: Mapping[str, Any]) -> dict[str, int | None]:
    """The position in the table of each entry that is read from it."""
    found = {}
    for name, entry in entries.items():
        if get_key(entry, ["from"]) is None and get_key(entry, ["values"]) is None:
            column = find_column(table, get_key(entry, ["column"]) or name)
            found[name] = None if column is None else table.columns.index(column)
    return found

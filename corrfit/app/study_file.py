"""The open study: its text, the history of that text, and the file that keeps it."""

from __future__ import annotations

import hashlib
import json
import re
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from corrfit import limits
from corrfit.app.workspace import Workspace, choose_free_path
from corrfit.errors import CorrfitError
from corrfit.files import read_bytes, read_json, write_atomically
from corrfit.study.spec.editing import edit_study_file
from corrfit.tables import decode_text

_MOST_STEPS = 200  # that can be undone
_PAUSE = 1.5  # seconds; typing without such a pause is undone as one step


class StudyFile:
    """A study file that is saved at each change.

    Text that is not a valid study goes to a hidden draft instead, so the file always opens, and
    the text is still there after a crash. The file is read again before each write.

    Attributes:
        text: The text as the user sees it. Its lines end in "\\n".
        keys: The last text that was valid TOML, parsed.
        is_toml: Whether the present text is valid TOML.
        notice: What the user must be told about the file; empty if there is nothing.
        save_error: Why the text is not in the file, if it is not.
    """

    def __init__(self, workspace: Workspace, path: Path, notice: str = "") -> None:
        self.workspace = workspace
        self.path = workspace.confine(path)
        self.notice = notice
        self.save_error: CorrfitError | None = None
        self.keys: dict[str, Any] = {}
        self._draft = self.path.with_name(f".{self.path.name}.draft")
        self._earlier: list[str] = []
        self._later: list[str] = []
        self._last_edit: tuple[object, float] = (None, 0.0)
        self._saved = self._read_file()
        self._take_text(self._saved)
        self._recover_draft()

    @property
    def is_saved(self) -> bool:
        return self.text == self._saved

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    @property
    def can_redo(self) -> bool:
        return bool(self._later)

    def replace_text(self, text: str, source: object = None) -> None:
        """Make an edit. Quick edits from the same `source` are undone together."""
        if text == self.text:
            return
        (last_source, last_time), now = self._last_edit, time.monotonic()
        if source is None or source is not last_source or now - last_time > _PAUSE:
            self._remember_text()
        self._last_edit = source, now
        self._take_text(text)
        self._save()

    def undo(self) -> None:
        self._step(self._earlier, self._later)

    def redo(self) -> None:
        self._step(self._later, self._earlier)

    def take_outside_change(self) -> bool:
        """Take up what another program wrote. Text that was not saved is kept in a new file."""
        try:
            found = self._read_file()
        except CorrfitError:
            return False  # an editor may remove the file for a moment, while it saves
        if found == self._saved:
            return False
        self.notice = "The study was changed in another program. This is the new version."
        if not self.is_saved and found != self.text:
            self._keep_copy(self.text)
        self._remember_text()
        self._saved, self.save_error = found, None
        self._take_text(found)
        self._remove_draft()
        return True

    def _step(self, source: list[str], target: list[str]) -> None:
        if source and not self.take_outside_change():
            target.append(self.text)
            self._last_edit = None, 0.0
            self._take_text(source.pop())
            self._save()

    def _remember_text(self) -> None:
        self._earlier = [*self._earlier[-_MOST_STEPS + 1 :], self.text]
        self._later = []
        self._last_edit = None, 0.0

    def _take_text(self, text: str) -> None:
        self.text, self.is_toml = text, False
        with suppress(ValueError, RecursionError):
            self.keys, self.is_toml = tomllib.loads(text), True

    def _read_file(self) -> str:
        content = read_bytes(self.workspace.confine(self.path), limits.STUDY_BYTES)
        text = decode_text(content, self.path.name)[0] if content else ""
        return re.sub(r"\r+\n?", "\n", text.removeprefix("\ufeff"))

    def _save(self) -> None:
        def keep_line_endings(old: str) -> str:
            mark = "\ufeff" * old.startswith("\ufeff")
            return mark + self.text.replace("\n", "\r\n" if "\r\n" in old else "\n")

        if self.take_outside_change():
            return
        try:
            edit_study_file(self.workspace.confine(self.path), keep_line_endings)
        except CorrfitError as error:
            self.save_error = error
            self._write_draft()
        else:
            self._saved, self.save_error = self.text, None
            self._remove_draft()

    def _write_draft(self) -> None:
        content = json.dumps({"text": self.text, "follows": _hash_text(self._saved)})
        try:
            write_atomically(self.workspace.confine(self._draft), content)
        except CorrfitError as error:
            self.notice = f"Your changes are not saved. Copy the text to keep it. {error}"

    def _remove_draft(self) -> None:
        with suppress(OSError):
            self._draft.unlink()

    def _recover_draft(self) -> None:
        try:
            draft = read_json(self.workspace.confine(self._draft))
            text, follows = str(draft["text"]), draft["follows"]
        except (CorrfitError, LookupError, TypeError):
            return
        if text == self._saved:
            self._remove_draft()
        elif follows == _hash_text(self._saved):
            self.notice = "These are your last changes, which were not yet in the study file."
            self.replace_text(text)
        else:
            self.notice = "The study was changed in another program."
            self._keep_copy(text)
            self._remove_draft()

    def _keep_copy(self, text: str) -> None:
        copy = choose_free_path(self.path.with_name(f"{self.path.stem}-unsaved.toml"))
        write_atomically(self.workspace.confine(copy), text)
        self.notice += f" Your own changes are kept in {self.workspace.name(copy)}."


def _hash_text(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()

"""What the workbench holds: one open study, and its newest results. All browser tabs share it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from corrfit.app.background import Job
from corrfit.app.edits import get_table
from corrfit.app.outcome import Outcome, Selection, compute_outcome, read_file_states
from corrfit.app.starting import FoundStudy
from corrfit.app.study_file import StudyFile
from corrfit.app.workspace import Workspace
from corrfit.errors import CorrfitError
from corrfit.study.data.files import FileCache
from corrfit.study.spec.loading import LoadedStudy

_TYPING_PAUSE = 0.3  # seconds without a key, before the study is run


class Session:
    """Its methods run on the event loop, and call each of `listeners` when anything has changed.

    Attributes:
        outcome: That of the last run to finish.
        job: The run that is going on, if `outcome` is not yet that of the present text.
    """

    def __init__(self, workspace: Workspace, study: FoundStudy | None = None) -> None:
        self.workspace = workspace
        self.listeners: list[Callable[[], None]] = []
        self.file = None if study is None else StudyFile(workspace, *study)
        self.cache = FileCache()
        self.selection = Selection()
        self.outcome = Outcome()
        self.job: Job | None = None
        self._task: asyncio.Task[None] | None = None

    @property
    def keys(self) -> dict[str, Any]:
        return self.file.keys if self.file else {}

    def open(self, study: FoundStudy) -> None:
        self.file = StudyFile(self.workspace, *study)
        self.cache, self.selection, self.outcome = FileCache(), Selection(), Outcome()
        self.refit()

    def load_study(self) -> LoadedStudy:
        """The study as it is now, or its error."""
        file = self._get_file()
        return self.workspace.load_study(file.path, file.text)

    def edit(self, change: Callable[[str], str], source: object = None) -> None:
        """Make a form's change, on top of any that another program has made."""
        file = self._get_file()
        try:
            file.take_outside_change()
            file.replace_text(change(file.text), source)
        finally:
            self.refit()

    async def edit_slowly(self, change: Callable[[str], str]) -> None:
        """As `edit`, for a change that has to read the data."""
        file = self._get_file()
        file.take_outside_change()
        before = file.text
        after = await Job().run(partial(change, before))

        def take_change(text: str) -> str:
            if self.file is not file or text != before:
                raise CorrfitError("The study was changed in the meantime", remedy="Try again.")
            return after

        self.edit(take_change)

    def type_text(self, text: str, source: object) -> None:
        self._get_file().replace_text(text, source)
        self.refit(_TYPING_PAUSE)

    def undo(self) -> None:
        self._get_file().undo()
        self.refit()

    def redo(self) -> None:
        self._get_file().redo()
        self.refit()

    def select(self, **changes: Any) -> None:
        self.selection = replace(self.selection, **changes)
        self.refit()

    def dismiss_notice(self) -> None:
        self._get_file().notice = ""
        self._notify()

    async def watch_files(self) -> None:
        """Run the study again if it or its data were changed in another program."""
        outcome = self.outcome
        if self.file and self.file.take_outside_change():
            self.refit()
        elif outcome.study and not self.job:
            states = await Job().run(partial(read_file_states, outcome.study))
            if states != outcome.file_states and outcome is self.outcome and not self.job:
                self.refit()

    def refit(self, delay: float = 0) -> None:
        """Start a run of the present text, in place of any that is going on."""
        if self.file is None:
            return
        self.stop_work()
        self._correct_selection()
        self.job = Job("Fitting")
        self._task = asyncio.create_task(self._run(self.file, self.job, delay))
        self._notify()

    def stop_work(self) -> None:
        if self._task and not self._task.done():
            self._task.cancel()

    async def wait(self) -> Outcome:
        """Wait for the outcome of the present text."""
        while self._task and not self._task.done():
            await asyncio.wait([self._task])
        return self.outcome

    async def _run(self, file: StudyFile, job: Job, delay: float) -> None:
        await asyncio.sleep(delay)
        arguments = file.path, file.text, self.selection, self.cache, self.outcome
        try:
            self.outcome = await job.run(partial(compute_outcome, self.workspace, *arguments))
        except CorrfitError as error:
            self.outcome = Outcome(file.text, error=error)
        self.job = None
        self._notify()

    def _correct_selection(self) -> None:
        fits, tables = get_table(self.keys, ["fits"]), get_table(self.keys, ["tables"])
        if self.selection.fit not in fits:
            self.selection = replace(self.selection, fit=next(iter(fits), "main"), figure="")
        if self.selection.table not in tables:
            is_empty = not get_table(self.keys, ["columns"]) and "data" not in self.keys
            first = next(iter(tables), None) if is_empty else None
            self.selection = replace(self.selection, table=first)

    def _get_file(self) -> StudyFile:
        if self.file is None:
            raise CorrfitError("No study is open", remedy="Open a file first.")
        return self.file

    def _notify(self) -> None:
        for listener in list(self.listeners):
            listener()

"""Run the text of a study as `corrfit fit` would, and make what the page shows of it."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from corrfit.app.background import explain_failure
from corrfit.app.data_display import DataDisplay, display_data
from corrfit.app.fit_display import FitDisplay, display_fit, write_html
from corrfit.app.workspace import Workspace
from corrfit.errors import CorrfitError
from corrfit.report.sections.variables import describe_computed_values
from corrfit.study.data.files import FileCache, list_input_files
from corrfit.study.results.study import StudyResults
from corrfit.study.run import prepare_table, run_study
from corrfit.study.spec.loading import LoadedStudy


@dataclass(frozen=True)
class Selection:
    """What the user is looking at. It is no part of the study."""

    fit: str = ""
    table: str | None = None
    figure: str = ""


@dataclass(frozen=True)
class Outcome:
    """All that could be made of one text. With an `error`, some of it is missing."""

    text: str = ""
    study: LoadedStudy | None = None
    file_states: tuple[object, ...] = ()  # of the data files, before they were read
    results: StudyResults | None = None
    error: CorrfitError | None = None
    data: DataDisplay = field(default_factory=DataDisplay)
    display: FitDisplay | None = None
    values: str = ""  # as HTML, the quantities that follow from the constants alone

    def is_current(self, text: str) -> bool:
        """Whether this is still the outcome of that text, with the data files as they are now."""
        return text == self.text and self.file_states == read_file_states(self.study)

    @property
    def error_line(self) -> int | None:
        """The line of the study that the error is on. None if the error is in a data file."""
        if self.error is None:
            return None
        is_in_study = self.study is None or self.error.place.file == self.study.file
        return self.error.place.line if is_in_study else None


def compute_outcome(
    workspace: Workspace,
    path: Path,
    text: str,
    selection: Selection,
    cache: FileCache,
    earlier: Outcome | None = None,
) -> Outcome:
    """The results of an `earlier` outcome are used again if neither text nor data have changed."""
    outcome = Outcome(text)
    try:
        study = workspace.load_study(path, text)
        outcome = Outcome(text, study, read_file_states(study))
        is_same = earlier and (earlier.text, earlier.file_states) == (text, outcome.file_states)
        results = earlier.results if earlier and is_same else None
        results = results or run_study(study, cache=cache)
        values, failure = describe_computed_values(results), results.failures.get(selection.fit)
        outcome = replace(outcome, results=results, error=failure, values=write_html(values))
        if selection.fit in results.fits:
            display = display_fit(results, selection.fit, selection.figure)
            outcome = replace(outcome, display=display)
    except Exception as error:
        outcome = replace(outcome, error=explain_failure(error))
    return _add_data(outcome, selection.table, cache)


def _add_data(outcome: Outcome, table: str | None, cache: FileCache) -> Outcome:
    study = outcome.study
    if study is None:
        return outcome
    rows = outcome.results.tables.get(table) if outcome.results else None
    if outcome.results is None:
        with suppress(CorrfitError):  # the error may be in a fit, and not in the data
            rows = prepare_table(study, table, cache)
    return replace(outcome, data=display_data(study, table, rows, cache))


def read_file_states(study: LoadedStudy | None) -> tuple[object, ...]:
    """Values that differ once a data file has been changed, added or removed."""
    paths: Iterable[Path] = ()
    with suppress(CorrfitError):
        paths = list_input_files(study).values() if study else ()
    states: list[object] = []
    for path in paths:
        with suppress(OSError, ValueError):
            status = path.stat()
            states.append((path, status.st_ino, status.st_size, status.st_mtime_ns))
    return tuple(states)

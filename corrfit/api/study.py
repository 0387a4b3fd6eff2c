"""A loaded study, and what running it gives."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from corrfit.api.fit_result import FitResult
from corrfit.report.terminal import results as terminal
from corrfit.study.checks.published import Check
from corrfit.study.results.study import StudyResults
from corrfit.study.run import LoadedStudy


class Study:
    """A study whose keys have been checked. Get one from `corrfit.load_study`."""

    def __init__(self, loaded: LoadedStudy) -> None:
        self._loaded = loaded

    @property
    def title(self) -> str:
        return self._loaded.spec.title or self._loaded.name

    def run(self, *, validate: bool = False) -> StudyResult:
        """Read the data and make the fits; with `validate`, cross-validate and rank them too."""
        return StudyResult(self._loaded.run(cross_validate=validate))

    def report(
        self, folder: str | os.PathLike[str], formats: Sequence[str] = ("html", "md")
    ) -> list[Path]:
        """Run the study and write its report, as `corrfit report` does. Gives the files."""
        from corrfit.report.output.writing import write_report

        formats = formats.split(",") if isinstance(formats, str) else formats
        return write_report(self._loaded, Path(folder), formats).files

    def discover(self, fit: str | None = None, *, groups: int = 1) -> dict[str, Any]:
        """Search for the governing group. Gives what `corrfit discover --json` prints."""
        from corrfit.study.explore.governing_group import discover

        return discover(self._loaded, fit, groups).to_dict()

    def suggest(
        self, fit: str | None = None, *, ranges: Mapping[str, Any] | None = None, runs: int = 4
    ) -> dict[str, Any]:
        """Choose the next runs. Gives what `corrfit suggest --json` prints."""
        from corrfit.study.explore.next_runs import suggest

        return suggest(self._loaded, fit, ranges or {}, runs).to_dict()

    def __repr__(self) -> str:
        return f"<Study {self.title!r} with fits {list(self._loaded.spec.fits)}>"


class StudyResult:
    """`fits` holds a `FitResult` under each fit's name."""

    def __init__(self, outcome: StudyResults) -> None:
        self._outcome = outcome
        self.fits: Mapping[str, FitResult] = {
            name: FitResult(fit) for name, fit in outcome.fits.items()
        }

    @property
    def checks(self) -> tuple[Check, ...]:
        """Each published value, with its `computed` value, `verdict` and `explanation`."""
        return self._outcome.checks

    def to_dict(self) -> dict[str, Any]:
        """What `results.json` holds."""
        return self._outcome.to_dict()

    def __repr__(self) -> str:
        return terminal.study_text(self._outcome)

    def _repr_html_(self) -> str:
        return "\n".join(result._repr_html_() for result in self.fits.values())

"""`corrfit.load_study`, `corrfit.Study` and `corrfit.StudyResult`."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corrfit.api.fit_result import FitResult, ResultsByName
from corrfit.errors import CorrfitError
from corrfit.progress import listener
from corrfit.report.terminal import results as terminal
from corrfit.study.data.files import FileCache
from corrfit.study.results.check import Check
from corrfit.study.results.study import StudyResults
from corrfit.study.results.to_json import study_to_dict
from corrfit.study.run import add_checks, prepare_table, run_study
from corrfit.study.spec.loading import LoadedStudy, open_study, parse_study

if TYPE_CHECKING:
    import pandas as pd


def load_study(study: str | os.PathLike[str]) -> Study:
    """Open a study file, or a bundled study by its name. The data are read when it is run.

    >>> results = load_study("pipe-bench").run()
    >>> round(results.fits["gradient"].exponents["Q"].value, 2)
    0.95
    """
    return Study(open_study(study))


class Study:
    """A study whose keys have been checked. Get one from `corrfit.load_study` or `from_text`.

    A study never changes; `with_text` makes a changed copy. It keeps the data that it has read,
    and reads a file again only if the file has changed.
    """

    def __init__(self, loaded: LoadedStudy, cache: FileCache | None = None) -> None:
        self._loaded = loaded
        self._cache = FileCache() if cache is None else cache

    @classmethod
    def from_text(cls, text: str, *, folder: str | os.PathLike[str] = ".") -> Study:
        """Load a study from the text of a study file.

        Args:
            text: The study, in TOML. Error messages call it "study.toml".
            folder: The folder that the paths in the text are relative to.
        """
        return cls(parse_study(text, folder=Path(folder)))

    def with_text(self, text: str) -> Study:
        """Make a study with this text, and with the name and the folder of this study.

        The new study shares the data that were already read. No file is written.
        """
        loaded = parse_study(text, folder=self._loaded.folder, file=self._loaded.file)
        return type(self)(loaded, self._cache)

    @property
    def text(self) -> str:
        """The text of the study file."""
        return self._loaded.text

    @property
    def title(self) -> str:
        """The study's title, or its name if it has no title."""
        return self._loaded.spec.title or self._loaded.name

    def run(self, *, validate: bool = False) -> StudyResult:
        """Read the data and make the fits.

        Args:
            validate: Also cross-validate the fits, and rank those that have the same response.
        """
        results = run_study(self._loaded, validate=validate, cache=self._cache)
        return StudyResult(self._loaded, results)

    def table(self, name: str | None = None, *, uncertainty: bool = False) -> pd.DataFrame:
        """Return the prepared rows, as `corrfit table` prints them. `attrs["units"]` has the units.

        Args:
            name: One of the study's [tables]. By default, [data].
            uncertainty: Add a column `u_x` for each variable `x` that has a standard uncertainty.
        """
        from corrfit.report.output.prepared_rows import tabulate_prepared_rows

        rows = prepare_table(self._loaded, name, self._cache)
        return tabulate_prepared_rows(rows, uncertainty=uncertainty)

    def report(
        self, folder: str | os.PathLike[str], formats: Sequence[str] = ("html", "md")
    ) -> list[Path]:
        """Run the study and write its report, as `corrfit report` does. Return the files.

        Args:
            folder: The folder to write into. It is made if it does not exist.
            formats: Any of "html", "md", "docx", "tex" and "pdf".
        """
        from corrfit.api.reporting import report_study

        formats = formats.split(",") if isinstance(formats, str) else formats
        _, report = report_study(self._loaded, Path(folder), formats, cache=self._cache)
        return report.files

    def discover(self, fit: str | None = None, *, groups: int = 1) -> dict[str, Any]:
        """Search for the governing group. Return what `corrfit discover --json` prints.

        Args:
            fit: The name of a fit with `depends_on`. By default, the first fit that suits.
            groups: How many groups to search for: 1 or 2.
        """
        from corrfit.study.explore.governing_group import discover_group

        return discover_group(self._loaded, fit, groups, self._cache).to_dict()

    def search(
        self,
        fit: str | None = None,
        *,
        jobs: int = -1,
        seconds: float | None = None,
        seed: int | None = None,
        plot: str | os.PathLike[str] | None = None,
        progress: Callable[[str, float | None], None] | None = None,
        stop: threading.Event | None = None,
    ) -> dict[str, Any]:
        """Search for a formula. Return what `corrfit search --json` prints.

        Args:
            fit: The name of a fit, whose predictors or groups are used. By default, the first
                fit that suits.
            jobs: How many processes to use. By default, all cores. The result is the same.
            seconds: Search for about this long. By default the effort is fixed, and takes about
                half a minute on two cores.
            seed: The random seed. By default, that of the fit.
            plot: A new .png, .svg or .pdf file to draw the short list in.
            progress: A function that is called often, with the stage and the fraction done.
            stop: Set this event from another thread to end the search with the best so far.
                Ctrl-C does the same.
        """
        from corrfit.study.explore.formula_search import search_study

        if plot is not None:
            from corrfit.report.figures.search import save_search
            from corrfit.report.figures.single_figure import check_picture_path

            check_picture_path(Path(plot), force=False)
        token = listener.set(progress or listener.get())
        try:
            found = search_study(
                self._loaded,
                fit,
                jobs=jobs,
                seconds=seconds,
                seed=seed,
                stop=stop,
                cache=self._cache,
            )
        finally:
            listener.reset(token)
        if plot is not None:
            save_search(found, Path(plot))
        return found.to_dict()

    def with_fit(self, name: str, keys: Mapping[str, Any]) -> Study:
        """Make a study with one more fit, such as the `fit` of a candidate of `search`.

        All the rest of the text is kept. No file is written.
        """
        from corrfit.study.spec.editing import add_fit

        return self.with_text(add_fit(self.text, name, keys))

    def suggest(
        self, fit: str | None = None, *, ranges: Mapping[str, Any] | None = None, runs: int = 4
    ) -> dict[str, Any]:
        """Choose the next runs of the experiment. Return what `corrfit suggest --json` prints.

        Args:
            fit: The name of a fit. By default, the first fit that suits.
            ranges: What the rig can reach, as in {"V": "0.5 to 4 m/s", "D": "10, 16, 25 mm"}.
            runs: How many runs to choose.
        """
        from corrfit.study.explore.next_runs import suggest_runs

        return suggest_runs(self._loaded, fit, ranges or {}, runs, self._cache).to_dict()

    def __repr__(self) -> str:
        return f"<Study {self.title!r} with fits {list(self._loaded.spec.fits)}>"


class StudyResult:
    """The results of `Study.run`. It prints as `corrfit fit` does.

    Attributes:
        fits: A `FitResult` for each fit, by its name. Asking for a fit that failed raises its
            error.
        failures: The `CorrfitError` of each fit that failed, by its name. If all the fits fail,
            `Study.run` raises the first error instead.
    """

    def __init__(self, loaded: LoadedStudy, results: StudyResults) -> None:
        self._loaded = loaded
        self._results = results
        self.fits: Mapping[str, FitResult] = ResultsByName(results.fits, results.failures)
        self.failures: Mapping[str, CorrfitError] = results.failures

    @cached_property
    def _results_with_checks(self) -> StudyResults:
        return add_checks(self._loaded, self._results)

    @property
    def checks(self) -> tuple[Check, ...]:
        """A `Check` for each published value, with the computed value and the verdict.

        They are computed on first use, so a mistake in a check does not stop the fits.
        """
        return self._results_with_checks.checks

    def to_dict(self) -> dict[str, Any]:
        """Return what `results.json` holds."""
        return study_to_dict(self._results_with_checks)

    def __repr__(self) -> str:
        return terminal.format_study(self._results)

    def _repr_html_(self) -> str:
        from corrfit.report.output.notebook import render_failures_html

        failed = [render_failures_html(self.failures)] if self.failures else []
        return "\n".join([*failed, *(result._repr_html_() for result in self.fits.values())])

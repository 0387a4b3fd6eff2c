"""Run a study and write its report: the steps that Python and the command line share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from corrfit.report.output.writing import Report, check_destination, write_report
from corrfit.study.data.files import FileCache
from corrfit.study.results.study import StudyResults
from corrfit.study.run import add_checks, run_study
from corrfit.study.spec.loading import LoadedStudy


def report_study(
    study: LoadedStudy,
    folder: Path,
    formats: Sequence[str],
    *,
    force: bool = False,
    light: bool = False,
    cache: FileCache | None = None,
) -> tuple[StudyResults, Report]:
    """Return the results, and what was written.

    The folder and the formats are checked first, so that nobody waits for a run that cannot be
    saved. `force` and `light` are those of `write_report`.
    """
    chosen = check_destination(folder, formats)
    results = add_checks(study, run_study(study, validate=True, cache=cache))
    return results, write_report(results, folder, chosen, force=force, light=light)

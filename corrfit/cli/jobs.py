"""Do the same work on several studies, side by side if asked."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from corrfit.cli.console import progress
from corrfit.errors import CorrfitError
from corrfit.progress import announce

T = TypeVar("T")


def map_studies(work: Callable[[str], T], studies: Sequence[str], jobs: int) -> list[T]:
    """Call `work` on each study, in `jobs` processes, and return the results in order."""
    if jobs == 0:
        raise CorrfitError("--jobs is 0", remedy="Give 1 or more, or -1 for all cores.")
    with progress():
        if jobs == 1 or len(studies) == 1:
            return [work(study) for study in studies]
        from joblib import Parallel, delayed

        results: list[T] = []
        parallel = Parallel(min(jobs, len(studies)), return_as="generator")
        calls = (delayed(_work_in_folder)(Path.cwd(), work, study) for study in studies)
        for result in parallel(calls):
            results.append(result)
            announce("Running the studies", len(results) / len(studies))
        return results


def _work_in_folder(folder: Path, work: Callable[[str], T], study: str) -> T:
    os.chdir(folder)  # joblib may reuse a worker that was started in another folder
    return work(study)

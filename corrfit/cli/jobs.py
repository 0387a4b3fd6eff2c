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


def each_study(work: Callable[[str], T], studies: Sequence[str], jobs: int) -> list[T]:
    if jobs == 0:
        raise CorrfitError("--jobs is 0", remedy="Give 1 or more, or -1 for all cores.")
    with progress():
        if jobs == 1 or len(studies) == 1:
            return [work(study) for study in studies]
        from joblib import Parallel, delayed

        results: list[T] = []
        parallel = Parallel(min(jobs, len(studies)), return_as="generator")
        for result in parallel(delayed(_from)(Path.cwd(), work, study) for study in studies):
            results.append(result)
            announce("Running the studies", len(results) / len(studies))
        return results


def _from(folder: Path, work: Callable[[str], T], study: str) -> T:
    os.chdir(folder)  # joblib may reuse a worker that was started in another folder
    return work(study)

"""Search for a formula in the predictors or groups of a fit."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, listing, located
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import percent, plain
from corrfit.regression.formula_search.nested import SEARCHED_ROWS, SearchOutcome, search_formulas
from corrfit.study.data.files import FileCache
from corrfit.study.explore.search_candidates import (
    FormulaCandidate,
    make_candidate,
    measure_errors,
)
from corrfit.study.explore.search_setup import SearchSetup, prepare_search
from corrfit.study.findings import notices
from corrfit.study.findings.finding import Finding
from corrfit.study.spec.key_lines import errors_at_lines
from corrfit.study.spec.loading import LoadedStudy

_CLEARLY_BETTER = 0.8  # an error below this fraction of another is clearly smaller
_WORTH_LISTING = 0.95  # a formula is listed if its error is below this fraction of smaller ones'
_NEAR_ZERO = 0.02  # of the typical size of the response
# Keys that change how the rows are weighted, and that the search cannot follow.
_ERROR_KEYS = ("weights", "robust", "scatter", "random", "order")


@dataclass(frozen=True)
class FormulaSearch:
    """What a search found. Its error and that of the reference are None if it was stopped."""

    setup: SearchSetup
    outcome: SearchOutcome
    candidates: tuple[FormulaCandidate, ...]  # the recommended one first, then by size
    search_error: float | None
    search_rmse: float | None
    reference_error: float | None
    reference_rmse: float | None

    @property
    def was_stopped(self) -> bool:
        return self.outcome.by_search is None

    @property
    def n_searched(self) -> int:
        return min(len(self.setup.rows), SEARCHED_ROWS)

    @property
    def fit_name(self) -> str:
        """The name that a formula gets as a fit of the study."""
        return f"{self.setup.plan.name}_formula"

    @property
    def crosses_zero(self) -> bool:
        """Whether relative errors say little, because the response comes near zero."""
        data = self.setup.data
        sizes = np.abs(data.y)
        is_near = data.y.min() <= 0 <= data.y.max() or sizes.min() < _NEAR_ZERO * sizes.mean()
        return not data.relative and bool(is_near)

    @property
    def verdict(self) -> str:
        """What follows from the error of the Gaussian process, in sentences."""
        best = self.candidates[0]
        errors = (self.search_error, self.reference_error, best.error)
        if self.crosses_zero:
            errors = (self.search_rmse, self.reference_rmse, best.rmse)
        search, reference, listed = errors
        if search is None or reference is None:
            return ""
        if reference >= _CLEARLY_BETTER * search - 1e-6:
            return (
                "The Gaussian process is not clearly better, so the rest is probably scatter, or "
                "the effect of a variable that is not in this fit."
            )
        if listed is not None and reference >= _CLEARLY_BETTER * listed:
            return (
                "Formula 1 follows these rows as well as the Gaussian process, but the repeated "
                "searches predicted some rows worse. The data do not settle the form, and more "
                "runs would help, most of all at the ends of the ranges."
            )
        return (
            "The Gaussian process is clearly better, so the data hold more than these formulas "
            "describe. Try other groups, or a longer search."
        )

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*notices.check_dropped_rows(self.setup.rows), *self._find_doubts())

    def _find_doubts(self) -> Iterator[Finding]:
        plan, best = self.setup.plan, self.candidates[0]
        if self.was_stopped:
            yield Finding(
                "search-stopped",
                "The search was stopped early. These are the best formulas so far, and their "
                "errors are too small, because they were chosen on these same rows.",
            )
        if self.outcome.is_guided:
            yield Finding(
                "no-compact-law",
                f"No compact formula predicts a new value of {listing(plan.cluster)} better than "
                "the Gaussian process. So formula 1 is the one that agrees best with that process. "
                "Another may show a smaller error here, but with few clusters that is often luck.",
            )
        if still := [name for name in plan.drivers if name not in self.setup.names]:
            yield Finding(
                "undetermined",
                f"The search left out {listing(still)}, which did not vary.",
                tuple(still),
            )
        if self.crosses_zero:
            yield Finding(
                "relative-error",
                f"{plan.form.response} comes near zero, where a relative error can be very large. "
                "The formulas were chosen by their RMS error, so compare them by that.",
            )
        given = plan.spec.model_dump(include={*_ERROR_KEYS}, exclude_defaults=True)
        if ignored := [key for key in given if given[key] != best.keys.get(key)]:
            yield Finding(
                "search-ignores",
                f"The search did not use {listing(ignored)} of the fit {plan.name}: it used "
                "ordinary least squares. You can add the same keys to the formula that you choose.",
            )

    def describe_origin(self) -> str:
        """Sentences for the notes of a fit that is added to a study."""
        text = f"Found by corrfit search, starting from the fit {self.setup.plan.name}."
        if self.search_error is None:
            return f"{text} The search was stopped before its error was known."
        return (
            f"{text} On rows that it had not seen, the formula that the search recommended had a "
            f"mean error of {percent(self.search_error)}, and a Gaussian process had "
            f"{percent(self.reference_error)}."
        )

    def to_dict(self) -> dict[str, Any]:
        setup = self.setup
        candidates = [
            {
                "fit": candidate.keys,
                "error": candidate.error,
                "rmse": candidate.rmse,
                "constants": candidate.constants,
                "formula": to_text(candidate.formula),
                "limits": candidate.limits,
            }
            for candidate in self.candidates
        ]
        content: dict[str, Any] = plain(
            {
                "format": 1,
                "fit": setup.plan.name,
                "response": setup.plan.form.response,
                "predictors": setup.names,
                "n": len(setup.rows),
                "n_searched": self.n_searched,
                "folds": len(self.outcome.folds),
                "stopped": self.was_stopped,
                "candidates": candidates,
                "search_error": self.search_error,
                "search_rmse": self.search_rmse,
                "reference_error": self.reference_error,
                "reference_rmse": self.reference_rmse,
                "verdict": self.verdict,
                "findings": [finding.to_dict() for finding in self.findings],
            }
        )
        return content


def search_study(
    study: LoadedStudy,
    name: str | None = None,
    *,
    jobs: int = -1,
    seconds: float | None = None,
    seed: int | None = None,
    stop: threading.Event | None = None,
    cache: FileCache | None = None,
) -> FormulaSearch:
    """Search from the fit `name`. Setting `stop`, or Ctrl-C, ends it with the best so far."""
    from joblib import effective_n_jobs

    if jobs == 0:
        raise CorrfitError("jobs is 0", remedy="Give 1 or more, or -1 for all cores.")
    if seconds is not None and not 0 < seconds < math.inf:
        raise CorrfitError(f"the time is {seconds:g}", remedy="Give a number of seconds above 0.")
    if seed is not None and seed < 0:
        raise CorrfitError(f"the seed is {seed}", remedy="Give a whole number from 0 upwards.")
    with errors_at_lines(study.file, study.text):
        setup = prepare_search(study, name, cache)
    plan, stop = setup.plan, stop or threading.Event()
    with located(plan.place), _stop_on_interrupt(stop):
        outcome = search_formulas(
            setup.data,
            seed=plan.spec.seed if seed is None else seed,
            level=plan.spec.level,
            jobs=effective_n_jobs(jobs),
            seconds=seconds,
            is_stopped=stop.is_set,
        )
        return summarise_search(setup, outcome)


def summarise_search(setup: SearchSetup, outcome: SearchOutcome) -> FormulaSearch:
    with np.errstate(all="ignore"):
        made = [make_candidate(setup, formula) for formula in outcome.formulas]
        observed = setup.data.y[outcome.checked]
        own = measure_errors(setup, observed, outcome.by_search)
        reference = measure_errors(setup, observed, outcome.by_reference)
    if made[0] is None:
        raise CorrfitError(
            "the best formula cannot be written in the units of this fit",
            remedy="Define pure numbers under [derived], such as T/[K], and search in those.",
        )
    best, found = made[0], FormulaSearch(setup, outcome, (made[0],), *own, *reference)

    def get_error(candidate: FormulaCandidate) -> float:
        return (candidate.rmse if found.crosses_zero else candidate.error) or 0.0

    others, least = [], math.inf
    for candidate in sorted(filter(None, made), key=lambda c: (c.constants, get_error(c))):
        # A larger formula that gains only a little is following the scatter.
        factor = _CLEARLY_BETTER if candidate.constants > best.constants else _WORTH_LISTING
        is_better = get_error(candidate) < factor * least
        if candidate is not best and (is_better or candidate.is_power_law):
            others.append(candidate)
        least = min(least, get_error(candidate))
    return replace(found, candidates=(best, *others))


@contextmanager
def _stop_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Let the first Ctrl-C set `stop`. A second one interrupts as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        stop.set()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)

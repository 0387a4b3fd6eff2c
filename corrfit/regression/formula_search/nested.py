"""The whole search: once on all rows, and again without each fold, to learn its true error."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from corrfit.arrays import Floats, Ints, thinned
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.cross_validation import make_folds
from corrfit.regression.formula_search.beam import BeamSearch
from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.fitting import fit_formula, predict_formula
from corrfit.regression.formula_search.guidance import rank_by_reference
from corrfit.regression.formula_search.parts import FormulaPart
from corrfit.regression.formula_search.reference import GaussianProcess
from corrfit.regression.formula_search.scoring import rank_formulas
from corrfit.regression.formula_search.screening import Assessment, Screen
from corrfit.regression.formula_search.shortlist import make_shortlist
from corrfit.regression.formula_search.workers import TaskPool

SEARCHED_ROWS = 500  # a larger table is searched on a sample of this size
_CHECKED_ROWS = 20_000  # as in the cross-validation of an ordinary fit
_FOLD_ROWS = 4_000
EVALUATIONS = 240_000  # for all the searches together: about a minute of one processor
_MOST_FOLDS, _MERGED_FOLDS = 20, 10

Fold = tuple[Ints, Ints]


@dataclass(frozen=True)
class Effort:
    """How one search is run. It ends after `seconds` if they are given, or else `evaluations`."""

    seed: int
    level: float
    evaluations: int
    seconds: float | None = None


@dataclass(frozen=True)
class OneSearch:
    shortlist: list[Assessment]
    reference: GaussianProcess
    is_guided: bool  # the reference chose the first formula


@dataclass(frozen=True)
class ListedFormula:
    root: FormulaPart  # fitted to all the rows
    errors: Floats  # the standard errors of its free constants, roughly
    held_out: Floats  # its prediction of each checked row, when refitted without that row's fold


@dataclass(frozen=True)
class SearchOutcome:
    formulas: tuple[ListedFormula, ...]  # the recommended one first
    is_guided: bool  # it was chosen by its agreement with the Gaussian process
    checked: Ints  # the rows that the predictions here are for
    folds: tuple[Fold, ...]  # as positions in `checked`
    # The predictions of the whole search and of the Gaussian process. None if it was stopped.
    by_search: Floats | None
    by_reference: Floats | None


def search_formulas(
    data: Observations,
    *,
    seed: int = 0,
    level: float = 0.95,
    jobs: int = 1,
    seconds: float | None = None,
    is_stopped: Callable[[], bool] = lambda: False,
) -> SearchOutcome:
    """Search all the rows, and repeat that search, with the same effort, in each fold.

    The result depends on the speed of the machine and on `jobs` only if `seconds` are given.
    """
    checked = thinned(len(data), _CHECKED_ROWS)
    known = data.take(checked)
    splits = make_folds(len(known), known.clusters, seed)
    folds = merge_folds(splits, len(known))
    count = len(folds) + 1
    jobs = min(jobs, count)
    share = seconds and 0.85 * seconds / -(-count // jobs)
    effort = Effort(seed, level, EVALUATIONS // count, share)
    tasks = [(known.take(train), known.take(test), effort) for train, test in folds]

    with threadpool_limits(1), TaskPool(check_fold, tasks, jobs - 1) as pool:
        finished = 0  # 1 once the search on all rows has ended

        def watch(fraction: float) -> bool:
            stage = "Repeating the search on parts of the data" if finished else "Searching"
            announce(stage, min((finished + len(pool.results) + fraction) / count, 1.0))
            return is_stopped()

        search = search_once(known, effort, watch, full=True)
        formulas = [_list_formula(found, data, known, splits) for found in search.shortlist]
        finished = 1
        while len(pool.results) < len(tasks) and not watch(0.0):
            if (index := pool.take()) is None:
                time.sleep(0.05)
                continue
            predictions = check_fold(*tasks[index], watch)
            if not is_stopped():
                pool.results[index] = predictions
        results = dict(pool.results)

    if not any(formulas):
        raise CorrfitError(
            "the data determine no formula, not even a constant",
            remedy="Check the response and the predictors, or measure more rows.",
        )
    listed = tuple(filter(None, formulas))
    if len(results) < len(tasks):
        return SearchOutcome(listed, search.is_guided, checked, tuple(folds), None, None)
    by_search, by_reference = np.empty((2, len(known)))
    for index, (_, test) in enumerate(folds):
        by_search[test], by_reference[test] = results[index]
    return SearchOutcome(listed, search.is_guided, checked, tuple(folds), by_search, by_reference)


def merge_folds(splits: list[Fold], n: int) -> list[Fold]:
    """Join the folds of an ordinary cross-validation, if there are too many to search each."""
    if len(splits) <= _MOST_FOLDS:
        return splits
    groups = (splits[start::_MERGED_FOLDS] for start in range(_MERGED_FOLDS))
    tests = (np.sort(np.concatenate([test for _, test in group])) for group in groups)
    return [(np.setdiff1d(np.arange(n), test), test) for test in tests]


def search_once(
    data: Observations,
    effort: Effort,
    watch: Callable[[float], bool] = lambda _: False,
    *,
    full: bool = False,
) -> OneSearch:
    """Make the short list. `watch` is told the fraction that is done, and returns True to stop."""
    began = time.monotonic()

    def is_finished(evaluations: int) -> bool:
        if effort.seconds is None:
            done = evaluations / effort.evaluations
        else:
            done = (time.monotonic() - began) / effort.seconds
        return watch(min(done, 1.0)) or done >= 1

    with np.errstate(all="ignore"):
        beam = BeamSearch(data.sample(SEARCHED_ROWS, effort.seed), effort.seed)
        beam.run(is_finished)
        whole = beam.screen if beam.data is data else Screen(data, effort.seed)
        reference = GaussianProcess(data, effort.seed)
        if not beam.sound:
            return OneSearch([], reference, is_guided=False)
        ranked, guided = rank_formulas(beam.sound, beam.data), None
        if not watch(1.0):
            guided = rank_by_reference(
                ranked, beam.screen, reference, effort.seed, beam.most_constants
            )
        shortlist = make_shortlist(guided or ranked, whole, effort.level, full=full)
    return OneSearch(shortlist, reference, is_guided=guided is not None)


def check_fold(
    train: Observations,
    test: Observations,
    effort: Effort,
    watch: Callable[[float], bool] = lambda _: False,
) -> tuple[Floats, Floats]:
    """Predict rows that the search has not seen: by its recommendation, and by the reference.

    A row where the formula has no value, as beyond a threshold, is predicted by the power law.
    """
    with threadpool_limits(1):
        predicted = np.full(len(test), np.nan)
        search = search_once(train.sample(_FOLD_ROWS, effort.seed), effort, watch)
        for found in search.shortlist:
            values = predict_formula(found.fit.root, test.features, test.x)
            predicted = np.where(np.isfinite(predicted), predicted, values)
        predicted = np.where(np.isfinite(predicted), predicted, np.median(train.y))
        if watch(1.0):
            return predicted, predicted
        return predicted, search.reference.predict(test.x)


def _list_formula(
    found: Assessment, data: Observations, known: Observations, splits: list[Fold]
) -> ListedFormula | None:
    """Fit a formula to all the rows, and cross-validate it as an ordinary fit would be."""
    with np.errstate(all="ignore"):
        if (whole := fit_formula(found.fit.root, data)) is None:
            return None
        held_out = np.full(len(known), np.nan)
        for train, test in splits:
            if refit := fit_formula(whole.root, known.take(train), steps=60, tolerance=1e-7):
                held_out[test] = predict_formula(refit.root, known.features, known.x[test])
    return ListedFormula(whole.root, found.errors, held_out)

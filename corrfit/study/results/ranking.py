"""Rank rival fits by their error on rows that they have not seen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from corrfit.study.fitting.cross_validation import Validation, cross_validate
from corrfit.study.results.fit import Fit


@dataclass(frozen=True)
class Ranking:
    """Fits of one response on the same rows, tried on the same folds, best first."""

    response: str
    entries: tuple[tuple[Fit, Validation], ...]


def rank_fits(fits: Iterable[Fit]) -> tuple[Ranking, ...]:
    """One ranking for each set of two or more cross-validated fits that can be compared."""
    rivals: dict[tuple[object, ...], list[Fit]] = {}
    for fit in fits:
        key = (fit.plan.spec.table, fit.form.target, fit.rows.ids.tobytes())
        rivals.setdefault(key, []).append(fit)
    rankings = (_rank_rivals(group) for group in rivals.values() if len(group) > 1)
    return tuple(ranking for ranking in rankings if len(ranking.entries) > 1)


def _rank_rivals(fits: Sequence[Fit]) -> Ranking:
    """All use the folds of the first fit that has clusters, since those are the hardest."""
    leader = next((fit.plan for fit in fits if fit.plan.cluster), fits[0].plan)
    entries = []
    for fit in fits:
        validation = fit.validation
        if (fit.plan.cluster, fit.plan.spec.seed) != (leader.cluster, leader.spec.seed):
            validation = cross_validate(fit.plan, fit.rows, folds_from=leader)
        if validation:
            entries.append((fit, validation))
    # A fit that cannot predict some rows must not win by leaving out the hard ones.
    entries.sort(key=lambda entry: (entry[1].unpredicted > 0, entry[1].errors["mape"] or 0.0))
    return Ranking(leader.form.target, tuple(entries))

"""From all that a search found to a few finished formulas, the recommended one first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice

from corrfit.regression.formula_search.fitting import fit_formula
from corrfit.regression.formula_search.parts import (
    FormulaPart,
    identify_shape,
    walk_parts,
)
from corrfit.regression.formula_search.rounding import round_exponents
from corrfit.regression.formula_search.screening import Assessment, Screen

_SIMPLER, _LARGER = 3, 2  # how many formulas are listed on each side of the recommended one
_WORTH_LISTING = 0.9  # a larger formula has at most this fraction of the held-out variance
_TRIES = 12


def count_constants(root: FormulaPart) -> int:
    """The numbers that a reader sees: all the constants, except exponents of 1 and -1."""
    return sum(
        position not in part.fixed or abs(value) != 1
        for _, part in walk_parts(root)
        for position, value in enumerate(part.values)
    )


def finish_formula(root: FormulaPart, screen: Screen, level: float) -> Assessment | None:
    """Fit to convergence on the rows of `screen`, and round. None if a fault then shows."""
    fit = fit_formula(root, screen.data)
    if fit is None or not (found := screen.assess(fit)).is_sound:
        return None
    return round_exponents(found, screen, level)


def make_shortlist(
    ranked: Sequence[Assessment], screen: Screen, level: float, *, full: bool
) -> list[Assessment]:
    """Finish the best of the `ranked` formulas on the rows of `screen`, and some of other sizes.

    Unless `full`, the list holds only the recommended formula and the best power law.
    """

    def finish_first(formulas: Iterable[Assessment]) -> list[Assessment]:
        for found in islice(formulas, _TRIES):
            if finished := finish_formula(found.fit.root, screen, level):
                return [finished]
        return []

    simplest = sorted(ranked, key=lambda found: found.complexity)
    chosen = finish_first(ranked) or finish_first(simplest)
    if chosen and full:
        for rivals in _choose_other_sizes(ranked):
            chosen += finish_first(rivals[:2])
    plain = [found for found in ranked if found.is_power_law]
    chosen += finish_first(sorted(plain, key=lambda found: found.variance))
    distinct: dict[str, Assessment] = {}
    for found in chosen:
        distinct.setdefault(identify_shape(found.fit.root), found)
    return list(distinct.values())


def _choose_other_sizes(ranked: Sequence[Assessment]) -> list[list[Assessment]]:
    """For a few sizes that trade error against constants, the formulas of that size in order."""
    best, sizes = ranked[0], defaultdict(list)
    for found in ranked:
        sizes[round(found.complexity)].append(found)
    front: list[list[Assessment]] = []
    for _, rivals in sorted(sizes.items()):
        if not front or rivals[0].variance < _WORTH_LISTING * front[-1][0].variance:
            front.append(rivals)
    closer = [r for r in front if r[0].variance < _WORTH_LISTING * best.variance]
    simpler = [
        rivals
        for rivals in front
        if rivals[0].variance > best.variance
        and 1 < count_constants(rivals[0].fit.root) < count_constants(best.fit.root)
    ]
    spaced = simpler[:: -max(1, round(len(simpler) / (_SIMPLER + 1)))][:_SIMPLER]
    return [*spaced, *closer[-_LARGER:]]

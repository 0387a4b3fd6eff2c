"""From all that a search found to a few finished formulas, the recommended one first."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from corrfit.regression.formula_search.fitting import fit_formula
from corrfit.regression.formula_search.parts import Part, identify_shape, walk_parts
from corrfit.regression.formula_search.rounding import round_exponents
from corrfit.regression.formula_search.scoring import pick_best, score_formula
from corrfit.regression.formula_search.screening import Assessment, Screen, count_independent_rows
from corrfit.regression.formula_search.starts import make_power_law

_SIMPLER, _LARGER = 3, 2  # how many formulas are listed on each side of the recommended one
_WORTH_LISTING = 0.9  # a larger formula has at most this fraction of the held-out variance
_TRIES = 12


def count_constants(root: Part) -> int:
    """The numbers that a reader sees: all the constants, except exponents of 1 and -1."""
    return sum(
        position not in part.fixed or abs(value) != 1
        for _, part in walk_parts(root)
        for position, value in enumerate(part.values)
    )


def finish_formula(root: Part, screen: Screen, level: float) -> Assessment | None:
    """Fit to convergence on the rows of `screen`, and round. None if a fault then shows."""
    fit = fit_formula(root, screen.data)
    if fit is None or not (found := screen.assess(fit)).is_sound:
        return None
    return round_exponents(found, screen, level)


def make_shortlist(
    sound: Sequence[Assessment], searched: Screen, whole: Screen, level: float, *, full: bool
) -> list[Assessment]:
    """Choose by the rows that were `searched`, and finish on the `whole` of the rows.

    Unless `full`, the list holds only the recommended formula and the power law.
    """
    if not sound:
        return []
    closest = min(sound, key=lambda found: found.variance)
    independent = count_independent_rows(closest.held_out, searched.data.clusters)
    ranked = sorted(sound, key=lambda found: score_formula(found, independent))
    best = pick_best(sound, searched.data)

    def finish_first(formulas: Iterable[Assessment]) -> list[Assessment]:
        for _, found in zip(range(_TRIES), formulas, strict=False):
            if finished := finish_formula(found.fit.root, whole, level):
                return [finished]
        return []

    simplest = sorted(sound, key=lambda found: found.complexity)
    chosen = finish_first(ranked) or finish_first(simplest)
    if chosen and full:
        sizes: dict[int, list[Assessment]] = {}
        for found in ranked:
            sizes.setdefault(round(found.complexity), []).append(found)
        front: list[list[Assessment]] = []
        for _, rivals in sorted(sizes.items()):
            if not front or rivals[0].variance < _WORTH_LISTING * front[-1][0].variance:
                front.append(rivals)
        simpler = [r for r in front if 1 < r[0].complexity < best.complexity - 0.5]
        larger = [r for r in front if r[0].variance < _WORTH_LISTING * best.variance]
        spaced = simpler[:: -max(1, round(len(simpler) / (_SIMPLER + 1)))][:_SIMPLER]
        for rivals in (*spaced, *larger[-_LARGER:]):
            chosen += finish_first(rivals[:2])
    if power_law := finish_formula(make_power_law(whole.data), whole, level):
        chosen.append(power_law)
    distinct: dict[str, Assessment] = {}
    for found in chosen:
        distinct.setdefault(identify_shape(found.fit.root), found)
    return list(distinct.values())

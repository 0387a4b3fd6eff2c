"""Find exactly dimensionless groups with simple rational exponents, near a fitted direction."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np

from corrfit.arrays import Floats
from corrfit.dimensional.algebra import Tableau
from corrfit.regression.single_index.direction_covariance import DirectionCovariance
from corrfit.regression.single_index.group_coordinates import GroupCoordinates
from corrfit.regression.single_index.types import Vector

# A simple group is still shown if its test statistic is below this multiple of the critical value.
NEAR = 4.0
_SIZES = "1 2 1/2 3 1/3 4 1/4 3/2 2/3 5 1/5 6 5/2 3/4 4/3"
_VALUES = [Fraction(0), *(sign * Fraction(size) for size in _SIZES.split() for sign in (1, -1))]
_DENOMINATOR = 6  # the largest that counts as simple
_PARTS = 60  # every simple exponent is a multiple of 1 / _PARTS
_BEAM, _KEPT, _ANCHORS = 400, 12, 4


def _score_exponents(exponents: Floats) -> Floats:
    """Score each exponent: 0 for 0, 1 for ±1, and 1 more per bit of numerator or denominator."""
    parts = np.rint(np.minimum(np.abs(exponents), 1e6) * _PARTS).astype(np.int64)
    bits = np.log2(np.maximum(parts * _PARTS / np.gcd(parts, _PARTS) ** 2, 1))
    whole = np.abs(np.abs(exponents) * _PARTS - parts) < 1e-6
    return np.where(whole, (parts > 0) + bits, 12.0)


def measure_complexity(vectors: Sequence[Vector]) -> float:
    """Return the total score of the exponents of these groups; lower is simpler."""
    return round(float(_score_exponents(np.array(vectors, dtype=float)).sum()), 9)


def choose_sign(vector: Floats, variety: Floats) -> int:
    """Return 1 or -1, whichever puts the variables with more distinct values in the numerator.

    `variety` (m,) counts each variable's distinct values. The data cannot choose between a group
    and its inverse. By convention, what an experiment varies is in the numerator, such as the speed
    in a Reynolds number or the power in a keyhole number.
    """
    return -1 if np.sign(vector) @ variety < 0 else 1


def find_simple_groups(
    basis: Sequence[Sequence[Fraction]],
    space: GroupCoordinates,
    precision: DirectionCovariance,
    order: list[int],
    variety: Floats,
) -> list[tuple[Vector, ...]]:
    """Return sets of rational exponents that may fit as well as the best fit, simplest first.

    Each group is raised to its simplest power. `order` lists the variables, best determined first,
    and `variety` is as for `choose_sign`.
    """
    groups = precision.best.direction.shape[1]
    tableau = Tableau.of({str(j): column for j, column in enumerate(zip(*basis, strict=True))})
    found: set[Vector] = set()
    for anchors in combinations(order[: _ANCHORS * groups], groups):
        reduced = tableau.choosing(str(j) for j in (*anchors, *order))
        rows = [
            tuple(Fraction(entry, reduced.denominator) for entry in row)
            for row in reduced.rows[: len(reduced.basis)]
        ]
        for own in range(groups):
            for vector in _search_nearby_vectors(rows[own], rows[groups:], space, precision):
                found.add(_choose_simplest_power(vector, order, variety))

    def measure_overlap(vectors: tuple[Vector, ...]) -> float:
        """Return 0 for groups that vary independently, up to 1 for collinear groups."""
        directions = space.convert_to_directions(np.array(vectors, dtype=float))
        unit = directions / np.linalg.norm(directions, axis=0)
        return round(1 - float(np.linalg.det(unit.T @ unit)), 7)

    def rank_groups(vectors: tuple[Vector, ...]) -> tuple[float, float, list[Fraction]]:
        ties = [-abs(vector[j]) for vector in vectors for j in order]
        ties += [vector[j] for vector in vectors for j in order]
        return measure_complexity(vectors), measure_overlap(vectors), ties

    simple = (vector for vector in found if all(e.denominator <= _DENOMINATOR for e in vector))
    pool = sorted(simple, key=lambda vector: rank_groups((vector,)))[: _KEPT * groups]
    kept: list[tuple[Vector, ...]] = []
    for vectors in sorted(combinations(pool, groups), key=rank_groups):
        # Two pairs that span the same space are one candidate.
        stacks = (np.array([*vectors, *other], dtype=float) for other in kept)
        if measure_overlap(vectors) < 1 and all(
            np.linalg.matrix_rank(both) > groups for both in stacks
        ):
            kept.append(tuple(sorted(vectors, key=lambda v: [not v[j] for j in order])))
        if len(kept) == _KEPT * groups:
            break
    return kept


def _search_nearby_vectors(
    first: Vector, others: list[Vector], space: GroupCoordinates, precision: DirectionCovariance
) -> Iterator[Vector]:
    """Yield the simplest vectors `first + Σ value * other` that are near the confidence region.

    This is a beam search, which chooses the values one after another. A partial choice is dropped
    if no values of the rest could bring it near the region, and only the simplest ones are
    continued.
    """
    rows = np.array([first, *others], dtype=float)
    directions = space.convert_to_directions(rows)
    along, off = precision.best.direction.T @ directions, precision.best.complement.T @ directions
    # The region's width is in proportion to the group's spread, taken at the nearest real vector.
    least = 1e-7 * np.linalg.norm(directions, axis=0).max()
    nearest = np.append(1, -_compute_pseudo_inverse(off[:, 1:], least) @ off[:, 0])
    variances, axes = np.linalg.eigh(
        precision.project_covariance(along @ nearest) * precision.slack
    )
    misses = (axes / np.sqrt(np.maximum(variances, least**2))).T @ off

    values = np.array(_VALUES, dtype=float)
    chosen = np.empty((1, 0), dtype=np.intp)
    for done in range(1, len(rows) + 1):
        weights = np.column_stack([np.ones(len(chosen)), values[chosen]])
        miss, rest = misses[:, :done] @ weights.T, misses[:, done:]
        miss -= rest @ (_compute_pseudo_inverse(rest, 1e-3) @ miss)
        inside = np.sum(miss**2, axis=0) <= NEAR * precision.limit
        if done == len(rows):  # a group that never varies explains nothing
            spreads = np.linalg.norm(along @ weights.T, axis=0)
            inside &= spreads > 0.02 * np.linalg.norm(directions, axis=0).max()
        settled = ~rows[done:].any(axis=0)
        costs = _score_exponents(weights[inside] @ rows[:done, settled]).sum(axis=1)
        chosen = chosen[inside][np.argsort(costs, kind="stable")[:_BEAM]]
        if done < len(rows):
            every = np.tile(np.arange(len(values)), len(chosen))
            chosen = np.column_stack([np.repeat(chosen, len(values), axis=0), every])
    for picks in chosen[:_KEPT]:
        terms = [(_VALUES[pick], other) for pick, other in zip(picks, others, strict=True)]
        yield tuple(
            own + sum(value * row[j] for value, row in terms) for j, own in enumerate(first)
        )


def _compute_pseudo_inverse(matrix: Floats, least: float) -> Floats:
    """Return the pseudo-inverse, ignoring singular values below the absolute size `least`."""
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    kept = sizes > least
    return np.asarray(right[kept].T / sizes[kept] @ left[:, kept].T)


def _choose_simplest_power(vector: Vector, order: list[int], variety: Floats) -> Vector:
    sign = choose_sign(np.array(vector, dtype=float), variety)
    sizes = dict.fromkeys(abs(vector[j]) for j in order if vector[j])
    powers = (tuple(sign * entry / size for entry in vector) for size in sizes)
    return min(powers, key=lambda power: measure_complexity([power]))

"""Convert a fitted direction to the exponents of the variables, with confidence intervals."""

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.single_index.direction_covariance import DirectionCovariance
from corrfit.regression.single_index.group_coordinates import (
    GroupCoordinates,
    find_independent_rows,
)
from corrfit.regression.single_index.simple_exponents import choose_sign
from corrfit.regression.types import Estimate

_TRACE = 1e-2  # in a constant group, a smaller exponent comes from rounding in the data


def rank_variables(
    space: GroupCoordinates, precision: DirectionCovariance, spreads: Floats
) -> list[int]:
    """Return the variables' indices, from the most to the least significant exponent.

    `spreads` (m,) holds the standard deviations of their logarithms.
    """
    best = precision.best
    sizes = np.linalg.norm(space.axes @ best.direction, axis=1)
    across = space.axes @ best.complement
    variances = sum(
        np.sum(across @ precision.project_covariance(index) * across, axis=1)
        for index in np.eye(best.direction.shape[1])
    )
    # Among precise exponents, the variable that contributes most to the group comes first.
    clarity = sizes * spreads / np.sqrt(np.abs(variances) * spreads**2 + 0.02**2)
    loose = np.linalg.norm(space.null, axis=1) > _TRACE
    keys = (-sizes.round(9), -clarity.round(9), loose, spreads == 0)
    return [int(j) for j in np.lexsort(keys)]


def estimate_exponents(
    space: GroupCoordinates,
    direction: Floats,
    precision: DirectionCovariance | None,
    guide: Floats | None,
    order: list[int],
    variety: Floats,
) -> tuple[tuple[Estimate, ...], ...]:
    """Return each group's exponents, with intervals if the covariance `precision` is given.

    A direction does not determine the power of a group, the mixing of two groups, or the factors
    that never vary. One exponent is fixed for each of these. It takes its value from `guide`
    (groups, m), a nearby simple vector. Without a guide, it is 1 for the best determined variable
    and 0 for the rest.
    """
    groups = direction.shape[1]
    frame = np.hstack([space.axes @ direction, space.null])
    span = np.linalg.qr(frame)[0]
    anchors = order if guide is None else _choose_anchors(guide, order)
    idle = sorted(order, key=lambda j: (guide is not None and guide[:, j].any(), -order.index(j)))
    lead = find_independent_rows(span, anchors)[:groups]
    pins = find_independent_rows(span, [*lead, *idle])
    inverse = np.linalg.inv(frame[pins])
    effect = frame @ inverse  # the derivative of every exponent with respect to each fixed one
    loose = np.abs(effect[:, groups:]).max(axis=1, initial=0) > _TRACE

    if guide is None:
        targets = np.eye(groups, len(pins))
        for target in targets:
            vector = effect @ target
            target *= choose_sign(np.where(np.abs(vector) > 0.1, vector, 0), variety)
    else:
        targets = guide[:, pins]

    estimates = []
    for target in targets:
        values = effect @ target
        values = np.where(np.abs(values - np.rint(values)) < 1e-13, np.rint(values), values) + 0.0
        values[pins] = target + 0.0
        row = [Estimate(float(value)) for value in values]
        if precision is not None:
            turns = space.axes @ precision.best.complement
            moves = turns - effect @ turns[pins]
            moves[np.abs(moves) < 1e-11 * np.abs(turns).max(initial=0)] = 0
            covariance = precision.project_covariance((inverse @ target)[:groups])
            errors = np.sqrt(np.abs(np.sum(moves @ covariance * moves, axis=1)))
            for j in np.flatnonzero(~loose):
                value, error = float(values[j]), float(errors[j])
                half = precision.t * error
                row[j] = Estimate(value, error, value - half, value + half)
        estimates.append(tuple(row))
    return tuple(estimates)


def _choose_anchors(guide: Floats, order: list[int]) -> list[int]:
    """Order the variables for normalising the groups: best in one group only, with exponent ±1."""
    shared = np.count_nonzero(guide, axis=0)
    firsts = [
        min(
            np.flatnonzero(vector).tolist(),
            key=lambda j: (shared[j], abs(vector[j]) != 1, order.index(j)),
        )
        for vector in guide
    ]
    return [*firsts, *order]


def find_constant_groups(
    space: GroupCoordinates, order: list[int]
) -> tuple[tuple[float, ...], ...]:
    """Return the exponents of the groups that never vary, in reduced echelon form."""
    own = find_independent_rows(space.null, order[::-1])
    groups = (space.null @ np.linalg.inv(space.null[own])).T
    return tuple(tuple((group.round(2) + 0.0).tolist()) for group in groups)

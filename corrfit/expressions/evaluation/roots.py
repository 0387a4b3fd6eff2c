"""Solve one equation in one unknown, for every element of an array at once.

The search walks away from a start, to each side in turn and in growing steps, until the sign
changes. So it finds the root nearest to the start, and needs no derivative. Exported code takes the
same steps, and therefore finds the same root.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask

FIRST_STEP = 0.02  # as a share of the size of the start
GROWTH = 1.5
STEPS = 120  # on both sides together
# At a pole or a jump the sign changes too, but the difference does not fall below this share.
SMALL_SHARE = 1e-3
_REFINEMENTS = 200
_MOST_POLES = 5

Difference = Callable[[Floats], Any]  # between the two sides of the equation


@np.errstate(all="ignore")
def find_root(difference: Difference, start: Any, floor: Any) -> Floats:
    """Return the root nearest to `start`, or NaN where there is none.

    `floor` is a small positive value of the unknown. It sets the first step where `start` is zero.

    >>> find_root(lambda x: x**2 - np.array([4.0, -1.0]), -1.5, 1.0).round(12).tolist()
    [-2.0, nan]
    """
    start, value, step = np.broadcast_arrays(
        start, difference(np.asarray(start)), FIRST_STEP * (np.abs(start) + floor)
    )
    start, value = _enter_domain(difference, start, value, step)
    root = np.where(value == 0, start, np.nan)
    pending, poles = np.isfinite(value) & (value != 0), 0
    while pending.any() and poles <= _MOST_POLES:
        bracket = _find_bracket(difference, start, value, step, pending, poles)
        found, left_over = _refine_root(difference, *bracket)
        is_root = left_over <= SMALL_SHARE * (np.abs(bracket[1]) + np.abs(bracket[3]))
        root = np.where(is_root, found, root)
        pending, poles = np.isfinite(bracket[0]) & ~is_root, poles + 1
    return root


def _enter_domain(
    difference: Difference, start: Floats, value: Floats, step: Floats
) -> tuple[Floats, Floats]:
    """Move each start at which the equation has no value to the nearest point at which it has."""
    at = start
    for _ in range(STEPS):
        if not (outside := np.isfinite(start) & ~np.isfinite(value)).any():
            break
        at, step = np.where(outside, start + step, at), -np.sqrt(GROWTH) * step
        value = np.where(outside, difference(at), value)
    return at, value


def _find_bracket(
    difference: Difference, start: Floats, value: Floats, step: Floats, pending: Mask, poles: int
) -> Floats:
    """Walk past `poles` changes of sign, to the next. Return each of its ends, with its value."""
    bracket, passed = np.full((4, *start.shape), np.nan), np.zeros(start.shape, dtype=int)
    ends: list[Any] = [(start, value, step, GROWTH), (start, value, -step, GROWTH)]
    for _ in range(STEPS):
        at, value, step, growth = ends.pop(0)
        trial = at + step
        trial = np.where(at * trial < 0, 0.0, trial)  # many domains end at zero
        found = np.broadcast_to(difference(trial), at.shape)
        has_value = np.isfinite(found)
        if (crosses := pending & has_value & (np.sign(found) != np.sign(value))).any():
            passed = passed + crosses
            bracket = np.where(crosses, [at, value, trial, found], bracket)
            if not (pending := pending & (passed <= poles)).any():
                break
        if not has_value.all():  # stay, and approach the edge of the domain by halves from now on
            growth = np.where(has_value, growth, 0.5)
            trial, found = np.where(has_value, trial, at), np.where(has_value, found, value)
        ends.append((trial, found, step * growth, growth))
    return np.where(pending, np.nan, bracket)


def _refine_root(
    difference: Difference, far: Floats, at_far: Floats, near: Floats, at_near: Floats
) -> tuple[Floats, Floats]:
    """Narrow each bracket by the method of Anderson and Björck, with bisection as a safeguard.

    Return the root, and the size of the difference that is left there.
    """
    is_open = np.isfinite(at_near) & (at_near != 0)
    for index in range(_REFINEMENTS):
        if not is_open.any():
            break
        trial = near - at_near * (near - far) / (at_near - at_far)
        if index >= 8 and index % 2:
            trial = (near + far) / 2
        trial = np.where(is_open, trial, near)
        found = np.where(is_open, difference(trial), at_near)
        crosses = np.sign(found) != np.sign(at_near)
        shrink = 1 - found / at_near
        far = np.where(crosses, near, far)
        at_far = np.where(crosses, at_near, at_far * np.where(shrink > 0, shrink, 0.5))
        has_moved = np.abs(trial - near) > 2e-15 * np.abs(trial)
        is_open &= np.isfinite(found) & (found != 0) & has_moved
        near, at_near = trial, found
    return near, np.abs(at_near)

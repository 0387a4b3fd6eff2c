"""How finely the data were recorded, and what that does to the predictors."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats
from corrfit.study.fitting.solving import SolvedLaw, list_design_nodes

_SAMPLE = 2000


def estimate_rounding_effects(solved: SolvedLaw) -> Floats:
    """How far the rounding of the recorded values moves each column, as a root mean square."""
    rows, nodes = solved.rows.sample(_SAMPLE), list_design_nodes(solved.plan.form)[:-1]
    steps = {}
    for name in rows.space.inputs(*nodes):
        if not (variable := rows.space.variables[name]).is_label:
            steps[name] = find_last_digit(rows.shown(name)) * variable.unit.scale / np.sqrt(12)
    values = rows.values(steps)
    slopes = [rows.space.evaluate(node, values).slopes.values() for node in nodes]
    squares = [
        sum(np.mean(np.nan_to_num(s, posinf=0, neginf=0) ** 2) for s in column) for column in slopes
    ]
    return np.asarray(np.sqrt(np.array(squares, dtype=float)))


def find_last_digit(data: Floats) -> Floats:
    """The step to which each value was rounded. Settings such as 2 and 2.5 count as exact.

    >>> find_last_digit(np.array([0.0173, 0.0177, 0.018])), find_last_digit(np.array([2.0, 2.5]))
    (array([0.0001, 0.0001, 0.0001]), array([0., 0.]))
    """
    sizes = np.where(data == 0, 1.0, np.abs(data))
    leading = 10.0 ** np.floor(np.log10(sizes * (1 + 1e-12)))
    needed = np.full(len(data), 99)
    for digits in range(8, 0, -1):
        steps = sizes / leading * 10.0 ** (digits - 1)
        needed[np.abs(steps - steps.round()) < 1e-11 * steps] = digits
    if not 3 <= needed.max() <= 8:
        return np.zeros(len(data))
    # Values are rounded either to so many digits or to so many decimals.
    decimals = (leading * 10.0 ** (1 - needed))[data != 0].min()
    return np.asarray(np.maximum(leading * 10.0 ** (1 - needed.max()), decimals))

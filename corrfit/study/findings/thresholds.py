"""Explain a parameter that sets where a model jumps, as x0 does in if(x < x0, a, b)."""

from __future__ import annotations

import numpy as np

from corrfit.correlation.law import coefficient_values, name_coefficient
from corrfit.expressions.parsing.nodes import COMPARISONS, Apply, names, walk
from corrfit.formatting import significant
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.model.form import Coefficient


def explain_threshold(solved: SolvedLaw, parameter: Coefficient) -> tuple[str, str] | None:
    """Return why it has no estimate and the remedy, or None if it is in no comparison."""
    form, rows = solved.plan.form, solved.rows
    index = form.coefficients.index(parameter)
    comparisons = [
        node
        for node in walk(form.formula)
        if isinstance(node, Apply)
        and node.op in COMPARISONS
        and name_coefficient(index) in names(node)
    ]
    if not comparisons:
        return None
    values, found = rows.values(), float(solved.coefficients[index])

    def decide_rows(value: float) -> bytes:
        coefficients = solved.coefficients.copy()
        coefficients[index] = value
        given = values | coefficient_values(coefficients)
        return np.array([rows.evaluate(node, given) for node in comparisons]).tobytes()

    decided = decide_rows(found)

    def find_end(direction: int) -> float | None:
        """The farthest value that puts every row on the same side, if there is a limit."""
        steps = (found + direction * (abs(found) or 1) * 10.0**power for power in range(-6, 13, 3))
        inside, outside = found, next((at for at in steps if decide_rows(at) != decided), None)
        if outside is None:
            return None
        for _ in range(50):
            middle = (inside + outside) / 2
            inside, outside = (
                (middle, outside) if decide_rows(middle) == decided else (inside, middle)
            )
        return inside

    low, high = find_end(-1), find_end(1)
    remedy = 'To estimate a break with its interval, use `regimes`; for a step, with terms = ["1"].'
    if low is None or high is None:
        return "it is a threshold, and all the rows lie on one side of it", remedy
    digits = 4 + int(np.log10(1 + abs(found) / (high - low or 1)))
    ends = f"{significant(low, digits)} and {significant(high, digits)} {parameter.unit}".strip()
    cause = (
        f"it is a threshold, and every value between {ends} fits equally well. Predictions between "
        "these values are arbitrary, and the other intervals take the threshold as known"
    )
    return cause, remedy

"""The fixed values, starting values and bounds that a study gives for its coefficients."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, located
from corrfit.study.model.form import Form
from corrfit.study.model.plan import FitPlan


def insert_fixed(form: Form, free: Floats) -> Floats:
    """Return all the coefficients, given the free ones."""
    values = np.array([c.fixed or 0.0 for c in form.coefficients])
    values[form.free] = free
    return values


def read_starting_values(plan: FitPlan) -> tuple[Floats, Floats, Floats]:
    """Return the start, the lower bound and the upper bound of each free parameter, in its unit.

    The start is NaN where the study gives none. A form that needs no start gives empty arrays.
    """
    form = plan.form
    if form.kind.is_linear:
        return np.empty(0), np.empty(0), np.empty(0)
    given = plan.spec.parameters or {}
    table = []
    with located(plan.place):
        for label in (form.coefficients[i].label for i in form.free):
            start = np.nan if (text := given.get(label)) is None else form.number(label, text)
            low, high = plan.bounds(label)
            if start < low or start > high or not low < high:
                starts = "" if np.isnan(start) else f"{label} starts at {start:g}, and "
                whose = "its bounds" if starts else f"the bounds of {label}"
                raise CorrfitError(
                    f"{starts}{whose} are {low:g} to {high:g}",
                    remedy="Start between the bounds, the lower one first."
                    if starts
                    else "Give the lower one first. To hold it at one value, use `fixed`.",
                )
            table.append((start, low, high))
        if not table:
            raise CorrfitError("every parameter is fixed", remedy="Use `compare` for a given law.")
    starts_and_bounds = np.array(table, dtype=float)
    return starts_and_bounds[:, 0], starts_and_bounds[:, 1], starts_and_bounds[:, 2]

"""What an implicit law needs from the data: where to look for its root, and starting values."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import name_coefficient
from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.products import list_summands
from corrfit.expressions.equations import solve_equation
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Node,
    Number,
    apply,
    chain,
    names,
    substitute,
)
from corrfit.study.data.rows import Rows
from corrfit.study.model.form import Form
from corrfit.study.model.plan import FitPlan
from corrfit.units import Unit

_SAMPLE = 2000
_NUDGE = 1e-6  # the relative step of a finite difference


def place_root_near_data(plan: FitPlan, rows: Rows) -> FitPlan:
    """Let an implicit law take the root that lies nearest to these rows. Others stay as they are.

    The search for the root starts from a rough power law of the predictors. It needs no measured
    response, so a prediction takes the same root as the fit.
    """
    form = plan.form
    if form.equation is None:
        return plan
    rows, unit = rows.sample(_SAMPLE), form.space.variables[form.response].unit
    y = unit.from_si(rows.evaluate(form.response))
    is_positive = bool((y > 0).all())
    start = _fit_rough_law(form, rows, np.log(y) if is_positive else y)
    start = apply("exp", start) if is_positive else start
    floor = _round_number(y.min() if is_positive else np.abs(y).max() / 10) or 1.0
    formula = solve_equation(form.equation, form.response, unit, start, floor)
    return replace(plan, form=replace(form, formula=formula))


def _fit_rough_law(form: Form, rows: Rows, y: Floats) -> Node:
    """A regression of y on the predictors, each held within its range and logged if it can be."""
    terms: list[Node] = []
    for name in form.predictors:
        unit = form.space.variables[name].unit
        if form.space.variables[name].is_label or form.space.variables[name].is_boolean:
            continue
        x = rows.evaluate(name)
        if not np.isfinite(x).all() or np.ptp(x) <= 1e-9 * np.abs(x).max() or set(x) <= {0, 1}:
            continue
        low, high = (Number(float(f"{unit.from_si(e):.12g}"), unit) for e in (x.min(), x.max()))
        term = apply("min", apply("max", Name(name), low), high)
        if not unit.dimension.is_dimensionless:
            term = apply("/", term, Number(1.0, Unit.si(unit.dimension)))
        terms.append(apply("ln", term) if x.min() > 0 else term)
    if not terms:
        return Number(_round_number(np.median(y)))
    x = np.column_stack([rows.evaluate(term) for term in terms])
    centre, spread = x.mean(axis=0), x.std(axis=0)
    slopes = np.linalg.lstsq((x - centre) / spread, y - y.mean(), rcond=1e-3)[0] / spread
    slopes = np.array([_round_number(slope) for slope in slopes])
    products = (apply("*", Number(float(s)), term) for s, term in zip(slopes, terms, strict=True))
    return chain("+", [Number(float(f"{y.mean() - centre @ slopes:.8g}")), *products])


def _round_number(value: float) -> float:
    return float(f"{value:.4g}")


def write_imbalance(form: Form) -> Node:
    """The difference of the two sides, at the measured response. It needs no root."""
    assert isinstance(form.equation, Apply)
    return apply("-", *form.equation.args)


def write_reciprocal_slope(form: Form, y: Floats) -> Node:
    """The factor that turns the imbalance into the distance of the root from the response `y`.

    Without it, a search could choose parameters at which the equation holds for any response.
    """
    response, gap = Name(form.response), write_imbalance(form)
    floor = Number(float(np.abs(y[y != 0]).min()) if y.any() else 1.0)
    step = apply("*", Number(_NUDGE), apply("max", apply("abs", response), floor))
    rise = apply("-", substitute(gap, {form.response: apply("+", response, step)}), gap)
    return apply("/", step, rise)


def has_known_term(form: Form) -> bool:
    """Whether a term has neither the response nor a parameter, and so fixes the equation's size."""
    loose = {form.response, *map(name_coefficient, form.free)}
    terms = (term for term, _ in list_summands(write_imbalance(form)) if term != Number(0))
    return any(loose.isdisjoint(names(term)) for term in terms)


@contextmanager
def explain_missing_roots(form: Form) -> Iterator[None]:
    """Add to the remedy for a failed fit the cause that is special to an implicit law."""
    try:
        yield
    except CorrfitError as error:
        if form.equation:
            error.remedy += (
                f" The equation must also have a solution for {form.response} in every row. If it "
                "has several, fit the rows of each solution apart."
            )
        raise

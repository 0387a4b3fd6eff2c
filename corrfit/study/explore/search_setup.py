"""From a fit of a study to the arrays that a search for a formula works on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, listing, located
from corrfit.expressions.dimensions.parameter_units import counting_unit
from corrfit.expressions.parsing.nodes import Name, Node, Number, apply
from corrfit.expressions.printing.text import to_text
from corrfit.regression.formula_search.features import Features, Observations
from corrfit.study.data.files import FileCache
from corrfit.study.data.rows import Rows
from corrfit.study.explore.formula_writing import WrittenPredictor
from corrfit.study.fitting.metrics import find_logarithm
from corrfit.study.model.groups import product
from corrfit.study.model.plan import FitPlan
from corrfit.study.model.usable_rows import select_usable_rows
from corrfit.study.run import prepare_fit
from corrfit.study.spec.loading import LoadedStudy
from corrfit.units import Unit

FEWEST_ROWS = 15
ROWS_PER_PREDICTOR = 6
FEWEST_CLUSTERS = 4  # one to test on, and three to choose a formula with
FEWEST_SETTINGS = 5
MOST_PREDICTORS = 10
_FEW_ZEROS = 0.1


@dataclass(frozen=True)
class SearchSetup:
    plan: FitPlan  # the fit that the search starts from
    table: Rows
    rows: Rows
    names: tuple[str, ...]  # the predictors that vary
    predictors: tuple[WrittenPredictor, ...]  # the same, in the variables of the table
    weights: str | None  # the formula of the weights that the search uses
    unit: Unit  # that the response is counted in
    data: Observations

    def convert_to_si(self, response: Floats) -> Floats:
        return np.asarray(self.unit.to_si(response))


def prepare_search(study: LoadedStudy, name: str | None, cache: FileCache | None) -> SearchSetup:
    if not study.spec.fits:
        raise CorrfitError(
            "the search starts from a fit, and the study has none",
            where=study.file,
            remedy="Add one under [fits], with a response and its predictors.",
        )
    whole = (key for key, spec in study.spec.fits.items() if spec.by is None)
    plan, table = prepare_fit(study, name or next(whole, next(iter(study.spec.fits))), cache)
    with located(plan.place):
        if plan.by:
            raise CorrfitError(
                "the search looks for one formula for all rows, and this fit has `by`",
                remedy=f"Make {plan.spec.by} a predictor, or choose one series with `where`.",
            )
        rows, relative = _select_rows(plan, table)
        form, variables = plan.form, plan.form.space.variables
        units = {n: _count_from_zero(variables[n].unit) for n in plan.drivers}
        if labels := [n for n in units if variables[n].is_label]:
            raise CorrfitError(
                f"the search needs numbers, and {labels[0]} is a label",
                remedy="Start from a fit that has only numeric predictors.",
            )
        columns = {n: unit.from_si(rows.evaluate(n)) for n, unit in units.items()}
        columns = {n: x for n, x in columns.items() if np.ptp(x) > 1e-9 * np.abs(x).max()}
        unit = variables[form.response].unit
        if relative or unit.dimension in (u.dimension for u in units.values()):
            unit = _count_from_zero(unit)
        y, clusters = np.array(unit.from_si(rows.evaluate(form.response))), plan.clusters(rows)
        x = np.column_stack([*columns.values()]) if columns else np.empty((len(rows), 0))
        weights = None if plan.weights is None else np.array(rows.evaluate(plan.weights), float)
        weights_key = None if weights is None else plan.spec.weights
        if weights is None and y.max() < 0 and not unit.offset and not find_logarithm(form):
            # Negative values have no logarithm, but these weights make their residuals relative.
            square = apply("^", write_in_table(plan, form.response), Number(2))
            weights, weights_key = (y.mean() / y) ** 2, to_text(apply("/", Number(1), square))
        data = Observations(x, y, relative, Features.choose(x), weights, clusters)
        _refuse_too_little(data, plan)
    predictors = tuple(WrittenPredictor(write_in_table(plan, n), units[n]) for n in columns)
    return SearchSetup(plan, table, rows, tuple(columns), predictors, weights_key, unit, data)


def write_in_table(plan: FitPlan, name: str) -> Node:
    """A variable of a fit, in names that any other fit of its table knows."""
    form = plan.form
    if name in plan.table.variables:
        return Name(name)
    if form.built and name in form.built.exponents and name not in (plan.spec.groups or ()):
        return product(form.built.exponents[name])
    return plan.table.parse(name)


def _count_from_zero(unit: Unit) -> Unit:
    """The declared unit, but kelvin for °C and absolute pressure for gauge pressure."""
    return counting_unit(unit) if unit.offset else unit


def _select_rows(plan: FitPlan, table: Rows) -> tuple[Rows, bool]:
    """The rows, and whether their residuals are relative, as they are for a positive response.

    Unlike a power law, a search can use values that are zero or negative.
    """
    form = plan.form
    coefficients = tuple(replace(c, role="parameter", column=None) for c in form.coefficients)
    lenient = replace(form, logarithmic=False, coefficients=coefficients)
    rows = select_usable_rows(replace(plan, form=lenient), table)
    y = rows.evaluate(form.response)
    is_weighted = plan.weights is not None  # and the weights hold on the fit's own scale
    if form.logarithmic and (is_weighted or (y.min() == 0 and np.mean(y == 0) <= _FEW_ZEROS)):
        reason = f"{form.response} is zero or negative, and has no logarithm"
        return rows.without(y <= 0, "dropped", reason, [form.response]), True
    has_own_zero = find_logarithm(form) or form.space.variables[form.response].unit.offset
    return rows, bool(y.min() > 0 and not is_weighted and (form.logarithmic or not has_own_zero))


def _refuse_too_little(data: Observations, plan: FitPlan) -> None:
    n, width = data.x.shape
    if not width or np.ptp(data.y) <= 1e-12 * np.abs(data.y).max():
        still = listing(plan.drivers) if not width else plan.form.response
        raise CorrfitError(
            f"there is nothing to search: {still or 'the formula'} is the same in all rows",
            remedy="Start from a fit whose response and predictors vary.",
        )
    if width > MOST_PREDICTORS:
        raise CorrfitError(
            f"the search takes at most {MOST_PREDICTORS} predictors, and this fit has {width}",
            remedy="Combine them into groups with depends_on, or leave some out.",
        )
    why = "With fewer, a formula that follows only the scatter would look good."
    if n < (fewest := max(FEWEST_ROWS, ROWS_PER_PREDICTOR * width)):
        raise CorrfitError(
            f"an honest search needs at least {fewest} rows here, and there are {n}",
            remedy=f"{why} Measure more, or choose a form from theory.",
        )
    settings = len(np.unique(data.x[:100_000], axis=0))
    if settings < (fewest := max(FEWEST_SETTINGS, 2 * width + 2)) and n <= 100_000:
        raise CorrfitError(
            f"an honest search needs at least {fewest} different settings of the predictors, "
            f"and there are {settings}",
            remedy="Repeated runs do not show the shape of a curve. Measure at more settings.",
        )
    if data.clusters is not None and (count := data.clusters.max() + 1) < FEWEST_CLUSTERS:
        raise CorrfitError(
            f"an honest search needs at least {FEWEST_CLUSTERS} clusters, and there are {count} "
            f"by {listing(plan.cluster)}",
            remedy="Measure more. Or remove `cluster`, if the formula is only for these clusters.",
        )

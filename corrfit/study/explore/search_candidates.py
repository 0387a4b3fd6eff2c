"""Turn a formula that the search found into the keys of an ordinary fit, and into words."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from corrfit.arrays import Floats, thinned
from corrfit.correlation.law import linearise
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Node, Number, apply
from corrfit.expressions.printing.text import to_text
from corrfit.regression.formula_search.fitting import predict_formula
from corrfit.regression.formula_search.nested import ListedFormula
from corrfit.regression.formula_search.parts import (
    SCALE,
    FormulaPart,
    is_monomial,
    list_free_constants,
    read_values,
)
from corrfit.regression.formula_search.shortlist import count_constants
from corrfit.study.explore.formula_writing import FormulaWriter
from corrfit.study.explore.search_setup import SearchSetup, write_in_table
from corrfit.study.explore.search_wording import describe_limits, show_formula
from corrfit.study.fitting.metrics import compute_response_errors
from corrfit.study.fitting.round_exponents import format_exponent
from corrfit.study.model.groups import product
from corrfit.study.model.plan import make_plan
from corrfit.study.spec.fit_keys import FitSpec

_CARRIED_KEYS = ("table", "where", "level", "seed")
_DIGITS = 7  # of the starting values


@dataclass(frozen=True)
class FormulaCandidate:
    """One formula of the short list.

    Attributes:
        keys: Those of an ordinary fit.
        formula: The right side with its numbers, in the fit's predictors or groups.
        error: Its mean relative error on rows left out of the fit, though not out of the search.
        rmse: The root mean square of those errors, in the unit of the response.
        limits: Its limiting behaviour, in words.
    """

    keys: Mapping[str, Any]
    formula: Node
    constants: int
    error: float | None
    rmse: float | None
    limits: tuple[str, ...]
    is_power_law: bool
    fitted: Floats  # its value in the rows that were checked, in SI


def measure_errors(
    setup: SearchSetup, observed: Floats, predicted: Floats | None
) -> tuple[float | None, float | None]:
    """The mean relative error and the root mean square error, as a fit would state them."""
    if predicted is None or not (known := np.isfinite(predicted)).any():
        return None, None
    observed, predicted = observed[known], predicted[known]
    form = setup.plan.form
    form = replace(form, counted_in={**form.counted_in, form.response: setup.unit})
    errors = compute_response_errors(form, *map(setup.convert_to_si, (observed, predicted)))
    return errors["mape"], float(np.sqrt(np.mean((predicted - observed) ** 2)))


def make_candidate(setup: SearchSetup, listed: ListedFormula) -> FormulaCandidate | None:
    """None if the formula cannot be written so that corrfit computes the same values from it."""
    root, data = listed.root, setup.data
    is_power_law = data.relative and _is_power_law(root, setup)
    keys = _write_power_law(setup, root) if is_power_law else _write_model(setup, listed)
    if keys is None:
        return None
    checked = thinned(len(data), len(listed.held_out))
    spec = setup.plan.spec
    given = spec.model_dump(include={*_CARRIED_KEYS}, exclude_defaults=True)
    given |= {"cluster": list(spec.grouping)} if spec.grouping else {}
    given |= {"weights": setup.weights} if setup.weights else {}
    return FormulaCandidate(
        {**keys, **given, "searched": True},
        show_formula(setup, root, _list_errors(listed)),
        count_constants(root),
        *measure_errors(setup, data.y[checked], listed.held_out),
        tuple(describe_limits(setup, root)),
        is_power_law,
        setup.convert_to_si(predict_formula(root, data.features, data.x[checked])),
    )


def _is_power_law(root: FormulaPart, setup: SearchSetup) -> bool:
    features = setup.data.features
    are_powers = (c in features.main and features.signs[c - 1] > 0 for c in root.columns[1:])
    return is_monomial(root) and len(root.columns) > 1 and all(are_powers)


def _write_power_law(setup: SearchSetup, root: FormulaPart) -> dict[str, Any]:
    spec, values = setup.plan.spec, read_values(root)
    powers = {setup.names[column - 1]: v for column, v in values.items() if column != SCALE}
    fixed = {setup.names[root.columns[i] - 1]: root.values[i] for i in sorted(root.fixed)}
    keys: dict[str, Any] = {"response": spec.response}
    if built := setup.plan.form.built:
        groups = list(built.exponents)[1:]
        if {*powers} <= {*groups} and min(setup.data.features.signs) > 0:
            keys |= spec.model_dump(
                include={"depends_on", "repeating", "groups"}, exclude_none=True
            )
            fixed |= {name: 0.0 for name in groups if name not in powers}
        else:
            texts = {name: to_text(write_in_table(setup.plan, name)) for name in powers}
            response = to_text(write_in_table(setup.plan, setup.plan.form.response))
            keys = {"response": response, "predictors": list(texts.values())}
            fixed = {texts[name]: value for name, value in fixed.items()}
    else:
        keys["predictors"] = list(powers)
    fractions = {name: Fraction(value).limit_denominator(10) for name, value in fixed.items()}
    written = {
        n: format_exponent(f) if f.denominator == 3 else float(f) for n, f in fractions.items()
    }
    return keys | ({"fixed": written} if written else {})


def _list_errors(listed: ListedFormula) -> dict[tuple[tuple[int, ...], int], float]:
    constants = zip(list_free_constants(listed.root), listed.errors, strict=True)
    return {(path, position): float(error) for (path, _, position), error in constants}


def _write_model(setup: SearchSetup, listed: ListedFormula) -> dict[str, Any] | None:
    """Let the parameters take the units if that gives the same values, or else state all units."""
    plan, data, form = setup.plan, setup.data, setup.plan.form
    each = range(len(setup.predictors))
    scaled = [j for j in each if setup.predictors[j].unit.dimension.is_dimensionless]  # deg, %
    for bare, has_unit in (((), False), (scaled, False), (each, False), (each, True)):
        writer = FormulaWriter(
            data.features, setup.predictors, plan.table.variables, _list_errors(listed), bare=bare
        )
        written = writer.write(listed.root)
        node, response = written.node, plan.spec.response
        if has_unit and setup.unit.text:
            node = apply("*", node, Number(1.0, setup.unit.difference))
            node = apply("+", Number(0.0, setup.unit), node) if setup.unit.offset else node
        if form.built and form.response != form.target:
            rest = {
                n: -p for n, p in form.built.exponents[form.response].items() if n != form.target
            }
            if data.relative and form.response not in plan.table.variables and not plan.spec.groups:
                node = apply("*", product(rest), node) if rest else node
            else:
                response = to_text(write_in_table(plan, form.response))
        for digits in (_DIGITS, 15):
            starts = {name: float(f"{v:.{digits}g}") for name, v in written.parameters.items()}
            keys = {"response": response, "model": to_text(node), "parameters": starts}
            keys |= {"residuals": "relative"} if data.relative else {}
            with suppress(CorrfitError), np.errstate(all="ignore"):
                if _gives_same_values(setup, listed.root, keys):
                    return keys
    return None


def _gives_same_values(setup: SearchSetup, root: FormulaPart, keys: Mapping[str, Any]) -> bool:
    """Whether corrfit reads these keys as the formula that was found, with finite derivatives."""
    base, data = setup.plan, setup.data
    form = make_plan(base.name, FitSpec(**keys), base.table, base.place).form
    kept = thinned(len(data), 2000)
    rows = replace(setup.rows.take(kept), space=form.space)
    starts = np.array(
        [form.number(c.label, keys["parameters"][c.label]) for c in form.coefficients]
    )
    value, slopes = linearise(form.space, form.formula, rows.values(), starts, False, len(rows))
    observed = rows.evaluate(form.response)
    expected = predict_formula(root, data.features, data.x[kept])
    if data.relative:
        missed, size = np.log(value / observed * data.y[kept] / expected), data.target.std()
    else:
        missed, size = setup.unit.from_si(value) - expected, data.y.std()
    return bool(np.isfinite(slopes).all() and np.abs(missed).max() < 1e-4 * size)

"""Any formula with parameters: the form of `model`."""

from __future__ import annotations

import math
from collections.abc import Sequence

from corrfit.correlation.law import name_coefficient
from corrfit.errors import CorrfitError, Place, UnknownNameError
from corrfit.expressions.dimensions.parameter_units import describe_kelvin
from corrfit.expressions.equations import solve_equation
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import (
    Name,
    Number,
    apply,
    names,
    substitute,
)
from corrfit.study.model.form import Coefficient, Form, FormKind
from corrfit.study.model.forms.formulas import balance_fit, list_varying
from corrfit.study.model.forms.implicit_model import (
    balance_equation,
    is_implicit,
    simplify_model,
    write_out_dependent,
)
from corrfit.study.spec.fit_keys import FitSpec

KIND = FormKind(
    name="model",
    title="model",
    is_linear=False,
    has_log_predictors=False,
    coefficient_noun="parameter",
    intercept_noun="constant term",
    advice_on_wrong_form="Try another model.",
)


def build_model(
    spec: FitSpec, space: Namespace, response: str, place: Place, without: Sequence[str]
) -> Form:
    model = simplify_model(space.parse(spec.model or ""), response, space)
    labels = list(dict.fromkeys([*(spec.parameters or {}), *spec.fixed]))
    for label in labels:
        if label in space.variables:
            raise CorrfitError(
                f'"{label}" is both a parameter and a variable', remedy="Rename one."
            )
    try:
        if is_implicit(model, response):
            balanced = balance_equation(model, labels, response, space)
        else:
            balanced = balance_fit(spec, model, labels, labels, response, space)
    except UnknownNameError as error:
        error.remedy += (
            " If it is a parameter, add it to `parameters`, with or without a starting value."
        )
        raise
    for label in (*labels, *spec.bounds):
        if label not in names(model) or label not in labels:
            raise CorrfitError(
                f'"{label}" is not a parameter of the model', remedy="Use it there, or remove it."
            )
    for label, unit in balanced.beside.items():
        given = [spec.fixed.get(label), *spec.bounds.get(label, ())[:1]]
        if large := [x for x in given if isinstance(x, int | float) and 1 < x < math.inf]:
            raise CorrfitError(
                f"{label} is a pure number beside a quantity in {unit}, so {large[0]:g} means "
                f"{unit.from_si(float(large[0])):g} {unit}",
                remedy=f'Give it with its unit, as in "{large[0]:g} {unit}".',
            )
    slots = {label: Name(name_coefficient(i)) for i, label in enumerate(labels)}
    relative = spec.residuals == "relative"
    formula, equation = substitute(balanced.node, slots), None
    if is_implicit(model, response):
        # The start of the search for the root is placed once the rows are known.
        equation = write_out_dependent(formula, response, space)
        unit = space.variables[response].unit
        formula = solve_equation(equation, response, unit, Number(1.0), 1.0)
    return Form(
        kind=KIND,
        space=space,
        response=response,
        target=response,
        predictors=tuple(list_varying(space, formula)),
        coefficients=tuple(
            Coefficient(n, "parameter", unit=balanced.units[n], weight=balanced.weights.get(n))
            for n in labels
        ),
        formula=formula,
        template=substitute(balanced.write_on_scale(model), slots),
        observed=apply("ln", Name(response)) if relative else Name(response),
        logarithmic=relative,
        counted_in=balanced.counted_in,
        notes=describe_kelvin(balanced.counted_in, space),
        depends_on_zero=balanced.depends_on_zero,
        converts_by_hand=balanced.converts_by_hand,
        equation=equation,
    )

"""A sum of terms, each times a parameter: the form of `terms`."""

from __future__ import annotations

from collections.abc import Sequence

from corrfit.correlation.law import name_coefficient
from corrfit.errors import CorrfitError, Place
from corrfit.expressions.dimensions.parameter_units import describe_kelvin
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Number,
    apply,
    chain,
    substitute,
)
from corrfit.study.model.form import Coefficient, Form, FormKind, remove_spaces
from corrfit.study.model.forms.formulas import balance_fit, list_varying, multiply_term
from corrfit.study.spec.fit_keys import FitSpec

_MOST_TERMS = 300  # a longer sum is too deep for Python's recursion
KIND = FormKind(
    name="terms",
    title="sum of terms",
    is_linear=True,
    has_log_predictors=False,
    coefficient_noun="parameter",
    intercept_noun="constant term",
    advice_on_wrong_form="Add a term, or try regimes or a model.",
)


def build_sum_of_terms(
    spec: FitSpec, space: Namespace, response: str, place: Place, without: Sequence[str]
) -> Form:
    texts = [term for term in spec.terms or () if term not in without]
    if len(texts) > _MOST_TERMS:
        raise CorrfitError(
            f"there are {len(texts):,} terms, and at most {_MOST_TERMS} can be fitted",
            remedy="Leave some out.",
        )
    if len({remove_spaces(text) for text in texts}) < len(texts):
        raise CorrfitError("a term is listed twice", remedy="Remove one.")
    terms, slots = (
        [space.parse(text) for text in texts],
        [name_coefficient(i) for i in range(len(texts))],
    )
    products = [apply("*", Name(name), term) for name, term in zip(slots, terms, strict=True)]
    balanced = balance_fit(spec, chain("+", products), slots, texts, response, space)
    unit, rest, parts = balanced.counted_in[response], balanced.node, []
    for _ in range(len(terms) - 1 + bool(unit.offset)):  # take the checked sum apart again
        assert isinstance(rest, Apply)
        rest, last = rest.args
        parts.append(last)
    columns = [rest, *reversed(parts)][: len(terms)]
    target = space.variables[response]
    level = 1.0 if target.is_temperature else target.weight
    return Form(
        kind=KIND,
        space=space,
        response=response,
        target=response,
        predictors=tuple(list_varying(space, balanced.node)),
        coefficients=tuple(
            Coefficient(
                text,
                "parameter",
                substitute(c, {name: Number(1)}),
                term,
                balanced.units[name],
                weight=level if term == Number(1) else None,
            )
            for text, name, term, c in zip(texts, slots, terms, columns, strict=True)
        ),
        formula=balanced.node,
        template=chain(
            "+",
            (
                multiply_term(Name(s), balanced.write_on_scale(term))
                for s, term in zip(slots, terms, strict=True)
            ),
        ),
        observed=apply("-", Name(response), Number(0.0, unit)) if unit.offset else Name(response),
        logarithmic=False,
        counted_in=balanced.counted_in,
        notes=describe_kelvin(balanced.counted_in, space),
        depends_on_zero=balanced.depends_on_zero,
        converts_by_hand=balanced.converts_by_hand,
    )

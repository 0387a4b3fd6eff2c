"""Propose formulas of the same size or smaller: drop a part, hold an exponent, or free one."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.fitting import CompiledFormula
from corrfit.regression.formula_search.parts import (
    SCALE,
    UNITY,
    FormulaPart,
    find_part,
    fix_value,
    is_monomial,
    list_free_constants,
    make_power,
    make_product,
    read_values,
    replace_part,
    set_values,
    shift_values,
    walk_parts,
)
from corrfit.regression.formula_search.screening import Assessment


def drop_weak_constants(found: Assessment, most: int, below: float) -> Iterator[FormulaPart]:
    """Remove or hold one constant at a time, of those within `below` standard errors of that."""
    root, options = found.fit.root, []
    for index, (path, part, position) in enumerate(list_free_constants(root)):
        value, error = part.values[position], found.errors[index] + 1e-300
        if part.kind != "product":
            simple = min((-2, -1, -0.5, 0.5, 1, 2), key=lambda v: abs(v - value))
            options.append((abs(value - simple) / error, path, fix_value(part, 0, simple)))
        elif part.columns[position] != SCALE:
            values = {c: v for c, v in read_values(part).items() if c != part.columns[position]}
            options.append((abs(value) / error, path, set_values(part, values)))
        else:
            continue
        if index in found.loose and abs(value) > 3:  # any steep transition would do
            steep = math.copysign(min(float(f"{abs(value):.0e}"), 30), value)
            if part.kind == "product":  # keep the place of the transition
                part = part._replace(values=tuple(v * steep / value for v in part.values))
            options.append((0.0, path, fix_value(part, position, steep)))
    options.sort(key=lambda option: option[0])
    for distance, path, new in options[:most]:
        if distance < below:
            yield replace_part(root, path, new)


def drop_parts(root: FormulaPart) -> Iterator[FormulaPart]:
    """Remove each term, factor or side of a transition in turn."""
    for path, part in walk_parts(root):
        if part.kind == "switch":
            yield from (replace_part(root, path, side) for side in part.children[:2])
        elif part.kind in ("product", "sum", "blend") and UNITY not in part.children:
            for index in range(len(part.children)):
                rest = part.children[:index] + part.children[index + 1 :]
                if rest or part.columns:
                    yield replace_part(root, path, part._replace(children=rest))


def reshape_parts(root: FormulaPart, data: Observations) -> Iterator[FormulaPart]:
    """Free an exponent that is held, or write a part as a related one."""
    for path, part in walk_parts(root):
        if part.fixed:
            yield replace_part(root, path, part._replace(fixed=frozenset()))
        if part.kind == "sum" and UNITY in part.children:
            if path and find_part(root, path[:-1]).kind == "product":
                yield replace_part(root, path, make_power(part, 1.0))
        elif part.kind == "sum" and all(child.sign > 0 for child in part.children):
            yield replace_part(root, path, FormulaPart("blend", part.children, (1.0,)))
        if part.kind == "switch" and all(map(is_monomial, part.children)):
            first, second, ratio = part.children  # the second may as well never fade
            fading = make_power(FormulaPart("sum", (UNITY, ratio)), -1, fixed=True)
            yield replace_part(
                root, path, FormulaPart("sum", (first._replace(children=(fading,)), second))
            )
    yield from _shift_predictors(root, data)
    yield from replace_exponentials(root, data)
    terms = root.children if root.kind in ("sum", "blend") else (root,)
    if data.relative and all(is_monomial(term) and term.sign > 0 for term in terms):
        yield from _wrap_in_logarithm(root, terms, data)
        if root.kind == "blend":  # (A^n + B^n)^(1/n) is a power of a sum
            exponent = root.values[0]
            raised = tuple(_scale_values(term, exponent) for term in terms)
            yield make_power(FormulaPart("sum", raised), 1 / exponent)


def replace_exponentials(root: FormulaPart, data: Observations) -> Iterator[FormulaPart]:
    """Write exp(b x) as the power of x that has the same slope at the reference value."""
    for path, part in walk_parts(root):
        for column, value in read_values(part).items() if part.kind == "product" else ():
            feature = data.features.all[column]
            if feature.kind == "exponential" and column not in data.features.main:
                rest = {c: v for c, v in read_values(part).items() if c != column}
                shifts = {feature.predictors[0] + 1: value} | (
                    {SCALE: value} if SCALE in rest else {}
                )
                yield replace_part(root, path, shift_values(set_values(part, rest), shifts))


def _shift_predictors(root: FormulaPart, data: Observations) -> Iterator[FormulaPart]:
    """Write x^n as (x - x0)^n or as (x + x0)^n, in a formula that is still small."""
    products = [(at, p) for at, p in walk_parts(root) if p.values and SCALE in p.columns]
    for path, product in products if len(products) <= 2 else ():
        values = read_values(product)
        for column in data.features.main:
            if data.features.signs[column - 1] < 0 or column - 1 in data.two_level:
                continue
            ratios = data.table.plain[column - 1]
            if column not in values and ratios.min() > 0:
                continue
            rest = set_values(product, {c: v for c, v in values.items() if c != column})
            for sign, shift in ((-1, 0.5 * ratios.min()), (1, 0.5 * np.median(ratios))):
                if shift > 0:
                    predictor = fix_value(make_product({column: 1}), 0, 1.0)
                    base = FormulaPart(
                        "sum", (predictor, make_product({SCALE: math.log(shift)}, sign=sign))
                    )
                    factor = make_power(base, values.get(column, 0.1))
                    yield replace_part(root, path, rest._replace(children=(*rest.children, factor)))


def _scale_values(monomial: FormulaPart, times: float, shift: float = 0.0) -> FormulaPart:
    values = {c: v * times for c, v in read_values(monomial).items()}
    return make_product({**values, SCALE: values.get(SCALE, 0.0) + shift})


def _wrap_in_logarithm(
    root: FormulaPart, terms: tuple[FormulaPart, ...], data: Observations
) -> Iterator[FormulaPart]:
    """Write a sum of powers as C / ln(1/S)^2 or as C ln(S), where S is another such sum."""
    if len(terms) < 2 or (root.kind == "blend" and root.values[0] < 0):
        return
    formula = CompiledFormula(root, data.table)
    logs = np.log(formula.evaluate(formula.start))
    middle, depth = float(logs.mean()), 7.0
    stretch = min(depth / 2, 0.7 * depth / max(float(logs.max()) - middle, 1e-9))
    inner = FormulaPart(
        "sum", tuple(_scale_values(t, stretch, -depth - stretch * middle) for t in terms)
    )
    logarithm = FormulaPart("ln", (make_power(inner, -1, fixed=True),))
    factor = make_power(logarithm, -2, fixed=True)
    yield make_product({SCALE: middle + 2 * math.log(depth)}, factor)

"""Propose larger formulas: a new factor, term, blend or transition at any product."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.fitting import (
    CompiledFormula,
    compute_jacobian,
    compute_residuals,
)
from corrfit.regression.formula_search.parts import (
    SCALE,
    UNITY,
    FormulaPart,
    PartKind,
    PartPath,
    find_part,
    fix_value,
    make_power,
    make_product,
    read_values,
    replace_part,
    shift_values,
    walk_parts,
)
from corrfit.regression.formula_search.shapes import Projection, ShapeFamily

_DEEPEST = 5  # a product further from the root than this gets no new part


class Proposal(NamedTuple):
    gain: float  # the fall in the sum of squares that the first order promises
    move: str
    path: PartPath
    new: FormulaPart


@dataclass(frozen=True)
class Site:
    """A product of the formula, at which a part may be added."""

    path: PartPath
    product: FormulaPart
    value: Floats
    sensitivity: Floats
    data: Observations
    projection: Projection

    def compensate(self, change: Floats) -> FormulaPart:
        """The product, with its constants moved to undo what they can of a factor exp(change)."""
        product = self.product
        free = [c for i, c in enumerate(product.columns) if i not in product.fixed]
        design = self.data.table.logged[free] * self.sensitivity
        normal = design @ design.T
        normal += np.eye(len(free)) * (1e-9 * normal.trace() + 1e-300)
        shifts = np.linalg.solve(normal, design @ (change * self.sensitivity))
        return shift_values(product, dict(zip(free, shifts.tolist(), strict=True)), -1)

    def approximate(self, logs: Floats, columns: list[int], weights: Floats) -> FormulaPart:
        """The monomial in these features that is nearest to exp(logs) where the weights are."""
        design = self.data.table.logged[columns] * weights
        normal = design @ design.T
        normal += np.eye(len(columns)) * (1e-6 * normal.trace() + 1e-300)
        values = np.linalg.solve(normal, design @ (logs * weights))
        return make_product(dict(zip(columns, values.tolist(), strict=True)))

    def widen(self, values: Mapping[int, float]) -> dict[int, float]:
        """The same monomial, with an exponent to fit for every positive predictor."""
        features = self.data.features
        return {**{c: 0.0 for c in features.main if features.signs[c - 1] > 0}, **values}


def propose_larger(
    root: FormulaPart, data: Observations, shapes: Mapping[str, ShapeFamily]
) -> Iterator[Proposal]:
    formula = CompiledFormula(root, data.table)
    residuals = compute_residuals(formula, formula.start, data)
    projection = Projection(compute_jacobian(formula, data), residuals)
    parts = zip(walk_parts(root), formula.values, strict=True)
    products = [(path, part, value) for (path, part), value in parts if part.kind == "product"]
    for (path, product, value), slope in zip(products, formula.sensitivities, strict=True):
        if SCALE not in product.columns:
            continue
        site = Site(path, product, value, slope, data, projection)
        above = [find_part(root, path[:depth]).kind for depth in range(len(path))]
        is_argument = bool({"exp", "tanh", "saturation"} & {*above}) or (
            above[-1:] == ["switch"] and path[-1] == 2
        )
        yield from _add_features(site, is_term={*above} <= {"sum", "blend"})
        if len(path) <= _DEEPEST and not is_argument:
            yield from _add_terms(site, shapes)
            if "ln" not in above:
                yield from _add_shapes(site, shapes)
    if root.kind != "product":  # a factor for the whole formula
        seed = np.ones(len(data)) if data.relative else formula.values[0]
        seed = seed if data.root_weights is None else seed * data.root_weights
        whole = Site((), make_product({}, root), formula.values[0], seed, data, projection)
        yield from _add_features(whole, is_term=True)
        yield from _add_shapes(whole, shapes, whole=True)


def _add_features(site: Site, *, is_term: bool) -> Iterator[Proposal]:
    features = site.data.features
    gains, amounts = site.projection.try_columns(site.sensitivity, site.data.table.logged)
    for column, feature in enumerate(features.all):
        is_main = column in features.main
        is_shown = len(feature.predictors) < 3 and not site.data.two_level >= {*feature.predictors}
        is_open = is_main or (is_term and is_shown)
        if is_open and column not in site.product.columns:
            has_zero = is_main and features.signs[column - 1] == 0
            new = shift_values(site.product, {column: 1.0 if has_zero else 0.0})
            move = "power" if is_main else feature.kind
            yield Proposal(
                gains[column] * (amounts[column] > 0 or not has_zero), move, site.path, new
            )


def _add_terms(site: Site, shapes: Mapping[str, ShapeFamily]) -> Iterator[Proposal]:
    """Add a constant, a monomial, a plain predictor or its logarithm to the product."""
    data, product, width = site.data, site.product, site.data.x.shape[1]
    additive = np.nan_to_num(site.sensitivity / site.value, posinf=0, neginf=0)

    def add(gain: float, move: str, term: FormulaPart, amount: float, column: Floats) -> Proposal:
        change = amount * column / site.value
        if data.relative or site.path:  # the sum must keep the sign of the product
            shrink = min(1.0, 0.6 / max(float(-change.min()), 1e-9), 4 / np.abs(change).max())
            amount, rest = amount * shrink, site.compensate(np.log1p(0.999 * shrink * change))
        else:
            rest = product
        term = shift_values(term, {SCALE: math.log(abs(amount) + 1e-300)})
        new = FormulaPart("sum", (rest, term._replace(sign=1 if amount > 0 else -1)))
        return Proposal(gain, move, site.path, new)

    ones = np.ones((1, len(data)))
    (gain,), (amount,) = site.projection.try_columns(additive, ones)
    if gain > 0:
        yield add(gain, "offset", UNITY, amount, ones[0])
    if trend := shapes.get("trend"):
        gains, amounts = site.projection.try_columns(additive, trend.columns, trend.squares)
        best = int(np.argmax(gains))
        values = trend.monomials[best]
        for move, powers in (("term", values), ("wide term", site.widen(values))):
            yield add(gains[best], move, make_product(powers), amounts[best], trend.columns[best])
    signs = data.features.signs
    plain = [j for j in range(width) if signs[j] < 0 or not data.relative]
    plain += [width + j for j in range(width) if signs[j] > 0 and not data.relative]
    if not plain:
        return
    columns = data.table.plain[plain]
    gains, amounts = site.projection.try_columns(additive, columns)
    best = int(np.argmax(gains))
    term = make_product({}, FormulaPart("plain", columns=(plain[best],)))
    yield add(gains[best], "plain term", term, amounts[best], columns[best])
    gains, amounts = site.projection.try_columns(site.sensitivity, columns)
    best = int(np.argmax(gains))
    factor = FormulaPart("plain", columns=(plain[best],))
    if all(child.kind == "plain" for child in product.children):
        term = product._replace(children=(*product.children, factor))
        yield add(gains[best], "plain product", term, amounts[best], columns[best] * site.value)
    amount = amounts[best] / max(1.0, 1.5 * np.abs(amounts[best] * columns[best]).max())
    term = make_product({SCALE: math.log(abs(amount) + 1e-300)}, factor, sign=_sign(amount))
    yield Proposal(gains[best], "plain factor", site.path, _times(product, _one_plus(term)))


def _add_shapes(
    site: Site, shapes: Mapping[str, ShapeFamily], *, whole: bool = False
) -> Iterator[Proposal]:
    for name, family in shapes.items():
        gains, amounts = site.projection.try_columns(
            site.sensitivity, family.columns, family.squares
        )
        if name in ("saturation", "tanh"):  # their amount is always 1
            gains = np.nan_to_num(gains * (2 * amounts - 1) / amounts**2, posinf=0, neginf=0)
            amounts = np.ones(len(gains))
        else:  # the first order says little of a very large amount
            gains = gains / (1 + (amounts / (12 if name == "logarithm" else 4)) ** 2)
        choices = [gains * (amounts > 0), gains * (amounts < 0)] if name == "bend" else [gains]
        for choice in choices:
            best = int(np.argmax(choice))
            if choice[best] > 0:
                amount = float(np.clip(amounts[best], -4, 4))
                values, column = family.monomials[best], family.columns[best]
                for move, new in _build_shape(site, name, values, amount, column, whole):
                    yield Proposal(choice[best], move, site.path, new)


def _build_shape(
    site: Site, name: str, values: dict[int, float], amount: float, column: Floats, whole: bool
) -> Iterator[tuple[str, FormulaPart]]:
    """The ways to write the product times exp(amount * shape), exactly or nearly."""
    product = site.product if whole else site.compensate(amount * column)
    monomial = make_product(values)
    if name == "bend":
        yield "bend", _times(product, make_power(_one_plus(monomial), amount))
        if amount < 0:
            gentler = make_product({c: v * min(-amount, 2) for c, v in values.items()})
            yield "rational", _times(product, make_power(_one_plus(gentler), -1, fixed=True))
        if product.sign > 0 and not whole:
            yield from _build_blends(site, product, values, amount, column)
    elif name == "step":
        size = math.log(abs(math.expm1(amount)) + 1e-300)
        falling = make_product({c: -v for c, v in values.items()})
        step = make_power(_one_plus(falling), -1, fixed=True)
        yield (
            "step",
            _times(product, _one_plus(make_product({SCALE: size}, step, sign=_sign(amount)))),
        )
        if not whole:
            after = shift_values(product._replace(children=()), {SCALE: amount})
            if not product.children:
                yield "switch", FormulaPart("switch", (product, after, monomial))
        yield from _build_switches(site, values, column)
    elif name == "trend":
        term = shift_values(monomial, {SCALE: math.log(abs(amount))})._replace(sign=_sign(amount))
        yield "exp", _times(product, FormulaPart("exp", (term,)))
        size = math.log(abs(math.expm1(amount)))
        term = shift_values(monomial, {SCALE: size})._replace(sign=_sign(amount))
        yield "correction", _times(product, _one_plus(term))
    elif name == "threshold":
        base = _one_plus(fix_value(monomial, 1, monomial.values[1])._replace(sign=-1))
        yield "threshold", _times(product, make_power(base, amount))
    elif name == "logarithm":
        inverse = make_product({c: -v for c, v in values.items()})
        logarithm = FormulaPart("ln", (fix_value(inverse, 1, inverse.values[1]),))
        yield "logarithm", _times(product, make_power(logarithm, amount))
    else:
        kind: PartKind = "tanh" if name == "tanh" else "saturation"
        yield name, _times(product, FormulaPart(kind, (monomial,)))


def _build_blends(
    site: Site, product: FormulaPart, values: dict[int, float], amount: float, column: Floats
) -> Iterator[tuple[str, FormulaPart]]:
    """P (1 + M)^a is the blend of P and P M^a with the exponent 1/a."""
    logged = site.data.table.logged
    ratio = sum(amount * value * logged[c] for c, value in values.items())
    before, after = read_values(site.product), read_values(product)
    moved = sum((after[c] - before[c]) * logged[c] for c in after)
    logs = np.log(np.abs(site.value) + 1e-300) + moved + ratio
    weights = -np.expm1(-column) * np.abs(site.sensitivity)
    columns = sorted({*values, *(c for c in product.columns if c in site.data.features.main)})
    other = site.approximate(logs, columns, weights)
    exponent = math.copysign(min(max(1 / abs(amount), 0.7), 8), amount)
    yield "blend", FormulaPart("blend", (product, other), (exponent,))
    held = FormulaPart("blend", (product, other), (math.copysign(1, amount),), fixed=frozenset([0]))
    yield "sum" if amount > 0 else "series", held
    level = site.approximate(logs, [c for c in columns if c == SCALE or c not in values], weights)
    yield "plateau", FormulaPart("blend", (product, level), (exponent,))


def _build_switches(
    site: Site, values: dict[int, float], share: Floats
) -> Iterator[tuple[str, FormulaPart]]:
    """Keep the part on one side of a step, and let a new power law take the other side."""
    if not (site.value > 0).all():
        return
    kept = site.product if site.product.columns else site.product.children[0]
    columns = sorted(site.widen(values))
    for side, weights in ((1, share), (-1, 1 - share)):
        other = site.approximate(np.log(site.value), columns, weights * np.abs(site.sensitivity))
        ratio = make_product({c: side * v for c, v in values.items()})
        yield f"takeover {side}", FormulaPart("switch", (kept, other, ratio))


def _sign(value: float) -> int:
    return 1 if value > 0 else -1


def _one_plus(term: FormulaPart) -> FormulaPart:
    return FormulaPart("sum", (UNITY, term))


def _times(product: FormulaPart, factor: FormulaPart) -> FormulaPart:
    return product._replace(children=(*product.children, factor))


def apply_proposal(root: FormulaPart, proposal: Proposal) -> FormulaPart:
    return replace_part(root, proposal.path, proposal.new)

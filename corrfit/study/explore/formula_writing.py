"""Write a formula that the search found as an expression, in the way that an engineer would."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, apply, chain, rewrite
from corrfit.regression.formula_search.features import Features
from corrfit.regression.formula_search.parts import SCALE, UNITY, FormulaPart, PartPath, read_values
from corrfit.units import ONE, Unit

_ONE = Number(1)
_LARGEST_FACTOR = 14.0  # x^n is written as (x/x0)^n if x0^n would be beyond exp() of this
_LOOSEST_FACTOR = 0.5  # or if the error of n would give the prefactor this relative error


class WrittenPredictor(NamedTuple):
    node: Node
    unit: Unit  # that the search counted it in


@dataclass(frozen=True)
class WrittenFormula:
    node: Node
    parameters: Mapping[str, float]
    exponents: frozenset[str]  # those of the parameters that are exponents

    def insert_numbers(self, digits: int = 4) -> Node:
        """The formula with each parameter replaced by its value, for reading."""

        def replace(node: Node) -> Node:
            if isinstance(node, Name) and node.id in self.parameters:
                shown = 3 if node.id in self.exponents else digits
                return Number(float(f"{self.parameters[node.id]:.{shown}g}"))
            match node:
                case Apply("+", (left, Apply("*", (Number(value), right)))) if value < 0:
                    return apply("-", left, apply("*", Number(-value), right))
            return node

        return rewrite(self.node, replace)


class FormulaWriter:
    """Writes one formula. Prefactors are named a1, a2, ... and exponents n1, n2, ...

    `errors` has the standard error of each constant by its path and position. The predictors in
    `bare` are divided by their units, so that no rule for the units of parameters is relied on.
    """

    def __init__(
        self,
        features: Features,
        predictors: Sequence[WrittenPredictor],
        taken: Collection[str],
        errors: Mapping[tuple[PartPath, int], float] | None = None,
        *,
        bare: Collection[int] = (),
    ) -> None:
        self._features, self._predictors, self._bare = features, predictors, bare
        self._errors = errors or {}
        self._names = {letter: _list_names(letter, taken) for letter in "an"}
        self._parameters: dict[str, float] = {}

    def write(self, root: FormulaPart) -> WrittenFormula:
        node = self._write(root, (), is_argument=False)
        exponents = frozenset(name for name in self._parameters if name.startswith("n"))
        return WrittenFormula(node, self._parameters, exponents)

    def _name(self, letter: str, value: float) -> Name:
        name = next(self._names[letter])
        self._parameters[name] = value
        return Name(name)

    def _write_exponent(self, value: float, is_fixed: bool) -> Node:
        if not is_fixed and abs(value) != 1:
            return self._name("n", value)
        if value % 1 and math.isclose(3 * value, round(3 * value)):
            return apply("/", Number(round(3 * value)), Number(3))
        return Number(round(value, 12))

    def _count(self, predictor: int, reference: float = 1.0) -> Node:
        """The predictor, or its ratio to a reference value."""
        node, unit = self._predictors[predictor]
        if reference == 1 and not (predictor in self._bare and unit.text):
            return node
        return apply("/", node, Number(reference, unit if unit.text else ONE))

    def _write(self, part: FormulaPart, path: PartPath, *, is_argument: bool) -> Node:
        def write_child(index: int, is_argument: bool = is_argument) -> Node:
            return self._write(part.children[index], (*path, index), is_argument=is_argument)

        if part.kind == "product":
            node = self._write_product(part, path, is_argument)
            return node if part.sign > 0 else _negate(node)
        if part.kind == "plain":
            index, predictor = divmod(part.columns[0], len(self._predictors))
            reference = self._features.references[predictor]
            return (
                apply("ln", self._count(predictor)) if index else self._count(predictor, reference)
            )
        if part.kind == "sum":
            order = sorted(range(len(part.children)), key=lambda i: part.children[i].sign < 0)
            return _add([write_child(i, is_argument or UNITY in part.children) for i in order])
        if part.kind == "blend":
            terms = [write_child(index) for index in range(len(part.children))]
            return _blend(terms, self._write_exponent(part.values[0], bool(part.fixed)))
        if part.kind == "switch":
            first, second, ratio = write_child(0), write_child(1), write_child(2, True)
            above = _add([first, _multiply([second, ratio])])
            return apply("/", above, apply("+", _ONE, ratio))
        if part.kind == "power":
            base = write_child(0)
            return _raise(base, self._write_exponent(part.values[0], bool(part.fixed)))
        argument = write_child(0, part.kind != "exp")
        if part.kind == "saturation":
            return apply("-", _ONE, apply("exp", _negate(argument)))
        return apply(part.kind, argument)

    def _write_product(self, part: FormulaPart, path: PartPath, is_argument: bool) -> Node:
        """Write its size. The reference values of the search go into the prefactor."""
        features, values = self._features, read_values(part)
        has_scale, logarithm = SCALE in values, values.pop(SCALE, 0.0)
        powers = {c: v for c, v in values.items() if features.all[c].kind == "power" and v}
        references = {}
        for column, power in powers.items():
            references[column] = reference = features.references[column - 1]
            error = self._errors.get((path, part.columns.index(column)), 0.0)
            worst = max(abs(power) / _LARGEST_FACTOR, error / _LOOSEST_FACTOR)
            if has_scale and worst * abs(math.log(reference)) < 1:
                logarithm, references[column] = logarithm - power * math.log(reference), 1.0
        factors = list(enumerate(part.children))
        absorbed = {
            i: found for i, child in factors if has_scale and (found := self._absorb(child))
        }
        logarithm += sum(shift for shift, _ in absorbed.values())

        def is_fixed(column: int) -> bool:
            return part.columns.index(column) in part.fixed

        nodes: list[Node] = []
        leader = max(powers, key=lambda column: abs(powers[column]), default=None)
        if has_scale and is_argument and leader and abs(powers[leader]) >= 0.5:
            power = powers.pop(leader)  # as (x/a)^n, a is where the part takes effect
            size = self._name("a", references[leader] * _exp(-logarithm / power))
            ratio = [self._count(leader - 1), size][:: 1 if power > 0 else -1]
            exponent = self._write_exponent(abs(power), is_fixed(leader))
            nodes.append(_raise(apply("/", *ratio), exponent))
        elif has_scale:
            nodes.append(self._name("a", _exp(logarithm)))
        for column, power in powers.items():
            base = self._count(column - 1, references[column])
            nodes.append(_raise(base, self._write_exponent(power, is_fixed(column))))
        if others := [c for c in values if features.all[c].kind != "power"]:
            nodes.append(apply("exp", _add([self._write_term(c, values[c]) for c in others])))
        for index, child in factors:
            if index in absorbed:
                nodes.append(self._write_absorbed(child, absorbed[index][1]))
            else:
                nodes.append(self._write(child, (*path, index), is_argument=False))
        return _multiply([_raise(node, Number(times)) for node, times in Counter(nodes).items()])

    def _absorb(self, factor: FormulaPart) -> tuple[float, int] | None:
        """For x/x0 or (x/x0 + c)^n: the logarithm of what x0 gives the prefactor, and which x."""
        exponent, base = 1.0, factor
        if factor.kind == "power":
            exponent, base = factor.values[0], factor.children[0]
        if factor.kind == "plain" and factor.columns[0] < len(self._predictors):
            predictor = factor.columns[0]
        elif base.kind == "sum" and _is_shifted(base):
            predictor = base.children[0].columns[0] - 1
        else:
            return None
        return -exponent * math.log(self._features.references[predictor]), predictor

    def _write_absorbed(self, factor: FormulaPart, predictor: int) -> Node:
        if factor.kind == "plain":
            return self._count(predictor)
        shift = (factor.children[0] if factor.kind == "power" else factor).children[1]
        size = self._name("a", _exp(shift.values[0]) * self._features.references[predictor])
        base = apply("+" if shift.sign > 0 else "-", self._count(predictor), size)
        if factor.kind != "power":
            return base
        return _raise(base, self._write_exponent(factor.values[0], bool(factor.fixed)))

    def _write_term(self, column: int, value: float) -> Node:
        """One term inside exp()."""
        feature = self._features.all[column]
        factors: list[Node] = []
        for predictor in feature.predictors:
            reference = self._features.references[predictor]
            if feature.kind == "curvature" and self._features.signs[predictor] > 0:
                factors.append(apply("ln", self._count(predictor, reference)))
            else:
                factors.append(self._count(predictor))
                value /= reference
        factors = [_raise(node, Number(times)) for node, times in Counter(factors).items()]
        term = _multiply([self._name("a", abs(value)), *factors])
        return term if value > 0 else _negate(term)


def _list_names(letter: str, taken: Collection[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{letter}{number}") not in taken)


def _exp(logarithm: float) -> float:
    return math.exp(min(logarithm, 700))


def _is_shifted(total: FormulaPart) -> bool:
    """Whether a sum is one predictor, with no prefactor, and a constant."""
    if len(total.children) != 2 or any(t.kind != "product" or t.children for t in total.children):
        return False
    first, second = total.children
    return first.values == (1,) and bool(first.fixed) and second.columns == (SCALE,)


def _negate(node: Node) -> Node:
    """Put the sign on the first factor, which needs no brackets."""
    if isinstance(node, Apply) and node.op in ("*", "/"):
        return apply(node.op, _negate(node.args[0]), node.args[1])
    return apply("neg", node)


def _remove_sign(node: Node) -> Node | None:
    match node:
        case Apply("neg", (inner,)):
            return inner
        case Apply("*" | "/" as op, (left, right)) if plain := _remove_sign(left):
            return apply(op, plain, right)
    return None


def _add(terms: Sequence[Node]) -> Node:
    total = terms[0]
    for term in terms[1:]:
        plain = _remove_sign(term)
        total = apply("-", total, plain) if plain else apply("+", total, term)
    return total


def _raise(base: Node, exponent: Node) -> Node:
    if exponent == Number(-1):
        return apply("/", _ONE, base)
    return base if exponent == _ONE else apply("^", base, exponent)


def _multiply(factors: Sequence[Node]) -> Node:
    """A product, with the factors 1/x gathered below one line."""
    above, below = [], []
    for factor in factors:
        if isinstance(factor, Apply) and factor.op == "/" and factor.args[0] == _ONE:
            below.append(factor.args[1])
        else:
            above.append(factor)
    product = chain("*", above or [_ONE])
    return apply("/", product, chain("*", below)) if below else product


def _blend(terms: Sequence[Node], exponent: Node) -> Node:
    total = chain("+", [_raise(term, exponent) for term in terms])
    return _raise(total, exponent if exponent in (_ONE, Number(-1)) else _invert(exponent))


def _invert(exponent: Node) -> Node:
    match exponent:
        case Number(value) if not (1 / value) % 1:
            return Number(1 / value)
        case Number(value) if value < 0:
            return apply("/", Number(-1), Number(-value))
        case Apply("/", (Number(above), Number(below))):
            return apply("/", Number(math.copysign(below, above)), Number(abs(above)))
    return apply("/", _ONE, exponent)

"""The grammar: a formula is a tree of parts, and each part carries its own constants.

| Kind | Value |
|---|---|
| product | sign * exp(sum of value * feature) * its children: a product of powers |
| plain | one column of `Features.plain`: a predictor of either sign, or a logarithm |
| sum | A + B + ..., which gives offsets and thresholds too |
| blend | (A^n + B^n + ...)^(1/n), as Churchill and Usagi join two limits |
| switch | (A + B*M) / (1 + M), a smooth transition from A to B |
| power | A^p |
| ln, exp, tanh | that function of A |
| saturation | 1 - exp(-A) |

The children of a product are factors. The children of a sum, a blend or a switch are products.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

PartKind = Literal[
    "product", "plain", "sum", "blend", "switch", "power", "ln", "exp", "tanh", "saturation"
]
PartPath = tuple[int, ...]  # which child to take at each step from the root
SCALE = 0  # the feature that is 1 in all rows; its value is the logarithm of a prefactor


class FormulaPart(NamedTuple):
    kind: PartKind
    children: tuple[FormulaPart, ...] = ()
    values: tuple[float, ...] = ()
    columns: tuple[int, ...] = ()  # the feature of each value of a product, in rising order
    fixed: frozenset[int] = frozenset()  # the positions of the values that are not fitted
    sign: int = 1


UNITY = FormulaPart("product")


def make_product(values: Mapping[int, float], *factors: FormulaPart, sign: int = 1) -> FormulaPart:
    """Make a product from the value of each of its features."""
    columns = tuple(sorted(values))
    return FormulaPart(
        "product", factors, tuple(float(values[c]) for c in columns), columns, sign=sign
    )


def make_power(base: FormulaPart, exponent: float, *, fixed: bool = False) -> FormulaPart:
    return FormulaPart("power", (base,), (exponent,), fixed=frozenset([0] if fixed else []))


def read_values(product: FormulaPart) -> dict[int, float]:
    return dict(zip(product.columns, product.values, strict=True))


def set_values(product: FormulaPart, values: Mapping[int, float]) -> FormulaPart:
    """Give a product these features. One that was fixed stays so, if its value is the same."""
    held = {(product.columns[i], product.values[i]) for i in product.fixed}
    new = make_product(values, *product.children, sign=product.sign)
    pairs = enumerate(zip(new.columns, new.values, strict=True))
    return new._replace(fixed=frozenset(i for i, pair in pairs if pair in held))


def shift_values(
    product: FormulaPart, shifts: Mapping[int, float], times: float = 1.0
) -> FormulaPart:
    """Multiply a product by the product with the values `shifts`, to the power `times`."""
    values = read_values(product)
    for column, shift in shifts.items():
        values[column] = values.get(column, 0.0) + times * shift
    return set_values(product, values)


def fix_value(part: FormulaPart, position: int, value: float) -> FormulaPart:
    values = (*part.values[:position], value, *part.values[position + 1 :])
    return part._replace(values=values, fixed=part.fixed | {position})


def walk_parts(part: FormulaPart, path: PartPath = ()) -> Iterator[tuple[PartPath, FormulaPart]]:
    """Each part and its path, parents first. Constants are numbered in this order."""
    yield path, part
    for index, child in enumerate(part.children):
        yield from walk_parts(child, (*path, index))


def find_part(root: FormulaPart, path: PartPath) -> FormulaPart:
    for index in path:
        root = root.children[index]
    return root


def replace_part(root: FormulaPart, path: PartPath, new: FormulaPart) -> FormulaPart:
    if not path:
        return new
    children = list(root.children)
    children[path[0]] = replace_part(children[path[0]], path[1:], new)
    return root._replace(children=tuple(children))


def list_free_constants(root: FormulaPart) -> list[tuple[PartPath, FormulaPart, int]]:
    """The path, the part and the position of each constant that is fitted."""
    return [
        (path, part, position)
        for path, part in walk_parts(root)
        for position in range(len(part.values))
        if position not in part.fixed
    ]


def insert_constants(root: FormulaPart, constants: Sequence[float]) -> FormulaPart:
    """Return the formula with these values for the constants that are fitted."""
    supply = iter(constants)

    def rebuild(part: FormulaPart) -> FormulaPart:
        values = tuple(v if i in part.fixed else next(supply) for i, v in enumerate(part.values))
        children = tuple(map(rebuild, part.children))
        return FormulaPart(part.kind, children, values, part.columns, part.fixed, part.sign)

    return rebuild(root)


def identify_shape(part: FormulaPart) -> str:
    """A text that is the same for formulas that differ only in their fitted constants."""
    children = [identify_shape(child) for child in part.children]
    if part.kind != "switch":
        children.sort()
    held = [(i, part.values[i]) for i in sorted(part.fixed)]
    return f"{part.kind}{part.sign}{part.columns}{held}({','.join(children)})"


def is_monomial(part: FormulaPart) -> bool:
    return part.kind == "product" and not part.children


def tidy_formula(part: FormulaPart) -> FormulaPart:
    """Remove the parts that do nothing, such as a sum of one term or a power of 1."""
    children = [tidy_formula(child) for child in part.children]
    if part.kind == "blend" and part.fixed and part.values == (1,):
        part = FormulaPart("sum")
    if part.kind == "sum":
        children = [t for c in children for t in (c.children if c.kind == "sum" else (c,))]
        children = _merge_constants(children)
    if part.kind in ("sum", "blend") and len(children) == 1:
        return children[0]
    if part.kind == "power" and part.fixed and part.values == (1,):
        return children[0]
    if part.kind == "power" and children[0].kind == "product":
        base, exponent = children[0], part.values[0]
        if is_monomial(base) and base.sign > 0:
            return make_product({c: v * exponent for c, v in read_values(base).items()})
    if part.kind == "product":
        for inner in [child for child in children if child.kind == "product"]:
            children.remove(inner)
            children += inner.children
            part = shift_values(part, read_values(inner))._replace(sign=part.sign * inner.sign)
        if len(children) == 1 and _can_distribute(part, children[0]):
            terms = (shift_values(term, read_values(part)) for term in children[0].children)
            return children[0]._replace(children=tuple(terms))
    return part._replace(children=tuple(children))


def _merge_constants(terms: list[FormulaPart]) -> list[FormulaPart]:
    constants = [term for term in terms if is_monomial(term) and {*term.columns} <= {SCALE}]
    if len(constants) < 2:
        return terms
    total = sum(term.sign * math.exp(min(sum(term.values), 700)) for term in constants)
    merged = make_product({SCALE: math.log(abs(total) + 1e-300)}, sign=1 if total > 0 else -1)
    return [merged, *(term for term in terms if term not in constants)]


def has_idle_part(root: FormulaPart) -> bool:
    """Whether a function, a blend or a transition has no predictor to act on."""

    def is_constant(part: FormulaPart) -> bool:
        is_own = part.kind == "plain" or any(column != SCALE for column in part.columns)
        return not is_own and all(map(is_constant, part.children))

    return any(
        is_constant(part.children[2] if part.kind == "switch" else part)
        for _, part in walk_parts(root)
        if part.kind != "product"
    )


def _can_distribute(product: FormulaPart, total: FormulaPart) -> bool:
    """Whether a factor in front of a sum or a blend can go into its terms at no cost."""
    terms = total.children
    if total.kind not in ("sum", "blend") or product.sign < 0 or product.fixed:
        return False
    if total.kind == "sum" and product.columns == (SCALE,):
        return all(term.kind == "product" for term in terms)
    if any(term.kind != "product" or SCALE not in term.columns or term.fixed for term in terms):
        return False
    return all(sum(column not in term.columns for term in terms) <= 1 for column in product.columns)

"""The form of a fit: one formula with numbered coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.namespace import Definition, Monomial, Namespace
from corrfit.expressions.parsing.nodes import Name, Node, Number
from corrfit.expressions.printing.text import to_text
from corrfit.expressions.variable import unit_weight
from corrfit.regression.types import Estimate
from corrfit.study.model.groups import Groups
from corrfit.units import ONE, Unit, parse_quantity

PREFACTOR = "prefactor"


@dataclass(frozen=True)
class Coefficient:
    """One number to estimate. For a prefactor, that number is its logarithm."""

    label: str
    role: Literal["prefactor", "exponent", "parameter"]
    column: Node | None = None  # what it multiplies, in a form that is linear in it
    written: Node | None = None  # the predictor or term, as the user would write it
    unit: Unit = ONE
    fixed: float | None = None
    weight: float | None = None  # 1 if it is known to be a temperature, 0 if a difference of two


@dataclass(frozen=True)
class FormKind:
    """All that the rest of corrfit needs to know of one way to write a law."""

    name: str  # in the JSON
    title: str  # in sentences
    is_linear: bool  # in its coefficients, each of which then has a `column`
    has_log_predictors: bool  # the law is a straight line on logarithmic axes
    coefficient_noun: str
    intercept_noun: str
    advice_on_wrong_form: str


@dataclass(frozen=True)
class Form:
    kind: FormKind
    space: Namespace  # the table's, and a name for each predictor
    response: str
    target: str  # the user's response; differs where corrfit built its group
    predictors: tuple[str, ...]
    coefficients: tuple[Coefficient, ...]
    formula: Node  # the response in SI
    template: Node  # the same, as it is printed: no units, and the prefactor itself
    observed: Node  # what least squares sees: the response, or its logarithm
    logarithmic: bool
    counted_in: Mapping[str, Unit]  # the units that the printed equation holds in
    groups: Mapping[str, Monomial] = field(default_factory=dict)
    built: Groups | None = None  # with depends_on
    notes: tuple[str, ...] = ()  # on how the formula counts its quantities
    # The response counts from the zero of °C or °F, and another zero would give another law.
    depends_on_zero: bool = False
    converts_by_hand: bool = False  # and its coefficients are in the units that make this right
    # Of an implicit law: `left == right` in SI. `formula` is its root, and `template` may hold ==.
    equation: Node | None = None

    @property
    def free(self) -> list[int]:
        return [i for i, c in enumerate(self.coefficients) if c.fixed is None]

    @property
    def intercept(self) -> int | None:
        """Which of the free coefficients multiplies a column of ones, if any."""
        free = [self.coefficients[i] for i in self.free]
        ones = (j for j, c in enumerate(free) if isinstance(c.written, Number))
        return next(ones, None)

    def index(self, label: str) -> int:
        """The coefficient that a key of `fixed` or `expected` means, however it is spaced."""
        labels = [c.label for c in self.coefficients]
        keys = [remove_spaces(known) for known in labels]
        if remove_spaces(label) not in keys:
            raise CorrfitError(f'"{label}" is not in this fit', remedy=did_you_mean(label, labels))
        return keys.index(remove_spaces(label))

    def number(self, label: str, given: float | str) -> float:
        """A value for a coefficient, in its unit. Text may be "1/3", or bring a unit: "5 cm"."""
        if not isinstance(given, str):
            return given
        coefficient, conventions = self.coefficients[self.index(label)], self.space.conventions
        unit = coefficient.unit
        try:
            value, stated = parse_quantity(given)
        except CorrfitError:
            if (number := self.space.constant_value(node := self.space.compile(given)[0])) is None:
                raise CorrfitError(
                    f"{to_text(node)} varies from row to row", remedy="Give a number or a constant."
                ) from None
            stated = self.space.compile(node)[1]
            value = stated.from_si(number)
        if not stated.text:
            return value
        if stated.dimension != unit.dimension:
            raise CorrfitError(
                f'"{given}" does not suit {label}, which is in {unit.text or "no unit"}',
                remedy=f"Give it in {unit}." if unit.text else "Remove the unit.",
            )
        if coefficient.weight == 0 or unit_weight(stated) == 0:
            if coefficient.weight == 1:
                raise CorrfitError(
                    f'"{given}" is a difference, but {label} is a temperature',
                    remedy=f"Give it in {unit}.",
                )
            stated, unit = stated.difference, unit.difference
        elif coefficient.weight is None and bool(stated.offset) != bool(unit.offset):
            raise CorrfitError(
                f'"{given}" does not suit {label}, which is in {unit} and may be a temperature or '
                "a difference",
                remedy=f"Give it in {unit}.",
            )
        return unit.from_si(conventions.convert_to_si(value, stated, unit, label))

    def estimates_by_role(self, role: str, estimates: Sequence[Estimate]) -> dict[str, Estimate]:
        """Those of the "prefactor", the "exponent"s or the "parameter"s, by label."""
        pairs = zip(self.coefficients, estimates, strict=True)
        return {c.label: estimate for c, estimate in pairs if c.role == role}

    def fix_coefficients(self, values: Mapping[int, float]) -> Form:
        changed = (
            replace(c, fixed=values.get(i, c.fixed)) for i, c in enumerate(self.coefficients)
        )
        return replace(self, coefficients=tuple(changed))


def remove_spaces(text: str) -> str:
    return "".join(text.split()).replace("**", "^")


def define_name(space: Namespace, text: str) -> str:
    """The name of a variable, making one of a formula such as "pitch/Dh"."""
    node = space.parse(text)
    if isinstance(node, Name):
        found = Checker(space).visit(node).node
        if isinstance(found, Name) and found.id in space.variables:
            return found.id
    space.define({text: Definition(node)})
    return text


def define_numeric_names(space: Namespace, texts: Iterable[str]) -> list[str]:
    """Names for numeric variables, each listed once."""
    found: list[str] = []
    for text in texts:
        name = define_name(space, text)
        space.compile(Name(name))  # refuses a label
        if name in found:
            raise CorrfitError(f"{name} is listed twice", remedy="Remove one.")
        found.append(name)
    return found

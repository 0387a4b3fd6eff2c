"""A named quantity that formulas can use."""

from dataclasses import dataclass, replace
from typing import Literal

from corrfit.expressions.parsing.nodes import Node
from corrfit.units import ONE, TEMPERATURE, Unit, names_a_difference
from corrfit.units.unit import Reference


def unit_weight(unit: Unit) -> float | None:
    """1 for a temperature in °C or °F, 0 for a difference such as Δ°C, and otherwise None."""
    if unit.offset:
        return 1.0
    return 0.0 if unit.text.lower().startswith(("δ", "∆", "delta")) else None


@dataclass(frozen=True)
class Variable:
    """A column, a label, a constant or a derived quantity."""

    name: str
    kind: Literal["column", "label", "constant", "derived"]
    unit: Unit = ONE
    node: Node | None = None  # the definition of a derived quantity
    value: float | None = None  # in SI, of a constant or of what follows from constants alone
    symbol: str = ""
    description: str = ""
    derived_weight: float | None = None  # the `weight` of a derived quantity
    is_boolean: bool = False  # a column of only 0 and 1, which can stand as a condition
    derived_reference: Reference = ""  # what the formula of a derived pressure counts from

    @property
    def is_label(self) -> bool:
        return self.kind == "label"

    @property
    def reference(self) -> Reference:
        """What a pressure is counted from, or the state of the gas in a volume."""
        return self.unit.reference or self.derived_reference

    @property
    def counted_unit(self) -> Unit:
        """The unit, with the reference that the formula of a derived pressure gives it."""
        return replace(self.unit, reference=self.reference)

    @property
    def is_temperature(self) -> bool:
        """Whether this has the dimension of temperature, and is not known to be a difference."""
        return self.unit.dimension == TEMPERATURE and self.weight != 0

    @property
    def weight(self) -> float | None:
        """1 for a temperature, 0 for a temperature difference, None if that is not known."""
        weight = unit_weight(self.unit) if self.node is None else self.derived_weight
        if weight is None and self.unit.dimension == TEMPERATURE and names_a_difference(self.name):
            return 0.0
        return weight

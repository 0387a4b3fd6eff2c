"""A named quantity that formulas can use."""

from dataclasses import dataclass
from typing import Literal

from corrfit.expressions.parsing.nodes import Node
from corrfit.units import ONE, TEMPERATURE, Unit, names_a_difference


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

    @property
    def is_label(self) -> bool:
        return self.kind == "label"

    @property
    def weight(self) -> float | None:
        """1 for a temperature, 0 for a temperature difference, None if that is not known."""
        weight = unit_weight(self.unit) if self.node is None else self.derived_weight
        if weight is None and self.unit.dimension == TEMPERATURE and names_a_difference(self.name):
            return 0.0
        return weight

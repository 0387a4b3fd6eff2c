"""Units as engineers spell them, and exact dimensions."""

from corrfit.units.dimension import DIMENSIONLESS, TEMPERATURE, Dimension, product_text
from corrfit.units.parser import parse_unit
from corrfit.units.quantity import parse_quantity, unit_of_quantity
from corrfit.units.unit import ONE, Unit

__all__ = [
    "DIMENSIONLESS",
    "ONE",
    "TEMPERATURE",
    "Dimension",
    "Unit",
    "parse_quantity",
    "parse_unit",
    "product_text",
    "unit_of_quantity",
]

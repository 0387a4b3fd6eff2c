"""Units as engineers spell them, and exact dimensions."""

from corrfit.units.conventions import Conventions, Rotation, read_conventions
from corrfit.units.dimension import DIMENSIONLESS, PRESSURE, TEMPERATURE, Dimension, product_text
from corrfit.units.parser import parse_unit
from corrfit.units.product import unit_product
from corrfit.units.quantity import parse_quantity, unit_of_quantity
from corrfit.units.unit import ONE, Unit, names_a_difference

__all__ = [
    "DIMENSIONLESS",
    "ONE",
    "PRESSURE",
    "TEMPERATURE",
    "Conventions",
    "Dimension",
    "Rotation",
    "Unit",
    "names_a_difference",
    "parse_quantity",
    "parse_unit",
    "product_text",
    "read_conventions",
    "unit_of_quantity",
    "unit_product",
]

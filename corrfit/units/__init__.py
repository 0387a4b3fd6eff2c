"""Units as engineers spell them, and exact dimensions."""

from corrfit.units.dimension import DIMENSIONLESS, TEMPERATURE, Dimension, product_text
from corrfit.units.unit import ONE, Unit

__all__ = ["DIMENSIONLESS", "ONE", "TEMPERATURE", "Dimension", "Unit", "product_text"]

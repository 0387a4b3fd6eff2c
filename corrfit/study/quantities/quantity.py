"""The estimate of one of a fit's `quantities`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from corrfit.regression.types import Estimate


@dataclass(frozen=True)
class QuantityEstimate(Estimate):
    """An `Estimate` of a function of a fit's estimates.

    Attributes:
        unit: The unit of the value, of its standard error and of its interval.
        formula: The formula, as it was given.
    """

    unit: str = ""
    formula: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary with "value", "stderr", "low", "high", "unit" and "formula"."""
        return {**super().to_dict(), "unit": self.unit, "formula": self.formula}

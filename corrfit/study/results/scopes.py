"""The scope of a law: the series and the regime in which it holds."""

from __future__ import annotations

from dataclasses import dataclass

from corrfit.formatting import quantity_text
from corrfit.units import Unit

BREAK_DIGITS = 5


@dataclass(frozen=True)
class SeriesScope:
    """The rows in which the `by` variable has one value."""

    variable: str
    value: str  # as it is a key of the result's `by`
    unit: Unit

    @property
    def label(self) -> str:
        """For example "pipe = A"."""
        return f"{self.variable} = {self.value} {self.unit}".strip()


@dataclass(frozen=True)
class RegimeScope:
    """The rows with `low <= variable < high`, in SI. An open end is None."""

    variable: str
    low: float | None
    high: float | None
    unit: Unit

    @property
    def label(self) -> str:
        """For example "Re < 2750"."""
        low, high = (
            None if end is None else quantity_text(end, self.unit, BREAK_DIGITS)
            for end in (self.low, self.high)
        )
        if high is None:
            return f"{self.variable} >= {low}"
        return f"{self.variable} < {high}" if low is None else f"{low} <= {self.variable} < {high}"


Scope = SeriesScope | RegimeScope

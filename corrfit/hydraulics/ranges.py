"""The ranges in which published laws hold, and the ways in which one call leaves them."""

from dataclasses import dataclass, field

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.hydraulics.arguments import where_true

Range = tuple[float | None, float | None]


@dataclass
class Violations:
    """The range violations of one call of a published law."""

    messages: list[str] = field(default_factory=list)

    def add(self, affected: Mask, text: str) -> None:
        """Record a violation, if any point is affected."""
        if affected.any():
            self.messages.append(text + where_true(affected))

    def check_range(self, name: str, values: Floats, valid: Range, unit: str = "") -> None:
        """Record a violation if a quantity is outside its range."""
        low, high = valid
        outside = (values < (-np.inf if low is None else low)) | (
            values > (np.inf if high is None else high)
        )
        shown = f" = {values.item():.4g} {unit}".rstrip() if values.size == 1 else ""
        self.add(outside, f"{name}{shown} is outside the range {range_text(name, valid, unit)}")


def range_text(name: str, valid: Range, unit: str = "") -> str:
    """Write a range as an inequality.

    >>> range_text("reynolds", (4000, 1e8)), range_text("diameter", (0.05, None), "m")
    ('4000 <= reynolds <= 1e8', 'diameter >= 0.05 m')
    """
    low, high = (
        "" if end is None else f"{end:.5g}".replace("e+0", "e").replace("e-0", "e-")
        for end in valid
    )
    if not high:
        return f"{name} >= {low} {unit}".rstrip()
    return f"{low + ' <= ' if low else ''}{name} <= {high} {unit}".rstrip()

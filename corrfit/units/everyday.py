"""The everyday units, whose sizes are matters of definition.

Most studies use no others, and so need not wait a quarter of a second for Pint to load. The tests
hold each of them to Pint's value.
"""

from __future__ import annotations

import math

from corrfit.units.dimension import Dimension
from corrfit.units.unit import Unit

_PREFIXES = {"": 0, "n": -9, "μ": -6, "u": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "M": 6}
# The size in SI, and the powers of mass, length, time, temperature, substance and current.
_SIZES: dict[str, tuple[float, tuple[int, ...]]] = {
    "g": (1e-3, (1,)),
    "m": (1, (0, 1)),
    "s": (1, (0, 0, 1)),
    "min": (60, (0, 0, 1)),
    "h": (3600, (0, 0, 1)),
    "K": (1, (0, 0, 0, 1)),
    "°C": (1, (0, 0, 0, 1)),
    "mol": (1, (0, 0, 0, 0, 1)),
    "A": (1, (0, 0, 0, 0, 0, 1)),
    "l": (1e-3, (0, 3)),
    "L": (1e-3, (0, 3)),
    "Hz": (1, (0, 0, -1)),
    "N": (1, (1, 1, -2)),
    "Pa": (1, (1, -1, -2)),
    "bar": (1e5, (1, -1, -2)),
    "J": (1, (1, 2, -2)),
    "W": (1, (1, 2, -3)),
    "V": (1, (1, 2, -3, 0, 0, -1)),
    "P": (0.1, (1, -1, -1)),
    "St": (1e-4, (0, 2, -1)),
    "%": (0.01, ()),
    "rad": (1, ()),
    "deg": (math.pi / 180, ()),
}


def everyday_unit(symbol: str) -> Unit | None:
    """The unit, if it is one of these. `symbol` must be one that corrfit accepts."""
    for prefix, power in _PREFIXES.items():
        if symbol.startswith(prefix) and (found := _SIZES.get(symbol[len(prefix) :])):
            size, powers = found
            scale = float(f"{size * 10.0**power:.12g}") if power else float(size)
            offset, is_angle = 273.15 if symbol == "°C" else 0.0, symbol.endswith(("rad", "deg"))
            return Unit(symbol, Dimension.of(*powers), scale, offset, is_angle=is_angle)
    return None

"""Numbers for people to read, and for JSON."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from corrfit.units import Unit


def significant(value: float, digits: int = 4) -> str:
    """Round to significant digits, with an exponent only for the very large or small.

    >>> significant(12345.6), significant(0.000012345, 2), significant(2.5)
    ('12350', '1.2e-5', '2.5')
    """
    if not math.isfinite(value):
        return str(value)
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded == 0 or 1e-4 <= abs(rounded) < 1e7:
        return np.format_float_positional(rounded, trim="-")
    return np.format_float_scientific(rounded, trim="-", exp_digits=1).replace("e+", "e")


def padded(value: float, digits: int) -> str:
    """As `significant`, but with the final zeros kept.

    >>> padded(1.002, 3), padded(12345.6, 2)
    ('1.00', '12000')
    """
    text = f"{value:#.{digits}g}".rstrip(".")
    return significant(value, digits) if "e" in text else text


def quantity_text(value_in_si: float, unit: Unit, digits: int = 4) -> str:
    return f"{significant(unit.from_si(float(value_in_si)), digits)} {unit}".strip()


def percent(fraction: float | None) -> str:
    """
    >>> percent(0.2153), percent(0.0123), percent(None)
    ('21.5 %', '1.2 %', 'n/a')
    """
    if fraction is None or not math.isfinite(fraction):
        return "n/a"
    value = 100 * fraction
    if abs(value) < 0.005:
        return "0 %"
    return f"{value:.1f} %" if 1 <= abs(value) < 100 else f"{significant(value, 2 + (value > 1))} %"


def p_text(p: float) -> str:
    """Resampling resolves no probability below a thousandth."""
    return "p <= 0.001" if p <= 0.001 else f"p = {p:.2g}"


def to_precision(value: float, uncertainty: float | None) -> str:
    """Round to the second digit of the uncertainty.

    >>> to_precision(0.951534, 0.14), to_precision(2039.4, 178), to_precision(1.5, 0.0)
    ('0.95', '2040', '1.5')
    """
    if not uncertainty or not math.isfinite(uncertainty) or uncertainty < 1e-9 * abs(value):
        return significant(value, 6)
    decimals = 1 - math.floor(math.log10(uncertainty))
    rounded = round(value, decimals) + 0.0
    if rounded and not 1e-4 <= abs(rounded) < 1e7:
        places = max(math.floor(math.log10(abs(rounded))) + decimals, 0)
        mantissa, exponent = f"{rounded:.{places}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{rounded:.{max(decimals, 0)}f}" if rounded or decimals < 7 else "0"


def interval_texts(value: float, low: float | None, high: float | None) -> tuple[str, str, str]:
    """A value and the ends of its interval, each to the digits that the interval supports.

    >>> interval_texts(25.638, 9.714, 67.66), interval_texts(-0.738, -0.9412, -0.5348)
    (('26', '9.7', '68'), ('-0.74', '-0.94', '-0.53'))
    """
    ends = [end for end in (low, high) if end is not None and math.isfinite(end)]
    half = min((abs(end - value) for end in ends), default=0.0)
    is_wide = len(ends) == 2 and 0 < 3 * ends[0] < ends[1]
    lopsided = is_wide and ends[1] - value > 1.2 * half

    def text(x: float | None) -> str:
        if x is None or not math.isfinite(x):
            return "unbounded"
        return padded(x, 2) if lopsided else to_precision(x, half)

    return text(value), text(low), text(high)


def plain(value: Any) -> Any:
    """The value as strict JSON holds it: no arrays, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, such that no spreadsheet takes it for a formula.

    >>> spreadsheet_text("=1+1"), spreadsheet_text("-5")
    ("'=1+1", '-5')
    """
    is_formula = text.lstrip()[:1] in tuple("=+-@") and not re.fullmatch(r"[-+]?[\d.]+", text)
    return f"'{text}" if is_formula else text


def level_text(level: float) -> str:
    return f"{100 * level:g} %"

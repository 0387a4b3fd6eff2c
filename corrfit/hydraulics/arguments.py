"""The laws' arguments. A name has one unit and one set of possible values in every law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.errors import CorrfitError, did_you_mean

STANDARD_GRAVITY = 9.80665


@dataclass(frozen=True)
class Domain:
    """What is physically possible. Its test is false for NaN, so that gaps pass through."""

    text: str
    excludes: Callable[[Floats], Mask]


FINITE = Domain("finite", np.isinf)
POSITIVE = Domain("greater than zero", lambda x: x <= 0)
NOT_NEGATIVE = Domain("zero or more", lambda x: x < 0)
FRACTION = Domain("a fraction from 0 to 1", lambda x: (x < 0) | (x > 1))
POSITIVE_FRACTION = Domain("a fraction above 0 and at most 1", lambda x: (x <= 0) | (x > 1))
COUNTING = Domain("a whole number from 1", lambda x: (x < 1) | (x % 1 > 0))

QUANTITIES: Mapping[str, tuple[str, Domain]] = {
    "annuity": ("", POSITIVE),
    "area": ("m^2", POSITIVE),
    "bulk_modulus": ("Pa", POSITIVE),
    "capital": ("", NOT_NEGATIVE),
    "closure_time": ("s", POSITIVE),
    "coefficient": ("", POSITIVE),
    "darcy_factor": ("", POSITIVE),
    "density": ("kg/m^3", POSITIVE),
    "diameter": ("m", POSITIVE),
    "diameter_1": ("m", POSITIVE),
    "diameter_2": ("m", POSITIVE),
    "diameter_exponent": ("", POSITIVE),
    "discharge_coefficient": ("", POSITIVE),
    "downstream_diameter": ("m", POSITIVE),
    "duty": ("", FRACTION),
    "efficiency": ("", POSITIVE_FRACTION),
    "energy_price": ("1/J", NOT_NEGATIVE),
    "fanning_factor": ("", POSITIVE),
    "flow": ("m^3/s", NOT_NEGATIVE),
    "flow_exponent": ("", POSITIVE),
    "gravity": ("m/s^2", POSITIVE),
    "head": ("m", NOT_NEGATIVE),
    "interest_rate": ("", Domain("greater than -1", lambda x: x <= -1)),
    "iron_price": ("1/kg", POSITIVE),
    "kinematic_viscosity": ("m^2/s", POSITIVE),
    "length": ("m", NOT_NEGATIVE),
    "length_1": ("m", POSITIVE),
    "length_2": ("m", NOT_NEGATIVE),
    "loss_coefficient": ("", NOT_NEGATIVE),
    "mode": ("", COUNTING),
    "perimeter": ("m", POSITIVE),
    "pipe_price": ("1/m", POSITIVE),
    "power": ("W", NOT_NEGATIVE),
    "pressure_drop": ("Pa", NOT_NEGATIVE),
    "price_exponent": ("", POSITIVE),
    "relative_roughness": ("", FRACTION),
    "reynolds": ("", POSITIVE),
    "roughness": ("m", NOT_NEGATIVE),
    "throat_diameter": ("m", POSITIVE),
    "upstream_diameter": ("m", POSITIVE),
    "velocity": ("m/s", NOT_NEGATIVE),
    "velocity_change": ("m/s", FINITE),
    "wall_thickness": ("m", POSITIVE),
    "wave_speed": ("m/s", POSITIVE),
    "wave_speed_1": ("m/s", POSITIVE),
    "wave_speed_2": ("m/s", POSITIVE),
    "years": ("", POSITIVE),
    "youngs_modulus": ("Pa", POSITIVE),
}

_MISSING_LABELS = ("", "nan", "None", "<NA>")


def where_true(mask: Mask) -> str:
    """Say how many points a message is about."""
    return f" at {np.count_nonzero(mask):,} of {mask.size:,} points" if mask.size > 1 else ""


def refuse(impossible: Mask, name: str, values: Floats, rule: str) -> None:
    """Raise if any value is impossible, showing the first."""
    if impossible.any():
        first = np.broadcast_to(values, impossible.shape)[impossible][0]
        if impossible.size == 1:
            raise CorrfitError(f"{name} must be {rule}, but is {first:g}")
        raise CorrfitError(
            f"{name} must be {rule}, but is not{where_true(impossible)} (the first is {first:g})"
        )


def read_numbers(name: str, value: object, domain: Domain) -> Floats:
    """Turn what a caller gave into floats, all of them possible or NaN."""
    if hasattr(type(value), "magnitude"):  # NumPy would drop the unit, and read 50 mm as 50 m
        raise CorrfitError(f"{name} carries a unit", remedy="Give a plain number in SI units.")
    try:
        if np.asarray(value).dtype.kind in "cmM":
            raise TypeError("complex numbers, dates and durations would be cast in silence")
        numbers = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise CorrfitError(f"{name} must be a real number, or an array of them") from None
    if isinstance(value, np.ma.MaskedArray):
        numbers = np.where(value.mask, np.nan, numbers)
    for rule in (FINITE, domain):
        refuse(rule.excludes(numbers), name, numbers, rule.text)
    return numbers


def read_names(name: str, value: object, table: Mapping[str, float]) -> Floats:
    """Replace each name by its number in the table, and each missing one by NaN."""
    known = {_normalise_label(key): number for key, number in table.items()}

    def look_up(label: str) -> float:
        if label.strip() in _MISSING_LABELS:
            return np.nan
        if _normalise_label(label) not in known:
            raise CorrfitError(f'unknown {name} "{label}"', remedy=did_you_mean(label, table))
        return known[_normalise_label(label)]

    given = np.asarray(value, dtype=object)
    labels = [str(label) for label in given.flat]
    numbers = {label: look_up(label) for label in dict.fromkeys(labels)}
    return np.array([numbers[label] for label in labels], dtype=np.float64).reshape(given.shape)


def _normalise_label(label: str) -> str:
    return "".join(label.casefold().replace("-", " ").replace("_", " ").split())

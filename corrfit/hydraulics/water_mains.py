"""The power laws of head loss for cold water: Hazen-Williams and Lechapt-Calmon."""

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, listing
from corrfit.hydraulics.arguments import refuse
from corrfit.hydraulics.head_loss import TOPIC, bore_area
from corrfit.hydraulics.ranges import Violations, range_text
from corrfit.hydraulics.registry import formula_of, law
from corrfit.hydraulics.sources import BOUDRIA

_HAZEN = f"Hazen and Williams, in {BOUDRIA}"
_HAZEN_DIAMETER = (0.05, None)
_HAZEN_VELOCITY = (None, 3.0)
_HAZEN_CONDITIONS = f"{range_text('velocity', _HAZEN_VELOCITY, 'm/s')}; cold water"

_LECHAPT = f"Lechapt and Calmon, in {BOUDRIA}"
_LECHAPT_VELOCITY = (0.4, 2.0)
_LECHAPT_CONDITIONS = f"{range_text('velocity', _LECHAPT_VELOCITY, 'm/s')}; cold water"

# Roughness in mm, then L, M and N. Boudria's table I-1 cuts 1.863, 1.601 and 1.975 to two
# decimals; those are from D. Dorchies's Lechapt-Calmon calculator (2012).
_LECHAPT_ROUGH = {
    2.0: (1.863, 2.0, 5.33),
    1.0: (1.601, 1.975, 5.25),
    0.5: (1.40, 1.96, 5.19),
    0.25: (1.16, 1.93, 5.11),
    0.1: (1.10, 1.89, 5.01),
    0.05: (1.049, 1.86, 4.93),
    0.025: (1.01, 1.84, 4.88),
}
_LECHAPT_SMOOTH_SMALL = (0.916, 1.78, 4.78)
_LECHAPT_SMOOTH_LARGE = (0.971, 1.81, 4.81)
_LECHAPT_ROWS = (
    f"{listing((f'{mm:g}' for mm in sorted(_LECHAPT_ROUGH)), 'or')} mm, "
    "or up to 0.001 mm for a smooth pipe"
)
_LECHAPT_SMOOTH_BORES = "0.05 to 0.2 m or 0.25 to 1 m"


@law(
    TOPIC,
    "h = 10.67 L (Q/C)^m / D^4.87, m = 1.852",
    _HAZEN,
    unit="m",
    ranges={"diameter": _HAZEN_DIAMETER},
    conditions=_HAZEN_CONDITIONS,
)
def hazen_williams(
    flow: Floats,
    diameter: Floats,
    length: Floats,
    coefficient: Floats,
    flow_exponent: Floats | float = 1.852,
    *,
    violations: Violations,
) -> Floats:
    """Head loss by Hazen and Williams.

    Many texts round the exponent to 1.85, which adds 1 to 2 % to the loss.

    >>> round(hazen_williams(0.109, 0.3274, 7920, 130, flow_exponent=1.85), 2)
    39.53
    """
    violations.check_range("velocity", flow / bore_area(diameter), _HAZEN_VELOCITY, "m/s")
    return 10.67 * length * (flow / coefficient) ** flow_exponent / diameter**4.87


@law(
    TOPIC,
    "Q = C (h D^4.87/(10.67 L))^(1/m), m = 1.852",
    _HAZEN,
    unit="m^3/s",
    ranges={"diameter": _HAZEN_DIAMETER},
    conditions=_HAZEN_CONDITIONS,
    positive=("length",),
)
def hazen_williams_flow(
    head: Floats,
    diameter: Floats,
    length: Floats,
    coefficient: Floats,
    flow_exponent: Floats | float = 1.852,
    *,
    violations: Violations,
) -> Floats:
    """Flow that loses a given head, by Hazen and Williams.

    >>> round(hazen_williams_flow(39.53, 0.3274, 7920, 130, flow_exponent=1.85), 3)
    0.109
    """
    flow = coefficient * (head * diameter**4.87 / (10.67 * length)) ** (1 / flow_exponent)
    violations.check_range("velocity", flow / bore_area(diameter), _HAZEN_VELOCITY, "m/s")
    return flow


@law(
    TOPIC,
    "D = (10.67 L (Q/C)^m / h)^(1/4.87), m = 1.852",
    _HAZEN,
    unit="m",
    conditions=f"{range_text('diameter', _HAZEN_DIAMETER, 'm')}; {_HAZEN_CONDITIONS}",
    positive=("flow", "head", "length"),
)
def hazen_williams_diameter(
    flow: Floats,
    head: Floats,
    length: Floats,
    coefficient: Floats,
    flow_exponent: Floats | float = 1.852,
    *,
    violations: Violations,
) -> Floats:
    """Diameter that loses a given head, by Hazen and Williams.

    >>> round(hazen_williams_diameter(0.109, 94, 7920, 130, flow_exponent=1.85), 3)
    0.274
    """
    diameter = (10.67 * length * (flow / coefficient) ** flow_exponent / head) ** (1 / 4.87)
    violations.check_range("diameter", diameter, _HAZEN_DIAMETER, "m")
    violations.check_range("velocity", flow / bore_area(diameter), _HAZEN_VELOCITY, "m/s")
    return diameter


@law(TOPIC, "h = length/1000 L Q^M / D^N", _LECHAPT, unit="m", conditions=_LECHAPT_CONDITIONS)
def lechapt_calmon(
    flow: Floats,
    diameter: Floats,
    length: Floats,
    coefficient: Floats,
    flow_exponent: Floats,
    diameter_exponent: Floats,
    *,
    violations: Violations,
) -> Floats:
    """Head loss by Lechapt and Calmon, from L, M and N.

    >>> round(lechapt_calmon(0.109, 0.3274, 7920, 1.01, 1.84, 4.88), 2)
    31.5
    """
    violations.check_range("velocity", flow / bore_area(diameter), _LECHAPT_VELOCITY, "m/s")
    return length / 1000 * coefficient * flow**flow_exponent / diameter**diameter_exponent


@law(
    TOPIC,
    "Q = (1000 h D^N/(L length))^(1/M)",
    _LECHAPT,
    unit="m^3/s",
    conditions=_LECHAPT_CONDITIONS,
    positive=("length",),
)
def lechapt_calmon_flow(
    head: Floats,
    diameter: Floats,
    length: Floats,
    coefficient: Floats,
    flow_exponent: Floats,
    diameter_exponent: Floats,
    *,
    violations: Violations,
) -> Floats:
    """Flow that loses a given head, by Lechapt and Calmon.

    >>> round(lechapt_calmon_flow(31.5, 0.3274, 7920, 1.01, 1.84, 4.88), 3)
    0.109
    """
    power = 1000 * head * diameter**diameter_exponent / (coefficient * length)
    flow = power ** (1 / flow_exponent)
    violations.check_range("velocity", flow / bore_area(diameter), _LECHAPT_VELOCITY, "m/s")
    return flow


@law(
    TOPIC,
    "D = (length/1000 L Q^M / h)^(1/N)",
    _LECHAPT,
    unit="m",
    conditions=_LECHAPT_CONDITIONS,
    positive=("flow", "head", "length"),
)
def lechapt_calmon_diameter(
    flow: Floats,
    head: Floats,
    length: Floats,
    coefficient: Floats,
    flow_exponent: Floats,
    diameter_exponent: Floats,
    *,
    violations: Violations,
) -> Floats:
    """Diameter that loses a given head, by Lechapt and Calmon.

    >>> round(lechapt_calmon_diameter(0.109, 31.5, 7920, 1.01, 1.84, 4.88), 4)
    0.3274
    """
    diameter = (length / 1000 * coefficient * flow**flow_exponent / head) ** (1 / diameter_exponent)
    violations.check_range("velocity", flow / bore_area(diameter), _LECHAPT_VELOCITY, "m/s")
    return diameter


@law(
    TOPIC,
    "h = length/1000 L Q^M / D^N, with L, M and N from the table",
    _LECHAPT,
    unit="m",
    conditions=f"{_LECHAPT_CONDITIONS}; smooth pipes of {_LECHAPT_SMOOTH_BORES}",
)
def lechapt_calmon_tabulated(
    flow: Floats, diameter: Floats, length: Floats, roughness: Floats, *, violations: Violations
) -> Floats:
    """Head loss by Lechapt and Calmon, from a roughness in their table.

    >>> round(lechapt_calmon_tabulated(0.109, 0.3274, 7920, 0.025e-3), 2)
    31.5
    """
    row = _look_up_lechapt_row(roughness, diameter, violations)
    return formula_of(lechapt_calmon)(flow, diameter, length, *row, violations=violations)


@law(
    TOPIC,
    "L, M or N from the table",
    _LECHAPT,
    conditions=f"roughness of {_LECHAPT_ROWS} of {_LECHAPT_SMOOTH_BORES}",
    tables={"symbol": {"L": 0, "M": 1, "N": 2}},
)
def lechapt_calmon_parameter(
    symbol: Floats, roughness: Floats, diameter: Floats | None = None, *, violations: Violations
) -> Floats:
    """One of Lechapt and Calmon's tabulated L, M and N.

    Only a smooth pipe needs the diameter.

    >>> lechapt_calmon_parameter(["L", "M", "N"], 0.025e-3)
    array([1.01, 1.84, 4.88])
    """
    row = _look_up_lechapt_row(roughness, diameter, violations)
    return np.select([symbol == column for column in range(3)], row)


def _look_up_lechapt_row(
    roughness: Floats, diameter: Floats | None, violations: Violations
) -> list[Floats]:
    """L, M and N. The rows are separate fits, so nothing is interpolated between them."""
    rows = np.full((*roughness.shape, 3), np.nan)
    for millimetres, row in _LECHAPT_ROUGH.items():
        rows[np.isclose(roughness * 1000, millimetres, rtol=1e-6)] = row
    smooth = roughness <= 1.000001e-6
    unlisted = np.isnan(rows[..., 0]) & ~smooth & ~np.isnan(roughness)
    refuse(unlisted, "roughness (in m)", roughness, f"in the table ({_LECHAPT_ROWS})")
    if diameter is not None:
        rows[smooth & (diameter < 0.225)] = _LECHAPT_SMOOTH_SMALL
        rows[smooth & (diameter >= 0.225)] = _LECHAPT_SMOOTH_LARGE
        beyond = (diameter < 0.05) | ((diameter > 0.2) & (diameter < 0.25)) | (diameter > 1)
        violations.add(
            smooth & beyond, f"a smooth pipe's diameter is outside {_LECHAPT_SMOOTH_BORES}"
        )
    elif smooth.any():
        raise CorrfitError("the table has two rows for smooth pipes", remedy="Give the diameter.")
    return [rows[..., column] for column in range(3)]

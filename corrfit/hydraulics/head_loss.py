"""Flow in a straight pipe, and the head that it loses by Darcy and Weisbach."""

import numpy as np

from corrfit.arrays import Floats
from corrfit.hydraulics.arguments import STANDARD_GRAVITY
from corrfit.hydraulics.friction import LAMINAR_UP_TO, TURBULENT_FROM
from corrfit.hydraulics.registry import law
from corrfit.hydraulics.sources import BOUTALEB, COURSE, DEFINITION

FLOW = "Pipe flow"
TOPIC = "Head loss"
_DARCY_WEISBACH = f"Weisbach (1845) and Darcy (1857), in {BOUTALEB}"


def bore_area(diameter: Floats) -> Floats:
    """The cross-section of a circular pipe."""
    return np.pi / 4 * diameter**2


@law(FLOW, "V = 4 Q/(pi D^2)", DEFINITION, unit="m/s")
def mean_velocity(flow: Floats, diameter: Floats) -> Floats:
    """Mean velocity in a full circular pipe.

    >>> round(mean_velocity(0.006, 0.05), 3)
    3.056
    """
    return flow / bore_area(diameter)


@law(FLOW, "Re = V D/nu", DEFINITION)
def reynolds_number(velocity: Floats, diameter: Floats, kinematic_viscosity: Floats) -> Floats:
    """Reynolds number.

    >>> round(reynolds_number(20, 0.15, 15e-6))
    200000
    """
    return velocity * diameter / kinematic_viscosity


@law(FLOW, "Dh = 4 A/P", DEFINITION, unit="m")
def hydraulic_diameter(area: Floats, perimeter: Floats) -> Floats:
    """Hydraulic diameter, from the flow area and the wetted perimeter.

    >>> hydraulic_diameter(0.25, 2.0)
    0.5
    """
    return 4 * area / perimeter


@law(FLOW, "Le = 0.06 Re D", COURSE, unit="m", ranges={"reynolds": (None, LAMINAR_UP_TO)})
def laminar_entrance_length(reynolds: Floats, diameter: Floats) -> Floats:
    """Length over which laminar flow develops.

    >>> round(laminar_entrance_length(1000, 0.01), 3)
    0.6
    """
    return 0.06 * reynolds * diameter


@law(FLOW, "Le = 4.4 Re^(1/6) D", COURSE, unit="m", ranges={"reynolds": (TURBULENT_FROM, None)})
def turbulent_entrance_length(reynolds: Floats, diameter: Floats) -> Floats:
    """Length over which turbulent flow develops.

    >>> round(turbulent_entrance_length(1e6, 0.1), 3)
    4.4
    """
    return 4.4 * reynolds ** (1 / 6) * diameter


@law(TOPIC, "h = f L/D V^2/(2 g)", _DARCY_WEISBACH, unit="m")
def darcy_weisbach(
    velocity: Floats,
    diameter: Floats,
    length: Floats,
    darcy_factor: Floats,
    gravity: Floats | float = STANDARD_GRAVITY,
) -> Floats:
    """Head loss by Darcy and Weisbach.

    It takes the velocity, not the flow, so that it serves any duct with its hydraulic diameter.

    >>> round(darcy_weisbach(25, 0.3, 150, 0.015))
    239
    """
    return darcy_factor * length / diameter * velocity**2 / (2 * gravity)


@law(TOPIC, "dp = f L/D rho V^2/2", _DARCY_WEISBACH, unit="Pa")
def darcy_weisbach_pressure(
    velocity: Floats, diameter: Floats, length: Floats, darcy_factor: Floats, density: Floats
) -> Floats:
    """Pressure loss by Darcy and Weisbach.

    >>> round(darcy_weisbach_pressure(1.7, 0.2, 300, 0.022, 999))
    47637
    """
    return darcy_factor * length / diameter * density * velocity**2 / 2


@law(TOPIC, "Q = pi D^2/4 sqrt(2 g h D/(f L))", _DARCY_WEISBACH, unit="m^3/s", positive=("length",))
def darcy_weisbach_flow(
    head: Floats,
    diameter: Floats,
    length: Floats,
    darcy_factor: Floats,
    gravity: Floats | float = STANDARD_GRAVITY,
) -> Floats:
    """Flow that loses a given head, for a known Darcy factor.

    >>> round(darcy_weisbach_flow(94, 0.272, 7920, 0.018), 3)
    0.109
    """
    return bore_area(diameter) * (2 * gravity * head * diameter / (darcy_factor * length)) ** 0.5


@law(
    TOPIC,
    "D = (8 f L Q^2/(pi^2 g h))^(1/5)",
    _DARCY_WEISBACH,
    unit="m",
    positive=("flow", "head", "length"),
)
def darcy_weisbach_diameter(
    flow: Floats,
    head: Floats,
    length: Floats,
    darcy_factor: Floats,
    gravity: Floats | float = STANDARD_GRAVITY,
) -> Floats:
    """Diameter that loses a given head, for a known Darcy factor.

    >>> round(darcy_weisbach_diameter(0.109, 94, 7920, 0.018), 3)
    0.272
    """
    return (8 * darcy_factor * length * flow**2 / (np.pi**2 * gravity * head)) ** 0.2

"""Pressure waves in a liquid-filled pipe between a reservoir and a valve."""

import numpy as np

from corrfit.arrays import Floats
from corrfit.hydraulics.ranges import Violations
from corrfit.hydraulics.registry import law
from corrfit.hydraulics.roots import solve_rising
from corrfit.hydraulics.sources import AZIR

TOPIC = "Water hammer"


@law(
    TOPIC,
    "c = sqrt(K/(rho (1 + K D/(e E))))",
    AZIR,
    unit="m/s",
    conditions="a thin wall, diameter/wall_thickness >= 10, free to stretch lengthwise",
)
def wave_speed(
    bulk_modulus: Floats,
    density: Floats,
    diameter: Floats,
    wall_thickness: Floats,
    youngs_modulus: Floats,
    *,
    violations: Violations,
) -> Floats:
    """Speed of a pressure wave in an elastic pipe.

    >>> round(wave_speed(2.205e9, 1000, 0.022, 0.9e-3, 215.3e9))
    1328
    """
    slenderness = diameter / wall_thickness
    violations.check_range("diameter/wall_thickness", slenderness, (10, None))
    return (bulk_modulus / (density * (1 + bulk_modulus / youngs_modulus * slenderness))) ** 0.5


@law(TOPIC, "dp = rho c dV", f"Joukowsky, in {AZIR}", unit="Pa", conditions="closure within 2 L/c")
def joukowsky(velocity_change: Floats, density: Floats, wave_speed: Floats) -> Floats:
    """Pressure rise on sudden closure, by Joukowsky.

    `velocity_change` is the velocity lost: before, less after.

    >>> joukowsky(1.5, 1000, 1200)
    1800000.0
    """
    return density * wave_speed * velocity_change


@law(
    TOPIC,
    "dp = 2 rho L dV/T",
    f"Michaud, named in {AZIR}",
    unit="Pa",
    conditions="closure_time >= 2 L/c; the flow falls linearly",
)
def michaud(
    velocity_change: Floats,
    density: Floats,
    wave_speed: Floats,
    length: Floats,
    closure_time: Floats,
    *,
    violations: Violations,
) -> Floats:
    """Pressure rise on slow closure, by Michaud.

    The wave speed only decides whether the closure is slow.

    >>> michaud(1.5, 1000, 1200, 600, 10)
    180000.0
    """
    sudden = closure_time < 2 * length / wave_speed * (1 - 1e-12)
    violations.add(sudden, "closure_time is below 2 L/c, where joukowsky gives the rise")
    return 2 * density * length * velocity_change / closure_time


@law(TOPIC, "t = 2 L/c", AZIR, unit="s")
def round_trip_time(length: Floats, wave_speed: Floats) -> Floats:
    """Time for a wave to reach the reservoir and return: the length of the first pulse.

    >>> round_trip_time(600, 1200)
    1.0
    """
    return 2 * length / wave_speed


@law(TOPIC, "T = 4 L/c", AZIR, unit="s")
def water_hammer_period(length: Floats, wave_speed: Floats) -> Floats:
    """Period of the oscillation after closure.

    >>> water_hammer_period(600, 1200)
    2.0
    """
    return 4 * length / wave_speed


@law(
    TOPIC,
    "tan(2 pi F L1/c1) tan(2 pi F L2/c2) = (D1/D2)^2 c2/c1",
    AZIR,
    unit="Hz",
    conditions="pipe 1 open to the reservoir, pipe 2 closed at its end; no friction",
)
def natural_frequency(
    mode: Floats,
    length_1: Floats,
    diameter_1: Floats,
    wave_speed_1: Floats,
    length_2: Floats,
    diameter_2: Floats,
    wave_speed_2: Floats,
) -> Floats:
    """Natural frequency of two pipes in series; mode 1 is the lowest.

    >>> natural_frequency([1, 2, 3], 300, 0.1, 1200, 300, 0.1, 1200).round(6)
    array([0.5, 1.5, 2.5])
    """
    ratio = (diameter_2 / diameter_1) ** 2 * wave_speed_1 / wave_speed_2

    def phase(frequency: Floats) -> Floats:
        """The wave's phase from end to end. It only rises, so no mode can be skipped."""
        first = 2 * np.pi * frequency * length_1 / wave_speed_1
        second = 2 * np.pi * frequency * length_2 / wave_speed_2
        sine, cosine = np.sin(second), np.cos(second)
        junction: Floats = np.arctan2((ratio - 1) * sine * cosine, cosine**2 + ratio * sine**2)
        return first + second + junction

    return solve_rising(phase, (mode - 0.5) * np.pi)

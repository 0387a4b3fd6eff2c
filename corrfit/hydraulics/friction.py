"""Friction factors of full circular pipes. The laws give Darcy's f, four times Fanning's.

In the formulas, Re is the Reynolds number and r the relative roughness.
"""

import numpy as np

from corrfit.arrays import Floats
from corrfit.hydraulics.registry import law
from corrfit.hydraulics.roots import solve_colebrook
from corrfit.hydraulics.sources import COURSE, DEFINITION, RENNELS

TOPIC = "Darcy friction factor"
LAMINAR_UP_TO = 2300.0
TURBULENT_FROM = 4000.0
MOODY_CHART = {"reynolds": (TURBULENT_FROM, 1e8), "relative_roughness": (0.0, 0.05)}


def from_inverse_root(inverse_root: Floats) -> Floats:
    """f from 1/sqrt(f). Far below its range a formula turns negative, which squaring would hide."""
    return np.where(inverse_root > 0, 1 / inverse_root**2, np.nan)


@law(
    TOPIC,
    "f = 64/Re",
    f"Hagen and Poiseuille, in {COURSE}",
    ranges={"reynolds": (None, LAMINAR_UP_TO)},
)
def laminar(reynolds: Floats) -> Floats:
    """Darcy factor of laminar flow.

    >>> laminar(1000)
    0.064
    """
    return 64 / reynolds


@law(
    TOPIC,
    "f = 0.3164/Re^0.25",
    "Blasius (1913), Mitteilungen über Forschungsarbeiten, VDI",
    ranges={"reynolds": (3000, 1e5)},
    conditions="smooth pipes",
)
def blasius(reynolds: Floats) -> Floats:
    """Darcy factor by Blasius.

    >>> round(blasius(1e4), 5)
    0.03164
    """
    return 0.3164 / reynolds**0.25


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(2.51/(Re sqrt(f)))",
    f"Prandtl and Nikuradse, in {RENNELS}",
    ranges={"reynolds": (TURBULENT_FROM, None)},
    conditions="smooth pipes",
)
def prandtl_nikuradse(reynolds: Floats) -> Floats:
    """Darcy factor by the smooth-pipe law of Prandtl and Nikuradse.

    The constant often printed as 0.8 is 2 log10(2.51), so this is Colebrook's smooth limit.

    >>> round(prandtl_nikuradse(1e5), 5)
    0.01799
    """
    return solve_colebrook(reynolds, np.zeros_like(reynolds))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7)",
    f"von Kármán and Nikuradse, in {RENNELS}",
    ranges={"relative_roughness": (None, 0.05)},
    conditions="fully rough flow, Re r sqrt(f) > 200",
    positive=("relative_roughness",),
)
def von_karman(relative_roughness: Floats) -> Floats:
    """Darcy factor by the rough-pipe law of von Kármán and Nikuradse.

    >>> round(von_karman(0.001), 5)
    0.01964
    """
    return from_inverse_root(-2 * np.log10(relative_roughness / 3.7))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7 + 2.51/(Re sqrt(f)))",
    "Colebrook (1939), J. Inst. Civil Eng. 11, 133-156",
    ranges=MOODY_CHART,
)
def colebrook(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Colebrook and White.

    The equation is solved to a relative error below 1e-13, also outside its range.

    >>> colebrook([1e4, 1e5, 1e6], 1e-4).round(5)
    array([0.03104, 0.01851, 0.01344])
    """
    return solve_colebrook(reynolds, relative_roughness)


@law(TOPIC, "f = 4 f_Fanning", DEFINITION)
def darcy_from_fanning(fanning_factor: Floats) -> Floats:
    """Darcy factor from the Fanning factor.

    >>> darcy_from_fanning(0.005)
    0.02
    """
    return 4 * fanning_factor


@law(TOPIC, "f_Fanning = f/4", DEFINITION)
def fanning_from_darcy(darcy_factor: Floats) -> Floats:
    """Fanning factor from the Darcy factor.

    >>> fanning_from_darcy(0.02)
    0.005
    """
    return darcy_factor / 4

"""Explicit approximations to Colebrook's equation. Each gives Darcy's f.

In the formulas, Re is the Reynolds number and r the relative roughness.
"""

import numpy as np

from corrfit.arrays import Floats
from corrfit.hydraulics.friction import MOODY_CHART, TOPIC, from_inverse_root
from corrfit.hydraulics.registry import law
from corrfit.hydraulics.sources import BOUDRIA, COURSE

_ALTSHUL_RANGE = {"reynolds": (4000, 1e7), "relative_roughness": (0, 0.01)}


@law(
    TOPIC,
    "f = 0.0055 (1 + (2e4 r + 1e6/Re)^(1/3))",
    "Moody (1947), Trans. ASME 69, 1005-1006",
    ranges={"reynolds": (4000, 1e8), "relative_roughness": (0, 0.01)},
)
def moody(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Moody.

    >>> round(moody(1e5, 1e-4), 5)
    0.01809
    """
    return 0.0055 * (1 + (2e4 * relative_roughness + 1e6 / reynolds) ** (1 / 3))


@law(
    TOPIC,
    "f = 0.094 r^0.225 + 0.53 r + 88 r^0.44 Re^(-1.62 r^0.134)",
    "Wood (1966), Civil Engineering (ASCE)",
    ranges={"reynolds": (1e4, 5e7), "relative_roughness": (1e-5, 0.04)},
    positive=("relative_roughness",),
)
def wood(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Wood.

    >>> round(wood(1e5, 1e-4), 5)
    0.0186
    """
    r = relative_roughness
    return 0.094 * r**0.225 + 0.53 * r + 88 * r**0.44 * reynolds ** (-1.62 * r**0.134)


@law(TOPIC, "f = 0.11 (r + 68/Re)^0.25", f"Altshul (1952), in {BOUDRIA}", ranges=_ALTSHUL_RANGE)
def altshul(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Altshul's power law.

    >>> round(altshul(1e5, 1e-4), 5)
    0.01838
    """
    return 0.11 * (relative_roughness + 68 / reynolds) ** 0.25


@law(TOPIC, "1/sqrt(f) = -1.8 log10(r/10 + 7/Re)", f"Altshul, in {BOUDRIA}", ranges=_ALTSHUL_RANGE)
def altshul_log(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Altshul's logarithmic law.

    >>> round(altshul_log(1e5, 1e-4), 5)
    0.01839
    """
    return from_inverse_root(-1.8 * np.log10(relative_roughness / 10 + 7 / reynolds))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7 + 5.74/Re^0.9)",
    "Swamee and Jain (1976), J. Hydraulics Division 102, 657-664",
    ranges={"reynolds": (5000, 1e8), "relative_roughness": (1e-6, 0.05)},
)
def swamee_jain(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Swamee and Jain.

    >>> round(swamee_jain(1e5, 1e-4), 5)
    0.01845
    """
    return from_inverse_root(-2 * np.log10(relative_roughness / 3.7 + 5.74 / reynolds**0.9))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7 + (7/Re)^0.9)",
    "Churchill (1973), AIChE J. 19, 375-376",
    ranges=MOODY_CHART,
)
def churchill_1973(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Churchill, for turbulent flow.

    >>> round(churchill_1973(1e5, 1e-4), 5)
    0.01847
    """
    return from_inverse_root(-2 * np.log10(relative_roughness / 3.7 + (7 / reynolds) ** 0.9))


@law(
    TOPIC,
    "f = 8 ((8/Re)^12 + (A + B)^-1.5)^(1/12), "
    "A = (2.457 ln((7/Re)^0.9 + 0.27 r))^16, B = (37530/Re)^16",
    "Churchill (1977), Chemical Engineering 84, 91-92",
    ranges={"relative_roughness": (0, 0.05)},
)
def churchill_1977(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Churchill, for laminar, transitional and turbulent flow.

    >>> round(churchill_1977(1e5, 1e-4), 5)
    0.01846
    """
    turbulent = (2.457 * np.log((7 / reynolds) ** 0.9 + 0.27 * relative_roughness)) ** 16
    transition = (37530 / reynolds) ** 16
    return 8 * ((8 / reynolds) ** 12 + (turbulent + transition) ** -1.5) ** (1 / 12)


@law(
    TOPIC,
    "1/sqrt(f) = -1.8 log10((r/3.7)^1.11 + 6.9/Re)",
    "Haaland (1983), J. Fluids Eng. 105, 89-90",
    ranges=MOODY_CHART,
)
def haaland(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Haaland.

    >>> round(haaland(1e5, 1e-4), 5)
    0.01827
    """
    return from_inverse_root(-1.8 * np.log10((relative_roughness / 3.7) ** 1.11 + 6.9 / reynolds))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7 - 5.02/Re log10(r/3.7 - 5.02/Re log10(r/3.7 + 13/Re)))",
    "Zigrang and Sylvester (1982), AIChE J. 28, 514-515",
    ranges={"reynolds": (4000, 1e8), "relative_roughness": (4e-5, 0.05)},
)
def zigrang_sylvester(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Zigrang and Sylvester.

    >>> round(zigrang_sylvester(1e5, 1e-4), 5)
    0.0185
    """
    rough = relative_roughness / 3.7
    first = np.log10(rough + 13 / reynolds)
    second = np.log10(rough - 5.02 / reynolds * first)
    return from_inverse_root(-2 * np.log10(rough - 5.02 / reynolds * second))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7065 - 5.0272/Re log10(r/3.827 - 4.567/Re "
    "log10((r/7.7918)^0.9924 + (5.3326/(208.815 + Re))^0.9345)))",
    "Romeo, Royo and Monzón (2002), Chem. Eng. J. 86, 369-374",
    ranges={"reynolds": (3000, 1.5e8), "relative_roughness": (0, 0.05)},
)
def romeo(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Romeo, Royo and Monzón.

    >>> round(romeo(1e5, 1e-4), 5)
    0.01853
    """
    r = relative_roughness
    first = np.log10((r / 7.7918) ** 0.9924 + (5.3326 / (208.815 + reynolds)) ** 0.9345)
    second = np.log10(r / 3.827 - 4.567 / reynolds * first)
    return from_inverse_root(-2 * np.log10(r / 3.7065 - 5.0272 / reynolds * second))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.715 + 15/Re)",
    f"Pecornic (1963), in {COURSE}",
    ranges={"reynolds": (4000, 1e8), "relative_roughness": (5e-6, 0.01)},
)
def pecornic(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Pecornic.

    >>> round(pecornic(1e5, 1e-4), 5)
    0.01776
    """
    return from_inverse_root(-2 * np.log10(relative_roughness / 3.715 + 15 / reynolds))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(0.27 r + 2.51/(Re sqrt(0.4 Re^-0.3 + 0.0053)))",
    f"Nackab (1988), La Houille Blanche, in {BOUDRIA}",
    ranges=MOODY_CHART,
)
def nackab(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Nackab.

    >>> round(nackab(1e5, 1e-4), 5)
    0.01857
    """
    smooth = 2.51 / (reynolds * np.sqrt(0.4 * reynolds**-0.3 + 0.0053))
    return from_inverse_root(-2 * np.log10(0.27 * relative_roughness + smooth))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7 + 4.5/Re log10(Re/6.97))",
    f"Achour and others (2002), in {BOUDRIA}",
    ranges={"reynolds": (1e4, None), "relative_roughness": (0, 0.05)},
)
def achour_2002(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Achour and others.

    >>> round(achour_2002(1e5, 1e-4), 5)
    0.01857
    """
    smooth = 4.5 / reynolds * np.log10(reynolds / 6.97)
    return from_inverse_root(-2 * np.log10(relative_roughness / 3.7 + smooth))


@law(
    TOPIC,
    "1/sqrt(f) = -2 log10(r/3.7 + 10.04/R), R = -2 Re / log10(r/3.7 + 5.5/Re^0.9)",
    f"Achour (2012), in {BOUDRIA}",
    ranges={"reynolds": (2300, 1e8), "relative_roughness": (0, 0.05)},
)
def achour_2012(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy factor by Achour's rough model method.

    >>> round(achour_2012(1e5, 1e-4), 5)
    0.01854
    """
    rough = relative_roughness / 3.7
    model_reynolds = -2 * reynolds / np.log10(rough + 5.5 / reynolds**0.9)
    return from_inverse_root(-2 * np.log10(rough + 10.04 / model_reynolds))

"""Tables of materials and of standard bores."""

import numpy as np

from corrfit.arrays import Floats
from corrfit.hydraulics.arguments import refuse
from corrfit.hydraulics.registry import law
from corrfit.hydraulics.sources import BOUDRIA, COURSE

TOPIC = "Materials and bores"

_ROUGHNESS_MM = {
    "sheet steel": 0.05,
    "stainless steel": 0.002,
    "commercial steel": 0.046,
    "riveted steel": 3.0,
    "rusted steel": 2.0,
    "cast iron": 0.26,
    "wrought iron": 0.046,
    "galvanised iron": 0.15,
    "asphalted cast iron": 0.12,
    "copper": 0.002,
    "plastic": 0.0015,
    "pvc": 0.0015,
    "glass": 0.0,
    "smooth concrete": 0.04,
    "rough concrete": 2.0,
    "rubber": 0.01,
    "wood stave": 0.5,
}

_HAZEN_WILLIAMS = {
    "unlined steel": 110,
    "lined steel": 120,
    "unlined cast iron": 100,
    "spun concrete": 140,
    "pvc": 130,
    "hdpe": 130,
}

# Polyethylene pipes in mm: outside diameter, then the wall at SDR 11 and at SDR 17.
_POLYETHYLENE = np.array([
    (32, 3.0, 2.0), (40, 3.7, 2.4), (50, 4.6, 3.0), (63, 5.8, 3.8), (75, 6.8, 4.5),
    (90, 8.2, 5.4), (110, 10.0, 6.6), (125, 11.4, 7.4), (160, 14.6, 9.5), (200, 18.2, 11.9),
    (250, 22.7, 14.8), (315, 28.6, 18.7), (400, 36.3, 23.7), (500, 45.4, 29.7), (630, 57.2, 37.4),
])  # fmt: skip
_BORES_MM = {
    "dn": np.array([
        10, 15, 20, 25, 32, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500,
        600, 700, 800, 900, 1000, 1200, 1400, 1600, 1800, 2000,
    ]),
    "pe sdr 11": _POLYETHYLENE[:, 0] - 2 * _POLYETHYLENE[:, 1],
    "pe sdr 17": _POLYETHYLENE[:, 0] - 2 * _POLYETHYLENE[:, 2],
}  # fmt: skip


@law(
    TOPIC,
    "from the table",
    COURSE,
    unit="m",
    conditions="typical values; real pipes vary widely",
    tables={"material": _ROUGHNESS_MM},
)
def material_roughness(material: Floats) -> Floats:
    """Absolute roughness of a commercial pipe.

    >>> round(material_roughness("cast iron"), 6)
    0.00026
    """
    return material / 1000


@law(
    TOPIC,
    "from the table",
    BOUDRIA,
    conditions="design values",
    tables={"material": _HAZEN_WILLIAMS},
)
def hazen_williams_coefficient(material: Floats) -> Floats:
    """Hazen and Williams's C for a material.

    >>> hazen_williams_coefficient("pvc")
    130.0
    """
    return material


@law(
    TOPIC,
    "the smallest bore of the series that is not below D",
    "Nominal sizes; polyethylene walls as makers tabulate them for ISO 4427",
    unit="m",
    tables={"series": {name: index for index, name in enumerate(_BORES_MM)}},
)
def next_standard_bore(diameter: Floats, series: Floats) -> Floats:
    """Next standard inside diameter.

    "dn" takes the nominal size for the bore. The polyethylene series hold the commonly
    stocked outside diameters from 32 to 630 mm, less two walls.

    >>> next_standard_bore(0.274, "pe sdr 11")
    0.3274
    """
    needed = diameter * 1000 * (1 - 1e-12)  # a standard bore is its own, despite rounding
    chosen = np.full(diameter.shape, np.nan)
    for index, (name, bores) in enumerate(_BORES_MM.items()):
        rows = (series == index) & ~np.isnan(diameter)
        largest = f'at most {bores[-1] / 1000:g} m, the largest bore of "{name}"'
        refuse(rows & (needed > bores[-1]), "diameter", diameter, largest)
        chosen[rows] = bores[np.searchsorted(bores, needed[rows])]
    metres: Floats = np.round(chosen / 1000, 4)
    return metres

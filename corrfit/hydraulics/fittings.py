"""Losses at fittings, and flow through constriction meters."""

from corrfit.arrays import Floats
from corrfit.hydraulics.arguments import STANDARD_GRAVITY, refuse
from corrfit.hydraulics.head_loss import bore_area
from corrfit.hydraulics.registry import law
from corrfit.hydraulics.sources import BOUTALEB

TOPIC = "Fittings and meters"

_FITTINGS = {
    "globe valve": 10.0,
    "angle valve": 5.0,
    "swing check valve": 2.5,
    "gate valve": 0.2,
    "short-radius elbow": 0.9,
    "medium-radius elbow": 0.8,
    "long-radius elbow": 0.6,
    "45 degree elbow": 0.4,
    "return bend": 2.2,
    "tee run": 0.6,
    "tee branch": 1.8,
    "square entrance": 0.5,
    "exit": 1.0,
}
_METER = "Q = Cd pi d^2/4 sqrt(2 dp/(rho (1 - (d/D)^4)))"


@law(TOPIC, "h = K V^2/(2 g)", BOUTALEB, unit="m")
def minor_loss(
    velocity: Floats, loss_coefficient: Floats, gravity: Floats | float = STANDARD_GRAVITY
) -> Floats:
    """Head lost at a fitting. With K = 1, the velocity head.

    >>> round(minor_loss(3.056, 12.2), 2)
    5.81
    """
    return loss_coefficient * velocity**2 / (2 * gravity)


@law(
    TOPIC,
    "from the table",
    "US EPA, EPANET 2 manual, table 3.3",
    conditions="typical values in turbulent flow, valves fully open",
    tables={"fitting": _FITTINGS},
)
def fitting_loss_coefficient(fitting: Floats) -> Floats:
    """Loss coefficient K of a common fitting.

    >>> fitting_loss_coefficient(["gate valve", "exit"])
    array([0.2, 1. ])
    """
    return fitting


@law(TOPIC, "K = (1 - (d/D)^2)^2", f"Borda, in {BOUTALEB}", conditions="turbulent flow")
def sudden_expansion(upstream_diameter: Floats, downstream_diameter: Floats) -> Floats:
    """Loss coefficient of a sudden expansion, on the velocity in the narrower pipe.

    >>> sudden_expansion(0.05, 0.1)
    0.5625
    """
    ratio = upstream_diameter / downstream_diameter
    refuse(ratio > 1, "upstream_diameter", upstream_diameter, "at most downstream_diameter")
    return (1 - ratio**2) ** 2


@law(TOPIC, "K = 0.5 (1 - (d/D)^2)", "Crane Co., Technical Paper 410", conditions="turbulent flow")
def sudden_contraction(upstream_diameter: Floats, downstream_diameter: Floats) -> Floats:
    """Loss coefficient of a sudden contraction, on the velocity in the narrower pipe.

    >>> sudden_contraction(0.1, 0.05)
    0.375
    """
    ratio = downstream_diameter / upstream_diameter
    refuse(ratio > 1, "upstream_diameter", upstream_diameter, "at least downstream_diameter")
    return 0.5 * (1 - ratio**2)


@law(TOPIC, "Leq = K D/f", BOUTALEB, unit="m")
def equivalent_length(loss_coefficient: Floats, diameter: Floats, darcy_factor: Floats) -> Floats:
    """Length of straight pipe that loses as much as a fitting.

    >>> equivalent_length(0.5, 0.08, 0.02)
    2.0
    """
    return loss_coefficient * diameter / darcy_factor


@law(TOPIC, _METER, BOUTALEB, unit="m^3/s", conditions="incompressible flow")
def venturi_flow(
    pressure_drop: Floats,
    diameter: Floats,
    throat_diameter: Floats,
    density: Floats,
    discharge_coefficient: Floats | float = 0.98,
) -> Floats:
    """Flow through a Venturi tube, from the pressure drop between inlet and throat.

    The default Cd is typical of turbulent flow; a calibrated one is better.

    >>> round(venturi_flow(2000, 0.08, 0.04, 1000), 6)
    0.002544
    """
    return discharge_coefficient * _compute_ideal_flow(
        pressure_drop, diameter, throat_diameter, density
    )


@law(TOPIC, _METER, BOUTALEB, unit="m^3/s", conditions="incompressible flow")
def orifice_flow(
    pressure_drop: Floats,
    diameter: Floats,
    throat_diameter: Floats,
    density: Floats,
    discharge_coefficient: Floats | float = 0.61,
) -> Floats:
    """Flow through an orifice plate, from the pressure drop across it.

    The default Cd is typical of a sharp edge in turbulent flow; a calibrated one is better.

    >>> round(orifice_flow(2000, 0.08, 0.04, 1000), 6)
    0.001583
    """
    return discharge_coefficient * _compute_ideal_flow(
        pressure_drop, diameter, throat_diameter, density
    )


def _compute_ideal_flow(
    pressure_drop: Floats, diameter: Floats, throat: Floats, density: Floats
) -> Floats:
    refuse(throat >= diameter, "throat_diameter", throat, "less than diameter")
    approach = 1 - (throat / diameter) ** 4
    return bore_area(throat) * (2 * pressure_drop / (density * approach)) ** 0.5

"""One pipe with its fittings, for any fluid and regime: find the head, the flow or the diameter."""

from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats
from corrfit.hydraulics import approximations, friction
from corrfit.hydraulics.arguments import STANDARD_GRAVITY, refuse
from corrfit.hydraulics.friction import LAMINAR_UP_TO, TURBULENT_FROM
from corrfit.hydraulics.head_loss import bore_area
from corrfit.hydraulics.ranges import Violations
from corrfit.hydraulics.registry import LAWS, formula_of, law
from corrfit.hydraulics.roots import solve_rising
from corrfit.hydraulics.sources import COURSE

TOPIC = "Pipe problems"
_BALANCE = "h = (f L/D + K) V^2/(2 g), f = 64/Re below Re 2300, else by friction_law"
_CONDITIONS = "Re below 2300, or from 4000 and in the friction law's range"

# Wood's law is left out: it has no value for a smooth pipe.
_TURBULENT_LAWS = [
    LAWS[function.__name__]
    for function in (
        friction.colebrook,
        approximations.haaland,
        approximations.swamee_jain,
        approximations.churchill_1973,
        approximations.zigrang_sylvester,
        approximations.romeo,
        approximations.moody,
        approximations.altshul,
        approximations.altshul_log,
        approximations.pecornic,
        approximations.nackab,
        approximations.achour_2002,
        approximations.achour_2012,
    )
]
_TABLES = {"friction_law": {entry.name: index for index, entry in enumerate(_TURBULENT_LAWS)}}


@dataclass(frozen=True)
class _Pipeline:
    """What stays the same while the flow or the diameter is sought."""

    length: Floats
    roughness: Floats
    viscosity: Floats
    loss_coefficient: Floats | float
    gravity: Floats | float
    law_index: Floats | str

    def reynolds(self, flow: Floats, diameter: Floats) -> Floats:
        return flow / bore_area(diameter) * diameter / self.viscosity

    def head(self, flow: Floats, diameter: Floats) -> Floats:
        reynolds = np.asarray(self.reynolds(flow, diameter))
        # A search may try bores narrower than the roughness, where the laws have no value.
        relative = np.asarray(np.minimum(self.roughness / diameter, 1))
        darcy = np.where(reynolds > 0, 64 / reynolds, 0)
        turbulent = reynolds >= LAMINAR_UP_TO
        for index, entry in enumerate(_TURBULENT_LAWS):
            rows = turbulent & (self.law_index == index)
            if rows.any():
                darcy[rows] = formula_of(entry.function)(reynolds[rows], relative[rows])
        resistance = darcy * self.length / diameter + self.loss_coefficient
        return resistance * (flow / bore_area(diameter)) ** 2 / (2 * self.gravity)

    def check(self, flow: Floats, diameter: Floats, violations: Violations) -> None:
        refuse(self.roughness > diameter, "roughness", self.roughness, "at most the diameter")
        reynolds = self.reynolds(flow, diameter)
        # A head inside the jump between the two laws solves to the jump, give or take rounding.
        transition = (reynolds > LAMINAR_UP_TO * (1 - 1e-12)) & (reynolds < TURBULENT_FROM)
        violations.add(
            transition, "reynolds is from 2300 to 4000, where no friction law is reliable"
        )
        for index, entry in enumerate(_TURBULENT_LAWS):
            rows = (reynolds >= TURBULENT_FROM) & (self.law_index == index)
            if rows.any():
                given = (reynolds, self.roughness / diameter)
                for argument, values in zip(entry.arguments, given, strict=True):
                    valid = (argument.low, argument.high)
                    violations.check_range(argument.name, np.where(rows, values, np.nan), valid)


@law(TOPIC, _BALANCE, COURSE, unit="m", conditions=_CONDITIONS, tables=_TABLES)
def head_from_flow(
    flow: Floats,
    diameter: Floats,
    length: Floats,
    roughness: Floats,
    kinematic_viscosity: Floats,
    loss_coefficient: Floats | float = 0.0,
    gravity: Floats | float = STANDARD_GRAVITY,
    friction_law: Floats | str = "colebrook",
    *,
    violations: Violations,
) -> Floats:
    """Head that a flow loses in a pipe and its fittings.

    K is the sum of the loss coefficients. Add 1 for the velocity head of a free outlet.

    >>> round(head_from_flow(0.006, 0.05, 120, 0.05e-3, 1.005e-6, 12.2), 1)
    30.3
    """
    line = _Pipeline(
        length, roughness, kinematic_viscosity, loss_coefficient, gravity, friction_law
    )
    line.check(flow, diameter, violations)
    return line.head(flow, diameter)


@law(TOPIC, _BALANCE, COURSE, unit="m^3/s", conditions=_CONDITIONS, tables=_TABLES)
def flow_from_head(
    head: Floats,
    diameter: Floats,
    length: Floats,
    roughness: Floats,
    kinematic_viscosity: Floats,
    loss_coefficient: Floats | float = 0.0,
    gravity: Floats | float = STANDARD_GRAVITY,
    friction_law: Floats | str = "colebrook",
    *,
    violations: Violations,
) -> Floats:
    """Flow that a head drives through a pipe and its fittings.

    The inverse of `head_from_flow`. A head too large for laminar flow and too small for
    turbulent flow gives the flow at Re 2300, with a warning.

    >>> round(flow_from_head(3, 0.01, 2, 0, 0.0328 / 900, loss_coefficient=1), 7)
    9.65e-05
    """
    refuse(length + loss_coefficient == 0, "length", length, "above zero without fittings")
    line = _Pipeline(
        length, roughness, kinematic_viscosity, loss_coefficient, gravity, friction_law
    )
    flow = np.where(head == 0, 0, solve_rising(lambda trial: line.head(trial, diameter), head))
    line.check(flow, diameter, violations)
    return flow


@law(
    TOPIC,
    _BALANCE,
    COURSE,
    unit="m",
    conditions=_CONDITIONS,
    positive=("flow", "head"),
    tables=_TABLES,
)
def diameter_from_head(
    flow: Floats,
    head: Floats,
    length: Floats,
    roughness: Floats,
    kinematic_viscosity: Floats,
    loss_coefficient: Floats | float = 0.0,
    gravity: Floats | float = STANDARD_GRAVITY,
    friction_law: Floats | str = "colebrook",
    *,
    violations: Violations,
) -> Floats:
    """Diameter in which a flow loses a given head, with its fittings.

    The inverse of `head_from_flow`. A head too large for laminar flow and too small for
    turbulent flow gives the diameter at Re 2300, with a warning.

    >>> round(diameter_from_head(0.109, 94, 7920, 1e-6, 1e-6), 4)
    0.2549
    """
    refuse(length + loss_coefficient == 0, "length", length, "above zero without fittings")
    line = _Pipeline(
        length, roughness, kinematic_viscosity, loss_coefficient, gravity, friction_law
    )
    diameter = solve_rising(lambda trial: -line.head(flow, trial), -head)
    line.check(flow, diameter, violations)
    return diameter

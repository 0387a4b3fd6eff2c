"""Fluid properties for use in expressions, from CoolProp."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, did_you_mean
from corrfit.expressions.evaluation.evaluator import Argument, Function
from corrfit.units import TEMPERATURE, Dimension, Unit

ATMOSPHERE = 101_325.0
# Our name: the dimension, and the property in terms of CoolProp's.
_PROPERTIES: dict[str, tuple[Dimension, Callable[[Callable[[str], Floats]], Floats]]] = {
    "density": (Dimension.of(1, -3), lambda get: get("D")),
    "viscosity": (Dimension.of(1, -1, -1), lambda get: get("V")),
    "kinematic_viscosity": (Dimension.of(0, 2, -1), lambda get: get("V") / get("D")),
    "conductivity": (Dimension.of(1, 1, -3, -1), lambda get: get("L")),
    "heat_capacity": (Dimension.of(0, 2, -2, -1), lambda get: get("C")),
    "prandtl_number": (Dimension.of(), lambda get: get("Prandtl")),
}


def _import_coolprop(name: str) -> Any:
    try:
        from CoolProp import CoolProp
    except ImportError:
        raise CorrfitError(
            f"{name} needs the CoolProp package",
            remedy='Install it with "pip install CoolProp" (corrfit\'s extra "properties").',
        ) from None
    return CoolProp


def _find_fluid_name(library: Any, fluid: str) -> str:
    """CoolProp's name for a pure fluid or a liquid mixture. Its other back ends load files."""
    if fluid.upper().startswith("INCOMP::"):
        return "INCOMP::" + fluid[8:]
    known = sorted(library.get_global_param_string("FluidsList").split(","))
    spellings = {
        alias.casefold(): name
        for name in known
        for alias in (name, *library.get_fluid_param_string(name, "aliases").split(","))
    }
    if (key := fluid.strip().casefold()) not in spellings:
        raise CorrfitError(f'CoolProp has no fluid "{fluid}"', remedy=did_you_mean(fluid, known))
    return str(spellings[key])


def _compute_for_one_fluid(
    name: str, fluid: str, temperature: Floats, pressure: Floats
) -> tuple[Floats, list[str]]:
    library = _import_coolprop(name)
    known = _find_fluid_name(library, fluid)
    states, rows = np.unique(np.column_stack([temperature, pressure]), axis=0, return_inverse=True)

    def get(key: str) -> Floats:
        try:
            values = np.atleast_1d(
                library.PropsSI(key, "T", states[:, 0], "P", states[:, 1], known)
            )
        except ValueError:
            values = np.full(len(states), np.inf)
        if not np.isfinite(values).all():
            kelvin, pascal = states[np.argmin(np.isfinite(values))]
            raise CorrfitError(
                f"CoolProp has no {name} of {fluid} at {kelvin:.5g} K and {pascal:.6g} Pa",
                remedy="Check the fluid's name and the unit of the temperature.",
            )
        return np.asarray(values, dtype=float)

    violations = []
    if known == "Water" and (get("D") < 100).any() and (pressure == ATMOSPHERE).all():
        violations.append(f"{name} is that of steam above 100 °C; give a pressure for liquid water")
    return _PROPERTIES[name][1](get)[rows.ravel()], violations


def _compute_property(
    name: str, fluid: Any, temperature: Any, pressure: Any = ATMOSPHERE
) -> tuple[Floats, list[str]]:
    fluids, kelvin, pascal = np.broadcast_arrays(np.asarray(fluid, object), temperature, pressure)
    values = np.full(kelvin.shape, np.nan)
    complete = np.isfinite(kelvin) & np.isfinite(pascal) & (fluids != "")
    violations = []
    for one in dict.fromkeys(fluids[complete]):
        rows = complete & (fluids == one)
        values[rows], messages = _compute_for_one_fluid(name, one, kelvin[rows], pascal[rows])
        violations += messages
    return values, violations


_ARGUMENTS = (
    Argument("fluid", None),
    Argument("temperature", Unit.si(TEMPERATURE)),
    Argument("pressure", Unit.si(Dimension.of(1, -1, -2)), required=False),
)
FLUID_PROPERTIES = {
    name: Function(partial(_compute_property, name), _ARGUMENTS, Unit.si(dimension))
    for name, (dimension, _) in _PROPERTIES.items()
}

"""The state of one fluid in each row: its phase, its properties, and why it may have none."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.expressions.evaluation.fluid_library import Fluid, Inputs

ATMOSPHERE = 101_325.0
_ROOM_TEMPERATURE = 293.15
_BELOW_TRIPLE_POINT = 0.02  # K; 0 °C is 0.01 K below the triple point of water
_ON_THE_LINE = 1e-5  # relative; CoolProp refuses a pressure within 1e-6 of saturation
_THERMOMETER_ERROR = 5.0  # K; a row further beyond saturation is really in the other phase
_GLIDE = 0.1  # K between the bubble point and the dew point

# CoolProp's outputs for each property. Most are one of them; `States.compute` has the others.
_KEYS = {
    "density": ("D",),
    "viscosity": ("V",),
    "kinematic_viscosity": ("V", "D"),
    "conductivity": ("L",),
    "heat_capacity": ("C",),
    "prandtl_number": ("V", "L", "C"),
    "expansion_coefficient": ("d(Dmass)/d(T)|P", "D"),
    "speed_of_sound": ("A",),
    "saturation_temperature": ("T",),
    "saturation_pressure": ("P",),
    "latent_heat": ("H",),
    "surface_tension": ("I",),
}
_COMBINED: dict[str, Callable[..., Floats]] = {
    "kinematic_viscosity": lambda viscosity, density: viscosity / density,
    "prandtl_number": lambda viscosity, conductivity, capacity: capacity * viscosity / conductivity,
    "expansion_coefficient": lambda slope, density: -slope / density,
}
_DEFINED_WHEN_WET = ("density", "saturation_temperature", "saturation_pressure", "surface_tension")


@dataclass(frozen=True)
class SaturatedStates:
    """States on the saturation line, given by a temperature ("T") or a pressure ("P")."""

    fluid: Fluid
    key: str
    given: Floats
    quality: Floats | None  # None if the formula gives none; the liquid is then meant

    def _make_inputs(self, quality: Floats | float | None = None) -> Inputs:
        chosen = self.quality if quality is None else quality
        return self.key, self.given, "Q", 0.0 if chosen is None else chosen

    def _find_wet_rows(self, name: str) -> Mask:
        """The rows that mix liquid and vapour, if the property is not defined for a mixture."""
        if self.quality is None or name in _DEFINED_WHEN_WET:
            return np.zeros(len(self.given), dtype=bool)
        return (self.quality > 0) & (self.quality < 1)

    def compute(self, name: str) -> Floats:
        """A property in each row, in SI; NaN where there is none."""
        if name == "latent_heat":
            vapour, liquid = (self.fluid.compute("H", self._make_inputs(q)) for q in (1.0, 0.0))
            return vapour - liquid
        values = _combine(name, lambda key: self.fluid.compute(key, self._make_inputs()))
        return np.where(self._find_wet_rows(name), np.nan, values)

    def describe(self, row: int) -> str:
        """The state of one row, for a message."""
        return f"saturation at {self.given[row]:.6g} {'K' if self.key == 'T' else 'Pa'}"

    def explain_failure(self, name: str, row: int) -> str:
        """Why one row has no value, and what to do, in sentences."""
        quality = 0.0 if self.quality is None else float(self.quality[row])
        if not 0 <= quality <= 1:
            return f"The quality is {quality:g}, but it must be between 0 and 1."
        if self._find_wet_rows(name)[row]:
            return "A mixture of liquid and vapour has none. Use quality = 0 or quality = 1."
        critical = self.fluid.get_constant("Tcrit" if self.key == "T" else "pcrit")
        if self.given[row] >= critical:
            return "This is above the critical point, where nothing boils. Check the unit."
        return _quote_library(self.fluid, name, (self.key, float(self.given[row]), "Q", quality))

    def find_violations(self, name: str) -> Iterator[str]:
        """Messages on values that are given, but may not be what is meant."""
        if self.fluid.is_always_liquid:
            return
        bubble = self.fluid.compute("T", self._make_inputs(0.0))
        triple = self.fluid.get_constant("Ttriple")
        if (bubble < triple - _BELOW_TRIPLE_POINT).any():
            yield f"{name} of {self.fluid.name} is taken below its triple point, {triple:.5g} K"
        if self.quality is None and name in ("saturation_temperature", "saturation_pressure"):
            pressure = self.fluid.compute("P", self._make_inputs(0.0))
            if (self.fluid.compute("T", ("P", pressure, "Q", 1.0)) - bubble > _GLIDE).any():
                yield (
                    f"{self.fluid.name} boils over a range of temperatures, and {name} is that of "
                    "its bubble point; add quality = 0 to confirm this, or quality = 1 for the dew "
                    "point"
                )


@dataclass(frozen=True)
class SinglePhaseStates:
    """States that are given by a temperature and a pressure.

    A row that is asked for as a liquid, but is above its boiling point, is the saturated liquid
    at its temperature, because a liquid hardly depends on pressure. A row that is asked for as a
    gas, but is below its dew point, is the saturated vapour at its pressure.
    """

    fluid: Fluid
    temperature: Floats
    pressure: Floats
    is_pressure_given: bool
    as_liquid: Mask
    as_gas: Mask

    def find_phases(self) -> tuple[Mask, Mask]:
        """The rows that are liquid, and those that are gas, by temperature and pressure alone.

        A row on the saturation line is neither, and nor is one above the critical point.
        """
        if self.fluid.is_always_liquid:
            return np.ones(len(self.pressure), dtype=bool), np.zeros(len(self.pressure), dtype=bool)
        bubble, dew = (self.fluid.compute("P", ("T", self.temperature, "Q", q)) for q in (0, 1))
        is_hot = self.temperature >= self.fluid.get_constant("Tcrit")
        gas = np.where(
            is_hot,
            self.pressure < self.fluid.get_constant("pcrit"),
            self.pressure < dew * (1 - _ON_THE_LINE),
        )
        return ~is_hot & (self.pressure > bubble * (1 + _ON_THE_LINE)), gas

    def _route_rows(self) -> list[tuple[Mask, Inputs]]:
        """Divide the rows by the way in which CoolProp must be asked."""
        kelvin, pascal, fluid = self.temperature, self.pressure, self.fluid
        plain: Inputs = ("T", kelvin, "P", pascal)
        if fluid.is_always_liquid:
            return [(~self.as_gas, plain)]
        triple = fluid.get_constant("Ttriple")
        at_freezing = np.abs(kelvin - triple) <= _BELOW_TRIPLE_POINT
        if not (self.as_liquid | self.as_gas | at_freezing).any():
            return [(np.ones(len(kelvin), dtype=bool), plain)]
        liquid, gas = self.find_phases()
        boiling = self.as_liquid & ~liquid
        condensing = self.as_gas & ~gas & (kelvin < fluid.get_constant("Tcrit"))
        # Unless it is told the phase, CoolProp refuses a liquid below its melting point.
        cold = liquid & ~self.as_gas & (at_freezing | self.as_liquid & (kelvin < triple))
        return [
            (boiling, ("T", kelvin, "Q", 0.0)),
            (condensing, ("P", pascal, "Q", 1.0)),
            (cold, ("T|liquid", kelvin, "P", pascal)),
            (~(boiling | condensing | cold), plain),
        ]

    def compute(self, name: str) -> Floats:
        """A property in each row, in SI; NaN where there is none."""
        routes = self._route_rows()

        def compute_output(key: str) -> Floats:
            values = np.full(len(self.temperature), np.nan)
            for rows, (first, a, second, b) in routes:
                inputs = (first, np.where(rows, a, np.nan), second, b)
                values[rows] = self.fluid.compute(key, inputs)[rows]
            return values

        return _combine(name, compute_output)

    def describe(self, row: int) -> str:
        """The state of one row, for a message."""
        return f"{self.temperature[row]:.5g} K and {self.pressure[row]:.6g} Pa"

    def explain_failure(self, name: str, row: int) -> str:
        """Why one row has no value, and what to do, in sentences."""
        kelvin, pascal, fluid = float(self.temperature[row]), float(self.pressure[row]), self.fluid
        if pascal <= 0:
            return "The pressure must be absolute, and above zero."
        if fluid.is_always_liquid:
            if self.as_gas[row]:
                return "It has this fluid only as a liquid."
            return _quote_library(fluid, name, ("T", kelvin, "P", pascal))
        if kelvin < fluid.get_constant("Ttriple") - _BELOW_TRIPLE_POINT:
            return (
                "This is below the freezing point. Check the temperature and its unit, or add "
                "phase = 'liquid' for a supercooled liquid."
            )
        if self.as_liquid[row] and kelvin >= fluid.get_constant("Tcrit"):
            return "There is no liquid above the critical temperature."
        if not (self.as_liquid[row] or self.as_gas[row]):
            bubble, dew = fluid.compute("P", ("T", kelvin, "Q", np.array([0.0, 1.0])))
            if dew * (1 - _ON_THE_LINE) <= pascal <= bubble * (1 + _ON_THE_LINE):
                return (
                    "This is on the saturation line, where it can be liquid or vapour. "
                    "Add phase = 'liquid' or phase = 'gas'."
                )
        return _quote_library(fluid, name, ("T", kelvin, "P", pascal))

    def find_violations(self, name: str) -> Iterator[str]:
        """Messages on values that are given, but may not be what is meant."""
        fluid, kelvin = self.fluid, self.temperature
        if fluid.is_always_liquid:
            return
        if (kelvin > (highest := fluid.get_constant("Tmax"))).any():
            yield f"{name} of {fluid.name} is taken above {highest:.5g} K, where its data end"
        stated = self.as_gas | self.as_liquid & self.is_pressure_given
        if stated.any():
            beyond = np.where(
                self.as_gas,
                fluid.compute("T", ("P", self.pressure, "Q", 1.0)) - kelvin,
                kelvin - fluid.compute("T", ("P", self.pressure, "Q", 0.0)),
            )
            if count := np.count_nonzero(stated & (beyond > _THERMOMETER_ERROR)):
                yield (
                    f"{name} of {fluid.name} is taken at saturation in {count:,} of "
                    f"{len(kelvin):,} points, which are more than {_THERMOMETER_ERROR:g} K outside "
                    "the phase that is asked for; check the pressure"
                )
        if not self.is_pressure_given:
            boils = float(fluid.compute("T", ("P", np.array([ATMOSPHERE]), "Q", 0.0))[0])
            unstated = ~(self.as_liquid | self.as_gas)
            if boils > _ROOM_TEMPERATURE and (kelvin[unstated] > boils).any():
                vapour = "steam" if fluid.name == "Water" else f"{fluid.name} vapour"
                yield (
                    f"{name} is that of {vapour} above {boils - 273.15:.3g} °C; "
                    "give a pressure or phase = 'liquid' for the liquid"
                )


def _combine(name: str, compute_output: Callable[[str], Floats]) -> Floats:
    outputs = [compute_output(key) for key in _KEYS[name]]
    return _COMBINED[name](*outputs) if name in _COMBINED else outputs[0]


def _quote_library(fluid: Fluid, name: str, inputs: Inputs) -> str:
    lacking = (key for key in _KEYS[name] if np.isnan(fluid.compute(key, inputs)).all())
    reason = fluid.explain_failure(next(lacking, _KEYS[name][0]), inputs)
    return f"Its reason is: {reason}. Check the fluid and the units, or give the property yourself."

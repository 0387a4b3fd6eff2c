"""Fluid properties for use in expressions, from CoolProp."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.errors import CorrfitError, did_you_mean
from corrfit.expressions.environment import Environment
from corrfit.expressions.evaluation.evaluator import Argument, Function
from corrfit.expressions.evaluation.fluid_library import find_fluid, import_coolprop
from corrfit.expressions.evaluation.fluid_states import (
    ATMOSPHERE,
    SaturatedStates,
    SinglePhaseStates,
)
from corrfit.expressions.parsing.nodes import Apply, Node, Text, names
from corrfit.units import ONE, TEMPERATURE, Dimension, Unit

_PRESSURE = Dimension.of(1, -1, -2)
_IN_FORMAT_1 = {
    "density": Dimension.of(1, -3),
    "viscosity": Dimension.of(1, -1, -1),
    "kinematic_viscosity": Dimension.of(0, 2, -1),
    "conductivity": Dimension.of(1, 1, -3, -1),
    "heat_capacity": Dimension.of(0, 2, -2, -1),
    "prandtl_number": Dimension.of(),
}
_OF_ANY_STATE = _IN_FORMAT_1 | {
    "expansion_coefficient": Dimension.of(0, 0, 0, -1),
    "speed_of_sound": Dimension.of(0, 1, -1),
}
_AT_SATURATION = {
    "saturation_temperature": TEMPERATURE,
    "saturation_pressure": _PRESSURE,
    "latent_heat": Dimension.of(0, 2, -2),
    "surface_tension": Dimension.of(1, 0, -2),
}
_LIQUID, _GAS = ("liquid",), ("gas", "vapour", "vapor")

_FLUID = Argument("fluid", None)
_STATE = (
    Argument("temperature", Unit.si(TEMPERATURE), required=False),
    Argument("pressure", Unit.si(_PRESSURE), required=False),
)
_QUALITY = Argument("quality", ONE, required=False)
_PHASE = Argument("phase", None, required=False)


@dataclass(frozen=True)
class Lookup:
    """A property of one fluid, in the rows of a call that have this fluid and every argument.

    `values` has one entry for each row that is true in `rows`. `states` is None if the fluid or
    the phase has a name that is not known, and `error` then says so.
    """

    name: str
    rows: Mask
    values: Floats
    states: SaturatedStates | SinglePhaseStates | None = None
    error: CorrfitError | None = None

    def explain_failure(self) -> CorrfitError | None:
        """Why the first row without a value has none, if there is such a row."""
        failed = np.flatnonzero(np.isnan(self.values))
        if self.states is None or not len(failed):
            return self.error
        row = int(failed[0])
        return CorrfitError(
            f"CoolProp has no {self.name} of {self.states.fluid.name} at "
            f"{self.states.describe(row)}",
            remedy=self.states.explain_failure(self.name, row),
        )


def look_up_property(
    name: str,
    fluid: Any,
    temperature: Any = None,
    pressure: Any = None,
    quality: Any = None,
    phase: Any = None,
) -> list[Lookup]:
    """Look a property up, for each combination of fluid and phase that the rows have."""
    library = import_coolprop(name)
    given = {"T": temperature, "P": pressure, "Q": quality}
    given = {key: values for key, values in given.items() if values is not None}
    texts = (np.asarray(fluid, object), np.asarray("" if phase is None else phase, object))
    fluids, phases, *numbers = map(np.atleast_1d, np.broadcast_arrays(*texts, *given.values()))
    complete = np.isfinite(numbers).all(axis=0) & (fluids != "")
    lookups = []
    for one_fluid, one_phase in dict.fromkeys(zip(fluids[complete], phases[complete], strict=True)):
        rows = complete & (fluids == one_fluid) & (phases == one_phase)
        state = {key: values[rows] for key, values in zip(given, numbers, strict=True)}
        try:
            states = _make_states(library, name, one_fluid, _read_phase(one_phase), state)
        except CorrfitError as error:
            lookups.append(Lookup(name, rows, np.full(rows.sum(), np.nan), error=error))
        else:
            lookups.append(Lookup(name, rows, states.compute(name), states))
    return lookups


def _read_phase(written: str) -> str:
    """The phase in lower case. An empty cell leaves it to the temperature and the pressure."""
    if (phase := written.strip().casefold()) not in ("", *_LIQUID, *_GAS):
        raise CorrfitError(
            f'"{written}" is not a phase', remedy=did_you_mean(written, ("liquid", "gas"))
        )
    return phase


def _make_states(
    library: Any, name: str, written: str, phase: str, state: dict[str, Floats]
) -> SaturatedStates | SinglePhaseStates:
    fluid = find_fluid(library, written)
    if name in _AT_SATURATION or "Q" in state:
        key = "T" if "T" in state else "P"
        return SaturatedStates(fluid, key, state[key], state.get("Q"))
    size = len(state["T"])
    return SinglePhaseStates(
        fluid,
        state["T"],
        state.get("P", np.full(size, ATMOSPHERE)),
        is_pressure_given="P" in state,
        as_liquid=np.full(size, phase in _LIQUID),
        as_gas=np.full(size, phase in _GAS),
    )


def _compute_property(name: str, *args: Any, **keywords: Any) -> tuple[Floats, list[str]]:
    """A row without a value is NaN. If the whole call has none, the formula is at fault."""
    shape = np.broadcast_shapes(*(np.shape(arg) for arg in (*args, *keywords.values())))
    values = np.full(shape or 1, np.nan)
    violations: list[str] = []
    failures = []
    for lookup in look_up_property(name, *args, **keywords):
        values[lookup.rows] = lookup.values
        if lookup.states and not np.isnan(lookup.values).all():
            violations += lookup.states.find_violations(name)
        if error := lookup.explain_failure():
            failures.append((error, np.count_nonzero(np.isnan(lookup.values))))
    if np.isnan(values).all() and 2 * sum(count for _, count in failures) > values.size:
        raise failures[0][0]
    return values.reshape(shape), violations + [str(error) for error, _ in failures]


@dataclass(frozen=True)
class FluidFunction(Function):
    """A fluid property. Its temperature and its pressure are told apart by their dimensions."""

    def usage(self, name: str) -> str:
        if name in _AT_SATURATION:
            return f"Write {name}(water, p) or {name}(water, T)."
        return (
            f"Write {name}(water, T), {name}(water, T, p) or {name}(water, T, p, phase = 'liquid')."
            f" At saturation, write {name}(water, p, quality = 0), with either p or T."
        )

    def choose_argument(self, argument: Argument, dimension: Dimension) -> Argument:
        if argument not in _STATE:
            return argument
        return next((a for a in _STATE if a.unit and a.unit.dimension == dimension), argument)

    def name_arguments(self, call: Apply, given: Sequence[str]) -> Apply:
        """Refuse arguments that fix no one state. Name those that are not in their usual place."""
        state = [name for name in given if name in ("temperature", "pressure")]
        if call.op in _AT_SATURATION or "quality" in given:
            suits = len(state) == 1 and "phase" not in given
        else:
            suits = state.count("temperature") == 1
        if not suits:
            raise CorrfitError(f"the arguments do not suit {call.op}", remedy=self.usage(call.op))
        if "phase" in given and isinstance(phase := call.args[given.index("phase")], Text):
            _read_phase(phase.value)
        usual = ("fluid", "temperature", "pressure")
        plain = len(call.args) - len(call.keywords)
        while tuple(given[:plain]) != usual[:plain]:
            plain -= 1
        return replace(call, keywords=tuple(given[plain:]))


def _make_unit(dimension: Dimension) -> Unit:
    """The SI unit of a result. A pressure is marked as absolute."""
    unit = Unit.si(dimension)
    unit = replace(unit, text="J/kg") if dimension == _AT_SATURATION["latent_heat"] else unit
    return replace(unit, text="Pa(a)", reference="absolute") if dimension == _PRESSURE else unit


def _list_arguments(name: str) -> tuple[Argument, ...]:
    if name in _OF_ANY_STATE:
        return (_FLUID, *_STATE, _QUALITY, _PHASE)
    # The quality chooses between the bubble point and the dew point of a blend.
    return (_FLUID, *_STATE, _QUALITY) if name.startswith("saturation") else (_FLUID, *_STATE)


FLUID_PROPERTIES: dict[str, Function] = {
    name: FluidFunction(
        partial(_compute_property, name), _list_arguments(name), _make_unit(dimension)
    )
    for name, dimension in (_OF_ANY_STATE | _AT_SATURATION).items()
}


def is_fluid_call(node: Node) -> bool:
    """Whether the node is a call of a fluid property."""
    return isinstance(node, Apply) and node.op in FLUID_PROPERTIES


def is_new_since_format_1(node: Node) -> bool:
    """Whether the node is a call that a saved correlation of format 1 cannot contain."""
    if not (isinstance(node, Apply) and is_fluid_call(node)):
        return False
    return node.op not in _IN_FORMAT_1 or bool({"quality", "phase"} & set(node.keywords))


def list_fluid_calls(node: Node, space: Environment) -> Iterator[Node]:
    """The calls of fluid properties that every row needs, and that use no fitted parameter."""
    if is_fluid_call(node) and set(names(node)) <= {"pi", *space.variables}:
        yield node
    elif isinstance(node, Apply) and node.op not in ("and", "or"):
        for arg in node.args[:1] if node.op == "if" else node.args:
            yield from list_fluid_calls(arg, space)

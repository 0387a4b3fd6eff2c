"""One fluid of the CoolProp library, asked about many states at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, did_you_mean

_MIXTURE = "INCOMP::"
_POSITIVE = ("D", "V", "L", "C")  # density, viscosity, conductivity and heat capacity

Inputs = tuple[str, Any, str, Any]  # two of CoolProp's keys, each followed by its values


def import_coolprop(function: str) -> Any:
    """Import CoolProp, or say that this function of a formula needs it."""
    try:
        from CoolProp import CoolProp
    except ImportError:
        raise CorrfitError(
            f"{function} needs the CoolProp package",
            remedy='Install it with "pip install CoolProp" (corrfit\'s extra "properties").',
        ) from None
    return CoolProp


@dataclass(frozen=True)
class Fluid:
    """A fluid, under CoolProp's name for it."""

    library: Any
    name: str

    @property
    def is_always_liquid(self) -> bool:
        """Whether it is one of the solutions and oils that CoolProp has only as a liquid."""
        return self.name.startswith(_MIXTURE)

    def get_constant(self, key: str) -> float:
        """A constant such as the critical temperature; NaN if the fluid has none."""
        try:
            return float(self.library.PropsSI(key, self.name))
        except ValueError:
            return np.nan

    def compute(self, key: str, inputs: Inputs) -> Floats:
        """One of CoolProp's outputs in each state; NaN where it has none."""
        first, a, second, b = inputs
        pairs = np.column_stack(np.broadcast_arrays(a, b)).astype(float)
        found = np.full(len(pairs), np.nan)
        complete = np.isfinite(pairs).all(axis=1)
        if not complete.any():
            return found
        states, rows = np.unique(pairs[complete], axis=0, return_inverse=True)
        try:
            values = self.library.PropsSI(key, first, states[:, 0], second, states[:, 1], self.name)
        except ValueError:  # raised only if no state has a value
            return found
        found[complete] = np.atleast_1d(values)[rows.ravel()]
        found[np.isinf(found)] = np.nan
        if key in _POSITIVE:
            found[found <= 0] = np.nan
        if key == "V" and self.is_always_liquid:
            # Where it has no data, CoolProp 6 gives a viscosity of 1 and a conductivity of 0.
            found[found == 1] = np.nan
        return found

    def explain_failure(self, key: str, inputs: Inputs) -> str:
        """CoolProp's own words on why one state has no value."""
        try:
            self.library.PropsSI(key, *inputs, self.name)
        except ValueError as error:
            return " ".join(str(error).partition(" : PropsSI")[0].split()).rstrip(".")
        return "this version has no data for it"


def find_fluid(library: Any, written: str) -> Fluid:
    """Find a pure fluid or a liquid mixture. CoolProp's other back ends load files."""
    written = written.strip()
    if written.upper().startswith(_MIXTURE):
        return Fluid(library, _MIXTURE + written[len(_MIXTURE) :])
    spellings = _list_spellings(library)
    for spelling, name in spellings.get(written.casefold(), []):
        try:
            if library.get_fluid_param_string(spelling, "name") == name:
                return Fluid(library, name)
        except (ValueError, RuntimeError):  # which of them depends on the version
            continue
    known = sorted({name for pairs in spellings.values() for _, name in pairs})
    raise CorrfitError(f'CoolProp has no fluid "{written}"', remedy=did_you_mean(written, known))


@cache
def _list_spellings(library: Any) -> dict[str, list[tuple[str, str]]]:
    """Possible spellings in lower case, each with its original and the name of its fluid.

    CoolProp joins aliases with commas, which an alias such as 1,2-dichloroethane contains too.
    So any run of pieces may be an alias, and the library must confirm the one that is used.
    """
    spellings: dict[str, list[tuple[str, str]]] = {}
    for name in library.get_global_param_string("FluidsList").split(","):
        pieces = [name, *library.get_fluid_param_string(name, "aliases").split(",")]
        for start, stop in combinations(range(len(pieces) + 1), 2):
            spelling = ",".join(pieces[start:stop])
            spellings.setdefault(spelling.casefold(), []).append((spelling, name))
    return spellings

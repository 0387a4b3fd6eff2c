"""The quantities and groups that engineers know by name.

A dimension alone seldom says what a quantity is: m²/s may be a viscosity, a thermal diffusivity
or a flow per width. Where it does not, a group is named only if the variable's name settles it.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from corrfit.units import Dimension


@dataclass(frozen=True)
class Role:
    """What a variable may stand for. The patterns match a whole name, in any case."""

    dimension: Dimension
    names: str = ".*"
    never: str = ""

    def fits(self, name: str) -> bool:
        return _matches_name(self.names, name) and not _matches_name(self.never, name)


def _matches_name(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, unicodedata.normalize("NFKC", name), re.IGNORECASE))


def _make_symbol_pattern(*symbols: str) -> str:
    """A pattern for any of these symbols, bare or with a subscript."""
    return rf"({'|'.join(symbols)})(_.*|\d+)?"


_SOUND = r"[ac]_?(s|\d|inf)?|.*(sound|sonic).*"
_TRANSFER = r"[kh]_?[cml]|.*mass_?transfer.*"
_SOLID = r"(k|lambda|λ)_?(s|solid|wall|body)"
_SURFACE = _make_symbol_pattern("sigma", "σ", "gamma", "γ") + "|.*surf.*"
_DIFFUSIVITY, _STRESS = Dimension.of(0, 2, -1), Dimension.of(1, -1, -2)
_RATE, _FORCE = Dimension.of(0, 0, -1), Dimension.of(1, 1, -2)

# In the order in which they are preferred as repeating variables: geometry, motion, then matter.
ROLES = {
    "L": Role(Dimension.of(0, 1)),
    "V": Role(Dimension.of(0, 1, -1), never=f"{_SOUND}|{_TRANSFER}"),
    "rho": Role(Dimension.of(1, -3)),
    "N": Role(_RATE, _make_symbol_pattern("n", "omega", "ω", "rpm") + "|.*(speed|rotation).*"),
    "Q": Role(Dimension.of(0, 3, -1)),
    "mdot": Role(Dimension.of(1, 0, -1)),
    "G": Role(Dimension.of(1, -2, -1)),
    "g": Role(Dimension.of(0, 1, -2), _make_symbol_pattern("g") + "|.*grav.*"),
    "mu": Role(Dimension.of(1, -1, -1)),
    "nu": Role(_DIFFUSIVITY, _make_symbol_pattern("nu", "ν") + "|.*visc.*"),
    "k": Role(Dimension.of(1, 1, -3, -1), never=_SOLID),
    "ks": Role(Dimension.of(1, 1, -3, -1), _SOLID),
    "alpha": Role(
        _DIFFUSIVITY, _make_symbol_pattern("alpha", "α", "a", "kappa", "κ") + "|.*therm.*"
    ),
    "Dm": Role(_DIFFUSIVITY, r"d_?(ab|m|v|12|iff)|.*mass_?diff.*|diffusion.*"),
    "cp": Role(Dimension.of(0, 2, -2, -1), never=r"r(_.*|gas|air)?|c_?v|s"),
    "dT": Role(Dimension.of(0, 0, 0, 1), r"(d|delta|δ)_?(t|θ).*|.*diff.*|.*t.*-.*t.*"),
    "E": Role(_STRESS, _make_symbol_pattern("e", "k", "ev") + "|.*(modulus|bulk).*"),
    "A": Role(Dimension.of(0, 2)),
    "t": Role(Dimension.of(0, 0, 1)),
    "c": Role(Dimension.of(0, 1, -1), _SOUND),
    "km": Role(Dimension.of(0, 1, -1), _TRANSFER),
    "f": Role(_RATE, _make_symbol_pattern("f", "fs") + "|.*freq.*"),
    "sigma": Role(Dimension.of(1, 0, -2), _SURFACE),
    "dP": Role(_STRESS, _make_symbol_pattern("p") + "|(d|delta|δ)_?p.*|.*press.*"),
    "tau": Role(_STRESS, r"(tau|τ)_?(w|0|wall)?|.*wall_?shear.*"),
    "drag": Role(_FORCE, r"f_?d|.*drag.*"),
    "lift": Role(_FORCE, r"f_?l|.*lift.*"),
    "thrust": Role(_FORCE, r"t|f_?t|.*thrust.*"),
    "F": Role(_FORCE),
    "P": Role(Dimension.of(1, 2, -3)),
    "gH": Role(Dimension.of(0, 2, -2), r"g[_*]?h|y|.*head.*"),
    "h": Role(Dimension.of(1, 0, -3, -1)),
    "beta": Role(Dimension.of(0, 0, 0, -1)),
    "gbeta": Role(Dimension.of(0, 1, -2, -1)),
}


@dataclass(frozen=True)
class KnownGroup:
    """One way to write a known group, as powers of roles."""

    name: str
    title: str
    powers: Mapping[str, Fraction]


def _define_group(name: str, title: str, *forms: str) -> list[KnownGroup]:
    def powers(form: str) -> dict[str, Fraction]:
        factors = (factor.partition("^") for factor in form.split())
        return {role: Fraction(power or 1) for role, _, power in factors}

    return [KnownGroup(name, title, powers(form)) for form in forms]


# A group that lacks the textbook's constant factor does not get the textbook's symbol.
_BARE = ", without its constant factor"

# Where not all can be had, the earlier ones are kept: Re and Pr rather than Pe, Gr rather than Ra.
KNOWN = (
    *_define_group("Nu", "Nusselt number", "h L k^-1"),
    *_define_group("Bi", "Biot number", "h L ks^-1"),
    *_define_group("Sh", "Sherwood number", "km L Dm^-1"),
    *_define_group("Re", "Reynolds number", "rho V L mu^-1", "V L nu^-1", "G L mu^-1"),
    *_define_group("Re", "rotational Reynolds number", "rho N L^2 mu^-1", "N L^2 nu^-1"),
    *_define_group(
        "Gr",
        "Grashof number",
        "g beta dT L^3 rho^2 mu^-2",
        "g beta dT L^3 nu^-2",
        "gbeta dT L^3 rho^2 mu^-2",
        "gbeta dT L^3 nu^-2",
    ),
    *_define_group("Pr", "Prandtl number", "mu cp k^-1", "nu alpha^-1"),
    *_define_group("Pr", "Prandtl number", "rho nu cp k^-1", "mu rho^-1 alpha^-1"),
    *_define_group("Sc", "Schmidt number", "nu Dm^-1", "mu rho^-1 Dm^-1"),
    *_define_group("Eu", "Euler number", "dP rho^-1 V^-2"),
    *_define_group("", "skin friction coefficient" + _BARE, "tau rho^-1 V^-2"),
    *_define_group(
        "", "drag coefficient" + _BARE, "drag rho^-1 V^-2 A^-1", "drag rho^-1 V^-2 L^-2"
    ),
    *_define_group(
        "", "lift coefficient" + _BARE, "lift rho^-1 V^-2 A^-1", "lift rho^-1 V^-2 L^-2"
    ),
    *_define_group("CT", "thrust coefficient", "thrust rho^-1 N^-2 L^-4"),
    *_define_group("", "force coefficient" + _BARE, "F rho^-1 V^-2 A^-1", "F rho^-1 V^-2 L^-2"),
    *_define_group("CQ", "flow coefficient", "Q N^-1 L^-3"),
    *_define_group("CH", "head coefficient", "gH N^-2 L^-2", "dP rho^-1 N^-2 L^-2"),
    *_define_group("CP", "power coefficient", "P rho^-1 N^-3 L^-5"),
    *_define_group("Fr_Q", "Froude number of the discharge", "Q g^-1/2 L^-5/2"),
    *_define_group("Re_Q", "Reynolds number" + _BARE, "rho Q mu^-1 L^-1", "Q nu^-1 L^-1"),
    *_define_group("Re_m", "Reynolds number" + _BARE, "mdot mu^-1 L^-1"),
    *_define_group("", "", "beta dT"),
    *_define_group("Fr", "Froude number", "V g^-1/2 L^-1/2"),
    *_define_group("Fr", "rotational Froude number", "N^2 L g^-1"),
    *_define_group("We", "Weber number", "rho V^2 L sigma^-1"),
    *_define_group("We", "rotational Weber number", "rho N^2 L^3 sigma^-1"),
    *_define_group("St", "Strouhal number", "f L V^-1"),
    *_define_group("Ma", "Mach number", "V c^-1"),
    *_define_group("Cau", "Cauchy number", "rho V^2 E^-1"),
    *_define_group("Pe", "Péclet number", "V L alpha^-1", "rho cp V L k^-1"),
    *_define_group("Pe_m", "Péclet number for mass transfer", "V L Dm^-1"),
    *_define_group(
        "Ra", "Rayleigh number", "g beta dT L^3 nu^-1 alpha^-1", "gbeta dT L^3 nu^-1 alpha^-1"
    ),
    *_define_group("Sta", "Stanton number", "h rho^-1 V^-1 cp^-1", "h G^-1 cp^-1"),
    *_define_group("Fo", "Fourier number", "alpha t L^-2", "k t rho^-1 cp^-1 L^-2"),
    *_define_group("Fo", "Fourier number", "ks t rho^-1 cp^-1 L^-2"),
    *_define_group("Ec", "Eckert number", "V^2 cp^-1 dT^-1"),
    *_define_group("Ge", "Gebhart number", "g beta L cp^-1", "gbeta L cp^-1"),
    *_define_group("Bo", "Bond number", "rho g L^2 sigma^-1"),
    *_define_group("Ca", "capillary number", "mu V sigma^-1"),
    *_define_group("Ga", "Galilei number", "g L^3 rho^2 mu^-2", "g L^3 nu^-2"),
    *_define_group("Oh", "Ohnesorge number", "mu rho^-1/2 sigma^-1/2 L^-1/2"),
    *_define_group("Le", "Lewis number", "alpha Dm^-1"),
)

# Among variables of one dimension, which is the scale of the problem: the earlier the likelier.
_SCALES = (
    r"d_?(h|hyd|e|eq)|.*hydraulic.*",
    r"d|diam.*",
    r"d_?(i|in|o|out|p|pipe|tube|\d)|d_.*|.*diam.*",
    r"r_?(h|\d)?|.*radius.*",
    r"l_?c?|c|.*(length|chord).*",
    r"[hy]_?\d?|.*(depth|head|height).*",
    r"[uv]_?(0|inf|m|mean)?",
)
_DETAILS = r"(eps|ε|e|k|ks|ra|delta|δ)(ilon|_.*|\d)?|.*(rough|thick).*"


def preference(name: str, dimension: Dimension) -> tuple[int, bool, int, int, str]:
    """A sort key that puts the conventional repeating variables first, in whatever order given."""
    alike = [
        (not role.fits(name), place)
        for place, role in enumerate(ROLES.values())
        if role.dimension == dimension
    ]
    kind = min(alike)[1] if alike else len(ROLES) + sum(map(bool, dimension.powers))
    detail = dimension == ROLES["L"].dimension and _matches_name(_DETAILS, name)
    scale = next(
        (i for i, pattern in enumerate(_SCALES) if _matches_name(pattern, name)), len(_SCALES)
    )
    return kind, detail, scale, len(name), name

"""What a single unit's name means.

Pint takes nearly any short word for a unit: to it `cp` is a cup, `Nm` a yarn count, `Pas` several
pascals and `water` a density. So it is asked only about the names listed here, and about its own
full names with an underscore, which nobody writes by accident.
"""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from functools import cache

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.spelling import find_closest
from corrfit.units.everyday import everyday_unit
from corrfit.units.registry import logarithmic, measure, registry
from corrfit.units.unit import Reference, Unit

# Each unit that takes prefixes, and the prefixes that people give it.
_PREFIXED = {
    "m": "p n μ u m c d da h k",
    "g": "n μ u m k M",
    "s": "f p n μ u m",
    "l L": "p n μ u m c d h k",
    "N": "p n μ u m c da k M G",
    "Pa": "μ u m da h k M G",
    "J W Wh eV VA": "n μ u m k M G T",
    "A V Ω ohm Ah S H T Wb": "n μ u m k",
    "Ω ohm V": "M G",
    "Hz": "m k M G T",
    "mol": "n μ u m k",
    "bar torr rad K": "μ u m",
    "P St": "μ m c",
    "cal gf": "k",
    "mHg": "m c",
}
_PLAIN = "cd min h hr d yr t ft in yd mi lb lbf oz ozf kip tf dyn erg psi ksi atm inHg"
_MORE = "cmH2O ftH2O Btu hp gal cc ha mph kph rpm rps deg sr % ‰ ppm Å lm lx °C °F °R"
_ELECTRIC = "pA pF nF μF uF mF pC nC μC uC nM μM uM mM"
_SYMBOLS = {
    *f"{_PLAIN} {_MORE} {_ELECTRIC}".split(),
    *(
        prefix + symbol
        for symbols, prefixes in _PREFIXED.items()
        for symbol in symbols.split()
        for prefix in ("", *prefixes.split())
    ),
}

_WORD = re.compile(
    """(?:pico|nano|micro|milli|centi|deci|deca|hecto|kilo|mega|giga)?
    (?:met(?:er|re)|lit(?:er|re)|gram|second|sec|minute|hour|day|week|year|inch|foot|feet|yard|mile
    |thou|micron|angstrom|acre|hectare|gallon|tonne|pound|ounce|slug|poundal|newton|dyne|pascal|bar
    |torr|atmosphere|joule|calorie|watt|horsepower|poise|stokes|darcy|knot|hertz|radian|degree
    |revolution|turn|kelvin|celsius|fahrenheit|rankine|mole|molar|ampere|amp|volt|ohm|coulomb|farad
    |siemens|henry|tesla|weber|candela|lumen|lux|percent|permille)s?""",
    re.VERBOSE,
)

_PREFIX_WORDS = {"nano": "n", "micro": "μ", "milli": "m", "kilo": "k"}

# Pint's expression for each group of spellings. Those in lower case match in any case.
_SPELLINGS = {
    "degree": "°",
    "degC": "degc centigrade °c",
    "degF": "degf °f",
    "degR": "degr",
    "kelvin": "degk °k",
    "kg": "Kg KG",
    "g": "gm",
    "kPa": "kpa",
    "Pa": "pa",
    "MPa": "Mpa",
    "kN": "KN",
    "kJ": "kj",
    "kW": "kw",
    "kWh": "kwh",
    "Hz": "hz",
    "kHz": "khz",
    "cP": "cp cpo",
    "cSt": "cst",
    "Pa*s": "Pl poiseuille",
    "psi": "psi",
    "lbf/ft**2": "psf",
    "mbar": "mbar",
    "mtorr": "mTorr",
    "mmHg": "mmhg",
    "cmH2O*mm/cm": "mmH2O",  # older versions of Pint lack these three
    "cmH2O*m/cm": "mH2O",
    "cmH2O*inch/cm": "inH2O",
    "inch": 'inches " ″',
    "lb": "lbs lbm",
    "hour": "hr hrs",
    "minute": "min mins mn",
    "liter": "lt ltr",
    "Btu": "btu",
    "hp": "hp",
    "metric_horsepower": "CV ch PS",
    "oil_barrel": "bbl",
    "rpm": "rpm",
    "turn": "tr rev revs",
    "gallon": "gal usgal",
    "imperial_gallon": "ukgal impgal",
    "gallon/minute": "gpm usgpm",
    "gallon/hour": "gph",
    "megagallon/day": "mgd",
    "liter/second": "lps",
    "liter/minute": "lpm",
    "liter/hour": "lph",
    "ft**3/second": "cfs cusec cusecs",
    "ft**3/minute": "cfm",
    "ft**3/hour": "cfh",
    "m**3/second": "cumec cumecs",
    "m**3/hour": "cmh",
    "ft/second": "fps",
    "ft/minute": "fpm",
    "mph": "mph",
    "knot": "kn",
    "kph": "kph kmph",
    "nanometer/meter": "ppb",
    "dimensionless": "dimensionless unitless none adim",
}
# Volumes of gas at a reference state. Pint would make slpm a power.
_STANDARD_VOLUMES = {
    "m**3": "normal_m3 standard_m3",
    "liter": "Nl NL",
    "liter/minute": "slpm slm nlpm",
    "cc/minute": "sccm",
    "ft**3": "scf",
    "ft**3/minute": "scfm",
    "ft**3/hour": "scfh",
}
_ALIASES, _STANDARD = (
    {spelling: meaning for meaning, spellings in table.items() for spelling in spellings.split()}
    for table in (_SPELLINGS, _STANDARD_VOLUMES)
)

_TURNS = r"^(turn|revolutions_per_\w+)$"
_ANGLES = r"(radian|degree|arcminute|arcsecond)$"
TURN_NOTE = (
    'A turn is 2π rad, so 1 rpm is 2π/60 rad/s. For turns per second, set rotation = "turns".'
)
GAUGE_NOTE = (
    "A gauge pressure is used as it is read. The atmosphere is added only where it meets an"
    " absolute pressure or gives a fluid property."
)
_NOTES = {
    _TURNS: TURN_NOTE,
    r"^(mega)?gallon$": "A gallon is the US gallon, 3.785 l. For the imperial one, write UKgal.",
    r"^oil_barrel$": "A barrel is the oil barrel, 42 US gallons.",
    r"^horsepower$": "1 hp is 745.7 W. For the metric horsepower, write CV.",
    r"^(kilo)?calorie$": "1 cal is 4.184 J.",
    r"_H2O$": "A height of water is read as a pressure: 1 mmH2O is 9.80665 Pa.",
}
_STANDARD_NOTE = (
    "A normal or standard volume is not the actual volume: use the gas's density at the reference"
    " state with it."
)
_AMBIGUOUS = {
    "C": "Write °C for a temperature, or coulomb for a charge.",
    "F": "Write °F for a temperature, or farad for a capacitance.",
    "R": "Write °R for degrees Rankine.",
    "M": "Write m for metres, or mol/l for a concentration.",
    "Km": "Write km for kilometres, or K*m.",
    "ML": "Write mL, or megalitre.",
    "Ml": "Write ml, or megalitre.",
    "Mbar": "Write mbar, or megabar.",
    "Kn": "Write kN for a force, or knot for a speed.",
    "mpa": "Write MPa or mPa.",
    "cps": "Write cP for a viscosity, or Hz for a frequency.",
    "cms": "Write m3/s or cm/s.",
    "mil": "Write thou for a thousandth of an inch, or mm.",
    "ton": "Write tonne, short_ton or long_ton.",
    "tons": "Write tonne, short_ton or long_ton.",
    "gr": "Write g for grams.",
}
_LOGARITHMIC = re.compile(r"dB[A-Za-z]*|Np|pH|decibel\w*|nepers?|octaves?|decades?")


def _find_pint_expression(name: str) -> str | None:
    if name in _SYMBOLS:
        return name
    for spelling in (name, name.lower()):
        if meaning := _ALIASES.get(spelling) or _STANDARD.get(spelling):
            return meaning
    if _WORD.fullmatch(name.lower()):
        return name.lower()
    for word, prefix in _PREFIX_WORDS.items():  # as in micromol
        rest = name.removeprefix(word)
        if rest != name and rest in _SYMBOLS and prefix + rest in _SYMBOLS - {"min"}:
            return prefix + rest
    if "_" in name.strip("_") and len(name) > 5 and registry().parse_unit_name(name):
        return name
    return None


@cache
def named_unit(name: str) -> Unit | None:
    """The unit of this name, or None where there is none."""
    if name in _AMBIGUOUS:
        raise CorrfitError(f'the unit "{name}" is ambiguous', remedy=_AMBIGUOUS[name])
    if _LOGARITHMIC.fullmatch(name):
        raise logarithmic(name)
    if (bare := name.removeprefix("Δ")) != name:
        whole = named_unit(bare)
        return whole and whole.difference
    if name in _SYMBOLS and (unit := everyday_unit(name)):
        return unit
    expression = _find_pint_expression(name)
    if expression is None:
        return None
    quantity = registry().Quantity(1, expression)
    parts = [part for part, _ in quantity.unit_items()]
    notes = [note for key, note in _NOTES.items() if any(re.search(key, part) for part in parts)]
    reference: Reference = ""
    if name in _STANDARD or name.lower() in _STANDARD:
        reference = "normal" if name[0] in "nN" else "standard"
        notes.append(_STANDARD_NOTE)
    counts_turns = any(re.search(_TURNS, part) for part in parts)
    unit = measure(quantity, name)
    has_angle = any(re.search(_ANGLES, part) and "stera" not in part for part in parts)
    is_angle = has_angle and unit.dimension.is_dimensionless
    return replace(
        unit,
        note=" ".join(notes),
        counts_turns=counts_turns,
        reference=reference,
        rotations=Fraction(counts_turns or (has_angle and not is_angle)),
        is_angle=is_angle,
    )


def unknown_unit(name: str) -> CorrfitError:
    common = "metre second gram litre pascal kelvin newton watt joule inch poise stokes degC"
    known = sorted(_SYMBOLS, key=lambda s: (not s.startswith(("m", "k")), len(s), s))
    choices = [*known, *common.split(), *_ALIASES]
    if find_closest(name, choices) is not None:
        remedy = did_you_mean(name, choices)
    else:
        remedy = 'Write units such as m3/h, kPa or W/(m^2*K), or "" for a pure number.'
    return CorrfitError(f'"{name}" is not a known unit', remedy=remedy)

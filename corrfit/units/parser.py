"""The grammar of units as engineers write them: `m3/h`, `kg m-3`, `W/m2K`, `m^(1/3)/s`.

The text never reaches Pint's own parser, which evaluates arithmetic and reads `W/m2 K` as W·K/m².
"""

from __future__ import annotations

import math
import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

from corrfit import limits
from corrfit.errors import CorrfitError
from corrfit.units.dimension import DIMENSIONLESS, PRESSURE, Dimension
from corrfit.units.names import GAUGE_NOTE, named_unit, unknown_unit
from corrfit.units.registry import tidy
from corrfit.units.unit import ONE, Reference, Unit

Factors = list[tuple[Unit, Fraction]]

_LARGEST_POWER = 1000
_CAPITALS = ("M", "MM", "CM", "KM", "G", "ML", "FT", "IN", "LB")
_LOOKALIKES = str.maketrans("º˚−–—‐‑⋅·∙•×∆∕⁄[]{}", "°°-----....*Δ//()()")
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")

# Spellings of several words, and the single name that each stands for.
_PHRASES = [
    (re.compile(pattern), name)
    for pattern, name in [
        (r"\bdelta_ ?|Δ ", "Δ"),
        (r"(?:°|\bo|(?i:deg(?:rees?)?)\.? ?) ?([CFKR])(?![A-Za-z])", r"°\1"),
        (r"(?i)(?:°|\bdeg(?:rees?)?) ?(celsius|fahrenheit|kelvin|centigrade)", r"\1"),
        (r"\b([mc]?m|in|ft)\.? ?(?i:H2[O0]|C\.?E\.?|w\.?[cgs]\.?|c\.?a\.?|Aq)(?!\w)", r"\1H2O"),
        (r"\b([mc]?m|in)\.? ?Hg\b", r"\1Hg"),
        (r"\bN[mM]\^?3(?![\d.]\d)", "normal_m3"),
        (r"\bS[mM]\^?3(?![\d.]\d)", "standard_m3"),
        (r"\b[rU](?= ?/ ?(?:min|s)\b)", "turn"),
        (r"(?i)\br\.p\.m\.?", "rpm"),
        (r"(?i)\b(US|UK|imp)\.? (?=gal\b|gpm\b)", r"\1"),
        (r"\b(?:sq\.?|square) (\w+)", r"\1^2"),
        (r"\b(?:cu\.?|cubic) (\w+)", r"\1^3"),
        (r"\b(?:wt|vol|mol|mass)[. ]*%|% ?(?:RH|wt|vol|w/w|v/v)\b", "%"),
        (r" per ", "/"),
        (r"(?<=[a-z])\.$", ""),
    ]
]
_REFERENCED_PRESSURE = re.compile(
    r"\b(?P<unit>(?i:psi|m?bar)|[kM]Pa|Pa(?=[ (]))"
    r" ?(?P<open>\()?(?P<kind>(?i:gauge|abs|g|a|d))(?(open)\)|\b)"
)
_PRESSURE_REFERENCES: dict[str, Reference] = {"g": "gauge", "a": "absolute", "d": "difference"}
# Nobody measures a flow or a dust load in cubic nanometres.
_LOWER_CASE_NORMAL = re.compile(
    r"\b[ns]m\^?3(?= ?/ ?(?i:s|min|h|hr|d|day|kg|t)\b|[ .*](?:s|min|h|d)\^?-1)"
    r"|(?<=[gJh]/)[ns]m\^?3\b"
)

_NAME = re.compile(r"""[mc]?mH2O|(?:in|ft)H2O|Δ?[A-Za-z]+_\w+|Δ?°?[^\W\d_Δ]+|[°%‰"″]""")
_DECIMAL = r"[-+]?(?:\d{1,60}(?:[.,]\d{1,20})?|\.\d{1,20})"
_POWER = re.compile(
    rf" ?(?:\^|\*\*) ?(?:({_DECIMAL})|\( ?({_DECIMAL})(?: ?/ ?([1-9]\d{{0,60}}))? ?\))"
)
_ATTACHED_POWER = re.compile(r"(-[1-9]|[2-9]|-?\d\.\d{1,3})(?!\d)")
_TEN = re.compile(r"10(?= ?(?:\^|\*\*))")
_ONE = re.compile(r"(?:1(?:[eE]([-+]?\d{1,2}))?(?![\d,]|\.\d)|-(?= ?(?:[)/*]|$)))")
_END_OF_PRODUCT = re.compile(r" ?(?:[/)]|$)")
_JOIN = re.compile(r" ?(?:[.*]|-(?=[^\W\d]|°))? ?")

# Symbols that are run together, in the order in which people write them: Nm, Pas, kgK, Wm-2.
_RUN_TOGETHER = re.compile(
    "([mckM]?N|daN|[mμk]?Pa|k?J|[mk]?W|kgf|lbf|Ω)?(kg|g|k?mol)?([mck]?m|ft|m?[lL])?(s|hr?|min)?(K)?"
)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit.

    >>> parse_unit("W/m2K").dimension.name
    'heat transfer coefficient'
    """
    text = text.strip()
    if not text:
        return ONE
    if len(text) > limits.EXPRESSION_LENGTH:
        raise CorrfitError(f'the unit "{text[:30]}…" is too long')
    unit = _UnitParser(text).unit()
    return ONE if text == "1" or text.translate(_LOOKALIKES) == "-" else unit


def unit_factors(text: str) -> Factors:
    """The single units in the text of a unit, and their powers. A power of ten is one of "10"."""
    return _UnitParser(text).factors() if text else []


def _normalise_spelling(text: str) -> str:
    text = _SUPERSCRIPT.sub(lambda match: f"^{match[0]}", text.translate(_LOOKALIKES))
    text = unicodedata.normalize("NFKC", text.replace("″", '"')).translate(_LOOKALIKES)
    text = " ".join(text.split())
    for phrase, name in _PHRASES:
        text = phrase.sub(name, text)
    return text


class _UnitParser:
    def __init__(self, text: str) -> None:
        self.written = text
        self.notes: list[str] = []
        self.reference: Reference = ""
        self.is_revised = False
        text = _LOWER_CASE_NORMAL.sub(self._read_normal_volume, _normalise_spelling(text))
        self.text = _REFERENCED_PRESSURE.sub(self._strip_pressure_reference, text)
        self.at = 0
        self.names: list[str] = []
        self.loose_joins: list[str] = []  # the signs of products that follow a "/" unbracketed

    def factors(self) -> Factors:
        factors = self._parse_quotient(depth=0, below=False)
        if self.at < len(self.text):
            raise self._make_syntax_error()
        return factors

    def unit(self) -> Unit:
        factors = self.factors()
        dimension = math.prod((u.dimension**power for u, power in factors), start=DIMENSIONLESS)
        try:
            scale = math.prod(unit.scale ** float(power) for unit, power in factors)
        except OverflowError:
            scale = math.inf
        if not 1e-200 < scale < 1e200:
            raise self._make_error("is too large or too small to compute with", "")
        self._check_doubtful_readings(dimension)
        alone = len(factors) == 1 and factors[0][1] == 1
        notes = dict.fromkeys([*(unit.note for unit, _ in factors), *self.notes])
        offset = factors[0][0].offset if alone else 0.0
        note, counts_turns = " ".join(filter(None, notes)), any(u.counts_turns for u, _ in factors)
        angles = sum((power for unit, power in factors if unit.is_angle), Fraction(0))
        rotations = sum((unit.rotations * power for unit, power in factors), Fraction(0))
        is_angle = bool(angles) and all(
            unit.dimension.is_dimensionless and not unit.rotations for unit, _ in factors
        )
        of_volume = next((unit.reference for unit, _ in factors if unit.reference), None)
        return Unit(
            self.written,
            dimension,
            tidy(scale),
            offset,
            note,
            counts_turns,
            reference=of_volume or (self.reference if dimension == PRESSURE else ""),
            rotations=rotations if is_angle else rotations + angles,
            is_angle=is_angle,
            is_revised=self.is_revised,
        )

    def _check_doubtful_readings(self, dimension: Dimension) -> None:
        """Refuse, or add a note on, a reading that the writer may not have meant."""
        starred = "*" in self.loose_joins
        if starred and not dimension.name:
            raise self._make_error("is ambiguous", "Bracket what is divided by, as in W/(m*K).")
        if starred or (self.loose_joins and not dimension.name):
            self.notes.append(f'In {self.written}, all that follows "/" divides.')
        names = set(self.names)
        if re.search(r"\bnm\^?3|\bn[lL]\b", self.text):
            self.notes.append(
                f"In {self.written}, n is read as nano. For a normal volume, write Nm3 or Nl."
            )
        as_force = dimension in (Dimension.of(1, -2), Dimension.of(1, 1))
        if as_force and names & {"kg", "lb", "lbs"} and names & {"cm", "mm", "in", "ft"}:
            self.notes.append(f"{self.written} is read with a mass. For a force, write kgf or lbf.")

    def _strip_pressure_reference(self, match: re.Match[str]) -> str:
        self.reference = _PRESSURE_REFERENCES[match["kind"][0].lower()]
        if self.reference == "gauge":
            self.notes.append(GAUGE_NOTE)
        return match["unit"]

    def _read_normal_volume(self, match: re.Match[str]) -> str:
        self.is_revised = True
        self.notes.append(f"In {self.written}, {match[0]} is read as {match[0].capitalize()}.")
        return "normal_m3" if match[0][0] == "n" else "standard_m3"

    def _take_match(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        match = re.compile(pattern).match(self.text, self.at)
        if match:
            self.at = match.end()
        return match

    def _parse_quotient(self, depth: int, below: bool) -> Factors:
        if depth > limits.EXPRESSION_DEPTH:
            raise self._make_error("has too many brackets", "")
        factors = (
            [] if self.text.startswith("/", self.at) else self._parse_product(depth, below, [])
        )
        while self._take_match(" ?/ ?"):
            divisor = self._parse_product(depth, True, self.loose_joins, is_divisor=True)
            factors += [(unit, -power) for unit, power in divisor]
        return factors

    def _parse_product(
        self, depth: int, below: bool, joins: list[str], is_divisor: bool = False
    ) -> Factors:
        factors = self._parse_factor(depth, below)
        while not _END_OF_PRODUCT.match(self.text, self.at):
            join = self._take_match(_JOIN)
            more = self._parse_factor(depth, below)
            is_ten = [unit.text for unit, _ in more] == ["10"]
            if is_divisor and is_ten and _END_OF_PRODUCT.match(self.text, self.at):
                # In m2/s × 10^-6, the power of ten multiplies the whole unit.
                more, self.is_revised = [(unit, -power) for unit, power in more], True
            else:
                joins.append(join[0].strip() if join else "")
            factors += more
        return factors

    def _parse_factor(self, depth: int, below: bool) -> Factors:
        if self._take_match(r"\( ?"):
            inner = self._parse_quotient(depth + 1, below)
            if not self._take_match(r" ?\)"):
                raise self._make_error("lacks a closing bracket", "")
            outer = self._parse_power()
            return [(unit, power * outer) for unit, power in inner]
        if self._take_match(_TEN):
            return self._make_power_of_ten(self._parse_power())
        if one := self._take_match(_ONE):
            return self._make_power_of_ten(Fraction(one[1] or 0) * self._parse_power())
        if name := self._take_match(_NAME):
            return self._look_up_name(name[0], self._parse_power(), below)
        raise self._make_syntax_error()

    def _make_power_of_ten(self, power: Fraction) -> Factors:
        if not power:
            return []
        self.notes.append(f"The power of ten in {self.written} is read as part of the unit.")
        return [(Unit("10", DIMENSIONLESS, 10.0), power)]

    def _parse_power(self) -> Fraction:
        match = self._take_match(_POWER) or self._take_match(_ATTACHED_POWER)
        if not match:
            return Fraction(1)
        above, *under = (Fraction(part.replace(",", ".")) for part in match.groups() if part)
        power = above / under[0] if under else above
        if abs(power) > _LARGEST_POWER:
            raise self._make_error("has too large a power", "")
        return power

    def _look_up_name(self, name: str, power: Fraction, below: bool) -> Factors:
        symbols = self._split_symbols(name, power, below)
        self.names += symbols
        factors = []
        for place, symbol in enumerate(symbols, start=1):
            unit = named_unit(symbol)
            if unit is None:
                raise unknown_unit(symbol)
            factors.append((unit, power if place == len(symbols) else Fraction(1)))
        if len(symbols) > 1 and power != 1:
            self.notes.append(f"In {self.written}, {name} is read as {'*'.join(symbols)}.")
        return factors

    def _split_symbols(self, name: str, power: Fraction, below: bool) -> list[str]:
        """The symbols in a run of letters: usually one, but two in `Nm` and `kgK`."""
        previous = self.names[-1] if self.names else ""
        in_capitals = (
            name in _CAPITALS and self.text.isupper() and self.text not in ("M", "G", "ML")
        )
        if in_capitals or (name in ("S", "H") and previous and (below or power < 0)):
            self.notes.append(f"In {self.written}, {name} is read as {name.lower()}.")
            return [name.lower()]  # nobody measures in litres per siemens
        if name == "mK" and below and power == 1 and previous.endswith(("W", "cal", "J")):
            self.notes.append(f"In {self.written}, mK is read as m*K.")
            return ["m", "K"]
        if name == "mK" and (power < 0 or self.text.startswith("/W", self.at)):
            raise self._make_error("is ambiguous", "Write m*K, or millikelvin.")
        if name == "ms" and below and previous in ("kg", "g"):
            raise self._make_error("is ambiguous", f"Write {previous}/(m*s), or use millisecond.")
        if power < 0 and name in ("ms", "gm", "KW"):
            return list(name)
        run = _RUN_TOGETHER.fullmatch(name)
        # Alone, `kgs` and `mls` are plurals rather than products.
        if run and (run[1] or below or power != 1) and named_unit(name) is None:
            return [symbol for symbol in run.groups() if symbol]
        return [name]

    def _make_syntax_error(self) -> CorrfitError:
        rest = self.text[self.at :].strip()
        place = f'at "{rest[:20]}"' if rest else "to its end"
        return self._make_error(
            f"cannot be read {place}", "Write units such as m3/h, W/(m^2*K) or m^(1/3)/s."
        )

    def _make_error(self, problem: str, remedy: str) -> CorrfitError:
        shown = self.written if len(self.written) <= 60 else f"{self.written[:60]}…"
        return CorrfitError(f'the unit "{shown}" {problem}', remedy=remedy)

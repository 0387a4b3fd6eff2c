"""Dimensionless groups, and sets of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from corrfit.units import product_text


@dataclass(frozen=True)
class Group:
    """A dimensionless product of powers of variables.

    Attributes:
        name: A usual symbol such as "Re", or else the formula.
        exponents: The power of each variable, as an exact fraction.
        title: The full name, such as "Reynolds number". It is empty if there is none.
    """

    name: str
    exponents: Mapping[str, Fraction]
    title: str = ""

    @property
    def formula(self) -> str:
        """The product as text, such as "rho*V*D/mu"."""
        return product_text(self.exponents.items())


@dataclass(frozen=True, repr=False)
class GroupSet(Mapping[str, Mapping[str, Fraction]]):
    """Independent dimensionless groups. The group that holds the response comes first.

    It is also a mapping from each group's name to its exponents: `groups["Re"]["mu"]` is -1.

    Attributes:
        repeating: The repeating variables of Buckingham's method.
        groups: Each group, with its name, exponents and formula.
        unused: Each variable that can enter no group, with the dimension that nothing balances,
            such as "mass".
        lacking: How many more groups a complete set has.
        notes: How the units were read, where a spelling can have more than one meaning.
    """

    repeating: tuple[str, ...]
    groups: tuple[Group, ...]
    unused: Mapping[str, str] = field(default_factory=dict)
    lacking: int = 0
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __getitem__(self, name: str) -> Mapping[str, Fraction]:
        return {group.name: group.exponents for group in self.groups}[name]

    def __iter__(self) -> Iterator[str]:
        return (group.name for group in self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __repr__(self) -> str:
        return "\n".join(" = ".join(dict.fromkeys([g.name, g.formula])) for g in self.groups)

    def to_dict(self) -> dict[str, Any]:
        """The set as plain data for JSON. Exponents are text, such as "-1/2"."""
        groups = {
            group.name: {name: str(power) for name, power in group.exponents.items()}
            for group in self.groups
        }
        unused = {"unused": dict(self.unused)} if self.unused else {}
        lacking = {"lacking": self.lacking} if self.lacking else {}
        notes = {"notes": list(self.notes)} if self.notes else {}
        return {"repeating": list(self.repeating), "groups": groups, **unused, **lacking, **notes}

"""What the builder gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from corrfit.units import product_text


@dataclass(frozen=True)
class Group:
    """A dimensionless product of powers of variables."""

    name: str
    exponents: Mapping[str, Fraction]
    title: str = ""  # such as "Reynolds number"

    @property
    def formula(self) -> str:
        return product_text(self.exponents.items())


@dataclass(frozen=True, repr=False)
class GroupSet(Mapping[str, Mapping[str, Fraction]]):
    """Independent groups, the response's first: each one's exponents, under its name."""

    repeating: tuple[str, ...]
    groups: tuple[Group, ...]
    # Each variable that can enter no group, and the dimension that nothing balances: "mass".
    unused: Mapping[str, str] = field(default_factory=dict)
    lacking: int = 0  # how many more groups a complete set has

    def __getitem__(self, name: str) -> Mapping[str, Fraction]:
        return {group.name: group.exponents for group in self.groups}[name]

    def __iter__(self) -> Iterator[str]:
        return (group.name for group in self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __repr__(self) -> str:
        return "\n".join(" = ".join(dict.fromkeys([g.name, g.formula])) for g in self.groups)

    def to_dict(self) -> dict[str, Any]:
        groups = {
            group.name: {name: str(power) for name, power in group.exponents.items()}
            for group in self.groups
        }
        unused = {"unused": dict(self.unused)} if self.unused else {}
        lacking = {"lacking": self.lacking} if self.lacking else {}
        return {"repeating": list(self.repeating), "groups": groups, **unused, **lacking}

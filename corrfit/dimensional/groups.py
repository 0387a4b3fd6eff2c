"""What the builder gives."""

from collections.abc import Mapping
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


@dataclass(frozen=True)
class GroupSet:
    """A complete set of independent groups, the response's first."""

    repeating: tuple[str, ...]
    groups: tuple[Group, ...]
    # Each variable that can enter no group, and the dimension that nothing balances: "mass".
    unused: Mapping[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        groups = {
            group.name: {name: str(power) for name, power in group.exponents.items()}
            for group in self.groups
        }
        unused = {"unused": dict(self.unused)} if self.unused else {}
        return {"repeating": list(self.repeating), "groups": groups, **unused}

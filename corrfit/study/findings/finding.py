"""Something that the reader of a fit should know."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Finding:
    """`lines` are those of the data file, or the rows of a DataFrame counted from 1."""

    code: str
    message: str
    variables: tuple[str, ...] = ()
    lines: tuple[int, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "code": self.code,
            "variables": list(self.variables),
            "message": self.message,
            "lines": list(self.lines),
        }

    def __str__(self) -> str:
        return self.message

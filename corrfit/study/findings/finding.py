"""Something that the reader of a fit should know."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from corrfit.study.data.origins import RowSet


@dataclass(frozen=True, repr=False)
class Finding:
    """A warning about a fit, with its remedy.

    Attributes:
        code: The kind of finding, such as "undetermined". The manual lists them.
        message: What was found and what to do, in sentences.
        variables: The variables or coefficients that it is about.
        rows: The rows that it is about, if any.
    """

    code: str
    message: str
    variables: tuple[str, ...] = ()
    rows: RowSet | None = field(default=None, compare=False)

    @property
    def lines(self) -> tuple[int, ...]:
        """The lines of those rows in the data file, or the rows of a DataFrame counted from 1."""
        return tuple(self.rows.lines.tolist()) if self.rows else ()

    def to_dict(self) -> dict[str, Any]:
        """One entry of "findings" in `results.json`."""
        return {
            "code": self.code,
            "variables": list(self.variables),
            "message": self.message,
            "lines": list(self.lines),
            "origins": self.rows.to_json() if self.rows else [],
        }

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return (
            f"Finding(code={self.code!r}, message={self.message!r}, "
            f"variables={self.variables!r}, lines={self.lines!r})"
        )

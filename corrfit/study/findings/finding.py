"""Something that the reader of a fit should know."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from corrfit.study.data.origins import RowSet


@dataclass(frozen=True)
class Remedy:
    """A key that answers a finding, in a form that a program can write into the study.

    Attributes:
        key: The steps from the fit to the key, such as ("cluster",) or ("fixed", "Pr").
        value: The value to give it.
        replaces: Keys of the fit that must be removed with it.
        is_of_study: Whether the key belongs at the top of the study, instead of in the fit.
        is_example: Whether the user should choose the value, which the data cannot tell.
    """

    key: tuple[str, ...]
    value: Any
    replaces: tuple[str, ...] = ()
    is_of_study: bool = False
    is_example: bool = False


@dataclass(frozen=True, repr=False)
class Finding:
    """A warning about a fit, with its remedy.

    Attributes:
        code: The kind of finding, such as "undetermined". The manual lists them.
        message: What was found and what to do, in sentences.
        variables: The variables or coefficients that it is about.
        rows: The rows that it is about, if any.
        remedies: Those of the message's remedies that set one key. Any one of them is enough.
    """

    code: str
    message: str
    variables: tuple[str, ...] = ()
    rows: RowSet | None = field(default=None, compare=False)
    remedies: tuple[Remedy, ...] = field(default=(), compare=False)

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

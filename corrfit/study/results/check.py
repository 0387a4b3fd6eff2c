"""The verdict on one published value."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Verdict = Literal["reproduced", "discrepancy", "failed"]


class CoefficientIndex(NamedTuple):
    """One coefficient among a study's results."""

    fit: str
    law: int  # a position in `Fit.laws`
    coefficient: int  # a position in `Form.coefficients`


@dataclass(frozen=True)
class Check:
    """A published value beside the value that corrfit computes.

    Attributes:
        value: What was checked, as the study writes it.
        label: What reports call it.
        source: Where it is printed.
        published: The published value, as it is printed.
        computed: Our value in `unit`, or None if the data do not determine it.
        shown: Our value as text, with one digit more than the published value.
        unit: The unit of both values.
        tolerance: The largest difference that counts as agreement.
        verdict: "reproduced", "discrepancy" (a known one) or "failed".
        explanation: The reason for a tolerance, a discrepancy or a failure.
        published_number: The published value as a number in `unit`.
        coefficient: The coefficient whose value was checked, if it is one.
    """

    value: str
    label: str
    source: str
    published: str
    computed: float | None
    shown: str
    unit: str
    tolerance: float
    verdict: Verdict
    explanation: str
    published_number: float = field(repr=False)
    coefficient: CoefficientIndex | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """One entry of "checks" in `results.json`."""
        left_out = ("published_number", "coefficient")
        return {key: value for key, value in vars(self).items() if key not in left_out}

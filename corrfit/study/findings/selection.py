"""Say that the intervals take the selected terms as if they had been chosen beforehand."""

from __future__ import annotations

from collections.abc import Sequence

from corrfit.errors import listing
from corrfit.study.findings.finding import Finding


def check_selection(rejected: Sequence[str]) -> tuple[Finding, ...]:
    """`rejected` are the terms that selection left out. If it kept all, the intervals hold."""
    if not rejected:
        return ()
    message = (
        f"The intervals and bands do not allow for the selection, which left out "
        f"{listing(rejected)}. If such a term is small but real, they are too narrow, above all "
        "near the ends of the range. For intervals that hold, remove `select` and keep all terms."
    )
    return (Finding("selected", message, tuple(rejected)),)

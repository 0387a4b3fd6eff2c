"""Published values against recomputed ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from corrfit.expressions.printing.symbols import unit_symbol
from corrfit.report.document import (
    Block,
    Heading,
    Line,
    Paragraph,
    Style,
    Styled,
    compact,
    numerals,
)
from corrfit.report.text.phrases import VERDICTS, tally_sentence
from corrfit.study.checks.published import Check

_MOST_TOGETHER = 15
_STYLES: dict[str, Style] = {"reproduced": "good", "discrepancy": "warn", "failed": "bad"}
_HEADINGS = {"failed": "Failed", "discrepancy": "Known discrepancies", "reproduced": "Reproduced"}


def published_against_recomputed(checks: Sequence[Check]) -> Iterator[Block]:
    """Where there are many, those that call for attention come first."""
    yield Paragraph(
        f"{tally_sentence(checks)}. A value is reproduced when ours rounds to its printed digits, "
        "unless a note gives another tolerance."
    )
    numbers: dict[str, int] = {}
    if len(checks) <= _MOST_TOGETHER:
        yield from _table(checks, numbers, with_verdicts=True)
        return
    for verdict, heading in _HEADINGS.items():
        if alike := [check for check in checks if check.verdict == verdict]:
            yield Heading(2, heading)
            yield from _table(alike, numbers, with_verdicts=False)


def _note(text: str) -> str:
    """The study's own words, with its numbers as it writes them."""
    return " ".join(text.split()).replace(" <= ", " ≤ ").replace(" >= ", " ≥ ")


def _table(
    checks: Sequence[Check], numbers: dict[str, int], *, with_verdicts: bool
) -> Iterator[Block]:
    """`numbers` has those of the notes so far, so that each is printed once."""
    printed = len(numbers)
    rows: list[list[Line]] = [
        ["value", "source", "published", "recomputed", "unit", "verdict", "note"]
    ]
    for check, before in zip(checks, [None, *checks], strict=False):
        note = check.explanation and str(numbers.setdefault(check.explanation, len(numbers) + 1))
        rows.append(
            [
                check.label,
                "same"
                if before and check.source and check.source == before.source
                else check.source,
                numerals(check.published.removesuffix(check.unit).strip() or check.published),
                numerals(check.shown),
                unit_symbol(check.unit),
                Styled(VERDICTS[check.verdict] * with_verdicts, _STYLES[check.verdict]),
                note,
            ]
        )
    yield compact(rows)
    for text, number in list(numbers.items())[printed:]:
        yield Paragraph([Styled(f"Note {number}.", "strong"), " ", _note(text)], "aside")

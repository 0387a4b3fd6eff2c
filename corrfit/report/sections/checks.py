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
    make_compact_table,
    typeset_numbers,
)
from corrfit.report.text.phrases import VERDICTS, describe_verdicts
from corrfit.study.results.check import Check

_MOST_TOGETHER = 15
_STYLES: dict[str, Style] = {"reproduced": "good", "discrepancy": "warn", "failed": "bad"}
_HEADINGS = {"failed": "Failed", "discrepancy": "Known discrepancies", "reproduced": "Reproduced"}


def describe_checks(checks: Sequence[Check]) -> Iterator[Block]:
    """Tabulate the checks. If there are many, failures and discrepancies come first."""
    yield Paragraph(
        f"{describe_verdicts(checks)}. A value is reproduced when ours rounds to its printed "
        "digits, "
        "unless a note gives another tolerance."
    )
    numbers: dict[str, int] = {}
    if len(checks) <= _MOST_TOGETHER:
        yield from _tabulate_checks(checks, numbers, with_verdicts=True)
        return
    for verdict, heading in _HEADINGS.items():
        if alike := [check for check in checks if check.verdict == verdict]:
            yield Heading(2, heading)
            yield from _tabulate_checks(alike, numbers, with_verdicts=False)


def _typeset_note(text: str) -> str:
    """Typeset an explanation from the study, leaving its numbers as they are written."""
    return " ".join(text.split()).replace(" <= ", " ≤ ").replace(" >= ", " ≥ ")


def _tabulate_checks(
    checks: Sequence[Check], numbers: dict[str, int], *, with_verdicts: bool
) -> Iterator[Block]:
    """Make one table with its notes.

    `numbers` maps each note so far to its number. New notes are added, so that none is repeated.
    """
    printed = len(numbers)
    rows: list[list[Line]] = [
        ["value", "source", "published", "recomputed", "unit", "verdict", "note"]
    ]
    for check, before in zip(checks, [None, *checks], strict=False):
        note = ""
        if check.explanation:
            note = str(numbers.setdefault(check.explanation, len(numbers) + 1))
        is_same_source = before and check.source and check.source == before.source
        verdict = Styled(VERDICTS[check.verdict], _STYLES[check.verdict])
        rows.append(
            [
                check.label,
                "same" if is_same_source else check.source,
                typeset_numbers(
                    check.published.removesuffix(check.unit).strip() or check.published
                ),
                typeset_numbers(check.shown),
                unit_symbol(check.unit),
                verdict if with_verdicts else "",
                note,
            ]
        )
    yield make_compact_table(rows)
    for text, number in list(numbers.items())[printed:]:
        yield Paragraph([Styled(f"Note {number}.", "strong"), " ", _typeset_note(text)], "aside")

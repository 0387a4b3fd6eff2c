"""What the reader of a fit should know."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping

from corrfit.errors import CorrfitError
from corrfit.report.document import Line, Paragraph, Styled, typeset_numbers
from corrfit.study.findings.finding import Finding

_MOST_ALIKE = 8


def _typeset_message(text: str) -> Line:
    """Typeset a finding's message, in which backticks mark a key of the study file."""
    stretches = re.split(r"`(\w+)`", text)
    return [Styled(s, "code") if i % 2 else typeset_numbers(s) for i, s in enumerate(stretches)]


def describe_failures(failures: Mapping[str, CorrfitError]) -> Iterator[Paragraph]:
    """Give the cause and the remedy for each fit that has no result."""
    for name, error in failures.items():
        title = Styled(f"The fit “{name}” failed.", "strong")
        yield Paragraph([title, " ", _typeset_message(str(error))], "finding")


def describe_findings(found: Iterable[Finding]) -> Iterator[Paragraph]:
    """List findings by kind, shortening a kind that repeats in many series or regimes."""
    kinds: dict[str, list[str]] = {}
    for finding in found:
        kinds.setdefault(finding.code, []).append(finding.message)
    for code, texts in kinds.items():
        if len(texts) > _MOST_ALIKE:
            more = len(texts) - _MOST_ALIKE + 1
            texts[_MOST_ALIKE - 1 :] = [f"There are {more:,} more of this kind in results.json."]
        kind = Styled(f"{code.replace('-', ' ').capitalize()}.", "strong")
        yield from (Paragraph([kind, " ", _typeset_message(text)], "finding") for text in texts)

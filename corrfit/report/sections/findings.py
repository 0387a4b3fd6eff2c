"""What the reader of a fit should know."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from corrfit.report.document import Line, Paragraph, Styled, numerals
from corrfit.study.findings.finding import Finding

_MOST_ALIKE = 8


def _message(text: str) -> Line:
    """`Backticks` mark a key of the study file."""
    parts = re.split(r"`(\w+)`", text)
    return [Styled(part, "code") if i % 2 else numerals(part) for i, part in enumerate(parts)]


def findings(found: Iterable[Finding]) -> Iterator[Paragraph]:
    """Kind by kind, since a fit with many parts may have the same one in each."""
    kinds: dict[str, list[str]] = {}
    for finding in found:
        kinds.setdefault(finding.code, []).append(finding.message)
    for code, texts in kinds.items():
        if len(texts) > _MOST_ALIKE:
            more = len(texts) - _MOST_ALIKE + 1
            texts[_MOST_ALIKE - 1 :] = [f"There are {more:,} more of this kind in results.json."]
        kind = Styled(f"{code.replace('-', ' ').capitalize()}.", "strong")
        yield from (Paragraph([kind, " ", _message(text)], "finding") for text in texts)

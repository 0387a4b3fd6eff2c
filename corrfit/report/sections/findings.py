"""What the reader of a fit should know."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from corrfit.errors import CorrfitError
from corrfit.report.document import Line, Paragraph, Styled, typeset_numbers
from corrfit.study.findings.finding import Finding

_MOST_ALIKE = 8
_MOST_ALIKE_IN_SUMMARY = 2


def _typeset_message(text: str) -> Line:
    """Typeset a finding's message, in which backticks mark a key of the study file."""
    stretches = re.split(r"`(\w+)`", text)
    return [Styled(s, "code") if i % 2 else typeset_numbers(s) for i, s in enumerate(stretches)]


def describe_failures(failures: Mapping[str, CorrfitError]) -> Iterator[Paragraph]:
    """Give the cause and the remedy for each fit that has no result."""
    for name, error in failures.items():
        title = Styled(f"The fit “{name}” failed.", "strong")
        yield Paragraph([title, " ", _typeset_message(str(error))], "finding")


def split_findings(found: Sequence[Finding]) -> tuple[list[Finding], list[Finding]]:
    """Return the findings that stand beside the law, and those that are left for the details.

    Of a kind that repeats in many series or regimes, only the first stands beside the law.
    """
    counts = Counter(finding.code for finding in found)
    first: list[Finding] = []
    later: list[Finding] = []
    for finding in found:
        if (count := counts[finding.code]) <= _MOST_ALIKE_IN_SUMMARY:
            first.append(finding)
        elif any(other.code == finding.code for other in first):
            later.append(finding)
        else:
            more = f"There are {count - 1:,} more of this kind under “Details of the fit”."
            first.append(replace(finding, message=f"{finding.message} {more}"))
    return first, later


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

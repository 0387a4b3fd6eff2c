"""Further results of a fit, written once for the terminal, the notebook and every document.

To add one, write a function that takes a `Fit` and yields `Detail`s, and list it in
`report/text/detail_sources.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Detail:
    """Some sentences, a table, or both, as plain text. Documents typeset the numbers."""

    title: str  # a few words, such as "Scatter"; short, since the terminal aligns the titles
    text: str = ""  # whole sentences; with `cells`, the caption of the table
    cells: Sequence[Sequence[str]] = ()  # the first row holds the headings
    is_key: bool = False  # it stands with the law, and is not folded away with the other details

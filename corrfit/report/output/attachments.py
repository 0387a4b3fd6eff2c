"""The files that go with a report: results, correlations and tables."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import thinned
from corrfit.correlation import storage
from corrfit.files import json_text
from corrfit.formatting import spreadsheet_text
from corrfit.report.output.file_names import stems
from corrfit.report.output.points import points_frame
from corrfit.report.sections.tables import computed_tables, shown_columns
from corrfit.study.results.study import StudyResults
from corrfit.study.results.to_correlation import law_of

MOST_ROWS = 10_000
RESULTS = "results.json"


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes
    holds: str


def results(outcome: StudyResults) -> Attachment:
    return Attachment(RESULTS, json_text(outcome.to_dict()).encode(), "every result, in full")


def correlations(outcome: StudyResults) -> Iterator[Attachment]:
    fits = {
        (name, value): part
        for name, fit in outcome.fits.items()
        for value, part in (fit.by or {"": fit}).items()
    }
    wanted = {key: "-".join(filter(None, key)) for key in fits}
    for key, stem in stems(wanted, ["results"]).items():
        law = law_of(fits[key])
        content = json_text(storage.to_dict(law)).encode()
        yield Attachment(f"{stem}.json", content, f"{law.name}, for corrfit predict and export")


def points(outcome: StudyResults) -> Iterator[Attachment]:
    for name, stem in stems({name: name for name in outcome.fits}).items():
        fit = outcome.fits[name]
        kept = thinned(len(fit.rows), MOST_ROWS)
        rows, observed, fitted = fit.rows.take(kept), fit.observed[kept], fit.fitted[kept]
        frame = points_frame(replace(fit, rows=rows, observed=observed, fitted=fitted))
        content = _csv(rows.line_word, rows.lines, dict(frame), frame.attrs["units"])
        holds = f"the groups, fitted values and residuals of {name}"
        yield _sampled(f"{stem}-points", content, holds, len(fit.rows))


def tables(outcome: StudyResults) -> dict[str | None, Attachment]:
    found, attached = computed_tables(outcome), {}
    for name, stem in stems({name: name or "data" for name in found}).items():
        rows = found[name].take(thinned(len(found[name]), MOST_ROWS))
        columns = shown_columns(rows)
        units = {column: rows.space.variables[column].unit.text for column in columns}
        content = _csv(rows.line_word, rows.lines, columns, units)
        holds = f"{f'the table {name}' if name else 'the data'}, with its computed columns"
        attached[name] = _sampled(f"{stem}-table", content, holds, len(found[name]))
    return attached


def _sampled(stem: str, content: bytes, holds: str, count: int) -> Attachment:
    """A file that lacks rows says so in its name."""
    if count <= MOST_ROWS:
        return Attachment(f"{stem}.csv", content, holds)
    holds += f", in a random {MOST_ROWS:,} of {count:,} rows"
    return Attachment(f"{stem}-sample.csv", content, holds)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return f"{value:.12g}" if np.isfinite(value) else ""


def _csv(word: str, lines: Any, columns: Mapping[str, Any], units: Mapping[str, str]) -> bytes:
    """Excel reads UTF-8 only after a byte-order mark, so text beyond ASCII gets one."""
    while word in columns:
        word = f"source_{word}"
    headers = (f"{name} ({units[name]})" if units[name] else name for name in columns)
    writer = csv.writer(text := io.StringIO())
    writer.writerow([word, *map(spreadsheet_text, headers)])
    writer.writerows(map(_cell, row) for row in zip(lines, *columns.values(), strict=True))
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")

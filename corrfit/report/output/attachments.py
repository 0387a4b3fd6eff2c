"""The files that go with a report: results, correlations and tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import thinned
from corrfit.correlation import storage
from corrfit.files import json_text
from corrfit.report.output.file_names import choose_stems
from corrfit.report.output.points import list_point_columns
from corrfit.report.sections.tables import evaluate_columns, find_computed_tables
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit, SeriesFit
from corrfit.study.results.study import StudyResults
from corrfit.study.results.to_correlation import make_correlation
from corrfit.study.results.to_json import study_to_dict
from corrfit.tables.csv_writer import encode_csv, format_csv, format_header

MOST_ROWS = 10_000
RESULTS = "results.json"


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes
    holds: str


def attach_results(results: StudyResults) -> Attachment:
    return Attachment(RESULTS, json_text(study_to_dict(results)).encode(), "every result, in full")


def attach_correlations(results: StudyResults) -> Iterator[Attachment]:
    """Save one correlation for each fit, or for each of its series if they were fitted apart."""
    fits: dict[tuple[str, str], Fit] = {}
    for name, fit in results.fits.items():
        if isinstance(fit, SeriesFit) and not fit.sharing:
            fits.update({(name, value): series for value, series in fit.series.items()})
        else:
            fits[name, ""] = fit
    wanted = {key: "-".join(filter(None, key)) for key in fits}
    for key, stem in choose_stems(wanted, ["results"]).items():
        correlation = make_correlation(fits[key])
        content = json_text(storage.to_dict(correlation)).encode()
        yield Attachment(
            f"{stem}.json", content, f"{correlation.name}, for corrfit predict and export"
        )


def attach_points(results: StudyResults) -> Iterator[Attachment]:
    for name, stem in choose_stems({name: name for name in results.fits}).items():
        fit = results.fits[name]
        kept = thinned(len(fit.rows), MOST_ROWS)
        rows, observed, fitted = fit.rows.take(kept), fit.observed[kept], fit.fitted[kept]
        sample = replace(fit, rows=rows, observed=observed, fitted=fitted)
        content = _write_csv(rows, *list_point_columns(sample))
        holds = f"the groups, fitted values and residuals of {name}"
        yield _attach_csv(f"{stem}-points", content, holds, len(fit.rows))


def attach_tables(results: StudyResults) -> dict[str | None, Attachment]:
    found, attached = find_computed_tables(results), {}
    for name, stem in choose_stems({name: name or "data" for name in found}).items():
        rows = found[name].take(thinned(len(found[name]), MOST_ROWS))
        columns = evaluate_columns(rows)
        units = {column: rows.space.variables[column].unit.text for column in columns}
        content = _write_csv(rows, columns, units)
        source = f"the table {name}" if name else "the data"
        holds = f"{source}, with its computed columns"
        attached[name] = _attach_csv(f"{stem}-table", content, holds, len(found[name]))
    return attached


def _attach_csv(stem: str, content: bytes, holds: str, count: int) -> Attachment:
    """Name a CSV file. If it holds only a sample of the `count` rows, its name says so."""
    if count <= MOST_ROWS:
        return Attachment(f"{stem}.csv", content, holds)
    holds += f", in a random {MOST_ROWS:,} of {count:,} rows"
    return Attachment(f"{stem}-sample.csv", content, holds)


def _write_csv(rows: Rows, columns: Mapping[str, Any], units: Mapping[str, str]) -> bytes:
    """Write columns as CSV, after the line number of each row."""
    word = rows.origins.line_word
    while word in columns:
        word = f"source_{word}"
    headed = [(format_header(name, units[name]), values) for name, values in columns.items()]
    sources = rows.pick(np.arange(len(rows))).tabulate()
    headed += [(name, values) for name, values in sources.items() if name not in columns]
    return encode_csv(format_csv([(word, rows.lines), *headed], line_end="\r\n"))

"""Exclude one row of a table in the text of a study, and take an exclusion back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import tomlkit
from tomlkit.items import AoT

from corrfit.app.edits import format_value, get_key, locate_data, read_keys
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Name, Node, Number, Text, apply, chain
from corrfit.expressions.printing.text import to_text
from corrfit.study.data.files import FileCache
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit
from corrfit.study.run import prepare_table
from corrfit.study.spec.editing import restore_comments, set_key
from corrfit.study.spec.loading import LoadedStudy, parse_study

_FEW_COLUMNS = 2
_MOST_COLUMNS = 30


def exclude_row(
    study: LoadedStudy, fit: Fit, row: int, reason: str, cache: FileCache | None = None
) -> str:
    """Return the text with an exclusion of the row that has this identity, and of no other.

    Each way to write it is tried on the data, so one that would pick more rows is never written.
    """
    if not (reason := " ".join(reason.split())):
        raise CorrfitError("The reason is missing", remedy="The report will print it.")
    table = fit.plan.spec.table
    rows = prepare_table(study, table, cache)
    position = int(rows.find_positions(np.array([row]))[0])
    wanted = _list_origins(rows.take(np.delete(np.arange(len(rows)), position)))
    for keys in _propose_exclusions(study, fit, rows.take(np.array([position]))):
        text = _append_exclusion(study.text, table, {**keys, "reason": reason})
        with suppress(CorrfitError):
            edited = parse_study(text, folder=study.folder, file=study.file)
            left = _list_origins(prepare_table(edited, table, cache))
            if all(np.array_equal(a, b) for a, b in zip(left, wanted, strict=True)):
                return text
    raise CorrfitError(
        f"No condition was found that leaves out {rows.pick([position])} and nothing else",
        remedy="Write the exclusion in the study, or choose the rows of the fit with `where`.",
    )


def remove_exclusion(text: str, table: str | None, entry: dict[str, Any]) -> str:
    path = (*locate_data(table), "exclude")
    entries = get_key(read_keys(text), path)
    if not isinstance(entries, list) or entry not in entries:
        return text
    if len(entries) == 1:
        return set_key(text, path, None)
    document = tomlkit.parse(text)
    del get_key(document, path)[entries.index(entry)]
    return restore_comments(text, document.as_string())


def _list_origins(rows: Rows) -> list[Any]:
    """Arrays that together tell the rows apart, also when the table is made anew."""
    origins = rows.origins
    if origins.spans is None:
        return [rows.lines, origins.number_sources()[rows.ids]]
    return [rows.lines, [str(origins.spans[i][0].source) for i in rows.ids]]


def _propose_exclusions(study: LoadedStudy, fit: Fit, row: Rows) -> Iterator[dict[str, Any]]:
    """The plainest comes first.

    Each has a condition on values, so that it gives an error and not a wrong row if lines are
    later added to the file.
    """
    table = fit.plan.spec.table
    spec = study.spec.data if table is None else study.spec.tables[table]
    columns = study.spec.columns if table is None else study.spec.tables[table].columns
    span = row.pick([0]).list_spans()[0]
    source = {} if row.origins.is_one_file else {"file": span.source.file}
    source |= {"sheet": span.source.sheet} if source and span.source.sheet else {}
    if spec.average:
        of_run = [
            name for name, column in columns.items() if column.source and column.type == "label"
        ]
        if names := spec.average.by or of_run:
            yield {"where": _write_condition(row, names)}
        yield {"where": "1 == 1", **source}
        return
    known = [name for name, x in row.columns.items() if x.dtype == object or np.isfinite(x[0])]
    used = [name for name in row.space.inputs(fit.form.observed) if name in known]
    origin = {"line": int(row.lines[0]), **source}
    for names in ((used or known)[:_FEW_COLUMNS], known[:_MOST_COLUMNS]):
        yield {"where": _write_condition(row, names), **origin}


def _write_condition(row: Rows, names: Sequence[str]) -> str:
    def compare(name: str) -> Node:
        value = row.shown(name)[0]
        given = Text(value) if isinstance(value, str) else Number(float(f"{value:.14g}"))
        return apply("==", Name(name), given)

    return to_text(chain("and", map(compare, names))) if names else "1 == 1"


def _append_exclusion(text: str, table: str | None, entry: dict[str, Any]) -> str:
    path = (*locate_data(table), "exclude")
    if get_key(read_keys(text), path) is None:
        text = set_key(text, path, [])
    document = tomlkit.parse(text)
    entries = get_key(document, path)
    if isinstance(entries, AoT):
        last, section = entries[-1].value.body, tomlkit.item(entry)
        end = max((i + 1 for i, (key, _) in enumerate(last) if key is not None), default=0)
        section.value.body.extend(last[end:])  # the comments that introduce the next section
        last[end:] = [(None, tomlkit.nl())]
        entries.append(section)
    else:
        entries.append(tomlkit.value(format_value(entry)))
        entries.multiline(True)
    return document.as_string()

"""How the rows were made from the raw files, with the traces of the averaged runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from corrfit.expressions.parsing.nodes import Name
from corrfit.report.document import Block, FigureBlock, Line, Paragraph, Styled
from corrfit.report.figures.canvas import measure_page_share, use_report_style
from corrfit.report.figures.traces import draw_traces
from corrfit.study.data.rows import Rows
from corrfit.study.results.study import StudyResults
from corrfit.study.spec.figure_keys import merge_figure_keys

_MOST_PANELS = 6


def describe_preparation(
    results: StudyResults, formats: Sequence[str], n_figures: int
) -> tuple[list[Block], dict[str, bytes]]:
    """Return the blocks, and the picture files by name. `n_figures` come before these."""
    blocks: list[Block] = []
    files: dict[str, bytes] = {}
    tables = {name: rows for name, rows in results.tables.items() if rows.history.steps}
    for name, rows in tables.items():
        title = f"The table {name}." if name else "The data."
        lead: Line = [Styled(title, "strong"), " "] if len(results.tables) > 1 else ""
        blocks.append(Paragraph([lead, " ".join(rows.history.steps)]))
        if not (variables := _choose_variables(results, name, rows)):
            continue
        n_figures += 1
        stem = f"traces-{n_figures}"
        keys = merge_figure_keys(results.spec.figures)
        with use_report_style(keys):
            canvas = draw_traces(rows, variables, keys)
            for suffix, content in canvas.save(formats).items():
                files[f"figures/{stem}.{suffix}"] = content
        shown = len(rows.history.traces)
        runs = "each run" if shown == len(rows) else f"{shown} of the {len(rows):,} runs"
        caption: Line = [
            f"The readings of {runs}, and the window that gives its row. Of a long run, only "
            "some readings are drawn.",
        ]
        pictures = {stem: "The readings of the runs against time"}
        blocks.append(FigureBlock(pictures, caption, n_figures, measure_page_share([canvas])))
    return blocks, files


def _choose_variables(results: StudyResults, table: str | None, rows: Rows) -> list[str]:
    """The readings that vary within a run: those that the fits use, or else all."""
    varying = [
        name
        for name in rows.history.trace_units
        if any(_varies(trace.readings.get(name)) for trace in rows.history.traces)
    ]
    used = {
        name
        for fit in results.fits.values()
        if fit.plan.spec.table == table
        for name in fit.form.space.inputs(*map(Name, [fit.form.response, *fit.plan.drivers]))
    }
    return ([name for name in varying if name in used] or varying)[:_MOST_PANELS]


def _varies(readings: np.ndarray | None) -> bool:
    return readings is not None and bool(np.fmax.reduce(readings) > np.fmin.reduce(readings))

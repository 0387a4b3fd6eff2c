"""The uncertainty analysis: how well each quantity is known, and which instrument limits it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from corrfit.formatting import padded, significant, to_precision
from corrfit.report.document import (
    Block,
    Line,
    Paragraph,
    join_lines,
    make_compact_table,
    typeset_numbers,
)
from corrfit.report.text.notation import typeset_math, typeset_unit
from corrfit.study.data.budget import USUAL_COVERAGE_FACTOR
from corrfit.study.results.study import StudyResults
from corrfit.study.results.uncertainty_analysis import QuantityAnalysis, analyse_uncertainty

_LEAST_SHARE = 0.005  # a smaller one would be printed as 0 %


def describe_uncertainty(results: StudyResults) -> Iterator[Block]:
    """Nothing, if the study has no uncertainties."""
    analyses = analyse_uncertainty(results)
    if analyses:
        yield Paragraph(_describe_method([q for a in analyses.values() for q in a.quantities]))
    for name, analysis in analyses.items():
        source = f" in the table {name}" if name else ""
        caption = f"Random and systematic standard uncertainty{source}, and expanded uncertainty."
        if analysis.n_rows > 1:
            caption += " Each quantity is shown in the row where its uncertainty is the median."
        if analysis.is_sample:
            caption += f" A sample of the {analysis.n_rows:,} rows was analysed."
        head: list[Line] = ["quantity", "value", "unit", "random", "systematic", "k", "expanded"]
        rows = [[*head, "of the value", "in all rows"], *map(_list_cells, analysis.quantities)]
        yield make_compact_table(rows, caption)
        if derived := [each for each in analysis.quantities if _has_other_sources(each)]:
            yield make_compact_table(
                [["quantity", "random", "systematic"], *map(_list_share_cells, derived)],
                "Each instrument's share of the squared uncertainty, for the same values.",
            )
        for note in analysis.notes:
            yield Paragraph(typeset_numbers(note), "aside")


def _has_other_sources(each: QuantityAnalysis) -> bool:
    return any(source.instrument != each.variable.name for source in each.budget.variances)


def _describe_method(quantities: Sequence[QuantityAnalysis]) -> str:
    text = (
        "Uncertainties were propagated to first order, following the GUM (JCGM 100:2008) and ASME "
        "PTC 19.1. Each source of error was counted once, however often it enters a formula, and "
        "different sources were taken as independent. The uncertainty of a constant counts as "
        "systematic. The expanded uncertainty is k times the root of the sum of the squares of "
        "the random and the systematic standard uncertainty, for about 95\u00a0% confidence. "
        "The coverage factor is k\u00a0=\u00a02"
    )
    if any((each.budget.coverage_factor > USUAL_COVERAGE_FACTOR).any() for each in quantities):
        text += (
            ", or Student's t where that is larger, with the degrees of freedom of the averaged "
            "readings combined by the Welch-Satterthwaite formula"
        )
    return f"{text}."


def _format_size(size: float) -> str:
    return typeset_numbers(padded(size, 2)) if size else ""


def _list_cells(each: QuantityAnalysis) -> list[Line]:
    unit, budget, row, relative = each.variable.unit, each.budget, each.typical_row, each.relative
    expanded = budget.expanded / unit.scale
    sizes, suffix = expanded, typeset_unit(unit.difference)
    if relative is not None:
        sizes, suffix = 100 * relative, "%"
    known = sizes[np.isfinite(sizes)]
    ends = dict.fromkeys(_format_size(end) or "0" for end in (known.min(), known.max()))
    return [
        typeset_math(each.rows.space, each.variable.name),
        typeset_numbers(to_precision(unit.from_si(float(each.values[row])), expanded[row] or None)),
        typeset_unit(unit),
        _format_size(budget.random[row] / unit.scale),
        _format_size(budget.systematic[row] / unit.scale),
        significant(budget.coverage_factor[row], 3),
        _format_size(expanded[row]) or "0",
        "" if relative is None else f"{_format_size(sizes[row]) or 0}\u00a0%",
        f"{' to '.join(ends)}\u00a0{suffix}".strip() if each.variable.value is None else "",
    ]


def _list_share_cells(each: QuantityAnalysis) -> list[Line]:
    space = each.rows.space
    cells: dict[bool, list[Line]] = {True: [], False: []}
    for (instrument, is_random), share in each.list_typical_shares():
        if share >= _LEAST_SHARE:
            name = typeset_math(space, instrument) if instrument in space.variables else instrument
            cells[is_random].append([name, f"\u00a0{100 * share:.0f}\u00a0%"])
    lists = (join_lines(cell, ", ") for cell in cells.values())
    return [typeset_math(space, each.variable.name), *lists]

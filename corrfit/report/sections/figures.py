"""The numbered figures of a report, and their picture files."""

from __future__ import annotations

from collections.abc import Sequence

from corrfit.progress import announce
from corrfit.report.document import FigureBlock, Line, Styled
from corrfit.report.figures.canvas import use_report_style
from corrfit.report.figures.figure_set import draw_figure_set
from corrfit.report.output.file_names import choose_stems
from corrfit.report.text.published_values import find_published_values
from corrfit.study.results.study import StudyResults


def draw_figures(
    results: StudyResults, formats: Sequence[str]
) -> tuple[dict[str, dict[int, FigureBlock]], dict[str, bytes]]:
    """Return each fit's figures by their number, and the picture files by their name."""
    figures: dict[str, dict[int, FigureBlock]] = {}
    files: dict[str, bytes] = {}
    number = 0
    for name, stem in choose_stems({name: name for name in results.fits}, ascii_only=True).items():
        announce("Drawing the figures", len(figures) / len(results.fits))
        fit, figures[name] = results.fits[name], {}
        table = results.tables[fit.plan.spec.table]
        with use_report_style():
            for drawn in draw_figure_set(fit, table, find_published_values(fit, results.checks)):
                number += 1
                descriptions = {}
                for picture in drawn.pictures:
                    descriptions[f"{stem}-{picture.name}"] = picture.description
                    for suffix, content in picture.canvas.save(formats).items():
                        files[f"figures/{stem}-{picture.name}.{suffix}"] = content
                caption: Line = [Styled(f"Figure {number}.", "strong"), " ", drawn.caption]
                figures[name][number] = FigureBlock(descriptions, caption)
    return figures, files

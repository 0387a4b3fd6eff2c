"""The numbered figures of a report, and their picture files."""

from __future__ import annotations

from collections.abc import Sequence

from corrfit.progress import announce
from corrfit.report.document import FigureBlock
from corrfit.report.figures.canvas import measure_page_share
from corrfit.report.figures.figure_set import draw_figure_set
from corrfit.report.figures.settings import choose_figure_keys
from corrfit.report.figures.style import use_report_style
from corrfit.report.output.file_names import choose_stems
from corrfit.report.text.published_values import find_published_values
from corrfit.study.results.study import StudyResults


def draw_figures(
    results: StudyResults, formats: Sequence[str]
) -> tuple[dict[str, list[FigureBlock]], dict[str, bytes]]:
    """Return each fit's figures, and the picture files by their name."""
    figures: dict[str, list[FigureBlock]] = {}
    files: dict[str, bytes] = {}
    number = 0
    for name, stem in choose_stems({name: name for name in results.fits}, ascii_only=True).items():
        announce("Drawing the figures", len(figures) / len(results.fits))
        fit, figures[name] = results.fits[name], []
        table, keys = results.tables[fit.plan.spec.table], choose_figure_keys(results, name)
        published = find_published_values(fit, results.checks)
        with use_report_style(keys):
            for drawn in draw_figure_set(fit, table, published, keys):
                number += 1
                pictures = {f"{stem}-{picture.name}": picture for picture in drawn.pictures}
                for file, picture in pictures.items():
                    for suffix, content in picture.canvas.save(formats).items():
                        files[f"figures/{file}.{suffix}"] = content
                figure = FigureBlock(
                    {file: picture.description for file, picture in pictures.items()},
                    drawn.caption,
                    number,
                    measure_page_share(picture.canvas for picture in drawn.pictures),
                    {file: picture.canvas.spots for file, picture in pictures.items()},
                    name,
                )
                figures[name].append(figure)
    return figures, files

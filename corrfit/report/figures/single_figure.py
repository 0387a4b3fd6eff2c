"""Save one figure of each fit, without a report."""

from __future__ import annotations

import os
from pathlib import Path

from corrfit.errors import CorrfitError, listing
from corrfit.files import write_atomically
from corrfit.report.figures.figure_set import draw_figure_set
from corrfit.report.figures.settings import choose_figure_keys
from corrfit.report.figures.sheet import FORMATS
from corrfit.report.figures.style import use_report_style
from corrfit.report.output.file_names import choose_stems
from corrfit.study.results.study import StudyResults


def check_picture_path(path: Path, force: bool) -> str:
    """Return the format that the name ends in. Refuse a file that exists, unless `force` is set."""
    if (suffix := path.suffix.lower()[1:]) not in FORMATS:
        raise CorrfitError(
            "the name does not say which kind of picture to write",
            where=str(path),
            remedy=f"End it in {listing((f'.{known}' for known in FORMATS), 'or')}.",
        )
    if not force and os.path.lexists(path):
        raise CorrfitError(
            "this file exists already",
            where=str(path),
            remedy="Choose another name, or replace it with --force.",
        )
    return suffix


def save_main_figures(results: StudyResults, path: Path, force: bool = False) -> list[Path]:
    """Save the figure that a report puts beside each law, and return the files.

    If there are several fits, the name of each is added to the name of its file.
    """
    stems = choose_stems({name: name for name in results.fits})
    paths = {name: path.with_name(f"{path.stem}-{stems[name]}{path.suffix}") for name in stems}
    if len(stems) + len(results.failures) == 1:
        paths = dict.fromkeys(stems, path)
    pictures = {}
    for name, target in paths.items():
        suffix, fit = check_picture_path(target, force), results.fits[name]
        keys = choose_figure_keys(results, name)
        with use_report_style(keys):
            drawn = next(draw_figure_set(fit, results.tables[fit.plan.spec.table], {}, keys), None)
            if drawn:
                pictures[target] = drawn.pictures[0].canvas.save([suffix])[suffix]
    if not pictures:
        raise CorrfitError(
            "there is no figure to save",
            where=results.file,
            remedy='Add a fit to the study, or add "fit" to the list under `draw`.',
        )
    for target, picture in pictures.items():
        write_atomically(target, picture)
    return list(pictures)

"""The keys that hold for the figures of one fit of a study."""

from __future__ import annotations

from corrfit.study.results.study import StudyResults
from corrfit.study.spec.figure_keys import FiguresSpec, merge_figure_keys


def choose_figure_keys(results: StudyResults, name: str) -> FiguresSpec:
    """Combine the study's keys with the fit's.

    The study's `x` and `legend` are meant for the fits whose table has those variables. If no fit
    has them they are kept, so that the mistake is reported.
    """
    fit, common = results.fits[name], merge_figure_keys(results.spec.figures)
    for key, names, default in (("x", {common.x}, None), ("legend", set(common.legend), [])):
        suited = [n for n, f in results.fits.items() if names <= f.form.space.variables.keys()]
        if suited and name not in suited:
            common = common.model_copy(update={key: default})
    return merge_figure_keys(common, fit.plan.spec.figures)

"""The figures that a report gives for one fit, with their captions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from corrfit.formatting import level_text
from corrfit.report.document import Line, joined
from corrfit.report.figures.canvas import WIDTH, Sheet
from corrfit.report.figures.curves import Section, adjusted_section, clearest_section
from corrfit.report.figures.exponents import entries, exponent_plot
from corrfit.report.figures.moody import moody_plot
from corrfit.report.figures.plot_data import Cloud
from corrfit.report.figures.plots import Drawn, law_plot, parity_plot, residual_plot
from corrfit.report.text.notation import math
from corrfit.report.text.published_values import Published
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit

_MOST_PANELS = 9
_MOST_EXPONENTS = 24
_MOST_TOGETHER = 3  # laws


@dataclass(frozen=True)
class Plate:
    sheets: dict[str, Sheet]  # side by side, each under the end of its file's name
    caption: Line


def plates(fit: Fit, table: Rows, published: Published) -> Iterator[Plate]:
    cloud = Cloud(fit, table)
    x = cloud.main
    section = clearest_section(cloud, x)
    yield _law(cloud, x, section)
    yield _errors(cloud)
    if len(cloud.form.predictors) > 1:
        is_shown = bool(section and section.is_adjusted)
        yield from _partials(cloud, [n for n in cloud.predictors if n != x or not is_shown])
    yield from _exponents(fit, published)
    if fit.plan.reynolds:
        sheet = Sheet(3.9)
        _add_legends(sheet, cloud, moody_plot(sheet.panels[0], cloud, fit.plan.reynolds))
        yield Plate({"moody": sheet}, "The measurements on Moody's chart for round pipes.")


def _add_legends(sheet: Sheet, cloud: Cloud, drawn: Drawn) -> None:
    if len(drawn.series) > 1:
        sheet.add_legend(drawn.series, cloud.series.title)
    sheet.add_legend(drawn.marks if len(drawn.series) > 1 else drawn.series + drawn.marks)


def _held(cloud: Cloud) -> str:
    mean = "geometric mean" if cloud.form.kind == "power" else "mean"
    return f"{mean}s" + (" in its part of the data" if cloud.fit.by else "")


def _law(cloud: Cloud, x: str | None, section: Section | None) -> Plate:
    sheet = Sheet(3.9 if len(cloud.series.labels) > 6 else 3.1)
    _add_legends(sheet, cloud, law_plot(sheet.panels[0], cloud, x, section))
    caption: list[Line] = ["Measured ", math(cloud.space, cloud.form.response)]
    caption += [[" against ", math(cloud.space, x)] if x else "", ", with the fitted law."]
    if section is None:
        caption.append(" The law is shown by its value in each row.")
    elif section.is_adjusted:
        caption.append(
            " Each point keeps its residual, and is moved by the law to where the other "
            f"predictors have their {_held(cloud)}."
        )
    if len(cloud.rows) < len(cloud.fit.rows):
        caption.append(
            f" The figures of this fit show a random {len(cloud.rows):,} of its "
            f"{len(cloud.fit.rows):,} rows; all were fitted."
        )
    return Plate({"fit": sheet}, caption)


def _errors(cloud: Cloud) -> Plate:
    parity, residuals = Sheet(2.9, width=WIDTH / 2), Sheet(2.9, width=WIDTH / 2)
    marks = parity_plot(parity.panels[0], cloud).marks
    parity.add_corner_legend(marks)
    residual_plot(residuals.panels[0], cloud)
    caption = "Fitted against measured values, and the residuals (measured less fitted)."
    return Plate({"parity": parity, "residuals": residuals}, caption)


def _partials(cloud: Cloud, names: list[str]) -> Iterator[Plate]:
    sections = {name: adjusted_section(cloud, name) for name in names}
    known = [name for name in names if sections[name]]
    unknown = joined(math(cloud.space, name) for name in names if not sections[name])
    for start in range(0, len(known), _MOST_PANELS):
        shown = known[start : start + _MOST_PANELS]
        sheet = Sheet(2.6 if len(shown) == 1 else 2.15, len(shown))
        for ax, name in zip(sheet.panels, shown, strict=True):
            drawn = law_plot(ax, cloud, name, sections[name], compare=False)
        sheet.add_legend(drawn.marks)
        caption: Line = [
            f"The effect of each predictor alone, with the others held at their {_held(cloud)}. "
            "Each point keeps its residual.",
            [" The data do not determine that of ", unknown, "."] if unknown else "",
        ]
        yield Plate({"partial" + f"-{start // _MOST_PANELS + 1}" * bool(start): sheet}, caption)


def _exponents(fit: Fit, published: Published) -> Iterator[Plate]:
    """One interval with nothing to set it beside says no more than its table does."""
    rows = entries(fit, published, "exponent")
    if len(rows) == 1 and not (rows[0].expected or rows[0].published or rows[0].uncorrected):
        return
    groups = [rows]
    if len(fit.leaves) > _MOST_TOGETHER:  # each exponent gets a scale that shows its differences
        groups = [list(group) for _, group in groupby(rows, lambda row: row.coefficient)]
    pages = (g[i : i + _MOST_EXPONENTS] for g in groups for i in range(0, len(g), _MOST_EXPONENTS))
    for number, shown in enumerate(pages, 1):
        sheet = Sheet(0.65 + 0.29 * max(len(shown), 2))
        sheet.add_legend(exponent_plot(sheet.panels[0], fit, shown, "exponent").marks)
        if any("\n" in label.get_text() for label in sheet.panels[0].get_yticklabels()):
            sheet.heighten(0.14 * len(shown))
        yield Plate(
            {"exponents" + f"-{number}" * (number > 1): sheet},
            f"The exponents, with their {level_text(fit.plan.options.level)} intervals.",
        )

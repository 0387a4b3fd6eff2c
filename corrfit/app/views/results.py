"""The results of the chosen fit: the law, the plots, and the findings beside them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nicegui import ui

from corrfit.app import edits
from corrfit.app.fit_display import FitDisplay, ShownFinding
from corrfit.app.outcome import Outcome
from corrfit.app.session import Session
from corrfit.app.views import widgets
from corrfit.app.views.plot import ExclusionDialog, PointPlot
from corrfit.app.views.widgets import Region, make_box, make_button, notify_errors, show_report_html
from corrfit.study.findings.finding import Remedy

_FIGURES = {
    "": "Main figure",
    "fit": "Data and law",
    "collapse": "All data on one curve",
    "parity": "Fitted against measured",
    "partial": "Each predictor alone",
    "exponents": "Exponents",
    "moody": "Moody chart",
}
_MOST_ROW_BUTTONS = 3


class ResultsPanel:
    """While the study has an error, the last results stay in view, dimmed."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._shown = Outcome()
        self._dialog = ExclusionDialog(session)
        with make_box("results"):
            with make_box("empty") as self._empty:
                ui.icon("show_chart")
                ui.label("Choose the response and what it depends on. The law appears here.")
            with make_box("stack") as self._box:
                self._law = show_report_html().classes("law")
                self._reminder = ui.label(
                    'This law is a constant, because nothing is chosen under "Depends on".'
                ).classes("banner notice")
                with make_box("beside"):
                    with make_box("plots"):
                        self._plots = [PointPlot(self._ask_to_exclude) for _ in range(2)]
                        self._caption = show_report_html().classes("hint")
                    with make_box("stack"):
                        self._figure = widgets.make_select("Figure", _FIGURES, value="")
                        self._groups = show_report_html()
                        self._findings = Region()
                        self._facts = show_report_html()
                self._estimates = show_report_html()
                self._details = Region()
            self._values = show_report_html()
        self._figure.on_value_change(self._choose_figure)

    def refresh(self) -> None:
        outcome, file = self.session.outcome, self.session.file
        is_other_study = not outcome.text or not file
        if outcome.display or not (outcome.error or self.session.job) or is_other_study:
            is_new, self._shown = outcome.display is not self._shown.display, outcome
            if is_new and outcome.display:
                self._show(outcome.display)
        self._figure.value = self.session.selection.figure
        self._box.set_visibility(self._shown.display is not None)
        self._values.content = outcome.values
        self._empty.set_visibility(not (self._shown.display or self.session.job or outcome.values))
        keys = edits.get_table(self.session.keys, ("fits", self.session.selection.fit))
        self._reminder.set_visibility(keys.get("predictors") == [] and "fixed" not in keys)
        is_stale = self._shown is not outcome
        self._box.classes(add="stale" * is_stale, remove="stale" * (not is_stale))

    def _show(self, display: FitDisplay) -> None:
        self._law.content = display.law
        self._groups.content = display.groups
        self._groups.set_visibility(bool(display.groups))
        self._facts.content = display.facts
        self._estimates.content = display.estimates
        self._caption.content = display.plots[0].caption
        if len(display.plots) == 1:
            self._caption.content = "This fit has no such figure."
        self._plots[1].set_visibility(len(display.plots) > 1)
        for element, plot in zip(self._plots, display.plots, strict=False):
            element.show(plot, display)
        self._findings.show(object(), partial(self._show_findings, display))
        self._details.show(display.details, partial(self._show_details, display))

    def _show_details(self, display: FitDisplay) -> None:
        for title, content in display.details.items():
            with ui.expansion(title).props("dense"):
                show_report_html(content)

    def _show_findings(self, display: FitDisplay) -> None:
        for finding in display.findings:
            with make_box("finding-card").props("tabindex=0 role=note") as card:
                show_report_html(finding.html)
                self._show_actions(display, finding)
            for event in ("mouseenter", "focusin") if finding.rows else ():
                card.on(event, partial(self._light_up, finding.rows), [])
            for event in ("mouseleave", "focusout") if finding.rows else ():
                card.on(event, partial(self._light_up, ()), [])

    def _show_actions(self, display: FitDisplay, finding: ShownFinding) -> None:
        with make_box("line wrap"):
            for row in finding.rows if len(finding.rows) <= _MOST_ROW_BUTTONS else ():
                label = f"Exclude {display.points['rows'][str(row)][0]}"
                make_button(label, partial(self._ask_to_exclude, row)).props("outline dense")
            for remedy in finding.remedies:
                self._show_remedy(display.fit.name, remedy)

    def _show_remedy(self, fit: str, remedy: Remedy) -> None:
        def apply() -> None:
            chosen = replace(remedy, value=edits.read_value(field.value)) if field else remedy
            with notify_errors():
                self.session.edit(lambda text: edits.apply_remedy(text, fit, chosen))

        field = None
        if remedy.is_example:
            with make_box("line"):
                make_button(f"Fix {remedy.key[-1]} at", apply).props("outline dense")
                field = widgets.make_input(f"Value of {remedy.key[-1]}", "value", is_bare=True)
                field.props(remove="debounce").classes("short").on("keydown.enter", apply)
                field.value = str(remedy.value)
        else:
            label = f"Set {'.'.join(remedy.key)} = {edits.format_value(remedy.value)}"
            make_button(label, apply).props("outline dense")

    def _choose_figure(self) -> None:
        if self._figure.value != self.session.selection.figure:
            self.session.select(figure=self._figure.value)

    def _light_up(self, rows: Sequence[int]) -> None:
        for plot in self._plots:
            plot.light_up(rows)

    def _ask_to_exclude(self, row: int) -> None:
        self._dialog.ask(self._shown, row)

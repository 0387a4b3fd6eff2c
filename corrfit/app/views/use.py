"""The Use panel: predict with the law, and copy it as a formula or as code."""

from __future__ import annotations

from functools import partial

from nicegui import ui

from corrfit.app.background import Job
from corrfit.app.session import Session
from corrfit.app.using import UsableLaw, list_series
from corrfit.app.views import widgets
from corrfit.app.views.widgets import Region, make_box, make_button, notify_errors
from corrfit.errors import CorrfitError
from corrfit.study.results.fit import Fit
from corrfit.tables.csv_writer import format_header

_LANGUAGES = {"excel": "Excel", "python": "Python", "matlab": "MATLAB", "c": "C", "latex": "LaTeX"}


class UsePanel:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._typed: dict[str, str] = {}  # kept when the law is fitted again
        self._file = session.file
        self._region = Region("stack sheet")

    def refresh(self) -> None:
        if self._file is not self.session.file:
            self._file, self._typed = self.session.file, {}
        self._region.show(id(self.session.outcome.display), self._build)

    def _build(self) -> None:
        self._display = display = self.session.outcome.display
        if display is None:
            with make_box("empty"):
                ui.icon("calculate")
                ui.label("First fit a law. Then you can predict with it, and copy it.")
            return
        series = list_series(display.fit)
        with make_box("card stack"):
            widgets.show_report_html(display.law).classes("law")
            chooser = widgets.make_select("Series", list(series), value=next(iter(series)))
            chooser.set_visibility(len(series) > 1)
        cards = Region()

        async def show_series() -> None:
            fit: Fit = series[chooser.value]
            with notify_errors():
                law = await Job().run(partial(UsableLaw, fit))
                if not cards.is_deleted:
                    cards.show(law, partial(self._show_cards, law))

        chooser.on_value_change(show_series)
        ui.timer(0, show_series, once=True)

    def _show_cards(self, law: UsableLaw) -> None:
        with make_box("card tool"):
            self._show_prediction(law)
        with make_box("card tool"):
            self._show_export(law)

    def _show_prediction(self, law: UsableLaw) -> None:
        async def predict() -> None:
            given = {name: field.value for name, field in fields.items()}
            self._typed |= {n: text for n, text in given.items() if text != law.examples[n]}
            try:
                answer.text = await Job().run(partial(law.predict, given))
                answer.classes(remove="problem")
            except CorrfitError as error:
                answer.text = str(error)
                answer.classes("problem")

        fields = {}
        with make_box("stack"):
            widgets.make_heading("Predict")
            for name, unit in law.units.items():
                fields[name] = widgets.make_input(format_header(name, unit))
                fields[name].value = self._typed.get(name, law.examples[name])
                fields[name].on_value_change(predict)
            ui.label('A value may have its own unit, as in "3 ft/s".').classes("hint")
        answer = ui.label().classes("printed answer").props("role=status")
        ui.timer(0, predict, once=True)

    def _show_export(self, law: UsableLaw) -> None:
        def export() -> None:
            try:
                code.text = law.export(language.value)
                # In a spreadsheet, the notes would overwrite the cells below the formula.
                is_formula = language.value == "excel"
                code.props["data-copy"] = code.text.split("\n")[0] if is_formula else code.text
                copy.text = "Copy the formula" if is_formula else "Copy"
                copy.enable()
            except CorrfitError as error:
                code.text = str(error)
                copy.disable()

        with make_box("stack"):
            widgets.make_heading("Copy the law")
            language = widgets.make_select("Language", _LANGUAGES, value="excel")
            copy = make_button("Copy", None, "content_copy")
        code = ui.label().classes("printed code").props("tabindex=0")
        write = f"navigator.clipboard.writeText(getHtmlElement({code.id}).dataset.copy)"
        copy.on("click", lambda: ui.notify("Copied."), js_handler=f"() => {write}.then(emit)")
        language.on_value_change(export)
        export()

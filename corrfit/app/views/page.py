"""The page: a header, the panel that is chosen, and the study's text."""

from __future__ import annotations

from collections.abc import Callable
from importlib.resources import files
from typing import Any

from nicegui import ui

from corrfit.app.session import Session
from corrfit.app.views.data import DataPanel
from corrfit.app.views.fit_form import FitForm
from corrfit.app.views.report import ReportMenu
from corrfit.app.views.results import ResultsPanel
from corrfit.app.views.search import SearchPanel
from corrfit.app.views.start import StartPanel
from corrfit.app.views.study_text import StudyTextPanel
from corrfit.app.views.use import UsePanel
from corrfit.app.views.variables import VariablesForm
from corrfit.app.views.widgets import make_box, make_button, make_icon_button, notify_errors
from corrfit.report.formats.web import HtmlRenderer

ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">'
    '<rect width="32" height="32" rx="7" fill="#1f6397"/>'
    '<path d="M5 26Q18 24 27 6" fill="none" stroke="#fff" stroke-width="2"/>'
    '<g fill="#ffc857"><circle cx="9" cy="22" r="2.6"/><circle cx="19" cy="21" r="2.6"/>'
    '<circle cx="22" cy="10" r="2.6"/></g></svg>'
)


def show_page(session: Session) -> None:
    assets = files(__package__)
    ui.colors(primary="#1f6397", negative="#b3261e")
    ui.add_head_html(f"<style>{assets.joinpath('style.css').read_text('utf-8')}</style>")
    for script in ("upload.js", "keys.js"):
        ui.add_head_html(f"<script>{assets.joinpath(script).read_text('utf-8')}</script>")
    ui.add_body_html(HtmlRenderer({}).write_fragment([]))  # the style of the report's blocks
    page = WorkbenchPage(session)
    session.listeners.append(page.refresh)
    ui.context.client.on_delete(lambda: session.listeners.remove(page.refresh))
    page.refresh()


class WorkbenchPage:
    """One browser tab. Each panel has a `refresh`, which brings it up to date with the session."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._file: object = object()
        with make_box("workbench") as self._root:
            self._build_header()
            with make_box("body"):
                with make_box("main", "main"):
                    self._build_messages()
                    self._build_panels()
                self._text = StudyTextPanel(session)
        ui.on("undo", lambda: self._do(session.undo))
        ui.on("redo", lambda: self._do(session.redo))
        ui.timer(0.3, self._show_status)

    def _build_header(self) -> None:
        with make_box("top", "header"):
            ui.html(ICON, sanitize=False).classes("logo")
            ui.label("corrfit").classes("brand")
            with make_box("tabs", "nav") as self._navigation:
                self._tabs = {
                    name: make_button(name, lambda name=name: self.show_tab(name)).props("flat")
                    for name in ("Open", "Data", "Fit", "Search", "Use")
                }
            self._status = ui.label().classes("status").props("role=status")
            with make_box("line") as self._tools:
                self._undo = make_icon_button("undo", "Undo", lambda: self._do(self.session.undo))
                self._redo = make_icon_button("redo", "Redo", lambda: self._do(self.session.redo))
                ReportMenu(self.session)

    def _build_messages(self) -> None:
        with make_box("banner notice").props("role=status") as self._notice_box:
            self._notice = ui.label()
            make_icon_button("close", "Close this message", self.session.dismiss_notice)
        self._error = ui.label().classes("banner error").props("role=alert")

    def _build_panels(self) -> None:
        session = self.session
        self._boxes: dict[str, ui.element] = {}
        self._panels: dict[str, list[Any]] = {}
        with make_box("panel") as self._boxes["Open"]:
            self._panels["Open"] = [StartPanel(session)]
        with make_box("panel") as self._boxes["Data"]:
            self._panels["Data"] = [DataPanel(session, lambda: self.show_tab("Fit"))]
        with make_box("panel split") as self._boxes["Fit"]:
            with make_box("form stack") as self._form:
                self._panels["Fit"] = [FitForm(session), VariablesForm(session)]
            self._panels["Fit"].append(ResultsPanel(session))
        with make_box("panel") as self._boxes["Search"]:
            self._panels["Search"] = [SearchPanel(session, lambda: self.show_tab("Fit"))]
        with make_box("panel") as self._boxes["Use"]:
            self._panels["Use"] = [UsePanel(session)]

    def show_tab(self, name: str) -> None:
        self._tab = name
        for other, tab in self._tabs.items():
            tab.props["aria-current"] = "page" if other == name else "false"
            self._boxes[other].set_visibility(other == name)
        self.refresh()

    def refresh(self) -> None:
        session, file = self.session, self.session.file
        if file is not self._file:
            self._file = file
            self.show_tab("Open" if not file else "Fit" if "fits" in session.keys else "Data")
            return
        for element in (self._navigation, self._tools, self._text.box):
            element.set_visibility(file is not None)
        self._undo.set_enabled(bool(file and file.can_undo))
        self._redo.set_enabled(bool(file and file.can_redo))
        self._notice.text = file.notice if file else ""
        self._notice_box.set_visibility(bool(self._notice.text))
        error = session.outcome.error or (file.save_error if file and not session.job else None)
        self._error.text = str(error or "")
        self._error.set_visibility(bool(error) and self._tab != "Open")
        self._root.props["aria-busy"] = "true" if session.job else "false"
        for panel in (self._text, *self._panels[self._tab]):
            panel.refresh()
        self._show_status()

    def _show_status(self) -> None:
        job = self.session.job
        share = "" if not job or job.fraction is None else f", {job.fraction:.0%}"
        self._status.text = f"{job.stage}{share}…" if job else ""

    def _do(self, action: Callable[[], None]) -> None:
        with notify_errors():
            action()

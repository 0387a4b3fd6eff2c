"""The button that downloads the report."""

from __future__ import annotations

from functools import partial

from nicegui import ui

from corrfit.app.background import Job
from corrfit.app.downloads import make_report
from corrfit.app.session import Session
from corrfit.app.views.widgets import make_button, notify_errors

_KINDS = {
    "html": "Web page (HTML)",
    "pdf": "PDF",
    "docx": "Word",
    "zip": "All files: figures, tables, LaTeX (ZIP)",
}


class ReportMenu:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._button = make_button("Download report", None, "download")
        with self._button, ui.menu():
            for kind, label in _KINDS.items():
                ui.menu_item(label, partial(self._download, kind))

    async def _download(self, kind: str) -> None:
        session = self.session
        self._button.props("loading")
        with notify_errors():
            name, content = await Job().run(
                lambda: make_report(session.workspace, session.load_study(), kind, session.cache)
            )
            ui.download.content(content, name)
        self._button.props(remove="loading")

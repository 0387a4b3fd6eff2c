"""The first screen: drop, choose or paste data, or open what is in the folder."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from nicegui import ui

from corrfit.app.background import Job
from corrfit.app.session import Session
from corrfit.app.starting import FoundStudy, copy_bundled_study, find_study
from corrfit.app.uploads import UPLOAD_BYTES, UploadTooLargeError
from corrfit.app.views.widgets import (
    Region,
    make_box,
    make_button,
    make_heading,
    make_select,
    notify_errors,
)
from corrfit.app.workspace import is_study
from corrfit.errors import CorrfitError
from corrfit.study.spec.bundled import bundled_titles

_MOST_SHOWN = 8  # the other files are in a list that can be searched


class StartPanel:
    def __init__(self, session: Session) -> None:
        self.session = session
        with make_box("start stack"):
            with make_box("drop") as zone:
                zone.props["data-limit"] = UPLOAD_BYTES
                zone.props["data-refusal"] = str(UploadTooLargeError())
                ui.icon("scatter_plot")
                ui.label("Drop your measurements here").classes("title")
                ui.label(
                    "A CSV, text or Excel file, several files, or a folder, "
                    f"up to {UPLOAD_BYTES / 1e6:,.0f} MB. They stay on this computer."
                ).classes("hint")
                self._build_buttons()
            with make_box("halves"):
                with make_box("card stack"):
                    make_heading("In your folder")
                    ui.label(str(session.workspace.root)).classes("hint")
                    self._contents = Region("entries")
                with make_box("card stack"):
                    make_heading("Examples")
                    with make_box("entries"):
                        for name, title in bundled_titles().items():
                            find = partial(copy_bundled_study, session.workspace, name)
                            self._add_entry(title, "science", find)
        ui.on("uploaded", self._open_upload)

    def _build_buttons(self) -> None:
        with ui.dialog() as dialog, make_box("card stack dialog"):
            make_heading("Paste cells from a spreadsheet")
            ui.label('Include the headers, with units as in "Q (L/s)".').classes("hint")
            cells = ui.element("textarea").classes("cells")
            cells.props("aria-label=Cells autofocus wrap=off spellcheck=false")
            with make_box("line end"):
                make_button("Cancel", dialog.close).props("flat")
                send = "() => { uploadCells(document.querySelector('.cells').value); emit(); }"
                make_button("Use these cells", None).on("click", dialog.close, js_handler=send)
        with make_box("line"):
            files = make_button("Choose files", None, "upload_file")
            files.on("click", js_handler="() => chooseFiles(false)")
            folder = make_button("Choose a folder", None, "folder_open").props("outline")
            folder.on("click", js_handler="() => chooseFiles(true)")
            make_button("Paste cells", dialog.open, "content_paste").props("outline")

    def refresh(self) -> None:
        names = self.session.workspace.list_contents()
        self._contents.show(names, partial(self._list_contents, names))

    def _list_contents(self, names: list[str]) -> None:
        find = partial(find_study, self.session.workspace)
        if not names:
            ui.label("There are no studies or data files here yet.")
        for name in names[:_MOST_SHOWN]:
            icon = "description" if is_study(Path(name)) else "table_chart"
            self._add_entry(name, "folder" if name[-1] == "/" else icon, partial(find, name))
        if len(names) > _MOST_SHOWN:
            others = make_select(f"All {len(names):,}", names, with_input=True)
            others.on_value_change(lambda e: e.value and self._open(partial(find, e.value)))

    def _add_entry(self, label: str, icon: str, find: Callable[[], FoundStudy]) -> None:
        make_button(label, lambda: self._open(find), icon).props("flat dense align=left")

    async def _open_upload(self, event: Any) -> None:
        def find() -> FoundStudy:
            if "path" not in event.args:
                raise CorrfitError(str(event.args.get("error")))
            return find_study(self.session.workspace, str(event.args["path"]))

        await self._open(find)

    async def _open(self, find: Callable[[], FoundStudy]) -> None:
        with notify_errors():
            waiting = ui.notification("Reading…", spinner=True, timeout=None)
            try:
                self.session.open(await Job().run(find))
            finally:
                waiting.dismiss()

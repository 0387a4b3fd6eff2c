"""The Data panel: how the file is read, its columns with their units, and the rows."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from nicegui import ui

from corrfit.app import edits
from corrfit.app.data_display import DataDisplay
from corrfit.app.session import Session
from corrfit.app.starting import match_columns
from corrfit.app.views import widgets
from corrfit.app.views.widgets import Region, StudyForm, make_box, make_button, notify_errors
from corrfit.errors import CorrfitError
from corrfit.study.spec.editing import set_key

_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "header_row": ("Headers", {0: "none", **{n: f"line {n}" for n in range(1, 101)}}),
    "delimiter": ("Separator", {",": "comma", ";": "semicolon", "\t": "tab", " ": "space"}),
    "decimal": ("Decimal mark", {".": "point", ",": "comma"}),
    "variables_in_rows": ("Variables", {True: "in rows", False: "in columns"}),
}
_COLUMN_KEYS = {"unit": "Unit", "uncertainty": "Random uncertainty", "systematic": "Systematic"}
_MOST_COLUMNS = 60  # that get fields


class DataPanel:
    def __init__(self, session: Session, go_to_fit: Callable[[], None]) -> None:
        self.session = session
        self._form = StudyForm(session)
        self._headers: dict[str, ui.label] = {}
        with make_box("stack sheet"):
            with make_box("card stack"):
                with make_box("line spread"):
                    widgets.make_heading("How the data were read")
                    make_button("Next: fit a law", go_to_fit).props("icon-right=arrow_forward")
                self._notes = Region()
                self._reading = Region("line fields")
                self._window = widgets.make_input("Average only where", "t > first(t) + 10 [s]")
            self._columns = Region("card stack")
            self._rows = Region("card stack")
        self._window_form = StudyForm(session)
        self._window_form.tie(
            self._window,
            lambda: "".join(edits.get_words(session.keys, self._locate_window())),
            lambda text, typed: set_key(text, self._locate_window(), typed.strip() or None),
        )

    def _locate_window(self) -> edits.KeyPath:
        return (*edits.locate_data(self.session.selection.table), "average", "where")

    def refresh(self) -> None:
        session, shown, table = (
            self.session,
            self.session.outcome.data,
            self.session.selection.table,
        )
        keys = edits.get_table(session.keys, edits.locate_data(table))
        reading = {key: keys.get(key) for key in ("file", "sheet", *_CHOICES)}
        tables = list(edits.get_table(session.keys, ["tables"]))
        names = list(edits.get_table(session.keys, edits.locate_entries(table, "columns")))
        self._notes.show((reading["file"], shown.notes), partial(self._show_notes, shown))
        self._reading.show(
            (reading, shown.sheets, table, tables), partial(self._show_reading, reading, tables)
        )
        self._columns.show((table, names), partial(self._show_columns, names))
        self._rows.show(shown, partial(self._show_rows, shown))
        self._form.refresh()
        self._window_form.refresh()
        self._window.set_visibility("average" in keys)
        for name, label in self._headers.items():
            label.text = shown.headers.get(name, "")

    def _show_notes(self, shown: DataDisplay) -> None:
        for note in shown.notes:
            ui.label(note)

    def _show_reading(self, reading: dict[str, Any], tables: list[str]) -> None:
        session = self.session
        if tables:
            names = {"": "[data]", **{name: name for name in tables}}
            field = widgets.make_select("Table", names, value=session.selection.table or "")
            field.on_value_change(lambda event: session.select(table=event.value or None))
        sheets = {name: name for name in session.outcome.data.sheets}
        choices = {"sheet": ("Sheet", sheets | {"*": "all, stacked"})} if sheets else {}
        for key, (label, given) in (choices | _CHOICES).items() if reading["file"] else ():
            value = reading[key] if isinstance(reading[key], str | int) else None
            options: dict[Any, str] = {None: "automatic"}
            options.update(given)
            options.setdefault(value, str(value))
            field = widgets.make_select(label, list(options.values()), value=options[value])
            values = {text: value for value, text in options.items()}
            field.on_value_change(lambda e, k=key, v=values: self._set_reading(k, v[e.value]))

    async def _set_reading(self, key: str, value: Any) -> None:
        table = self.session.selection.table

        def change(text: str) -> str:
            text = set_key(text, (*edits.locate_data(table), key), value)
            with suppress(CorrfitError):  # running the study will show it
                return self._match_columns(text) if table is None else text
            return text

        with notify_errors():
            await self.session.edit_slowly(change)

    def _match_columns(self, text: str, add_all: bool = False) -> str:
        assert self.session.file
        return match_columns(self.session.workspace, self.session.file.path, text, add_all=add_all)

    async def _add_columns(self) -> None:
        with notify_errors():
            await self.session.edit_slowly(partial(self._match_columns, add_all=True))

    def _show_columns(self, names: list[str]) -> None:
        self._form.clear()
        self._headers.clear()
        table = self.session.selection.table
        with make_box("line spread"):
            widgets.make_heading("Columns")
            if table is None:
                make_button("Add the file's other columns", self._add_columns).props("flat dense")
        with make_box("columns"):
            for title in ("Name", "In the file", *_COLUMN_KEYS.values(), "Label", ""):
                ui.label(title).classes("hint")
            for name in names[:_MOST_COLUMNS]:
                self._show_column((*edits.locate_entries(table, "columns"), name))
        more = f" The text of the study has {len(names) - _MOST_COLUMNS:,} more columns."
        ui.label(
            'Give a standard uncertainty as "2 %" or "0.1 mm". A label is text that names a series.'
            + more * (len(names) > _MOST_COLUMNS)
        ).classes("hint")

    def _show_column(self, entry: edits.KeyPath) -> None:
        session, name = self.session, entry[-1]

        def read(key: str) -> str:
            value = edits.get_entry_key(session.keys, entry, key)
            return value if isinstance(value, str) else edits.format_value(value) if value else ""

        def write(key: str, text: str, typed: str) -> str:
            value = typed.strip() if key == "unit" else edits.read_value(typed)
            return edits.set_entry_key(text, entry, key, value)

        def remove() -> None:
            with notify_errors():
                session.edit(lambda text: set_key(text, entry, None))

        ui.label(name).classes("name")
        self._headers[name] = ui.label()
        for key, title in _COLUMN_KEYS.items():
            field = widgets.make_input(f"{title} of {name}", is_bare=True)
            self._form.tie(field, partial(read, key), partial(write, key))
        box = ui.checkbox().props("dense")
        box.props["aria-label"] = f"{name} is a label"
        self._form.tie(
            box, lambda: read("type") == "label", lambda t, v: edits.set_column_type(t, entry, v)
        )
        widgets.make_icon_button("close", f"Do not read {name}", remove).props("size=sm")

    def _show_rows(self, shown: DataDisplay) -> None:
        is_part = len(shown.cells) < shown.size
        widgets.make_heading(
            f"The first {len(shown.cells)} of {shown.size:,} rows" if is_part else "Rows"
        )
        ui.table(
            columns=[
                {"name": f"c{i}", "field": f"c{i}", "label": heading}
                for i, heading in enumerate(shown.headings)
            ],
            rows=[
                {"id": number, **{f"c{i}": cell for i, cell in enumerate(cells)}}
                for number, cells in enumerate(shown.cells)
            ],
            pagination=20,
        ).props("dense flat")

"""The constants, the formulas and the excluded rows of the table that is fitted."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from corrfit.app import edits
from corrfit.app.exclusions import remove_exclusion
from corrfit.app.session import Session
from corrfit.app.views import widgets
from corrfit.app.views.widgets import Region, StudyForm, make_box, notify_errors
from corrfit.study.spec.editing import set_key


class VariablesForm:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._lists = [
            _EntryList(session, "constants", "constant", "value", "such as 2 m"),
            _EntryList(session, "derived", "formula", "expression", "such as V*D/nu"),
        ]
        self._excluded = Region()

    def refresh(self) -> None:
        for entries in self._lists:
            entries.refresh()
        table = _find_table(self.session)
        found = edits.get_key(self.session.keys, (*edits.locate_data(table), "exclude"))
        found = found if isinstance(found, list) else []
        self._excluded.show((table, found), partial(self._show_exclusions, table, found))

    def _show_exclusions(self, table: str | None, entries: list[Any]) -> None:
        if entries:
            widgets.make_heading("Excluded rows")
        for entry in entries:
            line, where = edits.get_key(entry, ["line"]), edits.get_key(entry, ["where"])
            rows = f"Line {line}" if line else str(where)
            with make_box("line"):
                ui.label(f"{rows}: {edits.get_key(entry, ['reason'])}").classes("grow hint")
                restore = partial(remove_exclusion, table=table, entry=entry)
                action = partial(_edit, self.session, restore)
                widgets.make_icon_button("restore", f"Include again: {rows}", action)


class _EntryList:
    """Lines of the form `name = value`, and an empty one to add another."""

    def __init__(self, session: Session, section: str, noun: str, key: str, example: str) -> None:
        self.session, self._section, self._key = session, section, key
        self._form = StudyForm(session)
        widgets.make_heading(f"{noun.capitalize()}s")
        self._entries = Region("definitions")
        with make_box("definitions"):
            self._name = widgets.make_input(f"Name of a new {noun}", "name", is_bare=True)
            self._value = widgets.make_input(f"New {noun}", example, is_bare=True)
            widgets.make_icon_button("add", f"Add the {noun}", self._add_entry).props("size=sm")
        for field in (self._name, self._value):
            field.props(remove="debounce").on("keydown.enter", self._add_entry)

    @property
    def _path(self) -> edits.KeyPath:
        return edits.locate_entries(_find_table(self.session), self._section)

    def refresh(self) -> None:
        entries = [(*self._path, name) for name in edits.get_table(self.session.keys, self._path)]
        self._entries.show(entries, partial(self._show_entries, entries))
        self._form.refresh()

    def _show_entries(self, entries: list[edits.KeyPath]) -> None:
        self._form.clear()
        for entry in entries:
            ui.label(entry[-1]).classes("name")
            field = widgets.make_input(f"Definition of {entry[-1]}", is_bare=True)
            self._form.tie(field, partial(self._read, entry), partial(self._write, entry))
            remove = partial(_edit, self.session, partial(set_key, path=entry, value=None))
            widgets.make_icon_button("close", f"Remove {entry[-1]}", remove).props("size=sm")

    def _read(self, entry: edits.KeyPath) -> str:
        value = edits.get_entry_key(self.session.keys, entry, self._key)
        return "" if value is None else str(value)

    def _write(self, entry: edits.KeyPath, text: str, typed: str) -> str:
        return edits.set_entry_key(text, entry, self._key, typed.strip())

    def _add_entry(self) -> None:
        name, value = self._name.value.strip(), self._value.value.strip()
        if not (name and value):
            (self._value if name else self._name).run_method("focus")
            return
        with notify_errors():
            self.session.edit(lambda text: edits.add_entry(text, self._path, name, value))
            self._name.value = self._value.value = ""
            self._name.run_method("focus")


def _find_table(session: Session) -> str | None:
    table = edits.get_key(session.keys, ("fits", session.selection.fit, "table"))
    return table if isinstance(table, str) else None


def _edit(session: Session, change: Callable[[str], str]) -> None:
    with notify_errors():
        session.edit(change)

"""What the panels share: fields that are tied to keys of the study, and messages."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from nicegui import ui
from nicegui.elements.mixins.value_element import ValueElement

from corrfit.app.background import explain_failure
from corrfit.app.session import Session

Field = TypeVar("Field", bound=ValueElement[Any])
Edit = Callable[[str, Any], str]  # from the study's text and a field's value to the new text

_FIELD = "dense outlined hide-bottom-space"


class StudyForm:
    """Fields that edit the study, and that follow it when it is changed in any other way."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._followers: list[Callable[[], None]] = []
        self._busy: list[object] = []  # the fields that are being written or followed

    def clear(self) -> None:
        self._followers.clear()

    def refresh(self) -> None:
        for follow in self._followers:
            follow()

    def tie(
        self,
        field: Field,
        read: Callable[[], Any],
        write: Edit,
        options: Callable[[], Sequence[str]] | None = None,
    ) -> Field:
        """`options` gives the choices of a selection."""
        seen = [object()]

        def follow() -> None:
            if field in self._busy:
                return
            value = read()
            with self._hold(field):
                if options and isinstance(field, ui.select):
                    chosen = value if isinstance(value, list) else filter(None, [value])
                    if (listed := list(dict.fromkeys([*options(), *chosen]))) != field.options:
                        field.set_options(listed, value=value)
                if value != seen[0]:  # otherwise leave it as the user has typed it
                    field.value = seen[0] = value

        def commit() -> None:
            if field not in self._busy:
                source = field if isinstance(field, ui.input) else None
                with self._hold(field), notify_errors():
                    self.session.edit(lambda text: write(text, field.value), source)
                    seen[0] = read()

        follow()
        field.on_value_change(commit)
        self._followers.append(follow)
        return field

    @contextmanager
    def _hold(self, field: object) -> Iterator[None]:
        self._busy.append(field)
        try:
            yield
        finally:
            self._busy.remove(field)


class Region(ui.element):
    """A part of the page that is built anew only when what it shows has changed.

    Building it at every change would take the keyboard's focus away from its fields.
    """

    def __init__(self, classes: str = "stack") -> None:
        super().__init__()
        self.classes(classes)
        self._shown: object = object()

    def show(self, content: object, build: Callable[[], object]) -> None:
        if content is not self._shown and content != self._shown:
            self._shown = content
            self.clear()
            with self:
                build()


@contextmanager
def notify_errors() -> Iterator[None]:
    """Show an error that is raised inside, in place of a traceback in the terminal."""
    client = ui.context.client
    try:
        yield
    except Exception as error:
        with client:  # the element that began the work may be gone by now
            message = str(explain_failure(error))
            ui.notify(message, type="negative", multi_line=True, close_button=True, timeout=12000)


def make_box(classes: str, tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def make_heading(text: str) -> None:
    ui.label(text).classes("heading").props("role=heading aria-level=2")


def make_input(label: str, example: str = "", *, is_bare: bool = False) -> ui.input:
    """A text field that gives its value after a pause. A bare one has no visible label."""
    field = ui.input(None if is_bare else label, placeholder=example)
    field.props["aria-label"] = label
    return field.props(f"{_FIELD} debounce=500 spellcheck=false autocomplete=off")


def make_select(label: str, options: Any = (), **keys: Any) -> ui.select:
    """With `new_value_mode`, the user can also type a formula and press Enter."""
    field = ui.select(options or [], label=label, **keys).props(f"{_FIELD} options-dense")
    if keys.get("multiple"):
        field.props("use-chips")
        field.on("add", js_handler=f"() => runMethod({field.id}, 'updateInputValue', ['', true])")
    return field


def make_button(label: str, action: Callable[..., Any] | None, icon: str = "") -> ui.button:
    return ui.button(label, on_click=action, icon=icon or None).props("no-caps unelevated")


def make_icon_button(icon: str, label: str, action: Callable[..., Any] | None) -> ui.button:
    button = ui.button(icon=icon, on_click=action, color=None).props("flat round dense")
    button.props["aria-label"] = button.props["title"] = label
    return button


def show_report_html(content: str = "") -> ui.html:
    """Show what the report's renderer wrote. The browser sanitises it once more."""
    return ui.html(content, sanitize=True).classes("corrfit")

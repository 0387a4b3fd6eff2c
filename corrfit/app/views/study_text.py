"""The study as text, with an error marked at its line."""

from __future__ import annotations

from nicegui import ui

from corrfit.app.session import Session
from corrfit.app.views.widgets import make_box, notify_errors


class StudyTextPanel:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._has_focus = False
        self._is_following = False
        self._mark: tuple[int | None, str] = (None, "")
        with make_box("study", "aside").props('aria-label="The study file"') as self.box:
            with make_box("line"):
                self._name = ui.label().classes("name")
                self._state = ui.label().classes("hint")
            self._editor = ui.codemirror(
                language="TOML",
                theme="githubLight",
                line_wrapping=True,
                on_change=self._take_text,
                on_focus_change=lambda event: setattr(self, "_has_focus", event.focused),
            )

    def refresh(self) -> None:
        file, outcome = self.session.file, self.session.outcome
        if file is None:
            return
        self._name.text = self.session.workspace.name(file.path)
        self._state.text = "Saved" if file.is_saved else "Kept as a draft"
        if self._editor.value != file.text:
            self._follow_text(file.text)
        if outcome.text == file.text:
            self._mark_error(outcome.error_line, str(outcome.error or ""))

    def _follow_text(self, text: str) -> None:
        """Show a change that was made elsewhere, and scroll to it."""
        old, new = self._editor.value.split("\n"), text.split("\n")
        self._is_following = True
        self._editor.value = text
        self._is_following = False
        pairs = enumerate(zip(old, new, strict=False), 1)
        self._editor.reveal_line(next((n for n, (a, b) in pairs if a != b), len(new)))

    def _mark_error(self, line: int | None, message: str) -> None:
        if (line, message) == self._mark:
            return
        self._mark = line, message
        if line and line <= self._editor.value.count("\n") + 1:
            self._editor.decorations = [{"kind": "line", "line": line, "class": "error-line"}]
            self._editor.line_tooltips = {line: message}
            if not self._has_focus:
                self._editor.reveal_line(line)
        else:
            self._editor.decorations, self._editor.line_tooltips = [], {}

    def _take_text(self) -> None:
        if not self._is_following:
            with notify_errors():
                self.session.type_text(self._editor.value, self)

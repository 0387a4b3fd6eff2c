"""A figure whose points can be picked, and the dialog that asks why one is excluded."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from nicegui import ui

from corrfit.app.exclusions import exclude_row
from corrfit.app.fit_display import FitDisplay, ShownPlot
from corrfit.app.outcome import Outcome
from corrfit.app.session import Session
from corrfit.app.views import widgets
from corrfit.app.views.widgets import make_box, make_button
from corrfit.errors import CorrfitError


class PointPlot(ui.element, component="plot.js"):
    def __init__(self, on_pick: Callable[[int], None]) -> None:
        super().__init__()
        self.props.update(spots=[], flagged=[], lit=[])
        self.on("pick", lambda event: on_pick(event.args))

    def show(self, plot: ShownPlot, display: FitDisplay) -> None:
        self.props.update(
            image=plot.image,
            description=plot.description,
            spots=[[spot.row, round(spot.x, 4), round(spot.y, 4)] for spot in plot.spots],
            points=display.points,
            flagged=[row for finding in display.findings for row in finding.rows],
            lit=[],
        )

    def light_up(self, rows: Sequence[int]) -> None:
        self.props["lit"] = list(rows)


class ExclusionDialog:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._picked: tuple[Outcome, int] | None = None
        with ui.dialog() as self._dialog, make_box("card stack dialog"):
            self._title = ui.label().classes("heading")
            ui.label(
                "The row is left out of every fit, and the report prints your reason. "
                "The data file is not changed."
            ).classes("hint")
            self._reason = widgets.make_input("Reason", "The valve was not fully open.")
            self._reason.props("autofocus", remove="debounce")
            self._reason.on("keydown.enter.prevent", self._exclude)
            self._error = ui.label().classes("problem").props("role=alert")
            with make_box("line end"):
                make_button("Cancel", self._dialog.close).props("flat")
                make_button("Exclude", self._exclude)

    def ask(self, outcome: Outcome, row: int) -> None:
        """`outcome` is the one whose point was picked."""
        if outcome.display and (cells := outcome.display.points["rows"].get(str(row))):
            self._picked = outcome, row
            self._title.text = f"Exclude {cells[0]}?"
            self._reason.value = self._error.text = ""
            self._dialog.open()

    async def _exclude(self) -> None:
        if self._picked is None:
            return
        (outcome, row), self._picked = self._picked, None
        reason, session = self._reason.value, self.session

        def change(text: str) -> str:
            if not outcome.is_current(text):
                raise CorrfitError(
                    "The study or its data have changed since this plot was drawn",
                    remedy="Correct any error, and pick the point again.",
                )
            assert outcome.display
            return exclude_row(
                session.load_study(), outcome.display.fit, row, reason, session.cache
            )

        try:
            await session.edit_slowly(change)
        except CorrfitError as error:
            self._picked, self._error.text = (outcome, row), str(error)
        else:
            self._dialog.close()

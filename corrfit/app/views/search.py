"""The Search panel: look for a formula, and add one to the study as a fit."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from nicegui import ui

from corrfit.app.background import Job
from corrfit.app.fit_display import write_html
from corrfit.app.session import Session
from corrfit.app.views import widgets
from corrfit.app.views.widgets import Region, make_box, make_button, notify_errors, show_report_html
from corrfit.expressions.parsing.nodes import Name
from corrfit.report.document import Equation, Math, Paragraph, TableBlock
from corrfit.report.sections.findings import describe_findings
from corrfit.report.terminal import search as wording
from corrfit.study.spec.editing import add_fit, choose_fit_name

if TYPE_CHECKING:
    from corrfit.study.explore.formula_search import FormulaSearch


class SearchPanel:
    def __init__(self, session: Session, go_to_fit: Callable[[], None]) -> None:
        self.session, self._go_to_fit = session, go_to_fit
        self._job: Job | None = None
        self._stop = threading.Event()
        self._file = session.file
        with make_box("stack sheet"):
            with make_box("card stack"):
                widgets.make_heading("Search for a formula")
                self._about = ui.label()
                with make_box("line"):
                    self._start = make_button("Start the search", self._search, "search")
                    self._end = make_button("Stop", lambda: self._stop.set(), "stop").props(
                        "outline"
                    )
                    self._stage = ui.label().classes("hint").props("role=status")
                self._bar = ui.linear_progress(show_value=False).props("aria-label=Progress")
            self._found = Region()
        self._timer = ui.timer(0.3, self._show_progress, active=False)
        ui.context.client.on_delete(lambda: self._stop.set())

    def refresh(self) -> None:
        if self._file is not self.session.file:
            self._file = self.session.file
            self._stop.set()
            self._found.show(None, list)
        has_fit = self.session.outcome.display is not None
        self._about.text = (
            f'The search uses the variables of the fit "{self.session.selection.fit}". '
            "If you stop it, you get the best formulas so far."
            if has_fit
            else "First choose the response and what it depends on, under Fit."
        )
        self._start.set_enabled(has_fit and not self._job)
        self._show_progress()

    def _show_progress(self) -> None:
        job = self._job
        self._timer.active = job is not None
        self._end.set_visibility(job is not None)
        self._bar.set_visibility(job is not None)
        self._stage.text = "" if not job else "Stopping" if self._stop.is_set() else job.stage
        self._bar.value = (job and job.fraction) or 0

    async def _search(self) -> None:
        session, name, file = self.session, self.session.selection.fit, self.session.file
        self._stop = stop = threading.Event()
        self._job = Job("Starting")
        self.refresh()

        def search() -> FormulaSearch:
            from corrfit.study.explore.formula_search import search_study

            return search_study(session.load_study(), name, stop=stop, cache=session.cache)

        with notify_errors():
            found = await self._job.run(search)
            if file is session.file and not self._found.is_deleted:
                self._found.show(object(), partial(self._show_candidates, found))
        self._job = None
        self.refresh()

    def _show_candidates(self, found: FormulaSearch) -> None:
        headings, *rows = wording.tabulate_candidates(found)
        response = Math(Name(found.setup.plan.form.response))
        for index, (candidate, cells) in enumerate(zip(found.candidates, rows, strict=True)):
            facts = [f"{h}: {c}" if h else c for h, c in zip(headings[1:], cells[1:], strict=True)]
            note = "; ".join(filter(None, [*facts, *(f"it {limit}" for limit in candidate.limits)]))
            with make_box("card line"):
                equation = Equation(response, Math(candidate.formula), note)
                show_report_html(write_html([equation])).classes("grow law")
                button = make_button("Add as a fit", partial(self._add_fit, found, index))
                button.props("outline" if index else "")
        blocks = [Paragraph(wording.describe_units(found))]
        with make_box("card"):
            show_report_html(write_html([*blocks, *self._list_checks(found)]))

    def _list_checks(self, found: FormulaSearch) -> list[Paragraph | TableBlock]:
        blocks: list[Paragraph | TableBlock] = list(describe_findings(found.findings))
        if found.was_stopped:
            return blocks
        sentence, cells, verdict = wording.describe_checks(found)
        table = TableBlock([["", "error"], *cells])
        return [Paragraph(sentence), table, Paragraph(verdict), *blocks]

    def _add_fit(self, found: FormulaSearch, index: int) -> None:
        keys = {**found.candidates[index].keys, "notes": found.describe_origin()}
        with notify_errors():
            assert self.session.file
            name = choose_fit_name(self.session.file.text, found.fit_name)
            self.session.edit(lambda text: add_fit(text, name, keys))
            self.session.select(fit=name)
            self._go_to_fit()

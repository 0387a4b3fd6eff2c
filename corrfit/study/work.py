"""The order in which the tables and fits of a study are made."""

from __future__ import annotations

from collections.abc import Iterable

from corrfit.errors import CorrfitError
from corrfit.study.data.files import FileCache
from corrfit.study.data.tables import StudyTables
from corrfit.study.fitting.starting_values import read_starting_values
from corrfit.study.model.plan import FitPlan, plan_named_fit
from corrfit.study.results.assembling import run_fit
from corrfit.study.results.fit import Fit
from corrfit.study.spec.key_lines import errors_at_lines
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.places import place_of_fit


class StudyWork:
    """The tables, plans and fits of one run. Each is made once, when it is first needed.

    A fit needs its table, and a table may in turn need a fit, whose estimates are its rows.
    """

    def __init__(self, study: LoadedStudy, cache: FileCache | None) -> None:
        self.study = study
        self.plans: dict[str, FitPlan] = {}
        self.fits: dict[str, Fit] = {}
        self.failures: dict[str, CorrfitError] = {}
        self.tables = StudyTables(study, self.make_fit, cache)

    def find_table(self, fit: str) -> str | None:
        fits = self.study.spec.fits
        return fits[fit].table if fit in fits else None

    def make_plan(self, name: str) -> FitPlan:
        if name not in self.plans:
            self.tables.get(self.find_table(name))
            self.plans[name] = plan_named_fit(self.study, self.tables.prepared, name)
        return self.plans[name]

    def make_fit(self, name: str) -> Fit:
        if name not in self.fits and name not in self.failures:
            plan = self.make_plan(name)
            read_starting_values(plan)
            try:
                with errors_at_lines(self.study.file, self.study.text):
                    self.fits[name] = run_fit(plan, self.tables.get(plan.spec.table))
            except CorrfitError as error:
                self.failures[name] = error
        if name in self.failures:
            raise self.failures[name]
        return self.fits[name]

    def make_all(self, names: list[str], tables: Iterable[str | None]) -> None:
        """A mistake in the keys stops the study. A fit that fails stops only those that need it."""
        for table in self.tables.specs:
            if not self.tables.needs_a_fit(table):
                self.tables.get(table)
        for name in names:
            if not self.tables.needs_a_fit(self.find_table(name)):
                read_starting_values(self.make_plan(name))
        for name in names:
            try:
                self.make_fit(name)
            except CorrfitError as error:
                if error not in self.failures.values():
                    raise
                self.failures.setdefault(name, self._describe_missing_table(name, error))
        if self.failures and not self.fits:
            raise next(iter(self.failures.values()))
        for table in tables:
            try:
                self.tables.get(table)
            except CorrfitError as error:
                if error not in self.failures.values() or table is None:
                    raise

    def _describe_missing_table(self, name: str, cause: CorrfitError) -> CorrfitError:
        failed = next(other for other, error in self.failures.items() if error is cause)
        return CorrfitError(
            f'its table needs the fit "{failed}", which has failed',
            where=place_of_fit(self.study.file, name),
            remedy="Correct that fit first.",
        )

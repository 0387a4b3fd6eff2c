"""Run a study: the whole path from its files to its results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from corrfit.errors import CorrfitError, listing
from corrfit.study.checks.published import run_checks
from corrfit.study.data.files import FileCache, hash_files, list_input_files
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.cross_validation import cross_validate
from corrfit.study.model.plan import FitPlan
from corrfit.study.results.computed_values import compute_values
from corrfit.study.results.ranking import rank_fits
from corrfit.study.results.study import StudyResults
from corrfit.study.spec.key_lines import errors_at_lines
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.work import StudyWork


def run_study(
    study: LoadedStudy,
    *,
    validate: bool = False,
    only: Iterable[str] | None = None,
    cache: FileCache | None = None,
) -> StudyResults:
    """Read the tables and make the fits, or `only` those that are named.

    With `validate`, the fits are also cross-validated and ranked. A `cache` that is passed to
    several runs spares them reading the files that have not changed.

    A fit that fails is listed in the results' `failures`, unless no fit succeeds.
    """
    spec = study.spec
    names = list(spec.fits if only is None else only)
    with errors_at_lines(study.file, study.text):
        work = StudyWork(study, cache)
        shown = [None, *(spec.tables if only is None else map(work.find_table, names))]
        work.make_all(names, shown)
        fits = {name: work.fits[name] for name in names if name in work.fits}
        for name, fit in fits.items():
            if validate or any(f"{name}.validation" in check.value for check in spec.checks):
                fits[name] = replace(fit, validation=cross_validate(fit.plan, fit.rows))
    prepared, files = work.tables.prepared, list_input_files(study)
    return StudyResults(
        name=study.name,
        file=study.file,
        spec=spec,
        tables={n: prepared[n] for n in work.tables.specs if n in prepared and n in shown},
        values=compute_values(spec.derived, prepared[None]),
        fits=fits,
        failures=work.failures,
        rankings=rank_fits(fits.values()) if validate else (),
        inputs=(study.folder / Path(study.file).name, *files.values()),
        study_hash=study.sha256,
        data_hashes=hash_files(files, cache),
    )


def add_checks(study: LoadedStudy, results: StudyResults) -> StudyResults:
    """Judge the published values. This is a step apart, so that a faulty check stops no fit."""
    with errors_at_lines(study.file, study.text):
        return replace(results, checks=run_checks(results))


def prepare_fit(
    study: LoadedStudy, name: str, cache: FileCache | None = None
) -> tuple[FitPlan, Rows]:
    """One fit's plan and its table, for work that starts from them."""
    with errors_at_lines(study.file, study.text):
        work = StudyWork(study, cache)
        plan = work.make_plan(name)
    return plan, work.tables.get(plan.spec.table)


def prepare_table(study: LoadedStudy, name: str | None, cache: FileCache | None = None) -> Rows:
    """The rows of one of [tables], or of [data]. Only the fits that they need are made."""
    with errors_at_lines(study.file, study.text):
        tables = StudyWork(study, cache).tables
        rows = tables.get(None if name is None else tables.find_name(name, study.file))
    if not rows.columns:
        others = study.spec.tables
        raise CorrfitError(
            "there are no columns to show",
            where=study.file,
            remedy=f"Name a table: {listing(others, 'or')}." if others else "Declare [columns].",
        )
    return rows

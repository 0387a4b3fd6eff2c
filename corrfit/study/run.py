"""Run a study: the whole path from its files to its results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from corrfit.errors import CorrfitError
from corrfit.study.checks.published import run_checks
from corrfit.study.data.files import FileCache, hash_files
from corrfit.study.data.rows import Rows
from corrfit.study.data.tables import read_tables
from corrfit.study.fitting.cross_validation import cross_validate
from corrfit.study.fitting.starting_values import read_starting_values
from corrfit.study.model.plan import FitPlan, plan_named_fit
from corrfit.study.results.assembling import run_fit
from corrfit.study.results.computed_values import compute_values
from corrfit.study.results.fit import Fit
from corrfit.study.results.ranking import rank_fits
from corrfit.study.results.study import StudyResults
from corrfit.study.spec.key_lines import errors_at_lines
from corrfit.study.spec.loading import LoadedStudy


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
    with errors_at_lines(study.file, study.text):
        tables = read_tables(study, cache)
        plans = [plan_named_fit(study, tables, n) for n in (spec.fits if only is None else only)]
        fits, failures = _run_fits(study, plans, tables)
        for name, fit in fits.items():
            if validate or any(f"{name}.validation" in check.value for check in spec.checks):
                fits[name] = replace(fit, validation=cross_validate(fit.plan, fit.rows))
    if only is not None:
        used = {None, *(plan.spec.table for plan in plans)}
        tables = {name: rows for name, rows in tables.items() if name in used}
    return StudyResults(
        name=study.name,
        file=study.file,
        spec=spec,
        tables=tables,
        values=compute_values(spec.derived, tables[None]),
        fits=fits,
        failures=failures,
        rankings=rank_fits(fits.values()) if validate else (),
        inputs=study.inputs,
        study_hash=study.sha256,
        data_hashes=hash_files(study, cache),
    )


def _run_fits(
    study: LoadedStudy, plans: Sequence[FitPlan], tables: Mapping[str | None, Rows]
) -> tuple[dict[str, Fit], dict[str, CorrfitError]]:
    """Return the fits that succeed and the errors of the others, or raise the first if all fail."""
    for plan in plans:  # a mistake in these keys stops the study, as one in any other key does
        read_starting_values(plan)
    fits, failures = {}, {}
    for plan in plans:
        try:
            with errors_at_lines(study.file, study.text):
                fits[plan.name] = run_fit(plan, tables[plan.spec.table])
        except CorrfitError as error:
            failures[plan.name] = error
    if failures and not fits:
        raise next(iter(failures.values()))
    return fits, failures


def add_checks(study: LoadedStudy, results: StudyResults) -> StudyResults:
    """Judge the published values. This is a step apart, so that a faulty check stops no fit."""
    with errors_at_lines(study.file, study.text):
        return replace(results, checks=run_checks(results))


def prepare_fit(
    study: LoadedStudy, name: str, cache: FileCache | None = None
) -> tuple[FitPlan, Rows]:
    """One fit's plan and its table, for work that starts from them."""
    with errors_at_lines(study.file, study.text):
        tables = read_tables(study, cache)
        plan = plan_named_fit(study, tables, name)
    return plan, tables[plan.spec.table]

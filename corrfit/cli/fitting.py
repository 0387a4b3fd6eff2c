"""`corrfit fit` and `corrfit report`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from corrfit.cli import options
from corrfit.cli.console import echo_error, echo_json, progress
from corrfit.cli.jobs import map_studies
from corrfit.errors import CorrfitError, MissingUnitError, listing

if TYPE_CHECKING:
    from corrfit.study.results.study import StudyResults
    from corrfit.study.spec.loading import LoadedStudy


@click.command(cls=options.ListingCommand, short_help="Fit a study or a data file, and print.")
@options.study_argument
@click.option("--fit", "only", multiple=True, metavar="NAME", help="Only this fit of the study.")
@click.option("--validate", is_flag=True, help="Cross-validate the fits, and rank them.")
@options.json_option
@options.form_options
@click.option("--unit", "units", multiple=True, metavar="NAME=UNIT", help="A column's unit.")
@options.reading_options
def fit(
    study: str,
    only: tuple[str, ...],
    validate: bool,
    as_json: bool,
    units: tuple[str, ...],
    **keys: Any,
) -> None:
    """Fit a study, and print the results.

    With --response and --predictors (or --depends-on), STUDY is a data file, and the options from
    --response on take the place of a study file.
    """
    from corrfit.report.terminal.results import format_study
    from corrfit.study.results.to_json import study_to_dict
    from corrfit.study.run import run_study
    from corrfit.study.spec.loading import open_study

    with progress():
        if units or options.collect_reading_keys(keys) or any(keys.values()):
            loaded = _make_study_from_options(Path(study), keys, units)
        else:
            loaded = open_study(study)
        try:
            results = run_study(loaded, validate=validate, only=options.split_lists(only) or None)
        except MissingUnitError as error:
            if not loaded.file:
                error.remedy += " With no study file, use --unit NAME=UNIT."
            raise
    if as_json:
        echo_json(study_to_dict(results, checks=False))
    else:
        click.echo(format_study(results))
    if results.failures:
        raise _summarise_failures(results)


def _summarise_failures(results: StudyResults) -> CorrfitError:
    """The error that ends a command, after the fits that succeeded have been given."""
    names = listing(f'"{name}"' for name in results.failures)
    noun = "fits" if len(results.failures) > 1 else "fit"
    return CorrfitError(
        f"the {noun} {names} failed",
        where=results.file,
        remedy="The results give the cause, and the other fits are complete.",
    )


def _make_study_from_options(
    path: Path, keys: dict[str, Any], units: tuple[str, ...]
) -> LoadedStudy:
    from corrfit.study.data.files import open_table
    from corrfit.study.spec.data_keys import DataSpec
    from corrfit.study.spec.errors import validate_keys
    from corrfit.study.spec.from_arguments import make_study_from_arguments

    if path.suffix.lower() == ".toml" or not (path.suffix or path.exists() or "*" in path.name):
        raise CorrfitError(
            "these options go with a data file",
            where=str(path),
            remedy="For a study, write them as keys in its file.",
        )
    data = {"file": str(path), **options.collect_reading_keys(keys)}
    table = open_table(path, validate_keys(DataSpec, data, ""))
    form = options.collect_fit_keys(table, keys, required=True)
    constants = options.parse_assignments(keys["constant"], '"L=2 m"')
    return make_study_from_arguments(
        table,
        form,
        {"data": data, "constants": constants},
        options.parse_assignments(units, "Q=l/s"),
    )


@click.command(short_help="Write a study's report, figures and correlations.")
@options.many_studies
@click.option("--output", "-o", metavar="DIR", help="The folder. By default, NAME-report.")
@click.option("--format", "formats", default="html,md", help="Any of html,md,tex,pdf.")
@click.option("--force", is_flag=True, help="Replace files that were edited or are not corrfit's.")
def report(
    studies: tuple[str, ...], every: bool, jobs: int, output: str | None, formats: str, force: bool
) -> None:
    """Write the report, its figures, results.json, and FIT.json for each correlation.

    With several studies, each gets a folder of its name inside DIR.
    """
    chosen = options.choose_studies(studies, every)
    if len({Path(study).stem.casefold() for study in chosen}) < len(chosen):
        raise CorrfitError(
            "two of the studies have the same name, and would share a folder",
            remedy="Report on them one at a time, each with its own -o.",
        )
    several = every or len(chosen) > 1
    work = partial(_write_one_report, output, several, options.split_lists([formats]), force)
    results = map_studies(partial(_catch_error, work), chosen, jobs)
    for text, error in results:
        if text:
            click.echo(text)
        if error:
            echo_error(error)
    if any(error for _, error in results):
        raise click.exceptions.Exit(2)


def _catch_error(work: Callable[[str], tuple[str, str]], study: str) -> tuple[str, str]:
    """Return the error instead of raising it, so that one bad study does not stop the others."""
    try:
        return work(study)
    except CorrfitError as error:
        return "", str(error)


def _write_one_report(
    output: str | None, several: bool, formats: list[str], force: bool, study: str
) -> tuple[str, str]:
    """Return what to print, and the error if a fit failed."""
    from corrfit.api.reporting import report_study
    from corrfit.report.terminal.layout import stack_blocks, stack_lines, wrap_text
    from corrfit.report.terminal.results import format_failures
    from corrfit.report.text.phrases import describe_verdicts, format_count
    from corrfit.study.spec.loading import open_study

    loaded = open_study(study)
    folder = (
        Path(output, loaded.name if several else "") if output else Path(f"{loaded.name}-report")
    )
    results, written = report_study(loaded, folder, formats, force=force)
    documents = [path for path in written.files if path.stem == "report" and path.suffix != ".json"]
    checks = results.checks
    text = stack_lines(
        *(f"Wrote {path}" for path in documents),
        f"  and {format_count(len(written.files) - len(documents), 'more file')}: "
        "results and figures.",
        wrap_text(
            f"Removed as out of date: {listing(p.name for p in written.removed)}."
            * bool(written.removed)
        ),
        wrap_text(f"Published values: {describe_verdicts(checks)}." if checks else ""),
    )
    error = str(_summarise_failures(results)) if results.failures else ""
    return stack_blocks(text, format_failures(results)), error

"""`corrfit fit` and `corrfit report`."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from corrfit.cli import options
from corrfit.cli.console import echo_error, echo_json, progress
from corrfit.cli.data_file import explain_missing_units, open_study_or_data
from corrfit.cli.jobs import map_studies
from corrfit.errors import CorrfitError, listing

if TYPE_CHECKING:
    from corrfit.study.results.study import StudyResults

_EASIEST_TO_READ = (".html", ".pdf", ".docx", ".md", ".tex")
_data_file_options = options.combine_options(
    options.form_options,
    click.option("--unit", "units", multiple=True, metavar="NAME=UNIT", help="A column's unit."),
    options.reading_options,
)


@click.command(cls=options.ListingCommand, short_help="Fit a study or a data file, and print.")
@options.study_argument
@click.option("--fit", "only", multiple=True, metavar="NAME", help="Only this fit of the study.")
@click.option("--validate", is_flag=True, help="Cross-validate the fits, and rank them.")
@click.option("--plot", metavar="FILE", help="Save the figure: a .png, .svg or .pdf file.")
@click.option("--force", is_flag=True, help="Replace the figure if there is one.")
@options.json_option
@_data_file_options
def fit(
    study: str,
    only: tuple[str, ...],
    validate: bool,
    plot: str | None,
    force: bool,
    as_json: bool,
    units: tuple[str, ...],
    **keys: Any,
) -> None:
    """Fit a study, and print the results.

    With --response and one of --predictors, --depends-on, --terms and --model, STUDY is a data
    file, and the options from --response on take the place of a study file.
    """
    from corrfit.report.terminal.layout import stack_blocks
    from corrfit.report.terminal.results import format_study
    from corrfit.study.results.to_json import study_to_dict
    from corrfit.study.run import run_study

    with progress():
        loaded = open_study_or_data("fit", study, keys, units)
        with explain_missing_units(loaded):
            results = run_study(loaded, validate=validate, only=options.split_lists(only) or None)
        figures = []
        if plot:
            from corrfit.report.figures.single_figure import save_main_figures

            figures = save_main_figures(results, Path(plot), force)
    if as_json:
        echo_json(study_to_dict(results, checks=False))
    else:
        click.echo(stack_blocks(format_study(results), "\n".join(f"Wrote {f}" for f in figures)))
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


@click.command(
    cls=options.ListingCommand, short_help="Write a study's report, figures and correlations."
)
@options.many_studies
@click.option("--output", "-o", metavar="DIR", help="The folder. By default, NAME-report.")
@click.option("--format", "formats", default="html,md", help="Any of html,md,tex,pdf,docx.")
@click.option("--force", is_flag=True, help="Replace files that were edited or are not corrfit's.")
@click.option("--open", "show", is_flag=True, help="Show the report when it has been written.")
@_data_file_options
def report(
    studies: tuple[str, ...],
    every: bool,
    jobs: int,
    output: str | None,
    formats: str,
    force: bool,
    show: bool,
    units: tuple[str, ...],
    **keys: Any,
) -> None:
    """Write the report, its figures, results.json, and FIT.json for each correlation.

    With several studies, each gets a folder of its name inside DIR. With --response, STUDY is a
    data file, as for `corrfit fit`.
    """
    chosen = options.choose_studies(studies, every)
    if len({Path(study).stem.casefold() for study in chosen}) < len(chosen):
        raise CorrfitError(
            "two of the studies have the same name, and would share a folder",
            remedy="Report on them one at a time, each with its own -o.",
        )
    several = every or len(chosen) > 1
    request = _Request(output, several, options.split_lists([formats]), force, keys, units)
    outcomes = map_studies(partial(_try_one_report, request), chosen, jobs)
    for outcome in outcomes:
        if outcome.text:
            click.echo(outcome.text)
        if outcome.error:
            echo_error(outcome.error)
        if show and outcome.document:
            _show_document(outcome.document)
    if any(outcome.error for outcome in outcomes):
        raise click.exceptions.Exit(2)


class _Request(NamedTuple):
    output: str | None
    is_several: bool
    formats: list[str]
    force: bool
    keys: dict[str, Any]  # the options for a data file
    units: tuple[str, ...]


class _Outcome(NamedTuple):
    text: str
    error: str
    document: Path | None = None  # the one to show


def _show_document(path: Path) -> None:
    """Open a page in the browser, and any other document in the program for its kind."""
    import webbrowser

    if path.suffix == ".html":
        is_shown = webbrowser.open(path.resolve().as_uri())
    else:
        is_shown = click.launch(str(path.resolve())) == 0
    if not is_shown:
        click.echo(f"No program was found to show {path}. Open it yourself.", err=True)


@contextmanager
def _collect_garbage_rarely() -> Iterator[None]:
    """Loading libraries and drawing make so many objects that Python would spend a tenth of its
    time looking for garbage among them.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _try_one_report(request: _Request, study: str) -> _Outcome:
    """Return the error instead of raising it, so that one bad study does not stop the others."""
    try:
        with _collect_garbage_rarely():
            return _write_one_report(request, study)
    except CorrfitError as error:
        return _Outcome("", str(error))


def _write_one_report(request: _Request, study: str) -> _Outcome:
    from corrfit.api.reporting import report_study
    from corrfit.report.terminal.layout import stack_blocks, stack_lines, wrap_text
    from corrfit.report.terminal.results import format_failures
    from corrfit.report.text.phrases import describe_verdicts, format_count

    loaded = open_study_or_data("report", study, request.keys, request.units)
    folder = Path(f"{loaded.name}-report")
    if request.output:
        folder = Path(request.output, loaded.name if request.is_several else "")
    with explain_missing_units(loaded):
        results, written = report_study(loaded, folder, request.formats, force=request.force)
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
    shown = min(documents, key=lambda path: _EASIEST_TO_READ.index(path.suffix))
    return _Outcome(stack_blocks(text, format_failures(results)), error, shown)

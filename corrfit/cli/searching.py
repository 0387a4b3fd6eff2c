"""`corrfit search`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from corrfit.cli import options
from corrfit.cli.console import echo_json, progress
from corrfit.errors import CorrfitError

if TYPE_CHECKING:
    from corrfit.study.explore.formula_search import FormulaSearch


@click.command(short_help="Search for a formula that fits better than a power law.")
@options.study_argument
@click.option("--fit", "name", metavar="NAME", help="By default, the first that suits.")
@click.option(
    "--add",
    "number",
    type=click.IntRange(1),
    is_flag=False,
    flag_value=1,
    metavar="[N]",
    help="Add the recommended formula, or formula N, to the study as a new fit.",
)
@click.option("--plot", metavar="FILE", help="Draw the short list: a .png, .svg or .pdf file.")
@click.option("--force", is_flag=True, help="Replace the plot if there is one.")
@click.option("--time", "seconds", type=float, metavar="SECONDS", help="Search for about so long.")
@click.option("--jobs", "-j", type=int, default=-1, help="Processes to use. By default, all cores.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="By default, that of the fit.")
@options.json_option
def search(
    study: str,
    name: str | None,
    number: int | None,
    plot: str | None,
    force: bool,
    seconds: float | None,
    jobs: int,
    seed: int | None,
    as_json: bool,
) -> None:
    """Search for a formula in the predictors or groups of a fit, and say how good it is.

    It takes about half a minute. Ctrl-C stops it and shows the best formulas so far.
    """
    from corrfit.report.terminal.search import format_search
    from corrfit.study.explore.formula_search import search_study
    from corrfit.study.spec.loading import open_study

    loaded = open_study(study)
    if number and not Path(study).is_file():
        raise CorrfitError(
            "a bundled study cannot be changed",
            remedy=f'Copy it first, with "corrfit studies --copy {study} FOLDER".',
        )
    if plot:
        from corrfit.report.figures.search import save_search
        from corrfit.report.figures.single_figure import check_picture_path

        check_picture_path(Path(plot), force)
    with progress():
        found = search_study(loaded, name, jobs=jobs, seconds=seconds, seed=seed)
    if as_json:
        echo_json(found.to_dict())
    else:
        click.echo(format_search(found) + "\n")
    if plot:
        save_search(found, Path(plot), force)
        click.echo(f"Wrote {plot}", err=as_json)
    if number and found.was_stopped:
        click.echo("No fit was added, because the search was stopped.", err=as_json)
    elif number:
        click.echo(_add_candidate(found, number, Path(study)), err=as_json)
    elif not as_json:
        click.echo(_show_keys(found, loaded.text))


def _show_keys(found: FormulaSearch, text: str) -> str:
    from corrfit.report.terminal.layout import replace_controls
    from corrfit.study.spec.editing import choose_fit_name, format_fit

    section = format_fit(choose_fit_name(text, found.fit_name), found.candidates[0].keys)
    return (
        "For intervals, findings and a report, paste this fit into the study. Or search again\n"
        f"with --add, or with --add N for formula N.\n\n{replace_controls(section.rstrip())}"
    )


def _add_candidate(found: FormulaSearch, number: int, path: Path) -> str:
    from corrfit.study.spec.editing import add_fit, choose_fit_name, edit_study_file

    if number > len(found.candidates):
        raise CorrfitError(
            f"there is no formula {number} to add",
            remedy=f"Give --add a number from 1 to {len(found.candidates)}.",
        )
    keys = {**found.candidates[number - 1].keys, "notes": found.describe_origin()}
    names = []

    def edit(text: str) -> str:
        names.append(choose_fit_name(text, found.fit_name))
        return add_fit(text, names[0], keys)

    edit_study_file(path, edit)
    return f"Added formula {number} to {path} as the fit {names[0]}."

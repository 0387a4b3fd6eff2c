"""`corrfit discover` and `corrfit suggest`."""

from __future__ import annotations

from pathlib import Path

import click

from corrfit.cli import options
from corrfit.cli.console import echo_json, progress

fit_option = click.option("--fit", "name", metavar="NAME", help="By default, the first that suits.")


@click.command(short_help="Search for the group that governs the response.")
@options.study_argument
@fit_option
@click.option("--groups", type=click.IntRange(1, 2), default=1, help="How many groups to seek.")
@click.option("--plot", metavar="FILE", help="Draw the collapse: a .png, .svg or .pdf file.")
@click.option("--force", is_flag=True, help="Replace the plot if there is one.")
@options.json_option
def discover(
    study: str, name: str | None, groups: int, plot: str | None, force: bool, as_json: bool
) -> None:
    """Search the dimensionless groups of a depends_on fit for the one that governs it."""
    from corrfit.report.terminal.explore import format_discovery
    from corrfit.study.explore.governing_group import discover_group
    from corrfit.study.spec.loading import open_study

    with progress():
        found = discover_group(open_study(study), name, groups)
        if plot:
            from corrfit.report.figures.collapse import save_collapse

            save_collapse(found, Path(plot), force)
    if as_json:
        echo_json(found.to_dict())
    else:
        last = f"Wrote {plot}" if plot else "Add --plot collapse.png to see the collapse."
        click.echo(f"{format_discovery(found)}\n\n{last}")


@click.command(short_help="Choose the runs that would tell the most.")
@options.study_argument
@click.argument("ranges", nargs=-1, metavar="[NAME=RANGE]...")
@fit_option
@click.option("--runs", type=int, default=4, help="How many runs. By default, 4.")
@options.json_option
def suggest(
    study: str, ranges: tuple[str, ...], name: str | None, runs: int, as_json: bool
) -> None:
    """Choose the next runs, so as to determine the exponents and narrow their intervals.

    A range is what the rig can reach, as in "V=0.5 to 4 m/s" or "D=10, 16, 25 mm". Variables
    without one stay at the settings already measured.
    """
    from corrfit.report.terminal.explore import format_suggestion
    from corrfit.study.explore.next_runs import suggest_runs
    from corrfit.study.spec.loading import open_study

    rig_ranges = options.parse_assignments(ranges, '"V=0.5 to 4 m/s"')
    with progress():
        found = suggest_runs(open_study(study), name, rig_ranges, runs)
    if as_json:
        echo_json(found.to_dict())
    else:
        click.echo(format_suggestion(found))

"""`corrfit table`."""

from __future__ import annotations

import click

from corrfit.cli import options
from corrfit.cli.console import progress


@click.command(short_help="Print a study's prepared rows as CSV.")
@options.study_argument
@click.option("--table", "name", metavar="NAME", help="One of [tables]. By default, [data].")
@click.option(
    "--uncertainty",
    is_flag=True,
    help="Add each variable's random, systematic and expanded uncertainty.",
)
def table(study: str, name: str | None, uncertainty: bool) -> None:
    """Print the rows as the fits get them: stacked, joined, corrected, averaged and derived.

    The rows go to the standard output as CSV, and any warnings to the standard error.
    """
    from corrfit.expressions.parsing.nodes import Name
    from corrfit.report.output.prepared_rows import format_prepared_rows
    from corrfit.report.terminal.layout import wrap_text
    from corrfit.study.findings.phase import check_fluid_states
    from corrfit.study.findings.raw_files import check_table
    from corrfit.study.findings.rotation import check_table_rotation
    from corrfit.study.results.uncertainty_analysis import analyse_quantities, list_limits
    from corrfit.study.run import prepare_table
    from corrfit.study.spec.loading import open_study

    with progress():
        rows = prepare_table(open_study(study), name)
        text = format_prepared_rows(rows, uncertainty=uncertainty)
        variables = list(rows.space.variables)
        findings = [*check_table(rows), *check_fluid_states(rows, [*map(Name, variables)])]
        findings += check_table_rotation(rows)
        warnings = [*map(str, findings), *rows.find_range_violations(*variables)]
        if uncertainty:
            warnings += list_limits(list(analyse_quantities(rows, variables)))
    click.echo(text, nl=False)
    for warning in warnings:
        click.echo(wrap_text(warning, "! "), err=True)

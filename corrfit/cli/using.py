"""`corrfit predict` and `corrfit export`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from corrfit.cli import options
from corrfit.cli.console import echo_json, progress, quote_for_shell
from corrfit.errors import CorrfitError
from corrfit.report.terminal.layout import stack_lines, wrap_text

if TYPE_CHECKING:
    from corrfit.correlation.inverse import InversePrediction
    from corrfit.correlation.law import FittedCorrelation
    from corrfit.correlation.prediction import Prediction
    from corrfit.tables import Table

saved_argument = click.argument("saved", metavar="FIT.json", type=click.Path(path_type=Path))


@click.command(short_help="Evaluate a saved correlation.")
@saved_argument
@click.argument("values", nargs=-1, metavar="[NAME=VALUE]...")
@click.option("--data", metavar="FILE", help="Predict each row of this file, and print CSV.")
@click.option(
    "--uncertainty",
    multiple=True,
    metavar="NAME=SIZE",
    help="The standard uncertainty of an input, or of a new run's result. SIZE may be a column.",
)
@click.option("--solve", metavar="NAME", help="Find the input NAME that gives the response.")
@options.json_option
@options.reading_options
def predict(
    saved: Path,
    values: tuple[str, ...],
    data: str | None,
    uncertainty: tuple[str, ...],
    solve: str | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Evaluate a saved correlation, with its prediction interval.

    A value may bring its own unit, as in "V=3 m/s". A bare number is in the study's unit.
    It may also bring its standard uncertainty, as in "V=3 ± 0.1 m/s" or "V=3 m/s +- 2 %".

    With --solve x, give the response among the values, as in "y=10", to find the x that gives it.
    """
    from corrfit.correlation import input_errors, inputs, inverse, prediction
    from corrfit.correlation.public import load_correlation
    from corrfit.report.terminal import prediction as wording
    from corrfit.tables import read_table

    with progress():
        correlation = load_correlation(saved)
        named = options.parse_assignments(values, '"V=3 m/s"')
        named, sizes = input_errors.split_uncertain_values(correlation, named)
        given = inputs.read_arguments(correlation, named)
        rows = read_table(Path(data), **options.collect_reading_keys(reading)) if data else None
        columns = inputs.choose_columns(correlation, rows, given, solve or "") if rows else {}
        read = inputs.read_columns(correlation, rows, columns) if rows else {}
        stated = options.parse_assignments(uncertainty, '"V=2 %"')
        sizes = input_errors.read_uncertainties(correlation, stated, rows, sizes)
        shape = (len(rows),) if rows else ()
        found: Prediction | InversePrediction
        if solve:
            found = inverse.solve_for_input(correlation, solve, given | read, shape, sizes)
        else:
            _refuse_lone_response(correlation, given | read)
            found = prediction.predict(correlation, given | read, shape, sizes)
    predictions = (
        (found, *found.related.values()) if isinstance(found, prediction.Prediction) else ()
    )
    if as_json:
        sentences = [*found.notes, *correlation.notes]
        notes = {"notes": sentences} if sentences else {}
        echo_json(found.to_dict() | notes | ({"lines": rows.lines} if rows else {}))
    elif rows:
        click.echo(_format_csv(correlation, predictions or (found,), rows, read), nl=False)
        sources = ", ".join(f'{name} from "{column.header}"' for name, column in columns.items())
        reading_note = wrap_text(
            f"{rows.source}: {rows.description}. Read {sources or 'nothing'}.", ""
        )
        assumptions = wording.format_assumptions(correlation, found, given | read)
        click.echo(stack_lines(reading_note, assumptions, wording.format_warnings(found)), err=True)
    else:
        click.echo(wording.format_prediction(correlation, found, given))


def _refuse_lone_response(correlation: FittedCorrelation, given: Mapping[str, Any]) -> None:
    """Point to --solve if the response is given, and one input is not."""
    has_response = correlation.response in given or correlation.target in given
    missing = correlation.space.inputs(*correlation.drivers, given=given)
    if has_response and len(missing) == 1:
        raise CorrfitError(
            f"no value for {missing[0]}",
            remedy=f"Give it, or add --solve {quote_for_shell(missing[0])} to find it.",
        )


def _format_csv(
    correlation: FittedCorrelation,
    results: Sequence[Prediction | InversePrediction],
    rows: Table,
    read: Mapping[str, Any],
) -> str:
    from corrfit.tables.csv_writer import format_csv, format_header

    found, predictions = results[0], {p.name: p for p in results}
    columns: list[tuple[str, Any]] = [(rows.line_word, rows.lines)]
    for name, values in read.items():
        unit = correlation.space.variables[name].unit
        label = f"{name} measured" if name in predictions else name
        columns.append((format_header(label, unit.text), unit.from_si(values)))
    for p in predictions.values():
        for suffix, values in (("", p.value), (" low", p.low), (" high", p.high)):
            columns.append((format_header(p.name + suffix, p.unit), values))
    columns.append(("flagged", ["yes" if flag else "no" for flag in found.flagged.tolist()]))
    return format_csv(columns, digits=8)


@click.command(short_help="Print a saved correlation as code.")
@saved_argument
@click.option(
    "--to",
    required=True,
    type=click.Choice(["python", "c", "matlab", "excel", "latex"], case_sensitive=False),
)
def export(saved: Path, to: str) -> None:
    """Print a saved correlation as code, with its units and range of validity."""
    from corrfit.correlation.public import Correlation

    click.echo(Correlation.load(saved).export(to).rstrip("\n"))

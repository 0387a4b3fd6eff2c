"""`corrfit predict` and `corrfit export`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from corrfit.cli import options
from corrfit.cli.console import echo_json, progress, quote_for_shell
from corrfit.errors import CorrfitError, listing
from corrfit.report.terminal.layout import format_table, stack_blocks, stack_lines, wrap_text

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
    alerts = stack_lines(*(wrap_text(note, "! ") for note in found.warnings))
    constants = stack_lines(
        _describe_constants(correlation, len(predictions) != 1, {*given, *read, solve or ""}),
        *(wrap_text(note, "") for note in (*found.notes, *correlation.notes)),
        _describe_atmosphere(correlation, given | read),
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
        click.echo(stack_lines(reading_note, constants, alerts), err=True)
    elif isinstance(found, inverse.InversePrediction):
        unit = correlation.space.variables[found.name].unit
        at = [given | {found.name: unit.to_si(each.value)} for each in found.solutions]
        where = stack_lines(*(_describe_groups(correlation, point) for point in at), constants)
        click.echo(stack_blocks(*_format_solutions(found), where, alerts))
    else:
        where = stack_lines(_describe_groups(correlation, given), constants)
        shown = (_format_prediction(p, correlation.logarithmic) for p in predictions)
        click.echo(stack_blocks(*shown, where, alerts))


def _refuse_lone_response(correlation: FittedCorrelation, given: Mapping[str, Any]) -> None:
    """Point to --solve if the response is given, and one input is not."""
    has_response = correlation.response in given or correlation.target in given
    missing = correlation.space.inputs(*correlation.drivers, given=given)
    if has_response and len(missing) == 1:
        raise CorrfitError(
            f"no value for {missing[0]}",
            remedy=f"Give it, or add --solve {quote_for_shell(missing[0])} to find it.",
        )


def _format_solutions(found: InversePrediction) -> list[str]:
    from corrfit.correlation.inverse import describe_interval
    from corrfit.formatting import level_text, significant

    level, blocks = level_text(found.level), []
    for each in found.solutions:
        measured = describe_interval(each.low, each.high, found.unit)
        exact = describe_interval(each.confidence_low, each.confidence_high, found.unit)
        cells = [
            ["from one measurement", measured, f"{level} prediction interval"],
            ["by the law itself", exact, f"{level} confidence interval"],
        ]
        value = wrap_text(f"{found.name} = {significant(each.value)} {found.unit}", "")
        blocks.append(stack_lines(value, format_table(cells)))
    return blocks or [wrap_text(f"There is no solution for {found.name}.", "")]


def _format_prediction(p: Prediction, is_median: bool) -> str:
    from corrfit.formatting import level_text, significant

    def span(*ends: float) -> str:
        known = all(end == end for end in ends)
        return f"{' to '.join(map(significant, ends))} {p.unit}" if known else "not known"

    if p.value != p.value:
        return wrap_text(f"{p.name} has no value here.", "")
    level = level_text(p.level)
    cells = [
        ["a new measurement", span(p.low, p.high), f"{level} prediction interval"],
        [
            "the law itself",
            span(p.confidence_low, p.confidence_high),
            f"{level} confidence interval",
        ],
        ["mean", span(p.mean), "the value above is the median"],
    ]
    return stack_lines(
        wrap_text(f"{p.name} = {span(p.value)}", ""), format_table(cells[: 2 + is_median])
    )


def _describe_groups(correlation: FittedCorrelation, given: Mapping[str, Any]) -> str:
    """State the predictors that were computed from the given values."""
    from corrfit.expressions.evaluation.evaluator import Value
    from corrfit.expressions.parsing.nodes import Name, names
    from corrfit.formatting import quantity_text

    space, values = correlation.space, {name: Value(value) for name, value in given.items()}
    found = [
        f"{name} = {quantity_text(space.evaluate(Name(name), values).data, variable.unit)}"
        for name in names(*correlation.drivers)
        if name not in given and (variable := space.variables[name]).node
    ]
    return wrap_text(f"At {listing(found, most=100)}.", "") if found else ""


def _describe_atmosphere(correlation: FittedCorrelation, given: Mapping[str, Any]) -> str:
    """State how a gauge pressure was converted, if one was given for an absolute pressure."""
    space = correlation.space
    if not (absolute := [n for n in given if space.variables[n].reference == "absolute"]):
        return ""
    return wrap_text(
        f"The law takes absolute pressures for {listing(absolute)}. To a gauge pressure, corrfit "
        f"adds an atmosphere of {space.conventions.atmosphere / 1000:.6g} kPa.",
        "",
    )


def _describe_constants(
    correlation: FittedCorrelation, uses_response: bool, given: Collection[str]
) -> str:
    """State the constants that were used, because the user may have another fluid in mind."""
    from corrfit.correlation.wording import describe_constants
    from corrfit.expressions.parsing.nodes import Name

    nodes = [
        *correlation.drivers,
        correlation.formula,
        *([Name(correlation.response)] if uses_response else []),
    ]
    return wrap_text(describe_constants(correlation.space.closure(*nodes, given=given)), "")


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

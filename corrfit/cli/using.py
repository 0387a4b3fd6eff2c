"""`corrfit predict` and `corrfit export`."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from corrfit.cli import options
from corrfit.cli.console import echo_json, progress
from corrfit.report.layout import lines, table, wrapped

if TYPE_CHECKING:
    from corrfit.correlation.prediction import Prediction

saved_argument = click.argument("saved", metavar="FIT.json", type=click.Path(path_type=Path))


@click.command(short_help="Evaluate a saved correlation.")
@saved_argument
@click.argument("values", nargs=-1, metavar="[NAME=VALUE]...")
@click.option("--data", metavar="FILE", help="Predict each row of this file, and print CSV.")
@options.json_option
@options.reading_options
def predict(
    saved: Path, values: tuple[str, ...], data: str | None, as_json: bool, **reading: Any
) -> None:
    """Evaluate a saved correlation, with its prediction interval.

    A value may bring its own unit, as in "V=3 m/s". A bare number is in the study's unit.
    """
    from corrfit.correlation import inputs, prediction
    from corrfit.correlation.public import load_law
    from corrfit.study.fitting import range_warnings
    from corrfit.tables import read_table

    with progress(), range_warnings() as caught:
        law = load_law(saved)
        given = inputs.from_arguments(law, options.assignments(values, '"V=3 m/s"'))
        rows = read_table(Path(data), **options.reading_keys(reading)) if data else None
        if rows:
            given |= inputs.from_table(law, rows, given)
        found = prediction.predict(law, given, rows.lines.shape if rows else ())
    notes = list(dict.fromkeys([*found.warnings, *(str(w.message) for w in caught)]))
    if as_json:
        echo_json(found.to_dict() | {"warnings": notes} | ({"lines": rows.lines} if rows else {}))
    elif rows:
        click.echo(_as_csv(found, rows.line_word, rows.lines), nl=False)
        click.echo(lines(rows.description, *(wrapped(note, "! ") for note in notes)), err=True)
    else:
        click.echo(lines(_as_text(found, law.logarithmic), *(wrapped(n, "! ") for n in notes)))


def _as_text(found: Prediction, is_median: bool) -> str:
    from corrfit.formatting import significant

    def span(*ends: float) -> str:
        known = all(end == end for end in ends)
        return " to ".join(significant(end) for end in ends) if known else "none"

    level = f"{100 * found.level:g} %"
    cells = [
        ["", "median" if is_median else "value", "unit", f"new run ({level})", "the law", "mean"]
    ]
    cells += [
        [
            p.name,
            span(p.value),
            p.unit or "-",
            span(p.low, p.high),
            span(p.confidence_low, p.confidence_high),
            span(p.mean),
        ]
        for p in (found, *found.related.values())
    ]
    return table((row if is_median else row[:-1] for row in cells), "")


def _as_csv(found: Prediction, line_word: str, numbers: Any) -> str:
    from corrfit.formatting import spreadsheet_text

    columns = {line_word: numbers.tolist()}
    for p in (found, *found.related.values()):
        for suffix, values in (("", p.value), (" low", p.low), (" high", p.high)):
            header = spreadsheet_text(p.name + suffix + (f" ({p.unit})" if p.unit else ""))
            columns[header] = [f"{x:.8g}" if x == x else "" for x in values.tolist()]
    columns["flagged"] = ["yes" if flag else "no" for flag in found.flagged.tolist()]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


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

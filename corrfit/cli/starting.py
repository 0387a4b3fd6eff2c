"""Ways to a first study: `corrfit init` and `corrfit studies`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from corrfit.cli import options
from corrfit.cli.console import progress, quote_for_shell
from corrfit.errors import CorrfitError
from corrfit.report.terminal.layout import format_table, stack_blocks, stack_lines, wrap_text


@click.command(cls=options.ListingCommand, short_help="Write a commented study for a data file.")
@click.argument("data", type=click.Path(path_type=Path))
@click.option(
    "--output", "-o", default="study.toml", metavar="FILE", help="By default, study.toml."
)
@click.option("--force", is_flag=True, help="Replace the study file if there is one.")
@options.form_options
@options.reading_options
def init(data: Path, output: str, force: bool, **keys: Any) -> None:
    """Write a commented study for a data file.

    DATA may also be a folder, a pattern in quotes such as "logs/*.csv", or a workbook of like
    sheets. The study then stacks them, takes variables from their names, and averages logs.

    With --response and one of --predictors, --depends-on, --terms and --model, the study runs as
    written.
    """
    from corrfit.files import write_atomically
    from corrfit.study.results.assembling import run_fit
    from corrfit.study.run import prepare_fit
    from corrfit.study.spec.starter import draft_study
    from corrfit.study.spec.starter_stack import propose_stack

    path = Path(output)
    with progress():
        reading = options.collect_reading_keys(keys)
        found = propose_stack(data, reading, may_split=not keys["response"])
        if path.exists() and data.exists() and path.samefile(data):
            raise CorrfitError("this is the data file", where=output, remedy="Choose another -o.")
        if (path.exists() or path.is_symlink()) and not force:
            raise CorrfitError(
                "the file exists already",
                where=output,
                remedy="Choose another name with -o, or add --force to replace it.",
            )
        fit = options.collect_fit_keys(found.table, keys, variables=[n for n, _ in found.outside])
        constants = options.parse_assignments(keys["constant"], '"L=2 m"')
        draft = draft_study(found, path, reading, constants, fit)
        if "response" in fit:  # try it, so that a study that fails is never written
            run_fit(*prepare_fit(draft.study, "main"))
    write_atomically(path, draft.text)
    commands = ["table"] * bool(found.outside) + ["fit", "report"]
    typed = quote_for_shell(path)
    first = (
        "Next:"
        if "response" in fit
        else "Next: check the units in it, fill in [fits.main], and run"
    )
    click.echo(
        stack_blocks(
            wrap_text(found.description, "", 2),
            format_table([["name", "unit", "column"], *draft.columns]),
            stack_lines(*(wrap_text(note, "  ! ") for note in draft.notes)),
            stack_lines(f"Wrote {path}. {first}", *(f"  corrfit {c} {typed}" for c in commands)),
        )
    )


@click.command(short_help="List or copy the bundled studies.")
@click.option("--copy", nargs=2, metavar="NAME DIR", help="Copy a study and its data, to edit.")
def studies(copy: tuple[str, str] | None) -> None:
    """List the bundled studies, or copy one with its data."""
    from corrfit.study.spec.bundled import bundled_titles

    if copy is None:
        hint = 'Try "corrfit report NAME", or "corrfit studies --copy NAME DIR" to edit one.'
        click.echo(stack_blocks(format_table(bundled_titles().items(), ""), hint))
        return
    from corrfit.study.spec.copying import copy_study

    click.echo(
        f"Copied. Next:\n  corrfit fit {quote_for_shell(copy_study(copy[0], Path(copy[1])))}"
    )

"""Commands that need no data: `pi`, `laws`, `schema` and `completion`."""

from __future__ import annotations

from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from corrfit.cli import options
from corrfit.cli.console import echo_json, progress
from corrfit.errors import CorrfitError, did_you_mean
from corrfit.report.terminal.layout import format_table, stack_blocks, stack_lines, wrap_text

if TYPE_CHECKING:
    from corrfit.dimensional import GroupSet
    from corrfit.hydraulics.registry import PublishedLaw
    from corrfit.units import Rotation


@click.command(short_help="Build dimensionless groups from units alone.")
@click.argument("variables", nargs=-1, required=True, metavar="NAME=UNIT...")
@click.option("--response", metavar="NAME", help="Keep this in one group, to the first power.")
@click.option("--repeating", multiple=True, metavar="A,B,C", help="The repeating variables.")
@click.option("--group", "own", multiple=True, metavar="FORMULA", help="Check a group of yours.")
@click.option("--all", "every", is_flag=True, help="List every valid set of repeating variables.")
@options.rotation_option
@options.json_option
def pi(
    variables: tuple[str, ...],
    response: str | None,
    repeating: tuple[str, ...],
    own: tuple[str, ...],
    every: bool,
    rotation: Rotation | None,
    as_json: bool,
) -> None:
    """Build the Buckingham groups of some variables.

    \b
    corrfit pi dP=Pa rho=kg/m^3 V=m/s D=m mu=Pa.s --response dP
    """
    from corrfit.study.model.groups_from_units import build_group_sets, list_group_notes

    units = options.parse_assignments(variables, "rho=kg/m^3")
    with progress():
        sets = build_group_sets(units, response, options.split_lists(repeating), own, every)
        on_units = list_group_notes(units, sets[0], rotation)
    if as_json:
        content = {"sets": [s.to_dict() for s in sets]} if every else sets[0].to_dict()
        echo_json(content | ({"notes": on_units} if on_units else {}))
        return
    notes = [
        f"{name} is in no group: no other variable balances its {dimension}. Is one missing?"
        for name, dimension in sets[0].unused.items()
    ]
    notes += on_units
    if own:
        more = (
            f"A complete set has {sets[0].lacking} more" if sets[0].lacking else "None is missing"
        )
        notes.append(f"These are dimensionless and independent. {more}.")
    click.echo(
        stack_blocks(*map(_format_group_set, sets), *(wrap_text(note, "") for note in notes))
    )


def _format_group_set(found: GroupSet) -> str:
    formulas = repr(found).split("\n")
    return stack_lines(
        wrap_text(f"Repeating variables: {', '.join(found.repeating)}" * bool(found.repeating), ""),
        format_table([formula, g.title] for formula, g in zip(formulas, found.groups, strict=True)),
    )


@click.command(short_help="List the published laws that formulas can call.")
@click.argument("names", nargs=-1, metavar="[LAW]...")
@options.json_option
def laws(names: tuple[str, ...], as_json: bool) -> None:
    """List the published laws, or give the formula, units, range and source of some."""
    from corrfit.hydraulics.registry import LAWS

    for name in names:
        if name not in LAWS:
            raise CorrfitError(f'there is no law "{name}"', remedy=did_you_mean(name, LAWS))
    chosen = [LAWS[name] for name in names or LAWS]
    if as_json:
        echo_json({"laws": {law.name: _law_to_dict(law) for law in chosen}})
    elif names:
        click.echo(stack_blocks(*map(_format_law, chosen)))
    else:
        topics = list(dict.fromkeys(law.topic for law in chosen))
        chosen.sort(key=lambda law: topics.index(law.topic))
        sections = (
            stack_lines(topic, format_table([law.name, law.title] for law in members))
            for topic, members in groupby(chosen, lambda law: law.topic)
        )
        click.echo(
            stack_blocks(*sections, '"corrfit laws NAME" gives formula, units, range and source.')
        )


def _law_to_dict(law: PublishedLaw) -> dict[str, Any]:
    """The facts about a law, without the functions that compute it."""
    return {key: value for key, value in asdict(law).items() if not callable(value)}


def _format_law(law: PublishedLaw) -> str:
    arguments = [
        (a.name if a.unit == "" else f"{a.name} ({a.unit or 'text'})")
        + ", optional" * (not a.required)
        for a in law.arguments
    ]
    facts = {
        "Formula": law.formula,
        "Takes": "; ".join(arguments),
        "Gives": law.unit or "a pure number",
        "Valid": law.validity,
        "Source": law.citation,
    }
    return stack_lines(
        f"{law.name}: {law.title}", *(wrap_text(text, f"  {key:9}") for key, text in facts.items())
    )


@click.command(short_help="Print the JSON Schema of study files, for editors.")
def schema() -> None:
    """Print the JSON Schema of study files.

    Save it as study.schema.json, and start a study with the line "#:schema study.schema.json".
    """
    from corrfit.study.spec.json_schema import json_schema

    echo_json(json_schema())


@click.command(short_help="Print a script for tab completion.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print a script for tab completion.

    \b
    For bash, add to ~/.bashrc:  eval "$(corrfit completion bash)"
    """
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script
    click.echo(script(ctx.find_root().command, {}, "corrfit", "_CORRFIT_COMPLETE").source())

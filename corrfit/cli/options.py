"""Arguments and options that several commands take."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from corrfit.errors import CorrfitError
from corrfit.study.spec.reading_keys import READING_KEYS

F = TypeVar("F", bound=Callable[..., Any])
_LISTING_OPTIONS = (
    "--predictors",
    "--depends-on",
    "--terms",
    "--parameters",
    "--cluster",
    "--shared",
)
_FORMS = ("predictors", "depends_on", "terms", "model")


def combine_options(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def complete_study(ctx: click.Context, param: click.Parameter, start: str) -> list[CompletionItem]:
    from corrfit.study.spec.bundled import bundled_studies

    names = [CompletionItem(name) for name in bundled_studies() if start and name.startswith(start)]
    return names or [CompletionItem(start, type="file")]


class ListingCommand(click.Command):
    """Lets `--predictors Re Pr` stand for `--predictors Re --predictors Pr`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            follows = len(spread) > 1 and spread[-2] in _LISTING_OPTIONS
            if follows and not word.startswith("-") and not args[0].startswith("-"):
                spread.append(spread[-2])
            spread.append(word)
        return super().parse_args(ctx, spread)


study_argument = click.argument("study", shell_complete=complete_study)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
many_studies = combine_options(
    click.argument("studies", nargs=-1, metavar="[STUDY]...", shell_complete=complete_study),
    click.option("--all", "every", is_flag=True, help="Every bundled study."),
    click.option("--jobs", "-j", type=int, default=1, help="Studies at a time; -1 for all cores."),
)
reading_options = combine_options(
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--header-row", type=int, help="The line that holds the headers; 0 for none."),
    click.option("--delimiter", help="The character between the cells."),
    click.option("--decimal", type=click.Choice([".", ","]), metavar=".|,", help="Decimal mark."),
    click.option("--encoding", help="The text encoding, such as cp1252."),
    click.option("--variables-in-rows", is_flag=True, help="Each row is a variable."),
)
rotation_option = click.option(
    "--rotation",
    type=click.Choice(["turns", "radians"]),
    help="What rpm and rev count in formulas and groups.",
)
form_options = combine_options(
    click.option("--response", metavar="NAME", help="The column to explain."),
    click.option("--predictors", multiple=True, metavar="A,B", help="Fit a power law in these."),
    click.option(
        "--depends-on", multiple=True, metavar="A,B", help="Or in the groups built from these."
    ),
    click.option("--terms", multiple=True, metavar="A,B", help='Or a sum, as in "1,x,x^2".'),
    click.option("--model", metavar="FORMULA", help='Or any law, as in "a*(x - x0)^n".'),
    click.option(
        "--parameters",
        multiple=True,
        metavar="A,B=START",
        help="Those of the model. By default, its names that are not columns.",
    ),
    click.option("--constant", multiple=True, metavar="NAME=VALUE", help='As in "L=2 m".'),
    click.option("--where", metavar="CONDITION", help='Pick the rows, as in "Re > 4000".'),
    click.option("--cluster", multiple=True, metavar="NAME", help="Its rows are not independent."),
    click.option("--by", metavar="NAME", help="One fit for each value of this column."),
    click.option(
        "--shared", multiple=True, metavar="A,B", help="With --by: what all series have in common."
    ),
    rotation_option,
    click.option("--atmosphere", metavar="PRESSURE", help='The zero of gauge pressures: "95 kPa".'),
)


def split_lists(
    texts: Iterable[str], is_whole: Callable[[str], object] = lambda _: False
) -> list[str]:
    """Split each text at the commas that stand outside brackets.

    >>> split_lists(["Re, max(a, b)", "Pr"])
    ['Re', 'max(a, b)', 'Pr']
    """
    parts: list[str] = []
    for text in texts:
        parts.append("")
        depth = 1 if is_whole(text) else 0
        for character in text:
            depth += (character in "([") - (character in ")]")
            if character == "," and not depth:
                parts.append("")
            else:
                parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def parse_assignments(words: Sequence[str], example: str) -> dict[str, str]:
    """Read words of the form NAME=VALUE. The error for any other word shows the `example`."""
    found: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals):
            raise CorrfitError(f'cannot read "{word}"', remedy=f"Write each like {example}.")
        if name in found:
            raise CorrfitError(f"{name} is given twice", remedy="Remove or rename one.")
        found[name] = value
    return found


def choose_studies(studies: Sequence[str], every: bool) -> list[str]:
    from corrfit.study.spec.bundled import bundled_studies

    if not studies and not every:
        raise CorrfitError("no study is named", remedy="Give a study file or its name, or --all.")
    return list(dict.fromkeys([*studies, *(bundled_studies() if every else ())]))


def collect_fit_keys(
    table: Any, options: dict[str, Any], required: bool = False, variables: Iterable[str] = ()
) -> dict[str, Any]:
    """The keys of a fit, from the options of `form_options`. Those of the conventions are too.

    `variables` are those that the study will have besides the table's columns and the constants.
    """
    from corrfit.study.spec.from_arguments import CONVENTION_KEYS, find_column
    from corrfit.study.spec.model_parameters import find_parameters

    keys = {
        key: value
        for key, value in options.items()
        if value and key not in (*READING_KEYS, "constant")
    }
    is_complete = "response" in keys and sum(form in keys for form in _FORMS) == 1
    if (keys.keys() - CONVENTION_KEYS or required) and not is_complete:
        raise CorrfitError(
            "a fit needs --response, and one of --predictors, --depends-on, --terms and --model",
            remedy="For example: --response J --predictors Q.",
        )
    keys = {
        key: split_lists(value, lambda text: find_column(table, text))
        if isinstance(value, tuple)
        else value
        for key, value in keys.items()
    }
    if "parameters" in keys:
        keys["parameters"] = _read_parameters(keys["parameters"])
    elif "model" in keys:
        known = [*variables, *parse_assignments(options["constant"], '"L=2 m"')]
        keys["parameters"] = find_parameters(keys["model"], keys["response"], table, known)
    return keys


def _read_parameters(words: list[str]) -> list[str] | dict[str, float | str]:
    """Read the names of the parameters, or a starting value for each."""
    if not any("=" in word for word in words):
        return words
    starts: dict[str, float | str] = {}
    for name, text in parse_assignments(words, '"a=1,n=2", or give only the names').items():
        try:
            starts[name] = float(text)
        except ValueError:  # it has a unit
            starts[name] = text
    return starts


def collect_reading_keys(options: dict[str, Any]) -> dict[str, Any]:
    """The keys of [data], from the options of `reading_options`."""
    return {
        k: options[k] for k in READING_KEYS if options[k] is not None and options[k] is not False
    }

"""What the forms read from a study and do to its text. An edit takes the text and returns it."""

from __future__ import annotations

import tomllib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import count, islice
from typing import Any

import tomlkit

from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import is_identifier
from corrfit.expressions.parsing.nodes import names as list_names
from corrfit.expressions.parsing.parser import parse
from corrfit.study.findings.finding import Remedy
from corrfit.study.spec.editing import add_fit, set_key
from corrfit.study.spec.fit_keys import FORMS

KeyPath = tuple[str, ...]

# For each kind of entry, the key that a bare value stands for, as in D = "mm".
_SHORT_KEYS = {"columns": "unit", "constants": "value", "derived": "expression"}


def read_keys(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        raise CorrfitError(
            "The text of the study has an error", remedy="Correct it first, or press Undo."
        ) from None


def get_key(keys: Any, path: Sequence[str]) -> Any:
    """The value at a path, or None. The keys need not be those of a valid study."""
    for step in path:
        keys = keys.get(step) if isinstance(keys, dict) else None
    return keys


def get_table(keys: Any, path: Sequence[str]) -> dict[str, Any]:
    return found if isinstance(found := get_key(keys, path), dict) else {}


def get_words(keys: Any, path: Sequence[str]) -> list[str]:
    """A key that takes one word, a list of words, or a table of names."""
    found = get_key(keys, path)
    if isinstance(found, list | dict):
        return [str(word) for word in found]
    return [] if found is None else [str(found)]


def locate_data(table: str | None) -> KeyPath:
    """Where a table has its `file`, `exclude` and the like."""
    return ("data",) if table is None else ("tables", table)


def locate_entries(table: str | None, kind: str) -> KeyPath:
    """Where a table has its "columns", its "derived" quantities or its "constants"."""
    return (kind,) if table is None or kind == "constants" else ("tables", table, kind)


def get_entry_key(keys: Any, entry: KeyPath, key: str) -> Any:
    """A key of a column, a constant or a derived quantity, in its short or its long form."""
    found = get_key(keys, entry)
    if isinstance(found, dict):
        return found.get(key)
    return found if key == _SHORT_KEYS[entry[-2]] else None


def set_entry_key(text: str, entry: KeyPath, key: str, value: Any) -> str:
    """Set a key of such an entry. A short form becomes long if it must."""
    found, short = get_key(read_keys(text), entry), _SHORT_KEYS[entry[-2]]
    if isinstance(found, dict):
        return set_key(text, (*entry, key), value)
    keys = {k: v for k, v in {short: found, key: value}.items() if v is not None}
    return set_key(text, entry, keys[short] if list(keys) == [short] else keys)


def set_column_type(text: str, entry: KeyPath, is_label: bool) -> str:
    text = set_entry_key(text, entry, "type", "label" if is_label else None)
    return set_entry_key(text, entry, "unit", None) if is_label else text


def add_entry(text: str, section: KeyPath, name: str, value: str) -> str:
    """Add a constant or a derived quantity. None is ever replaced."""
    if not is_identifier(name):
        raise CorrfitError(
            f'"{name}" cannot be a name', remedy="Begin with a letter, and use no spaces or signs."
        )
    if name in get_table(read_keys(text), section):
        raise CorrfitError(f'There is a "{name}" already', remedy="Choose another name.")
    return set_key(text, (*section, name), value)


def set_response(text: str, fit: str, response: str) -> str:
    """Choose the response. In a study without this fit, begin a power law."""
    if fit in get_table(read_keys(text), ["fits"]):
        return set_key(text, ("fits", fit, "response"), response)
    return add_fit(text, fit, {"response": response, "predictors": []})


def find_form(fit: Mapping[str, Any]) -> str:
    return next((form for form in FORMS if form in fit), FORMS[0])


def change_form(text: str, fit: str, form: str, variables: Collection[str]) -> str:
    """Give a fit another form, in the same variables. No parameter gets the name of `variables`.

    Fixed values are removed, because they belong to the coefficients of the present form.
    """
    study = read_keys(text)
    keys = get_table(study, ("fits", fit))
    present = find_form(keys)
    if form == present:
        return text
    words = get_words(keys, [present])
    is_power_law = present in ("predictors", "depends_on")
    others = [keys.get("response"), *get_words(keys, ["parameters"])]
    others += get_table(study, ["constants"])
    inputs = (name for name in _find_names(words) if name in variables and name not in others)
    names = words if is_power_law else list(inputs)
    new: dict[str, Any] = {form: ["1", *names] if form == "terms" else names}
    if form == "model" and present == "terms":
        letters = _choose_parameters(variables, "a", len(words))
        terms = (
            a if x == "1" else f"{a} * {_bracket(x)}" for a, x in zip(letters, words, strict=True)
        )
        new = {"model": " + ".join(terms), "parameters": letters}
    elif form == "model":
        (a,), powers = (
            _choose_parameters(variables, *each) for each in (("a", 1), ("n", len(names)))
        )
        factors = (f"{_bracket(x)}^{n}" for x, n in zip(names, powers, strict=True))
        new = {"model": " * ".join([a, *factors]), "parameters": [a, *powers]}
    for key, value in (new | {present: None, "fixed": None}).items():
        text = set_key(text, ("fits", fit, key), value)
    return text if form == "model" else set_key(text, ("fits", fit, "parameters"), None)


def _find_names(formulas: Sequence[str]) -> list[str]:
    """The names in the formulas that can be read. The fit itself may have failed."""
    found: list[str] = []
    for formula in formulas:
        with suppress(CorrfitError):
            found += list_names(parse(formula))
    return list(dict.fromkeys(found))


def _choose_parameters(taken: Collection[str], letter: str, size: int) -> list[str]:
    if size == 1 and letter not in taken:
        return [letter]
    return list(islice((name for i in count(1) if (name := f"{letter}{i}") not in taken), size))


def _bracket(formula: str) -> str:
    return formula if is_identifier(formula) else f"({formula})"


def set_parameters(text: str, fit: str, names: Sequence[str]) -> str:
    """Name a model's parameters. Those that have starting values keep them."""
    path = ("fits", fit, "parameters")
    if not (starts := get_table(read_keys(text), path)):
        return set_key(text, path, list(names))
    for name in {*starts} ^ {*names}:
        text = set_key(text, (*path, name), None if name in starts else 1)
    return text


def apply_remedy(text: str, fit: str, remedy: Remedy) -> str:
    if remedy.value is None:
        raise CorrfitError("The value is missing", remedy="Type the value that you know or expect.")
    for key in remedy.replaces:
        text = set_key(text, ("fits", fit, key), None)
    if remedy.is_of_study:
        return set_key(text, remedy.key, remedy.value)
    key, *inner = remedy.key
    if inner:
        return set_inner_key(text, fit, key, inner[0], remedy.value)
    return set_key(text, ("fits", fit, key), remedy.value)


def set_inner_key(text: str, fit: str, key: str, inner: str, value: Any) -> str:
    """Set a key within one such as `fixed`, which is made on one line, and removed when empty."""
    path = ("fits", fit, key)
    if get_table(read_keys(text), path).keys() - {inner}:
        return set_key(text, (*path, inner), value)
    return set_key(text, path, None if value is None else {inner: value})


def format_value(value: Any) -> str:
    """A value as it stands in a study.

    >>> format_value({"by": "rig", "exponents": ["Re"]})
    '{ by = "rig", exponents = ["Re"] }'
    """
    if isinstance(value, Mapping):
        pairs = (f"{tomlkit.key(k).as_string()} = {format_value(v)}" for k, v in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return str(tomlkit.item(value).as_string())


def read_value(typed: str) -> Any:
    """What was typed, as a number or a table if it is one, and otherwise as text. Empty is None.

    >>> [read_value(text) for text in ("0.4", "1/3", '{ column = "s" }', " ")]
    [0.4, '1/3', {'column': 's'}, None]
    """
    with suppress(ValueError, RecursionError):
        value = tomllib.loads(f"value = {typed}")["value"]
        if isinstance(value, int | float | str | list | dict):
            return value
    return typed.strip() or None

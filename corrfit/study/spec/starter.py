"""A first study for a data file, written to be edited."""

from __future__ import annotations

import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Name, is_identifier, names, substitute
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text
from corrfit.study.spec.errors import validate_keys
from corrfit.study.spec.from_arguments import CONVENTION_KEYS, find_column
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.model_parameters import list_text_arguments
from corrfit.study.spec.schema import StudySpec
from corrfit.study.spec.starter_stack import StackProposal
from corrfit.tables import Column, Table
from corrfit.tables.header_units import may_be_gravity
from corrfit.tables.headers import TEMPERATURE_LETTERS, try_parse_unit

_TEMPLATE = """\
# A corrfit study. Run it with "corrfit fit" or "corrfit report". A # starts a comment.
format = 1
title = {title}
{conventions}
[data]
{data}

# Each column gets a name and its unit; "" is a pure number. Only these columns are read.
# An instrument's standard uncertainty goes in the braces: uncertainty = "2 %", or "0.1 mm".
[columns]
{columns}

# Values that hold for all rows.
[constants]
{constants}

# Quantities to compute, in any order. Write no conversion factors: corrfit converts units.
[derived]
# Re = "rho * V * D / mu"

# A power law: response = prefactor * predictor^exponent * ...
# With depends_on in place of predictors, corrfit builds the dimensionless groups.
# For a sum, give terms = ["1", "x", "x^2"] there; for any other law, these two lines:
#   model = "a * (x - x0)^n"
#   parameters = ["a", "x0", "n"]
{fit}
"""
_MORE_KEYS = {
    "where": '# where = "Re > 4000"   # fit only some rows',
    "cluster": '# cluster = "sample"    # rows that share a value of this are not independent',
}


_GRAMS = 'g is read as grams. For an acceleration, set unit = "" and multiply by 9.80665 [m/s2].'


@dataclass(frozen=True)
class StudyDraft:
    text: str
    study: LoadedStudy  # the same, so that its fit can be tried before the file is written
    columns: list[list[str]]  # each one's name, unit and header
    notes: list[str]


def draft_study(
    proposal: StackProposal,
    target: Path,
    reading: Mapping[str, Any],
    constants: Mapping[str, str],
    fit: Mapping[str, Any],
) -> StudyDraft:
    """Declare every column of the table. Without a `fit`, one is sketched in comments."""
    table, data = proposal.table, proposal.data
    usable = _choose_names(table.columns)
    outside = _list_outside_entries(proposal, [*usable.values(), *constants])
    known = [*constants, *(entry.name for entry in outside)]
    known += [*fit.get("parameters", ()), *list_text_arguments(fit.get("model", "1"))]
    known += ["prefactor"] * ("shared" in fit and not find_column(table, "prefactor"))
    keys: dict[str, Any] = {
        key: _rename_columns(given, table, usable, known)
        if isinstance(given, str)
        else [_rename_columns(text, table, usable, known) for text in given]
        for key, given in fit.items()
        if key not in (*CONVENTION_KEYS, "parameters")
    }
    keys |= {"parameters": fit["parameters"]} if "parameters" in fit else {}
    used = set(re.findall(r"\w+", str(list(keys.values()))))
    entries = [
        _ColumnEntry.of(table, column, name, name in used, column.name in proposal.uncommon)
        for column, name in usable.items()
    ]
    time = usable[proposal.time] if proposal.time else ""
    entries = [*outside, *entries]
    measured = entries[len(outside) :]
    numeric = [entry.name for entry in measured if entry.unit != "label" and entry.is_read]
    numeric = [name for name in numeric if name != time or not proposal.is_averaged]
    example = {"response": (numeric or ["y"])[-1], "predictors": numeric[:1] or ["x"]}
    fit_lines = [
        "[fits.main]",
        *(f"{k} = {_format_value(v)}" for k, v in (keys or example).items()),
    ]
    fit_lines = fit_lines if keys else [f"# {line}" for line in fit_lines]
    data_keys = {"file": _make_relative(data, target.parent), **reading, **proposal.keys}
    data_lines = [f"{key} = {_format_value(value)}" for key, value in data_keys.items()]
    notes = list(proposal.notes)
    if outside:
        data_lines += _write_average(proposal, outside[0].name, time)
    if proposal.is_averaged:
        notes.append("Each run is averaged to one row. To leave out a start-up, set average.where.")
    units = [e.unit for e in entries] + [text.partition(" ")[2] for text in constants.values()]
    text = _TEMPLATE.format(
        title=_format_value(data.absolute().parent.name if "*" in data.name else data.stem),
        conventions="".join(f"{line}\n" for line in _write_conventions(fit, units)),
        data="\n".join(data_lines),
        constants="\n".join(f"{_format_key(k)} = {_format_value(v)}" for k, v in constants.items())
        or '# rho = "998 kg/m^3"',
        columns="\n".join(entry.line for entry in entries),
        fit="\n".join(fit_lines + [line for key, line in _MORE_KEYS.items() if key not in keys]),
    )
    spec = validate_keys(StudySpec, tomllib.loads(text), "")
    return StudyDraft(
        text,
        LoadedStudy("", spec, folder=target.parent.resolve(), table=table),
        [[entry.name, entry.unit or "-", entry.header] for entry in entries],
        [f"{entry.name}: {entry.note}" for entry in entries if entry.note] + notes,
    )


def _write_conventions(given: Mapping[str, Any], texts: Sequence[str]) -> Iterator[str]:
    """The conventions that the user gave, and as comments those that the units call for."""
    units = [unit for text in texts if text and (unit := try_parse_unit(text))]
    yield from (f"{key} = {_format_value(given[key])}" for key in CONVENTION_KEYS if key in given)
    if "rotation" not in given and any(unit.counts_turns for unit in units):
        yield '# rotation = "turns"   # or "radians": what rpm and rev count in formulas and groups'
    if "atmosphere" not in given and any(unit.reference == "gauge" for unit in units):
        yield '# atmosphere = "101.325 kPa"   # the zero of gauge pressures'


def _write_average(proposal: StackProposal, run: str, time: str) -> list[str]:
    lines = [f'{"" if proposal.is_averaged else "# "}average.by = "{run}"   # one row for each run']
    if time:
        lines.append(f'# average.where = "{time} > first({time}) + 10 [s]"   # the window')
    return lines


def _list_outside_entries(proposal: StackProposal, taken: list[str]) -> list[_ColumnEntry]:
    entries = []
    for word, keys in proposal.outside:
        name = _choose_name(word, taken)
        taken.append(name)
        line = f"{_format_key(name)} = {_format_table(keys)}"
        place = f'setting "{word}"' if "column" in keys else keys.get("pattern", "whole")
        header = f"({place})" if "column" in keys else f"({keys['from']} name: {place})"
        entries.append(_ColumnEntry(name, header, keys.get("type") or keys.get("unit", ""), line))
    return entries


def _rename_columns(
    text: str, table: Table, usable: Mapping[Column, str], constants: Collection[str]
) -> str:
    """A header, or a formula in the file's headers, in the study's names."""
    if text in (*usable.values(), *constants):
        return text
    if column := find_column(table, text):
        return usable[column]
    try:
        node = parse(text)
    except CorrfitError:
        if re.search(r"[+*^<>=]", text):
            raise
        return usable[table.find(text)]  # fails, with a list of the columns
    strangers = [name for name in names(node) if name not in (*usable.values(), *constants, "pi")]
    known = {name: Name(usable[table.find(name)]) for name in strangers}
    return to_text(substitute(node, known)) if known else text


@dataclass(frozen=True)
class _ColumnEntry:
    name: str
    header: str
    unit: str
    line: str
    note: str = ""
    is_read: bool = True

    @classmethod
    def of(
        cls, table: Table, column: Column, name: str, is_needed: bool, is_uncommon: bool
    ) -> _ColumnEntry:
        by_position = f"#{table.columns.index(column) + 1}"
        spellings = (s for s in (name, column.header) if find_column(table, s) is column)
        spelling = next(spellings, by_position)
        keys = {} if spelling == name else {"column": spelling}
        unit, note, is_read = "label", "", True
        if column.is_numeric or column.has_quantities:
            unit, note = _choose_unit(column)
            keys["unit"] = unit
            try:
                column.numbers()
            except CorrfitError as error:
                note, is_read = str(error), is_needed
        else:
            keys["type"] = "label"
        if is_uncommon:
            note, is_read = "Not every file or sheet has this column.", is_needed
        line = f"{_format_key(name)} = {_format_table(keys)}"
        remark = f"   # {_format_value(note)[1:-1].replace(chr(92), '')}" if note else ""
        return cls(
            name, column.header, unit, f"{'' if is_read else '# '}{line}{remark}", note, is_read
        )


def _choose_unit(column: Column) -> tuple[str, str]:
    """The unit to declare, and what the user should know of it."""
    text = column.unit_text
    if text is None:
        return "", ""
    if column.unit:
        return column.unit.text, column.unit.note or _GRAMS * may_be_gravity(column.name, text)
    if text in TEMPERATURE_LETTERS:
        scale = TEMPERATURE_LETTERS[text]
        return scale, f'"{text}" is taken as {scale}. Correct that if it is no temperature.'
    return "", f'"{text}" is no unit that corrfit knows, so this is read as a pure number.'


def _choose_names(columns: Sequence[Column]) -> dict[Column, str]:
    """Names that can stand in formulas. A header that is one already keeps it."""
    found: dict[Column, str] = {}
    for column in sorted(columns, key=lambda column: not is_identifier(column.name)):
        found[column] = _choose_name(column.name, found.values())
    return {column: found[column] for column in columns}


def _choose_name(header: str, taken: Collection[str]) -> str:
    plain = unicodedata.normalize("NFKC", header.replace("∆", "Δ"))
    stem = re.sub(r"\W+", "_", plain.replace("/", "_per_" if " " in plain else "_")).strip("_")
    stem = re.sub("_+", "_", stem)[:40].rstrip("_")
    name = stem = header if is_identifier(header) else stem
    if not is_identifier(stem):
        name = stem = f"x_{stem}".rstrip("_")
    count = 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    return name


def _make_relative(data: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(data.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return data.resolve().as_posix()


def _format_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _format_value(name)


def _format_table(keys: Mapping[str, Any]) -> str:
    return f"{{ {', '.join(f'{_format_key(k)} = {_format_value(v)}' for k, v in keys.items())} }}"


def _format_value(value: Any) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    if isinstance(value, dict):
        return _format_table(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

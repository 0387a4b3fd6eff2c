"""Propose how to stack and average a folder of files, or the like sheets of a workbook."""

from __future__ import annotations

import glob
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, listing
from corrfit.study.data.patterns import find_files, is_pattern
from corrfit.study.spec.starter_names import find_name_parts
from corrfit.tables import Column, DataFile, Table
from corrfit.units import parse_unit

_MOST_FILES = 300  # that are looked at
_FEWEST_READINGS = 10  # in a run that is worth averaging; three times as many if there is no time
_MOST_BYTES_TO_SPLIT = 200_000


@dataclass(frozen=True)
class StackProposal:
    """What a first study needs beyond the columns of `table`, which is a typical part."""

    table: Table
    data: Path  # the file or the pattern
    description: str
    keys: dict[str, Any] = field(default_factory=dict)  # for [data]
    outside: list[tuple[str, dict[str, str]]] = field(default_factory=list)  # the run comes first
    uncommon: frozenset[str] = frozenset()  # the names of columns that some parts lack
    time: Column | None = None
    is_averaged: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Outline:
    """What is kept of each part that is looked at."""

    name: str
    headers: tuple[str, ...]
    size: int
    levels: Mapping[str, tuple[float, float]]  # the mean and the scatter of each numeric column
    settings: Mapping[str, str]
    moving: frozenset[str]  # the columns that are still rising or falling plainly near the end


def propose_stack(data: Path, reading: Mapping[str, Any], *, may_split: bool) -> StackProposal:
    """`reading` has the keys that the user gave. `may_split` allows several tables in one file."""
    options = {key: value for key, value in reading.items() if key != "sheet"}
    sheet = reading.get("sheet")
    if is_pattern(data):
        data = _choose_pattern(data)
        files = {f.name: f.path for f in find_files(Path(), [str(data)]).files[:_MOST_FILES]}

        def read_file(name: str) -> Table:
            return DataFile(files[name], **options).read_table(sheet)

        return _compare_parts(data, "file", list(files), read_file) or _take_one(
            data, read_file(next(iter(files)))
        )
    opened = DataFile(data, **options)
    sheets = opened.list_sheets() if sheet in (None, "*") else []
    if len(sheets) > 1 and (found := _compare_parts(data, "sheet", sheets, opened.read_table)):
        return replace(found, keys={"sheet": "*", **found.keys})
    if may_split and len(opened.data) < _MOST_BYTES_TO_SPLIT:
        tables: dict[str, Table] = {}
        with suppress(CorrfitError):
            tables = {table.title: table for table in opened.read_tables(sheet) if table.title}
        found = _compare_parts(data, "title", list(tables), tables.__getitem__)
        if found and not found.keys:
            return replace(found, keys={"several_tables": True})
    return _take_one(data, opened.read_table(None if sheet == "*" else sheet))


def _take_one(data: Path, table: Table) -> StackProposal:
    return StackProposal(table, data, table.description)


def _choose_pattern(data: Path) -> Path:
    """Of a folder, take the files that have the commonest ending."""
    if not data.is_dir():
        return data
    endings = Counter(file.path.suffix.lower() for file in find_files(Path(), [str(data)]).files)
    return Path(glob.escape(str(data))) / f"*{endings.most_common(1)[0][0]}"


def _compare_parts(
    data: Path, kind: str, names: list[str], read: Callable[[str], Table]
) -> StackProposal | None:
    """`read` gives the table of each name. Return None unless two or more are alike."""
    outlines, notes = [], []
    for name in names:
        try:
            outlines.append(_make_outline(name, read(name)))
        except CorrfitError as error:
            notes.append(f"{name} cannot be read: {error.problem}.")
    if not outlines:
        return None
    usual = Counter(outline.headers for outline in outlines).most_common(1)[0][0]
    alike = [o for o in outlines if 2 * len(set(o.headers) & set(usual)) > len(set(usual))]
    if usual[0] == "1":  # without headers, only the number of columns tells
        alike = [outline for outline in alike if outline.headers == usual]
    if len(alike) < 2:
        return None
    table = read(next(outline.name for outline in alike if outline.headers == usual))
    like_names = [outline.name for outline in alike]
    ignored = [Path(n).name if kind == "file" else n for n in names if n not in like_names]
    if ignored:
        notes.append(
            f"Unlike the others, and so under `ignore`: {listing(ignored)}. A table that "
            "describes the runs can be added with `join`."
        )
    words = [Path(name).stem for name in like_names] if kind == "file" else like_names
    outside = [("run", {"from": kind, "type": "label"}), *_propose_names(kind, words)]
    outside += _propose_settings(table, alike)
    time = _find_time(table)
    is_averaged = _look_like_logs(alike, time)
    if is_averaged and (transients := _list_transients(alike, time)):
        is_averaged = False
        notes.append(
            f"The runs are not averaged, because the level of {listing(transients, most=3)} does "
            'not settle. To fit a curve to each run, give the fit by = "run".'
        )
    noun = "table" if kind == "title" else kind
    return StackProposal(
        table,
        data,
        f"{len(alike):,} {noun}s with the same columns, which are stacked. "
        f"One is {table.source}: "
        f"{table.description}",
        keys={"ignore": ignored} if ignored else {},
        outside=outside,
        uncommon=frozenset(n for n in usual if any(n not in o.headers for o in alike)),
        time=time,
        is_averaged=is_averaged,
        notes=notes,
    )


def _make_outline(name: str, table: Table) -> _Outline:
    levels, moving = {}, set()
    for column in table.columns:
        with suppress(CorrfitError):
            if column.is_numeric and len(values := column.numbers()[~np.isnan(column.numbers())]):
                late = values[len(values) // 2 :]  # after any start-up
                levels[column.name] = float(late.mean()), float(late.std())
                moving |= {column.name} if _is_moving(late) else set()
    settings = {setting.name: str(setting.labels()[0]) for setting in table.settings}
    headers = tuple(column.name for column in table.columns)
    return _Outline(name, headers, len(table), levels, settings, frozenset(moving))


def _is_moving(values: Floats) -> bool:
    """Whether the values follow a trend far above their noise, which is no clock or counter."""
    if len(values) < _FEWEST_READINGS:
        return False
    steps = np.diff(values)
    is_counter = (steps >= 0).all() and np.ptp(steps) <= 0.1 * steps.mean()
    if is_counter or not values.std():
        return False
    trend = abs(np.corrcoef(np.arange(len(values)), values)[0, 1])
    return bool(trend > 0.95 and np.ptp(values) > 0.02 * np.abs(values).max())


def _list_transients(parts: Sequence[_Outline], time: Column | None) -> list[str]:
    """The columns that never settle in most parts."""
    counts = Counter(name for part in parts for name in part.moving)
    names = [name for name in parts[0].levels if 2 * counts[name] > len(parts)]
    return [name for name in names if not (time and name == time.name)]


def _propose_names(kind: str, names: Sequence[str]) -> Iterator[tuple[str, dict[str, str]]]:
    for word, pattern, unit in find_name_parts(names):
        keys = {"type": "label"} if unit is None else {"unit": unit}
        default = "kind" if unit is None else "number" if not unit else "setting"
        yield (
            "number" if word.lower() == "run" else word or default,
            {
                "from": kind,
                "pattern": pattern,
                **keys,
            },
        )


def _propose_settings(table: Table, parts: list[_Outline]) -> Iterator[tuple[str, dict[str, str]]]:
    """The numbers that every part gives beside a label."""
    for setting in table.settings:
        is_number = setting.is_numeric or (setting.has_quantities and not setting.is_time)
        if is_number and all(setting.name in part.settings for part in parts):
            unit = {"unit": setting.unit.text} if setting.unit else {}
            if unit or not setting.unit_text:
                yield setting.name, {"from": "settings", "column": setting.name, **unit}


def _find_time(table: Table) -> Column | None:
    second = parse_unit("s").dimension
    for column in table.columns:
        with suppress(CorrfitError):
            has_times = column.is_time or (column.unit and column.unit.dimension == second)
            if has_times and len(table) > 1 and (np.diff(column.numbers()) >= 0).all():
                return column
    return None


def _look_like_logs(parts: Sequence[_Outline], time: Column | None) -> bool:
    """Whether most signals that scatter within a part do so far less than from part to part."""
    if np.median([part.size for part in parts]) < _FEWEST_READINGS * (1 if time else 3):
        return False
    verdicts = []
    for name in parts[0].levels:
        means, scatters = np.array([p.levels[name] for p in parts if name in p.levels]).T
        if scatters.any() and not (time and name == time.name):
            verdicts.append(np.median(scatters) < 0.25 * means.std())
    return bool(verdicts) and 2 * sum(verdicts) >= len(verdicts)

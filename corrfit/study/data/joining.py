"""Join another table: give each row the variables of the one row there that has its key."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import Ints
from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.expressions.parsing.nodes import Name
from corrfit.study.data.computed_columns import store_derived
from corrfit.study.data.correlated_errors import forget_sizes
from corrfit.study.data.rows import Rows
from corrfit.study.data.runs import list_members, name_run
from corrfit.study.data.systematic import merge_sources, rename_columns
from corrfit.study.spec.data_keys import JoinSpec

_NO_MATCH, _SEVERAL = -1, -2
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
_ENDING = re.compile(r"\.[A-Za-z][A-Za-z0-9]{1,6}$")


@dataclass(frozen=True)
class Join:
    """One entry of `join`, with the rows of the other table."""

    spec: JoinSpec
    other: Rows

    @property
    def keys(self) -> Mapping[str, str]:
        """The name in the other table of each key."""
        on = self.spec.on
        return on if isinstance(on, dict) else {name: name for name in on}

    def match_rows(self, rows: Rows) -> Ints:
        """The position in the other table of each row's match, or a negative number."""
        matches = np.empty(len(rows), dtype=np.intp)
        groups = list_members(rows.codes(list(self.keys)))
        found = self._find_candidates(rows.take(np.array([g[0] for g in groups], dtype=np.intp)))
        for members, candidates in zip(groups, found, strict=True):
            fault = _SEVERAL if candidates else _NO_MATCH
            matches[members] = candidates[0] if len(candidates) == 1 else fault
        return matches

    def check_keys(self, rows: Rows) -> None:
        for ours, theirs in self.keys.items():
            for name, table, word in ((ours, rows, "this"), (theirs, self.other, "the other")):
                if name not in table.space.variables:
                    raise CorrfitError(
                        f'{word} table has no variable "{name}" to join on',
                        remedy=f"{did_you_mean(name, table.columns)} If the tables name the key "
                        'differently, write on = { name_here = "name_there" }.',
                    )

    def add_variables(self, rows: Rows, matches: Ints) -> Rows:
        """A row without a match gets missing values. `check_matches` refuses it later."""
        other, keys = self.other, set(self.keys.values())
        added = [n for n, v in other.space.variables.items() if n not in keys and v.value is None]
        other = store_derived(other, [n for n in added if keys & _list_behind(other, n)])
        space, columns, errors = rows.space.copy(), dict(rows.columns), dict(rows.uncertainties)
        for name, variable in other.space.variables.items():
            if name in added and name in space.variables:
                raise CorrfitError(
                    f'both tables have a variable "{name}"', remedy="Rename one, or join on it too."
                )
            if name not in keys and name not in space.variables:
                space.add(variable)
            if name in added and name in other.columns:
                columns[name] = _look_up(other.columns[name], matches)
                if name in other.uncertainties:
                    errors[name] = _look_up(other.uncertainties[name], matches)
        sources = rename_columns(other.systematic, {name: name for name in added})
        sources = {n: s.map_rows(lambda x: _look_up(x, matches)) for n, s in sources.items()}
        freedoms = {n: _look_up(x, matches) for n, x in other.freedoms.items() if n in added}
        headers = {name: text for name, text in other.headers.items() if name in added}
        notices = (*rows.history.notices, *other.history.notices)
        return replace(
            rows,
            space=space,
            columns=columns,
            uncertainties=errors,
            systematic=merge_sources(rows.systematic, sources),
            freedoms={**rows.freedoms, **freedoms},
            correlations={**rows.correlations, **forget_sizes(other.correlations)},
            headers={**rows.headers, **headers},
            history=replace(rows.history, notices=notices),
        )

    def check_matches(self, rows: Rows, matches: Ints) -> None:
        """Raise an error that names the first key with no match or with several."""
        if not len(faulty := np.flatnonzero(matches < 0)):
            return
        by, table, bad = list(self.keys), self.spec.table, rows.take(faulty)
        first, *others = list_members(bad.codes(by))
        key = f"{name_run(bad, first, by)} ({bad.pick(first)})"
        if candidates := self._find_candidates(bad.take(first[:1]))[0]:
            raise CorrfitError(
                f'{key} has {len(candidates)} matches in the table "{table}": '
                f"{self.other.pick(candidates)}",
                remedy="Keep one of them, or join on more variables.",
            )
        more = listing((name_run(bad, members, by) for members in others[:6]), most=5)
        raise CorrfitError(
            f'{key} has no match in the table "{table}"' + (f"; see also {more}" if more else ""),
            remedy=f"Add it there, correct it, or exclude these rows. That table has "
            f"{self.name_keys(np.arange(len(self.other)))}.",
        )

    def name_keys(self, positions: Ints, most: int = 6) -> str:
        """The keys of some rows of the other table, for a message."""
        by = list(self.keys.values())
        names = [
            name_run(self.other, positions[i : i + 1], by) for i in range(len(positions))[:most]
        ]
        more = len(positions) - len(names)
        return listing([*names, *([f"{more:,} more"] if more else [])])

    def _find_candidates(self, rows: Rows) -> list[list[int]]:
        """For each row, the rows of the other table whose key is the same, or else alike."""
        found: list[list[int]] = [[] for _ in range(len(rows))]
        for is_exact in (True, False):
            pairs = [_read_keys(rows, a, self.other, b, is_exact) for a, b in self.keys.items()]
            positions: dict[Hashable, list[int]] = {}
            for position, key in enumerate(zip(*(pair[1] for pair in pairs), strict=True)):
                if None not in key:
                    positions.setdefault(key, []).append(position)
            for row, key in enumerate(zip(*(pair[0] for pair in pairs), strict=True)):
                found[row] = found[row] or positions.get(key, [])
            if all(found):
                break
        return found


def _list_behind(rows: Rows, name: str) -> set[str]:
    return {variable.name for variable in rows.space.closure(Name(name))}


def _look_up(values: Any, matches: Ints) -> Any:
    missing = np.array(["" if values.dtype == object else np.nan], dtype=values.dtype)
    return np.concatenate([values, missing])[np.maximum(matches, -1)]


def _read_keys(
    rows: Rows, ours: str, other: Rows, theirs: str, is_exact: bool
) -> tuple[Sequence[Hashable], Sequence[Hashable]]:
    """The values of one key in both tables, in a form in which equal keys are equal."""
    a, b = rows.space.variables[ours], other.space.variables[theirs]
    if a.is_label and b.is_label and is_exact:
        return [x or None for x in rows.evaluate(ours)], [x or None for x in other.evaluate(theirs)]
    values = rows.shown(ours), other.shown(theirs)
    if a.unit.text and b.unit.text:
        if a.unit.dimension != b.unit.dimension:
            raise CorrfitError(
                f"{ours} is in {a.unit} here, but in {b.unit} in the other table",
                remedy="Check the units of the key.",
            )
        factor, shift = rows.space.conventions.find_conversion(b.unit, a.unit, ours)
        values = rows.evaluate(ours), other.evaluate(theirs) * factor + shift
        if shift:  # a gauge pressure of zero has no digits of its own to round
            values = values[0].round(4), values[1].round(4)
    return [normalise_key(x) for x in values[0]], [normalise_key(x) for x in values[1]]


def normalise_key(value: str | float) -> str | float | None:
    """A number as that number, however it is written, and a file's name without its ending.

    >>> [normalise_key(key) for key in ("01", "1.0", 0.1 + 0.2, "logs/run 3.csv", "")]
    [1.0, 1.0, 0.3, 'run 3', None]
    """
    if isinstance(value, str):
        text = value.strip()
        if not _NUMBER.fullmatch(text) and _ENDING.search(text):
            text = _ENDING.sub("", re.split(r"[/\\]", text)[-1])
        if not _NUMBER.fullmatch(text):
            return text or None
        value = float(text.replace(",", "."))
    if math.isnan(value):
        return None
    # Converting units rounds the last digits, but a long serial number must keep all of its own.
    return float(value) if float(value).is_integer() else float(f"{value:.12g}")

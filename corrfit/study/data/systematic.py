"""An instrument's systematic error, which is the same unknown number in all of its readings."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats


@dataclass(frozen=True)
class Systematic:
    """One source of systematic error.

    `shifts` says, for each column that the error moves, how far one standard uncertainty moves
    each row, in SI and with its sign. There are several columns where one instrument read them
    all, or where a column was computed from another.

    With `per`, `instruments` has a label or number for each row. Each instrument then has an
    error of its own.
    """

    label: str  # the instrument's name, or else that of its column
    shifts: Mapping[str, Floats]
    per: str | None = None
    instruments: Any = None

    def map_rows(self, change: Callable[[Any], Any]) -> Systematic:
        """Apply a function, such as a choice of rows, to all that has a value for each row."""
        return replace(
            self,
            shifts={name: change(shift) for name, shift in self.shifts.items()},
            instruments=None if self.instruments is None else change(self.instruments),
        )

    def has_one_instrument(self, rows: Any) -> bool:
        """Whether one instrument read all these rows, which are given as an index."""
        if self.instruments is None:
            return True
        names = self.instruments[rows]
        return bool((names == names[:1]).all())


Sources = Mapping[str, Systematic]


def add_shifts(sources: Sources, column: str, shifts: Mapping[str, Floats]) -> Sources:
    """Record how far some of the sources move one more column."""
    return {
        key: replace(source, shifts={**source.shifts, column: shifts[key]})
        if key in shifts
        else source
        for key, source in sources.items()
    }


def get_shifts(sources: Sources, column: str) -> dict[str, Floats]:
    """How far each source that moves this column does so."""
    return {key: s.shifts[column] for key, s in sources.items() if column in s.shifts}


def rename_columns(sources: Sources, names: Mapping[str, str]) -> Sources:
    """Keep only the columns in `names`, under their new names."""
    renamed = {
        key: replace(s, shifts={names[n]: shift for n, shift in s.shifts.items() if n in names})
        for key, s in sources.items()
    }
    return {key: source for key, source in renamed.items() if source.shifts}


def merge_sources(sources: Sources, more: Sources) -> Sources:
    """Sources of one name are one error, if the same instruments read the same rows."""
    merged = dict(sources)
    for key, source in more.items():
        while key in merged and not np.array_equal(merged[key].instruments, source.instruments):
            key += "'"
        earlier = merged[key].shifts if key in merged else {}
        merged[key] = replace(source, shifts={**earlier, **source.shifts})
    return merged


def shift_statistic(statistic: str, values: Floats, shift: Floats) -> float:
    """How far a statistic of the values moves, to first order, if each moves by its shift."""
    if statistic == "count" or not len(values):
        return 0.0
    if statistic == "std":
        centred = values - values.mean()
        length = np.sqrt(centred @ centred * (len(values) - 1))
        return float(centred @ (shift - shift[0]) / length) if length else 0.0
    if statistic == "median":
        middle = [(len(values) - 1) // 2, len(values) // 2]
        return float(shift[np.argpartition(values, middle)[middle]].mean())
    if statistic in ("mean", "sum"):
        return float(shift.mean() if statistic == "mean" else shift.sum())
    extremes = {"smallest": int(values.argmin()), "largest": int(values.argmax())}
    return float(shift[{"first": 0, "last": -1, **extremes}[statistic]])

"""Read clock times, durations and dates as seconds.

Cells that differ only in their digits have the same shape. Each shape is matched once, and the
digits of all its cells are then read together, so that a long log costs little.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.errors import CorrfitError, Place
from corrfit.tables.cells import Cell, format_cell, is_missing

_DAY = 86_400.0
_LONGEST = 48
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = (
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,](?P<fraction>\d+))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"(?: ?(?:z|utc|gmt))?(?: ?(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<middle>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)[-/. ]+{_NAME}[-/, ]+(?P<year>\d{{4}}|\d\d)",
    rf"{_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
)
_FORMS = (
    rf"(?:(?P<days>\d+) days?,? )?{_CLOCK}",
    *(rf"{date}(?:(?:[t_]|,? +){_CLOCK}{_ZONE})?" for date in _DATES),
)
_DIGITS = (
    *("year", "month", "day", "first", "middle", "days"),
    *("hour", "minute", "second", "fraction", "zone_hour", "zone_minute"),
)


def match_time(cell: Cell) -> re.Match[str] | None:
    """Match a cell that has the form of a time or a date."""
    if not isinstance(cell, str) or not 4 <= len(cell) <= _LONGEST:
        return None
    return next(filter(None, (re.fullmatch(form, cell, re.I | re.A) for form in _FORMS)), None)


class TimeReader:
    """Reads one column. `locate` gives the place of a row, and `remarks` says what was assumed."""

    def __init__(self, cells: Sequence[Cell], header: str, locate: Callable[[int], Place]) -> None:
        self._cells, self._header, self._locate = cells, header, locate
        self.remarks: list[str] = []
        # Each part of each cell (n,), with NaN where the cell does not have it.
        self._parts = {name: np.full(len(cells), np.nan) for name in (*_DIGITS, "half", "sign")}

    def read_seconds(self) -> Floats:
        """Return seconds (n,): since 1970 for dates, and since the first midnight for times."""
        self._split_cells()
        dated, timed = self._has("year"), self._has("hour")
        if dated.any():
            self._refuse(timed & ~dated, "has no date, unlike other cells", "Add its date.")
            zoned = self._has("sign")
            if zoned.any():
                bare = [r for r in np.flatnonzero(dated & ~zoned) if not self._names_utc(int(r))]
                lacking = np.isin(np.arange(len(dated)), bare)
                self._refuse(lacking, "has no time zone, unlike other cells", "Add its zone.")
            zone = self._get("sign") * (
                3600 * self._get("zone_hour") + 60 * self._get("zone_minute")
            )
            self._refuse(self._get("hour") > 24, "is not a time of day")
            seconds = self._count_days(dated) * _DAY + self._read_clock() - zone
            self.remarks.append("dates counted from 1970-01-01")
        else:
            self._settle_short_times()
            seconds = self._get("days") * _DAY + self._read_clock()
            self.remarks.append("times counted from 0:00:00")
            seconds[timed] = self._pass_midnight(seconds[timed])
        return np.where(dated | timed, seconds, np.nan)

    def _has(self, part: str) -> Mask:
        present: Mask = ~np.isnan(self._parts[part])
        return present

    def _get(self, part: str) -> Floats:
        return np.where(self._has(part), self._parts[part], 0.0)

    def _names_utc(self, row: int) -> bool:
        return format_cell(self._cells[row]).lower().endswith(("z", "utc", "gmt"))

    def _refuse(self, wrong: Mask, problem: str, remedy: str = "") -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise CorrfitError(
                f'"{format_cell(self._cells[row])[:60]}" {problem}',
                where=self._locate(row),
                remedy=remedy or "Correct it, or leave the cell empty.",
            )

    def _split_cells(self) -> None:
        width = min(max(map(len, map(str, self._cells))), _LONGEST + 1)
        texts = np.array(self._cells, dtype=f"U{width}")
        codes = texts.view(np.uint32).reshape(len(texts), width)
        digits = codes - ord("0")  # unsigned, so that all other characters give more than 9
        shapes = np.where(digits <= 9, np.uint32(ord("0")), codes)
        kinds = np.zeros(len(texts), dtype=np.intp)
        if (shapes != shapes[0]).any():
            kinds = np.unique(shapes.view(texts.dtype).ravel(), return_inverse=True)[1]
        unreadable = np.zeros(len(texts), dtype=bool)
        order = np.argsort(kinds, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(kinds))[:-1]):
            cell = self._cells[rows[0]]
            if not (match := match_time(cell)):
                unreadable[rows] = not is_missing(cell)
                continue
            found, block = match.groupdict(), digits[rows]
            for name in filter(found.get, _DIGITS):
                start, stop = match.span(name)
                values = block[:, start:stop] @ 10.0 ** np.arange(stop - start)[::-1]
                if name == "fraction":
                    values /= 10.0 ** (stop - start)
                elif name == "year" and stop - start == 2:
                    values += np.where(values < 69, 2000, 1900)
                self._parts[name][rows] = values
            if found.get("name"):
                self._parts["month"][rows] = _MONTHS.index(found["name"].lower()) + 1
            if found.get("half"):
                self._parts["half"][rows] = 12 * (found["half"].lower() == "p")
            if found.get("sign"):
                self._parts["sign"][rows] = -1 if found["sign"] == "-" else 1
        self._refuse(unreadable, "is not a time or a date")

    def _read_clock(self) -> Floats:
        hour, minute, second = map(self._get, ("hour", "minute", "second"))
        halved = self._has("half")
        self._refuse((minute > 59) | (second > 60) | (halved & (hour > 12)), "is not a time")
        hour = np.where(halved, hour % 12 + self._get("half"), hour)
        return 3600 * hour + 60 * minute + second + self._get("fraction")

    def _settle_short_times(self) -> None:
        """Decide whether `12:30` counts hours and minutes, or minutes and seconds."""
        short = self._has("hour") & ~self._has("second") & ~self._has("half")
        if not short.any() or re.search(r"(?i)\bh+:m+(?:in)?\b(?!:)|[(\[]h[)\]]", self._header):
            return
        leading = self._parts["hour"][short]
        in_minutes = re.search(r"(?i)(?<!:)\bm+(?:in)?:s", self._header)
        if in_minutes or self._has("fraction")[short].any():
            self._parts["second"][short] = self._parts["minute"][short]
            self._parts["hour"][short], self._parts["minute"][short] = np.divmod(leading, 60)
            self.remarks.append("read as minutes:seconds")
        elif leading[0] >= 6 and leading.max() < 24 and not self._has("second").any():
            self.remarks.append("read as hours:minutes")
        else:
            self._refuse(
                short,
                "may be hours and minutes, or minutes and seconds",
                'Add "(h:mm)" or "(mm:ss)" to the header, or write times as 0:12:30.',
            )

    def _pass_midnight(self, seconds: Floats) -> Floats:
        """Add a day wherever the clock jumps back, if that makes a step like the other steps."""
        steps = np.diff(seconds)
        if not len(steps) or seconds.max() >= _DAY:
            return seconds
        is_rising = bool(((steps >= 0) | (steps < -_DAY / 2)).all())
        longest = _DAY / 2 if is_rising else 3600.0
        passed = (steps < 0) & (steps + _DAY < longest)
        if passed.any():
            self.remarks.append("a day added after midnight")
        days: Floats = np.append(0.0, np.cumsum(passed))
        return seconds + _DAY * days

    def _count_days(self, dated: Mask) -> Floats:
        """Return the days (n,) since 1970."""
        month, day, open_order = self._get("month"), self._get("day"), self._has("first")
        if open_order.any():
            first, middle = self._get("first"), self._get("middle")
            if not self._is_day_first(open_order):
                first, middle = middle, first
            day, month = np.where(open_order, first, day), np.where(open_order, middle, month)
        months = np.where(dated, (self._get("year") - 1970) * 12 + month - 1, 0).astype(np.int64)
        start, end = (
            (months + n).astype("datetime64[M]").astype("datetime64[D]").astype(float)
            for n in (0, 1)
        )
        impossible = (month < 1) | (month > 12) | (day < 1) | (day > end - start)
        self._refuse(dated & impossible, "is not a date, in the order of this column")
        days: Floats = start + day - 1
        return days

    def _is_day_first(self, rows: Mask) -> bool:
        first, middle = self._parts["first"][rows], self._parts["middle"][rows]
        if first.max() > 12 or middle.max() > 12 or (first == middle).all():
            return bool(first.max() > 12)
        if stated := re.search(r"(?i)\b(?:(d+[-/.]m+)|m+[-/.]d+)[-/.]y", self._header):
            return bool(stated[1])
        if re.match(r"\d+\.", format_cell(self._cells[int(rows.argmax())])):
            return True  # where dates are written with points, the day comes first
        self._refuse(
            rows & (self._parts["first"] != self._parts["middle"]),
            "may have the day or the month first",
            'Add "(dd/mm/yyyy)" or "(mm/dd/yyyy)" to the header, or write dates as 2024-02-01.',
        )
        return True

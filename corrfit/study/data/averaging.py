"""Make one row of each run, from the readings in its window."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import chdtr

from corrfit.arrays import Floats, Ints, Mask
from corrfit.errors import CorrfitError, located
from corrfit.expressions.namespace import Variable
from corrfit.study.data.aggregates import MEDIAN_EFFICIENCY, STATISTICS
from corrfit.study.data.computed_columns import store_derived
from corrfit.study.data.deriving import Formulas
from corrfit.study.data.history import Trace
from corrfit.study.data.joining import normalise_key
from corrfit.study.data.origins import LineSpan
from corrfit.study.data.rows import Rows, is_repeated
from corrfit.study.data.runs import list_members, name_run, number_runs
from corrfit.study.data.systematic import shift_statistic
from corrfit.study.data.time_series import (
    Unsteadiness,
    estimate_mean_error,
    estimate_slope,
    measure_unsteadiness,
    unwrap_directions,
)
from corrfit.study.spec.data_keys import AverageSpec
from corrfit.units import parse_unit

VARIES = "(varies)"  # the value of a label that changes within a window
_TRACE_POINTS = 400
_MOST_TRACES = 24  # and as many again of runs that may be unsteady
_FEWEST_FOR_CLOCK = 5
_OF_ALL_READINGS = ("mean", "median", "std", "slope")


@dataclass
class RunSummary:
    """All that is kept of one run. The mappings are by variable, and in SI."""

    name: str
    spans: tuple[LineSpan, ...]  # of the window; of the whole run if the window is empty
    count: int  # of the rows in the window
    values: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)  # from the scatter of the readings
    declared: dict[str, float] = field(default_factory=dict)  # from the study's random ones
    freedoms: dict[str, float] = field(default_factory=dict)  # of `errors`
    too_quiet: set[str] = field(default_factory=set)  # these scatter far less than is declared
    shifts: dict[tuple[str, str], float] = field(default_factory=dict)  # by source and variable
    instruments: dict[str, str] = field(default_factory=dict)  # by systematic source
    unsteadiness: dict[str, Unsteadiness] = field(default_factory=dict)
    n_missing: int = 0
    trace: Trace | None = None


class Averager:
    """Collects the summaries of runs, from one batch of readings after another."""

    def __init__(self, spec: AverageSpec, takes: Mapping[str, str], formulas: Formulas) -> None:
        self.spec = spec
        self.takes = takes
        self.formulas = formulas
        self.runs: list[RunSummary] = []
        self.time: Variable | None = None
        self.template: Rows | None = None  # the variables, without any rows
        self.stored: set[str] = set()  # the derived quantities that have become columns
        self._keys: set[Hashable] = set()
        self._n_traces = 0

    def declare_keys(self, readings: Rows) -> Rows:
        """Store as columns those derived quantities that tell the runs apart or give the time."""
        names = [*self.spec.by, *filter(None, [self.spec.time])]
        declared = self.formulas.declare_needed(readings, names)
        for name in names:
            if name not in declared.space.variables:
                raise declared.space.unknown(name)
        self.stored = set(names) - set(readings.space.variables)
        return store_derived(declared, names).keep({*readings.space.variables, *names})

    def continues_a_run(self, readings: Rows) -> bool:
        """Whether some of these readings belong to a run that has been summarised already."""
        return bool(self.spec.by) and any(
            self._read_key(readings, members) in self._keys
            for members in list_members(readings.codes(self.spec.by))
        )

    def add_runs(self, readings: Rows) -> None:
        if not len(readings):
            return
        in_window = np.ones(len(readings), dtype=bool)
        if self.spec.where is not None:
            with located(self.formulas.places.data().at_key("average")):
                in_window = self.formulas.match_rows(readings, self.spec.where)
        groups = list_members(number_runs(readings, self.spec.by))
        if self.template is None:
            self.template = readings.take(np.arange(0))
            self.time = self._choose_time(readings, max(groups, key=len))
        for members in groups:
            self._keys.add(self._read_key(readings, members))
            self.runs.append(self._summarise_run(readings, members, in_window[members]))

    def _read_key(self, readings: Rows, members: Ints) -> Hashable:
        first = readings.take(members[:1])
        return tuple(normalise_key(first.evaluate(name)[0]) for name in self.spec.by)

    def _choose_time(self, readings: Rows, members: Ints) -> Variable | None:
        """The variable that the study names, or else the column of times that rises in a run."""
        variables = readings.space.variables
        if self.spec.time is not None:
            if variables[self.spec.time].is_label:
                raise CorrfitError(f"{self.spec.time} is a label", remedy="Give it a unit.")
            return variables[self.spec.time]
        second = parse_unit("s").dimension
        sources = readings.origins.number_sources()[readings.ids[members]]
        members = members[sources == sources[0]]  # a clock may start again in the next file
        has_slope = "slope" in self.takes.values()
        for name, values in readings.columns.items():
            if variables[name].unit.dimension == second and self.takes.get(name) != "slope":
                steps = np.diff(values[members])
                is_rising = not (steps < 0).any() and (steps > 0).any()
                if is_rising and (has_slope or len(members) >= _FEWEST_FOR_CLOCK):
                    return variables[name]
        if has_slope:
            raise CorrfitError(
                "a slope needs the time, but no column of times rises throughout a run",
                remedy='Declare the time with its unit, and name it in `average`: time = "t".',
            )
        return None

    def _summarise_run(self, readings: Rows, members: Ints, in_window: Mask) -> RunSummary:
        window = members[in_window]
        spans = readings.pick(window if len(window) else members).cover()
        run = RunSummary(name_run(readings, members, self.spec.by), spans, len(window))
        if not len(window):
            return run
        # A slice makes no copy, which matters in a long log.
        is_whole = window[-1] - window[0] + 1 == len(window)
        chosen = slice(window[0], window[-1] + 1) if is_whole else window
        times = readings.columns[self.time.name][chosen] if self.time else None
        for name, column in readings.columns.items():
            take = "first" if name in self.spec.by else self.takes.get(name, "mean")
            if column.dtype == object:
                run.values[name] = _summarise_labels(column[chosen], take)
                continue
            errors = readings.uncertainties.get(name)
            errors = None if errors is None else errors[chosen]
            values = column[chosen]
            if readings.space.variables[name].unit.is_angle and take in _OF_ALL_READINGS:
                values = unwrap_directions(values)
            self._summarise_numbers(run, name, take, values, errors, times)
        self._summarise_shifts(run, readings, chosen, times)
        is_doubtful = any(found.p_value < 0.01 for found in run.unsteadiness.values())
        if self._n_traces < _MOST_TRACES * (2 if is_doubtful else 1):
            run.trace = self._thin_readings(run, readings, members, in_window)
            self._n_traces += 1
        return run

    def _summarise_shifts(
        self, run: RunSummary, readings: Rows, window: slice | Ints, times: Floats | None
    ) -> None:
        """A systematic error moves all readings together, so it does not fall with their number."""
        for key, source in readings.systematic.items():
            if source.per:
                names = [name for name in dict.fromkeys(source.instruments[window]) if name]
                if len(names) > 1:
                    raise CorrfitError(
                        f"{source.per}, which names the instrument of {source.label}, changes "
                        f"within {run.name}",
                        remedy=f"Add {source.per} to `by`, so that each run has one instrument.",
                    )
                run.instruments[key] = names[0] if names else ""
            for name, shift in source.shifts.items():
                take, values = self.takes.get(name, "mean"), readings.columns[name][window]
                if take == "slope" and times is not None:
                    known = np.isfinite(values + times)
                    move = estimate_slope(times[known], shift[window][known])[0]
                else:
                    known = np.isfinite(values)
                    move = shift_statistic(take, values[known], shift[window][known])
                run.shifts[key, name] = move

    def _summarise_numbers(
        self,
        run: RunSummary,
        name: str,
        take: str,
        values: Floats,
        errors: Floats | None,
        times: Floats | None,
    ) -> None:
        known = np.isfinite(values + times if take == "slope" and times is not None else values)
        if not known.all():
            run.n_missing += int((~known).sum())
            values = values[known]
            errors = None if errors is None else errors[known]
            times = None if times is None else times[known]
        if not len(values):
            run.values[name] = np.nan
        elif take == "slope":
            assert times is not None
            run.values[name], run.errors[name] = estimate_slope(times, values)
            residuals = values - np.nan_to_num(run.values[name]) * (times - times.mean())
            freedom = estimate_mean_error(residuals).freedom
            run.freedoms[name] = min(max(len(values) - 2, 1), freedom)
            if errors is not None and np.ptp(times):
                centred = times - times.mean()
                run.declared[name] = float(np.linalg.norm(centred * errors) / (centred @ centred))
        else:
            is_constant = values[0] == values[-1] and values.min() == values.max()
            is_level = take in ("mean", "median")
            run.values[name] = values[0] if is_constant and is_level else STATISTICS[take](values)
            if errors is not None and take != "std":
                run.declared[name] = _summarise_errors(take, values, errors)
                if is_level and not is_constant and _is_too_quiet(values, errors):
                    run.too_quiet.add(name)
            is_clock = self.time is not None and name == self.time.name
            if is_level and not is_clock and (not is_constant or len(values) == 1):
                factor = MEDIAN_EFFICIENCY if take == "median" else 1.0
                error, run.freedoms[name] = estimate_mean_error(values)
                run.errors[name] = factor * error
                run.unsteadiness[name] = measure_unsteadiness(values)

    def _thin_readings(
        self, run: RunSummary, readings: Rows, members: Ints, in_window: Mask
    ) -> Trace:
        count = len(members)
        shown = np.unique(np.linspace(0, count - 1, min(count, _TRACE_POINTS)).round().astype(int))
        positions = members[shown]
        times = shown + 1.0
        if self.time:
            times = readings.columns[self.time.name][positions]
            times = times - np.fmin.reduce(times)
        traces = {
            name: column[positions]
            for name, column in readings.columns.items()
            if column.dtype != object and not (self.time and name == self.time.name)
        }
        return Trace(run.name, times, traces, in_window[shown], ())


def _summarise_labels(labels: Any, take: str) -> str:
    if not is_repeated(labels) and not (labels == labels[0]).all():
        labels = labels[labels != ""]
        if take not in ("first", "last") and not (labels == labels[0]).all():
            return VARIES
    return str(labels[-1 if take == "last" else 0])


def _summarise_errors(take: str, values: Floats, errors: Floats) -> float:
    """Random errors average out. A value that never changes is in effect a single reading."""
    position = {"first": 0, "last": -1}
    position |= {"smallest": int(values.argmin()), "largest": int(values.argmax())}
    if take in position:
        return float(errors[position[take]])
    single = float(np.sqrt(errors @ errors / len(errors)))
    if values.min() == values.max():
        return single
    factor = MEDIAN_EFFICIENCY if take == "median" and len(values) > 2 else 1.0
    return factor * single / float(np.sqrt(len(values)))


def _is_too_quiet(values: Floats, errors: Floats) -> bool:
    """Whether the readings have under half their declared scatter, beyond what chance explains."""
    declared, freedom = float(errors @ errors) / len(errors), len(values) - 1
    ratio = float(values.var(ddof=1)) / declared if declared else 1.0
    return ratio < 0.25 and bool(chdtr(freedom, ratio * freedom) < 0.001)

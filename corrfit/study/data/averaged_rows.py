"""Put the summaries of all runs together as rows, with their uncertainties and their record."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.namespace import Variable
from corrfit.formatting import percent, significant
from corrfit.study.data.averaging import VARIES, Averager, RunSummary
from corrfit.study.data.history import History, TableNotice
from corrfit.study.data.origins import Origins, RowSet
from corrfit.study.data.rows import Rows
from corrfit.study.data.short_windows import check_short_windows
from corrfit.study.data.systematic import Sources
from corrfit.units import Unit, parse_unit
from corrfit.units.product import find_change_unit

_FALSE_ALARMS = 0.01  # for one variable in all the runs together
_LEAST_CHANGE = 0.002  # as a share of the value, or of its range over the runs if that is less
_TAKEN = {"std": "standard deviation", "first": "first reading", "last": "last reading"} | {
    word: f"{word} reading" for word in ("smallest", "largest")
}


def assemble_runs(averager: Averager, source: str) -> Rows:
    """One row for each run. `source` names the files in messages."""
    runs, template = averager.runs, averager.template
    if template is None:
        raise CorrfitError("no row is left to average", remedy="Check `exclude` and `by`.")
    origins = Origins.of_spans(source, [run.spans for run in runs])
    _refuse_empty_windows(averager, origins)
    space, columns, uncertainties = template.space.copy(), {}, dict(template.uncertainties)
    freedoms = {}
    for name, column in template.columns.items():
        columns[name] = np.array([run.values[name] for run in runs], dtype=column.dtype)
        space.variables[name] = _change_unit(space.variables[name], averager)
        uncertainties.pop(name, None)
        errors, freedom = _combine_errors(runs, name, averager.spec.uncertainty)
        if errors.any():
            uncertainties[name], freedoms[name] = errors, freedom
    rows = replace(
        template,
        space=space,
        columns=columns,
        ids=np.arange(len(runs)),
        origins=origins,
        uncertainties=uncertainties,
        systematic=_collect_shifts(runs, template.systematic),
        freedoms=freedoms,
    )
    return replace(rows, history=_write_history(averager, rows, template))


def _refuse_empty_windows(averager: Averager, origins: Origins) -> None:
    runs = averager.runs
    if not len(empty := np.flatnonzero([not run.count for run in runs])):
        return
    remedy = (
        "Correct the condition, or exclude what is not a run. To count from each run's own "
        "start, write it as in t > first(t) + 10 [s]."
    )
    which = "any run"
    if len(empty) < len(runs):
        which = f"{listing((runs[i].name for i in empty), 'or', 5)} ({RowSet(origins, empty)})"
    raise CorrfitError(f'no row of {which} has "{averager.spec.where}"', remedy=remedy)


def _change_unit(variable: Variable, averager: Averager) -> Variable:
    take = averager.takes.get(variable.name)
    if take not in ("std", "slope"):
        return variable
    unit = find_change_unit(variable.unit)
    if take == "slope" and averager.time:
        unit = _divide_units(unit, averager.time.unit.difference)
    return replace(variable, unit=unit)


def _divide_units(above: Unit, below: Unit) -> Unit:
    texts = [f"({u.text})" if set(u.text) & set("/*·. ") else u.text or "1" for u in (above, below)]
    dimension = above.dimension / below.dimension
    try:
        unit = parse_unit("/".join(texts))
    except CorrfitError:
        return Unit.si(dimension)
    return unit if unit.dimension == dimension else Unit.si(dimension)


def _combine_errors(
    runs: Sequence[RunSummary], name: str, with_scatter: bool
) -> tuple[Floats, Floats]:
    """The random uncertainty of each run's value, and its degrees of freedom.

    The scatter of the readings and their declared random uncertainty describe the same errors.
    So the larger of the two results is taken, and they are not added.
    """
    declared = np.array([run.declared.get(name, 0.0) for run in runs])
    errors = np.array([run.errors.get(name, 0.0) * with_scatter for run in runs])
    # A run that is too short to show its scatter is given that of the other runs.
    counts, unknown = np.array([run.count for run in runs]), np.isnan(errors)
    freedoms = np.array([run.freedoms.get(name, np.inf) for run in runs], dtype=float)
    if unknown.any():
        freedoms[unknown] = freedoms[~unknown & (errors > 0)].sum() or np.inf
        pooled = np.mean(errors[~unknown] ** 2 * counts[~unknown]) if not unknown.all() else 0.0
        errors[unknown] = np.sqrt(pooled / counts[unknown])
    is_estimated = (errors > 0) & ~(declared >= errors)
    return np.maximum(declared, errors), np.where(is_estimated, freedoms, np.inf)


def _collect_shifts(runs: Sequence[RunSummary], sources: Sources) -> Sources:
    return {
        key: replace(
            source,
            shifts={n: np.array([run.shifts[key, n] for run in runs]) for n in source.shifts},
            instruments=np.array([run.instruments[key] for run in runs], dtype=object)
            if source.per
            else None,
        )
        for key, source in sources.items()
    }


def _check_declared_scatter(runs: Sequence[RunSummary], rows: Rows) -> Iterator[TableNotice]:
    """An accuracy from a data sheet that is declared as random would wrongly average out."""
    for name in rows.columns:
        quiet = [i for i, run in enumerate(runs) if name in run.too_quiet]
        if 2 * len(quiet) >= len(runs):
            yield TableNotice(
                "uncertainty-mismatch",
                f"The readings of {name} scatter far less than their declared uncertainty, in "
                f"{len(quiet):,} of {len(runs):,} runs. It was taken as random, and so falls when "
                "they are averaged",
                "If it is the accuracy of the instrument, declare it as `systematic`.",
                (name,),
            )


def _write_history(averager: Averager, rows: Rows, readings: Rows) -> History:
    runs = averager.runs
    unsteady = {name: _find_unsteady_runs(runs, rows, name) for name in rows.columns}
    notices = [
        _describe_unsteady_runs(runs, rows, name, positions)
        for name, positions in unsteady.items()
        if len(positions)
    ]
    notices += _check_declared_scatter(runs, rows)
    notices += check_short_windows(rows, [run.count for run in runs], unsteady)
    traces = tuple(
        replace(run.trace, unsteady=tuple(name for name in unsteady if i in unsteady[name]))
        for i, run in enumerate(runs)
        if run.trace
    )
    return History(
        steps=tuple(_describe_averaging(averager, rows)),
        notices=(*readings.history.notices, *notices, *_check_merged_runs(runs, rows)),
        traces=traces,
        trace_units={name: readings.space.variables[name].unit for name in readings.columns},
        time_unit=averager.time.unit if averager.time else None,
    )


def _find_unsteady_runs(runs: Sequence[RunSummary], rows: Rows, name: str) -> Ints:
    """The runs whose level moves by more than the noise explains, and by enough to matter."""
    suspects = [
        i
        for i, run in enumerate(runs)
        if name in run.unsteadiness and run.unsteadiness[name].p_value < _FALSE_ALARMS / len(runs)
    ]
    if not suspects:
        return np.arange(0)
    values = rows.columns[name]
    spread = np.nanmax(values) - np.nanmin(values) or np.inf
    least = _LEAST_CHANGE * np.minimum(np.abs(values), spread)
    return np.array([i for i in suspects if runs[i].unsteadiness[name].change > least[i]], np.intp)


def _describe_unsteady_runs(
    runs: Sequence[RunSummary], rows: Rows, name: str, positions: Ints
) -> TableNotice:
    unit, details = rows.space.variables[name].unit, []
    for i in positions:
        change, level = runs[i].unsteadiness[name].change, abs(rows.columns[name][i])
        size = f"{significant(change / unit.scale, 2)} {unit.difference}".strip()
        share = f" ({percent(change / level)})" if level > change and not unit.offset else ""
        details.append(f"by {size}{share} in {rows.pick([i])}")
    return TableNotice(
        "unsteady",
        f"{name} is not steady within the window, so its average may mislead. Its level changes",
        "Look at the traces in the report, and narrow the window or exclude the run.",
        (name,),
        rows.pick(positions),
        tuple(details),
    )


def _check_merged_runs(runs: Sequence[RunSummary], rows: Rows) -> Iterator[TableNotice]:
    """Files of one name in different folders are seldom one run."""
    merged = []
    for i, run in enumerate(runs):
        files = {span.source.file for span in run.spans}
        if len({file.rpartition("/")[2] for file in files}) < len(files):
            merged.append(i)
    if merged:
        yield TableNotice(
            "merged-runs",
            "Files of the same name in different folders are averaged as one run, for",
            'If they are different runs, add a variable with from = "folder" to `by`.',
            rows=rows.pick(merged),
            details=tuple(f"{runs[i].name} ({rows.pick([i])})" for i in merged),
        )


def _describe_averaging(averager: Averager, rows: Rows) -> Iterator[str]:
    spec, runs = averager.spec, averager.runs
    counts = [run.count for run in runs]
    size = " to ".join(dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts))))
    run = f"value of {listing(spec.by)}" if spec.by else "file or sheet"
    window = f"the readings with {spec.where}" if spec.where else "all its readings"
    yield f"Each {run} is a run, and gives one row from {window}."
    yield f"There are {len(runs):,} such rows, from {size} readings each."
    takes = [f"for {name} the {_TAKEN.get(take, take)}" for name, take in averager.takes.items()]
    yield f"A row holds the mean of each column{', but ' + listing(takes) if takes else ''}."
    if spec.uncertainty and any(any(e > 0 for e in run.errors.values()) for run in runs):
        yield (
            "The standard error of each mean, median or slope allows for autocorrelation. It is "
            "the row's random uncertainty, unless the declared one of the readings gives more."
        )
    if missing := sum(run.n_missing for run in runs):
        yield f"Missing readings in the windows were passed over: {missing:,} in all."
    for name, column in rows.columns.items():
        if column.dtype == object and (varying := int((column == VARIES).sum())):
            yield f'{name} changes within {varying:,} of the windows, and is "{VARIES}" there.'

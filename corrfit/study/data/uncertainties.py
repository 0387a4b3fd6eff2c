"""Read the uncertainties that a study declares for its columns and constants."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, located
from corrfit.study.data.parts import Part
from corrfit.study.data.rows import Rows
from corrfit.study.data.systematic import Systematic, merge_sources
from corrfit.study.spec.data_keys import TableSpec
from corrfit.study.spec.places import TablePlaces
from corrfit.study.spec.uncertainty_keys import (
    Accuracy,
    AccuracySpec,
    SystematicSpec,
    list_systematic,
)
from corrfit.tables import Table
from corrfit.tables.headers import split_header
from corrfit.units import ONE, Unit, parse_quantity, parse_unit
from corrfit.units.accuracy import (
    ErrorSize,
    convert_size,
    is_accuracy,
    names_full_scale,
    parse_accuracy,
    parse_span,
)


def read_quantity(given: float | str) -> tuple[float, Unit]:
    return parse_quantity(given) if isinstance(given, str) else (float(given), ONE)


def read_uncertainty(given: Accuracy, value: float, unit: Unit) -> float:
    """The standard uncertainty in SI of a constant, whose value is in SI."""
    spec = _expand(given)
    stated, divisor = _choose_size(spec)
    if spec.column is not None:
        raise CorrfitError("a constant has no column of uncertainties", remedy="Use `value`.")
    span = None if spec.full_scale is None else parse_span(spec.full_scale, unit)
    return float(parse_accuracy(stated, unit, span).divide(divisor).compute_size(value, unit))


def _expand(given: Accuracy) -> AccuracySpec:
    return given if isinstance(given, AccuracySpec) else AccuracySpec(value=given)


def _choose_size(spec: AccuracySpec) -> tuple[float | str, float]:
    """The size as it is stated, and the divisor that makes it a standard uncertainty."""
    stated = [size for size in (spec.value, spec.limits, spec.column) if size is not None]
    if len(stated) != 1:
        raise CorrfitError(
            f"the size of the uncertainty is {'given twice' if stated else 'missing'}",
            remedy="Give one of the keys `value`, `limits` and `column`.",
        )
    if spec.limits is not None and spec.k is not None:
        raise CorrfitError(
            "limits have no coverage factor", remedy="Use `value` with `k`, or `limits` alone."
        )
    if spec.unit is not None and spec.column is None:
        raise CorrfitError("`unit` belongs to `column`", remedy='Write the size as in "0.1 mm".')
    if spec.full_scale is not None and not names_full_scale(str(stated[0])):
        raise CorrfitError(
            f'"{stated[0]}" does not use `full_scale`',
            remedy='Write a share of it as in "0.5 % of full scale", or remove the key.',
        )
    return stated[0], spec.k or (1.0 if spec.limits is None else math.sqrt(3))


def list_needed_formulas(spec: TableSpec) -> Iterator[str]:
    """The texts in the declared uncertainties that may use derived quantities."""
    for declared in spec.columns.values():
        entries = list_systematic(declared.systematic)
        yield from (entry.per for entry in entries if entry.per)
        random = [] if declared.uncertainty is None else [_expand(declared.uncertainty)]
        for entry in (*random, *entries):
            texts = (entry.value, entry.limits, entry.full_scale)
            yield from (text for text in texts if isinstance(text, str))


def add_uncertainties(
    rows: Rows, declared_rows: Rows, parts: Sequence[Part], spec: TableSpec, places: TablePlaces
) -> Rows:
    """Give the rows, which are all those of the `parts` in order, their declared uncertainties.

    `declared_rows` are the same rows with the derived quantities of `list_needed_formulas`.
    """
    random, freedoms, sources = dict(rows.uncertainties), dict(rows.freedoms), rows.systematic
    for name, declared in spec.columns.items():
        entries = list_systematic(declared.systematic)
        if declared.uncertainty is None and not entries:
            continue
        values, unit = rows.columns[name], rows.space.variables[name].unit
        with located(places.variable("columns", name)):
            if rows.space.variables[name].is_label:
                raise CorrfitError("a label has no uncertainty", remedy="Remove it.")
            if declared.uncertainty is not None:
                size = _read_parts(declared_rows, parts, name, _expand(declared.uncertainty))
                random[name] = np.broadcast_to(size.compute_size(values, unit), len(rows))
                freedoms.pop(name, None)
            for number, entry in enumerate(entries, 1):
                size = _read_parts(declared_rows, parts, name, entry)
                shift = np.broadcast_to(size.compute_shift(values, unit), len(rows))
                label = entry.instrument or name
                count = f" {number}" if entries[1:] and not entry.instrument else ""
                _check_shared_instrument(spec, name, entry)
                instruments = _read_instruments(declared_rows, entry.per)
                source = Systematic(label, {name: shift}, entry.per, instruments)
                sources = merge_sources(sources, {f"{label} (systematic{count})": source})
    return replace(rows, uncertainties=random, freedoms=freedoms, systematic=sources)


def _check_shared_instrument(spec: TableSpec, name: str, entry: SystematicSpec) -> None:
    if not entry.instrument:
        return
    users = [
        (other, each.per)
        for other, declared in spec.columns.items()
        for each in list_systematic(declared.systematic)
        if each.instrument == entry.instrument
    ]
    if users.count((name, entry.per)) > 1:
        raise CorrfitError(
            f'two errors of {name} have the name "{entry.instrument}"',
            remedy="Give each its own name.",
        )
    if other := next((other for other, per in users if per != entry.per), None):
        raise CorrfitError(
            f'{name} and {other} share "{entry.instrument}", but differ in `per`',
            remedy="Give both the same `per`.",
        )


def _read_instruments(rows: Rows, per: str | None) -> Any:
    if per is None:
        return None
    if per not in rows.space.variables:
        raise rows.space.unknown(per)
    values = rows.evaluate(per)
    if values.dtype == object:
        return values
    numbers, positions = np.unique(values, return_inverse=True)
    return np.array(["" if np.isnan(x) else f"{x:.15g}" for x in numbers], dtype=object)[positions]


def _read_parts(rows: Rows, parts: Sequence[Part], name: str, spec: AccuracySpec) -> ErrorSize:
    stated, divisor = _choose_size(spec)
    if len(parts) == 1:
        return _read_size(rows, parts[0].table, name, spec, stated).divide(divisor)
    shares, fixed, start = [], [], 0
    for part in parts:
        own = rows.take(np.arange(start, start := start + len(part.table)))
        size = _read_size(own, part.table, name, spec, stated)
        shares.append(np.broadcast_to(size.share, len(own)))
        fixed.append(np.broadcast_to(size.fixed, len(own)))
    return ErrorSize(np.concatenate(shares), np.concatenate(fixed)).divide(divisor)


def _read_size(
    rows: Rows, table: Table, name: str, spec: AccuracySpec, stated: float | str
) -> ErrorSize:
    """Read a size that is a quantity, a column of the file, or a formula."""
    unit = rows.space.variables[name].unit
    if not isinstance(stated, str):
        return parse_accuracy(stated, unit)
    headers = {text for column in table.columns for text in (column.name, column.header)}
    is_in_file = stated in headers and stated not in rows.space.variables
    if is_in_file or (spec.column is not None and (spec.unit or stated not in rows.columns)):
        column = table.find(stated)
        its_unit = parse_unit(spec.unit) if spec.unit else column.unit
        its_unit = its_unit or _find_written_unit(table, rows.headers.get(name), unit)
        return convert_size(column.numbers(), column.resolve_unit(its_unit), unit, stated)
    if is_accuracy(stated):
        return parse_accuracy(stated, unit, _read_full_scale(rows, unit, spec.full_scale))
    node, its_unit = rows.space.compile(stated)
    return convert_size(its_unit.from_si(rows.evaluate(node)), its_unit, unit, stated)


def _find_written_unit(table: Table, header: str | None, unit: Unit) -> Unit:
    """The unit that a variable has in this file. In a stack, it may not be the declared one."""
    with suppress(CorrfitError):
        own = table.find(split_header(header)[0]).unit if header else None
        if (
            own
            and own.dimension == unit.dimension
            and not own.difference.same_size(unit.difference)
        ):
            return own
    return unit


def _read_full_scale(rows: Rows, unit: Unit, given: float | str | None) -> Any:
    if given is None:
        return None
    if not isinstance(given, str) or is_accuracy(given):
        return parse_span(given, unit)
    node, its_unit = rows.space.compile(given)
    numbers = its_unit.from_si(rows.evaluate(node))
    return convert_size(numbers, its_unit, unit, given, is_absolute=True).fixed


def check_systematic(rows: Rows, spec: TableSpec, places: TablePlaces) -> None:
    """Refuse a reading whose systematic uncertainty, or whose instrument, is not known."""
    for source in rows.systematic.values():
        for name in (name for name in source.shifts if name in spec.columns):
            gaps = {f"the systematic uncertainty of {name}": np.isnan(source.shifts[name])}
            if source.per:
                gaps[f"{source.per}, which names the instrument,"] = source.instruments == ""
            for what, is_missing in gaps.items():
                if (is_missing := is_missing & np.isfinite(rows.columns[name])).any():
                    raise CorrfitError(
                        f"{what} is missing in {rows.pick(is_missing)}",
                        where=places.variable("columns", name),
                        remedy="Fill it in, or exclude these rows with a reason.",
                    )


def share_joined_errors(rows: Rows, names: Sequence[str], keys: Sequence[str]) -> Rows:
    """Make systematic the uncertainty of joined values, if several rows take the same value.

    A pipe's diameter was measured once, so all the runs in that pipe have the same error in it.
    """
    names = [name for name in names if name in rows.uncertainties and name in rows.columns]
    if not names or not len(rows) or not set(keys) <= set(rows.space.variables):
        return rows
    codes = rows.codes(keys)
    if codes.max() + 1 == len(rows):
        return rows
    instruments = codes.astype(str).astype(object)
    more = {
        f"{name} (joined)": Systematic(
            name, {name: rows.uncertainties[name]}, ", ".join(keys), instruments
        )
        for name in names
    }
    random = {name: size for name, size in rows.uncertainties.items() if name not in names}
    return replace(rows, uncertainties=random, systematic=merge_sources(rows.systematic, more))

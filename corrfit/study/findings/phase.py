"""Findings on fluid properties: a phase that changes between rows, and rows without a value."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from corrfit.arrays import Mask
from corrfit.errors import listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.evaluation.fluid_properties import (
    FLUID_PROPERTIES,
    Lookup,
    is_fluid_call,
    look_up_property,
)
from corrfit.expressions.evaluation.fluid_states import SinglePhaseStates
from corrfit.expressions.parsing.nodes import Name, Node, names, walk
from corrfit.study.data.origins import RowSet
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.model.plan import FitPlan


@dataclass(frozen=True)
class _Use:
    """A look-up, and the derived quantity that makes it; or else the name of the property."""

    subject: str
    lookup: Lookup

    def spread(self, chosen: Mask, size: int) -> Mask:
        """Turn a choice among the rows of the look-up into a mask over all rows."""
        rows = self.lookup.rows.copy()
        rows[self.lookup.rows] = chosen
        return np.broadcast_to(rows, size)


def check_fluids(plan: FitPlan, table: Rows, rows: Rows) -> Iterator[Finding]:
    """Check the phase in the rows of a fit, and explain the rows that were left out of it."""
    form = plan.form
    used = (form.response, *form.predictors, plan.over)
    nodes = [*(Name(name) for name in used if name), form.formula]
    nodes += [node for node in (plan.weights, plan.where) if node]
    if dropped := [remark.rows for remark in rows.remarks if remark.kind == "dropped"]:
        lost = table.take(np.isin(table.ids, RowSet.union(dropped).ids))
        lost = replace(lost, space=form.space)
        yield from _report_failures(_record_uses(lost, nodes), lost)
    yield from _report_phase_changes(_record_uses(rows, nodes), rows)


def check_fluid_states(rows: Rows, nodes: Sequence[Node]) -> Iterator[Finding]:
    """Check the fluid properties that some expressions use, in all these rows."""
    uses = _record_uses(rows, nodes)
    yield from _report_failures(uses, rows)
    yield from _report_phase_changes(uses, rows)


def _record_uses(rows: Rows, nodes: Sequence[Node]) -> list[_Use]:
    """Evaluate the expressions, and keep each look-up. An `if` asks only for the rows it takes."""
    derived = [(v.name, v.node) for v in rows.space.closure(*nodes) if v.node]
    steps = [*derived, *(("", node) for node in nodes)]
    if not len(rows) or not any(is_fluid_call(inner) for _, node in steps for inner in walk(node)):
        return []
    lookups: list[Lookup] = []

    def record(name: str, *args: Any, **keywords: Any) -> tuple[Any, list[str]]:
        shape = np.broadcast_shapes(*(np.shape(arg) for arg in (*args, *keywords.values())))
        found = np.full(shape or 1, np.nan)
        for lookup in look_up_property(name, *args, **keywords):
            found[lookup.rows] = lookup.values
            lookups.append(lookup)
        return found.reshape(shape), []

    recording = {n: replace(f, call=partial(record, n)) for n, f in FLUID_PROPERTIES.items()}
    space = replace(rows.space, functions=ChainMap(recording, rows.space.functions))  # type: ignore[arg-type]
    parameters = set(names(*nodes)) - {"pi", *space.variables}
    values = rows.values() | dict.fromkeys(parameters, Value(np.float64(np.nan)))
    uses = []
    for name, node in steps:
        space.evaluate(Name(name) if name else node, values)
        uses += [_Use(name or lookup.name, lookup) for lookup in lookups]
        lookups.clear()
    return uses


def _report_failures(uses: Sequence[_Use], rows: Rows) -> Iterator[Finding]:
    """One finding for each set of rows, however many properties they lack."""
    alike: dict[bytes, list[_Use]] = {}
    for use in uses:
        if (failed := use.spread(np.isnan(use.lookup.values), len(rows))).any():
            alike.setdefault(failed.tobytes(), []).append(use)
    for key, group in alike.items():
        lost = rows.pick(np.frombuffer(key, dtype=bool))
        subjects = tuple(dict.fromkeys(use.subject for use in group))
        yield Finding(
            "no-fluid-property",
            f"{listing(subjects)} {'have' if len(subjects) > 1 else 'has'} no value in "
            f"{_name_rows(lost)}. {'In the first of these, ' * (len(lost) > 1)}"
            f"{group[0].lookup.explain_failure()}",
            subjects,
            lost,
        )


@dataclass(frozen=True)
class _Phases:
    """Where a look-up that states no phase found a liquid, and where a gas."""

    subject: str
    states: SinglePhaseStates
    liquid: Mask
    gas: Mask

    def find_odd_rows(self, others: Sequence[_Phases]) -> tuple[str, Mask]:
        """The phase that is probably not meant, and its rows."""
        if self.liquid.any() and self.gas.any():
            is_mostly_gas = self.gas.sum() > self.liquid.sum() and self.states.is_pressure_given
            return ("liquid", self.liquid) if is_mostly_gas else ("vapour", self.gas)
        # The viscosity at a hot wall can be that of vapour in every row, beside a liquid's.
        is_liquid_too = any(
            other.liquid.sum() > other.gas.sum()
            and other.states.fluid == self.states.fluid
            and np.isin(self.states.pressure, other.states.pressure).any()
            for other in others
        )
        return "vapour", self.gas & is_liquid_too


def _report_phase_changes(uses: Sequence[_Use], rows: Rows) -> Iterator[Finding]:
    found = []
    for use in uses:
        states = use.lookup.states
        if isinstance(states, SinglePhaseStates) and not (states.as_liquid | states.as_gas).any():
            has_value = ~np.isnan(use.lookup.values)
            masks = (use.spread(phase & has_value, len(rows)) for phase in states.find_phases())
            found.append(_Phases(use.subject, states, *masks))
    alike: dict[tuple[str, str, bytes], list[_Phases]] = {}
    for each in found:
        phase, odd = each.find_odd_rows(found)
        if odd.any():
            alike.setdefault((each.states.fluid.name, phase, odd.tobytes()), []).append(each)
    for (fluid, phase, key), group in alike.items():
        odd_rows = rows.pick(np.frombuffer(key, dtype=bool))
        subjects = tuple(dict.fromkeys(each.subject for each in group))
        count = (group[0].gas if phase == "liquid" else group[0].liquid).sum()
        other = "vapour" if phase == "liquid" else "liquid"
        elsewhere = f"in {count:,} other row{'s' * int(count > 1)}"
        pressure = "" if group[0].states.is_pressure_given else " at the default pressure of 1 atm"
        yield Finding(
            "phase-change",
            f"{fluid} is {phase}{pressure} in {_name_rows(odd_rows)}, but {other} "
            f"{elsewhere if count else 'in another property of these rows'}. So "
            f"{listing(subjects)} {'are those' if len(subjects) > 1 else 'is that'} of the {phase} "
            f"there. If it was {other} in the experiment, add phase = "
            f"'{'gas' if phase == 'liquid' else 'liquid'}' to the property, or correct the "
            "pressure. If both phases are meant, give `phase` a column of labels, or leave one "
            "phase out with `where`.",
            subjects,
            odd_rows,
        )


def _name_rows(rows: RowSet) -> str:
    """The lines, with the name of their file."""
    origins = rows.origins
    return f"{rows} of {origins.source}" if origins.is_one_file and origins.source else str(rows)

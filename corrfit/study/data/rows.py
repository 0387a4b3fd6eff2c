"""Rows of measurements in SI. Each has an identity, by which its origin can be looked up."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from corrfit.arrays import Floats, Ints, Mask, thinned
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.study.data.correlated_errors import Correlations, keep_pairs, split_into_independent
from corrfit.study.data.history import History
from corrfit.study.data.origins import NO_ORIGINS, Origins, RowSet
from corrfit.study.data.systematic import Sources, get_shifts, rename_columns

Fate = Literal["excluded", "corrected", "filtered", "dropped"]


@dataclass(frozen=True)
class Remark:
    """Something that happened to some rows, and why."""

    kind: Fate
    rows: RowSet
    reason: str
    variables: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rows:
    """Some or all rows of one table."""

    space: Namespace
    columns: Mapping[str, Any] = field(default_factory=dict)
    ids: Ints = field(default_factory=lambda: np.arange(0))  # positions in the table as it was read
    origins: Origins = NO_ORIGINS
    # Standard uncertainties in SI: an array for a column's random error, a float for a constant.
    uncertainties: Mapping[str, Any] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    reading: str = ""  # how the file was read
    remarks: tuple[Remark, ...] = ()
    history: History = field(default_factory=History)
    systematic: Sources = field(default_factory=dict)  # by a name such as "V (systematic)"
    # The degrees of freedom of those random uncertainties that were estimated from readings.
    freedoms: Mapping[str, Floats] = field(default_factory=dict)
    correlations: Correlations = field(default_factory=dict)  # of the random errors within a row

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def lines(self) -> Ints:
        """The line of each row in its file. Use `ids` to tell rows apart."""
        return self.origins.lines[self.ids]

    def pick(self, rows: Ints | Mask | Sequence[int]) -> RowSet:
        """Refer to some rows, given by their positions here or by a mask."""
        return RowSet(self.origins, self.ids[rows])

    def find_positions(self, ids: Ints) -> Ints:
        """The positions here of the rows with these identities, which must all be present."""
        order = np.argsort(self.ids)
        return order[np.searchsorted(self.ids[order], ids)]

    def find_range_violations(self, *formulas: Node | str) -> list[str]:
        """Messages about the laws that these formulas or variables use outside their range."""
        values, messages = self.values(), []
        for formula in formulas:
            node = Name(formula) if isinstance(formula, str) else formula
            messages += self.space.find_range_violations(node, values)
        return list(dict.fromkeys(messages))

    def take(self, rows: Ints | Mask) -> Rows:
        return replace(
            self,
            columns={name: column[rows] for name, column in self.columns.items()},
            ids=self.ids[rows],
            uncertainties={n: u[rows] if np.ndim(u) else u for n, u in self.uncertainties.items()},
            systematic={n: s.map_rows(lambda x: x[rows]) for n, s in self.systematic.items()},
            freedoms={name: freedom[rows] for name, freedom in self.freedoms.items()},
            correlations={p: r[rows] if np.ndim(r) else r for p, r in self.correlations.items()},
        )

    def keep(self, names: Collection[str]) -> Rows:
        """The same rows with only these variables, which must include all that they need."""
        variables = {name: v for name, v in self.space.variables.items() if name in names}
        return replace(
            self,
            space=replace(self.space, variables=variables),
            columns={name: x for name, x in self.columns.items() if name in names},
            uncertainties={name: u for name, u in self.uncertainties.items() if name in names},
            systematic=rename_columns(self.systematic, {name: name for name in names}),
            freedoms={name: freedom for name, freedom in self.freedoms.items() if name in names},
            correlations=keep_pairs(self.correlations, names),
        )

    def without(self, rows: Mask, kind: Fate, reason: str, variables: Sequence[str] = ()) -> Rows:
        """Leave rows out, on the record."""
        if not rows.any():
            return self
        remarks = (*self.remarks, Remark(kind, self.pick(rows), reason, tuple(variables)))
        return replace(self.take(~rows), remarks=remarks)

    def sample(self, most: int) -> Rows:
        """At most so many rows, the same on every run."""
        return self if len(self) <= most else self.take(thinned(len(self), most))

    def values(self, steps: Mapping[str, Any] | None = None) -> dict[str, Value]:
        """The columns for evaluation. Results will carry the effect of each of the `steps`."""
        values = {name: Value(column) for name, column in self.columns.items()}
        for name, step in (steps or {}).items():
            data = self.columns.get(name, self.space.variables[name].value)
            values[name] = Value(data if np.ndim(data) else np.float64(data), {name: step})
        if self.correlations and steps:
            sizes: dict[str, Any] = {
                n: u for n, u in self.uncertainties.items() if u is steps.get(n)
            }
            for name, slopes in split_into_independent(self.correlations, sizes).items():
                values[name] = Value(values[name].data, slopes)
        return values

    def evaluate(self, what: Node | str, values: dict[str, Value] | None = None) -> Any:
        """One SI value or label per row, of an expression or of a named variable."""
        node = Name(what) if isinstance(what, str) else what
        result = self.space.evaluate(node, self.values() if values is None else values)
        return np.broadcast_to(result.data, len(self))

    def shown(self, name: str) -> Any:
        """A variable in its own unit."""
        variable, data = self.space.variables[name], self.evaluate(name)
        return data if variable.is_label else variable.unit.from_si(data)

    def propagate_errors(self, what: Node | str) -> dict[str, Floats]:
        """How far one standard uncertainty of each source moves a quantity in each row, in SI.

        A source is a key of `uncertainties` or of `systematic`. One that enters the quantity in
        several ways has one entry, in which its effects are added with their signs.
        """
        node = Name(what) if isinstance(what, str) else what
        pairs = self.correlations and keep_pairs(self.correlations, self.space.inputs(node))
        values = replace(self, correlations=pairs).values(self.uncertainties)
        for name in {name for source in self.systematic.values() for name in source.shifts}:
            slopes = {**values[name].slopes, **get_shifts(self.systematic, name)}
            values[name] = Value(values[name].data, slopes)
        slopes = dict(self.space.evaluate(node, values).slopes)
        return {source: np.broadcast_to(slope, len(self)) for source, slope in slopes.items()}

    def number_instruments(self, source: str) -> Ints:
        """Number the instruments of a systematic source from 0, and give each row's number."""
        instruments = self.systematic[source].instruments
        return np.zeros(len(self), np.intp) if instruments is None else _number_values(instruments)

    def uncertainty(self, name: str) -> Floats | None:
        """The combined standard uncertainty of a variable in SI, by the GUM's linear law."""
        if not (slopes := self.propagate_errors(name)):
            return None
        return np.broadcast_to(np.sqrt(sum(np.square(s) for s in slopes.values())), len(self))

    def codes(self, names: Sequence[str]) -> Ints:
        """Number the combinations of these variables from 0, in order of appearance."""
        codes = np.zeros(len(self), dtype=np.intp)
        for name in names:
            data = self.evaluate(name)
            if name not in self.columns:  # computed values may differ in their last bits
                mantissa, exponent = np.frexp(data)
                data = np.ldexp(mantissa.round(12), exponent)
            more = _number_values(data)
            codes = (
                _number_values(codes * (more.max(initial=0) + 1) + more) if codes.any() else more
            )
        return codes


def is_repeated(data: Any) -> bool:
    """Whether the array is one value broadcast to all rows, as the name of a file is."""
    return bool(data.strides == (0,))


def _number_values(data: Any) -> Ints:
    """Number the distinct values from 0, in order of appearance."""
    if is_repeated(data):
        return np.zeros(len(data), dtype=np.intp)
    if data.dtype == object:
        # In a log a label is the same for many rows, so only its changes are looked up.
        starts = np.flatnonzero(np.append(True, data[1:] != data[:-1]))[: len(data)]
        seen: dict[str, int] = {}
        codes = np.array([seen.setdefault(x, len(seen)) for x in data[starts]], dtype=np.intp)
        return np.repeat(codes, np.diff(starts, append=len(data)))
    _, firsts, kinds = np.unique(data, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[kinds]

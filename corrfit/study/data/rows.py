"""Rows of measurements in SI, each knowing its line in the file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from corrfit.arrays import Floats, Ints, Mask, thinned
from corrfit.errors import listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Name, Node

Fate = Literal["excluded", "corrected", "filtered", "dropped"]


@dataclass(frozen=True)
class Remark:
    """Something that happened to some rows, and why."""

    kind: Fate
    lines: Ints
    reason: str
    variables: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rows:
    space: Namespace
    columns: Mapping[str, Any]
    lines: Ints
    # Standard uncertainties in SI: an array for a column, a float for a constant.
    uncertainties: Mapping[str, Any] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    source: str = ""
    line_word: str = "row"
    reading: str = ""  # how the file was read
    remarks: tuple[Remark, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Ints | Mask) -> Rows:
        return replace(
            self,
            columns={name: column[rows] for name, column in self.columns.items()},
            lines=self.lines[rows],
            uncertainties={n: u[rows] if np.ndim(u) else u for n, u in self.uncertainties.items()},
        )

    def without(self, rows: Mask, kind: Fate, reason: str, variables: Sequence[str] = ()) -> Rows:
        """Leave rows out, on the record."""
        if not rows.any():
            return self
        remarks = (*self.remarks, Remark(kind, self.lines[rows], reason, tuple(variables)))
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

    def uncertainty(self, name: str) -> Floats | None:
        """The combined standard uncertainty of a variable in SI, by the GUM's linear law."""
        slopes = self.space.evaluate(Name(name), self.values(self.uncertainties)).slopes
        if not slopes:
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
            more = _numbered(data)
            codes = _numbered(codes * (more.max(initial=0) + 1) + more) if codes.any() else more
        return codes

    def lines_text(self, lines: Ints | Sequence[int]) -> str:
        """Such as "lines 4, 9 and 12 to 20"."""
        numbers = np.asarray(lines)
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1)[:20] + 1)
        words = [w for r in runs[:20] for w in ([f"{r[0]} to {r[-1]}"] if len(r) > 3 else r)]
        if len(runs) > 20:
            words.append(f"{len(runs[20]):,} more")
        return f"{self.line_word}{'s' * (len(numbers) > 1)} {listing(words, most=len(words))}"


def _numbered(data: Any) -> Ints:
    """Number the distinct values from 0, in order of appearance."""
    if data.dtype == object:
        seen: dict[str, int] = {}
        return np.array([seen.setdefault(label, len(seen)) for label in data], dtype=np.intp)
    _, firsts, kinds = np.unique(data, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[kinds]

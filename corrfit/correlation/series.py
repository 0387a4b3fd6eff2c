"""The series of a global fit: which law a label stands for, and where that law was measured."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Ints, Mask
from corrfit.correlation.wording import range_text
from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Namespace, Variable
from corrfit.expressions.parsing.nodes import Name, Node, Number, Text, apply
from corrfit.formatting import quantity_text, significant

FOUND = "series_found"  # the name of the step that is 1 for a known series, and otherwise 0


@dataclass(frozen=True)
class SeriesChoice:
    """The variable `by` chooses one of a correlation's laws."""

    by: Variable
    keys: tuple[str | float, ...]  # for each law, its label or its number in the unit of `by`
    ranges: tuple[Mapping[str, tuple[float, float]], ...]  # of each law's own rows, in SI

    @property
    def labels(self) -> list[str]:
        """Where each law holds, such as "pipe = A"."""
        return [f"{self.by.name} = {text}" for text in self.list_texts()]

    def list_texts(self) -> list[str]:
        """The value of `by` for each law, with its unit."""
        unit = self.by.unit
        return [
            key if isinstance(key, str) else f"{significant(key, 13)} {unit}".strip()
            for key in self.keys
        ]

    def find_laws(self, given: Any) -> Ints:
        """The law for each label, or for each number in SI. It is -1 where the value is missing."""
        given = np.asarray(given, dtype=object if self.by.is_label else float)
        distinct, inverse = np.unique(given, return_inverse=True)
        return np.array([*map(self._find_law, distinct)], np.intp)[inverse].reshape(given.shape)

    def _find_law(self, value: Any) -> int:
        if self.by.is_label:
            if value == "" or value in self.keys:
                return self.keys.index(value) if value in self.keys else -1
            text, known = f'"{value}"', self.list_texts()
            remedy = did_you_mean(value, known)
        else:
            distances = np.abs(self.by.unit.to_si(np.array(self.keys, dtype=float)) - value)
            if np.isnan(value) or distances.min() <= 1e-9 * abs(value):
                return -1 if np.isnan(value) else int(distances.argmin())
            text = quantity_text(value, self.by.unit, 10)
            remedy = f"Give {listing(self.list_texts(), 'or')}."
        raise CorrfitError(
            f"there is no law for {self.by.name} = {text}, because no such series was fitted",
            remedy=remedy,
        )

    def write_coefficients(self, table: Floats, define: Callable[[str, Node], Node]) -> list[Node]:
        """A formula for each column of `table` (laws, p). An unknown series gives 0 / 0.

        `define` is given a name and a formula, and returns what stands for that formula.
        """
        found = define(FOUND, self._write_lookup(np.ones(len(table))))
        differs = np.ptp(table, axis=0) > 0
        differs[0] |= not differs.any()
        return [
            define(f"c{i + 1}", apply("/", self._write_lookup(column), found))
            if differs[i]
            else Number(float(column[0]))
            for i, column in enumerate(table.T)
        ]

    def write_keys(self) -> list[Node]:
        return [
            Text(key) if isinstance(key, str) else Number(key, self.by.unit) for key in self.keys
        ]

    def _write_lookup(self, values: Floats) -> Node:
        """A formula for the value that goes with the series. It is zero for an unknown series."""
        terms: list[Node] = [
            apply("if", apply("==", Name(self.by.name), key), Number(float(value)), Number(0.0))
            for key, value in zip(self.write_keys(), values, strict=True)
        ]
        while len(terms) > 1:  # in pairs, so that many series do not make a deep formula
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [*(apply("+", a, b) for a, b in pairs), *terms[len(terms) // 2 * 2 :]]
        return terms[0]

    def flag_outside_ranges(
        self, space: Namespace, values: Mapping[str, Value], size: int, flagged: Mask
    ) -> dict[str, Mask]:
        """Flag the points, besides those `flagged`, that only other series have covered."""
        laws, flags = self.find_laws(np.broadcast_to(values[self.by.name].data, size)), {}
        for index in np.unique(laws[laws >= 0]):
            for name, (low, high) in self.ranges[index].items():
                if name not in values or name == self.by.name:
                    continue
                data, unit = values[name].data, space.variables[name].unit
                # An end of the range, typed as it is printed, counts as inside the range.
                ends = [
                    low,
                    high,
                    *(unit.to_si(float(significant(unit.from_si(x)))) for x in (low, high)),
                ]
                lowest, highest = min(ends), max(ends)
                outside = (data < lowest - 1e-9 * abs(lowest)) | (
                    data > highest + 1e-9 * abs(highest)
                )
                text = f"{name} is outside the range that was fitted for {self.labels[index]}"
                flags[f"{text} ({range_text(low, high, unit)})"] = (
                    outside & (laws == index) & ~flagged
                )
        return flags

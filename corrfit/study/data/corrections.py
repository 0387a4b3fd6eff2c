"""Apply a study's corrections and exclusions to the readings, one batch of them after another."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from corrfit.arrays import Mask
from corrfit.errors import CorrfitError, Place, did_you_mean, listing, located
from corrfit.study.data.deriving import Formulas
from corrfit.study.data.origins import Origins, RowSet
from corrfit.study.data.rows import Fate, Remark, Rows
from corrfit.study.data.uncertainties import read_quantity
from corrfit.study.spec.data_keys import Correction, Exclusion, TableSpec


class Amendments:
    """Applies the entries of `correct` and `exclude`, and remembers the rows that each one met."""

    def __init__(self, spec: TableSpec, formulas: Formulas) -> None:
        self.spec = spec
        self.formulas = formulas
        self._met: dict[tuple[str, int], list[RowSet]] = {}

    def correct_rows(self, rows: Rows, indexes: Iterable[int]) -> Rows:
        """Apply the corrections that have these positions in the study."""
        for index in indexes:
            correction = self.spec.correct[index]
            with located(self.formulas.places.entry("correct", index)):
                picked = self.formulas.match_rows(rows, correction.where)
                rows = _set_values(rows, picked, correction)
            self._record("correct", index, rows, picked, picked)
        return rows

    def find_kept_rows(self, rows: Rows) -> Mask:
        """Every condition is judged on all the rows, so their order does not matter."""
        kept = np.ones(len(rows), dtype=bool)
        for index, exclusion in enumerate(self.spec.exclude):
            with located(self.formulas.places.entry("exclude", index)):
                picked = self.formulas.match_rows(rows, exclusion.where)
            picked = picked & _match_origin(rows, exclusion)
            self._record("exclude", index, rows, picked, picked & kept)
            kept &= ~picked
        return kept

    def _record(self, key: str, index: int, rows: Rows, picked: Mask, changed: Mask) -> None:
        if picked.any():
            met = rows.pick(changed)
            self._met.setdefault((key, index), []).append(
                met.detach() if self.spec.average else met
            )

    def list_remarks(self) -> Iterator[Remark]:
        """Call this after the last batch. An entry that has met no row at all is an error."""
        entries: list[tuple[str, int, Fate, str, str]] = []
        for index, correction in enumerate(self.spec.correct):
            changes = listing(f"{name} = {given}" for name, given in correction.set.items())
            reason = f"{changes}. {correction.reason}"
            entries.append(("correct", index, "corrected", f'"{correction.where}"', reason))
        for index, exclusion in enumerate(self.spec.exclude):
            place = str(Place(exclusion.file or "", exclusion.sheet or "", exclusion.line))
            condition = f'"{exclusion.where}"' + (f" in {place}" if place else "")
            entries.append(("exclude", index, "excluded", condition, exclusion.reason))
        for key, index, fate, condition, reason in entries:
            if (key, index) not in self._met:
                raise CorrfitError(
                    f"no row has {condition}",
                    where=self.formulas.places.entry(key, index),
                    remedy="Correct the condition, or remove it.",
                )
            if sets := [rows for rows in self._met[key, index] if len(rows)]:
                yield Remark(fate, concatenate_sets(sets), reason)


def _match_origin(rows: Rows, exclusion: Exclusion) -> Mask:
    """Which rows come from the exclusion's line, file and sheet, as far as it gives them."""
    matches = np.ones(len(rows), dtype=bool)
    if exclusion.line is not None:
        matches &= rows.lines == exclusion.line
    if exclusion.file is None and exclusion.sheet is None:
        return matches
    origins = rows.origins
    if origins.spans is None:
        sources, numbers = list(origins.sources), origins.number_sources()[rows.ids]
    else:
        sources, numbers = [origins.spans[i][0].source for i in rows.ids], np.arange(len(rows))
    is_named = [
        exclusion.file in (None, source.file) and exclusion.sheet in (None, source.sheet)
        for source in sources
    ]
    matches &= np.array(is_named, dtype=bool)[numbers]
    return matches


def concatenate_sets(sets: list[RowSet]) -> RowSet:
    """Join sets from different batches. If there are several, they must have been detached."""
    if len(sets) == 1:
        return sets[0]
    origins = Origins.concatenate([each.origins for each in sets])
    return RowSet(origins, np.arange(len(origins.lines)))


def _set_values(rows: Rows, picked: Mask, correction: Correction) -> Rows:
    columns = dict(rows.columns)
    for name, given in correction.set.items():
        if name not in columns:
            raise CorrfitError(f'"{name}" is not a column', remedy=did_you_mean(name, columns))
        variable = rows.space.variables[name]
        value: object = f"{given:.15g}" if isinstance(given, float) else given
        if not variable.is_label:
            number, unit = read_quantity(given)
            unit = unit if unit.text else variable.unit
            if unit.dimension != variable.unit.dimension:
                raise CorrfitError(
                    f'"{given}" is not {variable.unit.dimension}',
                    remedy=f"Give it in {name}'s unit.",
                )
            unit = unit.difference if variable.weight == 0 else unit
            value = rows.space.conventions.convert_to_si(number, unit, variable.unit, name)
        columns[name] = np.where(picked, value, columns[name])  # type: ignore[call-overload]
    return replace(rows, columns=columns)

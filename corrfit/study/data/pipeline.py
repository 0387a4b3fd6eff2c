"""The stages that a table's readings pass: join, correct, exclude, average and derive."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from corrfit.errors import CorrfitError, listing, located
from corrfit.study.data.averaged_rows import assemble_runs
from corrfit.study.data.averaging import Averager
from corrfit.study.data.corrections import Amendments, concatenate_sets
from corrfit.study.data.deriving import Formulas
from corrfit.study.data.history import TableNotice
from corrfit.study.data.joining import Join
from corrfit.study.data.origins import RowSet
from corrfit.study.data.parts import Part
from corrfit.study.data.rows import Remark, Rows
from corrfit.study.data.runs import find_missing
from corrfit.study.data.uncertainties import (
    add_uncertainties,
    check_systematic,
    list_needed_formulas,
    share_joined_errors,
)
from corrfit.study.spec.data_keys import TableSpec


class Pipeline:
    """Takes the readings in one batch, or under `average` in several that each hold whole runs."""

    def __init__(self, spec: TableSpec, formulas: Formulas, joins: Sequence[Join]) -> None:
        self.spec = spec
        self.formulas = formulas
        self.places = formulas.places
        self.joins = joins
        self._amendments = Amendments(spec, formulas)
        self._used = [np.zeros(len(join.other), dtype=bool) for join in joins]
        self._unassigned: list[RowSet] = []  # readings that belong to no run
        self._rows: Rows | None = None
        takes = {name: c.take for name, c in spec.columns.items() if c.take != "mean"}
        self._averager = spec.average and Averager(spec.average, takes, formulas)
        if takes and not spec.average:
            raise CorrfitError(
                "`take` says what to keep of a run, but this table is not averaged",
                where=self.places.variable("columns", next(iter(takes))),
                remedy='Add average = { by = "run" }, or remove `take`.',
            )
        # Otherwise the derived quantities must wait for the rows that are left at the end.
        self._derives_early = not (spec.average or formulas.list_aggregates(formulas.derived))

    @property
    def can_take_batches(self) -> bool:
        """Whether nothing that is done before averaging looks beyond one run."""
        spec = self.spec
        if spec.average is None:
            return False
        texts = [entry.where for entry in spec.correct] + [entry.where for entry in spec.exclude]
        texts += filter(None, [spec.average.where, spec.average.time])
        calls = self.formulas.list_aggregates(texts)
        looks_further = calls and (spec.run or any("by" in call.keywords for call in calls))
        return not looks_further and not self.formulas.list_aggregates(spec.average.by)

    def add_batch(self, rows: Rows, parts: Sequence[Part]) -> bool:
        """Return False if the batch continues an earlier run. The pipeline is then of no use."""
        rows = self._prepare_readings(rows, parts)
        if not self._averager:
            self._rows = rows
            return True
        with located(self.places.data().at_key("average")):
            rows = self._averager.declare_keys(rows)
            if len(missing := find_missing(rows, self._averager.spec.by)):
                self._unassigned.append(rows.pick(missing).detach())
                rows = rows.take(np.delete(np.arange(len(rows)), missing))
            if self._averager.continues_a_run(rows):
                return False
            self._averager.add_runs(rows)
        return True

    def _prepare_readings(self, rows: Rows, parts: Sequence[Part]) -> Rows:
        keys = {name for join in self.joins for name in join.keys} & set(rows.columns)
        of_keys = [i for i, entry in enumerate(self.spec.correct) if keys & set(entry.set)]
        rows = self._amendments.correct_rows(rows, of_keys)
        matches = []
        for index, join in enumerate(self.joins):
            with located(self.places.entry("join", index)):
                keyed = self.formulas.declare_needed(rows, join.keys)
                join.check_keys(keyed)
                matches.append(join.match_rows(keyed))
                rows = join.add_variables(rows, matches[-1])
        if self._derives_early:
            rows = self.formulas.declare_all(rows)
        others = (i for i in range(len(self.spec.correct)) if i not in of_keys)
        rows = self._amendments.correct_rows(rows, others)
        declared = self.formulas.declare_needed(rows, list_needed_formulas(self.spec))
        rows = add_uncertainties(rows, declared, parts, self.spec, self.places)
        kept = self._amendments.find_kept_rows(rows)
        rows = rows if kept.all() else rows.take(kept)
        for index, (join, found) in enumerate(zip(self.joins, matches, strict=True)):
            with located(self.places.entry("join", index)):
                join.check_matches(self.formulas.declare_needed(rows, join.keys), found[kept])
            self._used[index][found[found >= 0]] = True
        check_systematic(rows, self.spec, self.places)
        return rows

    def finish(self, source: str) -> Rows:
        """The table's rows. `source` names their files in messages."""
        remarks = list(self._amendments.list_remarks())
        notices = []
        if self._averager:
            with located(self.places.data().at_key("average")):
                rows = assemble_runs(self._averager, source)
            if self._unassigned:
                lost, by = concatenate_sets(self._unassigned), listing(self._averager.spec.by, "or")
                remarks.append(Remark("excluded", lost, f"{by} is missing."))
                problem = f"Readings belong to no run, and are left out: {by} is missing in {lost}"
                remedy = "Fill it in on every row of a run, or exclude these rows with a reason."
                notices.append(TableNotice("rows-dropped", problem, remedy, rows=lost))
        else:
            assert self._rows is not None
            rows = self._rows
        for join in self.joins:
            added = [name for name in join.other.columns if name not in join.keys.values()]
            rows = share_joined_errors(rows, added, list(join.keys))
        if not self._derives_early:
            derived = self.formulas.derived
            if self._averager:
                derived = {n: d for n, d in derived.items() if n not in self._averager.stored}
            borders = self.formulas.borders
            if self._averager:  # a run is now one row, and aggregates go over the runs
                borders = replace(borders, runs=())
            rows = replace(self.formulas, derived=derived, borders=borders).declare_all(rows)
        history = replace(
            rows.history,
            steps=(*self._describe_joins(), *rows.history.steps),
            notices=(*rows.history.notices, *notices),
        )
        return replace(rows, remarks=(*rows.remarks, *remarks), history=history)

    def _describe_joins(self) -> Iterator[str]:
        for join, used in zip(self.joins, self._used, strict=True):
            added = [name for name in join.other.columns if name not in join.keys.values()]
            step = (
                f"Each row takes {listing(added) or 'nothing'} from the row of the table "
                f"{join.spec.table} that has its {listing(join.keys)}."
            )
            if not used.all():
                step += f" No row has {join.name_keys(np.flatnonzero(~used))}."
            yield step

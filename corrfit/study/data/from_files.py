"""Make a table's rows from its files, its DataFrame or the values in the study."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

from corrfit.errors import CorrfitError, located
from corrfit.study.data.columns import ColumnReader
from corrfit.study.data.copied_files import check_copied_files
from corrfit.study.data.files import FileCache, find_table_files, stacks_sheets
from corrfit.study.data.inline import build_inline_table
from corrfit.study.data.parts import Part, read_parts
from corrfit.study.data.patterns import FoundFile
from corrfit.study.data.pipeline import Pipeline
from corrfit.study.data.rows import Rows
from corrfit.study.data.stacking import StackRecord, describe_outside_variables, stack_rows
from corrfit.study.spec.data_keys import ColumnSpec, TableSpec
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.uncertainty_keys import list_systematic


class FileSource:
    """The files of one table. `start_pipeline` gives a new pipeline for each pass over them."""

    def __init__(
        self,
        study: LoadedStudy,
        name: str | None,
        constants: Rows,
        start_pipeline: Callable[[], Pipeline],
        cache: FileCache | None,
    ) -> None:
        self.study, self.name, self.constants = study, name, constants
        self.start_pipeline = start_pipeline
        pipeline = start_pipeline()
        spec, self.places = pipeline.spec, pipeline.places
        has_titles = any(column.source == "title" for column in spec.columns.values())
        if has_titles and spec.table_number is None:
            spec = spec.model_copy(update={"several_tables": True})
        self.spec = spec
        with located(self.places.data()):
            self.found = find_table_files(study, spec)
        self.is_stack = self.found.is_stack or stacks_sheets(spec) or spec.several_tables
        self.in_batches = self.is_stack and pipeline.can_take_batches
        self.cache = None if self.in_batches else cache  # a cache would keep every log in memory

    def read_rows(self) -> Rows:
        """Under `average`, take one part at a time. If a run spans several, start again."""
        if self.in_batches:
            try:
                if (rows := self._pass_over_parts(in_batches=True)) is not None:
                    return rows
            except CorrfitError as error:
                # A condition may fail in a piece of a run, and yet hold in the whole of it.
                if error.place.file != self.study.file or self._has_one_run_in_each_part():
                    raise
        rows = self._pass_over_parts(in_batches=False)
        assert rows is not None
        return rows

    def _has_one_run_in_each_part(self) -> bool:
        by = self.spec.average.by if self.spec.average else []
        columns = (self.spec.columns.get(name) for name in by)
        return not by or any(c and c.source in ("file", "order") and not c.pattern for c in columns)

    def _open_parts(self) -> Iterator[Part]:
        with located(self.places.data()):
            if self.name is None and self.study.table and not self.is_stack:
                file: FoundFile | None = next(iter(self.found.files), None)
                yield Part(self.study.table, file)
            elif self.spec.file:
                yield from read_parts(self.found.files, self.spec, self.cache)
            else:
                yield Part(build_inline_table(self.spec))

    def _pass_over_parts(self, *, in_batches: bool) -> Rows | None:
        parts = self._open_parts()
        first = next(parts)
        spec = self.spec.model_copy(update={"columns": self.spec.columns | self._add_labels(first)})
        reader = ColumnReader(spec, self.constants, self.places, self.is_stack)
        pipeline, record = self.start_pipeline(), StackRecord(spec, self.found)
        everything = chain([first], parts)
        batches: Iterable[list[Part]] = ([p] for p in everything) if in_batches else [[*everything]]
        for batch in batches:
            pieces = []
            for part in batch:
                record.check_ending(part)
                pieces.append(reader.read_part(part))
            with located(self.places.data()):
                readings = stack_rows(pieces)
            if not pipeline.add_batch(readings, batch):
                return None
            for part in batch:
                record.add_part(part)
        rows = pipeline.finish(record.name if self.is_stack else first.table.source)
        steps = list(describe_outside_variables(spec))
        reading = f"{first.table.source}: {first.table.description}" if spec.file else ""
        if self.is_stack:
            steps, reading = [*record.describe_steps(reader.converted), *steps], record.reading
        doubts = [*check_copied_files(self.found.files), *reader.check_header_units()]
        history = replace(
            rows.history,
            steps=(*steps, *rows.history.steps),
            notices=(*doubts, *record.list_notices(), *rows.history.notices),
        )
        return replace(rows, reading=reading, history=history)

    def _add_labels(self, first: Part) -> dict[str, ColumnSpec]:
        """A column that only sorts the rows needs no declaration, nor does "file" or "sheet"."""
        spec: TableSpec = self.spec
        fits = [fit for fit in self.study.spec.fits.values() if fit.table == self.name]
        sorting = [key for fit in fits for key in (*fit.grouping, fit.by)]
        sorting += spec.average.by if spec.average else []
        sorting += [e.per for c in spec.columns.values() for e in list_systematic(c.systematic)]
        joins = self.start_pipeline().joins
        sorting += [key for join in joins for key in join.keys]
        known = {*spec.columns, *spec.derived, *self.constants.space.variables}
        for join in joins:
            known |= set(join.other.space.variables) - set(join.keys.values())
        headers = {text for column in first.table.columns for text in (column.name, column.header)}
        labels = {}
        for key in (key for key in sorting if key and key not in known):
            if key in headers:
                labels[key] = ColumnSpec(type="label")
            elif key in ("file", "sheet") and self.is_stack:
                labels[key] = ColumnSpec.model_validate({"from": key, "type": "label"})
        return labels

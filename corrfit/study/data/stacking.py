"""Put the parts of a table one below the other, and keep the record of what was read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from corrfit import limits
from corrfit.errors import CorrfitError, Place, listing
from corrfit.study.data.cut_off import inspect_ending
from corrfit.study.data.history import TableNotice
from corrfit.study.data.origins import LineSpan, Origins, RowSet
from corrfit.study.data.parts import Part
from corrfit.study.data.patterns import FileList
from corrfit.study.data.rows import Rows
from corrfit.study.spec.data_keys import TableSpec

_MOST_REMARKS = 5
_PLACES = {
    "file": "the name of the file",
    "folder": "the name of the folder",
    "sheet": "the name of the sheet",
    "title": "the title above the table",
    "settings": "a labelled setting",
    "order": "the position of the file or sheet in the stack",
    "row": "the position of the row in its table",
}


def stack_rows(parts: Sequence[Rows]) -> Rows:
    """The parts must have the same variables, and all their rows."""
    if len(parts) == 1:
        return parts[0]
    if (size := sum(map(len, parts))) > limits.DATA_ROWS:
        raise CorrfitError(
            f"the files have more than {limits.DATA_ROWS:,} rows together",
            remedy="Average each file with `average`, or read fewer files.",
        )
    return replace(
        parts[0],
        columns={n: np.concatenate([part.columns[n] for part in parts]) for n in parts[0].columns},
        ids=np.arange(size),
        origins=Origins.concatenate([part.origins for part in parts]),
    )


class StackRecord:
    """What is remembered of the parts of a stack, once their rows are gone."""

    def __init__(self, spec: TableSpec, found: FileList) -> None:
        self.spec = spec
        self.found = found
        self.name = listing(spec.files, most=3)
        self.n_parts = 0
        self.n_rows = 0
        self._first = ""
        self._remarks: dict[str, list[str]] = {}  # the parts that each remark is about
        self._open_ends: list[LineSpan] = []  # the last lines that have no line break
        self._last_file = ""

    def check_ending(self, part: Part) -> None:
        """Refuse a file that ends in the middle of a line."""
        if not part.file or len(self.found.files) < 2 or part.file.name == self._last_file:
            return
        self._last_file = part.file.name
        ending, line = inspect_ending(part.file.path), int(part.table.lines[-1])
        if ending == "cut":
            raise CorrfitError(
                "the file is cut off in the middle of its last line",
                where=Place(part.file.name),
                remedy="Copy the file again, remove that line, or name the file under `ignore`.",
            )
        if ending == "open":
            self._open_ends.append(LineSpan(part.source, line, line))

    def add_part(self, part: Part) -> None:
        """Call this once the part's columns have been read, so that their remarks are known."""
        self.n_parts += 1
        self.n_rows += len(part.table)
        if not self._first:
            self._first = f"{part.source}: {part.table.description}"
            return
        for remark in part.table.remarks:
            self._remarks.setdefault(remark, []).append(str(part.source))

    @property
    def reading(self) -> str:
        """One line on how the files were read."""
        remarks = [
            f"in {listing(sources, most=2)}, {remark}"
            for remark, sources in list(self._remarks.items())[:_MOST_REMARKS]
        ]
        if more := len(self._remarks) - len(remarks):
            remarks.append(f"{more:,} more such remarks")
        if self.found.skipped:
            remarks.append(f"not read: {listing(self.found.skipped, most=5)}")
        total = f"{self.name}: {self._count_parts()}, {self.n_rows:,} rows"
        return "; ".join([total, f"the first is {self._first}", *remarks])

    def _count_parts(self) -> str:
        n_files = len(self.found.files)
        files = f"{n_files:,} file{'s' * (n_files > 1)}"
        if self.n_parts == n_files:
            return files
        return f"{self.n_parts:,} {'tables' if self.spec.several_tables else 'sheets'} in {files}"

    def describe_steps(self, converted: Mapping[str, Mapping[str, None]]) -> Iterator[str]:
        yield (
            f"The rows of {self._count_parts()} ({self.name}) were stacked, with the columns "
            f"matched by their headers: {self.n_rows:,} rows."
        )
        for name, units in converted.items():
            yield f"Where {name} is given in {listing(units, 'or')}, it was converted."

    def list_notices(self) -> Iterator[TableNotice]:
        """A missing line break says something only if most of the files do end in one."""
        if 0 < 2 * len(ends := self._open_ends) <= len(self.found.files):
            origins = Origins.of_spans(self.name, [(span,) for span in ends])
            rows = RowSet(origins, np.arange(len(ends)))
            yield TableNotice(
                "cut-off",
                f"Unlike the other files, there is no line break after {rows}, so the last "
                "number there may be cut off",
                "Check that line. If it is whole, add the line break.",
                rows=rows,
            )


def describe_outside_variables(spec: TableSpec) -> Iterator[str]:
    for name, declared in spec.columns.items():
        if declared.source:
            label = f' ("{declared.column or name}")' if declared.source == "settings" else ""
            part = f', at {{}} in "{declared.pattern}"' if declared.pattern else ""
            yield f"{name} is taken from {_PLACES[declared.source]}{label}{part}."

"""Run a study: read its tables, and make its fits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from corrfit.correlation.functions import expand_call, library
from corrfit.correlation.public import load_law
from corrfit.errors import CorrfitError, did_you_mean, located
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Node, is_identifier
from corrfit.files import file_sha256
from corrfit.progress import announce
from corrfit.study.data.columns import declare_constants, declare_derived, inline_table, read_rows
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.cross_validation import rank, validate
from corrfit.study.model.plan import FitPlan, make_plan
from corrfit.study.results.assembling import range_warnings, run_fit
from corrfit.study.results.study import StudyResults
from corrfit.study.spec.errors import place
from corrfit.study.spec.schema import ColumnSpec, DataSpec, StudySpec, TableSpec
from corrfit.tables import Table, read_table

_READING_KEYS = ("sheet", "header_row", "delimiter", "decimal", "encoding", "variables_in_rows")


def open_table(path: Path, spec: DataSpec) -> Table:
    announce(f"Reading {path.name}")
    return read_table(path, **{key: getattr(spec, key) for key in _READING_KEYS})


@dataclass(frozen=True)
class LoadedStudy:
    name: str
    spec: StudySpec
    file: str = ""  # as messages call it; empty where there is no study file
    folder: Path = field(default_factory=Path)
    sha256: str = ""
    table: Table | None = None  # in place of reading [data]

    @property
    def files(self) -> list[str]:
        """All that the study reads, as it names them."""
        tables = (self.spec.data, *self.spec.tables.values())
        named = (*(table.file for table in tables), *self.spec.correlations.values())
        return list(dict.fromkeys(filter(None, named)))

    def path(self, file: str) -> Path:
        return self.folder / file.replace("\\", "/")

    def read_tables(self) -> dict[str | None, Rows]:
        spec = self.spec
        space = Namespace(library())
        at_top = partial(place, self.file)
        uncertainties = declare_constants(space, spec.constants, at_top)
        space.macros = {name: self._macro(name, space) for name in spec.correlations}
        shared = Rows(space, {}, np.arange(0), uncertainties)
        main = TableSpec.model_construct(
            **dict(spec.data), columns=spec.columns, derived=spec.derived
        )
        with range_warnings():
            if spec.columns or spec.data.file or self.table:
                tables = {None: self._read(None, main, shared)}
            else:
                declare_derived(space, spec.derived, at_top)
                tables = {None: shared}
            # Further tables see the constants, and what follows from them alone.
            scalars = {n: v for n, v in tables[None].space.variables.items() if v.value is not None}
            shared = replace(shared, space=replace(space, variables=scalars))
            return tables | {name: self._read(name, t, shared) for name, t in spec.tables.items()}

    def _macro(self, name: str, constants: Namespace) -> partial[Node]:
        if not is_identifier(name) or name in OPERATIONS:
            raise CorrfitError(
                f'"{name}" cannot be called in a formula',
                where=place(self.file, "correlations", name),
                remedy="Choose a name of letters, digits and underscores that is no function yet.",
            )
        tables: list[StudySpec | TableSpec] = [self.spec, *self.spec.tables.values()]
        ours = dict.fromkeys(key for table in tables for key in (*table.columns, *table.derived))
        ours |= {key: variable.value for key, variable in constants.variables.items()}
        return partial(expand_call, load_law(self.path(self.spec.correlations[name])), ours)

    def _read(self, name: str | None, spec: TableSpec, shared: Rows) -> Rows:
        def at(section: str, key: str = "") -> str:
            if name is not None:
                section = f"tables.{name}" + ("" if section == "data" else f".{section}")
            return place(self.file, section, key)

        with located(at("data")):
            if name is None and self.table:
                table = self.table
            else:
                table = open_table(self.path(spec.file), spec) if spec.file else inline_table(spec)
        # A column that only sorts the rows needs no declaration.
        fits = [fit for fit in self.spec.fits.values() if fit.table == name]
        known = {*spec.columns, *spec.derived, *shared.space.variables}
        headers = {text for column in table.columns for text in (column.name, column.header)}
        sorting = [key for fit in fits for key in (*fit.cluster, fit.by) if key in headers - known]
        labels = {str(key): ColumnSpec(type="label") for key in sorting}
        return read_rows(
            spec.model_copy(update={"columns": spec.columns | labels}), table, shared, at
        )

    def plans(self, tables: Mapping[str | None, Rows], names: Iterable[str]) -> list[FitPlan]:
        plans = []
        for name in names:
            if name not in self.spec.fits:
                raise CorrfitError(
                    f'there is no fit "{name}"',
                    where=self.file,
                    remedy=did_you_mean(name, self.spec.fits),
                )
            spec = self.spec.fits[name]
            where = place(self.file, f"fits.{name}") + " " if self.file else ""
            if not len(tables[spec.table].columns):
                raise CorrfitError(
                    "there are no columns to fit",
                    where=where.strip(),
                    remedy="Declare them under [columns], or name one of [tables] with `table`.",
                )
            with range_warnings():
                plans.append(make_plan(name, spec, tables[spec.table].space, where))
        return plans

    def plan(self, name: str) -> tuple[FitPlan, Rows]:
        """One fit's plan, and its table."""
        tables = self.read_tables()
        (plan,) = self.plans(tables, [name])
        return plan, tables[plan.spec.table]

    def run(
        self, *, cross_validate: bool = False, only: Iterable[str] | None = None
    ) -> StudyResults:
        tables = self.read_tables()
        plans = self.plans(tables, self.spec.fits if only is None else only)
        fits = {plan.name: run_fit(plan, tables[plan.spec.table]) for plan in plans}
        for name, fit in fits.items():
            if cross_validate or any(f"{name}.validation" in c.value for c in self.spec.checks):
                fits[name] = replace(fit, validation=validate(fit))
        if only is not None:
            tables = {
                k: v for k, v in tables.items() if k in (None, *(p.spec.table for p in plans))
            }
        hashes = {file: file_sha256(self.path(file)) for file in self.files}
        rankings = rank(fits.values()) if cross_validate else ()
        return StudyResults(
            self.name, self.file, self.spec, tables, fits, rankings, self.sha256, hashes
        )

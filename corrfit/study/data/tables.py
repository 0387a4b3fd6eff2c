"""Prepare the tables of a study, each after the tables and fits that it needs."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from corrfit.correlation.functions import expand_call
from corrfit.correlation.public import load_correlation
from corrfit.errors import CorrfitError, Place, did_you_mean, listing, located
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Node, is_identifier, substitute
from corrfit.study.data.aggregates import RunBorders
from corrfit.study.data.declarations import create_namespace, declare_constants, declare_derived
from corrfit.study.data.deriving import Formulas
from corrfit.study.data.files import FileCache
from corrfit.study.data.from_files import FileSource
from corrfit.study.data.from_tables import continue_table, tabulate_estimates
from corrfit.study.data.joining import Join
from corrfit.study.data.pipeline import Pipeline
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit
from corrfit.study.spec.data_keys import TableSpec
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.places import TablePlaces, place_in_study
from corrfit.study.spec.schema import StudySpec


class StudyTables:
    """The rows of each table, prepared when they are first asked for. [data] is under None.

    `get_fit` gives a finished fit by its name, for the tables that hold a fit's estimates.
    """

    def __init__(
        self, study: LoadedStudy, get_fit: Callable[[str], Fit], cache: FileCache | None = None
    ) -> None:
        self.study, self.get_fit, self.cache = study, get_fit, cache
        self.prepared: dict[str | None, Rows] = {}
        self._under_way: list[str | None] = []
        spec = study.spec
        space = create_namespace(spec)
        uncertainties = declare_constants(space, spec.constants, TablePlaces(study.file))
        space.macros = {name: _load_correlation(study, name, space) for name in spec.correlations}
        self._constants = Rows(space, uncertainties=uncertainties)
        main = TableSpec.model_construct(
            **dict(spec.data), columns=spec.columns, derived=spec.derived
        )
        self.specs: dict[str | None, TableSpec] = {None: main}
        self.specs.update(spec.tables.items())

    def get(self, name: str | None) -> Rows:
        if name in self._under_way:
            circle = [*self._under_way[self._under_way.index(name) :], name]
            raise CorrfitError(
                f"tables need each other, in a cycle: {' -> '.join(n or 'data' for n in circle)}",
                where=TablePlaces(self.study.file, name).data(),
                remedy="Check `from` and `join`, and the `table` of the fits that they name.",
            )
        if name not in self.prepared:
            self._under_way.append(name)
            try:
                self.prepared[name] = self._prepare_table(name)
            finally:
                self._under_way.pop()
        return self.prepared[name]

    def needs_a_fit(self, name: str | None, seen: tuple[str | None, ...] = ()) -> bool:
        """Whether the table can be prepared only after a fit has been made."""
        spec = self.specs[name]
        words = [spec.source or "", *(join.table for join in spec.join)]
        if any(word.startswith("fits.") and word not in self.specs for word in words):
            return True
        tables = [w if w in self.specs else None for w in words if w in self.specs or w == "data"]
        return any(self.needs_a_fit(other, (*seen, name)) for other in tables if other not in seen)

    def find_name(self, word: str, where: Place | str) -> str | None:
        """The table that a word names. "data" is [data], unless one of [tables] has that name."""
        if word in self.specs or word == "data":
            return word if word in self.specs else None
        choices = ["data", *self.study.spec.tables]
        raise CorrfitError(
            f'there is no table "{word}"', where=where, remedy=did_you_mean(word, choices)
        )

    def _prepare_table(self, name: str | None) -> Rows:
        study, spec, places = self.study, self.specs[name], TablePlaces(self.study.file, name)
        if name is None and not (spec.columns or spec.file or study.table):
            space = self._constants.space.copy()
            declare_derived(space, spec.derived, places)
            return replace(self._constants, space=space)
        joins = [
            Join(join, self.get(self.find_name(join.table, places.entry("join", index))))
            for index, join in enumerate(spec.join)
        ]
        if name is None:  # these bring no constants that [data] is about to declare
            joins = [
                replace(join, other=self._hide_derived_constants(join.other)) for join in joins
            ]
        formulas = Formulas(spec.derived, places, self._find_borders(name), study.spec.correlations)
        start_pipeline = partial(Pipeline, spec, formulas, joins)
        if spec.source is None:
            constants = self._constants if name is None else self._list_scalars()
            return FileSource(study, name, constants, start_pipeline, self.cache).read_rows()
        where = places.data().at_key("from")
        if spec.source in self.specs or not spec.source.startswith("fits."):
            source = self.find_name(spec.source, where)
            step = f"The rows come from {f'the table {source}' if source else 'the data'}."
            return continue_table(self.get(source), start_pipeline(), step)
        fit_name = spec.source.removeprefix("fits.")
        if fit_name not in study.spec.fits:
            remedy = did_you_mean(fit_name, study.spec.fits)
            raise CorrfitError(f'there is no fit "{fit_name}"', where=where, remedy=remedy)
        table = self.get(study.spec.fits[fit_name].table)
        fit = self.get_fit(fit_name)
        with located(where):
            rows, aliases = tabulate_estimates(fit, table)
        step = (
            f"Each series of the fit {fit_name} gives one row, with {listing(aliases.values())}. "
            "The standard errors of these estimates are the row's uncertainties."
        )
        return continue_table(rows, start_pipeline(), step, aliases)

    def _find_borders(self, name: str | None) -> RunBorders:
        """A table's runs are those that it names, or else those that are averaged from it."""
        spec = self.specs[name]
        runs = spec.run or (spec.average.by if spec.average else [])
        if not runs and not spec.average:
            later = (s.average for s in self.specs.values() if s.source == (name or "data"))
            runs = next((average.by for average in later if average and average.by), [])
            runs = runs if set(runs) <= {*spec.columns, *spec.derived} else []
        fits = self.study.spec.fits.values()
        return RunBorders(tuple(runs), tuple(f.by for f in fits if f.by and f.table == name))

    def _list_scalars(self) -> Rows:
        """Further tables see the constants, and what follows from them alone."""
        if None in self.prepared:
            space = self.prepared[None].space
        else:
            space, pending = self._constants.space.copy(), dict(self.study.spec.derived)
            count = -1
            while count != len(pending):
                count = len(pending)
                for name, derived in list(pending.items()):
                    with suppress(CorrfitError):  # it needs a column, or [data] will word its fault
                        declare_derived(space, {name: derived}, TablePlaces(self.study.file))
                        del pending[name]
        scalars = {name: v for name, v in space.variables.items() if v.value is not None}
        return replace(self._constants, space=replace(self._constants.space, variables=scalars))

    def _hide_derived_constants(self, rows: Rows) -> Rows:
        """Write out the constants of [derived] in the formulas that use them."""
        hidden = {n for n in self.study.spec.derived if n in rows.space.variables}
        hidden = {name for name in hidden if rows.space.variables[name].value is not None}
        forms: dict[str, Node] = {}
        variables = {}
        for name, variable in rows.space.variables.items():
            node = variable.node and substitute(variable.node, forms)
            if name in hidden and node:
                forms[name] = node
            else:
                variables[name] = replace(variable, node=node)
        return replace(rows, space=replace(rows.space, variables=variables))


def _load_correlation(study: LoadedStudy, name: str, constants: Namespace) -> partial[Node]:
    """A saved correlation, as a function that writes a call of it out as a formula."""
    if not is_identifier(name) or name in OPERATIONS:
        raise CorrfitError(
            f'"{name}" cannot be called in a formula',
            where=place_in_study(study.file, "correlations", name),
            remedy="Choose a name of letters, digits and underscores that is no function yet.",
        )
    tables: list[StudySpec | TableSpec] = [study.spec, *study.spec.tables.values()]
    ours = dict.fromkeys(key for table in tables for key in (*table.columns, *table.derived))
    ours |= {key: variable.value for key, variable in constants.variables.items()}
    return partial(expand_call, load_correlation(study.path(study.spec.correlations[name])), ours)

"""Prepare all the tables of a study: constants first, then [data], then [tables]."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from corrfit.correlation.functions import expand_call
from corrfit.correlation.public import load_correlation
from corrfit.errors import CorrfitError, located
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Node, is_identifier
from corrfit.study.data.columns import read_rows
from corrfit.study.data.declarations import create_namespace, declare_constants, declare_derived
from corrfit.study.data.files import FileCache, open_table
from corrfit.study.data.inline import build_inline_table
from corrfit.study.data.rows import Rows
from corrfit.study.spec.data_keys import ColumnSpec, TableSpec
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.places import TablePlaces, place_in_study
from corrfit.study.spec.schema import StudySpec


def read_tables(study: LoadedStudy, cache: FileCache | None = None) -> dict[str | None, Rows]:
    """The rows of each table by its name. [data] is under None."""
    spec, places = study.spec, TablePlaces(study.file)
    space = create_namespace(spec)
    uncertainties = declare_constants(space, spec.constants, places)
    space.macros = {name: _load_correlation(study, name, space) for name in spec.correlations}
    constants = Rows(space, uncertainties=uncertainties)
    if spec.columns or spec.data.file or study.table:
        keys = TableSpec.model_construct(
            **dict(spec.data), columns=spec.columns, derived=spec.derived
        )
        main = _read_table(study, None, keys, constants, cache)
    else:
        declare_derived(space, spec.derived, places)
        main = constants
    # Further tables see the constants, and what follows from them alone.
    scalars = {name: v for name, v in main.space.variables.items() if v.value is not None}
    constants = replace(constants, space=replace(space, variables=scalars))
    tables: dict[str | None, Rows] = {None: main}
    for name, keys in spec.tables.items():
        tables[name] = _read_table(study, name, keys, constants, cache)
    return tables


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


def _read_table(
    study: LoadedStudy, name: str | None, spec: TableSpec, constants: Rows, cache: FileCache | None
) -> Rows:
    places = TablePlaces(study.file, name)
    with located(places.data()):
        if name is None and study.table:
            table = study.table
        elif spec.file:
            table = open_table(study.path(spec.file), spec, cache)
        else:
            table = build_inline_table(spec)
    # A column that only sorts the rows needs no declaration.
    fits = [fit for fit in study.spec.fits.values() if fit.table == name]
    known = {*spec.columns, *spec.derived, *constants.space.variables}
    headers = {text for column in table.columns for text in (column.name, column.header)}
    sorting = [key for fit in fits for key in (*fit.cluster, fit.by) if key in headers - known]
    labels = {str(key): ColumnSpec(type="label") for key in sorting}
    spec = spec.model_copy(update={"columns": spec.columns | labels})
    return read_rows(spec, table, constants, places)

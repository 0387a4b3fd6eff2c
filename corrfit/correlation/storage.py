"""The saved correlation: a JSON file that needs neither the data nor the study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, ValidationError

from corrfit.arrays import Floats
from corrfit.correlation.functions import list_functions
from corrfit.correlation.law import (
    FittedCorrelation,
    FittedLaw,
    as_written,
    name_coefficient,
    parse_own,
)
from corrfit.correlation.saved_scatter import SavedRunErrors, read_run_errors, write_run_errors
from corrfit.correlation.saved_series import SavedSeries, read_series, write_series
from corrfit.correlation.support import Support
from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.equations import is_root
from corrfit.expressions.evaluation.fluid_properties import is_new_since_format_1
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.expressions.parsing.nodes import Name, Node, Number, walk
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import plain
from corrfit.units import Conventions, parse_unit
from corrfit.units.conventions import STANDARD_ATMOSPHERE

FORMAT = 2  # the newest. A correlation that release 1.0.0 reads rightly is written as format 1.
KIND = "correlation"
_READ_APART = {
    "variables",
    "formula",
    "breaks",
    "break_intervals",
    "weights",
    "pieces",
    "series",
    "support",
    "rotation",
    "atmosphere",
    "notes",
}


class _SavedModel(BaseModel):
    """Unknown keys are ignored, so that later versions may add some."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class _SavedVariable(_SavedModel):
    kind: Literal["column", "label", "constant", "derived"]
    unit: str = ""
    value: float | None = None
    uncertainty: NonNegativeFloat | None = None
    expression: str = ""
    header: str = ""
    range: tuple[float, float] | None = None
    labels: tuple[str, ...] = ()
    symbol: str = ""
    description: str = ""


class _SavedLaw(_SavedModel):
    equation: str
    coefficients: list[float]
    covariance: list[list[float | None]]
    null_space: list[list[float]]
    sigma: NonNegativeFloat | None
    dof: NonNegativeFloat | None  # null for infinitely many
    mean_factor: float | None
    n: int
    mape: float | None
    largest_variance: NonNegativeFloat | None = None
    scatter: tuple[tuple[float, NonNegativeFloat], ...] = ()
    scatter_over: str | None = None
    moves: dict[str, list[float]] = {}
    mean_weight: tuple[PositiveFloat, NonNegativeFloat] | None = None
    errors: SavedRunErrors | None = None


class _SavedSupport(_SavedModel):
    logarithmic: list[bool]
    centre: list[float]
    axes: list[list[float]]
    landmarks: list[list[float]] = Field(min_length=1)
    reach: float


class _SavedCorrelation(_SavedModel):
    """Values, ranges and breaks are in their variables' units."""

    name: str
    title: str
    response: str
    target: str
    predictors: tuple[str, ...]
    units_note: str
    variables: dict[str, _SavedVariable]
    formula: str
    logarithmic: bool
    minimum_norm: bool
    level: float = Field(gt=0, lt=1)
    over: str | None
    breaks: list[float]
    pieces: list[_SavedLaw] = Field(min_length=1)
    support: _SavedSupport | None = None
    rig: str | None = None
    rotation: Literal["turns", "radians"] | None = None
    atmosphere: PositiveFloat = STANDARD_ATMOSPHERE  # in Pa
    notes: tuple[str, ...] | None = None
    weights: str | None = None
    break_intervals: tuple[tuple[float, float], ...] = ()
    rejected_terms: tuple[str, ...] = ()
    series: SavedSeries | None = None


def to_dict(correlation: FittedCorrelation) -> dict[str, Any]:
    """The content of the saved file, as plain data."""

    def write_variable(variable: Variable) -> dict[str, Any]:
        unit, name = variable.unit, variable.name
        value = variable.value if variable.kind == "constant" else None
        fields = {
            "kind": variable.kind,
            "unit": unit.text,
            "value": None if value is None else as_written(value, unit),
            "uncertainty": correlation.uncertainties.get(name, 0) / unit.scale or None,
            "expression": variable.node and to_text(variable.node),
            "header": correlation.headers.get(name),
            "range": tuple(as_written(end, unit) for end in correlation.ranges.get(name, ())),
            "labels": correlation.labels.get(name),
            "symbol": variable.symbol,
            "description": variable.description,
        }
        return {key: item for key, item in fields.items() if item not in (None, "", ())}

    variables = correlation.space.variables
    content = {key: getattr(correlation, key, None) for key in _SavedCorrelation.model_fields} | {
        "variables": {name: write_variable(variable) for name, variable in variables.items()},
        "formula": to_text(correlation.formula),
        "breaks": [
            as_written(at, variables[str(correlation.over)].unit) for at in correlation.breaks
        ],
        "break_intervals": [
            [as_written(end, variables[str(correlation.over)].unit) for end in ends]
            for ends in correlation.break_intervals
        ],
        "weights": correlation.weights and to_text(correlation.weights),
        "series": correlation.series and write_series(correlation.series, variables),
        "pieces": [_write_law(law) for law in correlation.laws],
        "support": correlation.support
        and {k: getattr(correlation.support, k) for k in _SavedSupport.model_fields},
    }
    conventions = correlation.space.conventions
    content |= {"rotation": conventions.rotation, "atmosphere": conventions.atmosphere}
    for key in ("rotation", "atmosphere", "rig"):
        if content[key] == _SavedCorrelation.model_fields[key].default:
            del content[key]
    for key in ("weights", "break_intervals", "rejected_terms", "series"):
        if not content[key]:
            del content[key]
    return {"format": _choose_format(correlation), "kind": KIND, **plain(content)}


def _choose_format(correlation: FittedCorrelation) -> int:
    """The oldest format whose readers give the right numbers."""
    variables = correlation.space.variables.values()
    formulas = [correlation.formula, *(variable.node for variable in variables if variable.node)]
    parts = [part for formula in formulas for part in walk(formula)]
    units = [*(v.unit for v in variables), *(p.unit for p in parts if isinstance(p, Number))]
    is_new = any(unit.is_revised or (unit.rotations and unit.turn == 1) for unit in units)
    is_new |= any(law.errors for law in correlation.laws) or correlation.series is not None
    is_new = is_new or any(map(is_root, parts))
    return 2 if is_new or any(map(is_new_since_format_1, parts)) else 1


def _write_law(law: FittedLaw) -> dict[str, Any]:
    fields = {key: getattr(law, key) for key in _SavedLaw.model_fields if key != "errors"}
    errors = {"errors": write_run_errors(law.errors)} if law.errors else {}
    return fields | {"equation": law.equation_text} | errors


def from_dict(content: Any) -> FittedCorrelation:
    """Check and read the content of a saved file."""
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise CorrfitError(
            "this is not a saved correlation",
            remedy='"corrfit report" writes one per fit, named after the fit.',
        )
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        raise CorrfitError(
            f"format {version} is newer than this corrfit", remedy="Upgrade corrfit."
        )
    try:
        _require_intact(version in (1, FORMAT), "format")
        return _read_correlation(_SavedCorrelation.model_validate(content))
    except ValidationError as error:
        fault = ".".join(map(str, error.errors()[0]["loc"]))
    except CorrfitError as error:
        fault = error.problem
    raise CorrfitError(
        f"the file is damaged ({fault})", remedy='Write it again with "corrfit report".'
    )


def _require_intact(holds: bool, key: str) -> None:
    if not holds:
        raise CorrfitError(key)


def _read_array(values: Sequence[Any], key: str, *shape: int) -> Floats:
    """Null is read as NaN."""
    rows = values if len(shape) > 1 else ()
    _require_intact(len(values) == shape[0] and all(len(row) == shape[1] for row in rows), key)
    return np.array(values, dtype=float).reshape(shape)


def _read_namespace(variables: Mapping[str, _SavedVariable], conventions: Conventions) -> Namespace:
    space, derived = Namespace(list_functions(), conventions=conventions, is_saved=True), {}
    for name, v in variables.items():
        unit = conventions.adopt_unit(parse_unit(v.unit))
        is_whole = (v.value is not None) == (v.kind == "constant")
        _require_intact(is_whole and not (v.kind == "label" and v.range), f"variables.{name}")
        _require_intact(v.kind == "label" or not v.labels, f"variables.{name}.labels")
        if v.kind == "derived":
            derived[name] = Definition(parse_own(v.expression), "", unit, v.symbol, v.description)
        else:
            value = None if v.value is None else unit.to_si(v.value)
            space.add(Variable(name, v.kind, unit, None, value, v.symbol, v.description))
    space.define(derived)  # at once, since a tool that rewrites JSON may sort its keys
    return space


def _read_formula(file: _SavedCorrelation, space: Namespace, count: int) -> Node:
    with_slots = space.copy()
    for i in range(count):
        with_slots.add(Variable(name_coefficient(i), "column"))
    checker = Checker(with_slots)
    typed = checker.visit(parse_own(file.formula))
    dimension = space.variables[file.response].unit.dimension
    _require_intact(checker.number(typed).dimension == dimension, "formula")
    drivers = [*file.predictors, *filter(None, [file.over])]
    behind = space.inputs(*map(Name, drivers))
    _require_intact(set(space.inputs(typed.node, given=drivers)) <= set(behind), "predictors")
    return typed.node


def _read_correlation(file: _SavedCorrelation) -> FittedCorrelation:
    space = _read_namespace(file.variables, Conventions(file.rotation, file.atmosphere))
    units = {name: v.unit for name, v in space.variables.items() if not v.is_label}
    _require_intact(file.response in units and file.target in units, "response")
    _require_intact(set(file.predictors) <= set(space.variables), "predictors")
    _require_intact(file.over in units if file.breaks else file.over is None, "over")
    series = read_series(file.series, space.variables) if file.series else None
    _require_intact(not (series and file.breaks), "series")
    _require_intact(
        len(file.pieces) == (len(series.keys) if series else len(file.breaks) + 1), "pieces"
    )
    _require_intact(len(file.break_intervals) in (0, len(file.breaks)), "break_intervals")
    _require_intact(file.breaks == sorted(file.breaks), "breaks")
    numeric = (None, *(name for name in file.predictors if name in units))
    _require_intact(all(law.scatter_over in numeric for law in file.pieces), "scatter_over")
    profiles = [
        p for law in file.pieces if law.errors for p in (law.errors.declared, law.errors.shape)
    ]
    _require_intact(all(profile.over in numeric for profile in profiles), "errors")
    _require_intact(file.rig is None or file.rig in space.variables, "rig")
    count = len(file.pieces[0].coefficients)
    width = sum(name in units for name in file.predictors)
    return FittedCorrelation(
        **file.model_dump(exclude=_READ_APART),
        notes=tuple(space.list_unit_notes()) if file.notes is None else file.notes,
        space=space,
        series=series,
        formula=_read_formula(file, space, count),
        breaks=tuple(units[str(file.over)].to_si(at) for at in file.breaks),
        break_intervals=tuple(
            (units[str(file.over)].to_si(low), units[str(file.over)].to_si(high))
            for low, high in file.break_intervals
        ),
        weights=space.compile(parse_own(file.weights))[0] if file.weights else None,
        laws=tuple(_read_law(law, count) for law in file.pieces),
        ranges={
            name: (units[name].to_si(v.range[0]), units[name].to_si(v.range[1]))
            for name, v in file.variables.items()
            if v.range
        },
        support=_read_support(file.support, width) if file.support else None,
        headers={name: v.header for name, v in file.variables.items() if v.header},
        labels={name: v.labels for name, v in file.variables.items() if v.labels},
        uncertainties={
            name: v.uncertainty * units[name].scale
            for name, v in file.variables.items()
            if v.uncertainty and v.kind == "constant"
        },
    )


def _read_support(support: _SavedSupport, width: int) -> Support:
    return Support(
        _read_array(support.logarithmic, "support", width).astype(bool),
        _read_array(support.centre, "support", width),
        _read_array(support.axes, "support", width, width),
        _read_array(support.landmarks, "support", len(support.landmarks), width),
        support.reach,
    )


def _replace_null(value: float | None) -> float:
    return np.nan if value is None else value


def _read_law(saved: _SavedLaw, count: int) -> FittedLaw:
    return FittedLaw(
        equation=parse_own(saved.equation),
        coefficients=_read_array(saved.coefficients, "coefficients", count),
        covariance=_read_array(saved.covariance, "covariance", count, count),
        null_space=_read_array(saved.null_space, "null_space", len(saved.null_space), count),
        sigma=_replace_null(saved.sigma),
        dof=np.inf if saved.dof is None else saved.dof,
        mean_factor=_replace_null(saved.mean_factor),
        n=saved.n,
        mape=saved.mape,
        largest_variance=_replace_null(saved.largest_variance),
        scatter=saved.scatter,
        mean_weight=saved.mean_weight,
        scatter_over=saved.scatter_over,
        errors=read_run_errors(saved.errors, count) if saved.errors else None,
        moves={name: _read_array(move, "moves", count) for name, move in saved.moves.items()},
    )

"""The saved correlation: a JSON file that needs neither the data nor the study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, ValidationError

from corrfit.arrays import Floats
from corrfit.correlation.functions import library
from corrfit.correlation.law import FittedCorrelation, FittedLaw, as_written, parse_own, slot
from corrfit.correlation.support import Support
from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import plain
from corrfit.units import parse_unit

FORMAT = 1
KIND = "correlation"


class _Part(BaseModel):
    """Keys that it does not know are passed over, so that later versions may add some."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class _Variable(_Part):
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


class _Piece(_Part):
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


class _Support(_Part):
    logarithmic: list[bool]
    centre: list[float]
    axes: list[list[float]]
    landmarks: list[list[float]] = Field(min_length=1)
    reach: float


class _File(_Part):
    """Values, ranges and breaks are in their variables' units."""

    name: str
    title: str
    response: str
    target: str
    predictors: tuple[str, ...]
    units_note: str
    variables: dict[str, _Variable]
    formula: str
    logarithmic: bool
    minimum_norm: bool
    level: float = Field(gt=0, lt=1)
    over: str | None
    breaks: list[float]
    pieces: list[_Piece] = Field(min_length=1)
    support: _Support | None = None


def to_dict(law: FittedCorrelation) -> dict[str, Any]:
    def entry(variable: Variable) -> dict[str, Any]:
        unit, name = variable.unit, variable.name
        value = variable.value if variable.kind == "constant" else None
        fields = {
            "kind": variable.kind,
            "unit": unit.text,
            "value": None if value is None else as_written(value, unit),
            "uncertainty": law.uncertainties.get(name, 0) / unit.scale or None,
            "expression": variable.node and to_text(variable.node),
            "header": law.headers.get(name),
            "range": tuple(as_written(end, unit) for end in law.ranges.get(name, ())),
            "labels": law.labels.get(name),
            "symbol": variable.symbol,
            "description": variable.description,
        }
        return {key: item for key, item in fields.items() if item not in (None, "", ())}

    variables = law.space.variables
    content = {key: getattr(law, key, None) for key in _File.model_fields} | {
        "variables": {name: entry(variable) for name, variable in variables.items()},
        "formula": to_text(law.formula),
        "breaks": [as_written(at, variables[str(law.over)].unit) for at in law.breaks],
        "pieces": [
            {key: getattr(p, key) for key in _Piece.model_fields} | {"equation": p.equation_text}
            for p in law.laws
        ],
        "support": law.support and {k: getattr(law.support, k) for k in _Support.model_fields},
    }
    return {"format": FORMAT, "kind": KIND, **plain(content)}


def from_dict(content: Any) -> FittedCorrelation:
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
        _require(version == FORMAT, "format")
        return _law(_File.model_validate(content))
    except ValidationError as error:
        fault = ".".join(map(str, error.errors()[0]["loc"]))
    except CorrfitError as error:
        fault = error.problem
    raise CorrfitError(
        f"the file is damaged ({fault})", remedy='Write it again with "corrfit report".'
    )


def _require(holds: bool, key: str) -> None:
    if not holds:
        raise CorrfitError(key)


def _array(values: Sequence[Any], key: str, *shape: int) -> Floats:
    """Null is read as NaN."""
    rows = values if len(shape) > 1 else ()
    _require(len(values) == shape[0] and all(len(row) == shape[1] for row in rows), key)
    return np.array(values, dtype=float).reshape(shape)


def _space(variables: Mapping[str, _Variable]) -> Namespace:
    space, derived = Namespace(library()), {}
    for name, v in variables.items():
        unit = parse_unit(v.unit)
        is_whole = (v.value is not None) == (v.kind == "constant")
        _require(is_whole and not (v.kind == "label" and v.range), f"variables.{name}")
        _require(v.kind == "label" or not v.labels, f"variables.{name}.labels")
        if v.kind == "derived":
            derived[name] = Definition(parse_own(v.expression), "", unit, v.symbol, v.description)
        else:
            value = None if v.value is None else unit.to_si(v.value)
            space.add(Variable(name, v.kind, unit, None, value, v.symbol, v.description))
    space.define(derived)  # at once, since a tool that rewrites JSON may sort its keys
    return space


def _formula(file: _File, space: Namespace, count: int) -> Node:
    with_slots = space.copy()
    for i in range(count):
        with_slots.add(Variable(slot(i), "column"))
    checker = Checker(with_slots)
    typed = checker.visit(parse_own(file.formula))
    dimension = space.variables[file.response].unit.dimension
    _require(checker.number(typed).dimension == dimension, "formula")
    drivers = [*file.predictors, *filter(None, [file.over])]
    behind = space.inputs(*map(Name, drivers))
    _require(set(space.inputs(typed.node, given=drivers)) <= set(behind), "predictors")
    return typed.node


def _law(file: _File) -> FittedCorrelation:
    space = _space(file.variables)
    units = {name: v.unit for name, v in space.variables.items() if not v.is_label}
    _require(file.response in units and file.target in units, "response")
    _require(set(file.predictors) <= set(space.variables), "predictors")
    _require(file.over in units if file.breaks else file.over is None, "over")
    _require(len(file.pieces) == len(file.breaks) + 1, "pieces")
    _require(file.breaks == sorted(file.breaks), "breaks")
    numeric = (None, *(name for name in file.predictors if name in units))
    _require(all(piece.scatter_over in numeric for piece in file.pieces), "scatter_over")
    count = len(file.pieces[0].coefficients)
    width = sum(name in units for name in file.predictors)
    return FittedCorrelation(
        **file.model_dump(exclude={"variables", "formula", "breaks", "pieces", "support"}),
        space=space,
        formula=_formula(file, space, count),
        breaks=tuple(units[str(file.over)].to_si(at) for at in file.breaks),
        laws=tuple(_piece(piece, count) for piece in file.pieces),
        ranges={
            name: (units[name].to_si(v.range[0]), units[name].to_si(v.range[1]))
            for name, v in file.variables.items()
            if v.range
        },
        support=_support(file.support, width) if file.support else None,
        headers={name: v.header for name, v in file.variables.items() if v.header},
        labels={name: v.labels for name, v in file.variables.items() if v.labels},
        uncertainties={
            name: v.uncertainty * units[name].scale
            for name, v in file.variables.items()
            if v.uncertainty and v.kind == "constant"
        },
    )


def _support(support: _Support, width: int) -> Support:
    return Support(
        _array(support.logarithmic, "support", width).astype(bool),
        _array(support.centre, "support", width),
        _array(support.axes, "support", width, width),
        _array(support.landmarks, "support", len(support.landmarks), width),
        support.reach,
    )


def _or_nan(value: float | None) -> float:
    return np.nan if value is None else value


def _piece(piece: _Piece, count: int) -> FittedLaw:
    return FittedLaw(
        equation=parse_own(piece.equation),
        coefficients=_array(piece.coefficients, "coefficients", count),
        covariance=_array(piece.covariance, "covariance", count, count),
        null_space=_array(piece.null_space, "null_space", len(piece.null_space), count),
        sigma=_or_nan(piece.sigma),
        dof=np.inf if piece.dof is None else piece.dof,
        mean_factor=_or_nan(piece.mean_factor),
        n=piece.n,
        mape=piece.mape,
        largest_variance=_or_nan(piece.largest_variance),
        scatter=piece.scatter,
        scatter_over=piece.scatter_over,
        moves={name: _array(move, "moves", count) for name, move in piece.moves.items()},
    )

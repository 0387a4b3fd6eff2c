"""The saved correlation: a JSON file that needs neither the data nor the study."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from corrfit.correlation.functions import library
from corrfit.correlation.law import FittedLaw, Piece, slot
from corrfit.correlation.support import Support
from corrfit.errors import CorrfitError
from corrfit.expressions.checking import Checker
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.expressions.nodes import Name, names
from corrfit.expressions.parser import parse
from corrfit.expressions.text import to_text
from corrfit.formatting import plain
from corrfit.units import Unit, parse_unit

FORMAT = 1
KIND = "correlation"


class _Variable(BaseModel):
    kind: Literal["column", "label", "constant", "derived"]
    unit: str = ""
    value: float | None = None
    expression: str = ""
    header: str = ""
    range: tuple[float, float] | None = None
    symbol: str = ""
    description: str = ""


class _Piece(BaseModel):
    equation: str
    coefficients: list[float]
    covariance: list[list[float | None]]
    null_space: list[list[float]]
    sigma: float | None
    dof: float
    mean_factor: float
    n: int
    mape: float | None


class _Support(BaseModel):
    logarithmic: list[bool]
    centre: list[float]
    axes: list[list[float]]
    landmarks: list[list[float]]
    reach: float


class _File(BaseModel):
    """Values, ranges and breaks are in their variables' units."""

    name: str
    title: str
    response: str
    target: str
    predictors: list[str]
    units_note: str
    variables: dict[str, _Variable]
    formula: str
    logarithmic: bool
    minimum_norm: bool
    level: float
    over: str | None
    breaks: list[float]
    pieces: list[_Piece]
    support: _Support


def to_dict(law: FittedLaw) -> dict[str, Any]:
    def entry(variable: Variable) -> dict[str, Any]:
        unit, name = variable.unit, variable.name
        fields = {
            "kind": variable.kind,
            "unit": unit.text,
            "expression": variable.node and to_text(variable.node),
            "header": law.headers.get(name),
            "range": [unit.from_si(end) for end in law.ranges.get(name, ())],
            "symbol": variable.symbol,
            "description": variable.description,
        }
        if variable.kind == "constant" and variable.value is not None:
            return {key: v for key, v in fields.items() if v} | {
                "value": unit.from_si(variable.value)
            }
        return {key: value for key, value in fields.items() if value}

    variables = law.space.variables
    content = {key: getattr(law, key, None) for key in _File.model_fields} | {
        "variables": {name: entry(variable) for name, variable in variables.items()},
        "formula": to_text(law.formula),
        "breaks": [variables[str(law.over)].unit.from_si(at) for at in law.breaks],
        "pieces": [vars(piece) for piece in law.pieces],
        "support": vars(law.support) | {"landmarks": law.support.landmarks.round(3)},
    }
    return {"format": FORMAT, "kind": KIND, **plain(content)}


def from_dict(content: Any) -> FittedLaw:
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise CorrfitError(
            "this is not a saved correlation",
            remedy='"corrfit report" writes one per fit, named after the fit.',
        )
    if content.get("format") != FORMAT:
        raise CorrfitError(
            f"format {content.get('format')} is not one that this corrfit knows",
            remedy="Upgrade corrfit.",
        )
    try:
        return _law(_File.model_validate(content))
    except ValidationError as error:
        fault = ".".join(map(str, error.errors()[0]["loc"]))
    except (KeyError, ValueError) as error:
        fault = str(error)
    raise CorrfitError(
        f"the file is damaged ({fault})", remedy='Write it again with "corrfit report".'
    )


def _law(file: _File) -> FittedLaw:
    space = Namespace(library())
    units: dict[str, Unit] = {name: parse_unit(v.unit) for name, v in file.variables.items()}
    for name, v in file.variables.items():
        if v.kind == "derived":
            definition = Definition(parse(v.expression), "", units[name], v.symbol, v.description)
            space.define({name: definition})
        elif (v.value is None) == (v.kind == "constant"):
            raise ValueError(f"variables.{name}.value")
        else:
            value = None if v.value is None else units[name].to_si(v.value)
            space.add(Variable(name, v.kind, units[name], None, value, v.symbol, v.description))
    count = len(file.pieces[0].coefficients) if file.pieces else 0
    formula = parse(file.formula)
    with_slots = space.copy()
    for i in range(count):
        with_slots.add(Variable(slot(i), "column"))
    formula = Checker(with_slots).visit(formula).node
    drivers = [*file.predictors, *filter(None, [file.over])]
    known = {variable.name for variable in space.closure(*map(Name, drivers))}
    free = {n for n in names(formula) if n in units and space.variables[n].value is None}
    if free - known or {file.response, file.target, *drivers} - set(units):
        raise ValueError("predictors")
    if len(file.pieces) != len(file.breaks) + 1 or not 0 < file.level < 1:
        raise ValueError("pieces")
    width = sum(not space.variables[name].is_label for name in file.predictors)
    return FittedLaw(
        **file.model_dump(
            exclude={"variables", "formula", "breaks", "pieces", "support", "predictors"}
        ),
        predictors=tuple(file.predictors),
        space=space,
        formula=formula,
        breaks=tuple(units[str(file.over)].to_si(at) for at in file.breaks),
        pieces=tuple(_piece(piece, count) for piece in file.pieces),
        ranges={
            name: (units[name].to_si(v.range[0]), units[name].to_si(v.range[1]))
            for name, v in file.variables.items()
            if v.range
        },
        support=Support(
            np.array(file.support.logarithmic, dtype=bool).reshape(width),
            np.array(file.support.centre).reshape(width),
            np.array(file.support.axes).reshape(width, width),
            np.array(file.support.landmarks).reshape(len(file.support.landmarks), width),
            file.support.reach,
        ),
        headers={name: v.header for name, v in file.variables.items() if v.header},
    )


def _piece(piece: _Piece, count: int) -> Piece:
    return Piece(
        **piece.model_dump(exclude={"coefficients", "covariance", "null_space", "sigma"}),
        coefficients=np.array(piece.coefficients).reshape(count),
        covariance=np.array(piece.covariance, dtype=float).reshape(count, count),
        null_space=np.array(piece.null_space).reshape(len(piece.null_space), count),
        sigma=np.nan if piece.sigma is None else piece.sigma,
    )

"""The errors of a new run, as they are written in a saved correlation of format 2."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat

from corrfit.arrays import Floats
from corrfit.correlation.scatter import ErrorChanges, RigScatter, RunErrors, ScatterProfile
from corrfit.errors import CorrfitError
from corrfit.regression.error_model.fitted import RigEffects

_Matrix = list[list[float]]


class _SavedPart(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class _SavedProfile(_SavedPart):
    typical: NonNegativeFloat
    knots: tuple[tuple[float, NonNegativeFloat], ...] = ()
    over: str | None = None


class _SavedEffects(_SavedPart):
    values: _Matrix
    covariance: list[_Matrix]
    with_coefficients: list[_Matrix]


class _SavedRigs(_SavedPart):
    columns: tuple[int, ...]
    centres: list[float]
    covariance: _Matrix
    names: tuple[str | float, ...]
    effects: _SavedEffects


class _SavedChanges(_SavedPart):
    covariance: list[_Matrix]
    variance: list[float]
    power: list[float]
    rig_covariance: list[_Matrix]


class SavedRunErrors(_SavedPart):
    """The fields of `RunErrors`."""

    declared: _SavedProfile
    shape: _SavedProfile
    variance: NonNegativeFloat
    power: float
    reference: PositiveFloat
    smallest: PositiveFloat
    rigs: _SavedRigs | None
    changes: _SavedChanges
    dof_limits: tuple[NonNegativeFloat, NonNegativeFloat]


def write_run_errors(errors: RunErrors) -> dict[str, Any]:
    return asdict(errors)


def read_run_errors(saved: SavedRunErrors, count: int) -> RunErrors:
    """`count` is the number of the law's coefficients."""
    k, q = len(saved.changes.variance), len(saved.rigs.columns) + 1 if saved.rigs else 0
    return RunErrors(
        **saved.model_dump(exclude={"declared", "shape", "rigs", "changes"}),
        declared=ScatterProfile(**saved.declared.model_dump()),
        shape=ScatterProfile(**saved.shape.model_dump()),
        rigs=_read_rigs(saved.rigs, q, count) if saved.rigs else None,
        changes=ErrorChanges(
            _read_shaped(saved.changes.covariance, k, count, count),
            _read_shaped(saved.changes.variance, k),
            _read_shaped(saved.changes.power, k),
            _read_shaped(saved.changes.rig_covariance, k, q, q),
        ),
    )


def _read_rigs(saved: _SavedRigs, q: int, count: int) -> RigScatter:
    if not all(0 <= column < count for column in saved.columns):
        raise CorrfitError("errors")
    rigs = len(saved.names)
    effects = RigEffects(
        _read_shaped(saved.effects.values, rigs, q),
        _read_shaped(saved.effects.covariance, rigs, q, q),
        _read_shaped(saved.effects.with_coefficients, rigs, q, count),
    )
    centres, covariance = _read_shaped(saved.centres, q - 1), _read_shaped(saved.covariance, q, q)
    return RigScatter(saved.columns, centres, covariance, saved.names, effects)


def _read_shaped(values: Any, *shape: int) -> Floats:
    try:
        return np.array(values, dtype=float).reshape(shape)
    except ValueError:
        raise CorrfitError("errors") from None

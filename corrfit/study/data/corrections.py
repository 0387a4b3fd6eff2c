"""Apply a study's corrections and exclusions to its rows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.study.data.rows import Remark, Rows
from corrfit.study.data.uncertainties import read_quantity
from corrfit.study.spec.data_keys import (
    Correction,
)


def match_rows(rows: Rows, condition: str) -> Any:
    picked = rows.evaluate(rows.space.condition(condition)) == 1
    if not picked.any():
        raise CorrfitError(
            f'no row has "{condition}"', remedy="Correct the condition, or remove it."
        )
    return picked


def apply_correction(rows: Rows, correction: Correction) -> Rows:
    picked, columns = match_rows(rows, correction.where), dict(rows.columns)
    for name, given in correction.set.items():
        if name not in columns:
            raise CorrfitError(f'"{name}" is not a column', remedy=did_you_mean(name, columns))
        variable = rows.space.variables[name]
        value: object = str(given)
        if not variable.is_label:
            number, unit = read_quantity(given)
            unit = unit if unit.text else variable.unit
            if unit.dimension != variable.unit.dimension:
                raise CorrfitError(
                    f'"{given}" is not {variable.unit.dimension}',
                    remedy=f"Give it in {name}'s unit.",
                )
            value = (unit.difference if variable.weight == 0 else unit).to_si(number)
        columns[name] = np.where(picked, value, columns[name])  # type: ignore[call-overload]
    changes = listing(f"{name} = {given}" for name, given in correction.set.items())
    remark = Remark("corrected", rows.pick(picked), f"{changes}. {correction.reason}")
    return replace(rows, columns=columns, remarks=(*rows.remarks, remark))

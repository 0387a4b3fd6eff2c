"""Convert the columns of a data frame to arrays and cells."""

from __future__ import annotations

from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, Place
from corrfit.tables.cells import Cell, convert_to_cell


def convert_to_array(values: Any, where: Place) -> Floats:
    """Convert a column to an array (n,): of floats if it is numeric, and otherwise unchanged."""
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if np.ma.isMaskedArray(values) and kind in "fiu":
        values = np.ma.filled(values if kind == "f" else values.astype(float), np.nan)
    elif hasattr(values, "isna") and kind in "fiu" and not isinstance(values.dtype, np.dtype):
        is_single = str(values.dtype).lower().startswith(("float32", "float["))
        values = values.to_numpy(dtype=np.float32 if is_single else float, na_value=np.nan)
    elif hasattr(values, "isna") and kind not in "fiu":
        values = values.astype(object).where(values.notna(), None)
    array: Any = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if array.ndim != 1:
        raise CorrfitError("this is not a list of values, one for each row", where=where)
    kind = array.dtype.kind
    if kind == "f" and array.dtype.itemsize < 8:
        array = _widen_floats(array)
    exact = kind == "f" or (kind in "iu" and np.abs(array).max(initial=0) < 2**53)
    contents: Floats = array.astype(np.float64, copy=False) if exact else array
    # an infinite value, as from a division by zero, counts as missing
    if kind == "f" and np.isinf(contents).any():
        return np.where(np.isinf(contents), np.nan, contents)
    return contents


def _widen_floats(narrow: Any) -> Floats:
    """Give each float32 its shortest decimal, so that 0.1 does not become 0.10000000149."""
    wide: Floats = narrow.astype(np.float64)
    rows = np.flatnonzero(np.isfinite(wide) & (wide != 0))
    precision = np.finfo(narrow.dtype).precision
    for digits in range(precision, precision + 4):
        places = digits - 1 - np.floor(np.log10(np.abs(wide[rows])))
        up, down = 10.0 ** places.clip(min=0), 10.0 ** (-places).clip(min=0)
        rounded = np.rint(wide[rows] * up / down) * down / up
        with np.errstate(over="ignore"):
            same = rounded.astype(narrow.dtype) == narrow[rows]
        wide[rows[same]] = rounded[same]
        rows = rows[~same]
    return wide


def convert_to_cells(contents: Floats) -> list[Cell]:
    if contents.dtype.kind == "m":
        contents = contents.astype("timedelta64[us]").astype(object)
    values = contents.astype(str) if contents.dtype.kind == "M" else contents
    return [convert_to_cell(value) for value in values.tolist()]

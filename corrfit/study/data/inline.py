"""A table whose values stand in the study itself."""

from __future__ import annotations

import math

import numpy as np

from corrfit import limits
from corrfit.errors import CorrfitError, listing
from corrfit.study.spec.data_keys import (
    TableSpec,
)
from corrfit.tables import Table


def build_inline_table(spec: TableSpec) -> Table:
    """The table that the columns' own `values` make."""
    values = {name: column.values for name, column in spec.columns.items() if column.values}
    if not spec.columns:
        raise CorrfitError(
            "this table has no columns",
            remedy="Give it a file and columns, or columns with values.",
        )
    if bare := [name for name in spec.columns if name not in values]:
        raise CorrfitError(
            f"there is no file to read {listing(bare)} from", remedy='Add file = "runs.csv".'
        )
    sizes = [len(column) for column in values.values()]
    if spec.grid:
        if math.prod(sizes) > limits.DATA_ROWS:
            raise CorrfitError(
                f"the grid has more than {limits.DATA_ROWS:,} rows", remedy="List fewer values."
            )
        grids = np.meshgrid(*map(np.array, values.values()), indexing="ij")
        return Table.from_frame({name: x.ravel() for name, x in zip(values, grids, strict=True)})
    if len(set(sizes)) > 1:
        counts = listing(f"{name} has {len(column)}" for name, column in values.items())
        raise CorrfitError(
            f"the columns differ in their number of values: {counts}",
            remedy="Make them equal, or set grid = true for every combination.",
        )
    return Table.from_frame({name: np.array(column) for name, column in values.items()})

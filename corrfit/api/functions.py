"""`corrfit.fit`, `corrfit.load_study` and `corrfit.pi_groups`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from corrfit.api.fit_result import FitResult
from corrfit.api.study import Study
from corrfit.dimensional import GroupSet
from corrfit.study.model.groups_from_units import group_sets
from corrfit.study.spec.from_arguments import FIT_NAME, impromptu_study
from corrfit.study.spec.loading import open_study
from corrfit.tables import Table, read_table
from corrfit.units import unit_of_quantity


def fit(
    data: Any,
    *,
    response: str,
    columns: Mapping[str, Any] | None = None,
    constants: Mapping[str, Any] | None = None,
    derived: Mapping[str, Any] | None = None,
    **keys: Any,
) -> FitResult:
    """Fit one correlation to a DataFrame, a mapping of names to arrays, or a data file.

    The arguments are the study file's sections, and `keys` those of a fit: `predictors`,
    `depends_on`, `terms` or `model`, and any of its options. Without `columns`, a DataFrame holds
    plain numbers, Pint quantities keep their units, and a file's headers give theirs.

    >>> runs = {"Q": [1, 2, 4, 8, 16], "J": [0.21, 0.69, 2.4, 8.3, 27.5]}
    >>> round(fit(runs, response="J", predictors=["Q"]).exponents["Q"].value, 2)
    1.77
    """
    if isinstance(data, str | os.PathLike):
        table = read_table(Path(data))
    else:
        table = Table.from_frame(data, header_units=columns is not None)
    sections = {"columns": columns, "constants": _as_text(constants), "derived": derived}
    study = impromptu_study(table, {"response": response, **_as_text(keys)}, sections)
    return FitResult(study.run().fits[FIT_NAME])


def _as_text(value: Any) -> Any:
    """With its Pint quantities as a study file would have them."""
    if isinstance(value, Mapping):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    quantity = unit_of_quantity(value)
    return f"{quantity[0]} {quantity[1]}" if quantity else value


def load_study(study: str | os.PathLike[str]) -> Study:
    """Open a study file, or a bundled study by its name."""
    return Study(open_study(study))


def pi_groups(
    variables: Mapping[str, str],
    *,
    response: str | None = None,
    repeating: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
) -> GroupSet:
    """The dimensionless groups of variables, each given with its unit.

    With `groups`, your own are checked for being dimensionless and independent instead.

    >>> pi_groups({"dP": "Pa", "rho": "kg/m^3", "V": "m/s"}, response="dP")
    Eu = dP/(rho*V^2)
    """
    return group_sets(variables, response, repeating, groups)[0]

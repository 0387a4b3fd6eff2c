"""The record of how a table's rows were made from the files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from corrfit.arrays import Floats, Mask
from corrfit.study.data.origins import RowSet
from corrfit.units import Unit


@dataclass(frozen=True)
class TableNotice:
    """A doubt about a table. It becomes a finding of each fit that it bears on.

    It bears on a fit that uses one of the `variables`, if there are any, and one of the `rows`, if
    there are any. `details` has a few words for each of the rows. One that `is_about_errors` bears
    only on a fit whose estimates depend on the uncertainties of the rows.
    """

    code: str
    problem: str
    remedy: str
    variables: tuple[str, ...] = ()
    rows: RowSet | None = None
    details: tuple[str, ...] = ()
    is_about_errors: bool = False


@dataclass(frozen=True)
class Trace:
    """The readings of one run, thinned for a figure. All values are in SI."""

    run: str
    times: Floats  # from the run's start; or the number of each reading, if there is no time
    readings: Mapping[str, Floats]
    in_window: Mask
    unsteady: tuple[str, ...]  # the variables that are not steady in the window


@dataclass(frozen=True)
class History:
    """`steps` are sentences for the report. A table that is simply one file has none."""

    steps: tuple[str, ...] = ()
    notices: tuple[TableNotice, ...] = ()
    traces: tuple[Trace, ...] = ()  # of some runs, if there are many
    trace_units: Mapping[str, Unit] = field(default_factory=dict)
    time_unit: Unit | None = None

"""The results of a whole study."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from corrfit._version import __version__
from corrfit.errors import CorrfitError
from corrfit.study.data.rows import Rows
from corrfit.study.results.check import Check
from corrfit.study.results.fit import Fit
from corrfit.study.results.ranking import Ranking
from corrfit.study.spec.schema import StudySpec


@dataclass(frozen=True)
class ComputedValue:
    """A derived quantity that follows from the constants alone, in its own unit."""

    value: float
    uncertainty: float | None  # standard; None if no constant behind it has one
    unit: str
    warnings: tuple[str, ...]  # about laws that are used outside their range


@dataclass(frozen=True)
class StudyResults:
    name: str
    file: str  # as messages name it; empty if there is no study file
    spec: StudySpec
    tables: Mapping[str | None, Rows]  # None is [data]; with no data, it has the constants alone
    values: Mapping[str, ComputedValue]
    fits: Mapping[str, Fit]  # those that succeeded
    rankings: tuple[Ranking, ...]
    inputs: tuple[Path, ...]  # the study file and all that it reads
    study_hash: str
    data_hashes: Mapping[str, str]
    checks: tuple[Check, ...] = ()  # filled in by `run.add_checks`
    failures: Mapping[str, CorrfitError] = field(default_factory=dict)  # by the name of the fit

    @property
    def title(self) -> str:
        return self.spec.title or self.name

    @property
    def notes(self) -> list[str]:
        """How files and units were read."""
        tables = self.tables.values()
        units = [note for rows in tables for note in rows.space.list_unit_notes()]
        units += [note for fit in self.fits.values() for note in fit.plan.notes]
        return list(filter(None, dict.fromkeys([*(rows.reading for rows in tables), *units])))

    @property
    def provenance(self) -> dict[str, Any]:
        from importlib.metadata import version

        libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "pint")}
        return {
            "study_sha256": self.study_hash,
            "data_sha256": dict(self.data_hashes),
            "versions": {"corrfit": __version__, "python": platform.python_version(), **libraries},
        }

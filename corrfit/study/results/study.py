"""The outcome of a whole study."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from corrfit._version import __version__
from corrfit.errors import located
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import plain
from corrfit.study.checks.published import Check, run_check
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.cross_validation import Ranking
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.fit import Fit
from corrfit.study.results.to_json import fit_to_dict, validation_to_dict
from corrfit.study.spec.errors import place
from corrfit.study.spec.schema import StudySpec

FORMAT = 1


@dataclass(frozen=True)
class StudyResults:
    name: str
    file: str  # as messages call it
    spec: StudySpec
    tables: Mapping[str | None, Rows]  # None is [data]; with no data, it has the constants alone
    fits: Mapping[str, Fit]
    rankings: tuple[Ranking, ...]
    study_hash: str
    data_hashes: Mapping[str, str]

    @property
    def title(self) -> str:
        return self.spec.title or self.name

    @property
    def notes(self) -> list[str]:
        """How files and units were read."""
        tables = self.tables.values()
        units = (v.unit.note for rows in tables for v in rows.space.variables.values())
        return list(filter(None, dict.fromkeys([*(rows.reading for rows in tables), *units])))

    @cached_property
    def values(self) -> dict[str, dict[str, Any]]:
        """The derived quantities that follow from constants alone, each in its unit."""
        rows, values = self.tables[None], {}
        for name in self.spec.derived:
            variable = rows.space.variables[name]
            if variable.value is not None:
                with range_warnings() as caught:
                    slopes = rows.space.evaluate(Name(name), rows.values(rows.uncertainties)).slopes
                spread = sum(float(slope) ** 2 for slope in slopes.values()) ** 0.5
                values[name] = {
                    "value": variable.unit.from_si(variable.value),
                    "uncertainty": spread / variable.unit.scale if slopes else None,
                    "unit": variable.unit.text,
                    "warnings": list(dict.fromkeys(str(w.message) for w in caught)),
                }
        return values

    @cached_property
    def fit_dicts(self) -> dict[str, dict[str, Any]]:
        return {name: fit_to_dict(fit) for name, fit in self.fits.items()}

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        checks: list[Check] = []
        for number, spec in enumerate(self.spec.checks, 1):
            with located(place(self.file, "[checks]", f"no. {number}")):
                checks += run_check(spec, self.tables[spec.table], self.fit_dicts)
        return tuple(checks)

    @property
    def provenance(self) -> dict[str, Any]:
        from importlib.metadata import version

        libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "pint")}
        return {
            "study_sha256": self.study_hash,
            "data_sha256": dict(self.data_hashes),
            "versions": {"corrfit": __version__, "python": platform.python_version(), **libraries},
        }

    def to_dict(self, *, checks: bool = True) -> dict[str, Any]:
        content = {
            "format": FORMAT,
            "study": self.name,
            "title": self.title,
            "notes": self.notes,
            "values": self.values,
            "fits": self.fit_dicts,
            "rankings": [
                {
                    "response": ranking.response,
                    "fits": [{"fit": f.name, **validation_to_dict(v)} for f, v in ranking.entries],
                }
                for ranking in self.rankings
            ],
            **({"checks": [vars(check) for check in self.checks]} if checks else {}),
            "provenance": self.provenance,
        }
        result: dict[str, Any] = plain(content)
        return result

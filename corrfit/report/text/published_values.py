"""The published values that belong beside a fit's coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from corrfit.study.checks.published import Check
from corrfit.study.results.fit import Fit

Published = dict[tuple[int, int], list[Check]]  # by the number of the leaf and of the coefficient


def _paths(fit: Fit, path: str) -> Iterator[str]:
    """Where each leaf is in the results."""
    if not fit.parts:
        yield path
    for index, regime in enumerate(fit.regimes):
        yield from _paths(regime, f"{path}.regimes.{index}")
    for value, part in fit.by.items():
        yield from _paths(part, f"{path}.by.{value}")


def published_values(fit: Fit, checks: Iterable[Check]) -> Published:
    places = {}
    for i, (path, (_, leaf)) in enumerate(zip(_paths(fit, fit.name), fit.leaves, strict=True)):
        for j, c in enumerate(leaf.form.coefficients):
            key = "prefactor" if c.role == "prefactor" else f"{c.role}s.{c.label}"
            places[f"{path}.{key}"] = places[f"{path}.{key}.value"] = (i, j)
    found: Published = {}
    for check in checks:
        if place := places.get(check.value.strip()):
            found.setdefault(place, []).append(check)
    return found

"""Search the variables of a `depends_on` fit for the group that governs its response."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.dimensional import null_basis
from corrfit.errors import CorrfitError, listing, located
from corrfit.formatting import plain, significant
from corrfit.regression.single_index import Candidate, Collapse, find_governing_group
from corrfit.regression.types import Estimate
from corrfit.study.data.files import FileCache
from corrfit.study.data.rows import Rows
from corrfit.study.findings import notices
from corrfit.study.findings.finding import Finding
from corrfit.study.model.plan import FitPlan
from corrfit.study.model.usable_rows import select_usable_rows
from corrfit.study.run import prepare_fit
from corrfit.study.spec.loading import LoadedStudy
from corrfit.units import product_text

_POOR = 0.8  # a cross-validated R² below this is no collapse


@dataclass(frozen=True)
class Discovery:
    plan: FitPlan  # `plan.form.response` is the response's group
    rows: Rows
    variables: tuple[str, ...]  # in the order of the candidates' exponents
    observed: Floats  # the response's group in each row
    collapse: Collapse

    def powers(self, candidate: Candidate) -> list[dict[str, Fraction | float]]:
        """The exponents of each of a candidate's groups, with the zeros left out."""
        fitted = [[e.value or 0.0 for e in group] for group in candidate.exponents]
        vectors: Sequence[Any] = (candidate.exact and candidate.fractions) or fitted
        return [self.named(vector) for vector in vectors]

    def named(self, vector: Sequence[Any]) -> dict[str, Any]:
        return {name: p for name, p in zip(self.variables, vector, strict=True) if abs(p) > 1e-9}

    def formula(self, candidate: Candidate) -> str:
        return " and ".join(map(_format_group, self.powers(candidate)))

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*notices.check_dropped_rows(self.rows), *self._find_doubts())

    def _find_doubts(self) -> Iterator[Finding]:
        collapse, best = self.collapse, self.collapse.candidates[0]
        if collapse.fewer_suffice and len(best.exponents) == 2:
            yield Finding("no-collapse", "One group does as well as two. Search for one.")
        elif collapse.fewer_suffice or best.cv_r2 < _POOR:
            yield Finding(
                "no-collapse",
                f"{self.plan.form.response} does not collapse well: the best candidate explains "
                f"{max(best.cv_r2, 0):.0%} of its variance in rows left out. Look for a missing "
                "variable" + (", or search for two groups." if len(best.exponents) == 1 else "."),
            )
        if collapse.undetermined:
            still = [self.named(vector) for vector in collapse.undetermined]
            fixed = [self.variables[i] for i in collapse.constant]
            names = tuple(dict.fromkeys(name for group in still for name in group))
            yield Finding(
                "undetermined",
                f"{listing(map(_format_group, still))} {'are' if len(still) > 1 else 'is'} "
                "the same in all rows, so any power of that may multiply a candidate unnoticed; "
                "the simplest "
                f"is shown. Vary {listing([n for n in names if n in fixed] or names, 'or')}.",
                names,
            )
        rivals = [c for c in collapse.candidates[1:] if c.tied]
        if len(rivals) > 1 or any(not rival.exact for rival in rivals):
            numbers = (i for i, c in enumerate(collapse.candidates, 1) if c.tied)
            yield Finding(
                "tied-candidates",
                f"The data cannot tell candidates {listing(numbers)} apart. Choose by theory, or "
                "vary the variables in which they differ more widely.",
            )

    def to_dict(self) -> dict[str, Any]:
        form = self.plan.form
        content: dict[str, Any] = plain(
            {
                "format": 1,
                "fit": self.plan.name,
                "response": form.response,
                "response_group": {n: str(p) for n, p in form.groups[form.response].items()},
                "n": len(self.rows),
                "level": self.plan.options.level,
                "candidates": [self._candidate_to_dict(c) for c in self.collapse.candidates],
                "findings": [finding.to_dict() for finding in self.findings],
            }
        )
        return content

    def _candidate_to_dict(self, candidate: Candidate) -> dict[str, Any]:
        def group(
            estimates: Sequence[Estimate], simple: Sequence[Fraction] | None
        ) -> dict[str, Any]:
            by_name = dict(zip(self.variables, estimates, strict=True))
            return {
                "exponents": {name: estimate.value for name, estimate in by_name.items()},
                "estimates": {name: estimate.to_dict() for name, estimate in by_name.items()},
                "fractions": simple and dict(zip(self.variables, map(str, simple), strict=True)),
            }

        first, *second = map(group, candidate.exponents, candidate.fractions or (None, None))
        keys = ("r2", "cv_r2", "cv_error", "exact", "tied", "response_scale", "group_scale")
        return {
            **first,
            "second": second[0] if second else None,
            **{key: getattr(candidate, key) for key in keys},
        }


def _format_group(powers: Mapping[str, Fraction | float]) -> str:
    exact = {name: Fraction(p).limit_denominator(12) for name, p in powers.items()}
    if all(math.isclose(exact[name], p) for name, p in powers.items()):
        return product_text(exact.items())
    factors = (product_text([(name, Fraction(2))]).removesuffix("^2") for name in powers)
    raised = (
        f"{f}^{significant(float(p), 3)}" for f, p in zip(factors, powers.values(), strict=True)
    )
    return "*".join(text.removesuffix("^1") for text in raised)


def discover_group(
    study: LoadedStudy, name: str | None, groups: int, cache: FileCache | None = None
) -> Discovery:
    suitable = [key for key, spec in study.spec.fits.items() if spec.depends_on is not None]
    if not suitable or (name in study.spec.fits and name not in suitable):
        raise CorrfitError(
            "the search needs a fit with depends_on",
            where=study.file,
            remedy=f"Choose {listing(suitable, 'or')}."
            if suitable
            else 'Add one, as in depends_on = ["rho", "V", "D", "mu"].',
        )
    plan, table = prepare_fit(study, name or suitable[0], cache)
    form = plan.form
    assert form.built
    variables = form.built.variables[1:]
    with located(plan.place):
        if plan.by:
            raise CorrfitError("the search takes all rows together", remedy="Remove `by`.")
        # The link may be linear, so the response need not be positive.
        rows = select_usable_rows(replace(plan, form=replace(form, logarithmic=False)), table)
        for variable in variables:
            reason = f"{variable} is zero or negative, and has no logarithm"
            rows = rows.without(~(rows.evaluate(variable) > 0), "dropped", reason, [variable])
        observed = np.array(rows.evaluate(form.response))
        collapse = find_governing_group(
            np.log(np.column_stack([rows.evaluate(variable) for variable in variables])),
            observed,
            null_basis([form.space.variables[v].unit.dimension for v in variables]),
            groups=groups,
            level=plan.options.level,
            seed=plan.options.seed,
            clusters=plan.clusters(rows),
        )
    found = Discovery(plan, rows, variables, observed, collapse)
    distinct: dict[str, Candidate] = {}
    for candidate in collapse.candidates:  # where the units leave no freedom, the best is exact
        distinct.setdefault(found.formula(candidate), candidate)
    return replace(found, collapse=replace(collapse, candidates=tuple(distinct.values())))

"""Results under the keys of `results.json`.

`list_fit_entries` gives a tree whose estimates are still objects, with their units. Checks look
their values up in that tree, and the JSON is the same tree made plain.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from corrfit.errors import CorrfitError
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import plain
from corrfit.regression.types import Estimate
from corrfit.study.fitting.cross_validation import Validation
from corrfit.study.model.form import PREFACTOR
from corrfit.study.results.check import CoefficientIndex
from corrfit.study.results.fit import Fit, LawFit, RegimeFit, SeriesFit
from corrfit.study.results.study import StudyResults
from corrfit.study.results.uncertainty_analysis import uncertainty_to_dict
from corrfit.units import ONE, Unit

FORMAT = 1


@dataclass(frozen=True)
class EstimateEntry:
    """An estimate in the tree of a fit's entries."""

    estimate: Estimate
    unit: Unit = ONE
    coefficient: CoefficientIndex | None = None


def study_to_dict(results: StudyResults, *, checks: bool = True) -> dict[str, Any]:
    """What `results.json` holds."""
    content = {
        "format": FORMAT,
        "study": results.name,
        "title": results.title,
        "notes": results.notes,
        "rotation": results.spec.rotation,
        "preparation": {
            name or "data": list(table.history.steps)
            for name, table in results.tables.items()
            if table.history.steps
        },
        "values": {name: vars(value) for name, value in results.values.items()},
        "uncertainty": uncertainty_to_dict(results),
        "fits": {name: fit_to_dict(fit) for name, fit in results.fits.items()},
        "failures": {name: error_to_dict(error) for name, error in results.failures.items()},
        "rankings": [
            {
                "response": ranking.response,
                "fits": [{"fit": f.name, **validation_to_dict(v)} for f, v in ranking.entries],
            }
            for ranking in results.rankings
        ],
        **({"checks": [check.to_dict() for check in results.checks]} if checks else {}),
        "provenance": results.provenance,
    }
    result: dict[str, Any] = plain(content)
    return result


def fit_to_dict(fit: Fit) -> dict[str, Any]:
    """One entry of "fits"."""
    result: dict[str, Any] = plain(_open_estimates(list_fit_entries(fit)))
    return result


def error_to_dict(error: CorrfitError) -> dict[str, str]:
    """One entry of "failures"."""
    parts = {"where": error.where, "problem": error.problem, "remedy": error.remedy}
    return {"message": str(error), **parts}


def validation_to_dict(validation: Validation) -> dict[str, Any]:
    counts = {key: value for key, value in vars(validation).items() if key != "errors"}
    return counts | dict(validation.errors)


def list_fit_entries(fit: Fit, whole: Fit | None = None) -> dict[str, Any]:
    """Every fit has every key. `whole` is the fit that this one is a series or a regime of."""
    whole = whole or fit
    entries = _list_common_entries(fit)
    if isinstance(fit, LawFit):
        number = next(i for i, each in enumerate(whole.laws) if each is fit)
        entries |= _list_law_entries(fit, number)
    elif isinstance(fit, RegimeFit):
        unit = fit.form.space.variables[str(fit.plan.over)].unit
        entries |= {
            "rejected_terms": fit.rejected,
            "breaks": [EstimateEntry(at, unit) for at in fit.breaks],
            "split": fit.split and vars(fit.split) | {"best": EstimateEntry(fit.split.best, unit)},
            "regimes": [list_fit_entries(regime, whole) for regime in fit.regimes],
        }
    elif isinstance(fit, SeriesFit):
        entries["by"] = {key: list_fit_entries(each, whole) for key, each in fit.series.items()}
        if fit.sharing:
            entries |= {"sharing": fit.sharing.to_dict(), **_list_shared_entries(fit)}
    return entries


def _list_common_entries(fit: Fit) -> dict[str, Any]:
    """What all kinds of fit have, and empty values for what only some have."""
    form, options, variables = fit.form, fit.plan.options, fit.form.space.variables
    return {
        "n": len(fit.rows),
        "rank": fit.rank,
        "equation": fit.equation,
        "units_note": fit.laws[0].units_note.text,
        "notes": list(fit.plan.notes),
        "form": form.kind.name,
        "response": form.response,
        "label": fit.label,
        "prefactor": None,
        "exponents": {},
        "parameters": {},
        "fixed": [c.label for c in form.coefficients if c.fixed is not None],
        "units": {name: unit.text for name, unit in form.counted_in.items()},
        "parameter_units": {
            c.label: c.unit.text for c in form.coefficients if c.role == "parameter"
        },
        "groups": {
            name: {variable: str(power) for variable, power in exponents.items()}
            for name, exponents in form.groups.items()
        },
        "intervals": options.intervals,
        "level": options.level,
        "metrics": fit.metrics,
        "mean_factor": None,
        "ranges": {
            name: {
                "low": variables[name].unit.from_si(low),
                "high": variables[name].unit.from_si(high),
                "unit": variables[name].unit.text,
            }
            for name, (low, high) in fit.ranges.items()
        },
        "findings": [finding.to_dict() for finding in fit.findings],
        "rows": [
            {"kind": remark.kind, "reason": remark.reason, "count": len(remark.rows)}
            | (
                {}
                if remark.kind == "filtered"
                else {"lines": remark.rows.lines, "origins": remark.rows.to_json()}
            )
            for remark in fit.rows.remarks
        ],
        "uncorrected": None,
        "uncertainty": None,
        "errors": None,
        "comparisons": {c.label: {"formula": to_text(c.node), **c.errors} for c in fit.comparisons},
        "rounded": None,
        "rejected_terms": [],
        "validation": fit.validation and validation_to_dict(fit.validation),
        "over": fit.plan.over,
        "breaks": [],
        "split": None,
        "regimes": [],
        "by": {},
        "sharing": None,
        "quantities": _list_quantities(fit),
    }


def _list_quantities(fit: Fit) -> dict[str, EstimateEntry]:
    if (plan := fit.plan.quantities) is None:
        return {}
    return {n: EstimateEntry(q, plan.space.variables[n].unit) for n, q in fit.quantities.items()}


def _list_shared_entries(fit: SeriesFit) -> dict[str, Any]:
    """The estimates that are common to all series of a global fit, and its errors."""
    entries = _list_law_entries(fit.laws[0], 0)
    shared = [fit.form.coefficients[i].label for i in fit.plan.shared]
    return {
        "prefactor": entries["prefactor"] if PREFACTOR in shared else None,
        "errors": entries.get("errors"),
        **{
            key: {label: entry for label, entry in entries[key].items() if label in shared}
            for key in ("exponents", "parameters")
        },
    }


def _list_law_entries(fit: LawFit, number: int) -> dict[str, Any]:
    entries = _list_coefficients(fit, fit.estimates, number)
    entries |= {"mean_factor": fit.law.mean_factor, "rejected_terms": fit.rejected}
    if not fit.errors.is_empty:
        entries["errors"] = _wrap_estimates(fit.errors.to_dict())
    if fit.uncorrected:
        entries["uncorrected"] = _list_coefficients(fit, fit.uncorrected)
    if fit.budget:
        entries["uncertainty"] = {
            "budget": [vars(line) for line in fit.budget],
            "relative": fit.relative_uncertainties,
        }
    if rounded := fit.rounded:
        entries["rounded"] = {
            "suggested": rounded.exponents,
            "equation": rounded.equation,
            **_list_coefficients(fit, rounded.estimates),
            "metrics": rounded.metrics,
        }
    return entries


def _list_coefficients(
    fit: LawFit, estimates: Sequence[Estimate], number: int | None = None
) -> dict[str, Any]:
    """`number` is the law's position in the whole fit, if these are its own estimates."""
    by_role: dict[str, dict[str, EstimateEntry]] = {
        "prefactor": {},
        "exponent": {},
        "parameter": {},
    }
    for i, (c, estimate) in enumerate(zip(fit.form.coefficients, estimates, strict=True)):
        index = None if number is None else CoefficientIndex(fit.name, number, i)
        by_role[c.role][c.label] = EstimateEntry(estimate, c.unit, index)
    return {
        "prefactor": by_role["prefactor"].get(PREFACTOR),
        "exponents": by_role["exponent"],
        "parameters": by_role["parameter"],
    }


def _wrap_estimates(entry: Any) -> Any:
    if isinstance(entry, Mapping):
        return {key: _wrap_estimates(item) for key, item in entry.items()}
    return EstimateEntry(entry) if isinstance(entry, Estimate) else entry


def _open_estimates(entry: Any) -> Any:
    if isinstance(entry, EstimateEntry):
        return entry.estimate.to_dict()
    if isinstance(entry, Mapping):
        return {key: _open_estimates(item) for key, item in entry.items()}
    return [_open_estimates(item) for item in entry] if isinstance(entry, list) else entry

"""A fit as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from corrfit.expressions.printing.text import to_text
from corrfit.formatting import plain
from corrfit.regression.types import Estimate
from corrfit.study.fitting.round_exponents import round_exponents
from corrfit.study.model.form import PREFACTOR
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.fit import Fit, Validation


def _each(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    return {label: estimate.to_dict() for label, estimate in estimates.items()}


def _coefficients(fit: Fit, estimates: tuple[Estimate, ...]) -> dict[str, Any]:
    return {
        "prefactor": _each(fit.by_role("prefactor", estimates)).get(PREFACTOR),
        "exponents": _each(fit.by_role("exponent", estimates)),
        "parameters": _each(fit.by_role("parameter", estimates)),
    }


def validation_to_dict(validation: Validation) -> dict[str, Any]:
    return {key: value for key, value in vars(validation).items() if key != "errors"} | dict(
        validation.errors
    )


def _uncertainty(fit: Fit) -> dict[str, Any] | None:
    if not fit.budget:
        return None
    typical = {}
    for name in (fit.form.response, *fit.form.predictors):
        if (spread := fit.rows.uncertainty(name)) is not None:
            with np.errstate(all="ignore"):
                typical[name] = np.median(spread / np.abs(fit.rows.evaluate(name)))
    return {"budget": [vars(line) for line in fit.budget], "relative": typical}


def _rounded(fit: Fit) -> dict[str, Any] | None:
    if (rounded := round_exponents(fit)) is None:
        return None
    refit = rounded.fit
    return {
        "suggested": rounded.exponents,
        "equation": refit.equation,
        **_coefficients(refit, refit.estimates),
        "metrics": refit.metrics,
    }


def fit_to_dict(fit: Fit) -> dict[str, Any]:
    form, options, variables = fit.form, fit.plan.options, fit.form.space.variables
    with range_warnings():
        ranges, uncertainty = fit.ranges(), _uncertainty(fit)
    content = {
        "n": len(fit.rows),
        "rank": fit.rank,
        "equation": fit.equation,
        "units_note": fit.units_note,
        "form": form.kind,
        "response": form.response,
        "label": fit.label,
        **_coefficients(fit, fit.estimates),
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
        "mean_factor": fit.piece and fit.piece.mean_factor,
        "ranges": {
            name: {
                "low": variables[name].unit.from_si(low),
                "high": variables[name].unit.from_si(high),
                "unit": variables[name].unit.text,
            }
            for name, (low, high) in ranges.items()
        },
        "findings": [finding.to_dict() for finding in fit.findings],
        "rows": [
            {"kind": remark.kind, "reason": remark.reason, "count": len(remark.lines)}
            | ({} if remark.kind == "filtered" else {"lines": remark.lines})
            for remark in fit.rows.remarks
        ],
        "uncorrected": _coefficients(fit, fit.uncorrected) if fit.uncorrected else None,
        "uncertainty": uncertainty,
        "comparisons": {c.label: {"formula": to_text(c.node), **c.errors} for c in fit.comparisons},
        "rounded": _rounded(fit),
        "rejected_terms": fit.rejected,
        "validation": fit.validation and validation_to_dict(fit.validation),
        "over": fit.plan.over,
        "breaks": [at.to_dict() for at in fit.breaks],
        "split": fit.split and vars(fit.split) | {"best": fit.split.best.to_dict()},
        "regimes": [fit_to_dict(regime) for regime in fit.regimes],
        "by": {value: fit_to_dict(part) for value, part in fit.by.items()},
    }
    result: dict[str, Any] = plain(content)
    return result

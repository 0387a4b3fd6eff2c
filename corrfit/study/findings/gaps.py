"""Notice a curved law that is free to swing between the few settings that were measured."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from corrfit.correlation.law import linearise
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import quantity_text, significant
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.solving import SolvedLaw

_SAMPLE = 200
_MOST_SETTINGS = 8
_SWING = 9.0  # the law's variance in a gap, over that of one reading and that at the gap's ends


def check_gaps(solved: SolvedLaw) -> Iterator[Finding]:
    form, rows = solved.plan.form, solved.rows.sample(_SAMPLE)
    if not form.kind.is_linear or not any(
        form.coefficients[i].role == "parameter" for i in form.free
    ):
        return
    basis = solved.problem.factorisation.basis

    def leverage(name: str, setting: float) -> float:
        values = rows.values() | {name: Value(np.float64(setting))}
        point = solved.coefficients
        slopes = linearise(form.space, form.formula, values, point, form.logarithmic, len(rows))[1]
        return float(np.median(((slopes[:, form.free] @ basis) ** 2).sum(axis=1)))

    for name in form.space.inputs(*map(Name, form.predictors)):
        variable = form.space.variables[name]
        if variable.is_label or len(np.unique(rows.columns[name])) > _MOST_SETTINGS:
            continue
        for low, high in pairwise(np.unique(solved.rows.columns[name])[: _MOST_SETTINGS + 1]):
            ends = max(1.0, leverage(name, low), leverage(name, high))
            if leverage(name, (low + high) / 2) > _SWING * ends:
                unit = variable.unit
                yield Finding(
                    "unmeasured-gap",
                    f"No run has {name} between {significant(unit.from_si(low))} and "
                    f"{quantity_text(high, unit)}, and the curved terms let the law swing freely "
                    f"there. Measure in between, drop the terms in {name}, or use the law only at "
                    "the settings measured.",
                    (name,),
                )
                break

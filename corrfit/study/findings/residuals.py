"""Put what the residuals show into words, each with its remedy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from corrfit.arrays import Ints
from corrfit.errors import listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import percent
from corrfit.regression.diagnostics.symptoms import (
    SIGNIFICANCE_LEVEL,
    Symptom,
    diagnose_residuals,
    estimate_spurious_r2,
)
from corrfit.study.findings.finding import Finding
from corrfit.study.findings.optimum import find_poor_fit, find_useless_model
from corrfit.study.fitting.solving import SolvedLaw, compute_residual_shifts, list_design_nodes

_SAMPLE = 2000
_MOST_GROUPINGS = 8


def check_residuals(solved: SolvedLaw, n_laws: int) -> Iterator[Finding]:
    """`n_laws` is how many laws the fit has, for the Bonferroni correction."""
    plan = solved.plan
    if poor_fit := find_poor_fit(solved):  # the residuals then show the law's fault, not the rows'
        yield poor_fit
        return
    if not plan.form.free:  # nothing was estimated, so no interval can mislead
        return
    settings = {} if plan.cluster else _list_groupings(solved)
    symptoms = diagnose_residuals(
        solved.problem,
        solved.solution,
        plan.options,
        intercept=plan.form.intercept,
        groupings={name: codes for name, (_, codes) in settings.items()},
    )
    has_outlier = any(symptom.code == "influential-row" for symptom in symptoms)
    if not has_outlier and (useless := find_useless_model(solved)):
        yield useless
    for symptom in symptoms:
        if n_laws > 1 and (symptom.p_value or 0.0) * n_laws >= SIGNIFICANCE_LEVEL:
            continue
        if symptom.grouping is None:
            yield _describe_symptom(solved, symptom)
            continue
        columns, codes = settings[symptom.grouping]
        key = f'"{columns[0]}"' if len(columns) == 1 else str(list(columns)).replace("'", '"')
        yield Finding(
            "clustered-rows",
            f"Rows with the same {symptom.grouping} err alike ({percent(symptom.size)} of the "
            f"scatter lies between the {codes.max() + 1:,} sets), so they are not independent and "
            f"the intervals are too narrow. Add cluster = {key}.",
            columns,
        )
    if not any(symptom.code == "uneven-scatter" for symptom in symptoms):
        yield from _find_uneven_uncertainties(solved)
    yield from _find_shared_variable(solved)


def _find_uneven_uncertainties(solved: SolvedLaw) -> Iterator[Finding]:
    """Declared uncertainties can show uneven scatter where there are too few residuals to test."""
    plan, rows = solved.plan, solved.rows.sample(_SAMPLE)
    if solved.problem.weights is not None or not plan.options.assumes_even_scatter:
        return
    shifts = (
        compute_residual_shifts(plan.form, rows, solved.coefficients) if rows.uncertainties else {}
    )
    random = [shift for name, shift in shifts.items() if name in rows.columns]
    spreads = np.sqrt(np.nan_to_num(np.sum(np.square(random), axis=0), posinf=0))
    low, high = np.quantile(spreads, [0.1, 0.9])
    scatter = np.sqrt(np.mean(solved.solution.residuals**2))
    if high > 4 * low and high > 0.5 * scatter:
        yield Finding(
            "uneven-scatter",
            "By the declared uncertainties, some rows are far more precise than others, yet all "
            'count alike, so the intervals may mislead. Set weights = "uncertainty".',
        )


def _list_groupings(solved: SolvedLaw) -> dict[str, tuple[tuple[str, ...], Ints]]:
    """Ways in which rows might cluster: by a label, or by settings that repeat."""
    rows, form = solved.rows, solved.plan.form
    sample = rows.sample(_SAMPLE)
    repeating = [
        name
        for name, column in sample.columns.items()
        if 1 < len(np.unique(column)) <= len(sample) * (0.5 if len(sample) == len(rows) else 0.95)
    ]
    labels = [name for name in repeating if rows.space.variables[name].is_label]
    inputs = rows.space.inputs(*map(Name, form.predictors))
    settings = [name for name in repeating if name in inputs and name not in labels]
    all_but_one = [tuple(s for s in settings if s != name) for name in settings]
    candidates = [*zip(labels), tuple(settings), *all_but_one, *zip(settings)]
    found: dict[str, tuple[tuple[str, ...], Ints]] = {}
    for columns in filter(None, dict.fromkeys(candidates)):
        codes = rows.codes(columns)
        is_new = not any(np.array_equal(codes, other) for _, other in found.values())
        if is_new and codes.max() < len(rows) / 2:
            found[listing(columns)] = columns, codes
        if len(found) == _MOST_GROUPINGS:
            break
    return found


def _describe_symptom(solved: SolvedLaw, symptom: Symptom) -> Finding:
    form, rows = solved.plan.form, solved.rows
    members = [form.coefficients[form.free[j]] for j in symptom.columns]
    labels = tuple(c.label for c in members if c.role != "prefactor")
    if symptom.code == "influential-row":
        suspects = rows.pick(list(symptom.rows))
        if not members:
            what = "the law"
        elif not form.kind.is_linear:
            what = labels[0]
        elif symptom.columns[0] == form.intercept:
            what = f"the {form.kind.intercept_noun}"
        else:
            noun = "exponent" if members[0].role == "exponent" else "coefficient"
            what = f"the {noun} of {labels[0]}"
        many = len(suspects) > 1
        text, them = str(suspects), "them" if many else "it"
        return Finding(
            symptom.code,
            f"{text[0].upper()}{text[1:]} {'lie' if many else 'lies'} far off the law, and "
            f"{'one alone' if many else 'alone'} moves {what} by {symptom.size:.1f} standard "
            f"errors (of the fit without {them}). Check {them} against the record; then correct or "
            "exclude with a reason, or set robust = true.",
            labels,
            suspects,
        )
    if not form.kind.is_linear or (len(labels) > 1 and any(c.role == "parameter" for c in members)):
        labels = ()
    if symptom.code == "wrong-form":
        pattern = [
            "follow a curve",
            f"curve with {listing(labels)}",
            f"show {listing(labels)} to interact",
        ]
        message = (
            f"The residuals {pattern[len(labels)]}, so this is the wrong form: a curved law would "
            f"explain {percent(symptom.size)} of what is left. "
            f"{form.kind.advice_on_wrong_form}"
        )
    elif symptom.code == "uneven-scatter":
        other = (
            ', residuals = "relative"' if not form.kind.is_linear and not form.logarithmic else ""
        )
        message = (
            f"The scatter is about {symptom.size:.1f} times as large at one end of "
            f"{listing(labels) or 'the data'} as at the other, so t intervals may mislead. "
            f'Set intervals = "hc3"{other} or weights.'
        )
    else:
        count, spare = len(rows), int(symptom.size)
        effect = f"only {spare} to judge the scatter by" if spare else "none to give intervals"
        message = (
            f"Of {count} row{'s' * (count > 1)}, the coefficients use up {count - spare}, which "
            f"leaves {effect}. Measure more runs, or fix a coefficient."
        )
    return Finding(symptom.code, message, labels)


def _find_shared_variable(solved: SolvedLaw) -> Iterator[Finding]:
    """Pearson's spurious correlation: the fit is good only because a variable is on both sides."""
    form = solved.plan.form
    if not form.kind.is_linear or not form.free:
        return
    rows, (*columns, response) = solved.rows.sample(5 * _SAMPLE), list_design_nodes(form)
    left, right = rows.space.inputs(response), rows.space.inputs(*columns)
    numeric = [name for name in left if not rows.space.variables[name].is_label]
    shared = [name for name in numeric if name in right and np.ptp(rows.columns[name])]
    own = [name for name in numeric if name not in right]
    if not shared or not own:
        return
    held = rows.values() | {name: Value(np.median(rows.columns[name])) for name in own}
    due_to_shared = rows.evaluate(response, held)
    x = np.column_stack([rows.evaluate(column) for column in columns])
    if np.isfinite(due_to_shared).all() and (
        r2 := estimate_spurious_r2(rows.evaluate(response), due_to_shared, x)
    ):
        yield Finding(
            "shared-variable",
            f"The fit looks good only because {listing(shared)} stand{'s' * (len(shared) == 1)} "
            f"on both sides: were {listing(own)} unrelated noise, R² would still be {r2:.2f}. "
            f"Fit {listing(own)} itself to see what was measured.",
            tuple(shared),
        )

"""Put what the residuals show into words, each with its remedy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Number
from corrfit.formatting import percent, significant
from corrfit.regression.diagnostics.error_symptoms import Suspicions, diagnose_errors
from corrfit.regression.diagnostics.symptoms import (
    SIGNIFICANCE_LEVEL,
    Symptom,
    estimate_spurious_r2,
)
from corrfit.study.findings.declared_uncertainty import find_uneven_uncertainties
from corrfit.study.findings.dependence import (
    describe_clustering,
    describe_drift,
    find_drift_across_breaks,
    find_related_levels,
    list_groupings,
    list_orders,
)
from corrfit.study.findings.finding import Finding, Remedy
from corrfit.study.findings.optimum import find_poor_fit, find_useless_model
from corrfit.study.fitting.error_model import measure_magnitude
from corrfit.study.fitting.solving import SolvedLaw, list_design_nodes

_SAMPLE = 2000


def check_residuals(solved: SolvedLaw, fitted: Floats, n_laws: int) -> Iterator[Finding]:
    """`fitted` is the law at each row. `n_laws` laws of the fit share the risk of a false alarm."""
    plan, solution = solved.plan, solved.solution
    # Rigs may differ by more than the law varies, and R² then says nothing about the law.
    is_judged = not plan.errors.rig or solution.search.has_lower_values
    if poor_fit := is_judged and find_poor_fit(solved):
        yield poor_fit
    if not plan.form.free:  # nothing was estimated, so no interval can mislead
        return
    groupings, rigs = list_groupings(solved)
    suspicions = Suspicions(
        {name: codes for name, (_, codes) in groupings.items()},
        rigs,
        list_orders(solved),
        _suspect_relative_scatter(solved, fitted),
    )
    symptoms = diagnose_errors(
        solved.problem, solution, plan.options, suspicions, intercept=plan.form.intercept
    )
    codes = {symptom.code for symptom in symptoms}
    if poor_fit:  # the law is at fault, not some of the rows
        symptoms = [each for each in symptoms if each.code not in ("influential-row", "drift")]
    elif len(solution.outlying):
        yield _name_outlying_rows(solved)
    elif is_judged and "influential-row" not in codes and (useless := find_useless_model(solved)):
        yield useless
    for symptom in symptoms:
        if n_laws > 1 and (symptom.p_value or 0.0) * n_laws >= SIGNIFICANCE_LEVEL:
            continue
        if symptom.code == "few-points" and plan.errors.scatter == "declared":
            continue  # the intervals do not depend on the scatter that the rows show
        if symptom.code == "drift":
            yield describe_drift(solved, symptom)
        elif symptom.grouping is not None:
            yield describe_clustering(solved, symptom, groupings)
        elif symptom.code != "influential-row" or not plan.options.robust:
            yield _describe_symptom(solved, symptom)
    if not codes & {"uneven-scatter", "relative-scatter"}:
        yield from find_uneven_uncertainties(solved)
    yield from find_related_levels(solved, n_laws)
    yield from find_drift_across_breaks(solved)
    yield from _find_shared_variable(solved)


def _suspect_relative_scatter(solved: SolvedLaw, fitted: Floats) -> Floats | None:
    """The size of the law, if the fit takes the errors of the response itself to be even."""
    plan = solved.plan
    if plan.form.logarithmic or solved.problem.weights is not None or plan.errors.scatter:
        return None
    if not plan.options.assumes_even_scatter:
        return None
    return measure_magnitude(fitted, solved.rows.evaluate(plan.form.response))


def _name_outlying_rows(solved: SolvedLaw) -> Finding:
    """Name the rows that a robust fit set aside, or gave little weight."""
    rows = solved.rows.pick(solved.solution.outlying)
    text, them = str(rows), "them" if len(rows) > 1 else "it"
    fate = f"set {them} aside" if len(solved.solution.set_aside) else f"gave {them} little weight"
    return Finding(
        "outlying-row",
        f"{text[0].upper()}{text[1:]} {'lie' if len(rows) > 1 else 'lies'} far off the law, and "
        f"the robust fit {fate}. Check {them} against the record, the predictors too; then correct "
        "or exclude with a reason.",
        rows=rows,
    )


def _advise_on_uneven_scatter(solved: SolvedLaw, *, follows_law: bool) -> str:
    """Name only keys that go with those that the fit has."""
    plan, errors = solved.plan, solved.plan.errors
    if errors.scatter == "declared":
        return (
            'Check the uncertainties, or replace scatter = "declared" by weights = "uncertainty".'
        )
    if follows_law:
        is_model = (
            not plan.form.kind.is_linear and solved.rows.evaluate(plan.form.response).min() > 0
        )
        other = ', or residuals = "relative" if the errors are a share of the reading'
        return f'Set scatter = "estimated"{other if is_model else ""}.'
    choices = [] if errors.rig or errors.order else ['set intervals = "hc3"']
    choices += [] if errors.scatter else ['set scatter = "estimated" if it follows the response']
    text = ", or ".join([*choices, "give weights"])
    return f"{text[0].upper()}{text[1:]}."


def _list_scatter_remedies(solved: SolvedLaw, symptom: Symptom) -> tuple[Remedy, ...]:
    """The keys that `_advise_on_uneven_scatter` names."""
    errors = solved.plan.errors
    if symptom.code not in ("uneven-scatter", "relative-scatter"):
        return ()
    if errors.scatter == "declared":
        return (Remedy(("weights",), "uncertainty", replaces=("scatter",)),)
    can_use_hc3 = symptom.code == "uneven-scatter" and not (errors.rig or errors.order)
    remedies = [Remedy(("intervals",), "hc3")] * can_use_hc3
    return (*remedies, *[Remedy(("scatter",), "estimated")] * (not errors.scatter))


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
        elif isinstance(members[0].written, Number):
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
            (Remedy(("robust",), True),),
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
        if not solved.plan.spec.searched:
            message += ' Or let "corrfit search" look for a formula.'
    elif symptom.code == "uneven-scatter":
        message = (
            f"The scatter is about {symptom.size:.1f} times as large at one end of "
            f"{listing(labels) or 'the data'} as at the other, so t intervals may mislead. "
            f"{_advise_on_uneven_scatter(solved, follows_law=False)}"
        )
    elif symptom.code == "relative-scatter":
        return Finding(
            "uneven-scatter",
            f"The scatter grows with {form.response}: it is about {significant(symptom.size, 2)} "
            "times as large at its high values as at its low ones, so t intervals may mislead. "
            f"{_advise_on_uneven_scatter(solved, follows_law=True)}",
            remedies=_list_scatter_remedies(solved, symptom),
        )
    else:
        count, spare = len(rows), int(symptom.size)
        effect = f"only {spare} to judge the scatter by" if spare else "none to give intervals"
        message = (
            f"Of {count} row{'s' * (count > 1)}, the coefficients use up {count - spare}, which "
            f"leaves {effect}. Measure more runs, or fix a coefficient."
        )
    return Finding(symptom.code, message, labels, remedies=_list_scatter_remedies(solved, symptom))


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

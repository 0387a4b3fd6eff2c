"""Say which coefficients the data cannot determine, why, and what to vary."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from corrfit.arrays import Floats
from corrfit.dimensional import dependent_groups
from corrfit.errors import listing
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.formatting import quantity_text, significant
from corrfit.regression.diagnostics.identifiability import (
    Weakness,
    find_aliased_sets,
    find_weak_columns,
)
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding, Remedy
from corrfit.study.findings.resolution import estimate_rounding_effects
from corrfit.study.findings.thresholds import explain_threshold
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.fitting.polynomials import advise_centring, has_independent_powers, loses_bands
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.model.form import Coefficient


def check_determinacy(solved: SolvedLaw) -> Iterator[Finding]:
    form = solved.plan.form
    for found in find_aliased_sets(solved.solution, intercept=form.intercept):
        yield _describe_undetermined(solved, found.columns, found.combinations)
    weaknesses = find_weak_columns(
        solved.problem,
        solved.solution,
        intercept=form.intercept,
        logarithmic=form.kind.has_log_predictors,
        rounding=None if not form.kind.is_linear else estimate_rounding_effects(solved),
    )
    for weakness in weaknesses:
        if (
            all(c.role != "parameter" for c in _get_coefficients(solved, weakness.columns))
            or not form.kind.has_log_predictors
        ):
            yield _describe_weakness(solved, weakness)
    if loses_bands(form, solved.problem):
        yield Finding(
            "ill-conditioned",
            "The terms are so nearly proportional that rounding errors would spoil the intervals "
            "of predictions, so predictions have none. The coefficients are right, but they need "
            f"all their digits. {advise_centring(form, solved.rows)}",
            form.predictors,
        )
    if not form.kind.is_linear and not weaknesses:
        yield from _find_loose_parameters(solved)


def _get_coefficients(solved: SolvedLaw, columns: Sequence[int]) -> list[Coefficient]:
    form = solved.plan.form
    return [form.coefficients[form.free[j]] for j in columns]


def _name_coefficients(solved: SolvedLaw, members: Sequence[Coefficient]) -> str:
    noun = "exponent" if all(c.role == "exponent" for c in members) else "coefficient"
    noun += "s" * (len(members) > 1)
    labels = listing(c.label for c in members)
    if not solved.plan.form.kind.is_linear:
        return f"The parameter{'s' * (len(members) > 1)} {labels}"
    return f"The {noun} of {labels}"


def _offer_to_fix(solved: SolvedLaw, members: Sequence[Coefficient]) -> tuple[Remedy, ...]:
    """In a linear law, 0 leaves the predictor out. A model's parameter has no such value."""
    value = 0 if solved.plan.form.kind.is_linear else ""
    labels = (c.label for c in members if c.role != "prefactor")
    return tuple(Remedy(("fixed", label), value, is_example=True) for label in labels)


def _choose_verb(items: Sequence[object]) -> str:
    return "are" if len(items) > 1 else "is"


def _split_constant_and_varying(rows: Rows, nodes: Sequence[Node]) -> tuple[list[str], list[str]]:
    """The measured and constant variables behind the nodes: those that never vary, and the rest."""
    still: list[str] = []
    moving: list[str] = []
    for variable in rows.space.closure(*nodes):
        if variable.node is None and not variable.is_label:
            data = rows.evaluate(variable.name)
            is_still = np.ptp(data) <= 1e-12 * np.abs(data).max()
            (still if is_still else moving).append(variable.name)
    return still, moving


def _describe_undetermined(
    solved: SolvedLaw, columns: Sequence[int], sums: Sequence[Floats]
) -> Finding:
    form = solved.plan.form
    own = [j for j in columns if j != form.intercept] or list(columns)
    members = _get_coefficients(solved, own)
    cause, remedy = _explain_cause(solved, members)
    sentences = [f"{_name_coefficients(solved, members)} cannot be determined: {cause}."]
    if not has_independent_powers(form, solved.rows):
        sentences += _describe_estimable_sums(solved, sums)
    if len(own) < len(columns):
        sentences.append(f"The {form.kind.intercept_noun} is undetermined too.")
    if solved.plan.options.solver == "pinv":
        sentences.append(
            "The values shown are the minimum-norm ones, one choice of infinitely many."
        )
    sentences.append(remedy)
    return Finding(
        "undetermined",
        " ".join(sentences),
        tuple(c.label for c in members),
        remedies=_offer_to_fix(solved, members),
    )


def _explain_cause(solved: SolvedLaw, members: Sequence[Coefficient]) -> tuple[str, str]:
    """Why, in terms of what was measured; and the remedy."""
    form, rows = solved.plan.form, solved.rows
    n, many = len(rows), len(members) > 1
    noun = form.kind.coefficient_noun
    fix = f"fix {'one' if many else 'the'} {noun}"
    if n < len(form.free):
        return (
            f"{n} row{'s' * (n > 1)} cannot settle {len(form.free)} coefficients",
            f"Measure at least {len(form.free) + 3} runs, or {fix}.",
        )
    if not form.kind.is_linear:
        still = [
            name
            for name in _split_constant_and_varying(rows, [form.formula])[0]
            if name in rows.columns
        ]
        if still:
            return (
                f"{listing(still)} {_choose_verb(still)} the same in all {n:,} rows",
                f"Vary {listing(still, 'or')}, or {fix}.",
            )
        if not many and (threshold := explain_threshold(solved, members[0])):
            return threshold
        cause = (
            "a change in one can be undone by the others"
            if many
            else "it has no effect on these rows"
        )
        return cause, f"Simplify the model, or {fix}."
    if has_independent_powers(form, rows):
        cause = "over so narrow a range, the powers differ by less than the precision of a computer"
        return cause, advise_centring(form, rows)
    nodes = [c.column for c in members if c.column]
    powers = {c.label: rows.space.monomial(Name(c.label)) for c in members if c.role == "exponent"}
    if (
        many
        and len(powers) == len(members)
        and dependent_groups({k: v or {} for k, v in powers.items()})
    ):
        return "by their formulas, one is a product of powers of the others", "Remove one of them."
    still, moving = _split_constant_and_varying(rows, nodes)
    if not moving:
        first = members[0]
        value = ""
        if first.role == "exponent" and not many:
            unit = rows.space.variables[first.label].unit
            value = f" ({quantity_text(rows.evaluate(first.label)[0], unit)})"
        if still == [first.label]:
            cause = f"{first.label} is the same{value} in all {n:,} rows"
        else:
            cause = f"{listing(still)} {_choose_verb(still)} the same in all {n:,} rows"
            cause += f", and so is {first.label}{value}"
        return cause, f"Vary {listing(still, 'or')}, or {fix}."
    labels = listing(c.label for c in members)
    if not many:
        cause = f"{listing(moving)} vary in step, so {labels} is the same in all {n:,} rows"
        return cause, f"Vary them independently, or {fix}."
    if still and len(moving) < len(members):
        # A variable that every group shares would move them all alike.
        apart = [
            s
            for s in still
            if not all(s in _split_constant_and_varying(rows, [node])[0] for node in nodes)
        ] or still
        noun = "groups" if form.kind.has_log_predictors else "terms"
        groups = "both" if len(members) == 2 else "these"
        return (
            f"{listing(apart)} {_choose_verb(apart)} the same in all {n:,} rows, so {groups} "
            f"{noun} vary only through {listing(moving)}",
            f"Vary {listing(apart, 'or')}, or {fix}.",
        )
    cause = f"they move in step in all {n:,} rows"
    if set(moving) != {c.label for c in members}:
        cause += f", through {listing(moving)}"
    return cause, f"Measure more combinations of {listing(moving + still)}, or {fix}."


def _describe_estimable_sums(solved: SolvedLaw, sums: Sequence[Floats]) -> list[str]:
    """Sentences on the sums of coefficients that are determined."""
    form = solved.plan.form
    sentences: list[str] = []
    for weights in sums:
        used = np.flatnonzero(weights)
        if not form.kind.is_linear or (form.intercept is not None and weights[form.intercept]):
            continue  # a model's sums hold only near the solution; the intercept's mean little
        found = estimate_text(solved.solution.contrast(weights))
        if len(used) == 2 and np.allclose(weights[used], 1) and len(sums) <= 2 and not sentences:
            labels = listing(c.label for c in _get_coefficients(solved, used.tolist()))
            sentences.append(f"The sum for {labels} can be estimated: {found}.")
            continue
        terms = ""
        for weight, c in zip(weights[used], _get_coefficients(solved, used.tolist()), strict=True):
            size = "" if np.isclose(abs(weight), 1) else f"{significant(abs(weight), 3)} "
            terms += f" {'+' if weight > 0 else '-'} {size}b({c.label})"
        sentences.append(f"With b for each, {terms.removeprefix(' + ')} can be estimated: {found}.")
    return sentences


def _describe_weakness(solved: SolvedLaw, weakness: Weakness) -> Finding:
    form, rows = solved.plan.form, solved.rows
    members = _get_coefficients(solved, weakness.columns)
    noun = form.kind.coefficient_noun
    first = members[0]
    if not form.kind.is_linear:
        cause, remedy = (
            "a change in one is almost undone by the others",
            "Simplify the model, widen the range of the data",
        )
    elif weakness.kind == "narrow":
        still, moving = _split_constant_and_varying(rows, [first.column] if first.column else [])
        cause, remedy = (
            f"{first.label} barely varies",
            f"Vary {listing(moving + still, 'or')} more widely",
        )
        if first.role == "exponent":
            unit, data = rows.space.variables[first.label].unit, rows.evaluate(first.label)
            digits = 4 if np.ptp(data) > 1e-3 * data.max() else 8
            low = significant(unit.from_si(data.min()), digits)
            cause += f" ({low} to {quantity_text(data.max(), unit, digits)})"
        cause += f", so any small error or drift goes into its {noun}"
    else:
        still, moving = _split_constant_and_varying(rows, [c.column for c in members if c.column])
        cause = "they move almost in step, set apart by little more than rounding or noise"
        remedy = f"Vary {listing(moving + still, 'or')} independently"
    sentences = [
        f"{_name_coefficients(solved, members)} {_choose_verb(members)} only weakly "
        f"determined: {cause}.",
        *_describe_estimable_sums(solved, weakness.combinations),
        f"{remedy}, or fix {'one' if len(members) > 1 else 'the'} {noun}.",
    ]
    return Finding(
        "weakly-determined",
        " ".join(sentences),
        tuple(c.label for c in members),
        remedies=_offer_to_fix(solved, members),
    )


def _find_loose_parameters(solved: SolvedLaw) -> Iterator[Finding]:
    """Parameters of a model that are so strongly correlated that even their signs are unknown."""
    solution = solved.solution
    vague = [
        j
        for j, e in enumerate(solution.estimates)
        if e.value and e.stderr and e.stderr > abs(e.value)
    ]
    spreads = np.sqrt(np.maximum(np.diag(solution.covariance), 0))
    tied = {
        k
        for j in vague
        for k in np.flatnonzero(
            np.abs(solution.covariance[j]) > 0.999 * spreads[j] * spreads
        ).tolist()
    }
    if len(tied) > 1:
        yield _describe_weakness(solved, Weakness(tuple(sorted(tied)), "collinear"))

"""The findings of a global fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from corrfit.arrays import Floats, Ints
from corrfit.errors import listing
from corrfit.formatting import p_text, significant
from corrfit.regression.diagnostics.symptoms import SIGNIFICANCE_LEVEL
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Problem
from corrfit.study.data.rows import Rows
from corrfit.study.findings.determinacy import check_determinacy
from corrfit.study.findings.finding import Finding
from corrfit.study.findings.other_roots import check_other_roots
from corrfit.study.findings.residuals import check_residuals
from corrfit.study.fitting.polynomials import advise_centring, loses_bands
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.model.form import Form
from corrfit.study.series.joint_form import JointForm
from corrfit.study.series.sharing import Sharing

_UNEVEN = 1.5  # the smallest ratio of two series' scatters that is reported


def name_coefficients(form: Form, labels: Sequence[str]) -> str:
    """Words such as "the exponent of Re and the prefactor"."""
    words = []
    for coefficient in (form.coefficients[form.index(label)] for label in labels):
        if coefficient.role == "prefactor":
            words.append("the prefactor")
        elif coefficient.written is None:
            words.append(coefficient.label)
        elif coefficient.label == "1":
            words.append("the constant term")
        else:
            noun = "exponent" if coefficient.role == "exponent" else "coefficient"
            words.append(f"the {noun} of {coefficient.label}")
    return listing(words)


def check_sharing(joint: JointForm, sharing: Sharing) -> Iterator[Finding]:
    if sharing.test is None or sharing.supported:
        return
    names = sharing.differing or sharing.shared
    what = name_coefficients(joint.single.form, names)
    subject = what if sharing.differing else f"at least one of {what}"
    is_plural = len(sharing.differing) > 1
    yield Finding(
        "unsupported-sharing",
        f"The data do not support the sharing: {subject} differ{'' if is_plural else 's'} from one "
        f"{joint.single.by} to another ({p_text(sharing.test.p_value)}). The shared value is a "
        "compromise, and the intervals do not allow for that. "
        f"Remove {listing(names, 'and' if is_plural else 'or')} from `shared`.",
        names,
    )


def check_joint_residuals(joint: JointForm, solved: SolvedLaw, fitted: Floats) -> Iterator[Finding]:
    """A symptom belongs to a predictor in all series, so its coefficients get their plain names."""
    form, single = solved.plan.form, joint.single.form
    plain = tuple(
        replace(c, label=single.coefficients[i].label)
        for c, i in zip(form.coefficients, joint.originals, strict=True)
    )
    plan = replace(solved.plan, form=replace(form, coefficients=plain))
    for finding in check_residuals(replace(solved, plan=plan), fitted, 1):
        # How the series differ is for the test of the sharing to say.
        if (finding.code, finding.variables) != ("clustered-rows", (plan.by,)):
            yield finding


def check_series_scatter(
    joint: JointForm, solved: SolvedLaw, labels: Sequence[str]
) -> Iterator[Finding]:
    """Levene's test that the series scatter alike, as one error model for them all assumes."""
    options, errors, problem = solved.plan.options, solved.solution.errors, solved.problem
    if not options.assumes_even_scatter or len(labels) < 2:
        return
    residuals = solved.solution.residuals
    if errors and not errors.covariance.model.is_diagonal:
        residuals = errors.covariance.whiten(residuals)
    else:
        residuals = apply_weights(residuals, problem.weights)
    if not residuals @ residuals > 1e-16 * np.sum(apply_weights(problem.y, problem.weights) ** 2):
        return
    spare = 1 - np.sum(problem.compute_basis() ** 2, axis=1)
    spare[solved.solution.outlying] = 0.0
    kept = (np.bincount(joint.codes, spare) >= 2)[joint.codes] & (spare > 0.05)
    present, codes = np.unique(joint.codes[kept], return_inverse=True)
    sizes, counts = np.abs(residuals[kept]) / np.sqrt(spare[kept]), np.bincount(codes)
    if len(present) < 2:
        return
    means, dof = np.bincount(codes, sizes) / counts, len(sizes) - len(present)
    between = counts @ (means - sizes.mean()) ** 2 / (len(present) - 1)
    # The residuals of a short series are tied to each other, which makes its mean vary more.
    within = np.sum((sizes - means[codes]) ** 2) / dof / spare[kept].mean() ** 2
    p_value = fdtrc(len(present) - 1, dof, between / within) if within else 1.0
    if p_value < SIGNIFICANCE_LEVEL and means.max() > _UNEVEN * means.min():
        most, least = (labels[present[pick(means)]] for pick in (np.argmax, np.argmin))
        ratio = significant(float(means.max() / max(means.min(), 1e-6 * means.max())), 2)
        can_use_hc3 = not (solved.plan.errors.rig or solved.plan.errors.order)
        yield Finding(
            "uneven-scatter",
            f"The scatter is about {ratio} times as large for {most} as for {least}, but the fit "
            "takes it to be the same, so the intervals and the test of the sharing may mislead. "
            + ('Give weights, or set intervals = "hc3".' if can_use_hc3 else "Give weights."),
            (str(joint.single.by),),
        )


def check_shared_determinacy(joint: JointForm, solved: SolvedLaw) -> Iterator[Finding]:
    """Judge the shared coefficients by what is left of them after each series' own are fitted."""
    single, form, solution = joint.single.form, solved.plan.form, solved.solution
    shared = {single.coefficients[i].label: form.free.index(i) for i in joint.single.shared}
    has_own = len(shared) < len(single.free)
    if not has_own:
        yield from check_determinacy(replace(solved, plan=joint.single))
        return
    if lost := [label for label, j in shared.items() if solution.null_space[:, j].any()]:
        them = "them" if len(lost) > 1 else "it"
        yield Finding(
            "undetermined",
            f"The data cannot determine {name_coefficients(single, lost)}, nor the estimates of "
            f"each series that depend on {them}: a change can be undone by other coefficients. "
            f"Vary the predictors within at least one series, share more, or fix {them}.",
            tuple(lost),
        )
    factors = solved.problem.factorisation
    total = len(joint.codes) if solved.problem.weights is None else solved.problem.weights.sum()
    for label, j in shared.items():
        estimate, coefficient = solution.estimates[j], form.coefficients[form.free[j]]
        if label in lost or estimate.low is None or estimate.high is None:
            continue
        # The spread of its column that no other coefficient can explain.
        spread = 1 / (np.linalg.norm(factors.basis[j]) * np.sqrt(total))
        if coefficient.role == "exponent":
            is_weak = spread < (0.05 if estimate.high - estimate.low > 2 else 0.005)
        else:
            share = spread * np.sqrt(total) / factors.scale[j]
            is_weak = coefficient.role == "parameter" and share < 0.003
            is_weak = is_weak and estimate.low < 0 < estimate.high and not single.kind.is_linear
        if is_weak:
            yield Finding(
                "weakly-determined",
                f"The data determine {name_coefficients(single, [label])} only weakly: a change in "
                "it is almost undone by the other coefficients. Vary the predictors more widely "
                "within each series, share more, or fix it.",
                (label,),
            )
    if loses_bands(form, solved.problem):
        yield Finding(
            "ill-conditioned",
            "The terms are so nearly proportional that rounding errors would spoil the intervals "
            f"of predictions, so predictions have none. {advise_centring(single, solved.rows)}",
            single.predictors,
        )


def check_own_determinacy(
    joint: JointForm, solved: SolvedLaw, series: int, members: Ints, rows: Rows
) -> Iterator[Finding]:
    """Judge the own coefficients of one series, as if the shared ones were known."""
    single, positions = joint.single, joint.positions[series]
    form = single.form.fix_coefficients({i: solved.coefficients[i] for i in single.shared})
    columns = np.searchsorted(solved.plan.form.free, positions[form.free])
    x, weights = solved.problem.x[np.ix_(members, columns)], solved.problem.weights
    own, residuals = solved.solution.coefficients[columns], solved.solution.residuals[members]
    problem = Problem(x, x @ own + residuals, None if weights is None else weights[members])
    alone = solve_linear(problem, replace(single.options, intervals="t", robust=False))
    solution = replace(
        alone,
        coefficients=own,
        estimates=tuple(solved.solution.estimates[j] for j in columns),
        covariance=solved.solution.covariance[np.ix_(columns, columns)],
        residuals=residuals,
    )
    law = SolvedLaw(replace(single, form=form), rows, problem, solution)
    yield from check_other_roots(law)
    if form.free:
        yield from check_determinacy(law)

"""The part of a series' errors that it has in common with the others, through what they share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from corrfit.arrays import Floats
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.series.joint_form import JointForm


def split_errors(
    joint: JointForm, solved: SolvedLaw, series: int, gradients: Mapping[str, Floats]
) -> dict[int | str, Floats]:
    """How far each independent error of the shared coefficients moves the series' estimates, in SI.

    The keys are the positions of the coefficients, and the names of the quantities whose
    `gradients` are given. What is left of an estimate's variance is its own.
    """
    form, covariance = solved.plan.form, solved.solution.covariance
    shared = np.searchsorted(form.free, joint.single.shared)
    sizes = np.sqrt(np.maximum(np.diag(covariance)[shared], 0))
    sizes = np.where(sizes > 0, sizes, 1.0)
    variances, axes = np.linalg.eigh(covariance[np.ix_(shared, shared)] / np.outer(sizes, sizes))
    kept = variances > 1e-12
    moves = covariance[:, shared] / sizes @ (axes[:, kept] / np.sqrt(variances[kept]))
    found: dict[int | str, Floats] = {name: slopes @ moves for name, slopes in gradients.items()}
    for index, position in enumerate(joint.positions[series]):
        coefficient = form.coefficients[position]
        if coefficient.fixed is None:
            is_logarithm = coefficient.role == "prefactor"
            value = min(solved.coefficients[position], 700.0)
            slope = np.exp(value) if is_logarithm else coefficient.unit.scale
            found[index] = slope * moves[form.free.index(position)]
    return found

"""Solve all series at once, with the solver and the error model of any other fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import is_undetermined, linearise
from corrfit.regression.series_solver import fit_series
from corrfit.regression.types import SearchRecord
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_model import compute_given_weights
from corrfit.study.fitting.solving import SolvedLaw, solve_law
from corrfit.study.model.plan import FitPlan
from corrfit.study.series.joint_form import JointForm, join_series
from corrfit.study.series.joint_start import find_joint_start
from corrfit.study.series.series_curve import build_series_curve


def solve_joint(joint: JointForm, near: Floats | None = None) -> SolvedLaw:
    """`near` (series, p) is a model's solution for similar rows. It replaces the search."""
    single, rows, record = joint.single, joint.rows, SearchRecord()
    if single.form.kind.is_linear:
        solved = solve_law(joint.plan, rows)
    else:
        if near is None:
            near, record = find_joint_start(single, rows, joint.codes)
        else:
            weights = compute_given_weights(single, rows)
            near = fit_series(build_series_curve(single, rows, joint.codes, weights), near)[0]
        solved = solve_law(joint.plan, rows, joint.flatten(near))
        search = replace(record, at_edge=solved.solution.search.at_edge)
        solved = replace(solved, solution=replace(solved.solution, search=search))
    scopes = np.searchsorted(single.form.free, joint.originals[joint.plan.form.free])
    return replace(solved, problem=replace(solved.problem, scopes=scopes))


class JointPredictor:
    """Fits some rows of a global fit and predicts others, for cross-validation."""

    def __init__(self, plan: FitPlan, rows: Rows) -> None:
        self.plan, self.rows, self.codes = plan, rows, rows.codes([str(plan.by)])
        is_linear = plan.form.kind.is_linear
        self.start = None if is_linear else find_joint_start(plan, rows, self.codes)[0]

    def predict(self, train: Ints, test: Ints) -> Floats:
        """The response in SI, or NaN where the training rows do not determine the law."""
        joint, form = join_series(self.plan, self.rows.take(train)), self.plan.form
        present = self.codes[train][np.unique(joint.codes, return_index=True)[1]]
        solved = solve_joint(joint, None if self.start is None else self.start[present])
        # A series that was left out whole has a prediction only if every coefficient is shared.
        is_common = len(self.plan.shared) == len(form.free)
        place = np.full(self.codes.max() + 1, 0 if is_common else -1)
        place[present] = np.arange(len(present))
        series = place[self.codes[test]]
        positions = joint.positions[series]
        value, slopes = linearise(
            form.space,
            form.formula,
            self.rows.take(test).values(),
            solved.coefficients[positions].T,
            form.logarithmic,
            len(test),
        )
        wide = np.zeros((len(test), len(solved.coefficients)))
        np.put_along_axis(wide, positions, slopes, axis=1)
        is_open = is_undetermined(wide, solved.solution.null_space @ solved.embedding)
        return np.where(is_open | (series < 0), np.nan, value)

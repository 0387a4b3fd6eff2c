"""Write the laws of all series as one form, which the usual solvers can fit.

The joint form starts with the coefficients of the first series, in their usual order. The own
coefficients of the other series follow. So a shared or fixed coefficient keeps its position.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrfit import limits
from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import name_coefficient
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import PICK, Name, Node, Number, apply, substitute
from corrfit.study.data.rows import Rows
from corrfit.study.model.plan import FitPlan

_SERIES = "#series"  # a column with the number of each row's series; no variable can have this name
_MOST_CELLS = 60_000_000  # of the design


@dataclass(frozen=True)
class JointForm:
    """One plan for all series, and where each series finds its coefficients in it."""

    single: FitPlan  # the plan of one series
    plan: FitPlan
    rows: Rows
    codes: Ints  # (n,) each row's series
    positions: Ints  # (series, p) in the joint form, of each coefficient of the single one

    @property
    def originals(self) -> Ints:
        """For each coefficient of the joint form, its position in the single one."""
        found = np.empty(len(self.plan.form.coefficients), dtype=np.intp)
        found[self.positions] = np.arange(self.positions.shape[1])
        return found

    def flatten(self, table: Floats) -> Floats:
        """The joint form's free coefficients, from the free ones (series, p) of each series."""
        values = np.zeros(len(self.plan.form.coefficients))
        values[self.positions[:, self.single.form.free]] = table
        return values[self.plan.form.free]

    def tabulate(self, coefficients: Floats) -> Floats:
        """The free coefficients (series, p) of each series, from all those of the joint form."""
        return np.asarray(coefficients[self.positions[:, self.single.form.free]])


def join_series(plan: FitPlan, rows: Rows, labels: Sequence[str] = ()) -> JointForm:
    """`labels` name the series in messages, in the order in which they first appear."""
    form, codes = plan.form, rows.codes([str(plan.by)])
    count, p = int(codes.max()) + 1, len(form.coefficients)
    own = [i for i in form.free if i not in plan.shared]
    _check_size(plan, len(rows), count, len(own))
    positions = np.tile(np.arange(p), (count, 1))
    positions[1:, own] = p + np.arange((count - 1) * len(own)).reshape(count - 1, len(own))
    coefficients = dict(enumerate(form.coefficients))
    for series, i in ((series, i) for series in range(count) for i in own):
        old = form.coefficients[i]
        is_member = apply("==", Name(_SERIES), Number(series))
        coefficients[int(positions[series, i])] = replace(
            old,
            label=f"{old.label} for {labels[series] if labels else series + 1}",
            column=old.column and apply("*", old.column, is_member),
        )
    picks: dict[str, Node] = {
        name_coefficient(i): apply(
            PICK, Name(_SERIES), *(Name(name_coefficient(k)) for k in positions[:, i])
        )
        for i in own
    }
    joint = replace(
        form,
        coefficients=tuple(coefficients[k] for k in range(len(coefficients))),
        formula=substitute(form.formula, picks),
    )
    bounds = {
        coefficients[k].label: plan.bounds(label)
        for label in plan.spec.bounds
        for k in positions[:, form.index(label)]
    }
    joint_plan = replace(
        plan,
        spec=plan.spec.model_copy(update={"bounds": bounds, "parameters": None}),
        form=joint,
        expected={int(k): ends for i, ends in plan.expected.items() for k in positions[:, i]},
    )
    rows = replace(rows, columns={**rows.columns, _SERIES: codes.astype(float)})
    return JointForm(plan, joint_plan, rows, codes, positions)


def _check_size(plan: FitPlan, n: int, count: int, own: int) -> None:
    if count > limits.BY_GROUPS or n * count * max(own, 1) > _MOST_CELLS:
        raise CorrfitError(
            f"{count:,} series with {n:,} rows in all are too many for one fit",
            where=plan.place.at_key("shared"),
            remedy="Average the readings, choose fewer rows with `where`, or name the series with "
            "`random` in place of `by` and `shared`.",
        )

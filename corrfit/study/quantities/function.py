"""A quantity as a function of the numbers that the solver estimated, and of the constants."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.model.quantity_plan import QuantityPlan


@dataclass(frozen=True)
class QuantityFunction:
    """Its arguments are the coefficients at `columns`, and then the errors of the `constants`.

    A coefficient is on the solver's scale. An error is in standard uncertainties.
    """

    space: Namespace
    solved: SolvedLaw
    columns: Mapping[str, int]  # each free estimate that is used, and its place in the solution
    constants: Mapping[str, float]  # each uncertain constant that is used, with its uncertainty
    known: Mapping[str, Value]  # fixed coefficients, and columns that are the same in all rows

    @property
    def centre(self) -> Floats:
        """The arguments as they were estimated."""
        estimates = self.solved.solution.coefficients[list(self.columns.values())]
        return np.append(estimates, np.zeros(len(self.constants)))

    @np.errstate(all="ignore")
    def evaluate(self, node: Node, arguments: Floats, *, slopes: bool = False) -> Value:
        """Evaluate in SI, at one point (k,) or at several (k, m)."""
        values, form = dict(self.known), self.solved.plan.form
        for (name, column), number in zip(self.columns.items(), arguments, strict=False):
            if form.coefficients[form.free[column]].role == "prefactor":
                data = slope = np.exp(number)
            else:
                unit = self.space.variables[name].unit
                data, slope = unit.to_si(number), unit.scale
            values[name] = Value(data, {name: slope} if slopes else {})
        errors = arguments[len(self.columns) :]
        for (name, size), error in zip(self.constants.items(), errors, strict=True):
            data = self.space.variables[name].value + size * error
            values[name] = Value(data, {name: size} if slopes else {})
        return self.space.evaluate(node, values)

    def linearise(self, node: Node, arguments: Floats) -> tuple[float, Floats]:
        """The value, and its gradient (k,)."""
        found = self.evaluate(node, arguments, slopes=True)
        gradient = [found.slopes.get(name, 0.0) for name in (*self.columns, *self.constants)]
        return float(found.data), np.array(gradient, dtype=float)

    def widen(self, gradient: Floats) -> Floats:
        """A gradient (k,) as one over all the free coefficients of the solution."""
        weights = np.zeros(len(self.solved.solution.coefficients))
        weights[list(self.columns.values())] = gradient[: len(self.columns)]
        return weights


def build_function(
    plan: QuantityPlan, name: str, solved: SolvedLaw, positions: Ints, rows: Rows
) -> QuantityFunction:
    """The coefficients of the law are at `positions` in the form that was solved."""
    space, form = plan.space, solved.plan.form
    columns, constants, known = {}, {}, {}
    for variable in space.closure(Name(name), given=_list_settings(plan, name, rows)):
        used = variable.name
        if (index := plan.positions.get(used)) is not None:
            coefficient = form.coefficients[position := int(positions[index])]
            if coefficient.fixed is None:
                columns[used] = form.free.index(position)
            elif coefficient.role == "prefactor":
                known[used] = Value(np.exp(coefficient.fixed))
            else:
                known[used] = Value(np.float64(variable.unit.to_si(coefficient.fixed)))
        elif used in rows.uncertainties and used not in rows.columns:
            constants[used] = float(rows.uncertainties[used])
        elif used in rows.columns:
            known[used] = Value(_read_setting(plan, name, used, rows))
    known |= {used: Value(rows.evaluate(used)[0]) for used in _list_settings(plan, name, rows)}
    return QuantityFunction(space, solved, columns, constants, known)


def _list_settings(plan: QuantityPlan, name: str, rows: Rows) -> list[str]:
    """Exact derived quantities that are the same in all rows, though their columns may vary."""
    derived = (v for v in plan.space.closure(Name(name)) if v.node and v.value is None)
    return [
        v.name
        for v in derived
        if v.name in rows.space.variables
        and not rows.codes([v.name]).any()
        and rows.uncertainty(v.name) is None
    ]


def _read_setting(plan: QuantityPlan, name: str, column: str, rows: Rows) -> Any:
    """The value of a column that is the same in all rows, such as the bore of one pipe."""
    if rows.codes([column]).any():
        raise CorrfitError(
            f"{name} uses {column}, which varies from row to row",
            where=plan.place.at_key(name),
            remedy=f"Give a number or a constant in its place. Its estimate is written "
            f"exponent({column}) in a power law, and coefficient({column}) in a sum of terms.",
        )
    if rows.uncertainty(column) is not None:
        raise CorrfitError(
            f"{name} uses the column {column}, whose uncertainty it cannot allow for",
            where=plan.place.at_key(name),
            remedy=f"Make {column} a constant. Or with `by`, compute {name} under `derived` in a "
            'table with from = "fits.NAME".',
        )
    return rows.columns[column][0]

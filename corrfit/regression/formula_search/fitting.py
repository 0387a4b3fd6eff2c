"""Evaluate a formula with its derivatives, and fit its constants by least squares.

A search fits thousands of small formulas, so the time goes into calls and not into arithmetic.
That is why this does not use `regression.nonlinear`: all the products of a formula are computed in
one matrix product, and the iteration has no restarts, bounds or diagnostics. Callers silence
NumPy's warnings, since a trial step often leaves the domain of a formula.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import dposv

from corrfit.arrays import Floats
from corrfit.regression.formula_search.features import Features, FeatureTable, Observations
from corrfit.regression.formula_search.parts import FormulaPart, insert_constants

_FUNCTIONS: dict[str, Any] = {
    "ln": np.log,
    "exp": np.exp,
    "tanh": np.tanh,
    "saturation": lambda a: -np.expm1(-a),
}


class CompiledFormula:
    """A formula on given rows, as a function of its free constants."""

    def __init__(self, root: FormulaPart, table: FeatureTable) -> None:
        self._table = table
        # Each step holds a part, the steps of its children, and its row of `_powers` if it is a
        # product, or else the number of its free exponent (-1 if it has none).
        self._steps: list[tuple[FormulaPart, list[int], int]] = []
        self._start: list[float] = []
        self._products: list[FormulaPart] = []
        self._slots: list[tuple[int, int, int]] = []  # constant, product, feature
        self._add_step(root)
        self.start = np.array(self._start)
        used = 1 + max((max(p.columns, default=0) for p in self._products), default=0)
        self._logged = table.logged[:used]
        self._powers = np.zeros((len(self._products), used))
        for row, product in enumerate(self._products):
            self._powers[row, list(product.columns)] = product.values
        slots = np.array(self._slots, dtype=np.intp).reshape(-1, 3)
        self._linear, self._owners, self._columns = slots.T.copy()
        self._features = table.logged[self._columns]
        self.values: list[Any] = [None] * len(self._steps)  # of each part, as last evaluated
        self._kept: list[Any] = [None] * len(self._steps)
        # The derivative of the result by the logarithm of each product, as last differentiated.
        self.sensitivities = np.empty((len(self._products), table.logged.shape[1]))

    def _add_step(self, part: FormulaPart) -> int:
        index, slot = len(self._steps), -1
        children: list[int] = []
        if part.kind == "product":
            slot = len(self._products)
            self._products.append(part)
        for position, value in enumerate(part.values):
            if position not in part.fixed:
                if part.kind == "product":
                    self._slots.append((len(self._start), slot, part.columns[position]))
                else:
                    slot = len(self._start)
                self._start.append(value)
        self._steps.append((part, children, slot))
        children.extend(self._add_step(child) for child in part.children)
        return index

    def evaluate(self, constants: Floats) -> Floats:
        """The value in each row. It is NaN where a power or a logarithm has a negative base."""
        self._powers[self._owners, self._columns] = constants[self._linear]
        monomials = np.exp(self._powers @ self._logged)
        values, kept = self.values, self._kept
        for index in range(len(values) - 1, -1, -1):
            part, children, slot = self._steps[index]
            kind = part.kind
            if kind == "product":
                value = monomials[slot] if part.sign > 0 else -monomials[slot]
                for child in children:
                    value = value * values[child]
            elif kind == "sum":
                value = values[children[0]]
                for child in children[1:]:
                    value = value + values[child]
            elif kind == "power":
                exponent = part.values[0] if slot < 0 else constants[slot]
                logarithm = np.log(values[children[0]])
                value, kept[index] = np.exp(exponent * logarithm), (exponent, logarithm)
            elif kind == "blend":
                exponent = part.values[0] if slot < 0 else constants[slot]
                logs = np.log([values[child] for child in children])
                terms = np.exp(exponent * logs)
                total = np.add.reduce(terms)
                logarithm = np.log(total) / exponent
                value, kept[index] = np.exp(logarithm), (exponent, logs, terms, total, logarithm)
            elif kind == "switch":
                first, second, ratio = (values[child] for child in children)
                share = 1 / (1 + ratio)
                before, after = first * share, second * (ratio * share)
                value, kept[index] = before + after, (before, after, share)
            elif kind == "plain":
                value = self._table.plain[part.columns[0]]
            else:
                value = _FUNCTIONS[kind](values[children[0]])
            values[index] = value
        result: Floats = values[0]
        return result

    def differentiate(self, seed: Floats | float) -> Floats:
        """The Jacobian (constants, n) of `seed` * ln(value), at the constants last evaluated.

        Each part hands its children the derivative by their logarithms, from the root down.
        """
        values, kept = self.values, self._kept
        jacobian = np.empty((len(self.start), self.sensitivities.shape[1]))
        slopes: list[Any] = [seed] * len(values)
        for index, (part, children, slot) in enumerate(self._steps):
            kind, slope = part.kind, slopes[index]
            if kind == "product":
                self.sensitivities[slot] = slope
                for child in children:
                    slopes[child] = slope
            elif kind == "sum":
                slope = slope / values[index]
                for child in children:
                    slopes[child] = slope * values[child]
            elif kind == "power":
                exponent, logarithm = kept[index]
                slopes[children[0]] = slope * exponent
                if slot >= 0:
                    jacobian[slot] = slope * logarithm
            elif kind == "blend":
                exponent, logs, terms, total, logarithm = kept[index]
                shares = terms * (slope / total)
                for child, share in zip(children, shares, strict=True):
                    slopes[child] = share
                if slot >= 0:
                    jacobian[slot] = np.add.reduce(shares * (logs - logarithm)) / exponent
            elif kind == "switch":
                before, after, share = kept[index]
                ratio = slope / values[index]
                slopes[children[0]], slopes[children[1]] = ratio * before, ratio * after
                slopes[children[2]] = slopes[children[1]] - slope * (1 - share)
            elif kind == "ln":
                slopes[children[0]] = slope / values[index]
            elif kind == "exp":
                slopes[children[0]] = slope * values[children[0]]
            elif kind != "plain":
                value = values[index]
                rate = 1 - value * value if kind == "tanh" else 1 - value
                slopes[children[0]] = slope * rate * values[children[0]] / value
        jacobian[self._linear] = self._features * self.sensitivities[self._owners]
        return jacobian


@dataclass(frozen=True)
class FittedFormula:
    """A formula at its least squares. The residuals and derivatives are weighted."""

    root: FormulaPart
    sum_of_squares: float
    residuals: Floats
    jacobian: Floats  # (constants, n)
    evaluations: int

    @property
    def n_constants(self) -> int:
        return len(self.jacobian)


def compute_residuals(formula: CompiledFormula, constants: Floats, data: Observations) -> Floats:
    value = formula.evaluate(constants)
    residuals = data.target - (np.log(value) if data.relative else value)
    return residuals if data.root_weights is None else residuals * data.root_weights


def compute_jacobian(formula: CompiledFormula, data: Observations) -> Floats:
    seed = 1.0 if data.relative else formula.values[0]
    return formula.differentiate(seed if data.root_weights is None else seed * data.root_weights)


def fit_formula(
    root: FormulaPart,
    data: Observations,
    *,
    steps: int = 200,
    tolerance: float = 1e-9,
    rival: float = math.inf,
) -> FittedFormula | None:
    """Fit by the method of Levenberg and Marquardt, from the constants that `root` holds.

    It stops when a step lowers the sum of squares by less than the fraction `tolerance`, or when
    it falls too slowly to reach that of a `rival`. The result is None if the start has no value.
    """
    formula = CompiledFormula(root, data.table)
    constants = formula.start
    residuals = compute_residuals(formula, constants, data)
    total = float(residuals @ residuals)
    if not math.isfinite(total) or not len(constants):
        return None
    jacobian = compute_jacobian(formula, data)
    normal, gradient = jacobian @ jacobian.T, jacobian @ residuals
    damping, growth, step_count = 1e-3, 4.0, 0
    scales = normal.diagonal() + 1e-9 * normal.trace() / len(constants)
    floor, identity = 1e-3 * len(data) * data.least_variance, np.eye(len(constants))
    while step_count < steps and damping < 1e6 and total > floor:
        step_count += 1
        _, step, failed = dposv(normal + identity * (damping * scales), gradient)
        trial = constants + step
        trial_residuals = compute_residuals(formula, trial, data)
        trial_total = float(trial_residuals @ trial_residuals)
        if failed or not trial_total <= total:
            damping, growth = damping * growth, growth * 2
            continue
        gain, promised = total - trial_total, float(step @ (gradient + damping * scales * step))
        constants, residuals, total = trial, trial_residuals, trial_total
        jacobian = compute_jacobian(formula, data)
        if gain <= tolerance * total and (damping < 1e-3 or not gain):
            break
        if step_count > 5 and total - gain * (steps - step_count) > rival:
            break
        normal, gradient = jacobian @ jacobian.T, jacobian @ residuals
        scales = np.maximum(0.5 * scales, normal.diagonal())
        damping *= 0.1 if gain > 0.7 * promised else 0.6 if gain > 0.3 * promised else 2.0
        damping, growth = max(damping, 1e-12), 4.0
    if not np.isfinite(jacobian).all():
        return None
    fitted = insert_constants(root, constants.tolist())
    return FittedFormula(fitted, total, residuals, jacobian, step_count + 1)


def predict_formula(root: FormulaPart, features: Features, x: Floats) -> Floats:
    formula = CompiledFormula(root, features.tabulate(x))
    with np.errstate(all="ignore"):
        return formula.evaluate(formula.start)

"""Judge a fitted formula: its error on rows left out, and the faults that rule it out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints, thinned
from corrfit.regression.formula_search.complexity import is_power_law, measure_complexity
from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.fitting import CompiledFormula, FittedFormula
from corrfit.regression.formula_search.parts import (
    SCALE,
    FormulaPart,
    is_monomial,
    list_free_constants,
    walk_parts,
)

_MOST_GROUPS = 24  # more clusters than this are left out several at a time
_PROBES = 240
_LEAST_EIGENVALUE = 1e-9  # of the normal matrix with a unit diagonal
_WIDEST_SCALE = 1.0  # the standard error of the logarithm of a prefactor
_WIDEST_EXPONENT = 0.25  # and that of a small exponent
_STEEPEST = 200.0  # the logarithm of the largest number that a part of a formula may reach
_LEAST_POWER_OF_ZERO = 0.2
_SWING = 0.15  # of the range of the response
_MOST_LEVERAGE = 4.0
# With more rows, a constant could earn its place by a gain too small to matter.
_MOST_INDEPENDENT = 150
# A search can shape a formula to a few clusters, which then hides how alike their rows are.
_WORTH_OF_A_CLUSTER = 4


@dataclass(frozen=True)
class Assessment:
    fit: FittedFormula
    complexity: float
    is_power_law: bool
    held_out: Floats  # the residual of each row, were it left out with its cluster
    variance: float  # the mean square of those
    errors: Floats  # the standard error of each constant, if the rows were independent
    loose: tuple[int, ...]  # the constants that the data do not determine, the worst first
    is_sound: bool  # it has no such constant, no pole and no swing


class Screen:
    """What is needed to judge many formulas on the same rows."""

    def __init__(self, data: Observations, seed: int) -> None:
        self.data = data
        self._groups = None if data.clusters is None else _pad_groups(data.clusters)
        points, self._neighbours = _place_probes(data, np.random.default_rng(seed))
        self._table = data.features.tabulate(np.vstack([data.x, points]))
        self._spreads = np.std(data.table.logged, axis=1)

    def assess(self, fit: FittedFormula) -> Assessment:
        n, k = len(self.data), fit.n_constants
        norms = np.sqrt(np.einsum("ij,ij->i", fit.jacobian, fit.jacobian)) + 1e-300
        jacobian = fit.jacobian / norms[:, None]
        eigenvalues, vectors = np.linalg.eigh(jacobian @ jacobian.T)
        whitening = (vectors / np.sqrt(np.maximum(eigenvalues, 1e-13))).T
        held_out = self._leave_out(whitening @ jacobian, fit.residuals)
        scatter = max(fit.sum_of_squares / max(n - k, 1), self.data.least_variance) ** 0.5
        errors = scatter * np.sqrt(np.einsum("ij,ij->j", whitening, whitening)) / norms
        looseness = errors / self._list_tolerances(fit.root)
        if eigenvalues[0] < _LEAST_EIGENVALUE:
            looseness = np.maximum(looseness, 10 * np.abs(vectors[:, 0]))
        loose = tuple(int(i) for i in np.argsort(-looseness) if not looseness[i] <= 1)
        is_sound = not loose and self._is_smooth(fit.root, whitening / norms, scatter)
        variance = max(float(held_out @ held_out) / n, self.data.least_variance)
        complexity = measure_complexity(fit.root, self.data.features)
        is_plain = is_power_law(fit.root, self.data.features)
        return Assessment(fit, complexity, is_plain, held_out, variance, errors, loose, is_sound)

    def _leave_out(self, basis: Floats, residuals: Floats) -> Floats:
        """The held-out residuals of the linearised fit, from orthonormal rows that span it."""
        if self._groups is None:
            leverage = np.einsum("ij,ij->j", basis, basis)
            return np.asarray(residuals / np.maximum(1 - leverage, 1e-3))
        blocks = np.vstack([basis.T, np.zeros(len(basis))])[self._groups]
        own = np.append(residuals, 0.0)[self._groups][:, :, None]
        turned = blocks.transpose(0, 2, 1)
        rest = (1 + 1e-5) * np.eye(len(basis)) - turned @ blocks
        missed = own + blocks @ np.linalg.solve(rest, turned @ own)
        held_out = np.empty(len(residuals) + 1)
        held_out[self._groups] = missed[:, :, 0]
        return held_out[:-1]

    def _list_tolerances(self, root: FormulaPart) -> Floats:
        """The largest standard error at which each constant still counts as determined."""
        tolerances = []
        kinds = {self.data.features.all[column].kind for column in root.columns}
        is_curved = is_monomial(root) and "curvature" in kinds
        for path, part, position in list_free_constants(root):
            value = abs(part.values[position])
            if part.kind != "product":
                tolerances.append(value / 2)
            elif (column := part.columns[position]) == SCALE:
                # In (x/b)^n the constant that is printed is b, which is better known by n times.
                steepness = max(map(abs, part.values[1:]), default=1.0) if path else 1.0
                tolerances.append(_WIDEST_SCALE * max(1.0, steepness / 2))
            else:  # a constant near zero is determined if it is known to have little effect
                slight = _WIDEST_EXPONENT / (self._spreads[column] + 1e-9)
                tolerances.append(
                    max(value / 2, slight if is_curved else min(slight, _WIDEST_EXPONENT))
                )
        return np.array(tolerances)

    def _is_smooth(self, root: FormulaPart, whitening: Floats, scatter: float) -> bool:
        """Whether the formula is finite, determined and near the data between the settings."""
        data, n = self.data, len(self.data)
        formula = CompiledFormula(root, self._table)
        value = formula.evaluate(formula.start)
        curve = np.log(value) if data.relative else value
        if not np.isfinite(curve).all() or not self._is_computable(root, formula):
            return False
        near = curve[self._neighbours]
        beyond = np.maximum(curve[n:] - near.max(axis=1), near.min(axis=1) - curve[n:])
        if beyond.max() > max(3 * scatter, _SWING * float(np.ptp(data.target))):
            return False
        spread = whitening @ formula.differentiate(1.0 if data.relative else value)
        leverage = np.einsum("ij,ij->j", spread, spread)
        return bool(leverage[n:].max() <= _MOST_LEVERAGE * max(leverage[:n].max(), 0.25))

    def _is_computable(self, root: FormulaPart, formula: CompiledFormula) -> bool:
        """Whether the formula, as it is written, neither overflows nor divides by zero."""
        features = self.data.features
        for (_, part), value in zip(walk_parts(root), formula.values, strict=True):
            if part.kind == "product":
                if np.abs(value).max() > np.exp(_STEEPEST):
                    return False
                for column, power in zip(part.columns, part.values, strict=True):
                    has_zero = column in features.main and features.signs[column - 1] == 0
                    if has_zero and power < _LEAST_POWER_OF_ZERO:
                        return False
            elif part.kind == "blend":
                if not 0.2 <= abs(part.values[0]) <= _STEEPEST / np.abs(np.log(value)).max():
                    return False
            elif part.kind == "power" and not 0.02 <= abs(part.values[0]) <= 12:
                return False
        return True


def _pad_groups(clusters: Ints) -> Ints:
    """The rows of each group of clusters, as a rectangle that is filled up with n."""
    groups = clusters % _MOST_GROUPS
    sizes = np.bincount(groups)
    padded = np.full((len(sizes), sizes.max()), len(groups))
    for group, size in enumerate(sizes):
        padded[group, :size] = np.flatnonzero(groups == group)
    return padded


def _place_probes(data: Observations, random: np.random.Generator) -> tuple[Floats, Ints]:
    """Points on the lines between pairs of rows, and for each point the rows around it."""
    rows = thinned(len(data), 4 * _PROBES)
    coordinates, n, width = data.coordinates[rows], len(rows), data.x.shape[1]
    first, second = random.integers(n, size=(2, _PROBES))
    for column in coordinates.T:  # the widest gaps of each predictor are always crossed
        order = np.argsort(column, kind="stable")
        widest = np.repeat(np.argsort(-np.diff(column[order]), kind="stable")[:4], 4)
        first, second = np.append(first, order[widest]), np.append(second, order[widest + 1])
    share = random.uniform(0.05, 0.95, (len(first), 1))
    points = coordinates[first] * share + coordinates[second] * (1 - share)
    spread = coordinates.std(axis=0) + 1e-300
    distances = (((points[:, None] - coordinates[None]) / spread) ** 2).sum(axis=2)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, : 4 * width]
    positive = np.array(data.features.signs) > 0
    points = np.where(positive, np.exp(np.where(positive, points, 0.0)), points)
    return points, rows[np.column_stack([first, second, nearest])]


def count_independent_rows(residuals: Floats, clusters: Ints | None) -> float:
    """How many independent rows with even scatter these are worth, in a comparison of variances.

    That is fewer than n if a few rows hold most of the scatter, and by Kish's design effect if the
    rows of a cluster err alike.
    """
    n, total = len(residuals), float(residuals @ residuals)
    if not total:
        return min(n, _MOST_INDEPENDENT)
    kurtosis = n * float(np.sum((residuals**2 / total) ** 2))
    worth = min(n * 3 / max(kurtosis - 1, 3), _MOST_INDEPENDENT)
    if clusters is None:
        return worth
    sums = np.bincount(clusters, residuals)
    by_design = max(n * total / max(float(sums @ sums), 1e-300), len(sums))
    return min(worth, by_design, _WORTH_OF_A_CLUSTER * len(sums))

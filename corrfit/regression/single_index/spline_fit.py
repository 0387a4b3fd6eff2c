"""Fitting `y ≈ link(x @ direction)`: a single-index model, or a double one.

The columns of x are centred, uncorrelated and of unit variance, and those of the direction are
orthonormal. So every index has unit variance too, and one set of knots suits any nearby direction.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats

_STEP = 1e-5  # of central differences
_LARGEST_EXPONENT = 30.0


@dataclass(frozen=True)
class SplineLink:
    """A natural cubic spline, or its like in two dimensions. With the fewest knots it is flat.

    An index is the logarithm of a group. With a `power`, the spline is laid instead along the
    group itself, raised to that power, which is fitted.
    """

    knots: Floats  # (count, indices)
    power: float | None = None

    @classmethod
    def from_index(cls, index: Floats, count: int, power: float | None = None) -> SplineLink:
        """With knots spread over these rows."""
        if index.shape[1] == 1:
            # Half-way between even steps and even shares, to follow both tails and crowds.
            shares = np.quantile(index, np.linspace(0, 1, count), axis=0)
            return cls((shares + np.linspace(shares[0], shares[-1], count)) / 2, power)
        chosen, distance = [], np.linalg.norm(index, axis=1)
        for _ in range(count):
            chosen.append(index[np.argmax(distance)])
            to_last = np.linalg.norm(index - chosen[-1], axis=1)
            distance = np.minimum(distance, to_last) if len(chosen) > 1 else to_last
        return cls(np.array(chosen), power)

    def move_knots(self, index: Floats) -> SplineLink:
        """A link like this one, for another index."""
        return SplineLink.from_index(index, len(self.knots), self.power)

    def build_design(self, index: Floats) -> Floats:
        points, knots = self._apply_power(index), self._apply_power(self.knots)
        squares = sum((points[:, [i]] - knots[:, i]) ** 2 for i in range(knots.shape[1]))
        # Weights that are orthogonal to every plane keep the spline straight beyond its knots.
        planes = np.column_stack([np.ones(len(knots)), knots])
        bends = np.linalg.qr(planes, mode="complete")[0][:, planes.shape[1] :]
        return np.column_stack([np.ones(len(points)), points, squares * np.sqrt(squares) @ bends])

    def _apply_power(self, index: Floats) -> Floats:
        if not self.power:
            return index
        exponent = np.minimum(self.power * index, _LARGEST_EXPONENT)
        return np.expm1(exponent) / self.power


@dataclass(frozen=True)
class IndexFit:
    direction: Floats  # (columns of x, indices)
    link: SplineLink
    coefficients: Floats
    residuals: Floats
    span: Floats  # orthonormal columns that span the link's design

    @classmethod
    def from_direction(cls, x: Floats, y: Floats, direction: Floats, link: SplineLink) -> IndexFit:
        """With only the link's coefficients fitted."""
        design = link.build_design(x @ direction)
        norms = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        left, sizes, right = np.linalg.svd(design / norms, full_matrices=False)
        kept = sizes > 1e-9 * sizes[0]
        span = left[:, kept]
        along = span.T @ y
        coefficients = right[kept].T @ (along / sizes[kept]) / norms
        return cls(direction, link, coefficients, y - span @ along, span)

    @property
    def sse(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def complement(self) -> Floats:
        """Orthonormal columns for the ways in which the direction can turn."""
        return np.linalg.qr(self.direction, mode="complete")[0][:, self.direction.shape[1] :]

    @property
    def size(self) -> int:
        """How many numbers were fitted."""
        turns = self.complement.shape[1] * self.direction.shape[1]
        return int(self.span.shape[1] + turns + (self.link.power is not None))

    def evaluate_link(self, index: Floats) -> Floats:
        blocks = np.array_split(index, 1 + len(index) // 20_000)
        return np.concatenate(
            [self.link.build_design(block) @ self.coefficients for block in blocks]
        )

    def compute_jacobian(self, x: Floats, *, turning: bool = True) -> Floats:
        """What the link's coefficients cannot mimic of each turn (index by index) and the power."""
        index = x @ self.direction
        columns = [np.empty((len(x), 0))]
        if turning:
            for step in _STEP * np.eye(index.shape[1]):
                slope = (self.evaluate_link(index + step) - self.evaluate_link(index - step)) / (
                    2 * _STEP
                )
                columns.append(slope[:, None] * (x @ self.complement))
        if (power := self.link.power) is not None:
            above, below = (
                replace(self.link, power=power + step).build_design(index)
                for step in (_STEP, -_STEP)
            )
            columns.append((above - below) @ self.coefficients[:, None] / (2 * _STEP))
        whole = np.hstack(columns)
        return whole - self.span @ (self.span.T @ whole)


def orthonormalise_columns(direction: Floats) -> Floats:
    """The nearest orthonormal columns."""
    left, _, right = np.linalg.svd(direction, full_matrices=False)
    return np.asarray(left @ right)


def fit_index(
    x: Floats,
    y: Floats,
    direction: Floats,
    link: SplineLink,
    *,
    turning: bool = True,
    steps: int = 40,
) -> IndexFit:
    """Levenberg-Marquardt on the direction and power, with the link solved exactly at each step."""
    fit = IndexFit.from_direction(x, y, direction, link)
    damping = 1e-4
    for _ in range(steps):
        jacobian = fit.compute_jacobian(x, turning=turning)
        curvature, gradient = jacobian.T @ jacobian, jacobian.T @ fit.residuals
        if not (scale := np.trace(curvature)) > 0:
            break
        while True:
            step = np.linalg.solve(curvature + damping * scale * np.eye(len(gradient)), gradient)
            if step @ gradient <= 1e-5 * fit.sse / len(y) or np.abs(step).max() < 1e-12:
                return fit  # what is left to gain is far below one standard error
            direction, link = fit.direction, fit.link
            if link.power is not None:
                link, step = replace(link, power=link.power + float(step[-1])), step[:-1]
            if step.size:
                turn = step.reshape(direction.shape[1], -1).T
                direction = orthonormalise_columns(direction + fit.complement @ turn)
            if (trial := IndexFit.from_direction(x, y, direction, link)).sse < fit.sse:
                break
            damping *= 10
        fit, damping = trial, max(damping / 10, 1e-12)
    return fit

"""Fit `y ≈ link(x @ direction)`, a model with one index or two, in which the link is a spline.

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
    """A natural cubic spline, or a cubic radial basis in two dimensions.

    With the fewest possible knots, it is a line or a plane. An index is the logarithm of a group.
    If `power` is given, the spline is instead a function of the group raised to that power (a
    Box-Cox transformation), and the power is fitted.
    """

    knots: Floats  # (count, indices)
    power: float | None = None

    @classmethod
    def from_index(cls, index: Floats, count: int, power: float | None = None) -> SplineLink:
        """Make a link with `count` knots spread over the values of `index` (n, indices)."""
        if index.shape[1] == 1:
            # Average equal spacing and quantiles, to cover both the tails and dense regions.
            shares = np.quantile(index, np.linspace(0, 1, count), axis=0)
            return cls((shares + np.linspace(shares[0], shares[-1], count)) / 2, power)
        chosen, distance = [], np.linalg.norm(index, axis=1)
        for _ in range(count):
            chosen.append(index[np.argmax(distance)])
            to_last = np.linalg.norm(index - chosen[-1], axis=1)
            distance = np.minimum(distance, to_last) if len(chosen) > 1 else to_last
        return cls(np.array(chosen), power)

    def move_knots(self, index: Floats) -> SplineLink:
        """Return a link with the same power and number of knots, spread over another index."""
        return SplineLink.from_index(index, len(self.knots), self.power)

    def build_design(self, index: Floats) -> Floats:
        """Return the spline basis (n, knots) at the values of `index` (n, indices)."""
        points, knots = self._apply_power(index), self._apply_power(self.knots)
        squares = sum((points[:, [i]] - knots[:, i]) ** 2 for i in range(knots.shape[1]))
        # Weights that are orthogonal to all linear functions keep the spline linear beyond its
        # knots.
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
    """A fitted model: the direction, the link, its spline coefficients and the residuals (n,)."""

    direction: Floats  # (columns of x, indices)
    link: SplineLink
    coefficients: Floats
    residuals: Floats
    span: Floats  # orthonormal columns that span the link's design

    @classmethod
    def from_direction(cls, x: Floats, y: Floats, direction: Floats, link: SplineLink) -> IndexFit:
        """Fit the spline coefficients by least squares, with the direction and power fixed."""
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
        """An orthonormal basis of the orthogonal complement, in which the direction can rotate."""
        return np.linalg.qr(self.direction, mode="complete")[0][:, self.direction.shape[1] :]

    @property
    def size(self) -> int:
        """The number of fitted parameters."""
        turns = self.complement.shape[1] * self.direction.shape[1]
        return int(self.span.shape[1] + turns + (self.link.power is not None))

    def evaluate_link(self, index: Floats) -> Floats:
        """Return the fitted response (n,) at the values of `index` (n, indices)."""
        blocks = np.array_split(index, 1 + len(index) // 20_000)
        return np.concatenate(
            [self.link.build_design(block) @ self.coefficients for block in blocks]
        )

    def compute_jacobian(self, x: Floats, *, turning: bool = True) -> Floats:
        """Return the Jacobian for direction and power, with the spline basis projected out.

        For each index there is one column for each column of `complement`, unless `turning` is
        false. The column for the power, if there is one, comes last.
        """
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
    """Return the nearest matrix with orthonormal columns (the polar factor)."""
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
    """Fit the direction and the power by Levenberg-Marquardt with variable projection.

    The spline coefficients are solved exactly at each step. With `turning=False`, the direction
    stays fixed.
    """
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
                return fit  # the remaining step is far below one standard error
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

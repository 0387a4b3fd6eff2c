"""A flexible model that needs no formula: its error shows how much better a formula could be."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.formula_search.features import Observations

_TUNING_ROWS = 200  # the time to tune the kernel grows as the cube of this
_MOST_ROWS = 1000


class GaussianProcess:
    """A linear trend, plus a Matérn 5/2 kernel with a length for each predictor, plus noise.

    It works on logarithms where they exist, so that it holds the power law as a special case. It
    is fitted when it is first used.
    """

    def __init__(self, data: Observations, seed: int) -> None:
        self._known, self._tuning = data.sample(_MOST_ROWS, seed), data.sample(_TUNING_ROWS, seed)
        self._centre, spread = data.coordinates.mean(axis=0), data.coordinates.std(axis=0)
        self._spread = np.where(spread > 1e-12 * np.abs(self._centre), spread, np.inf)
        self._mean, self._size = data.target.mean(), data.target.std() or 1.0

    def _standardise(self, data: Observations) -> tuple[Floats, Floats]:
        inputs = (data.coordinates - self._centre) / self._spread
        return inputs, (data.target - self._mean) / self._size

    @cached_property
    def _model(self) -> Any:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels

        trend = kernels.ConstantKernel(0.3, (1e-6, 1e2)) * kernels.DotProduct(1.0, "fixed")
        curve = kernels.ConstantKernel(0.3, (1e-6, 1e3)) * kernels.Matern(
            np.full(len(self._centre), 1.5), (0.05, 1e2), nu=2.5
        )
        model = GaussianProcessRegressor(trend + curve + kernels.WhiteKernel(0.02, (1e-7, 2)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a length at its bound is no fault
            tuned = model.fit(*self._standardise(self._tuning)).kernel_
        return GaussianProcessRegressor(tuned, optimizer=None).fit(*self._standardise(self._known))

    def predict(self, x: Floats) -> Floats:
        known = self._known
        inputs, _ = self._standardise(Observations(x, np.ones(len(x)), False, known.features))
        predicted = self._mean + self._size * self._model.predict(inputs)
        return np.asarray(np.exp(predicted) if known.relative else predicted)

    def compute_held_out_variances(self) -> tuple[float, float]:
        """The mean square of the residuals when each row is left out, and when each cluster is."""
        known, root = self._known, np.linalg.inv(self._model.L_)
        precision, weights = root.T @ root, self._model.alpha_
        by_row = weights / precision.diagonal()
        by_cluster = by_row.copy()
        for cluster in () if known.clusters is None else np.unique(known.clusters):
            rows = np.flatnonzero(known.clusters == cluster)
            by_cluster[rows] = np.linalg.solve(precision[np.ix_(rows, rows)], weights[rows])
        scale = float(self._size**2) / len(known)
        return scale * float(by_row @ by_row), scale * float(by_cluster @ by_cluster)

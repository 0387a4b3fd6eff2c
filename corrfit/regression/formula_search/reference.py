"""A flexible model that needs no formula: its error shows how much better a formula could be."""

from __future__ import annotations

import warnings

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.formula_search.features import Observations

_TUNING_ROWS = 200  # the time to tune the kernel grows as the cube of this
_MOST_ROWS = 1000


def predict_by_gaussian_process(train: Observations, test: Observations, seed: int) -> Floats:
    """Predict the response of the rows of `test`.

    The kernel is a linear trend, plus a Matérn 5/2 with a length for each predictor, plus noise.
    It works on logarithms where they exist, so that it holds the power law as a special case.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    centre, spread = train.coordinates.mean(axis=0), train.coordinates.std(axis=0)
    spread = np.where(spread > 1e-12 * np.abs(centre), spread, np.inf)
    mean, size = train.target.mean(), train.target.std() or 1.0
    kernel = (
        kernels.ConstantKernel(0.3, (1e-6, 1e2)) * kernels.DotProduct(1.0, "fixed")
        + kernels.ConstantKernel(0.3, (1e-6, 1e3))
        * kernels.Matern(np.full(len(centre), 1.5), (0.05, 1e2), nu=2.5)
        + kernels.WhiteKernel(0.02, (1e-8, 2))
    )
    tuning, known = train.sample(_TUNING_ROWS, seed), train.sample(_MOST_ROWS, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # a length at its bound is no fault
        tuned = GaussianProcessRegressor(kernel).fit(
            (tuning.coordinates - centre) / spread, (tuning.target - mean) / size
        )
    model = GaussianProcessRegressor(tuned.kernel_, optimizer=None).fit(
        (known.coordinates - centre) / spread, (known.target - mean) / size
    )
    predicted = mean + size * model.predict((test.coordinates - centre) / spread)
    return np.asarray(np.exp(predicted) if train.relative else predicted)

"""The widening of a kink's interval for errors that follow the order of the runs."""

import numpy as np
import pytest

from corrfit.regression.breaks.drift import compute_drift_inflation
from corrfit.regression.error_model.structure import ErrorModel
from corrfit.regression.types import Problem


@pytest.mark.parametrize("is_sweep", [True, False])
def test_the_factor_is_that_of_the_sandwich_with_the_true_correlation(is_sweep):
    generator, n, rho = np.random.default_rng(0), 1500, 0.6
    order = np.arange(n) if is_sweep else generator.permutation(n)
    correlation = rho ** np.abs(order[:, None] - order)
    errors = np.linalg.cholesky(correlation) @ generator.normal(size=n)
    u = np.linspace(-1, 1, n)
    x = np.column_stack([u > 0, np.ones(n), u, np.maximum(u, 0)])
    row = np.linalg.pinv(x)[0]

    found = compute_drift_inflation(Problem(x, errors), 0, ErrorModel(n, order=1.0 * order), 0.95)
    assert found == pytest.approx(row @ correlation @ row / (row @ row), rel=0.15)

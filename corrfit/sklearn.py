"""corrfit's power law as a scikit-learn estimator."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    check_non_negative,
    column_or_1d,
    validate_data,
)

from corrfit.api.fit import fit
from corrfit.arrays import Floats
from corrfit.correlation.prediction import predict_from
from corrfit.errors import CorrfitError

__all__ = ["PowerLawRegressor"]

_WARNED_OF = ("undetermined", "weakly-determined", "rows-dropped")


class PowerLawRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Fit y = C * x0^a * x1^b * ... by least squares on the logarithms.

    The parameters are those of `corrfit.fit`; `fixed` holds exponents by feature name ("x0",
    "x1" and so on for an array). Negative values are an error. Rows that hold a zero are left
    out, with a warning.

    After fitting, `prefactor_` and `exponents_` hold the estimates, NaN where the data cannot
    determine one, and `result_` is the `corrfit.FitResult`, with intervals and findings.

    >>> PowerLawRegressor().fit([[1], [2], [4], [8]], [3, 12, 48, 192]).exponents_.round(6)
    array([2.])
    """

    def __init__(
        self,
        *,
        fixed: Mapping[str, float] | None = None,
        prefactor: bool = True,
        robust: bool = False,
        solver: str = "qr",
        intervals: str = "t",
        level: float = 0.95,
    ) -> None:
        self.fixed = fixed
        self.prefactor = prefactor
        self.robust = robust
        self.solver = solver
        self.intervals = intervals
        self.level = level

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Estimate the prefactor and the exponents. A row with a weight of zero is left out."""
        X, y = validate_data(self, X, y, dtype=float, y_numeric=True, ensure_min_samples=2)
        y = y.astype(float)
        check_non_negative(X, type(self).__name__)
        check_non_negative(y, f"{type(self).__name__} (y)")
        features = self._get_feature_names()
        if unknown := set(self.fixed or ()) - set(features):
            raise ValueError(f"fixed names {sorted(unknown)}; the features are {features}.")
        response = _find_unused_name("y", features)
        values = {**dict(zip(features, X.T, strict=True)), response: y}
        options = self.get_params() | {"fixed": dict(self.fixed or {})}
        if sample_weight is not None:
            weights = _check_weights(sample_weight, len(y))
            options["weights"] = _find_unused_name("weight", features)
            values[options["weights"]] = weights
            values = {name: column[weights > 0] for name, column in values.items()}
        # A feature's name is only a name: as a header, "x (%)" would bring a unit with it.
        headers = {name: f"column {place}" for place, name in enumerate(values, 1)}
        try:
            self.result_ = result = fit(
                {headers[name]: column for name, column in values.items()},
                columns={name: {"column": header} for name, header in headers.items()},
                response=response,
                predictors=features,
                **options,
            )
        except CorrfitError as error:
            raise ValueError(str(error)) from None
        for finding in result.findings:
            if finding.code in _WARNED_OF:
                warnings.warn(finding.message, UserWarning, stacklevel=2)
        assert result.prefactor
        self.prefactor_ = np.nan if result.prefactor.value is None else result.prefactor.value
        self.exponents_ = np.array([result.exponents[n].value for n in features], dtype=float)
        return self

    def predict(self, X: Any) -> Floats:
        """The median of y; NaN where the data did not determine it.

        `result_.predict` also gives intervals, and flags points outside the data.
        """
        check_is_fitted(self, "result_")
        X = validate_data(self, X, dtype=float, reset=False)
        check_non_negative(X, type(self).__name__)
        values = dict(zip(self._get_feature_names(), X.T, strict=True))
        # No RangeWarning is given: most folds of a cross-validation have a row at an edge.
        correlation = self.result_.correlation._correlation
        return np.asarray(predict_from(correlation, None, values).value)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R² of y itself, on the rows that `fit` would use: the law may have no value at zero."""
        predicted, y = self.predict(X), column_or_1d(y, dtype=float)
        check_consistent_length(predicted, y)
        weights = _check_weights(1.0 if sample_weight is None else sample_weight, len(y))
        kept = (np.asarray(X, dtype=float) > 0).all(axis=1)
        if not kept.all():
            message = f"The score leaves out the {np.sum(~kept):,} rows in which a feature is zero."
            warnings.warn(message, UserWarning, stacklevel=2)
        return float(r2_score(y[kept], predicted[kept], sample_weight=weights[kept]))

    def _get_feature_names(self) -> list[str]:
        numbered = (f"x{i}" for i in range(self.n_features_in_))
        features = list(getattr(self, "feature_names_in_", numbered))
        if len(set(features)) < len(features):
            raise ValueError("Two features have the same name. Rename one.")
        return features

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True  # the checks' data follow a sum, not a product
        return tags


def _find_unused_name(name: str, taken: list[str]) -> str:
    return _find_unused_name(f"{name}_", taken) if name in taken else name


def _check_weights(given: Any, rows: int) -> Floats:
    given = np.full(rows, given) if np.isscalar(given) else given
    weights: Floats = check_array(given, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, and there are {rows} rows.")
    if weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must not be negative, nor all weights zero.")
    return weights

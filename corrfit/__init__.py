"""Fit empirical correlations, with honest intervals and what the data cannot determine.

Start with `corrfit.fit` for one table, or `corrfit.load_study` for a study file.

The names in `__all__`, `corrfit.hydraulics` and `corrfit.sklearn` are public. Every other module
is private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from corrfit._version import __version__
from corrfit.errors import CorrfitError, Place, RangeWarning

if TYPE_CHECKING:
    from corrfit import hydraulics
    from corrfit.api.fit import fit
    from corrfit.api.fit_result import FitResult
    from corrfit.api.groups import pi_groups
    from corrfit.api.study import Study, StudyResult, load_study
    from corrfit.correlation.inverse import InversePrediction
    from corrfit.correlation.prediction import Prediction
    from corrfit.correlation.public import Correlation
    from corrfit.dimensional.groups import Group, GroupSet
    from corrfit.regression.types import Estimate
    from corrfit.study.findings.finding import Finding
    from corrfit.study.results.check import Check

__all__ = [
    "Check",
    "Correlation",
    "CorrfitError",
    "Estimate",
    "Finding",
    "FitResult",
    "Group",
    "GroupSet",
    "InversePrediction",
    "Place",
    "Prediction",
    "RangeWarning",
    "Study",
    "StudyResult",
    "__version__",
    "fit",
    "hydraulics",
    "load_study",
    "pi_groups",
]

# Loaded on first use, so that `corrfit --help` does not wait for NumPy.
_MODULE_OF = {
    "Check": "study.results.check",
    "Correlation": "correlation.public",
    "Estimate": "regression.types",
    "Finding": "study.findings.finding",
    "FitResult": "api.fit_result",
    "Group": "dimensional.groups",
    "GroupSet": "dimensional.groups",
    "InversePrediction": "correlation.inverse",
    "Prediction": "correlation.prediction",
    "Study": "api.study",
    "StudyResult": "api.study",
    "fit": "api.fit",
    "load_study": "api.study",
    "pi_groups": "api.groups",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("hydraulics", "sklearn"):
            return import_module(f"corrfit.{name}")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'corrfit' has no attribute {name!r}")
        return getattr(import_module(f"corrfit.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__

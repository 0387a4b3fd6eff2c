"""Fit empirical correlations, with honest intervals and what the data cannot determine.

The names in `__all__`, `corrfit.hydraulics` and `corrfit.sklearn` are public. Every other module
is private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from corrfit._version import __version__
from corrfit.errors import CorrfitError, RangeWarning

if TYPE_CHECKING:
    from corrfit import hydraulics
    from corrfit.api.fit_result import FitResult
    from corrfit.api.functions import fit, load_study, pi_groups
    from corrfit.api.study import Study, StudyResult
    from corrfit.correlation.public import Correlation

__all__ = [
    "Correlation",
    "CorrfitError",
    "FitResult",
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
_HOMES = {
    "Correlation": "correlation.public",
    "FitResult": "api.fit_result",
    **dict.fromkeys(("Study", "StudyResult"), "api.study"),
    **dict.fromkeys(("fit", "load_study", "pi_groups"), "api.functions"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("hydraulics", "sklearn"):
            return import_module(f"corrfit.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'corrfit' has no attribute {name!r}")
        return getattr(import_module(f"corrfit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

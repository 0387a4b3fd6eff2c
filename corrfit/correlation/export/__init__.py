"""Write a correlation as code, or as LaTeX."""

from __future__ import annotations

from corrfit.correlation.export import sources, typeset
from corrfit.correlation.law import FittedCorrelation
from corrfit.errors import CorrfitError, did_you_mean

_LANGUAGES = {
    "python": sources.python,
    "c": sources.c,
    "matlab": sources.matlab,
    "excel": sources.excel,
    "latex": typeset.latex,
}


def export(correlation: FittedCorrelation, to: str) -> str:
    """The source text in the language that `to` names."""
    language = _LANGUAGES.get(str(to).lower())
    if language is None:
        raise CorrfitError(f'cannot export to "{to}"', remedy=did_you_mean(str(to), _LANGUAGES))
    return "\n".join(line.rstrip(" ") for line in language(correlation)) + "\n"

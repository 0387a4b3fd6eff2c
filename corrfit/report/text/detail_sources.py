"""The functions that give the further results of a fit, in the order in which they are printed."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from corrfit.report.text.details import Detail
from corrfit.report.text.error_model import list_error_details
from corrfit.report.text.series import list_quantity_details, list_sharing_details
from corrfit.study.results.fit import Fit

# Each is called with the whole fit, and with each series and each regime inside it. It yields
# nothing where it has nothing to say.
_SOURCES: tuple[Callable[[Fit], Iterable[Detail]], ...] = (
    list_sharing_details,
    list_quantity_details,
    list_error_details,
)


def list_details(fit: Fit) -> list[Detail]:
    return [detail for source in _SOURCES for detail in source(fit)]

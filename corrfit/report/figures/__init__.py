"""Figures of a fit. Importing this package imports matplotlib."""

from __future__ import annotations

import logging

# Without a writable home, matplotlib says at length that it will use a temporary folder.
_log = logging.getLogger("matplotlib")
_level = _log.level
_log.setLevel(logging.ERROR)
try:
    from corrfit.report.figures.drawing import draw
finally:
    _log.setLevel(_level)

__all__ = ["draw"]

"""matplotlib's settings for the figures of a report."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, fontManager

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.report.figures.labels import FONTS
from corrfit.report.figures.marks import INK
from corrfit.study.spec.figure_keys import FiguresSpec

_STYLE: dict[str, Any] = {
    "text.color": INK,
    "axes.labelcolor": INK,
    "grid.color": "#e4e7ea",
    "lines.linewidth": 1.0,
}
_GENERIC_FONTS = {"serif": FONTS[0], "sans-serif": FONTS[1]}
# matplotlib has one set of rcParams and one mathtext parser for the whole process, so only one
# thread may draw at a time.
DRAWING_LOCK = threading.RLock()


@contextmanager
def use_report_style(keys: FiguresSpec | None = None) -> Iterator[None]:
    """Set matplotlib's style for reports, and restore the user's afterwards.

    Other threads that draw through corrfit wait until the block ends.
    """
    keys = keys or FiguresSpec.model_construct()
    plain: Any = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"}
    small = ["xtick.labelsize", "ytick.labelsize", "legend.fontsize"]
    own = {"font.size": keys.font_size, "savefig.dpi": keys.dpi}
    own |= dict.fromkeys(small, 0.9 * keys.font_size)
    with DRAWING_LOCK, mpl.rc_context(plain | _STYLE | own | _choose_fonts(keys.font)):
        yield


def _choose_fonts(name: str | None) -> dict[str, Any]:
    """Return the settings that put both text and formulas in a font."""
    family = _find_family(name) if name else FONTS[0]
    # Many journals refuse Type 3 fonts. TrueType takes longer to embed, so it is not the default.
    settings = {
        "font.family": [*dict.fromkeys([family, *FONTS])],
        "pdf.fonttype": 42 if name else 3,
    }
    if family == FONTS[0]:
        return settings | {"mathtext.fontset": "stix"}
    upright, italic = (
        FontProperties(family=[family], style=style).get_fontconfig_pattern()
        for style in ("normal", "italic")
    )
    faces = {f"mathtext.{face}": upright for face in ("rm", "cal", "tt", "bf", "sf", "bfit")}
    return settings | faces | {"mathtext.fontset": "custom", "mathtext.it": italic}


def _find_family(name: str) -> str:
    installed = {font.name.casefold(): font.name for font in fontManager.ttflist}
    if found := (installed | _GENERIC_FONTS).get(name.strip().casefold()):
        return found
    raise CorrfitError(
        f'the font "{name}" of the figures is not installed',
        remedy='Install it, or write font = "serif" or "sans-serif". '
        + did_you_mean(name, sorted(installed.values())),
    )

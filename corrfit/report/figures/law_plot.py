"""What a plot of the law is made of: points, curves, bands, reference laws and error bars."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from corrfit.arrays import Floats, Mask
from corrfit.formatting import level_text
from corrfit.report.document import Line
from corrfit.report.figures.curves import LawCurve, LawView, compute_reference_curves
from corrfit.report.figures.marks import (
    DASHES,
    GREY,
    INK,
    LegendEntries,
    SeriesPoints,
    choose_colour,
    choose_dashes,
    draw_points,
    draw_segments,
)
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.text.notation import label_laws

_MOST_BANDS = 4


class LawPlot:
    """Draws the points when it is made. Each method draws more, and returns its legend entries.

    `observed` is in SI. With `is_split`, `series_of` says which artists belong to one series.
    """

    def __init__(
        self,
        ax: Axes,
        plotted: PlotData,
        x: str | None,
        x_values: Floats,
        observed: Floats,
        is_split: bool,
    ) -> None:
        self.ax, self.plotted, self.x, self.is_split = ax, plotted, x, is_split
        self.x_values, self.y_values = x_values, plotted.unit.from_si(observed)
        self.observed = observed
        self.series = draw_points(ax, plotted.series, x_values, self.y_values, is_split=is_split)
        self.series_of: dict[Artist, int] = {
            points: points.series for points, _ in self.series if isinstance(points, SeriesPoints)
        }
        self._dashes_taken = 0

    def _split_rows(self) -> Iterator[tuple[int | None, Mask]]:
        """Yield each panel's series and rows."""
        codes = self.plotted.series.codes
        if self.is_split:
            yield from ((int(code), codes == code) for code in np.unique(codes))
        else:
            yield None, np.ones(len(codes), dtype=bool)

    def _assign(self, artist: Artist, series: int | None) -> None:
        if series is not None:
            self.series_of[artist] = series

    def _convert_grid(self, values: Floats) -> Floats:
        return self.plotted.unit_of(self.x).from_si(values) if self.x else values

    def _choose_ink(self, series: int | None, common: str = INK) -> str:
        return common if series is None else choose_colour(self.plotted.series.symbols[series])

    def draw_fitted_values(self) -> LegendEntries:
        for series, rows in self._split_rows():
            order = np.argsort(self.x_values[rows])
            x, law = self.x_values[rows][order], self.plotted.fitted[rows][order]
            steps = np.diff(law)
            is_smooth = np.ptp(x) and ((steps >= 0).all() or (steps <= 0).all())
            law = self.plotted.unit.from_si(law)
            (line,) = self.ax.plot(x, law, "-" if is_smooth else "_", color=INK, markersize=7)
            self._assign(line, series)
        return [(line, "fitted values")]

    def draw_curves(self, view: LawView) -> LegendEntries:
        plotted, places = self.plotted, label_laws(self.plotted.fit)
        lines: dict[int | None, tuple[Artist, Line]] = {}
        shades: dict[str, Artist] = {}
        is_few = len(view.curves) <= _MOST_BANDS
        width = 1.3 if is_few else 1.0 if len(view.curves) < 8 or self.is_split else 0.7
        layer = 4 if len(plotted.rows) > 200 else 2.5  # above many points, which would hide it
        for curve in view.curves:
            series = curve.series if len(plotted.series.labels) > 1 else None
            grid, law = self._convert_grid(curve.x), curve.prediction
            ink = self._choose_ink(series)
            line = Line2D(grid, law.value, color=ink, linewidth=width, zorder=layer)
            self._assign(self.ax.add_line(line), series)
            is_named = is_few and series is None and len(places) > 1
            if is_named:
                self._set_dashes(line, curve.law_index)
            elif series is not None and not self.is_split:
                self._match_curve_to_points(line, series)
            if np.isfinite(law.value).any() and (series is None or self.is_split):
                label = ["fit", [" for ", places[curve.law_index]] if is_named else ""]
                sample = line if series is None else Line2D([], [], color=INK)
                lines.setdefault(curve.law_index if is_named else None, (sample, label))
            if is_few:
                shades |= self._draw_bands(curve, grid, series)
        self.ax.plot()  # extends the limits to the new lines
        return [*lines.values(), *((band, label) for label, band in shades.items())]

    def _set_dashes(self, line: Line2D, number: int) -> None:
        line.set_dashes(choose_dashes(number))
        self._dashes_taken = max(self._dashes_taken, number)

    def _match_curve_to_points(self, curve: Line2D, series: int) -> None:
        """Give a series' curve dashes of its own, and show them with its symbol in the legend."""
        self._set_dashes(curve, series)
        for index, (points, label) in enumerate(self.series):
            if self.series_of.get(points) == series:
                sample = Line2D([], [])
                sample.update_from(points)
                sample.set(linewidth=1.0, dashes=choose_dashes(series))
                self.series[index] = sample, label

    def _draw_bands(self, curve: LawCurve, grid: Floats, series: int | None) -> dict[str, Artist]:
        law, level = curve.prediction, level_text(self.plotted.fit.plan.options.level)
        shades: dict[str, Artist] = {}
        for name, low, high, alpha in (
            ("confidence", law.confidence_low, law.confidence_high, 0.28),
            ("prediction", law.low, law.high, 0.12),
        ):
            if np.isfinite(low + high).any():
                tint = self._choose_ink(series, GREY)
                band = self.ax.fill_between(grid, low, high, color=tint, alpha=alpha, linewidth=0)
                self._assign(band, series)
                shades[f"{level} {name}"] = Patch(color=GREY, alpha=alpha, linewidth=0)
        return shades

    def draw_reference_laws(self, is_adjusted: bool) -> LegendEntries:
        """Draw the laws of `compare`.

        One that is not a function of `x` alone is marked row by row, and adjusted as the data were.
        """
        plotted, unit = self.plotted, self.plotted.unit
        key: LegendEntries = []
        for index, comparison in enumerate(plotted.fit.comparisons):
            ink = ("#8c2d04", "#1c2128", "#6a3d9a", "#1b7048")[index % 4]
            curves = [] if is_adjusted else [*compute_reference_curves(plotted, self.x, comparison)]
            dashes = DASHES[(self._dashes_taken + index) % len(DASHES)]
            is_common = len(curves) == 1 or self.is_split
            line = Line2D([], [], color=ink if is_common else INK, dashes=dashes)
            for series, grid, law in curves:
                tint = ink if self.is_split else self._choose_ink(series, ink)
                points = self._convert_grid(grid), unit.from_si(law)
                self._assign(self.ax.plot(*points, color=tint, dashes=dashes)[0], series)
            law = comparison.predicted[plotted.kept]
            if plotted.form.logarithmic:
                law = law * self.observed / plotted.observed
            else:
                law = law + self.observed - plotted.observed
            for series, rows in () if curves else self._split_rows():
                points = self.x_values[rows], unit.from_si(law[rows])
                (line,) = self.ax.plot(*points, "+x1234"[index % 6], color=ink, markersize=5)
                self._assign(line, series)
            key.append((line, comparison.label))
        return key

    def draw_error_bars(self) -> LegendEntries:
        plotted, x, y = self.plotted, self.x_values, self.y_values
        bars = []
        if self.x and (spread := plotted.rows.uncertainty(self.x)) is not None:
            step = spread / plotted.unit_of(self.x).scale
            bars.append((_find_bar_ends(x, step, self.ax.get_xscale()), (y, y)))
        if (spread := plotted.rows.uncertainty(plotted.form.response)) is not None:
            step = spread / plotted.unit.scale
            if plotted.form.logarithmic:
                step = step * self.observed / plotted.observed
            bars.append(((x, x), _find_bar_ends(y, step, self.ax.get_yscale())))
        for ends in bars:
            for series, rows in self._split_rows():
                xs, ys = ([end[rows] for end in pair] for pair in ends)
                drawn = draw_segments(self.ax, xs, ys, color=GREY, linewidth=0.7, zorder=2.8)
                self._assign(drawn, series)
        return [(drawn, "standard uncertainty")] if bars else []


def _find_bar_ends(middle: Floats, step: Floats, scale: str) -> tuple[Floats, Floats]:
    """Return the ends of error bars. On a logarithmic axis, a bar near zero is shortened."""
    low = middle - step
    return np.maximum(low, middle / 10) if scale == "log" else low, middle + step

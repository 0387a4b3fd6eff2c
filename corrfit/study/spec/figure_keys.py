"""The keys of figures: [figures] for a whole study, and [fits.NAME.figures] for one fit."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from corrfit.study.spec.keys import Finite, Spec, Words, declare_key

FigureKind = Literal["fit", "collapse", "parity", "residuals", "partial", "exponents", "moody"]
FIGURE_KINDS: tuple[str, ...] = get_args(FigureKind)
_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72}


def convert_to_inches(length: str) -> float:
    """Read the width or the height of a figure.

    >>> convert_to_inches("127 mm")
    5.0
    """
    found = re.fullmatch(r"\s*(\d+(?:[.,]\d*)?)\s*(mm|cm|in|pt)(?:ch|ches)?\s*", length)
    if not found:
        raise ValueError('give a length in mm, cm, in or pt, such as "85 mm".')
    inches = round(float(found[1].replace(",", ".")) * _INCHES[found[2]], 9)
    if not 40 <= round(inches * 25.4, 6) <= 400:
        raise ValueError("give a length from 40 mm to 400 mm.")
    return inches


def _check_length(value: Any) -> Any:
    if value is not None:
        convert_to_inches(str(value))
    return value


def _check_order(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise ValueError("give the lower end first, and then a higher one.")
    return ends


Length = Annotated[str | None, BeforeValidator(_check_length)]
AxisRange = Annotated[list[Finite], Field(min_length=2, max_length=2), AfterValidator(_check_order)]
Scale = Literal["linear", "log"]


class AxesSpec(Spec):
    x: str | None = declare_key("The variable on the horizontal axis.")
    x_range: AxisRange | None = declare_key("[lowest, highest], in the unit of the axis.")
    y_range: AxisRange | None = declare_key("[lowest, highest], in the unit of the axis.")
    x_scale: Scale | None = declare_key("The scale of the horizontal axis.")
    y_scale: Scale | None = declare_key("The scale of the vertical axis.")
    x_title: str | None = declare_key("The title of the horizontal axis, as plain text.")
    y_title: str | None = declare_key("The title of the vertical axis, as plain text.")

    @model_validator(mode="after")
    def _has_positive_log_ranges(self) -> Self:
        for scale, ends in ((self.x_scale, self.x_range), (self.y_scale, self.y_range)):
            if scale == "log" and ends and ends[0] <= 0:
                raise ValueError("the range of a logarithmic axis must start above zero.")
        return self


class FiguresSpec(AxesSpec):
    """The keys of the axes are those of the `fit` figure."""

    draw: Annotated[
        list[FigureKind] | None, BeforeValidator(lambda v: [v] if isinstance(v, str) else v)
    ] = declare_key("Which figures to draw. The first stands beside the law.")
    width: Length = declare_key("The width of each figure, such as '85 mm'.")
    height: Length = declare_key("The height of a plot with its axes, without its legend.")
    font: str | None = declare_key("An installed font, or 'serif' or 'sans-serif'.")
    font_size: float = declare_key("The size of the axis titles, in points.", 10.0, ge=5, le=24)
    dpi: int = declare_key("The dots per inch of the PNG files.", 200, ge=50, le=1200)
    greyscale: bool = declare_key("Draw without colour.", False)
    panels: bool | None = declare_key("One small panel for each series. By default, if over six.")
    legend: Words = declare_key("The variables whose values name each series.", [])
    collapse: AxesSpec | None = declare_key("The axes of the collapse plot.")
    parity: AxesSpec | None = declare_key("The axes of the parity plot.")
    residuals: AxesSpec | None = declare_key("The axes of the residual plot.")


def merge_figure_keys(*specs: FiguresSpec | None) -> FiguresSpec:
    """Combine the study's keys and a fit's. A key that a later one gives replaces the earlier."""
    keys: dict[str, Any] = {}
    for spec in filter(None, specs):
        for key, value in spec.model_dump(exclude_unset=True, exclude_none=True).items():
            keys[key] = keys.get(key, {}) | value if isinstance(value, dict) else value
    for key, value in keys.items():
        keys[key] = AxesSpec.model_construct(**value) if isinstance(value, dict) else value
    return FiguresSpec.model_construct(**keys)

"""What a fit's keys say of its errors, checked against a table's variables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from corrfit.errors import CorrfitError, Place, located
from corrfit.study.model.form import Form, define_name
from corrfit.study.spec.fit_keys import FitSpec


@dataclass(frozen=True)
class ErrorPlan:
    """The error model of a fit. The default is independent errors of one unknown size."""

    uses_declared: bool = False  # each row's variance starts from its declared uncertainties
    scatter: Literal["declared", "estimated"] | None = None
    rig: tuple[str, ...] = ()  # the variables whose values name a rig
    slopes: tuple[int, ...] = ()  # the coefficients that differ from rig to rig, besides the level
    order: str | None = None  # the variable that orders the runs

    @property
    def is_stated(self) -> bool:
        """Whether any key asks for more than the default."""
        return self != ErrorPlan()


def plan_errors(spec: FitSpec, form: Form, place: Place, without: tuple[str, ...]) -> ErrorPlan:
    """`without` holds the labels of the terms that selection left out."""
    space, random = form.space, spec.random
    with located(place.at_key("random")):
        rig = tuple(define_name(space, text) for text in random.by) if random else ()
        labels = [label for label in random.exponents if label not in without] if random else []
        slopes = tuple(dict.fromkeys(map(form.index, labels)))
    with located(place.at_key("order")):
        order = None if spec.order is None else define_name(space, spec.order)
        if order is not None and space.variables[order].is_label:
            raise CorrfitError(
                f"{order} is a label, and labels have no order",
                remedy="Name a column of numbers, such as the time or the number of the run.",
            )
    by_name = spec.weights == "uncertainty" and "uncertainty" not in space.variables
    return ErrorPlan(by_name or spec.scatter == "declared", spec.scatter, rig, slopes, order)

"""The keys of a fit: [fits.NAME]."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from corrfit import limits
from corrfit.study.spec.data_keys import Derived
from corrfit.study.spec.error_keys import RandomSpec, check_error_keys
from corrfit.study.spec.figure_keys import FiguresSpec
from corrfit.study.spec.keys import Finite, Pair, Spec, Words, declare_key, short_for


def _unwrap_list(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _name_parameters(value: Any) -> Any:
    """Turn a list of names into parameters without starting values."""
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        return value
    if not all(isinstance(name, str) for name in names):
        raise ValueError('list the names, as in ["a", "n"], or give { a = 1, n = 2 }.')
    return dict.fromkeys(name.strip() for name in names)


class RegimesSpec(Spec):
    over: str | None = declare_key(
        "The variable that separates the regimes. By default, the first predictor."
    )
    count: Annotated[int, Field(ge=1, le=limits.REGIMES)] | Literal["auto"] = declare_key(
        "How many regimes.", "auto"
    )
    at: list[Finite] | None = declare_key("Given breaks, in place of a search.", min_length=1)
    continuous: bool = declare_key("The regimes meet at the breaks.", False)


class FitSpec(Spec):
    title: str = declare_key("A heading for reports.", "")
    notes: str = declare_key("Your remarks, printed in reports.", "")
    searched: bool = declare_key(
        "The form was found by `corrfit search`, as reports then say.", False
    )
    table: str | None = declare_key("Which of [tables] to fit. By default, [data].")
    response: str = declare_key("The quantity to explain.", ...)

    predictors: Words | None = declare_key("Form 1: a power law in these.")
    depends_on: Words | None = declare_key("Form 2: a power law in the groups built from these.")
    terms: Words | None = declare_key(
        "Form 3: a sum of these, each times a parameter.", min_length=1
    )
    model: str | None = declare_key("Form 4: any formula with parameters, or an equation.")

    repeating: Words | None = declare_key("With depends_on: the repeating variables.")
    groups: Words | None = declare_key("With depends_on: your own groups, the response's included.")
    prefactor: bool = declare_key("Whether a power law has a prefactor.", True)
    log_terms: Words = declare_key("Factors exp(b * term) for a power law, or 'quadratic'.", [])
    select: bool = declare_key("Keep the terms or log_terms that improve held-out error.", False)
    parameters: Annotated[
        dict[str, Finite | str | None] | None,
        BeforeValidator(
            _name_parameters, json_schema_input_type=dict[str, Finite | str] | list[str] | None
        ),
    ] = declare_key("With model: a list of their names, or a starting value for each.")
    bounds: dict[str, Annotated[list[float | str], Field(min_length=2, max_length=2)]] = (
        declare_key("With model: [lowest, highest] for a parameter.", {})
    )
    residuals: Literal["absolute", "relative"] = declare_key(
        "With model: what to minimise.", "absolute"
    )
    fixed: dict[str, Finite | str] = declare_key("Exponents or parameters held at a value.", {})
    regimes: Annotated[RegimesSpec, short_for("count")] | None = declare_key("Fit a piecewise law.")

    where: str | None = declare_key("A condition that picks the rows.")
    by: Annotated[str | None, BeforeValidator(_unwrap_list)] = declare_key(
        "Fit the rows of each value of this column separately."
    )
    shared: Words = declare_key("With by: the coefficients that are common to all series.", [])
    weights: str | None = declare_key("A weight per row, or 'uncertainty' for the declared ones.")
    scatter: Literal["declared", "estimated"] | None = declare_key(
        "'declared': the uncertainties are all of it. 'estimated': it is a power of the law."
    )
    random: Annotated[RandomSpec, short_for("by")] | None = declare_key(
        "Each value of this column, such as a rig, has its own random level."
    )
    order: str | None = declare_key("Neighbours in the order of this column have similar errors.")
    cluster: Words = declare_key("Rows that share a value of these are not independent.", [])
    solver: Literal["qr", "pinv"] = declare_key("'pinv' shows the minimum-norm solution.", "qr")
    robust: bool = declare_key("Resist outliers, and name them.", False)
    intervals: Literal["t", "hc3", "cluster", "bootstrap", "profile"] | None = declare_key(
        "By default 't', or 'cluster' once cluster is given."
    )
    level: float = declare_key("The confidence level.", 0.95, gt=0, lt=1)
    seed: int = declare_key("For the bootstrap and for cross-validation.", 0, ge=0)
    resamples: int = declare_key("For the bootstrap.", 2000, ge=100, le=limits.RESAMPLES)

    quantities: Derived = declare_key("Functions of the estimates: name = 'formula'.", {})
    expected: dict[
        str, Finite | str | Annotated[list[Finite | str], Field(min_length=2, max_length=2)]
    ] = declare_key("What theory gives: a value or [low, high].", {})
    compare: Words | dict[str, str] = declare_key(
        "Laws or formulas for the response, to compare.", []
    )
    ranges: dict[str, str | Pair] = declare_key(
        "For `corrfit suggest`: what the rig can reach, as '1 to 5 m/s' or '2, 3, 4 cm'.", {}
    )
    moody: str | None = declare_key("The Reynolds number, where the response is Darcy's f.")
    figures: FiguresSpec | None = declare_key("The size, font and axes of this fit's figures.")

    @property
    def grouping(self) -> list[str]:
        """The variables whose values mark the rows that belong together."""
        return self.random.by if self.random else self.cluster

    @model_validator(mode="after")
    def _has_one_error_model(self) -> Self:
        keys = ("weights", "scatter", "random", "order", "cluster", "intervals")
        check_error_keys(**{key: getattr(self, key) for key in keys})
        return self

    @model_validator(mode="after")
    def _can_share(self) -> Self:
        if self.shared and self.by is None:
            raise ValueError('shared needs the column that names the series. Add by = "...".')
        if self.shared and self.regimes:
            raise ValueError(
                "shared cannot be combined with regimes. Fit one regime, chosen with `where`."
            )
        if self.shared and self.select:
            raise ValueError("shared cannot be combined with select. List the terms to keep.")
        return self

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        forms = [key for key in FORMS if getattr(self, key) is not None]
        if len(forms) != 1:
            given = f"gives {' and '.join(forms)}" if forms else "has no form"
            raise ValueError(
                f"this fit {given}. Give one of predictors, depends_on, terms or model."
            )
        for key, needs in _ONLY_WITH.items():
            is_set = getattr(self, key) != FitSpec.model_fields[key].default
            if is_set and forms[0] not in needs:
                raise ValueError(
                    f"{key} goes with {' or '.join(needs)}, not {forms[0]}. Remove it."
                )
        if self.model is not None and not self.parameters:
            raise ValueError(
                "a model needs the names of its parameters, or their starting values. "
                'Add parameters = ["a", ...].'
            )
        if not self.prefactor and "1" in (self.terms or ()):
            raise ValueError('terms have no prefactor. For no constant, remove the term "1".')
        if self.intervals == "profile" and self.model is None:
            raise ValueError('profile intervals are for a model. For this form they equal "t".')
        if self.repeating and self.groups:
            raise ValueError("repeating and groups both choose the groups. Keep one.")
        return self


FORMS = ("predictors", "depends_on", "terms", "model")
_ONLY_WITH = {
    **dict.fromkeys(("repeating", "groups"), ("depends_on",)),
    "log_terms": FORMS[:2],
    **dict.fromkeys(("select", "solver"), FORMS[:3]),
    **dict.fromkeys(("parameters", "bounds", "residuals"), ("model",)),
}

"""The result of a fit of any form.

A law is a formula with one set of coefficients. A correlation is a law for each regime, with the
range in which it was fitted.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from corrfit import limits
from corrfit.arrays import Floats, Ints, Mask
from corrfit.correlation.scatter import RunErrors
from corrfit.correlation.series import SeriesChoice
from corrfit.correlation.support import Support
from corrfit.errors import CorrfitError
from corrfit.expressions.equations import split_equation
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import (
    LONGEST_OWN_CHAIN,
    Apply,
    Name,
    Node,
    Number,
    apply,
    rewrite,
    substitute,
)
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import quantity_text
from corrfit.units import Unit


def name_coefficient(index: int) -> str:
    """The name of a coefficient in a formula. No variable can have it."""
    return f"#{index}"


def parse_own(text: str) -> Node:
    """Parse a formula that corrfit wrote, which may be longer than any that a user may write."""
    return parse(text, longest=limits.STUDY_BYTES, longest_chain=LONGEST_OWN_CHAIN)


def coefficient_values(coefficients: Floats, *, slopes: bool = False) -> dict[str, Value]:
    """The coefficients under their names in a formula, with derivatives if `slopes` is set."""
    return {
        name_coefficient(i): Value(value, {name_coefficient(i): 1.0} if slopes else {})
        for i, value in enumerate(coefficients)
    }


def linearise(
    space: Namespace,
    formula: Node,
    values: dict[str, Value],
    coefficients: Floats,
    logarithmic: bool,
    size: int,
) -> tuple[Floats, Floats]:
    """A formula's values, and the slopes of them (or of their logarithms) by each coefficient."""
    result = space.evaluate(formula, values | coefficient_values(coefficients, slopes=True))
    value = np.broadcast_to(np.where(np.isfinite(result.data), result.data, np.nan), size)
    slopes = np.zeros((size, len(coefficients)))
    with np.errstate(all="ignore"):
        for i in range(len(coefficients)):
            slopes[:, i] = result.slopes.get(name_coefficient(i), 0.0) / (
                value if logarithmic else 1.0
            )
    return value, slopes


def compute_variances(slopes: Floats, covariance: Floats) -> Floats:
    """The variance of the law at each point, on the scale that was fitted."""
    return np.asarray(np.maximum(np.einsum("ij,ij->j", covariance @ slopes.T, slopes.T), 0))


def is_undetermined(slopes: Floats, null_space: Floats) -> Mask:
    """The points at which equally good coefficients would predict different values."""
    with np.errstate(all="ignore"):
        tolerance = 1e-7 * (np.abs(slopes) @ np.abs(null_space.T)) + 1e-14
        return np.asarray((np.abs(slopes @ null_space.T) > tolerance).any(axis=1))


def as_written(value_in_si: float, unit: Unit) -> float:
    """The shortest number that has this value in the unit: 30 degrees, not 29.999999999999996."""
    value = float(unit.from_si(value_in_si))
    shorter = (float(f"{value:.{digits}g}") for digits in range(1, 17))
    return next((number for number in shorter if unit.to_si(number) == value_in_si), value)


def find_regime(breaks: Sequence[float], positions: Floats) -> Ints:
    """A value at a break, to within rounding, belongs to the regime above."""
    return np.searchsorted(breaks, positions + 1e-13 * np.abs(positions), side="right")


def label_regimes(space: Namespace, over: str | None, breaks: Sequence[float]) -> list[str]:
    """Where each regime holds, such as "Re < 2750"; one empty label where there is no break."""
    if over is None or not breaks:
        return [""]
    at = [quantity_text(value, space.variables[over].unit, digits=5) for value in breaks]
    between = [f"{low} <= {over} < {high}" for low, high in pairwise(at)]
    return [f"{over} < {at[0]}", *between, f"{over} >= {at[-1]}"]


def join_equations(response: str, equations: Sequence[Node], labels: Sequence[str]) -> str:
    """Join the `equation` of each regime's law, and its label, into one line."""
    texts = []
    for equation, label in zip(equations, labels, strict=True):
        left, right = split_equation(Name(response), equation)
        text = f"{response if left == Name(response) else to_text(left)} = {to_text(right)}"
        texts.append(text + (f" for {label}" if label else ""))
    return "; ".join(texts)


def _fold_minus_into_number(node: Node) -> Node:
    """Make one negative number of a minus sign and a number, as the parser does."""
    match node:
        case Apply("neg", (Number(value, unit),)) if value >= 0:
            return Number(-value, unit)
    return node


@dataclass(frozen=True)
class FittedLaw:
    """The law of one regime: its coefficients, and its scatter on the scale that was fitted."""

    # The right-hand side, or `left == right` for an implicit law that was written so. It is
    # rounded for reading, and undetermined values are letters.
    equation: Node
    coefficients: Floats
    covariance: Floats
    null_space: Floats  # changes of the coefficients that leave the fitted values the same
    sigma: float  # scatter of a new measurement; nan if unknown
    dof: float
    mean_factor: float  # from the median to the mean; 1 unless logarithms were fitted
    n: int
    mape: float | None
    largest_variance: float = np.nan  # of the law, at any of the data
    # After a weighted fit: values in SI, each with the multiple of sigma there. They are values of
    # the predictor `scatter_over`, or else of the law.
    scatter: tuple[tuple[float, float], ...] = ()
    scatter_over: str | None = None
    # How far a constant's standard uncertainty moves the coefficients. `covariance` includes it.
    moves: Mapping[str, Floats] = field(default_factory=dict)
    # After a fit with an error model. It replaces `sigma`, `scatter` and `dof` in the bands.
    errors: RunErrors | None = None
    # The mean of the correlation's `weights` in the data, and the scatter of a run that has it.
    mean_weight: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        # So that a law is typeset alike before it is saved and after it is loaded.
        object.__setattr__(self, "equation", rewrite(self.equation, _fold_minus_into_number))

    @property
    def equation_text(self) -> str:
        """The right-hand side as it is printed."""
        return to_text(self.equation)

    def sigma_at(self, values: Floats) -> Floats:
        """The scatter at these values of `scatter_over`, or of the law itself."""
        multiples = np.interp(values, *np.transpose(self.scatter)) if self.scatter else 1.0
        return np.asarray(np.full(len(values), self.sigma) * multiples)


@dataclass(frozen=True)
class FittedCorrelation:
    """A law for each regime, with the ranges of the data.

    `formula` gives `response` in SI from the variables of `space` and a law's coefficients.
    """

    name: str
    title: str
    space: Namespace
    response: str  # what was fitted, such as f or Eu
    target: str  # what the user asked for: dP where corrfit built the groups, else the response
    predictors: tuple[str, ...]
    formula: Node
    logarithmic: bool
    minimum_norm: bool  # the user accepts one solution of many
    level: float
    units_note: str  # the units in which the equations hold
    laws: tuple[FittedLaw, ...]
    over: str | None  # the variable that separates the regimes
    breaks: tuple[float, ...]  # in SI
    ranges: Mapping[str, tuple[float, float]]  # in SI
    support: Support | None
    headers: Mapping[str, str]  # the columns' headers in the data file
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the values in the data
    uncertainties: Mapping[str, float] = field(default_factory=dict)  # of constants, in SI
    rig: str | None = None  # an optional input, which names one of the rigs that were measured
    notes: tuple[str, ...] = ()  # how the units were read
    weights: Node | None = (
        None  # the weight of a run, if it has inputs of its own; all are optional
    )
    break_intervals: tuple[tuple[float, float], ...] = ()  # in SI, for breaks that were estimated
    rejected_terms: tuple[str, ...] = ()  # those that selection left out
    series: SeriesChoice | None = None  # after a global fit, which has a law for each series

    @property
    def law_labels(self) -> list[str]:
        """Where each law holds: its series or its regime. A single law has an empty label."""
        if self.series:
            return self.series.labels
        return label_regimes(self.space, self.over, self.breaks)

    @property
    def context(self) -> list[str]:
        """Variables that selected the rows but are not in the formula, such as the material."""
        used = {v.name for v in self.space.closure(*self.drivers, Name(self.response))}
        return [name for name in (*self.labels, *self.ranges) if name not in used]

    @property
    def optional(self) -> list[str]:
        """Inputs that describe a new run, and may be left out: its rig, and those of its weight."""
        weighting = self.space.inputs(self.weights) if self.weights else []
        driving = self.space.inputs(*self.drivers)
        return [*filter(None, [self.rig]), *(name for name in weighting if name not in driving)]

    @property
    def drivers(self) -> list[Node]:
        """The predictors, and the variable that separates the regimes or the series."""
        choosing = [self.series.by.name] if self.series else filter(None, [self.over])
        return [Name(name) for name in (*self.predictors, *choosing)]

    @property
    def needed(self) -> list[str]:
        """The columns from which the target follows."""
        return self.missing(())

    def missing(self, given: Collection[str]) -> list[str]:
        """The columns that the target needs besides these."""
        found = self.space.inputs(*self.drivers, given=given)
        if self.outcome != self.response:
            found += self.space.inputs(Name(self.response), given=[*given, self.target])
        return [name for name in self.space.variables if name in found]

    @property
    def outcome(self) -> str:
        """The target, or the response if that cannot be solved for the target."""
        return self.target if self.target in self.measured() else self.response

    @property
    def equation(self) -> str:
        """The equations of all regimes, on one line."""
        sides = [law.equation for law in self.laws]
        return join_equations(self.response, sides, self.law_labels)

    def explicit(self, define: Callable[[str, Node], Node] = lambda _, node: node) -> Node:
        """The formula with its coefficients as numbers, and an `if` for each break.

        A coefficient that depends on the series is a formula, which `define` may give a name.
        """
        if not self.minimum_norm and any(len(law.null_space) for law in self.laws):
            raise CorrfitError(
                f'the data did not determine every coefficient of "{self.name}", '
                "so there is no one formula to give",
                remedy="Drop or fix what the finding names, and fit again.",
            )
        if self.series:
            table = np.array([law.coefficients for law in self.laws])
            nodes = enumerate(self.series.write_coefficients(table, define))
            return substitute(self.formula, {name_coefficient(i): node for i, node in nodes})
        *lower, node = (
            substitute(
                self.formula, {name_coefficient(i): Number(float(c)) for i, c in enumerate(values)}
            )
            for values in (law.coefficients for law in self.laws)
        )
        for formula, at in reversed(list(zip(lower, self.breaks, strict=True))):
            unit = self.space.variables[str(self.over)].unit
            below = apply("<", Name(str(self.over)), Number(as_written(at, unit), unit))
            node = apply("if", below, formula, node)
        return node

    def solved(self, group: Node, given: Mapping[str, Node]) -> Node:
        """The outcome, from the value of the response and what else is given."""
        if self.outcome == self.response:
            return group
        one = Number(1.0, Unit.si(self.space.variables[self.target].unit.dimension))
        factor = self.space.written_out(Name(self.response), {**given, self.target: one})
        root = apply("^", apply("/", group, factor), Number(1 / self.measured()[self.target]))
        return apply("*", root, one)

    def depends_on(self, name: str, other: str) -> bool:
        """Whether `name` is `other`, or is computed from it."""
        return any(variable.name == other for variable in self.space.closure(Name(name)))

    def measured(self) -> dict[str, float]:
        """Each measured quantity that the response can be solved for, such as dP in f.

        With each comes the power of it that the response is proportional to.
        """
        stop = [self.target] if self.target != self.response else []
        stop += [
            v.name
            for v in self.space.closure(Name(self.response))
            if v.name != self.response and not v.unit.dimension.is_dimensionless
        ]
        definition = self.space.variables[self.response].node
        powers = (self.space.monomial(definition, stop=stop) if definition else None) or {}
        used = {variable.name for variable in self.space.closure(*self.drivers)}
        return {
            name: float(power)
            for name, power in powers.items()
            if name not in used
            and self.space.variables[name].value is None
            and not any(self.depends_on(other, name) for other in powers if other != name)
        }

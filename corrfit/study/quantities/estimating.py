"""Estimate a law's `quantities`, with intervals by the method and the error model of its fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import is_undetermined
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.expressions.printing.text import to_text
from corrfit.regression.intervals.functions import find_highest, find_lowest
from corrfit.regression.types import Estimate
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.estimates import convert_estimate, widen_estimate
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.model.quantity_plan import QuantityPlan
from corrfit.study.quantities.function import QuantityFunction, build_function
from corrfit.study.quantities.poles import list_divisors
from corrfit.study.quantities.quantity import QuantityEstimate


@dataclass(frozen=True)
class Quantities:
    """The quantities of one law."""

    estimates: Mapping[str, QuantityEstimate] = field(default_factory=dict)
    # The gradient of each in SI, with respect to the free coefficients of the solution.
    gradients: Mapping[str, Floats] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()


def estimate_quantities(
    solved: SolvedLaw,
    moves: Mapping[str, Floats],
    positions: Ints | None = None,
    rows: Rows | None = None,
) -> Quantities:
    """`moves` says how far each shared source's standard uncertainty moves the free coefficients.

    For one series of a global fit, give the `positions` of its coefficients and its `rows`.
    """
    if (plan := solved.plan.quantities) is None:
        return Quantities()
    positions = np.arange(len(solved.coefficients)) if positions is None else positions
    estimates, gradients, findings = {}, {}, []
    for name, formula in plan.formulas.items():
        if lacking := _list_unselected(plan, name):
            estimate, why = Estimate(), f"it needs {listing(lacking)}, which `select` left out"
        else:
            function = build_function(plan, name, solved, positions, rows or solved.rows)
            estimate, why = _estimate_function(function, Name(name), moves)
            gradients[name] = function.widen(function.linearise(Name(name), function.centre)[1])
        unit = plan.space.variables[name].unit
        shown = convert_estimate(estimate, unit)
        estimates[name] = QuantityEstimate(**asdict(shown), unit=unit.text, formula=formula)
        if why and estimate.value is None:
            findings.append(
                Finding("undetermined", f"{name} cannot be determined: {why}.", (name,))
            )
        elif why:
            findings.append(Finding("no-interval", f"{name} {why}.", (name,)))
    return Quantities(estimates, gradients, tuple(findings))


def _list_unselected(plan: QuantityPlan, name: str) -> list[str]:
    return [used for used in plan.space.inputs(Name(name)) if plan.positions.get(used, 0) is None]


def _estimate_function(
    function: QuantityFunction, node: Node, moves: Mapping[str, Floats]
) -> tuple[Estimate, str]:
    """The estimate in SI, and why it lacks a value or a limit if it does."""
    solved = function.solved
    solution, level = solved.solution, solved.plan.options.level
    value, gradient = function.linearise(node, function.centre)
    weights = function.widen(np.nan_to_num(gradient, posinf=1, neginf=1))
    unit_weights = weights / (np.abs(weights).max(initial=0.0) or 1.0)
    if is_undetermined(unit_weights[None], solution.null_space)[0]:
        unknown = [n for n, j in function.columns.items() if solution.null_space[:, j].any()]
        return Estimate(), f"the data do not determine {listing(unknown)}"
    if not np.isfinite(value):
        return Estimate(), (
            "at the estimates, its formula divides by zero, or takes a root or a logarithm of a "
            "negative number"
        )
    linear = solution.contrast(weights) if weights.any() else Estimate(0.0, 0.0, 0.0, 0.0)
    held = [n for n, j in function.columns.items() if not solution.covariance[j].any()]
    if linear.stderr is None or (held and solution.covariance.any()):
        return Estimate(value), f"has no interval, because {_explain_no_error(function)}"
    if not np.isfinite(gradient).all():
        return Estimate(value), "has no interval, because its formula has no slope at the estimates"

    region = _Region(function, moves)
    added = float(np.linalg.norm(gradient @ region.outside))
    estimate = Estimate(value, float(np.hypot(linear.stderr, added)))
    if divisor := region.find_pole(node):
        return estimate, (
            f"has no interval: the data allow {to_text(divisor)} to be zero, and {to_text(node)} "
            "then has no limit. Do not rely on its value or its standard error. Measure more "
            "runs, or over a wider range"
        )
    used = np.flatnonzero(weights)
    if len(used) == 1:  # a function of one coefficient follows that coefficient's own interval
        below, above = _measure_reach(solution.estimates[used[0]], solved)
        below, above = (below, above) if weights[used[0]] > 0 else (above, below)
    elif solved.plan.options.intervals == "profile" and linear.stderr:
        low, high = _profile(function, node, linear.stderr * _measure_reach(linear, solved)[1])
        estimate = widen_estimate(Estimate(value, linear.stderr, low, high), added, level)
        return estimate, _explain_open_end(estimate)
    else:
        below, above = _measure_reach(linear, solved)
    low = region.search(find_lowest, node, below) if np.isfinite(below) else None
    high = region.search(find_highest, node, above) if np.isfinite(above) else None
    estimate = replace(estimate, low=low, high=high)
    return estimate, _explain_open_end(estimate)


def _explain_no_error(function: QuantityFunction) -> str:
    estimates = function.solved.solution.estimates
    bare = [name for name, j in function.columns.items() if estimates[j].stderr is None]
    return f"there is none for {listing(bare)}" if bare else "too few rows bear on it"


def _explain_open_end(estimate: Estimate) -> str:
    ends = [end for end, at in (("lower", estimate.low), ("upper", estimate.high)) if at is None]
    return f"has no {listing(ends, 'or')} limit in these data" if ends else ""


def _measure_reach(estimate: Estimate, solved: SolvedLaw) -> tuple[float, float]:
    """How many linearised standard errors an interval extends below and above its value."""
    if not estimate.stderr or estimate.value is None:
        t = float(stdtrit(max(solved.solution.dof, 1), (1 + solved.plan.options.level) / 2))
        return t, t
    below, above = (
        np.inf if end is None else abs(end - estimate.value) / estimate.stderr
        for end in (estimate.low, estimate.high)
    )
    return below, above


def _profile(
    function: QuantityFunction, node: Node, reach: float
) -> tuple[float | None, float | None]:
    from corrfit.study.quantities.profile import profile_function

    def linearise(free: Floats) -> tuple[float, Floats]:
        own = np.append(free[list(function.columns.values())], np.zeros(len(function.constants)))
        value, gradient = function.linearise(node, own)
        return value, function.widen(gradient)

    return profile_function(function.solved, linearise, reach)


class _Region:
    """The confidence region of a function's arguments.

    The columns of `scatter` and of `outside` say how far each independent error moves them: those
    from the scatter of the data, and those from constants and calibrations.
    """

    def __init__(self, function: QuantityFunction, moves: Mapping[str, Floats]) -> None:
        self.function, columns = function, list(function.columns.values())
        covariance = function.solved.solution.covariance[np.ix_(columns, columns)]
        sizes = np.sqrt(np.maximum(np.diag(covariance), 0))
        scale = np.where(sizes > 0, sizes, 1.0)
        variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
        root = sizes[:, None] * axes * np.sqrt(np.maximum(variances, 0))
        self.scatter = np.vstack([root, np.zeros((len(function.constants), len(columns)))])
        sources = list(dict.fromkeys([*moves, *function.constants]))
        self.outside = np.zeros((len(self.scatter), len(sources)))
        for k, source in enumerate(sources):
            self.outside[: len(columns), k] = moves[source][columns] if source in moves else 0.0
            self.outside[len(columns) :, k] = [name == source for name in function.constants]

    def search(
        self, find: Callable[[Callable[[Floats], Floats], int], float], node: Node, reach: float
    ) -> float | None:
        """The lowest or highest value of `node`, where the scatter counts `reach` times."""
        function = self.function
        normal = float(ndtri((1 + function.solved.plan.options.level) / 2))
        axes, centre = np.hstack([reach * self.scatter, normal * self.outside]), function.centre

        def evaluate(points: Floats) -> Floats:
            try:
                found = function.evaluate(node, centre[:, None] + axes @ points.T).data
            except CorrfitError:  # a published law refuses some of the points
                found = np.inf if find is find_highest else -np.inf
            return np.array(np.broadcast_to(found, len(points)), dtype=float)

        if not axes.any():
            return float(function.evaluate(node, centre).data)
        return extreme if np.isfinite(extreme := find(evaluate, axes.shape[1])) else None

    def find_pole(self, node: Node) -> Node | None:
        """A divisor whose own interval includes zero, if there is one."""
        function, solution = self.function, self.function.solved.solution
        for divisor in list_divisors(node, function.space):
            if not set(function.columns) & set(function.space.inputs(divisor)):
                continue
            value, gradient = function.linearise(divisor, function.centre)
            if not np.isfinite(gradient).all():  # in the branch of an `if` that is not taken
                continue
            used = np.flatnonzero(weights := function.widen(gradient))
            linear = solution.estimates[used[0]] if len(used) == 1 else solution.contrast(weights)
            is_rising = len(used) != 1 or weights[used[0]] > 0
            reach = _measure_reach(linear, function.solved)[int((value > 0) != is_rising)]
            nearest = self.search(
                find_lowest if value > 0 else find_highest, divisor, min(reach, 1e6)
            )
            if nearest is None or nearest * np.sign(value) <= 0:
                return divisor
        return None

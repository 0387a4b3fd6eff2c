"""Solve a model in regimes whose breaks are searched for, or at which the regimes must meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.regression.breaks.model_intervals import profile_model_break, widen_for_breaks
from corrfit.regression.breaks.model_search import ListStarts, fit_at_breaks, locate_model_breaks
from corrfit.regression.breaks.piecewise_model import ModelFits, PiecewiseModel
from corrfit.regression.breaks.regimes import read_regime, refuse_robust_search
from corrfit.regression.nonlinear.optimise import Curve
from corrfit.regression.nonlinear.start_search import find_starts
from corrfit.regression.types import Estimate, Solution
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.curves import build_curve
from corrfit.study.fitting.error_model import (
    compute_given_weights,
    describe_errors,
    needs_error_model,
)
from corrfit.study.fitting.piecewise_curves import build_piecewise_model, insert_fixed_in_rows
from corrfit.study.fitting.solving import SolvedLaw, solve_curve, solve_law
from corrfit.study.fitting.starting_values import read_starting_values
from corrfit.study.model.plan import FitPlan


@dataclass(frozen=True)
class ModelRegimes:
    """A solved law for each regime, and the breaks between them, in SI."""

    laws: tuple[SolvedLaw, ...]
    breaks: tuple[Estimate, ...]


def join_model_at_breaks(
    plan: FitPlan, rows: Rows, breaks: Floats, near: Sequence[Floats]
) -> tuple[SolvedLaw, ...]:
    """Solve regimes that meet at given breaks. `near` is as for `search_model_breaks`."""
    weights = compute_given_weights(plan, rows)
    list_starts = _make_start_lister(plan, rows, weights, near)
    model = build_piecewise_model(plan, rows, weights, list_starts)
    return _solve_jointly(plan, rows, model, fit_at_breaks(model, list_starts, breaks))


def search_model_breaks(
    plan: FitPlan,
    rows: Rows,
    weights: Floats | None,
    near: Sequence[Floats],
    *,
    with_intervals: bool,
) -> ModelRegimes:
    """`near` may hold solutions for similar rows, which replace the search for starting values."""
    assert plan.spec.regimes
    refuse_robust_search(plan.options)
    list_starts = _make_start_lister(plan, rows, weights, near)
    model = build_piecewise_model(plan, rows, weights, list_starts)
    best = locate_model_breaks(model, list_starts, plan.spec.regimes.count, plan.options.seed)
    if not (count := best.breaks.shape[1]):
        return ModelRegimes((solve_law(plan, rows, best.laws[0, 0] if near else None),), ())
    regime = model.find_regimes(best.breaks)[0]
    if model.continuity:
        laws = _solve_jointly(plan, rows, model, best)
    else:
        starts = enumerate(best.laws[0])
        laws = tuple(solve_law(plan, rows.take(regime == i), start) for i, start in starts)
    if not with_intervals:
        return ModelRegimes(laws, tuple(map(Estimate, best.breaks[0].tolist())))
    errors = None
    if needs_error_model(plan, rows):
        errors = describe_errors(plan, rows, insert_fixed_in_rows(plan.form, best.laws[0, regime]))
    profiles = [profile_model_break(model, best, i, plan.options, errors) for i in range(count)]
    solutions = widen_for_breaks(model, [law.solution for law in laws], profiles)
    return ModelRegimes(
        tuple(replace(law, solution=s) for law, s in zip(laws, solutions, strict=True)),
        tuple(each.profile.estimate for each in profiles),
    )


def _make_start_lister(
    plan: FitPlan, rows: Rows, weights: Floats | None, near: Sequence[Floats]
) -> ListStarts:
    given = read_starting_values(plan)[0]
    found: dict[bytes, list[Floats]] = {}

    def list_starts(members: Ints) -> list[Floats]:
        if (key := members.tobytes()) not in found:
            own = None if weights is None else weights[members]
            curve = build_curve(plan, rows.take(members), own, near[0] if near else None)
            starts = [*near] if near else [given] * bool(np.isfinite(given).all())
            if curve.search:
                is_whole = len(members) == len(rows)
                starts += find_starts(curve.search, thorough=is_whole and not starts)[:2]
            with np.errstate(all="ignore"):
                found[key] = sorted(starts, key=curve.compute_cost)
        return found[key]

    return list_starts


def _solve_jointly(
    plan: FitPlan, rows: Rows, model: PiecewiseModel, best: ModelFits
) -> tuple[SolvedLaw, ...]:
    """Fit regimes that meet as one curve, in the parameters that are not tied."""
    form, breaks = plan.form, best.breaks
    untied, regime = model.mark_untied(best.laws.shape[1]), model.find_regimes(breaks)[0]

    @lru_cache(maxsize=4)  # a solver asks for the values and the slopes at the same point
    def tie_at(free: tuple[float, ...]) -> tuple[Floats, Floats]:
        laws = best.laws.copy()
        laws[0, untied] = free
        with np.errstate(all="ignore"):
            return model.tie_laws(laws, breaks)

    def tie(free: Floats) -> tuple[Floats, Floats]:
        return tie_at(tuple(free))

    def make_curve(moved: Rows) -> Curve:
        """Rows that have moved within their uncertainty stay in their regimes."""
        at_rows = replace(model, evaluate=build_piecewise_model(plan, moved).evaluate)
        return Curve(
            lambda free: at_rows.evaluate(tie(free)[0][:, regime])[0][0],
            lambda free: at_rows.linearise(*tie(free), breaks)[1][0],
            moved.evaluate(form.observed),
            best.laws[0, untied],
            np.broadcast_to(model.lower, untied.shape)[untied],
            np.broadcast_to(model.upper, untied.shape)[untied],
            compute_given_weights(plan, rows),
            model.clusters,
            labels=tuple(
                f"{form.coefficients[form.free[j]].label} in regime {index + 1}"
                for index, j in np.argwhere(untied)
            ),
        )

    def expand(free: Floats) -> Floats:
        return insert_fixed_in_rows(form, tie(free)[0][0, regime])

    joint = solve_curve(plan, rows, make_curve(rows), expand, make_curve)

    def read(solution: Solution, index: int) -> Solution:
        laws, reading = (each[0, index] for each in tie(solution.coefficients))
        own = read_regime(solution, reading, np.flatnonzero(regime == index), laws)
        # An estimated parameter keeps its own interval, which may be a profile or a bootstrap.
        places = (np.cumsum(untied) - 1).reshape(untied.shape)[index].tolist()
        estimates = (
            solution.estimates[place] if is_untied else estimate
            for place, is_untied, estimate in zip(places, untied[index], own.estimates, strict=True)
        )
        at_edge = np.flatnonzero(untied[index] & np.isin(places, solution.search.at_edge))
        search = replace(solution.search, at_edge=tuple(at_edge.tolist()))
        return replace(own, estimates=tuple(estimates), search=search)

    laws = []
    for index in range(len(untied)):
        members, solution = np.flatnonzero(regime == index), read(joint.solution, index)
        x = model.evaluate(np.tile(solution.coefficients, (1, len(rows), 1)))[1][0, members]
        x = np.where(np.isfinite(x), x, 0.0)
        problem = replace(
            joint.problem.take(members), x=x, y=x @ solution.coefficients + solution.residuals
        )
        uncorrected = joint.uncorrected and read(joint.uncorrected, index)
        laws.append(
            SolvedLaw(
                plan, rows.take(members), problem, solution, uncorrected, joint.why_uncorrected
            )
        )
    return tuple(laws)

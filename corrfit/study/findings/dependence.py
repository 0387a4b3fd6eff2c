"""Findings about rows that do not err independently, and where to look for them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import listing
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import p_text, percent, significant
from corrfit.regression.diagnostics.symptoms import SAMPLE_ROWS, SIGNIFICANCE_LEVEL, Symptom
from corrfit.regression.error_model.assumptions import run_mundlak_tests
from corrfit.study.findings.finding import Finding, Remedy
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.units import parse_unit

Groupings = Mapping[str, tuple[tuple[str, ...], Ints]]  # by name: the columns, and the codes
FILE_ORDER = ""  # the name of the order of the rows in the file

_SAMPLE = 2000
_MOST_GROUPINGS = 8
_MOST_ORDERS = 2
_NOTABLE_CORRELATION = 0.15
_NAMES_AN_ORDER = re.compile(r"run|order|seq|test|trial|index|time|date|day|^(t|no?|nr|id)$", re.I)


def write_key_value(names: Sequence[str]) -> str:
    """One name or several, as they are written in a study."""
    return json.dumps(names[0] if len(names) == 1 else list(names), ensure_ascii=False)


def list_groupings(solved: SolvedLaw) -> tuple[Groupings, list[str]]:
    """Ways in which rows might cluster: by a label, by a number, or by settings that repeat.

    Also returns the names of the first two kinds, which may be rigs.
    """
    rows, plan, form = solved.rows, solved.plan, solved.plan.form
    if plan.cluster and not plan.errors.rig:
        return {}, []
    sample = rows.sample(_SAMPLE)
    repeating = [
        name
        for name, column in sample.columns.items()
        if name in rows.space.variables
        and 1 < len(np.unique(column)) <= len(sample) * (0.5 if len(sample) == len(rows) else 0.95)
    ]
    labels = [name for name in repeating if rows.space.variables[name].is_label]
    inputs = rows.space.inputs(*map(Name, form.predictors))
    used = {*inputs, *labels, *rows.space.inputs(form.observed, *filter(None, [plan.weights]))}
    numbers = [
        name
        for name in repeating
        if name not in used
        and not rows.space.variables[name].unit.text
        and np.all(rows.columns[name] == np.round(rows.columns[name]))
    ]
    settings = [name for name in repeating if name in inputs and name not in labels]
    all_but_one = [tuple(s for s in settings if s != name) for name in settings]
    rigs = [plan.errors.rig, *zip(labels), *zip(numbers)]
    found: dict[str, tuple[tuple[str, ...], Ints]] = {}
    for columns in filter(
        None, dict.fromkeys([*rigs, tuple(settings), *all_but_one, *zip(settings)])
    ):
        codes = rows.codes(columns)
        is_new = not any(np.array_equal(codes, other) for _, other in found.values())
        if is_new and codes.max() < len(rows) / 2:
            found[listing(columns)] = columns, codes
        if len(found) == _MOST_GROUPINGS:
            break
    return found, [name for name, (columns, _) in found.items() if columns in rigs]


def list_orders(solved: SolvedLaw) -> dict[str, Floats]:
    """Orders that the runs may have had: that of a time or a run's number, or else of the file."""
    rows, plan = solved.rows, solved.plan
    if plan.errors.order or (plan.cluster and not plan.errors.rig):
        return {}
    used, sample = rows.space.inputs(plan.form.observed), rows.sample(_SAMPLE)
    second = parse_unit("s").dimension
    orders: dict[str, Floats] = {}
    inputs = rows.space.inputs(plan.form.formula)
    for name, column in sample.columns.items():
        variable = rows.space.variables.get(name)
        if not variable or variable.is_label or name in used or len(orders) == _MOST_ORDERS:
            continue
        is_counter = not variable.unit.text and np.all(np.diff(rows.columns[name][:50]) == 1)
        is_time = variable.unit.dimension == second
        is_named = _NAMES_AN_ORDER.search(name) and name != "T" and not variable.unit.text
        # A time that the law depends on is an order only if the file follows it.
        is_possible = name not in inputs or np.all(np.diff(column) > 0)
        is_distinct = len(np.unique(column)) > 0.9 * len(column)
        is_order = (is_counter or is_time or is_named) and is_possible and is_distinct
        if is_order and np.isfinite(rows.columns[name]).all():
            orders[name] = rows.columns[name]
    if not any(np.all(np.diff(order) >= 0) for order in orders.values()):
        orders[FILE_ORDER] = rows.ids.astype(float)
    return orders


def describe_clustering(solved: SolvedLaw, symptom: Symptom, groupings: Groupings) -> Finding:
    """Word a symptom of levels or of slopes that differ between sets of rows."""
    plan, form = solved.plan, solved.plan.form
    columns, codes = groupings[str(symptom.grouping)]
    key, count = write_key_value(columns), int(codes.max()) + 1
    slopes = [*plan.errors.slopes, *(form.free[j] for j in symptom.columns)]
    labels = [form.coefficients[i].label for i in dict.fromkeys(slopes)]
    if symptom.columns:
        last = form.coefficients[slopes[-1]]
        what = f"exponent of {last.label}" if last.role == "exponent" else f"value for {last.label}"
        problem = (
            f"Rows with the same {symptom.grouping} have their own {what} ({percent(symptom.size)} "
            f"of the scatter within the {count:,} sets comes from that)"
        )
    else:
        problem = (
            f"Rows with the same {symptom.grouping} have similar errors "
            f"({percent(symptom.size)} of the "
            f"scatter lies between the {count:,} sets)"
        )
    random = f"random = {key}"
    if symptom.columns:
        random = f"random = {{ by = {key}, exponents = {json.dumps(labels, ensure_ascii=False)} }}"
    can_be_random = count > len(labels) + 1 and plan.options.assumes_even_scatter
    names = columns[0] if len(columns) == 1 else list(columns)
    value = {"by": names, "exponents": labels} if symptom.columns else names
    remedies = [Remedy(("random",), value)] * can_be_random
    if plan.errors.rig == columns and can_be_random:
        remedy = f"Set {random}."
    elif plan.errors.rig:
        remedy = f"Replace `random` by cluster = {key}, if each rig lies within one of these sets."
        remedies = [Remedy(("cluster",), names, replaces=("random",))]
    elif plan.errors.order or plan.errors.scatter == "declared":
        remedy = f"Add {random}." if can_be_random else f"Fit each set apart, with by = {key}."
    else:
        more = f", or {random}, which also gives the scatter between the sets"
        remedy = f"Add cluster = {key}{more * can_be_random}."
        remedies.insert(0, Remedy(("cluster",), names, replaces=("intervals",)))
    message = f"{problem}, so they are not independent and the intervals are too narrow. {remedy}"
    return Finding("clustered-rows", message, columns, remedies=tuple(remedies))


def describe_drift(solved: SolvedLaw, symptom: Symptom) -> Finding:
    name = symptom.grouping
    if name == FILE_ORDER:
        where = "Rows that follow each other in the file"
        remedy = 'Number the runs in a column, such as "run", and set order = "run"'
    else:
        where, remedy = (
            f"Runs that are neighbours in {name}",
            f"Set order = {write_key_value([str(name)])}",
        )
    if not solved.plan.options.assumes_even_scatter:
        remedy += ", in place of `intervals`"
    return Finding(
        "drift",
        f"{where} have similar errors (correlation {symptom.size:.2f}), and a smooth curve does "
        "not explain "
        "this. Something may have drifted during the experiment, which makes the intervals too "
        f"narrow. {remedy}. In the next experiment, make the runs in a random order.",
        (name,) if name else (),
        remedies=(Remedy(("order",), name, replaces=("intervals",)),) if name else (),
    )


def find_drift_across_breaks(solved: SolvedLaw) -> Iterator[Finding]:
    """Breaks are counted and placed as if runs were independent, even in a fit with `order`."""
    regimes, errors = solved.plan.spec.regimes, solved.solution.errors
    if regimes is None or regimes.at or regimes.count == 1 or errors is None:
        return
    if (correlation := errors.covariance.components.correlation) > _NOTABLE_CORRELATION:
        yield Finding(
            "drift",
            f"Successive runs have similar errors (correlation {correlation:.2f}). "
            "The search for breaks allows for this only in part. The intervals may therefore be "
            "somewhat too narrow, and drift may look like a break. Give the breaks with `at` if "
            "you know them.",
            (str(solved.plan.errors.order),),
        )


def find_related_levels(solved: SolvedLaw, n_laws: int) -> Iterator[Finding]:
    """Random levels bias a fit if they go with a predictor."""
    plan, form, problem = solved.plan, solved.plan.form, solved.problem
    errors = solved.solution.errors
    if not (errors and (rigs := errors.covariance.model.rigs)):
        return
    kept = rigs.codes % (1 + len(rigs.codes) // (10 * SAMPLE_ROWS)) == 0
    kept[solved.solution.set_aside] = False
    if kept.all():
        trends = run_mundlak_tests(problem, errors.covariance)
    else:
        sample = np.flatnonzero(kept)
        trends = run_mundlak_tests(problem.take(sample), errors.covariance.take(sample))
    trend = min(trends, key=lambda trend: trend.p_value, default=None)
    if trend is None or trend.p_value * len(trends) * n_laws >= 2 * SIGNIFICANCE_LEVEL:
        return
    coefficient, rig = form.coefficients[form.free[trend.column]], listing(plan.errors.rig)
    noun = "exponent" if coefficient.role == "exponent" else "coefficient"
    values = ""
    if form.kind.is_linear:
        values = (
            f": its {noun} is {significant(trend.within, 3)} within each {rig}, but "
            f"{significant(trend.between, 3)} from one to another"
        )
    yield Finding(
        "related-levels",
        f"The level of each {rig} goes with {coefficient.label} ({p_text(trend.p_value)}){values}. "
        "`random` assumes no such relation, so the law mixes the two effects and is biased. Add "
        f"the quantity in which they differ as a predictor, or fit each {rig} apart with `by`.",
        (coefficient.label, *plan.errors.rig),
    )

"""The rows of a table that a fit can use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.arrays import Mask
from corrfit.errors import CorrfitError, listing, located
from corrfit.expressions.evaluation.fluid_properties import list_fluid_calls
from corrfit.expressions.parsing.nodes import Apply, Name, Node, names, walk
from corrfit.expressions.printing.text import to_text
from corrfit.study.data.clock_times import spell_out_clock_times
from corrfit.study.data.correlated_errors import keep_pairs
from corrfit.study.data.history import TableNotice
from corrfit.study.data.rows import Rows
from corrfit.study.model.plan import FitPlan

_SLIGHT_CORRELATION = 0.3


def select_usable_rows(plan: FitPlan, table: Rows) -> Rows:
    """The rows that pass `where` and have all that the fit needs. The rest go on the record."""
    form = plan.form
    rows = _choose_correlations(plan, replace(table, space=form.space))
    if plan.where is not None:
        with located(plan.place.at_key("where")):  # only the rows show whether a time has a date
            spell_out_clock_times(form.space, str(plan.spec.where), rows.columns)
        rows = rows.without(rows.evaluate(plan.where) == 0, "filtered", str(plan.spec.where))
    needed: list[Node] = [Name(name) for name in (form.response, *plan.cluster)]
    needed += [form.formula]
    needed += [Name(name) for name in (plan.by, plan.over, plan.errors.order) if name]
    needed += [plan.weights] if plan.weights else []
    inputs = form.space.inputs(*needed)
    needs = _find_rows_that_need(rows, needed)
    all_ids = rows.ids

    def select_needing(mask: Mask, name: str) -> Mask:
        """Keep in the mask only the remaining rows that need this variable."""
        if needs is None or not mask.any():
            return mask
        return mask & np.isin(rows.ids, all_ids[needs.get(name, [])])

    for name in inputs:
        data = rows.columns[name]
        missing = data == "" if data.dtype == object else np.isnan(data)
        missing = select_needing(missing, name)
        rows = rows.without(missing, "dropped", f"{name} is missing", [name])
        if name in rows.uncertainties:
            unknown = select_needing(np.isnan(rows.uncertainties[name]), name)
            rows = rows.without(unknown, "dropped", f"the uncertainty of {name} is missing", [name])
    if plan.where is not None:
        undecided = np.isnan(rows.evaluate(plan.where))
        rows = rows.without(undecided, "dropped", f'"{plan.spec.where}" lacks a value')

    logged = [c.label for c in form.coefficients if c.role == "exponent"]
    logged += [form.response] if form.logarithmic else []
    for name in dict.fromkeys(filter(None, (form.response, *form.predictors, plan.over, plan.by))):
        if form.space.variables[name].is_label:
            continue
        if name not in inputs:
            infinite = select_needing(~np.isfinite(rows.evaluate(name)), name)
            rows = rows.without(infinite, "dropped", f"{name} has no finite value", [name])
        if name in logged:
            reason = f"{name} is zero or negative, and has no logarithm"
            rows = rows.without(rows.evaluate(name) <= 0, "dropped", reason, [name])
    for term in form.coefficients:
        if term.role == "parameter" and term.column:
            infinite = ~np.isfinite(rows.evaluate(term.column))
            rows = rows.without(infinite, "dropped", f"{term.label} has no finite value")
    if not form.kind.is_linear:
        for node in list_fluid_calls(form.formula, form.space):
            unknown = np.isnan(rows.evaluate(node))
            rows = rows.without(unknown, "dropped", f"{to_text(node)} has no value")
    if plan.weights is not None:
        rows = _drop_unweighted_rows(plan, rows, plan.weights)
    if not len(rows):
        raise _explain_no_rows(rows)
    return rows


def _find_rows_that_need(rows: Rows, nodes: list[Node]) -> dict[str, Mask] | None:
    """For each variable, the rows that need it. An `if` needs only the branch that it takes.

    The result is None if there is no `if`, so that every row needs every variable.
    """
    variables = rows.space.closure(*nodes)
    formulas = [*nodes, *(variable.node for variable in variables if variable.node)]
    if not any(isinstance(n, Apply) and n.op == "if" for node in formulas for n in walk(node)):
        return None
    needs: dict[str, Mask] = {}
    values = rows.values()

    def mark(node: Node, live: Mask) -> None:
        if isinstance(node, Name):
            needs[node.id] = needs.get(node.id, False) | live
        elif isinstance(node, Apply):
            masks = [live] * len(node.args)
            # A condition with a parameter in it is not yet decided, and needs both branches.
            if node.op == "if" and set(names(node.args[0])) <= {"pi", *rows.space.variables}:
                taken = rows.evaluate(node.args[0], values)
                masks = [live, live & (taken == 1), live & (taken == 0)]
            for argument, mask in zip(node.args, masks, strict=True):
                mark(argument, mask)

    for node in nodes:
        mark(node, np.ones(len(rows), dtype=bool))
    for variable in reversed(variables):  # each comes before the variables that it uses
        if variable.node:
            mark(variable.node, needs[variable.name])
    return needs


def _drop_unweighted_rows(plan: FitPlan, rows: Rows, node: Node) -> Rows:
    weights = rows.evaluate(node)
    if (wrong := (weights < 0) | np.isinf(weights)).any():
        raise CorrfitError(
            f"the weight is negative or infinite in {rows.pick(wrong)}",
            where=plan.place.at_key("weights"),
            remedy="Correct it, or leave those rows out with `where`.",
        )
    return rows.without(~(weights > 0), "dropped", "the weight is zero or missing")


def _explain_no_rows(rows: Rows) -> CorrfitError:
    causes = [
        f'{len(r.rows):,} fail "{r.reason}"'
        if r.kind == "filtered"
        else f"in {len(r.rows):,}, {r.reason}"
        for r in rows.remarks
        if r.kind != "corrected"
    ]
    return CorrfitError(
        "no row is left to fit" + (f": {listing(causes)}" if causes else ""),
        remedy="Check the condition and its units, and the signs of the data.",
    )


def _choose_correlations(plan: FitPlan, rows: Rows) -> Rows:
    """Keep the known correlations between errors behind the response. Note those left out."""
    if not rows.correlations:
        return rows
    form = plan.form
    inputs = set(form.space.inputs(form.formula))
    used = keep_pairs(rows.correlations, inputs | set(form.space.inputs(form.observed)))
    kept = {pair: r for pair, r in used.items() if inputs.isdisjoint(pair) and np.isfinite(r).all()}
    notices = [
        TableNotice(
            "correlated-estimates",
            f"{listing(pair)} come from the same fit of each series, so their errors go together"
            + (f" (correlation {np.median(r):.2f})" if np.isfinite(r).all() else "")
            + ". This fit takes them as independent, which can feign a relation between them, "
            "and makes the uncertainties of the rows wrong",
            "Compute what you need under `quantities` of the first fit, or fit all series at "
            "once, with `shared`.",
            pair,
        )
        for pair, r in used.items()
        if pair not in kept and not np.median(np.abs(r)) < _SLIGHT_CORRELATION
    ]
    history = replace(rows.history, notices=(*rows.history.notices, *notices))
    return replace(rows, correlations=kept, history=history)

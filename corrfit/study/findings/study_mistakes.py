"""Findings on mistakes in a study that give a number, but not the one that was meant."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress

from corrfit.errors import did_you_mean, listing
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, Text, walk
from corrfit.expressions.printing.text import to_text
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.model.plan import FitPlan
from corrfit.units import Unit

_TIME_FACTORS = {60.0: r"min|rpm", 3600.0: r"(?<![a-zA-Z])(?:h|hr|hour)(?![a-zA-Z])"}


def find_study_mistakes(plan: FitPlan, table: Rows, rows: Rows) -> Iterator[Finding]:
    yield from find_unknown_labels(plan, table)
    yield from _find_similar_labels(plan, rows)
    yield from _find_double_conversions(plan)
    yield from _find_dimension_mistakes(plan)


def find_unknown_labels(plan: FitPlan, table: Rows) -> Iterator[Finding]:
    for part in walk(plan.where) if plan.where else ():
        match part:
            case Apply(_, (Name(name), Text(label)) | (Text(label), Name(name))) if (
                name in table.columns and label and label not in table.columns[name]
            ):
                hint = did_you_mean(label, filter(None, dict.fromkeys(table.columns[name])))
                message = f'No row has {name} = "{label}", which `where` names. {hint}'
                yield Finding("unknown-label", message, (name,))


def _find_similar_labels(plan: FitPlan, rows: Rows) -> Iterator[Finding]:
    for name in dict.fromkeys(filter(None, (plan.by, *plan.cluster))):
        if not rows.space.variables[name].is_label:
            continue
        spellings: dict[object, list[str]] = {}
        for label in dict.fromkeys(rows.columns[name]):
            key: object = "".join(label.casefold().split())
            with suppress(ValueError):
                key = float(label) if "." in label or len(label) < 10 else key
            spellings.setdefault(key, []).append(f'"{label}"')
        if alike := [listing(group) for group in spellings.values() if len(group) > 1]:
            yield Finding(
                "similar-labels",
                f"In {name}, these count as different: {'; '.join(alike[:5])}. "
                "If they are the same, spell them alike.",
                (name,),
            )


def _find_double_conversions(plan: FitPlan) -> Iterator[Finding]:
    """A spreadsheet's D/1000, where D has its unit already."""
    form, variables = plan.form, plan.form.space.variables
    behind = form.space.closure(form.formula, Name(form.response))
    found: dict[str, Node | None] = {}
    for formula in filter(None, (*(variable.node for variable in behind), form.template)):
        for product, factors in _list_products(formula):
            numbers = [n.value**p for n, p in factors if isinstance(n, Number) and _is_bare(n)]
            powers = [(n.id, p) for n, p in factors if isinstance(n, Name)]
            units = [(n, variables[n].unit, p) for n, p in powers if n in variables]
            for name, unit, power in units:
                if not sum(p for _, other, p in units if other.same_size(unit)):
                    continue  # in a ratio, the number is meant: 100 * dz/L
                has_pi = unit.counts_turns and ("pi", power) in powers
                if has_pi or any(
                    _is_conversion_factor(number ** (1 / power), unit) for number in numbers
                ):
                    found.setdefault(name, None if formula is form.template else product)
    for name, part in found.items():
        unit = variables[name].unit
        yield Finding(
            "converted-twice",
            f"{to_text(part) if part else 'The law'} seems to convert {name} from {unit}. corrfit "
            "converts units itself, so a conversion factor makes the result wrong. Remove it"
            + ("; a turn already counts as 2*pi." if unit.counts_turns else "."),
            (name,),
        )


def _is_bare(number: Number) -> bool:
    return 1e-12 < number.value < 1e12 and not number.unit.text


def _list_products(node: Node) -> Iterator[tuple[Node, list[tuple[Node, int]]]]:
    """Each whole product in a formula, with its factors and their powers."""
    factors = list(_list_factors(node, 1))
    yield node, factors
    for factor, _ in factors:
        for argument in factor.args if isinstance(factor, Apply) else ():
            yield from _list_products(argument)


def _list_factors(node: Node, power: int) -> Iterator[tuple[Node, int]]:
    match node:
        case Apply("*" | "/" as op, (left, right)):
            yield from _list_factors(left, power)
            yield from _list_factors(right, power if op == "*" else -power)
        case Apply("^", (base, Number(exponent))) if exponent in (2, 3, 4, 5) and abs(power) == 1:
            yield from _list_factors(base, power * int(exponent))
        case _:
            yield node, power


def _is_conversion_factor(factor: float, unit: Unit) -> bool:
    """Whether a number in this unit would be multiplied by the factor on its way to SI."""
    if unit.is_si or unit.offset or unit.dimension.is_dimensionless:
        return False
    in_time = (size for size, spelt in _TIME_FACTORS.items() if re.search(spelt, unit.text))
    sizes = [unit.scale, *(size if unit.scale > 1 else 1 / size for size in in_time)]
    sizes += [1 / 30] if "rpm" in unit.text else []  # pi*N/30
    return any(math.isclose(factor, size, rel_tol=2e-3) for size in sizes)


def _find_dimension_mistakes(plan: FitPlan) -> Iterator[Finding]:
    form = plan.form
    for name, dimension in (form.built.unused if form.built else {}).items():
        yield Finding(
            "unused-variable",
            f"{name} is in no group, since no other variable balances its {dimension}. "
            "Add the variable that is missing, or remove this one.",
            (name,),
        )
    if form.kind.has_log_predictors and not form.counted_in[form.response].text:
        ratios = [
            name
            for name in form.predictors
            if form.counted_in[name].text and name not in plan.table.variables and "/" in name
        ]
        if ratios and set(form.groups) & set(form.predictors):
            units = listing(f"{name} is in {form.counted_in[name]}" for name in ratios)
            yield Finding(
                "not-dimensionless",
                f"Beside dimensionless groups, {units}, so the law holds in those units only. "
                "If a group was meant, check its formula.",
                tuple(ratios),
            )

"""The correlations: their equations, estimates, ranges, errors and findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from corrfit.errors import CorrfitError, listing
from corrfit.expressions.nodes import Name, Node, Number
from corrfit.expressions.parser import parse
from corrfit.expressions.symbols import unit_symbol
from corrfit.formatting import percent
from corrfit.report import phrases
from corrfit.report.document import (
    Block,
    Equation,
    Heading,
    Line,
    Link,
    Paragraph,
    Styled,
    Table,
    compact,
    joined,
    numerals,
    paragraphs,
)
from corrfit.report.notation import coefficient_name, math, part_labels, span_text, unit_text
from corrfit.report.references import Published
from corrfit.study.estimates import estimate_text
from corrfit.study.fit import Fit
from corrfit.study.rounding import round_exponents
from corrfit.study.validation import Ranking
from corrfit.units import ONE

_MOST_IN_FULL = 3  # more laws than this in one fit are tabulated


def _right_side(leaf: Fit) -> Node:
    assert leaf.piece
    try:
        return parse(leaf.piece.equation)
    except CorrfitError:  # longer than any formula that a user may write
        return Name("(see results.json)")


def _inline(leaf: Fit) -> Line:
    space = leaf.form.space
    return [math(space, leaf.form.response), " = ", math(space, _right_side(leaf))]


def _prose(*sentences: Line) -> list[Paragraph]:
    line = joined((numerals(s) if isinstance(s, str) else s for s in sentences), " ")
    return [Paragraph(line)] if line else []


def _numbers(cells: phrases.Cells, first: Iterable[Line] = ()) -> list[list[Line]]:
    """`first` takes the place of the names in the first column."""
    names = list(first) or [row[0] for row in cells[1:]]
    head: list[Line] = [*map(numerals, cells[0])]
    return [head, *([n, *map(numerals, row[1:])] for n, row in zip(names, cells[1:], strict=True))]


def summary(fits: Mapping[str, Fit], anchors: Mapping[str, str]) -> Table:
    rows: list[list[Line]] = [
        ["fit", "correlation", "rows", "mean error", "cross-validated", "findings"]
    ]
    for name, fit in fits.items():
        shown = list(zip(part_labels(fit), (leaf for _, leaf in fit.leaves), strict=True))
        laws = [joined([_inline(leaf), where], " for ") for where, leaf in shown[:_MOST_IN_FULL]]
        if len(shown) > _MOST_IN_FULL:
            laws = [[*laws[0], f", and {len(shown) - 1} more"]]
        has_error = len(fit.rows) > fit.rank
        rows.append(
            [
                Link(name, anchors[name]),
                joined(laws, "; "),
                f"{len(fit.rows):,}",
                numerals(percent(fit.metrics["mape"] if has_error else None)),
                numerals(percent(fit.validation and fit.validation.errors["mape"])),
                str(len(fit.findings)),
            ]
        )
    return Table(rows, "All correlations. Each holds in the units and the range stated with it.")


def ranking(ranked: Ranking) -> Table:
    leader, validation = ranked.entries[0]
    caption = [
        "Fits of ",
        math(leader.form.space, ranked.response),
        f" on the same rows, best first ({phrases.left_out_text(validation)}).",
    ]
    return Table(_numbers(phrases.ranking_cells(ranked.entries)), caption)


def correlation(fit: Fit, published: Published) -> Iterator[Block]:
    leaves = list(zip(part_labels(fit), (leaf for _, leaf in fit.leaves), strict=True))
    if len(leaves) > _MOST_IN_FULL:
        yield from _tabulated(fit, leaves, published)
    else:
        for index, (where, leaf) in enumerate(leaves):
            yield from [Heading(3, ["For ", where])] if fit.parts else []
            yield from _law(leaf, index, published)
        yield from [Heading(3, "In all")] if fit.parts else []
    for where, part in zip(fit.by, fit.by.values(), strict=True):
        if choices := joined(_choices(part), " "):
            yield Paragraph([f"For {fit.plan.by} = {where}: ", *choices])
    overall = phrases.error_sentence(fit) if fit.parts else ""
    yield from _prose(overall, *_choices(fit), phrases.validation_sentence(fit.validation))
    if fit.comparisons:
        caption = "Against other laws. Each error is a share of the measured value."
        yield Table(_numbers(phrases.comparison_cells(fit)), caption)
    for finding in fit.findings:
        kind = Styled(f"{finding.code.replace('-', ' ').capitalize()}.", "strong")
        yield Paragraph([kind, " ", numerals(finding.message)], "finding")
    yield from paragraphs(fit.plan.spec.notes)


def _choices(fit: Fit) -> list[str]:
    return [*map(numerals, phrases.break_sentences(fit)), phrases.selection_sentence(fit)]


def _units(leaf: Fit) -> Line:
    """The note on units, typeset where it is a plain list of them."""
    form = leaf.form
    units = {name: unit for name, unit in form.counted_in.items() if unit.text}
    plain = [f"{name} in {unit}" for name, unit in units.items()]
    if not plain or leaf.units_note != f"with {listing(plain, most=50)}":
        return leaf.units_note
    return ["with ", joined([math(form.space, n), f" in {unit_text(u)}"] for n, u in units.items())]


def _validity(leaf: Fit) -> list[Line]:
    space, ranges = leaf.form.space, leaf.ranges()
    parts: list[Line] = []
    for name in dict.fromkeys([*leaf.form.predictors, *filter(None, [leaf.plan.over])]):
        if name in ranges:
            unit = space.variables[name].unit
            low, _, high = span_text(*ranges[name], unit).partition(" to ")
            text = f"\u00a0≤\u00a0{high}" if high else f"\u00a0=\u00a0{low}"
            suffix = f"\u00a0{unit_text(unit)}" if unit.text else ""
            parts.append([high and f"{low}\u00a0≤\u00a0", math(space, name), text + suffix])
    return joined(parts)


def _printed(published: Published, leaf: int, coefficient: int, unit: str) -> str:
    checks = published.get((leaf, coefficient), ())
    texts = (
        c.published if c.unit in (unit, "") or c.unit in c.published else f"{c.published} {c.unit}"
        for c in checks
    )
    return numerals(", ".join(dict.fromkeys(texts)))


def _law(leaf: Fit, index: int, published: Published) -> Iterator[Block]:
    space = leaf.form.space
    yield Equation(math(space, leaf.form.response), _right_side(leaf), _units(leaf))
    cells = phrases.coefficient_cells(leaf)
    known = {c.label: (j, c) for j, c in enumerate(leaf.form.coefficients)}
    shown = [known[row[0]] for row in cells[1:]]
    if shown:
        words = {"exponent": "exponent of ", "parameter": "coefficient of ", "prefactor": ""}
        names = (
            [
                words[c.role] if c.written and not isinstance(c.written, Number) else "",
                coefficient_name(leaf, c),
            ]
            for _, c in shown
        )
        if "unit" in cells[0]:
            for row in cells[1:]:
                row[cells[0].index("unit")] = unit_symbol(row[cells[0].index("unit")])
        printed = ["published", *(_printed(published, index, j, c.unit.text) for j, c in shown)]
        rows = zip(_numbers(cells, names), printed, strict=True)
        yield compact([[*row, last] for row, last in rows])
    validity = _validity(leaf)
    yield from _prose(validity and [Styled("Valid for", "strong"), " ", validity, "."])
    yield from _prose(phrases.error_sentence(leaf), phrases.mean_sentence(leaf), _rounded(leaf))
    if leaf.budget:
        sources = (math(space, line.source) for line in leaf.budget)
        caption = "Uncertainty budget: the effect of one standard uncertainty of each source."
        yield Table(_numbers(phrases.budget_cells(leaf), sources), caption)


def _rounded(leaf: Fit) -> Line:
    if (rounded := round_exponents(leaf)) is None:
        return ""
    own, theirs = (percent(fit.metrics["mape"]) for fit in (leaf, rounded.fit))
    return [
        "The intervals allow rounder exponents: ",
        _inline(rounded.fit),
        numerals(f", with a mean error of {theirs} against {own}."),
    ]


def _tabulated(
    fit: Fit, leaves: Sequence[tuple[Line, Fit]], published: Published
) -> Iterator[Table]:
    laws: list[list[Line]] = [["for", "correlation", "valid for", "rows", "mean error"]]
    level = phrases.level_text(fit.plan.options.level)
    estimates: list[list[Line]] = [
        ["for", "", f"estimate ({level} interval)", "unit", "uncorrected", "expected", "published"]
    ]
    for i, (where, leaf) in enumerate(leaves):
        error = percent(leaf.metrics["mape"] if len(leaf.rows) > leaf.rank else None)
        laws.append([where, _inline(leaf), _validity(leaf), f"{len(leaf.rows):,}", numerals(error)])
        for j in leaf.form.free:
            c = leaf.form.coefficients[j]
            estimates.append(
                [
                    where if j == leaf.form.free[0] else "",
                    ["exponent of " * (c.role == "exponent"), coefficient_name(leaf, c)],
                    numerals(estimate_text(leaf.estimates[j])),
                    unit_text(c.unit),
                    numerals(estimate_text(leaf.uncorrected[j])) if leaf.uncorrected else "",
                    span_text(*leaf.plan.expected[j], ONE) if j in leaf.plan.expected else "",
                    _printed(published, i, j, c.unit.text),
                ]
            )
    yield compact(laws, [joined([f"The {len(leaves)} correlations", _units(leaves[0][1])]), "."])
    if len(estimates) > 1:
        yield compact(estimates, "Their coefficients.")
    budgets = [(where, leaf) for where, leaf in leaves if leaf.budget]
    if budgets:
        sources = [line.source for line in budgets[0][1].budget]
        rows: list[list[Line]] = [["for", *(math(fit.form.space, name) for name in sources)]]
        for where, leaf in budgets:
            shares = {line.source: f"{100 * line.share:.0f}\u00a0%" for line in leaf.budget}
            rows.append([where, *(shares.get(name, "") for name in sources)])
        yield Table(rows, "Uncertainty budget: each source's share of the declared variance.")

"""The correlations: their equations, estimates, ranges, errors and findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from corrfit.errors import CorrfitError, listing
from corrfit.expressions.parsing.nodes import Name
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.symbols import unit_symbol
from corrfit.formatting import level_text, percent
from corrfit.report.document import (
    Block,
    Equation,
    Heading,
    Line,
    Link,
    Math,
    Paragraph,
    Styled,
    Table,
    compact,
    joined,
    numerals,
    paragraphs,
)
from corrfit.report.sections.findings import findings
from corrfit.report.text import phrases
from corrfit.report.text.notation import coefficient_name, math, part_labels, span_text, unit_text
from corrfit.report.text.published_values import Published
from corrfit.study.fitting.cross_validation import Ranking
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.fitting.round_exponents import round_exponents
from corrfit.study.model.form import Coefficient
from corrfit.study.results.fit import Fit
from corrfit.units import ONE

_MOST_IN_FULL = 3  # more laws than this in one fit are tabulated
_MOST_IN_SUMMARY = 6


def _right_side(leaf: Fit) -> Math:
    assert leaf.piece
    try:
        return math(leaf.form.space, parse(leaf.piece.equation))
    except CorrfitError:  # longer than any formula that a user may write
        return Math(Name("see results.json"))


def _inline(leaf: Fit) -> Line:
    return [math(leaf.form.space, leaf.form.response), "\u00a0=\u00a0", _right_side(leaf)]


def _prose(*sentences: Line) -> list[Paragraph]:
    line = joined((numerals(s) if isinstance(s, str) else s for s in sentences), " ")
    return [Paragraph(line)] if line else []


def _numbers(cells: phrases.Cells, first: Iterable[Line] = ()) -> list[list[Line]]:
    """`first` takes the place of the names in the first column."""
    names = list(first) or [row[0] for row in cells[1:]]
    head: list[Line] = [*map(numerals, cells[0])]
    return [head, *([n, *map(numerals, row[1:])] for n, row in zip(names, cells[1:], strict=True))]


def _size_and_error(fit: Fit) -> list[str]:
    """A law with no row to spare passes through every point, whatever the truth."""
    error = fit.metrics["mape"] if len(fit.rows) > fit.rank else None
    return [f"{len(fit.rows):,}", numerals(percent(error))]


def summary(fits: Mapping[str, Fit], anchors: Mapping[str, str]) -> Table:
    rows: list[list[Line]] = [["fit", "correlation", "rows", "mean error", "left-out error"]]
    for name, fit in fits.items():
        title: Line = [Link(name, anchors[name]), Styled("\u00a0!" * bool(fit.findings), "warn")]
        law: Line = f"{len(fit.leaves)} laws, in all" if fit.parts else _inline(fit)
        left_out = numerals(percent(fit.validation.errors["mape"] if fit.validation else None))
        rows.append([title, law, *_size_and_error(fit), left_out])
        if 1 < len(fit.leaves) <= _MOST_IN_SUMMARY:
            for where, (_, leaf) in zip(part_labels(fit), fit.leaves, strict=True):
                rows.append(["", [_inline(leaf), " for ", where], *_size_and_error(leaf), ""])
    caption = (
        "Each correlation holds in the units and the range stated with it below. The left-out "
        "error is cross-validated."
    )
    has_findings = any(fit.findings for fit in fits.values())
    return Table(rows, caption + " A fit marked ! has findings." * has_findings)


def ranking(ranked: Ranking) -> Table:
    leader, validation = ranked.entries[0]
    caption: Line = [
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
    yield from _prose(*_errors(fit), *_choices(fit)) if fit.parts else _prose(*_choices(fit))
    if fit.comparisons:
        caption = "Against other laws. Each error is a share of the measured value."
        yield Table(_numbers(phrases.comparison_cells(fit)), caption)
    yield from findings(fit.findings)
    yield from paragraphs(fit.plan.spec.notes)


def _errors(fit: Fit) -> list[str]:
    validation = phrases.validation_sentence(fit.validation)
    return [phrases.error_sentence(fit), validation, phrases.mean_sentence(fit)]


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
    for name in leaf.plan.drivers:
        if name in ranges:
            unit = space.variables[name].unit
            low, _, high = span_text(*ranges[name], unit).partition(" to ")
            text = f"\u00a0≤\u00a0{high}" if high else f"\u00a0=\u00a0{low}"
            suffix = f"\u00a0{unit_text(unit)}" if unit.text else ""
            parts.append([high and f"{low}\u00a0≤\u00a0", math(space, name), text + suffix])
    return joined(parts, "; ")


def _printed(published: Published, leaf: int, coefficient: int, unit: str) -> str:
    checks = published.get((leaf, coefficient), ())
    texts = (
        c.published if c.unit in (unit, "") or c.unit in c.published else f"{c.published} {c.unit}"
        for c in checks
    )
    return numerals(", ".join(dict.fromkeys(texts)))


def _described(leaf: Fit, coefficient: Coefficient) -> Line:
    name = coefficient_name(leaf, coefficient)
    if isinstance(name, str) or coefficient.written is None:
        return name
    return ["exponent of " if coefficient.role == "exponent" else "coefficient of ", name]


def _law(leaf: Fit, index: int, published: Published) -> Iterator[Block]:
    space = leaf.form.space
    yield Equation(math(space, leaf.form.response), _right_side(leaf), _units(leaf))
    cells = phrases.coefficient_cells(leaf)
    known = {c.label: (j, c) for j, c in enumerate(leaf.form.coefficients)}
    shown = [known[row[0]] for row in cells[1:]]
    if shown:
        names = (_described(leaf, c) for _, c in shown)
        if "unit" in cells[0]:
            for row in cells[1:]:
                row[cells[0].index("unit")] = unit_symbol(row[cells[0].index("unit")])
        printed = ["published", *(_printed(published, index, j, c.unit.text) for j, c in shown)]
        rows = zip(_numbers(cells, names), printed, strict=True)
        yield compact([[*row, last] for row, last in rows])
    validity = _validity(leaf)
    yield from _prose(validity and [Styled("Valid for", "strong"), " ", validity, "."])
    yield from _prose(*_errors(leaf))
    yield from _prose(_rounded(leaf))
    if leaf.budget:
        sources = (math(space, line.source) for line in leaf.budget)
        caption = "Uncertainty budget: the effect of one standard uncertainty of each source."
        yield Table(_numbers(phrases.budget_cells(leaf), sources), caption)


def _rounded(leaf: Fit) -> Line:
    if (rounded := round_exponents(leaf)) is None:
        return ""
    own, theirs = (percent(fit.metrics["mape"]) for fit in (leaf, rounded.fit))
    return [
        "The intervals allow ",
        joined(
            [numerals(value), " for ", math(leaf.form.space, name)]
            for name, value in rounded.exponents.items()
        ),
        ": ",
        _inline(rounded.fit),
        numerals(f", with a mean error of {theirs} against {own}."),
    ]


def _tabulated(
    fit: Fit, leaves: Sequence[tuple[Line, Fit]], published: Published
) -> Iterator[Table]:
    laws: list[list[Line]] = [["for", "correlation", "valid for", "rows", "mean error"]]
    level = level_text(fit.plan.options.level)
    estimates: list[list[Line]] = [
        ["for", "", f"estimate ({level} interval)", "unit", "uncorrected", "expected", "published"]
    ]
    for i, (where, leaf) in enumerate(leaves):
        laws.append([where, _inline(leaf), _validity(leaf), *_size_and_error(leaf)])
        for j in leaf.form.free:
            c = leaf.form.coefficients[j]
            estimates.append(
                [
                    where if j == leaf.form.free[0] else "",
                    _described(leaf, c),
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

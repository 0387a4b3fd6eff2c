"""The correlations: their equations, estimates, ranges, errors and findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from corrfit import limits
from corrfit.expressions.parsing.nodes import Name, Node, is_too_large
from corrfit.expressions.printing.symbols import unit_symbol
from corrfit.expressions.printing.text import to_text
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
    TableBlock,
    join_lines,
    make_compact_table,
    split_paragraphs,
    typeset_numbers,
)
from corrfit.report.sections.findings import describe_findings
from corrfit.report.text import phrases
from corrfit.report.text.notation import (
    label_laws,
    name_coefficient,
    typeset_math,
    typeset_range,
    typeset_unit,
)
from corrfit.report.text.published_values import PublishedValues
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.model.form import Coefficient
from corrfit.study.results.fit import Fit, LawFit, SeriesFit
from corrfit.study.results.ranking import Ranking
from corrfit.units import ONE

_MOST_IN_FULL = 3  # more laws than this in one fit are tabulated
_MOST_IN_SUMMARY = 6


def _typeset_right_side(law: LawFit, node: Node) -> Math:
    """Prepare a law's formula for typesetting, unless it is too long for that."""
    if is_too_large(node) or len(to_text(node)) > limits.EXPRESSION_LENGTH:
        return Math(Name("see results.json"))
    return typeset_math(law.form.space, node)


def _typeset_inline(law: LawFit, right_side: Node | None = None) -> Line:
    """Write the law's equation within a line, or the same with another right-hand side."""
    right = _typeset_right_side(law, right_side or law.law.equation)
    return [typeset_math(law.form.space, law.form.response), "\u00a0=\u00a0", right]


def _make_paragraph(*sentences: Line) -> list[Paragraph]:
    line = join_lines((typeset_numbers(s) if isinstance(s, str) else s for s in sentences), " ")
    return [Paragraph(line)] if line else []


def _typeset_cells(cells: phrases.Cells, first: Iterable[Line] = ()) -> list[list[Line]]:
    """Typeset the numbers of a table. `first` replaces the names in its first column."""
    names = list(first) or [row[0] for row in cells[1:]]
    head: list[Line] = [*map(typeset_numbers, cells[0])]
    return [
        head,
        *([n, *map(typeset_numbers, row[1:])] for n, row in zip(names, cells[1:], strict=True)),
    ]


def _format_size_and_error(fit: Fit) -> list[str]:
    """Write the number of rows and the mean error.

    With no more rows than coefficients the law passes through every point, so no error is given.
    """
    error = fit.metrics["mape"] if len(fit.rows) > fit.rank else None
    return [f"{len(fit.rows):,}", typeset_numbers(percent(error))]


def tabulate_fits(fits: Mapping[str, Fit], anchors: Mapping[str, str]) -> TableBlock:
    rows: list[list[Line]] = [["fit", "correlation", "rows", "mean error", "left-out error"]]
    for name, fit in fits.items():
        title: Line = [Link(name, anchors[name]), Styled("\u00a0!", "warn") if fit.findings else ""]
        equation = (
            _typeset_inline(fit) if isinstance(fit, LawFit) else f"{len(fit.laws)} laws, in all"
        )
        left_out = typeset_numbers(
            percent(fit.validation.errors["mape"] if fit.validation else None)
        )
        rows.append([title, equation, *_format_size_and_error(fit), left_out])
        if 1 < len(fit.laws) <= _MOST_IN_SUMMARY:
            for where, law in zip(label_laws(fit), fit.laws, strict=True):
                rows.append(
                    ["", [_typeset_inline(law), " for ", where], *_format_size_and_error(law), ""]
                )
    caption = (
        "Each correlation holds in the units and the range stated with it below. The left-out "
        "error is cross-validated."
    )
    if any(fit.findings for fit in fits.values()):
        caption += " A fit marked ! has findings."
    return TableBlock(rows, caption)


def make_ranking_table(ranked: Ranking) -> TableBlock:
    leader, validation = ranked.entries[0]
    caption: Line = [
        "Fits of ",
        typeset_math(leader.form.space, ranked.response),
        f" on the same rows, best first ({phrases.describe_folds(validation)}).",
    ]
    return TableBlock(_typeset_cells(phrases.tabulate_ranking(ranked.entries)), caption)


def describe_correlation(fit: Fit, published: PublishedValues) -> Iterator[Block]:
    laws = list(zip(label_laws(fit), fit.laws, strict=True))
    if isinstance(fit, LawFit):
        yield from _describe_law(fit, 0, published)
    elif len(laws) > _MOST_IN_FULL:
        yield from _tabulate_laws(fit, laws, published)
    else:
        for index, (where, law) in enumerate(laws):
            yield Heading(3, ["For ", where])
            yield from _describe_law(law, index, published)
        yield Heading(3, "In all")
    if isinstance(fit, SeriesFit):
        for value, series in fit.series.items():
            if choices := join_lines(_list_choice_sentences(series), " "):
                yield Paragraph([f"For {fit.plan.by} = {value}: ", *choices])
    overall_errors = [] if isinstance(fit, LawFit) else _list_error_sentences(fit)
    yield from _make_paragraph(*overall_errors, *_list_choice_sentences(fit))
    if fit.comparisons:
        caption = "Against other laws. Each error is a share of the measured value."
        yield TableBlock(_typeset_cells(phrases.tabulate_comparisons(fit)), caption)
    yield from describe_findings(fit.findings)
    yield from split_paragraphs(fit.plan.spec.notes)


def _list_error_sentences(fit: Fit) -> list[str]:
    validation = phrases.describe_validation(fit.validation)
    return [phrases.describe_errors(fit), validation, phrases.describe_mean_factor(fit)]


def _list_choice_sentences(fit: Fit) -> list[str]:
    return [*map(typeset_numbers, phrases.describe_breaks(fit)), phrases.describe_selection(fit)]


def _typeset_units_note(law: LawFit) -> Line:
    """Return the note on units. If it is only a list of units, typeset them."""
    note, space = law.units_note, law.form.space
    if not note.units or not note.is_plain_list:
        return note.text
    units: Iterable[Line] = (
        [typeset_math(space, name), f" in {typeset_unit(unit)}"]
        for name, unit in note.units.items()
    )
    return ["with ", join_lines(units)]


def _typeset_ranges(law: LawFit) -> list[Line]:
    space = law.form.space
    ranges: list[Line] = []
    for name in law.plan.drivers:
        if name not in law.ranges:
            continue
        variable, unit = typeset_math(space, name), space.variables[name].unit
        ends = [typeset_numbers(end) for end in phrases.format_range_ends(*law.ranges[name], unit)]
        suffix = f"\u00a0{typeset_unit(unit)}" if unit.text else ""
        if len(ends) == 1:
            ranges.append([variable, f"\u00a0=\u00a0{ends[0]}{suffix}"])
        else:
            ranges.append([f"{ends[0]}\u00a0≤\u00a0", variable, f"\u00a0≤\u00a0{ends[1]}{suffix}"])
    return join_lines(ranges, "; ")


def _format_published(
    published: PublishedValues, law_index: int, coefficient: int, unit: str
) -> str:
    checks = published.get((law_index, coefficient), ())
    texts = (
        c.published if c.unit in (unit, "") or c.unit in c.published else f"{c.published} {c.unit}"
        for c in checks
    )
    return typeset_numbers(", ".join(dict.fromkeys(texts)))


def _describe_coefficient(law: LawFit, coefficient: Coefficient) -> Line:
    name = name_coefficient(law, coefficient)
    if isinstance(name, str) or coefficient.written is None:
        return name
    return ["exponent of " if coefficient.role == "exponent" else "coefficient of ", name]


def _describe_law(law: LawFit, index: int, published: PublishedValues) -> Iterator[Block]:
    """Give one law in full. `index` is its position among the laws of the whole fit."""
    space = law.form.space
    right = _typeset_right_side(law, law.law.equation)
    yield Equation(typeset_math(space, law.form.response), right, _typeset_units_note(law))
    if shown := {j: law.form.coefficients[j] for j in phrases.list_shown_coefficients(law)}:
        cells = phrases.tabulate_coefficients(law, format_unit=unit_symbol)
        names = (_describe_coefficient(law, c) for c in shown.values())
        printed = (_format_published(published, index, j, c.unit.text) for j, c in shown.items())
        rows = zip(_typeset_cells(cells, names), ["published", *printed], strict=True)
        yield make_compact_table([[*row, last] for row, last in rows])
    if validity := _typeset_ranges(law):
        yield Paragraph([Styled("Valid for", "strong"), " ", validity, "."])
    yield from _make_paragraph(*_list_error_sentences(law))
    yield from _make_paragraph(_describe_rounded_law(law))
    if law.budget:
        sources = (typeset_math(space, line.source) for line in law.budget)
        caption = "Uncertainty budget: the effect of one standard uncertainty of each source."
        yield TableBlock(_typeset_cells(phrases.tabulate_budget(law), sources), caption)


def _describe_rounded_law(law: LawFit) -> Line:
    if (rounded := law.rounded) is None:
        return ""
    own, theirs = percent(law.metrics["mape"]), percent(rounded.metrics["mape"])
    return [
        "The intervals allow ",
        join_lines(
            [typeset_numbers(value), " for ", typeset_math(law.form.space, name)]
            for name, value in rounded.exponents.items()
        ),
        ": ",
        _typeset_inline(law, rounded.right_side),
        typeset_numbers(f", with a mean error of {theirs} against {own}."),
    ]


def _tabulate_laws(
    fit: Fit, laws: Sequence[tuple[Line, LawFit]], published: PublishedValues
) -> Iterator[TableBlock]:
    equations: list[list[Line]] = [["for", "correlation", "valid for", "rows", "mean error"]]
    level = level_text(fit.plan.options.level)
    estimates: list[list[Line]] = [
        ["for", "", f"estimate ({level} interval)", "unit", "uncorrected", "expected", "published"]
    ]
    for i, (where, law) in enumerate(laws):
        equations.append(
            [where, _typeset_inline(law), _typeset_ranges(law), *_format_size_and_error(law)]
        )
        for j in law.form.free:
            c = law.form.coefficients[j]
            estimates.append(
                [
                    where if j == law.form.free[0] else "",
                    _describe_coefficient(law, c),
                    typeset_numbers(estimate_text(law.estimates[j])),
                    typeset_unit(c.unit),
                    typeset_numbers(estimate_text(law.uncorrected[j])) if law.uncorrected else "",
                    typeset_range(*law.plan.expected[j], ONE) if j in law.plan.expected else "",
                    _format_published(published, i, j, c.unit.text),
                ]
            )
    yield make_compact_table(
        equations,
        [join_lines([f"The {len(laws)} correlations", _typeset_units_note(laws[0][1])]), "."],
    )
    if len(estimates) > 1:
        yield make_compact_table(estimates, "Their coefficients.")
    budgets = [(where, law) for where, law in laws if law.budget]
    if budgets:
        sources = [line.source for line in budgets[0][1].budget]
        rows: list[list[Line]] = [
            ["for", *(typeset_math(fit.form.space, name) for name in sources)]
        ]
        for where, law in budgets:
            shares = {line.source: f"{100 * line.share:.0f}\u00a0%" for line in law.budget}
            rows.append([where, *(shares.get(name, "") for name in sources)])
        yield TableBlock(rows, "Uncertainty budget: each source's share of the declared variance.")

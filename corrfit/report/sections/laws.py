"""The parts of one law: its equation, its range, its estimates and its errors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from corrfit import limits
from corrfit.expressions.equations import split_equation
from corrfit.expressions.parsing.nodes import Name, Node, is_too_large
from corrfit.expressions.printing.symbols import unit_symbol
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import percent, significant
from corrfit.report.document import (
    Block,
    Equation,
    Facts,
    Line,
    Math,
    Paragraph,
    Styled,
    TableBlock,
    join_lines,
    make_compact_table,
    typeset_numbers,
)
from corrfit.report.text import phrases
from corrfit.report.text.centre import Centre, evaluate_centre
from corrfit.report.text.details import Detail
from corrfit.report.text.notation import name_coefficient, typeset_math, typeset_unit
from corrfit.report.text.printed_law import shorten_equation
from corrfit.report.text.published_values import PublishedValues
from corrfit.study.model.form import Coefficient
from corrfit.study.results.check import Check
from corrfit.study.results.fit import Fit, LawFit


def _typeset_right_side(law: LawFit, node: Node) -> Math:
    """Prepare a law's formula for typesetting, unless it is too long for that."""
    if is_too_large(node) or len(to_text(node)) > limits.EXPRESSION_LENGTH:
        return Math(Name("see results.json"))
    return typeset_math(law.form.space, node)


def _typeset_sides(law: LawFit, right_side: Node | None = None) -> tuple[Math, Math]:
    left, right = split_equation(Name(law.form.response), right_side or shorten_equation(law))
    return typeset_math(law.form.space, left), _typeset_right_side(law, right)


def typeset_inline(law: LawFit, right_side: Node | None = None) -> Line:
    """Write the law's equation within a line, or the same with another right-hand side."""
    left, right = _typeset_sides(law, right_side)
    return [left, "\u00a0=\u00a0", right]


def display_equation(law: LawFit, where: Line = "") -> Equation:
    note = join_lines([["for ", where] if where else "", typeset_units_note(law)])
    return Equation(*_typeset_sides(law), note)


def typeset_units_note(law: LawFit) -> Line:
    """Return the note on units. If it is only a list of units, typeset them."""
    note, space = law.units_note, law.form.space
    if not note.units or not note.is_plain_list:
        return note.text
    units: Iterable[Line] = (
        [typeset_math(space, name), f" in {typeset_unit(unit)}"]
        for name, unit in note.units.items()
    )
    return ["with ", join_lines(units)]


def typeset_ranges(fit: Fit) -> list[Line]:
    space = fit.form.space
    ranges: list[Line] = []
    for name in fit.plan.drivers:
        if name not in fit.ranges:
            continue
        variable, unit = typeset_math(space, name), space.variables[name].unit
        ends = [typeset_numbers(end) for end in phrases.format_range_ends(*fit.ranges[name], unit)]
        suffix = f"\u00a0{typeset_unit(unit)}" if unit.text else ""
        if len(ends) == 1:
            ranges.append([variable, f"\u00a0=\u00a0{ends[0]}{suffix}"])
        else:
            ranges.append([f"{ends[0]}\u00a0≤\u00a0", variable, f"\u00a0≤\u00a0{ends[1]}{suffix}"])
    return join_lines(ranges, "; ")


def typeset_cells(cells: Sequence[Sequence[str]], first: Iterable[Line] = ()) -> list[list[Line]]:
    """Typeset the numbers of a table. `first` replaces the names in its first column."""
    names = list(first) or [row[0] for row in cells[1:]]
    head: list[Line] = [*map(typeset_numbers, cells[0])]
    return [
        head,
        *([n, *map(typeset_numbers, row[1:])] for n, row in zip(names, cells[1:], strict=True)),
    ]


def format_published(checks: Iterable[Check], unit: str) -> str:
    texts = (
        c.published if c.unit in (unit, "") or c.unit in c.published else f"{c.published} {c.unit}"
        for c in checks
    )
    return typeset_numbers(", ".join(dict.fromkeys(texts)))


def describe_coefficient(law: LawFit, coefficient: Coefficient) -> Line:
    name = name_coefficient(law, coefficient)
    if isinstance(name, str) or coefficient.written is None:
        return name
    return ["exponent of " if coefficient.role == "exponent" else "coefficient of ", name]


def name_centre(law: LawFit) -> Line:
    return [typeset_math(law.form.space, law.form.response), " at the centre"]


def typeset_centre(law: LawFit, centre: Centre) -> Line:
    """Write the values of the predictors at the centre of the data."""
    space = law.form.space
    values: list[Line] = []
    for name, value in centre.point.items():
        unit = space.variables[name].unit
        number = phrases.use_powers_of_ten(significant(unit.from_si(value)))
        text = f"\u00a0=\u00a0{typeset_numbers(number)}\u00a0{typeset_unit(unit)}"
        values.append([typeset_math(space, name), text.rstrip()])
    return join_lines(values)


def _typeset_sized_unit(text: str) -> str:
    """Typeset a unit. Its size in SI may follow, and the "e-7" in that is not a power of a unit."""
    return unit_symbol(typeset_numbers(text))


def tabulate_estimates(
    law: LawFit, index: int, published: PublishedValues, where: Line = ""
) -> Iterator[TableBlock]:
    """`index` is the law's position among the laws of the whole fit."""
    shown = {j: law.form.coefficients[j] for j in phrases.list_shown_coefficients(law)}
    if not shown:
        return
    centre = evaluate_centre(law)
    cells = phrases.tabulate_coefficients(law, _typeset_sized_unit, centre)
    names = [describe_coefficient(law, c) for c in shown.values()]
    printed = [
        format_published(published.get((index, j), ()), c.unit.text) for j, c in shown.items()
    ]
    caption: list[Line] = ["Estimates", [" for ", where] if where else "", "."]
    if centre:
        names.insert(1, name_centre(law))
        printed.insert(1, "")
        caption += [" The centre of the data is at ", typeset_centre(law, centre), "."]
    rows = zip(typeset_cells(cells, names), ["published", *printed], strict=True)
    yield make_compact_table([[*row, last] for row, last in rows], caption)


def describe_quality(fit: Fit) -> Facts:
    """List how the intervals were found, and the measures of the fit that its summary lacks."""
    entries: list[tuple[str, Line]] = [
        ("Fitted to", typeset_numbers(phrases.describe_method(fit))),
        ("Agreement", typeset_numbers(phrases.describe_agreement(fit))),
        ("Median and mean", phrases.describe_mean_factor(fit)),
        ("Round exponents", _describe_rounded_law(fit) if isinstance(fit, LawFit) else ""),
    ]
    return Facts([entry for entry in entries if entry[1]])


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
        typeset_inline(law, rounded.right_side),
        typeset_numbers(f", with a mean error of {theirs} against {own}."),
    ]


def name_source(fit: Fit, source: str) -> Line:
    """Name a source of uncertainty, such as "V (systematic)", with its variable's symbol."""
    space = fit.form.space
    if source not in fit.rows.systematic:
        return typeset_math(space, source)
    label = fit.rows.systematic[source].label  # of a column, or of an instrument
    symbol = typeset_math(space, label) if label in space.variables else label
    return [symbol, source.removeprefix(label)]


def tabulate_budget(law: LawFit) -> Iterator[TableBlock]:
    if law.budget:
        sources = (name_source(law, line.source) for line in law.budget)
        caption = "Uncertainty budget: the effect of one standard uncertainty of each source."
        yield TableBlock(typeset_cells(phrases.tabulate_budget(law), sources), caption)


def typeset_detail(detail: Detail, where: Line = "") -> Block:
    lead: Line = [Styled(detail.title, "strong"), [" for ", where] if where else ""]
    line: Line = [lead, ". ", typeset_numbers(detail.text)]
    return TableBlock(typeset_cells(detail.cells), line) if detail.cells else Paragraph(line)

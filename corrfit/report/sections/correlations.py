"""The section on one fit: the answer first, then the estimates, and the details folded away."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from corrfit.formatting import level_text, percent
from corrfit.report.document import (
    Block,
    Facts,
    FigureBlock,
    Folded,
    Line,
    Link,
    Paragraph,
    Styled,
    Summary,
    TableBlock,
    join_lines,
    make_compact_table,
    split_paragraphs,
    typeset_numbers,
)
from corrfit.report.sections import laws
from corrfit.report.sections.findings import describe_findings, split_findings
from corrfit.report.text import phrases
from corrfit.report.text.centre import evaluate_centre
from corrfit.report.text.detail_sources import list_details
from corrfit.report.text.notation import label_laws, typeset_math, typeset_range, typeset_unit
from corrfit.report.text.published_values import PublishedValues, list_published
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.results.fit import Fit, LawFit, SeriesFit
from corrfit.study.results.ranking import Ranking
from corrfit.units import ONE

_MOST_IN_FULL = 3  # more laws than this in one fit are tabulated


@dataclass(frozen=True)
class FitContext:
    """What a report adds to the results of a fit."""

    published: PublishedValues = field(default_factory=dict)
    figures: Sequence[FigureBlock] = ()  # the main one first
    repeats: Mapping[int, Link] = field(default_factory=dict)  # where some of its laws are already
    tools: Sequence[Block] = ()  # they follow the estimates


def _format_size_and_error(fit: Fit) -> list[str]:
    """Write the number of rows and the mean error.

    With no more rows than coefficients the law passes through every point, so no error is given.
    """
    error = fit.metrics["mape"] if len(fit.rows) > fit.rank else None
    return [f"{len(fit.rows):,}", typeset_numbers(percent(error))]


def tabulate_fits(fits: Mapping[str, Fit], anchors: Mapping[str, str]) -> TableBlock:
    rows: list[list[Line]] = [
        ["fit", "response", "rows", "mean error", "cross-validated error", "findings"]
    ]
    for name, fit in fits.items():
        held_out = percent(fit.validation.errors["mape"] if fit.validation else None)
        codes = dict.fromkeys(finding.code.replace("-", " ") for finding in fit.findings)
        rows.append(
            [
                Link(name, anchors[name]),
                typeset_math(fit.form.space, fit.form.response),
                *_format_size_and_error(fit),
                typeset_numbers(held_out),
                ", ".join(codes),
            ]
        )
    return make_compact_table(rows, "All the fits.")


def make_ranking_table(ranked: Ranking) -> TableBlock:
    leader, validation = ranked.entries[0]
    caption: Line = [
        "Fits of ",
        typeset_math(leader.form.space, ranked.response),
        f" on the same rows, best first ({phrases.describe_folds(validation)}).",
    ]
    return TableBlock(laws.typeset_cells(phrases.tabulate_ranking(ranked.entries)), caption)


def describe_correlation(fit: Fit, context: FitContext) -> Iterator[Block]:
    labels = label_laws(fit)
    is_tabulated = len(labels) > _MOST_IN_FULL
    own = [(i, labels[i], law) for i, law in enumerate(fit.laws) if i not in context.repeats]
    if is_tabulated:
        yield _tabulate_equations(fit, context)
    for index, law in enumerate(() if is_tabulated else fit.laws):
        if link := context.repeats.get(index):
            yield Paragraph(["For ", labels[index], ", the law is that of ", link, "."])
        else:
            yield laws.display_equation(law, labels[index])
    facts = _list_facts(fit, [] if is_tabulated else [(where, law) for _, where, law in own])
    main, others = context.figures[:1], context.figures[1:]
    first_findings, later_findings = split_findings(fit.findings)
    yield Summary([facts, *describe_findings(first_findings)], main[0] if main else None)

    details = _list_details(fit, own)
    folded: list[Block] = [*describe_findings(later_findings), laws.describe_quality(fit)]
    if is_tabulated:
        yield from _tabulate_all_estimates(fit, own, context.published)
        folded += _tabulate_budgets(fit, own)
    for index, where, law in () if is_tabulated else own:
        yield from laws.tabulate_estimates(law, index, context.published, where)
        if law is not fit:
            folded += [Paragraph([Styled("For ", "strong"), where]), laws.describe_quality(law)]
        folded += laws.tabulate_budget(law)
    yield from details[True]
    if fit.comparisons:
        caption = "Against other laws. Each error is a share of the measured value."
        yield TableBlock(laws.typeset_cells(phrases.tabulate_comparisons(fit)), caption)
    yield from split_paragraphs(fit.plan.spec.notes)
    yield from context.tools
    yield Folded("Details of the fit", [*folded, *details[False]])
    if others:
        yield Folded("More figures", others)


_Laws = Sequence[tuple[int, Line, LawFit]]  # each with its position, and where it holds


def _list_facts(fit: Fit, shown: Sequence[tuple[Line, LawFit]]) -> Facts:
    """List the range and the errors. `shown` has the laws whose equations stand above."""
    entries: list[tuple[str, Line]] = []
    for where, law in shown:
        if ranges := laws.typeset_ranges(law):
            entries.append(("Valid for", [[where, ": "] if where else "", ranges]))
    if not shown:
        entries.append(("The data span", laws.typeset_ranges(fit)))
    scale = phrases.name_error_scale(fit)
    entries += [
        ("Cross-validated error", typeset_numbers(phrases.format_validation(fit.validation))),
        (f"Mean error{scale}", typeset_numbers(phrases.format_mean_error(fit))),
    ]
    for inner in [fit, *(fit.subfits if isinstance(fit, SeriesFit) else ())]:
        lead = "" if inner is fit else f"For {inner.label}: "
        if breaks := " ".join(phrases.describe_breaks(inner)):
            entries.append(("Regimes", lead + typeset_numbers(breaks)))
        if selection := phrases.describe_selection(inner):
            entries.append(("Terms", lead + selection))
    return Facts([entry for entry in entries if entry[1]])


def _list_details(fit: Fit, own: _Laws) -> dict[bool, list[Block]]:
    """Return the further results, by whether they stand with the law."""
    parts: list[tuple[Line, Fit]] = [("", fit)]
    parts += [(series.label, series) for series in fit.subfits if series.subfits]
    parts += [(where, law) for _, where, law in own if law is not fit]
    found: dict[bool, list[Block]] = {True: [], False: []}
    for where, part in parts:
        for detail in list_details(part):
            found[detail.is_key].append(laws.typeset_detail(detail, where))
    return found


def _tabulate_equations(fit: Fit, context: FitContext) -> TableBlock:
    rows: list[list[Line]] = [["for", "correlation", "valid for", "rows", "mean error"]]
    for index, (where, law) in enumerate(zip(label_laws(fit), fit.laws, strict=True)):
        link = context.repeats.get(index)
        equation: Line = ["that of ", link] if link else laws.typeset_inline(law)
        rows.append([where, equation, laws.typeset_ranges(law), *_format_size_and_error(law)])
    count = f"The {len(fit.laws)} correlations"
    return make_compact_table(
        rows, [join_lines([count, laws.typeset_units_note(fit.laws[0])]), "."]
    )


def _tabulate_all_estimates(fit: Fit, own: _Laws, published: PublishedValues) -> Iterator[Block]:
    level = level_text(fit.plan.options.level)
    rows: list[list[Line]] = [
        ["for", "", f"estimate ({level} interval)", "unit", "uncorrected", "expected", "published"]
    ]
    rows[0].append("where")

    def typeset(text: str) -> str:
        return typeset_numbers(phrases.use_powers_of_ten(text))

    def describe_estimate(index: int, law: LawFit, j: int) -> list[Line]:
        c = law.form.coefficients[j]
        return [
            laws.describe_coefficient(law, c),
            typeset(estimate_text(law.estimates[j])),
            typeset_unit(c.unit),
            typeset(estimate_text(law.uncorrected[j])) if law.uncorrected else "",
            typeset_range(*law.plan.expected[j], ONE) if j in law.plan.expected else "",
            laws.format_published(list_published(fit, published, index, j), c.unit.text),
            "",
        ]

    def describe_own_estimates(index: int, law: LawFit) -> Iterator[list[Line]]:
        for j in law.form.free:
            if j not in fit.plan.shared:
                yield describe_estimate(index, law, j)
            if law.form.coefficients[j].role == "prefactor" and (centre := evaluate_centre(law)):
                name, at = laws.name_centre(law), laws.typeset_centre(law, centre)
                value, interval = phrases.format_centre_cells(centre)
                unit = typeset_unit(law.form.space.variables[law.form.response].unit)
                yield [name, typeset(f"{value} ({interval})"), unit, "", "", "", at]

    def add_rows(where: Line, estimates: Iterable[list[Line]]) -> None:
        rows.extend(["" if i else where, *cells] for i, cells in enumerate(estimates))

    add_rows(
        f"every {fit.plan.by}", (describe_estimate(0, fit.laws[0], j) for j in fit.plan.shared)
    )
    for index, where, law in own:
        add_rows(where, describe_own_estimates(index, law))
    if len(rows) > 1:
        yield make_compact_table(rows, "Their coefficients.")


def _tabulate_budgets(fit: Fit, own: _Laws) -> Iterator[Block]:
    budgets = [(where, law) for _, where, law in own if law.budget]
    if not budgets:
        return
    sources = [line.source for line in budgets[0][1].budget]
    rows: list[list[Line]] = [["for", *(laws.name_source(fit, name) for name in sources)]]
    for where, law in budgets:
        shares = {line.source: f"{100 * line.share:.0f}\u00a0%" for line in law.budget}
        rows.append([where, *(shares.get(name, "") for name in sources)])
    yield TableBlock(rows, "Uncertainty budget: each source's share of the declared variance.")

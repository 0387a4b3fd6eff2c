"""What `corrfit search` found, as plain text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from corrfit.errors import listing
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import percent, significant
from corrfit.report.terminal.layout import format_table, stack_blocks, stack_lines, wrap_text
from corrfit.report.text.phrases import format_count
from corrfit.units import product_text

if TYPE_CHECKING:
    from corrfit.study.explore.formula_search import FormulaSearch
    from corrfit.study.explore.search_candidates import FormulaCandidate


def format_search(found: FormulaSearch) -> str:
    setup = found.setup
    heading = (
        f"{setup.plan.name}: formulas for {setup.plan.form.response} in {listing(setup.names)}, "
        f"from {format_count(len(setup.rows), 'row')}"
    )
    if found.n_searched < len(setup.rows):
        heading += f" (searched on a random {found.n_searched}, and fitted to all)"
    return stack_blocks(
        wrap_text(heading, ""),
        format_table(tabulate_candidates(found)),
        *(_describe_candidate(found, n, c) for n, c in enumerate(found.candidates, 1)),
        wrap_text(describe_units(found)),
        "" if found.was_stopped else _format_checks(*describe_checks(found)),
        stack_lines(*(wrap_text(f"[{f.code}] {f.message}", "  ! ") for f in found.findings)),
    )


def describe_units(found: FormulaSearch) -> str:
    """The units that the formulas hold in, and what their groups are. It may be empty."""
    setup = found.setup
    units = [(n, p.unit) for n, p in zip(setup.names, setup.predictors, strict=True)]
    units.insert(0, (setup.plan.form.response, setup.unit))
    stated = listing([f"{name} in {unit}" for name, unit in units if unit.text])
    built = setup.plan.form.built.exponents if setup.plan.form.built else {}
    written = {name: product_text(powers.items()) for name, powers in built.items()}
    groups = [f"{name} = {text}" for name, text in written.items() if name != text]
    sentences = [f"The numbers are for {stated}."] if stated else []
    sentences += [f"Here {listing(groups)}."] if groups else []
    return " ".join(sentences)


def _format_error(found: FormulaSearch, error: float | None, rmse: float | None) -> str:
    if found.crosses_zero and rmse is not None:
        return f"{significant(rmse, 3)} {found.setup.unit.difference}".strip()
    return percent(error)


def _name_error(found: FormulaSearch) -> str:
    return "RMS error" if found.crosses_zero else "mean error"


def tabulate_candidates(found: FormulaSearch) -> list[list[str]]:
    cells = [["", "constants", f"held-out {_name_error(found)}", ""]]
    for number, c in enumerate(found.candidates, 1):
        remarks = ["recommended"] * (number == 1) + ["power law"] * c.is_power_law
        error = _format_error(found, c.error, c.rmse)
        cells.append([str(number), str(c.constants), error, ", ".join(remarks)])
    return cells


def _describe_candidate(found: FormulaSearch, number: int, candidate: FormulaCandidate) -> str:
    response = found.setup.plan.form.response
    limits = candidate.limits
    return stack_lines(
        wrap_text(f"{response} = {to_text(candidate.formula)}", f"  {number}   "),
        *(wrap_text(f"It {limit}.", "        ", 2) for limit in limits),
    )


def _format_checks(opening: str, cells: list[list[str]], verdict: str) -> str:
    return stack_lines(wrap_text(opening), format_table(cells, "      "), wrap_text(verdict))


def describe_checks(found: FormulaSearch) -> tuple[str, list[list[str]], str]:
    """How the search was checked, its error beside that of the reference, and what follows."""
    cluster, folds = found.setup.plan.cluster, len(found.outcome.folds)
    left_out = f"some values of {listing(cluster)}" if cluster else "some rows"
    if cluster and found.setup.data.clusters is not None:
        is_single = folds == found.setup.data.clusters.max() + 1
        left_out = f"one value of {listing(cluster)}" if is_single else left_out
    cells = [
        ["This search", _format_error(found, found.search_error, found.search_rmse)],
        ["A Gaussian process", _format_error(found, found.reference_error, found.reference_rmse)],
    ]
    opening = (
        "The errors above are too small, because the formulas were chosen on these rows. So the "
        f"whole search was repeated {folds} times, each time without {left_out}. Its "
        f"{_name_error(found)} on the rows left out is the one to expect, and to publish:"
    )
    return opening, cells, found.verdict

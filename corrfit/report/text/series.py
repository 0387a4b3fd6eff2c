"""What a global fit shares and whether the data support that; and a fit's quantities."""

from __future__ import annotations

from collections.abc import Iterator

from corrfit.errors import listing
from corrfit.formatting import level_text, p_text, percent, significant
from corrfit.regression.error_model.fitted import MOST_DOF, WaldTest
from corrfit.report.text import phrases
from corrfit.report.text.details import Detail
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.results.fit import Fit, LawFit, SeriesFit
from corrfit.study.series.findings import name_coefficients
from corrfit.study.series.sharing import Sharing


def list_sharing_details(fit: Fit) -> Iterator[Detail]:
    if not isinstance(fit, SeriesFit) or (sharing := fit.sharing) is None:
        return
    sentences = [_state_shared(fit), _state_verdict(fit, sharing), _state_held_out(fit, sharing)]
    cells = [["tested alone", "test"]] if any(sharing.each.values()) else []
    cells += [[name, _format_test(test)] for name, test in sharing.each.items() if cells]
    yield Detail("Sharing", " ".join(filter(None, sentences)), cells, is_key=True)


def _state_shared(fit: SeriesFit) -> str:
    law, parts = fit.laws[0], []
    for i in fit.plan.shared:
        coefficient = fit.form.coefficients[i]
        value = f"{phrases.use_powers_of_ten(estimate_text(law.estimates[i]))} {coefficient.unit}"
        parts.append(f"{name_coefficients(fit.form, [coefficient.label])} is {value.strip()}")
    return f"For every {fit.plan.by}, {listing(parts, most=50)}."


def _format_test(test: WaldTest | None) -> str:
    if test is None:
        return "none"
    dof = "∞" if test.dof >= MOST_DOF / 2 else f"{round(test.dof, 1):g}"
    return f"F({test.count}; {dof}) = {significant(test.statistic, 3)}, {p_text(test.p_value)}"


def _state_verdict(fit: SeriesFit, sharing: Sharing) -> str:
    by, is_plural = fit.plan.by, len(sharing.shared) > 1
    if len(fit.series) == 1:
        return "There is only one series, so the sharing cannot be tested."
    if sharing.test is None:
        units = "independent sets of rows" if fit.plan.cluster else "rows"
        return f"The sharing cannot be tested: the series have too few {units} to tell them apart."
    test = _format_test(sharing.test)
    if sharing.supported:
        what = "these differ" if is_plural else "this differs"
        return f"The data support the sharing: they do not show that {what} with {by} ({test})."
    what = name_coefficients(fit.form, sharing.differing) or "at least one of these"
    verb = "differ" if len(sharing.differing) > 1 else "differs"
    return f"The data do not support the sharing: {what} {verb} with {by} ({test})."


def _state_held_out(fit: SeriesFit, sharing: Sharing) -> str:
    if sharing.held_out_shared is None or len(fit.series) == 1:
        return ""
    count = sharing.held_out_rows
    rows = "rows" if count == len(fit.rows) else f"the {count:,} rows that both can predict"
    return (
        f"The mean error on {rows}, when they are left out of the fit, is "
        f"{percent(sharing.held_out_shared)} with the sharing and "
        f"{percent(sharing.held_out_separate)} with a separate law for each {fit.plan.by}."
    )


def list_quantity_details(fit: Fit) -> Iterator[Detail]:
    """One table for the whole fit, with the quantities of all its series and regimes."""
    if fit.scopes or fit.plan.quantities is None:
        return
    level = level_text(fit.plan.options.level)
    cells = [["", "for", "estimate", f"{level} interval", "std. error", "unit"]]
    for name in fit.plan.quantities.formulas:
        is_common = not isinstance(fit, LawFit) and name in fit.quantities
        for law in fit.laws[:1] if is_common else fit.laws:
            quantity = law.quantities[name]
            where = f"every {fit.plan.by}" if is_common else fit.label_of(law)
            cells.append(
                [name, where, *phrases.format_estimate_cells(quantity, False), quantity.unit]
            )
    kept = [j for j in range(len(cells[0])) if any(row[j] for row in cells[1:])]
    formulas = (f"{name} = {text}" for name, text in fit.plan.quantities.formulas.items())
    table = [[row[j] for j in kept] for row in cells]
    yield Detail("Quantities", f"{'; '.join(formulas)}.", table, is_key=True)

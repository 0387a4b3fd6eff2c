"""What `discover` and `suggest` found, as plain text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from corrfit.errors import listing
from corrfit.formatting import level_text, percent, significant
from corrfit.report.terminal.layout import format_table, stack_blocks, stack_lines, wrap_text
from corrfit.report.text.phrases import format_count, format_estimate_cells
from corrfit.units import product_text

if TYPE_CHECKING:
    from corrfit.study.explore.governing_group import Discovery
    from corrfit.study.explore.next_runs import Gain, Suggestion


def format_discovery(found: Discovery) -> str:
    form, candidates = found.plan.form, found.collapse.candidates
    best, level = candidates[0], level_text(found.plan.options.level)
    response = dict.fromkeys([form.response, product_text(form.groups[form.response].items())])
    tables = []
    for index, estimates in enumerate(best.exponents):
        cells = [["", "exponent", f"{level} interval"]]
        for name, estimate in zip(found.variables, estimates, strict=True):
            value, interval, _ = format_estimate_cells(
                estimate,
                estimate.stderr == 0,
                fixed_text="set by scale and units",
                no_interval_text="not determined",
            )
            cells.append([name, value, interval])
        if best.fractions:
            simple = ["simplest", *map(str, best.fractions[index])]
            cells = [[*row, fraction] for row, fraction in zip(cells, simple, strict=True)]
        tables.append(format_table(cells))
    ranking = [["", "R²", "held-out R²", "held-out error", "", "group"]]
    for number, c in enumerate(candidates, 1):
        verdict = "as good" if c.tied else "worse"
        if c is best:
            verdict = "best"
        figures = [f"{c.r2:.4f}", f"{c.cv_r2:.4f}", percent(c.cv_error)]
        ranking.append([str(number), *figures, verdict, found.formula(c)])
    return stack_blocks(
        wrap_text(
            f"{found.plan.name}: {' = '.join(response)} in {format_count(len(found.rows), 'row')} "
            f"collapses best, on a {best.response_scale} scale, on",
            "",
        ),
        *tables,
        format_table(ranking),
        wrap_text(
            "" if best.fractions else "No simple fractions fit as well as the best exponents."
        ),
        stack_lines(*(wrap_text(f"[{f.code}] {f.message}", "  ! ") for f in found.findings)),
    )


def format_suggestion(found: Suggestion) -> str:
    plan, variables = found.fit.plan, found.runs.space.variables
    names = dict.fromkeys([*found.runs.columns, *plan.form.predictors])
    units = {name: variables[name].unit.text for name in names}
    headings = [f"{name} ({unit})" if unit else name for name, unit in units.items()]
    runs = Counter(
        tuple(x if isinstance(x, str) else significant(x) for x in run)
        for run in zip(*map(found.runs.shown, names), strict=True)
    )
    width = (
        f"{level_text(plan.options.level)} interval" if found.scatter_is_known else "error/scatter"
    )
    gains = [[label, *_format_gain_cells(gain)] for label, gain in found.gains.items()]
    ranges = "; ".join(f"{name} {reach.text}" for name, reach in found.reaches.items())
    heading = f"{plan.name}: the best {format_count(len(found.runs), 'run')}"
    return stack_blocks(
        wrap_text(f"{heading} within {ranges}" if ranges else heading, "", 2),
        format_table([["runs", *headings], *([str(count), *run] for run, count in runs.items())]),
        format_table([[width, "now", "after", "gain"], *gains]),
        wrap_text(" ".join(_list_cautions(found))),
    )


def _list_cautions(found: Suggestion) -> Iterator[str]:
    if kept := [name for name in found.runs.columns if name not in found.reaches]:
        verb = "stays" if len(kept) == 1 else "stay"
        yield (
            f"With no range given, {listing(kept)} {verb} at settings already measured; "
            'give one as in "NAME=1 to 5".'
        )
    yield "The gains hold if the law and its scatter stay as they are."
    if extrapolated := found.extrapolated:
        yield (
            f"These runs take {listing(extrapolated)} beyond the data: use `where` to keep them "
            "in the regime that you study."
        )
    if found.fit.plan.cluster:
        yield "Each run counts as a new configuration, set up afresh."
    if undetermined := [label for label, gain in found.gains.items() if gain.after is None]:
        yield (
            f"{listing(undetermined)} would stay undetermined: give a range for what the fit's "
            "finding says to vary, or ask for more runs."
        )


def _format_gain_cells(gain: Gain) -> list[str]:
    widths = [
        "undetermined" if half is None else f"±{significant(half, 2)}"
        for half in (gain.before, gain.after)
    ]
    if gain.after is None or gain.before == 0:
        return [*widths, "none"]
    if gain.before is None:
        return [*widths, "determined"]
    return [*widths, f"{100 * (1 - gain.after / gain.before):.0f} % narrower"]

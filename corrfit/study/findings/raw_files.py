"""Findings about the way from the raw files to the rows of a fit."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from corrfit.errors import listing
from corrfit.expressions.parsing.nodes import Name
from corrfit.study.data.history import History
from corrfit.study.data.origins import RowSet
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.model.plan import FitPlan

_MOST_DETAILS = 3


def check_history(plan: FitPlan, rows: Rows) -> Iterator[Finding]:
    """Report those notices of the table that bear on the variables and the rows of this fit."""
    if not rows.history.notices:
        return
    form = plan.form
    used = {v.name for v in form.space.closure(*map(Name, [form.response, *plan.drivers]))}
    needs_errors = plan.errors.uses_declared
    notices = (n for n in rows.history.notices if needs_errors or not n.is_about_errors)
    yield from check_table(replace(rows, history=History(notices=tuple(notices))), used)


def check_table(rows: Rows, used: Set[str] | None = None) -> Iterator[Finding]:
    """Report the notices that bear on these rows, and on the variables that are `used`."""
    for notice in rows.history.notices:
        if notice.variables and used is not None and used.isdisjoint(notice.variables):
            continue
        affected, details = notice.rows, list(notice.details)
        if affected and affected.origins is rows.origins:
            is_used = np.isin(affected.ids, rows.ids)
            if not is_used.any():
                continue
            affected = RowSet(affected.origins, affected.ids[is_used])
            details = [details[i] for i in np.flatnonzero(is_used)] if details else []
        which = f" {listing(details, most=_MOST_DETAILS)}" if details else ""
        message = f"{notice.problem}{which}. {notice.remedy}"
        yield Finding(notice.code, message, notice.variables, affected)

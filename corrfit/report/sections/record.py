"""The rows that were left out or corrected, and where the results come from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath

from corrfit.errors import listing
from corrfit.report.document import Block, Line, Paragraph, Styled, Table, compact
from corrfit.study.data.rows import Remark, Rows
from corrfit.study.results.study import StudyResults

_FATES = {"filtered": "outside the fit", "dropped": "unusable"}


def rows_left_out(outcome: StudyResults) -> Iterator[Block]:
    """The study's own exclusions and corrections once, and then what each fit did without."""
    found: dict[tuple[str, ...], list[str]] = {}

    def add(rows: Rows, remark: Remark, where: str) -> None:
        reason = f"The fit takes {remark.reason}." if remark.kind == "filtered" else remark.reason
        lines = "" if remark.kind == "filtered" else rows.lines_text(remark.lines)
        fate = _FATES.get(remark.kind, remark.kind)
        key = (fate, f"{len(remark.lines):,}", lines, " ".join(reason.split()))
        found.setdefault(key, []).append(where)

    for name, table in outcome.tables.items():
        for remark in table.remarks:
            add(table, remark, f"table {name}" if name else "the data")
    for name, fit in outcome.fits.items():
        for remark in fit.rows.remarks:
            if remark.kind in _FATES:
                add(fit.rows, remark, name)
    if not found:
        yield Paragraph("No row was left out or corrected.")
        return
    cells: list[list[Line]] = [["in", "what", "rows", "which", "why"]]
    yield compact(cells + [[listing(places), *key] for key, places in found.items()])


def provenance(outcome: StudyResults, files: Mapping[str, str]) -> Iterator[Block]:
    """`files` says what each of the accompanying files holds."""
    yield from (Paragraph(note) for note in outcome.notes)
    hashes = {outcome.file: outcome.study_hash} if outcome.study_hash else {}
    rows: list[list[Line]] = [
        [PureWindowsPath(file).name, Styled(digest, "code")]  # no folder, whichever way it leans
        for file, digest in (*hashes.items(), *outcome.data_hashes.items())
    ]
    if rows:
        yield Table([["input", "SHA-256"], *rows])
    versions = outcome.provenance["versions"]
    yield Paragraph(f"Computed with {listing(f'{name} {v}' for name, v in versions.items())}.")
    yield Table([["file", "holds"], *([name, words] for name, words in files.items())])

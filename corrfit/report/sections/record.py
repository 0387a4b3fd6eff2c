"""The rows that were left out or corrected, and where the results come from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PureWindowsPath

from corrfit.errors import listing
from corrfit.report.document import Block, Line, Paragraph, Styled, TableBlock, make_compact_table
from corrfit.study.data.rows import Remark
from corrfit.study.results.study import StudyResults

_FATES = {"filtered": "outside the fit", "dropped": "unusable"}


def describe_rows_left_out(results: StudyResults) -> Iterator[Block]:
    """List the study's exclusions and corrections once, and then what each fit left out."""
    found: dict[tuple[str, ...], list[str]] = {}

    def add_remark(remark: Remark, where: str) -> None:
        reason = f"The fit takes {remark.reason}." if remark.kind == "filtered" else remark.reason
        lines = "" if remark.kind == "filtered" else str(remark.rows)
        fate = _FATES.get(remark.kind, remark.kind)
        key = (fate, f"{len(remark.rows):,}", lines, " ".join(reason.split()))
        found.setdefault(key, []).append(where)

    for name, table in results.tables.items():
        for remark in table.remarks:
            add_remark(remark, f"table {name}" if name else "the data")
    for name, fit in results.fits.items():
        for remark in fit.rows.remarks:
            if remark.kind in _FATES:
                add_remark(remark, name)
    if not found:
        yield Paragraph("No row was left out or corrected.")
        return
    cells: list[list[Line]] = [["in", "what", "rows", "which", "why"]]
    yield make_compact_table(cells + [[listing(places), *key] for key, places in found.items()])


def _shorten_paths(files: Iterable[str]) -> list[str]:
    """Name each file with only as many of its folders as tell it from the others."""
    paths = [PureWindowsPath(file).parts for file in files]  # splits at both / and \
    names = [""] * len(paths)
    for depth in range(max(map(len, paths), default=0), 0, -1):
        ends = ["/".join(parts[-depth:]) for parts in paths]
        counts = Counter(ends)
        names = [
            name if name and counts[end] > 1 else end for name, end in zip(names, ends, strict=True)
        ]
    return names


def describe_provenance(results: StudyResults, files: Mapping[str, str]) -> Iterator[Block]:
    """List the inputs, the versions and the output. `files` says what each output file holds."""
    yield from (Paragraph(note) for note in results.notes)
    hashes = {results.file: results.study_hash} if results.study_hash else {}
    hashes |= results.data_hashes
    rows: list[list[Line]] = [
        [name, Styled(digest, "code")]
        for name, digest in zip(_shorten_paths(hashes), hashes.values(), strict=True)
    ]
    if rows:
        yield TableBlock([["input", "SHA-256"], *rows], "The files that were read.")
    versions = results.provenance["versions"]
    yield Paragraph(f"Computed with {listing(f'{name} {v}' for name, v in versions.items())}.")
    yield TableBlock(
        [["file", "holds"], *([name, words] for name, words in files.items())],
        "The files that were written.",
    )

"""Run a study, and write its report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.progress import announce
from corrfit.report.document import Document
from corrfit.report.formats.markdown import Markdown
from corrfit.report.formats.pdf import Pdf, require_typst
from corrfit.report.formats.tex import Tex
from corrfit.report.formats.web import Html
from corrfit.report.output.folder import check_folder, fill
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.study import StudyResults
from corrfit.study.run import LoadedStudy

FORMATS = ("html", "md", "tex", "pdf")
_SPELLINGS = {"markdown": "md", "latex": "tex"}


@dataclass(frozen=True)
class Report:
    files: list[Path]  # the documents first
    outcome: StudyResults
    removed: list[Path]  # the study's earlier output, now out of date


def write_report(
    study: LoadedStudy,
    folder: Path,
    formats: Sequence[str],
    *,
    force: bool = False,
    light: bool = False,
) -> Report:
    """`light` leaves out all but the documents, results.json and the figures that they show."""
    chosen = _checked(formats)
    check_folder(folder)
    outcome = study.run(cross_validate=True)

    from corrfit.report.figures import canvas
    from corrfit.report.sections.outline import compose

    pictures = ["svg", *["pdf"] * ("tex" in chosen)] if light else canvas.FORMATS
    with range_warnings():  # the findings have told of them
        document, files = compose(outcome, pictures, with_data=not light)
    announce("Writing the report")
    files = {f"report.{kind}": _rendered(kind, document, files) for kind in chosen} | files
    inputs = [study.folder / Path(study.file).name, *map(study.path, study.files)]
    removed = fill(folder, files, study.name, inputs, force)
    return Report([folder / name for name in files], outcome, removed)


def _checked(formats: Sequence[str]) -> list[str]:
    words = (str(word).strip().lower().removeprefix(".") for word in formats)
    chosen = list(dict.fromkeys(_SPELLINGS.get(word, word) for word in words))
    for word in chosen or [""]:
        if word not in FORMATS:
            raise CorrfitError(
                f'there is no report format "{word}"' if word else "no report format is given",
                remedy=did_you_mean(word, FORMATS),
            )
    if "pdf" in chosen:
        require_typst()
    return chosen


def _rendered(kind: str, document: Document, files: Mapping[str, bytes]) -> bytes:
    if kind == "pdf":
        return Pdf().compile(document, files)
    renderer = Html(files) if kind == "html" else Markdown() if kind == "md" else Tex()
    return renderer.page(document).encode()

"""Write the report of a study that has been run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.progress import announce
from corrfit.report.document import Document
from corrfit.report.formats.markdown import MarkdownRenderer
from corrfit.report.formats.pdf import PdfRenderer, require_typst
from corrfit.report.formats.tex import TexRenderer
from corrfit.report.formats.web import HtmlRenderer
from corrfit.report.output.folder import check_folder, fill_folder
from corrfit.study.results.study import StudyResults

FORMATS = ("html", "md", "tex", "pdf", "docx")
_SPELLINGS = {"markdown": "md", "latex": "tex", "word": "docx"}


@dataclass(frozen=True)
class Report:
    files: list[Path]  # the documents first
    removed: list[Path]  # the study's earlier output, now out of date


def check_destination(folder: Path, formats: Sequence[str]) -> list[str]:
    """Refuse a bad folder or format before a study is run. Return the formats' usual names."""
    chosen = _normalise_formats(formats)
    check_folder(folder)
    return chosen


def write_report(
    results: StudyResults,
    folder: Path,
    formats: Sequence[str],
    *,
    force: bool = False,
    light: bool = False,
) -> Report:
    """Write the documents and their files. `results` must hold its checks and validation.

    `force` replaces files that corrfit did not write. `light` writes only the documents,
    results.json and the figures that the documents show.
    """
    chosen = check_destination(folder, formats)

    # These load matplotlib, which is slow.
    from corrfit.report.figures import canvas
    from corrfit.report.sections.outline import compose_document

    picture_formats: Sequence[str] = canvas.FORMATS
    if light:
        picture_formats = ["svg", *["pdf"] * ("tex" in chosen), *["png"] * ("docx" in chosen)]
    document, files = compose_document(results, picture_formats, with_data=not light)
    announce("Writing the report")
    files = {f"report.{kind}": _render_document(kind, document, files) for kind in chosen} | files
    removed = fill_folder(folder, files, results.name, results.inputs, force)
    return Report([folder / name for name in files], removed)


def _normalise_formats(formats: Sequence[str]) -> list[str]:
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


def _render_document(kind: str, document: Document, files: Mapping[str, bytes]) -> bytes:
    if kind == "docx":
        from corrfit.report.formats.word import write_word_file  # loads python-docx

        return write_word_file(document, files)
    if kind == "pdf":
        return PdfRenderer().compile(document, files)
    renderers: dict[str, HtmlRenderer | MarkdownRenderer | TexRenderer] = {
        "html": HtmlRenderer(files),
        "md": MarkdownRenderer(),
        "tex": TexRenderer(),
    }
    return renderers[kind].write_page(document).encode()

"""The report of the open study, as one file to download."""

from __future__ import annotations

import io
import zipfile

from corrfit.api.reporting import report_study
from corrfit.app.workspace import Workspace
from corrfit.study.data.files import FileCache
from corrfit.study.spec.loading import LoadedStudy


def make_report(
    workspace: Workspace, study: LoadedStudy, kind: str, cache: FileCache | None = None
) -> tuple[str, bytes]:
    """Return the name and the content. `kind` is a report format, or "zip" for all the files."""
    with workspace.make_scratch_folder() as scratch:
        folder = scratch / "report"
        formats = ["html", "md", "tex"] if kind == "zip" else [kind]
        _, report = report_study(study, folder, formats, light=kind != "zip", cache=cache)
        if kind != "zip":
            return f"{study.name}-report.{kind}", report.files[0].read_bytes()
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in report.files:
                archive.write(path, path.relative_to(folder))
        return f"{study.name}-report.zip", content.getvalue()

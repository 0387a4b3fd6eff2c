"""Fill a report's folder: all of the files or none, and never over anything of the user's."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from corrfit.errors import CorrfitError, listing
from corrfit.files import file_sha256, json_text

MANIFEST = ".corrfit-report.json"
_OURS = re.compile(r"(figures/)?\w[\w.-]*\.(html|md|tex|pdf|docx|json|csv|svg|png)")


def _hash_plain_file(path: Path) -> str | None:
    """Return the SHA-256 of a plain file, and None for a link, a folder or a missing file."""
    return file_sha256(path) if path.is_file() and not path.is_symlink() else None


def _read_manifest(folder: Path) -> dict[str, dict[str, str]]:
    """Return the study and the hash of each file that corrfit wrote here and that is unchanged."""
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())["files"]
        return {
            name: {"study": str(entry["study"]), "sha256": str(entry["sha256"])}
            for name, entry in listed.items()
            if _OURS.fullmatch(name) and _hash_plain_file(folder / name) == entry["sha256"]
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def check_folder(folder: Path) -> None:
    for path in (*reversed(folder.parents), folder, folder / "figures"):
        is_link = path == folder / "figures" and os.path.islink(path)  # noqa: PTH114 (never raises)
        if is_link or (os.path.lexists(path) and not os.path.isdir(path)):  # noqa: PTH112
            raise CorrfitError(
                "this is a link, which may lead out of the report's folder"
                if is_link
                else "this is a file, where the report needs a folder",
                where=str(path),
                remedy="Move it, or choose another folder.",
            )


def fill_folder(
    folder: Path, files: Mapping[str, bytes], study: str, inputs: Iterable[Path], force: bool
) -> list[Path]:
    """Write the files, remove the study's outdated output, and return the removed paths."""
    try:
        return _update_files(folder, files, study, list(inputs), force)
    except (OSError, ValueError) as error:
        raise CorrfitError(
            f"cannot write the report ({getattr(error, 'strerror', None) or error})",
            where=str(folder),
            remedy="Close its files in other programs, or choose another folder.",
        ) from None


def _update_files(
    folder: Path, files: Mapping[str, bytes], study: str, inputs: list[Path], force: bool
) -> list[Path]:
    check_folder(folder)
    recorded = _read_manifest(folder)
    entries = {
        name: {"study": study, "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in files.items()
    }
    _refuse_to_replace(folder, entries, recorded, inputs, force)
    # A document in a format that was not asked for this time stays for as long as it is true.
    is_same = recorded.get("results.json") == entries["results.json"]
    stale = [
        name
        for name, entry in recorded.items()
        if name not in files
        and (entry["study"] == study or name.startswith("report."))
        and not (is_same and name.startswith("report.") and name != "report.json")
        and not _is_among(folder / name, inputs)
    ]
    kept = {name: entry for name, entry in recorded.items() if name not in stale}
    manifest = json_text({"format": 1, "files": dict(sorted((kept | entries).items()))})
    _swap_files(folder, {**files, MANIFEST: manifest.encode()}, stale)
    return [folder / name for name in stale]


def _refuse_to_replace(
    folder: Path,
    entries: Mapping[str, Mapping[str, str]],
    recorded: Mapping[str, Mapping[str, str]],
    inputs: list[Path],
    force: bool,
) -> None:
    known = {(name.casefold(), e["sha256"]) for name, e in (*recorded.items(), *entries.items())}
    foreign = []
    for name in (*entries, MANIFEST):
        path = folder / name
        is_input = _is_among(path, inputs)
        if is_input or (path.is_dir() and not path.is_symlink()):
            raise CorrfitError(
                f"the report would replace this {'input of the study' if is_input else 'folder'}",
                where=str(path),
                remedy="Choose another folder for the report, or rename it.",
            )
        is_there = name != MANIFEST and os.path.lexists(path)
        if is_there and (name.casefold(), _hash_plain_file(path)) not in known:
            foreign.append(name)
    if foreign and not force:
        raise CorrfitError(
            f"the report would replace {listing(foreign, most=5)}, which corrfit did not write "
            f"or which {'have' if len(foreign) > 1 else 'has'} been edited since",
            where=str(folder),
            remedy="Move what you want to keep, choose another folder, or give --force.",
        )


def _swap_files(folder: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    """Write the files to a temporary folder, and rename them into place. Undo all on a failure."""
    needed = {(folder / name).parent for name in files} | {*folder.parents}
    made = [path for path in sorted(needed) if not path.exists()]
    moves: list[tuple[Path, Path]] = []
    aside = folder / f".corrfit-{uuid.uuid4().hex[:12]}"
    try:
        for path in made:
            path.mkdir(exist_ok=True)
        aside.mkdir()  # not through tempfile, whose private permissions Windows would pass on
        for number, content in enumerate(files.values()):
            (aside / f"new-{number}").write_bytes(content)
        steps = [(folder / name, aside / f"stale-{i}") for i, name in enumerate(stale)]
        for i, name in enumerate(files):
            steps += [(folder / name, aside / f"old-{i}"), (aside / f"new-{i}", folder / name)]
        for source, target in steps:
            if os.path.lexists(source):
                source.replace(target)
                moves.append((source, target))
    except BaseException:
        for source, target in reversed(moves):
            target.replace(source)  # should this fail too, the old files stay aside
        shutil.rmtree(aside, ignore_errors=True)
        for path in reversed(made):
            with suppress(OSError):
                path.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)

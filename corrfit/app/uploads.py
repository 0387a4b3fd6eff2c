"""Files that arrive from the browser. They are stored beside the user's, never over them."""

from __future__ import annotations

import filecmp
import os
import re
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from corrfit import limits
from corrfit.app.workspace import Workspace, is_study, propose_paths
from corrfit.errors import CorrfitError

UPLOAD_BYTES = 200_000_000  # of all the files that are dropped at once
_FORBIDDEN = re.compile(r'[\x00-\x1f\\:*?"<>|]')  # in a name, on some system


class UploadTooLargeError(CorrfitError):
    def __init__(self) -> None:
        super().__init__(
            f"The limit for dropped files is {UPLOAD_BYTES / 1e6:,.0f} MB in all, and "
            f"{limits.STACK_FILES:,} files",
            remedy="Put larger data into the folder of the workbench, and open them from the list.",
        )


async def receive_files(workspace: Workspace, body: AsyncIterator[bytes]) -> Path:
    """Store the files of one upload, and return the file or the folder to open.

    The body has a line "SIZE NAME" for each file, an empty line, and then the files' bytes in the
    same order. So the limit is checked before anything is written.
    """
    waiting = b""
    while b"\n\n" not in waiting:
        waiting += await _read_more(body)
        if len(waiting) > 500 * limits.STACK_FILES:
            raise UploadTooLargeError
    index, _, waiting = waiting.partition(b"\n\n")
    files = [_read_entry(line) for line in index.decode(errors="replace").split("\n")]
    if sum(size for size, _ in files) > UPLOAD_BYTES or len(files) > limits.STACK_FILES:
        raise UploadTooLargeError
    try:
        with workspace.make_scratch_folder() as scratch:
            for size, name in files:
                (path := scratch / "files" / name).parent.mkdir(parents=True, exist_ok=True)
                with path.open("xb") as file:
                    while size > len(waiting):
                        size -= file.write(waiting)
                        waiting = await _read_more(body)
                    waiting = waiting[file.write(waiting[:size]) :]
            return _store_files(workspace, scratch / "files", [name for _, name in files])
    except OSError as error:
        raise CorrfitError(
            f"The files cannot be stored ({error.strerror})",
            remedy="Start the workbench in a folder of your own, and give each file its own name.",
        ) from None


async def _read_more(body: AsyncIterator[bytes]) -> bytes:
    if (chunk := await anext(body, None)) is None:
        raise CorrfitError("The upload is not complete", remedy="Try again.")
    return chunk


def _read_entry(line: str) -> tuple[int, Path]:
    found = re.fullmatch(r"([0-9]{1,15}) (.+)", line)
    parts = found[2].split("/") if found else []
    if not found or any(not part.strip() or part[0] == "." for part in parts):
        raise CorrfitError(f"The name in {line[:80]!r} cannot be used", remedy="Rename the file.")
    return int(found[1]), Path(*(_FORBIDDEN.sub("_", part) for part in parts))


def _store_files(workspace: Workspace, received: Path, names: Sequence[Path]) -> Path:
    """One file or folder keeps its name. Several files get a folder, "data"."""
    tops = {name.parts[0] for name in names}
    source = received / tops.pop() if len(tops) == 1 else received
    own = [(received / name).relative_to(source) for name in names]
    for target in propose_paths(workspace.root / ("data" if source == received else source.name)):
        if not os.path.lexists(target):
            source.rename(target)
            break
        if _is_same_content(workspace, source, target, own):
            break
    studies = sorted(filter(is_study, own), key=lambda name: (len(name.parts), name))
    return target / studies[0] if studies else target


def _is_same_content(workspace: Workspace, new: Path, old: Path, names: Sequence[Path]) -> bool:
    if not workspace.holds(old) or new.is_dir() != old.is_dir():
        return False
    if old.is_dir() and {p.name for p in old.iterdir()} != {p.name for p in new.iterdir()}:
        return False
    return all(
        workspace.holds(old / name)
        and (old / name).is_file()
        and filecmp.cmp(new / name, old / name, shallow=False)
        for name in names
    )

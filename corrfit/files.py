"""Reading and writing whole files, with errors that say what to do."""

from __future__ import annotations

import hashlib
import json
import re
import uuid
from pathlib import Path
from typing import Any

from corrfit import limits
from corrfit.errors import CorrfitError, did_you_mean
from corrfit.spelling import find_closest
from corrfit.tables import decode_text

REPORT_MANIFEST = ".corrfit-report.json"  # lists the files that a report wrote into its folder
_NUMBERS = re.compile(r"\[\n([-+.e\d,\s]+)\]")  # no string can hold a bare line break


def read_bytes(path: Path, most: int) -> bytes:
    try:
        if not path.is_file():
            siblings = sorted(p.name for p in path.parent.glob(f"*{path.suffix}") if p.is_file())
            is_misspelt = find_closest(path.name, siblings) is not None
            raise CorrfitError(
                "this is a folder, not a file" if path.is_dir() else "there is no such file",
                where=str(path),
                remedy=did_you_mean(path.name, siblings)
                if is_misspelt
                else "Check the name and the folder.",
            )
        if path.stat().st_size > most:
            raise CorrfitError(
                f"the file is larger than {most / 1e6:,.0f} MB",
                where=str(path),
                remedy="Check that it is the file you meant.",
            )
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise CorrfitError(
            f"cannot read the file ({getattr(error, 'strerror', error)})",
            where=str(path),
            remedy="Check its name and permissions, and close it in other programs.",
        ) from None


def read_json(path: Path) -> Any:
    text, _ = decode_text(read_bytes(path, limits.DATA_BYTES), str(path))
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CorrfitError(
            f"this is not JSON ({error})",
            where=str(path),
            remedy='Give a file that "corrfit report" wrote.',
        ) from None


def json_text(content: Any, *, ascii_only: bool = False) -> str:
    """Strict JSON, with each list of numbers on one line."""
    text = json.dumps(content, indent=1, ensure_ascii=ascii_only, allow_nan=False)
    return _NUMBERS.sub(lambda found: f"[{' '.join(found[1].split())}]", text) + "\n"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write the whole file or nothing. A link at the path is replaced, never followed."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CorrfitError(
            f"cannot write the file ({error.strerror})",
            where=str(path),
            remedy="Close it in other programs, or choose another place.",
        ) from None


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

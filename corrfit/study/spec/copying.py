"""Copy a bundled study, with its data, to where the user can edit it."""

from __future__ import annotations

from pathlib import Path

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.files import write_atomically
from corrfit.study.spec.bundled import bundled_studies
from corrfit.study.spec.loading import open_study


def copy_study(name: str, folder: Path) -> Path:
    """Gives the new study file. Nothing is written if a different file is in the way."""
    bundled = bundled_studies()
    if name not in bundled:
        raise CorrfitError(
            f'there is no bundled study "{name}"', remedy=did_you_mean(name, bundled)
        )
    study, text = open_study(bundled[name]), bundled[name].read_text("utf-8")
    contents = {}
    for file in study.files:
        source = study.path(file)
        home = f"data/{source.parent.name}"
        text = text.replace(f'"{file}"', f'"{home}/{source.name}"')
        for path in (source, *source.parent.glob("README.md")):
            contents[folder / home / path.name] = path.read_bytes()
    target = folder / bundled[name].name
    contents[target] = text.encode()
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise CorrfitError(
                "a different file is there already", where=str(path), remedy="Copy to a new folder."
            )
    for path, content in contents.items():
        write_atomically(path, content)
    return target

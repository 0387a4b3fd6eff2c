"""The studies that ship with corrfit. This module stays cheap to import."""

from __future__ import annotations

import tomllib
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
# An installed wheel holds them inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def bundled_studies() -> dict[str, Path]:
    return {
        path.stem: path for path in sorted((ROOT / "studies").glob("*.toml"), key=lambda p: p.stem)
    }


def bundled_titles() -> dict[str, str]:
    texts = {name: path.read_text("utf-8") for name, path in bundled_studies().items()}
    return {name: tomllib.loads(text)["title"] for name, text in texts.items()}

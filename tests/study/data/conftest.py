from pathlib import Path

import pytest

import corrfit


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Writes files, given by name, and a study with this text, and loads the study."""
    monkeypatch.chdir(tmp_path)

    def load(text, files=None):
        for name, content in (files or {}).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(content, "utf-8", newline="")
        Path("study.toml").write_text(f"format = 1\n{text}", "utf-8")
        return corrfit.load_study("study.toml")

    return load

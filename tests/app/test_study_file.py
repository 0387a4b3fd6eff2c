"""Edits keep the rest of the text, and no text is ever lost."""

import tomllib

import pytest

from corrfit.app import edits
from corrfit.app.study_file import StudyFile
from corrfit.errors import CorrfitError

TEXT = """\
# My rig
format = 1
data.file = "a.csv"

[columns]
Q   = "L/s"   # the rotameter
h = { unit = "m", symbol = "H" }

# About the constants
[constants]

# About the fit
[fits.main]
response = "h"
predictors = ["Q"]  # as in the lecture
level = 0.9
"""


@pytest.fixture
def path(folder):
    (folder / "s.toml").write_text(TEXT)
    return folder / "s.toml"


def test_edits_keep_comments_layout_and_keys_without_a_form():
    text = edits.set_entry_key(TEXT, ("columns", "Q"), "unit", "m3/h")
    text = edits.add_entry(text, ("constants",), "L", "2 m")
    text = edits.set_response(text, "main", "h/L")
    assert text == (
        TEXT.replace("L/s", "m3/h").replace('"h"', '"h/L"').replace("ts]\n", 'ts]\nL = "2 m"\n')
    )


def test_a_short_entry_becomes_long_when_it_must():
    text = edits.set_entry_key(TEXT, ("columns", "Q"), "uncertainty", "2 %")
    assert tomllib.loads(text)["columns"]["Q"] == {"unit": "L/s", "uncertainty": "2 %"}
    assert "# the rotameter" in text


@pytest.mark.parametrize(
    ("forms", "keys"),
    [
        (["terms"], {"terms": ["1", "Q"]}),
        (["model"], {"model": "a1 * Q^n", "parameters": ["a1", "n"]}),
        (["terms", "model"], {"model": "a1 + a2 * Q", "parameters": ["a1", "a2"]}),
        (["model", "depends_on"], {"depends_on": ["Q"]}),
    ],
)
def test_a_fit_changes_its_form(forms, keys):
    text = TEXT
    for form in forms:
        text = edits.change_form(text, "main", form, ["Q", "h", "a"])
    assert tomllib.loads(text)["fits"]["main"] == {"response": "h", "level": 0.9, **keys}


@pytest.mark.parametrize("form", ["depends_on", "terms", "model"])
def test_fixed_values_do_not_pass_to_another_form(form):
    text = edits.change_form(TEXT + "fixed = { Q = 2 }\n", "main", form, ["Q", "h"])
    assert "fixed" not in tomllib.loads(text)["fits"]["main"]


def test_a_model_with_an_error_gives_its_variables_to_the_next_form():
    text = edits.add_entry(TEXT, ("constants",), "L", "2 m")
    text = text.replace('predictors = ["Q"]', 'model = "a * (Q - Q0)^n / L"\nparameters = ["a"]')
    text = edits.change_form(text, "main", "predictors", ["Q", "h", "L"])
    assert tomllib.loads(text)["fits"]["main"]["predictors"] == ["Q"]


def test_a_constant_is_never_replaced_by_adding():
    with pytest.raises(CorrfitError, match="already"):
        edits.add_entry(TEXT, ("columns",), "Q", "2 m")


def test_each_edit_is_saved_and_can_be_undone(workspace, path):
    file = StudyFile(workspace, path)
    file.replace_text(TEXT + "# 1\n")
    for typed in ("# 1\n#", "# 1\n# 2"):
        file.replace_text(TEXT + typed, source="editor")
    assert path.read_text() == TEXT + "# 1\n# 2"
    for step, expected in ((file.undo, "# 1\n"), (file.undo, ""), (file.redo, "# 1\n")):
        step()
        assert path.read_text() == file.text == TEXT + expected


def test_the_line_endings_and_the_encoding_stay(workspace, path):
    path.write_bytes(TEXT.replace("\n", "\r\n").encode("utf-16"))
    StudyFile(workspace, path).replace_text(TEXT + "# Δp\n")
    assert path.read_bytes() == (TEXT + "# Δp\n").replace("\n", "\r\n").encode("utf-16")


def test_unfinished_text_survives_a_crash_and_leaves_the_file_valid(workspace, path):
    StudyFile(workspace, path).replace_text(TEXT + 'where = "Q >')
    assert path.read_text() == TEXT
    again = StudyFile(workspace, path)
    assert again.text == TEXT + 'where = "Q >'
    again.replace_text(TEXT + 'where = "Q > 1"')
    assert [p.name for p in path.parent.iterdir()] == ["s.toml"]


def test_a_read_only_study_keeps_its_edits_in_the_draft(workspace, path):
    path.chmod(0o444)
    StudyFile(workspace, path).replace_text(TEXT + "# more\n")
    assert (path.read_text(), StudyFile(workspace, path).text) == (TEXT, TEXT + "# more\n")


def test_an_outside_change_is_picked_up(workspace, path):
    file = StudyFile(workspace, path)
    assert not file.take_outside_change()
    path.write_text(TEXT + "# theirs\n")
    assert (file.take_outside_change(), file.text) == (True, TEXT + "# theirs\n")


@pytest.mark.parametrize("when", ["typing", "unfinished", "closed"])
def test_of_two_changes_at_once_both_are_kept(workspace, path, when):
    file, mine = StudyFile(workspace, path), TEXT + ("# mine" if when == "typing" else "mine")
    if when != "typing":
        file.replace_text(mine)
    path.write_text(TEXT + "# theirs\n")
    if when == "typing":
        file.replace_text(mine)
    elif when == "unfinished":
        file.undo()
    else:
        file = StudyFile(workspace, path)
    assert path.read_text() == file.text == TEXT + "# theirs\n"
    assert path.with_name("s-unsaved.toml").read_text() == mine
    assert "s-unsaved.toml" in file.notice

"""Changing a study's text leaves all the rest of it as it was."""

import tomllib

import pytest
import tomlkit
from packaging.version import Version

from corrfit.errors import CorrfitError
from corrfit.study.spec.editing import add_fit, choose_fit_name, edit_study_file, set_key

HEAD = """format = 1   # mesuré à 20 °C
[columns]
x = { unit = "", values = [1, 2] }

[fits.old]
response   = 'x'  # keep this
terms = ["1"]

"""
TAIL = """# The checks
[[checks]]
value = "old.n"
published = "2"
"""
KEYS = {"response": "x", "predictors": ["a/b"], "fixed": {"a/b": "1/3"}}
NEW = '[fits.new]\nresponse = "x"\npredictors = ["a/b"]\nfixed = {"a/b" = "1/3"}\n\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_fit_goes_after_the_last_fit_and_no_other_byte_changes(tmp_path, encoding, ending):
    path = tmp_path / "study.toml"
    path.write_bytes((HEAD + TAIL).replace("\n", ending).encode(encoding))
    edit_study_file(path, lambda text: add_fit(text, "new", KEYS))
    assert path.read_bytes() == (HEAD + NEW + TAIL).replace("\n", ending).encode(encoding)


@pytest.mark.parametrize(
    "text",
    [
        "format = 1",
        'format = 1\nfits = { old = { response = "x" } }\n',
        'format = 1\nfits.old.response = "x"\n[data]\n',
        '[fits.old]\nnotes = """\n[see the log]\n"""\n[data]\n',
        "[fits.old]\n[fits.old.fixed]\nx = 1\n# the end",
    ],
)
def test_a_fit_is_added_however_the_study_is_laid_out(text):
    before = tomllib.loads(text)
    wanted = before | {"fits": before.get("fits", {}) | {"new": KEYS}}
    assert tomllib.loads(add_fit(text, "new", KEYS)) == wanted


def test_a_fit_is_never_replaced():
    assert (choose_fit_name(HEAD, "old"), choose_fit_name(HEAD, "new")) == ("old_2", "new")
    with pytest.raises(CorrfitError, match='there is a fit "old" already'):
        add_fit(HEAD, "old", KEYS)


def test_a_key_is_set_and_removed_in_place():
    changed = set_key(HEAD, ["fits", "old", "response"], "y")
    # Older versions of tomlkit do not keep the kind of quotation mark.
    keeps_marks = Version(tomlkit.__version__) >= Version("0.15.3")
    assert changed == HEAD.replace("'x'", "'y'" if keeps_marks else '"y"')
    assert set_key(HEAD, ["fits", "old", "terms"], None) == HEAD.replace('terms = ["1"]\n', "")


def test_a_change_that_would_spoil_the_study_is_not_saved(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(HEAD, encoding="utf-8")
    with pytest.raises(CorrfitError, match="has no form"):
        edit_study_file(path, lambda text: add_fit(text, "new", {"response": "x"}))
    assert path.read_text(encoding="utf-8") == HEAD

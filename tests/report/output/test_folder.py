import hashlib
import json
from pathlib import Path

import pytest

from corrfit import CorrfitError, load_study
from corrfit.report.formats import pdf
from corrfit.report.output import writing
from corrfit.report.output.file_names import choose_stems
from corrfit.report.output.folder import MANIFEST, fill_folder

FIRST = {"report.md": b"one", "results.json": b"1", "a.json": b"a", "figures/a.svg": b"svg"}
SECOND = {"report.md": b"two", "results.json": b"2", "b.json": b"b", "figures/b.svg": b"svg"}


def contents(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def write(folder, files, study="s", inputs=(), force=False):
    return fill_folder(folder, files, study, inputs, force)


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this user may not make symbolic links")


def test_a_second_run_replaces_the_first_and_leaves_the_users_files(tmp_path):
    write(tmp_path, FIRST)
    (tmp_path / "mine.json").write_bytes(b"mine")
    assert {path.name for path in write(tmp_path, SECOND)} == {"a.json", "a.svg"}
    assert contents(tmp_path) == SECOND | {"mine.json": b"mine"}


def test_another_format_stays_only_while_the_results_are_the_same(tmp_path):
    write(tmp_path, FIRST | {"report.pdf": b"pdf"})
    write(tmp_path, FIRST)
    assert "report.pdf" in contents(tmp_path)
    write(tmp_path, SECOND)
    assert "report.pdf" not in contents(tmp_path)


def test_another_studys_correlations_are_left(tmp_path):
    write(tmp_path, FIRST, "first")
    write(tmp_path, SECOND, "second")
    assert contents(tmp_path) == FIRST | SECOND


@pytest.mark.parametrize("is_edited", [True, False])
def test_a_file_that_is_edited_or_not_ours_needs_force(tmp_path, is_edited):
    if is_edited:
        write(tmp_path, FIRST)
    (tmp_path / "report.md").write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(CorrfitError, match=r"report\.md.*--force"):
        write(tmp_path, SECOND)
    assert contents(tmp_path) == before
    write(tmp_path, SECOND, force=True)
    assert contents(tmp_path) == SECOND


def test_an_old_file_is_kept_once_edited_or_read_by_the_study(tmp_path):
    write(tmp_path, FIRST)
    (tmp_path / "figures/a.svg").write_bytes(b"retouched")
    write(tmp_path, SECOND, inputs=[tmp_path / "a.json"])
    assert contents(tmp_path) == SECOND | {"a.json": b"a", "figures/a.svg": b"retouched"}


def test_an_input_is_not_replaced_even_by_force(study, report):
    data = "x,y\n1,2\n2,4.1\n3,5.9\n"
    text = """
        format = 1
        data.file = "f-points.csv"
        columns = { x = "", y = "" }
        fits.f = { response = "y", predictors = ["x"] }
    """
    loaded = study(text)
    (loaded.folder / "f-points.csv").write_text(data)
    with pytest.raises(CorrfitError, match="input of the study"):
        report(loaded, loaded.folder, ["md"], force=True)
    assert set(contents(loaded.folder)) == {"study.toml", "f-points.csv"}
    assert (loaded.folder / "f-points.csv").read_text() == data


def test_links_are_never_followed(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    out.mkdir(), elsewhere.mkdir()
    (elsewhere / "thesis.md").write_bytes(b"thesis")
    link(out / "report.md", elsewhere / "thesis.md")
    link(out / "figures", elsewhere)
    with pytest.raises(CorrfitError, match="link"):
        write(out, FIRST, force=True)
    (out / "figures").unlink()
    with pytest.raises(CorrfitError, match="--force"):
        write(out, FIRST)
    write(out, FIRST, force=True)
    assert (contents(out), contents(elsewhere)) == (FIRST, {"thesis.md": b"thesis"})


@pytest.mark.parametrize("broken", [None, "", "[]", '{"files": {"a.json": 3}}'])
def test_a_bad_manifest_removes_nothing(tmp_path, broken):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine.md").write_bytes(b"mine")
    entry = {"study": "s", "sha256": hashlib.sha256(b"mine").hexdigest()}
    text = json.dumps({"files": {"../mine.md": entry}}) if broken is None else broken
    (tmp_path / "out" / MANIFEST).write_text(text)
    assert write(tmp_path / "out", FIRST) == []
    assert (tmp_path / "mine.md").exists()


@pytest.mark.parametrize("is_new", [True, False])
def test_a_failure_half_way_changes_nothing(tmp_path, monkeypatch, is_new):
    out, rename = tmp_path / "deep" / "out", Path.replace
    if not is_new:
        write(out, FIRST)
    before = set(tmp_path.rglob("*")), contents(tmp_path)

    def locked(source, target):
        if target.name == "b.svg":
            raise PermissionError(13, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(CorrfitError, match="in use"):
        write(out, SECOND)
    assert (set(tmp_path.rglob("*")), contents(tmp_path)) == before


def test_a_study_that_fails_writes_nothing(study, tmp_path):
    study(**{'["x"]': '["q"]'})
    with pytest.raises(CorrfitError, match="unknown name"):
        load_study(tmp_path / "in/study.toml").report(tmp_path / "out", ["html"])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("formats", "folder", "message"),
    [
        (["htm"], "out", 'Did you mean "html"'),
        ([], "out", "no report format"),
        (["pdf"], "out", "pip install typst"),
        (["md"], "file/out", "needs a folder"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(formats, folder, message, tmp_path, monkeypatch):
    monkeypatch.setattr(pdf, "find_spec", lambda name: None)
    (tmp_path / "file").touch()
    with pytest.raises(CorrfitError, match=message):
        writing.check_destination(tmp_path / folder, formats)


@pytest.mark.parametrize("ascii_only", [True, False])
def test_file_names_are_safe_and_distinct(ascii_only):
    names = ["../x", "/x", "x", "X", "C:\\x", "..", "", "nul", "Com1.a", "é", "e\u0301", "压" * 300]
    found = choose_stems(dict(enumerate(names)), ascii_only=ascii_only).values()
    assert len({stem.casefold() for stem in found}) == len(names)
    for stem in found:
        assert stem[0].isalnum() and not set(stem) & set('/\\:*?"<>| ') and len(stem.encode()) < 230
        assert stem.partition(".")[0].upper() not in ("NUL", "COM1")
        assert stem.isascii() or not ascii_only


def test_a_fit_may_be_called_results(study, report, tmp_path):
    report(study(**{"fits.root": "fits.Results"}), tmp_path, ["md"])
    assert "Results" in json.loads((tmp_path / "results.json").read_bytes())["fits"]
    assert (tmp_path / "Results-2.json").exists()

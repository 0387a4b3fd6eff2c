"""A study is loaded from text, changed and run again, as an editor would do."""

import json

import pytest

import corrfit
from corrfit import Study

TEXT = """\
format = 1
[data]
file = "runs.csv"
[columns]
x = ""
y = ""
[derived]
z = "2 * y"
[fits.main]
response = "y"
predictors = ["x"]
"""


def write_runs(folder, prefactor):
    rows = "".join(f"{x},{prefactor * x**2}\n" for x in (1, 2, 4, 8))
    (folder / "runs.csv").write_text(f"x,y\n{rows}")


def fit_prefactor(study):
    return study.run().fits["main"].prefactor.value


@pytest.fixture
def study(tmp_path):
    write_runs(tmp_path, 3)
    return Study.from_text(TEXT, folder=tmp_path)


@pytest.fixture
def files_parsed(monkeypatch):
    """The name of each data file, once for every time that it is read as a table."""
    from corrfit.study.data import files

    names, DataFile = [], files.DataFile

    def record(path, *arguments, **keywords):
        names.append(path.name)
        return DataFile(path, *arguments, **keywords)

    monkeypatch.setattr(files, "DataFile", record)
    return names


def test_text_gives_the_same_results_as_a_file(study, tmp_path):
    (tmp_path / "study.toml").write_bytes(TEXT.encode())
    assert fit_prefactor(study) == pytest.approx(3)
    assert study.run().to_dict() == corrfit.load_study(tmp_path / "study.toml").run().to_dict()


def test_paths_are_relative_to_the_current_folder_by_default(tmp_path, monkeypatch):
    write_runs(tmp_path, 5)
    monkeypatch.chdir(tmp_path)
    assert fit_prefactor(Study.from_text(TEXT)) == pytest.approx(5)


def test_a_changed_study_leaves_the_first_one_and_its_file_alone(tmp_path):
    write_runs(tmp_path, 3)
    (tmp_path / "rig.toml").write_bytes(TEXT.encode())
    first = corrfit.load_study(tmp_path / "rig.toml")
    second = first.with_text(first.text.replace('response = "y"', 'response = "z"'))
    assert (fit_prefactor(second), fit_prefactor(first)) == pytest.approx((6, 3))
    assert (second.title, first.text, (tmp_path / "rig.toml").read_text()) == ("rig", TEXT, TEXT)
    hashes = {each.run().to_dict()["provenance"]["study_sha256"] for each in (first, second)}
    assert len(hashes) == 2


def test_a_bundled_study_finds_its_data_after_a_change():
    bundled = corrfit.load_study("pipe-bench")
    changed = bundled.with_text(bundled.text + "\n# A comment.\n")
    assert changed.run().to_dict()["fits"] == bundled.run().to_dict()["fits"]


def test_an_unchanged_file_is_read_once(study, files_parsed):
    study.run()
    study.run(validate=True)
    assert fit_prefactor(study.with_text(TEXT + "where = 'x > 1'\n")) == pytest.approx(3)
    assert files_parsed == ["runs.csv"]


def test_a_changed_file_is_read_again(study, tmp_path):
    before = study.run().to_dict()["provenance"]["data_sha256"]
    write_runs(tmp_path, 2)  # the file keeps its size
    assert fit_prefactor(study) == pytest.approx(2)
    assert study.run().to_dict()["provenance"]["data_sha256"] != before


def test_a_file_is_read_again_when_the_study_reads_it_differently(study, tmp_path):
    (tmp_path / "runs.csv").write_text("x;y\n1;3,000\n2;12,000\n3;27,000\n4;48,000\n")
    comma, point = (TEXT.replace("[data]", f'[data]\ndecimal = "{mark}"') for mark in ",.")
    assert fit_prefactor(study.with_text(comma)) == pytest.approx(3)
    assert fit_prefactor(study.with_text(point)) == pytest.approx(3000)


def test_a_correction_does_not_reach_the_next_run(study):
    correction = 'correct = [{ where = "x == 1", set = { y = 30 }, reason = "A trial." }]'
    corrected = study.with_text(TEXT.replace("[data]", f"[data]\n{correction}"))
    assert fit_prefactor(corrected) > 10
    assert fit_prefactor(study) == pytest.approx(3)


def test_a_study_from_text_writes_a_report(study, tmp_path):
    written = study.report(tmp_path / "report", "md")
    assert written[0].name == "report.md"
    results = json.loads((tmp_path / "report" / "results.json").read_text("utf-8"))
    assert results["fits"]["main"]["exponents"]["x"]["value"] == pytest.approx(2)


def test_a_faulty_check_fails_only_when_the_checks_are_used(study):
    results = study.with_text(TEXT + '[[checks]]\nvalue = "nothing"\npublished = "1"\n').run()
    assert results.fits["main"].n == 4
    assert "main" in repr(results)
    with pytest.raises(corrfit.CorrfitError, match="nothing"):
        assert results.checks


@pytest.mark.parametrize(
    ("right", "wrong", "expected"),
    [
        ('"2 * y"', "2 * y", ("", "", 8)),
        ('"2 * y"', '"2 * w"', ("derived", "z", 8)),
        ('["x"]', '["x"]\nlevel = 95', ("fits.main", "level", 12)),
        ('["x"]', '["w"]', ("fits.main", "predictors", 11)),
    ],
)
def test_an_error_in_the_study_has_its_place(study, right, wrong, expected):
    with pytest.raises(corrfit.CorrfitError) as caught:
        study.with_text(TEXT.replace(right, wrong)).run()
    place = caught.value.place
    assert (place.file, place.section, place.key, place.line) == ("study.toml", *expected)


def test_an_error_in_the_data_has_its_place(study, tmp_path):
    (tmp_path / "runs.csv").write_text("x,y\n1,3\n2,12\n4,4o\n8,192\n16,768\n")
    with pytest.raises(corrfit.CorrfitError) as caught:
        study.run()
    place = caught.value.place
    assert (place.file.endswith("runs.csv"), place.line, place.column) == (True, 4, "y")

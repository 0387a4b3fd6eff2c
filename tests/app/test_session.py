"""Results, exclusions and remedies, without a browser."""

import asyncio
import io
import threading
import tomllib
import zipfile

import numpy as np
import pytest

import corrfit
from corrfit.app import edits
from corrfit.app.downloads import make_report
from corrfit.app.exclusions import exclude_row, remove_exclusion
from corrfit.app.outcome import Selection, compute_outcome
from corrfit.app.session import Session
from corrfit.app.starting import FoundStudy
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.study.data.files import FileCache
from corrfit.study.run import prepare_table, run_study

FIT = '\n[fits.main]\nresponse = "y"\npredictors = ["x"]\n'
PLAIN = 'format = 1\ndata.file = "a.csv"\n[columns]\nx = "mm"\ny = "degC"\n' + FIT
POWER = PLAIN.replace("degC", "Pa")
ROWS = "x,y\n1,1.1\n2,3.9\n2,3.9\n3,9.2\n4,15.8\n"


def run(workspace, text, fit="main"):
    path = workspace.root / "s.toml"
    return compute_outcome(workspace, path, text, Selection(fit), FileCache())


def exclude(workspace, text, position):
    """Return the new text, and the rows that are left of the fit's table."""
    study = workspace.load_study(workspace.root / "s.toml", text)
    fit = run_study(study).fits["main"]
    text = exclude_row(study, fit, int(fit.rows.ids[position]), 'The "valve"\nstuck.')
    study = workspace.load_study(workspace.root / "s.toml", text)
    return text, prepare_table(study, fit.plan.spec.table)


@pytest.mark.parametrize(
    "text",
    [
        POWER,
        PLAIN.replace("predictors", "terms").replace('["x"]', '["1", "x"]'),
        POWER.replace('data.file = "a.csv"', 'data = { file = "a.csv" }'),
        POWER.replace("data.file", "[data]\nfile"),
    ],
)
def test_one_of_two_identical_rows_is_excluded(workspace, folder, text):
    (folder / "a.csv").write_text(ROWS)
    once, rows = exclude(workspace, text, 2)
    assert rows.lines.tolist() == [2, 3, 5, 6]
    twice, rows = exclude(workspace, once, 0)
    assert rows.lines.tolist() == [3, 5, 6]
    first, second = tomllib.loads(twice)["data"]["exclude"]
    assert first["reason"] == 'The "valve" stuck.'
    undone = remove_exclusion(twice, None, second)
    assert tomllib.loads(undone) == tomllib.loads(once)
    assert tomllib.loads(remove_exclusion(undone, None, first)) == tomllib.loads(text)


def test_an_exclusion_joins_those_that_are_written_as_sections(workspace, folder):
    (folder / "a.csv").write_text(ROWS)
    data = '[data]\nfile = "a.csv"\n\n[[data.exclude]]\nwhere = "x > 3"\nreason = "r"\n\n# Next\n'
    text, rows = exclude(workspace, POWER.replace('data.file = "a.csv"\n', data), 1)
    assert rows.lines.tolist() == [2, 4, 5]
    for entry in tomllib.loads(text)["data"]["exclude"]:
        assert text.count("\n# Next\n[columns]") == 1
        text = remove_exclusion(text, None, entry)
    assert "\n# Next\n[columns]" in text and "exclude" not in text


def test_an_exclusion_does_not_move_to_another_row_when_the_file_grows(workspace, folder):
    (folder / "a.csv").write_text(ROWS)
    text, _ = exclude(workspace, POWER, 3)
    (folder / "a.csv").write_text(ROWS.replace("y\n", "y\n7,50\n"))
    assert "no row has" in str(run(workspace, text).error)


def test_one_row_of_identical_files_is_excluded(workspace, folder):
    (folder / "logs").mkdir()
    for name, more in (("a", ""), ("b", "5,25\n")):
        (folder / f"logs/{name}.csv").write_text(ROWS + more)
    _, rows = exclude(workspace, POWER.replace("a.csv", "logs/*.csv"), 6)
    assert rows.lines.tolist() == [2, 3, 4, 5, 6, 2, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("data", "column"),
    [
        ('average.by = "run"', 'run = { from = "file", type = "label" }'),
        ("average = {}", 'run = { from = "file", type = "label" }'),
        ("average = {}", ""),
        ('average.by = "x"', ""),
    ],
)
def test_an_averaged_row_is_excluded_with_all_its_readings(workspace, folder, data, column):
    for x, name in enumerate(["a", "it's b", "c", "d"], 1):
        (folder / f"{name}.csv").write_text(
            "x,y\n" + "".join(f"{x},{x * x + e}\n" for e in (-0.1, 0, 0.1))
        )
    text = POWER.replace('a.csv"\n[columns]', f'*.csv"\ndata.{data}\n[columns]\n{column}')
    _, rows = exclude(workspace, text, 3)
    assert rows.shown("y") == pytest.approx([1, 9, 16])


def test_a_row_of_a_second_stage_is_excluded(workspace, folder):
    lines = (f"{x},{t},{x * x * t * (1 + t / 100)}\n" for x in (1, 2, 3, 4) for t in (1, 2, 3))
    (folder / "a.csv").write_text("x,t,y\n" + "".join(lines))
    text = (
        'format = 1\ndata.file = "a.csv"\ncolumns = { x = "", t = "", y = "" }\n'
        '[tables.rates]\nfrom = "fits.first"\n'
        '[fits.first]\nresponse = "y"\nmodel = "k*t"\nparameters = { k = 1 }\nby = "x"\n'
        '[fits.main]\ntable = "rates"\nresponse = "k"\npredictors = ["x"]\n'
    )
    assert exclude(workspace, text, 1)[1].shown("x").tolist() == [1, 3, 4]


def write_rigs(folder):
    generator = np.random.default_rng(0)
    rig, x = np.repeat(np.arange(8), 10), generator.uniform(1, 10, 80)
    y = x**0.5 * np.exp(generator.normal(0, 0.2, 8)[rig] + generator.normal(0, 0.01, 80))
    lines = (f"r{r},{a},{b},7\n" for r, a, b in zip(rig, x, y, strict=True))
    (folder / "a.csv").write_text("rig,x,y,z\n" + "".join(lines))


@pytest.mark.parametrize(
    ("columns", "keys", "code", "remedies"),
    [
        ('x = ""\nrig.type = "label"', '["x"]', "clustered-rows", ["cluster", "random"]),
        ('x = ""\nz = ""', '["x", "z"]', "undetermined", ["fixed"]),
        ('x = "rpm"\nz = "s"', '["x*z"]', "rotation-convention", ["rotation", "rotation"]),
    ],
)
def test_each_remedy_removes_its_finding(workspace, folder, columns, keys, code, remedies):
    write_rigs(folder)
    text = POWER.replace('x = "mm"', columns).replace('["x"]', keys)
    (finding,) = (f for f in run(workspace, text).display.fit.findings if f.code == code)
    assert [remedy.key[0] for remedy in finding.remedies] == remedies
    for remedy in finding.remedies:
        after = run(workspace, edits.apply_remedy(text, "main", remedy))
        assert after.error is None
        assert code not in [f.code for f in after.display.fit.findings]


def test_an_error_is_marked_only_if_it_is_in_the_study(workspace, folder):
    (folder / "a.csv").write_text(ROWS)
    outcome = run(workspace, POWER.replace('["x"]', '["q"]'))
    assert (outcome.error_line, outcome.data.size) == (9, 5)
    (folder / "a.csv").write_text(ROWS + "5,2 5*\n")
    outcome = run(workspace, POWER)
    assert (outcome.error.place.line, outcome.error_line) == (7, None)
    assert outcome.data.cells[-1] == ["7", "5", "2 5*"]


def test_many_rows_are_all_fitted_and_drawn_as_a_sample(workspace, folder):
    x = np.linspace(1, 10, 20_000)
    y = 3 * x**2 * np.random.default_rng(0).lognormal(0, 0.01, len(x))
    np.savetxt(folder / "a.csv", np.c_[x, y], "%.6g", ",", header="x,y", comments="")
    outcome = run(workspace, POWER)
    assert [len(plot.spots) for plot in outcome.display.plots] == [1000, 1000]
    assert "1,000 of its 20,000 rows" in outcome.display.plots[0].caption
    assert (len(outcome.data.cells), outcome.data.size) == (200, 20_000)


def test_the_session_follows_the_study_and_the_data(workspace, folder):
    (folder / "a.csv").write_text("x,y\n1,3\n2,12\n3,27\n")
    (path := folder / "s.toml").write_text(POWER)

    async def work():
        session = Session(workspace, FoundStudy(path))
        session.refit()
        assert (await session.wait()).display.fit.estimates[1].value == pytest.approx(2)
        (folder / "a.csv").write_text("x,y\n1,3\n2,24\n3,81\n4,192\n")
        await session.watch_files()
        assert (await session.wait()).display.fit.estimates[1].value == pytest.approx(3)
        path.write_text(POWER + "level = 0.9\n")  # just before a form's edit
        session.edit(lambda text: edits.set_inner_key(text, "main", "fixed", "x", 1))
        return (await session.wait()).display.fit

    fit = asyncio.run(work())
    assert (fit.plan.spec.level, fit.estimates[1].value) == (0.9, 1)
    assert corrfit.load_study(path).run().fits["main"].exponents["x"].value == 1


def test_a_slow_fit_blocks_nothing_and_gives_way_to_the_next(workspace, folder, monkeypatch):
    (folder / "a.csv").write_text(ROWS)
    (path := folder / "s.toml").write_text(POWER + "# slow\n")
    has_begun, has_ended = threading.Event(), threading.Event()

    def run_slowly(study, cache):
        try:
            while "slow" in study.text:
                has_begun.set()
                announce("Resampling", 0.5)
                has_ended.wait(0.01)
        except BaseException:
            has_ended.set()
            raise
        return run_study(study, cache=cache)

    async def work():
        session = Session(workspace, FoundStudy(path))
        session.refit()
        assert await asyncio.to_thread(has_begun.wait, 120)
        session.edit(lambda _: POWER)
        return await session.wait()

    monkeypatch.setattr("corrfit.app.outcome.run_study", run_slowly)
    assert asyncio.run(work()).text == POWER
    assert has_ended.wait(120)


def test_an_exclusion_needs_a_reason(workspace, folder):
    (folder / "a.csv").write_text(ROWS)
    outcome = run(workspace, POWER)
    with pytest.raises(CorrfitError, match="reason"):
        exclude_row(outcome.study, outcome.display.fit, 0, " ")


@pytest.mark.parametrize(("kind", "member"), [("zip", "report.tex"), ("docx", "word/document.xml")])
def test_a_download_leaves_nothing_in_the_folder(workspace, folder, kind, member):
    (folder / "a.csv").write_text(ROWS)
    name, content = make_report(workspace, workspace.load_study(folder / "s.toml", POWER), kind)
    assert name == f"s-report.{kind}"
    assert member in zipfile.ZipFile(io.BytesIO(content)).namelist()
    assert [path.name for path in folder.iterdir()] == ["a.csv"]

"""Stacking files, variables from their names, and joins."""

import json
from pathlib import Path

import pytest

import corrfit
from corrfit import CorrfitError, limits

LOGS = {
    "logs/run10.csv": "x (m),y (kPa)\n5,50\n6,61\n",
    "logs/run2.CSV": "y (bar),note,x (cm)\n0.3,a,300\n0.41,b,400\n",
    "logs/run1.csv": "x (m),y (kPa)\n1,10\n2,21\n",
}
STACK = """
data.file = "logs/*.csv"
columns = { x = "m", y = "kPa", n = { from = "file", pattern = "run{}", unit = "" } }
fits.main = { response = "y", predictors = ["x"] }
"""


def test_columns_are_matched_by_header_and_converted_in_natural_order(lab):
    table = lab(STACK, LOGS).table()
    assert list(table.x) == [1, 2, 3, 4, 5, 6]
    assert list(table.y) == pytest.approx([10, 21, 30, 41, 50, 61])
    assert list(table.n) == [1, 1, 2, 2, 10, 10]
    assert list(zip(table.source_file, table.line, strict=True))[3] == ("logs/run2.CSV", 3)


def test_temperatures_and_their_differences_are_converted_rightly(lab):
    files = {"a.csv": "T (°C),dT (°C)\n100,5\n", "b.csv": "T (°F),dT (°F)\n212,9\n"}
    files["c.csv"] = "T (K),dT (K)\n373.15,5\n"
    table = lab('data.file = "*.csv"\ncolumns = { T = {}, dT = {} }', files).table()
    assert list(table["T"]) == pytest.approx([100] * 3)
    assert list(table.dT) == pytest.approx([5] * 3)


def test_our_own_output_and_lock_files_are_never_stacked(lab, cli):
    junk = {"logs/~$run1.csv": "x", "logs/.~lock.run1.csv": "x", "logs/._run1.csv": "x"}
    study = lab(STACK.replace("logs/*", "**/*"), LOGS | junk)
    study.report("logs", formats=["md"])
    Path("logs/prepared.csv").write_text(cli("table", "study.toml").stdout, "utf-8")
    assert len(study.table()) == 6


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "logs/run3.csv: "),
        ("x (m),y (kPa)\n", "logs/run3.csv"),
        ("x (m),y (kPa)\n1,10\n2,20\n3,30\n4", "logs/run3.csv: the file is cut off"),
        (
            "x (m),z (kPa)\n1,10\n",
            'logs/run3.csv: there is no column "y", as there is in logs/run1',
        ),
        ("x (s),y (kPa)\n1,10\n", "logs/run3.csv"),
        ("x (m),y (kPa)\n1,10\n2,1O\n3,30\n", 'logs/run3.csv, line 3, column "y'),
    ],
)
def test_a_faulty_file_is_named(lab, content, words):
    with pytest.raises(CorrfitError, match=words):
        lab(STACK, LOGS | {"logs/run3.csv": content}).table()


def test_a_last_line_that_may_be_cut_off_is_a_finding(lab):
    study = lab(STACK, LOGS | {"logs/run3.csv": "x (m),y (kPa)\n7,70\n8,80\n9,9"})
    (finding,) = [f for f in study.run().fits["main"].findings if f.code == "cut-off"]
    assert "line 4 of logs/run3.csv" in finding.message


def test_no_match_and_too_many_matches(lab, monkeypatch):
    with pytest.raises(CorrfitError, match=r'no data file matches "logs/\*.txt".*run1.csv'):
        lab(STACK.replace(".csv", ".txt"), LOGS).table()
    monkeypatch.setattr(limits, "STACK_FILES", 2)
    with pytest.raises(CorrfitError, match="more than 2 files"):
        lab(STACK).table()


def test_exclusions_and_findings_lead_back_to_file_and_line(lab):
    text = STACK + 'data.exclude = [{ where = "x == 4 [m]", reason = "A leak." }]'
    fit = lab(text, LOGS | {"logs/run3.csv": "x (m),y (kPa)\n7,70\n8,\n9,90\n"}).run().to_dict()
    excluded, dropped = fit["fits"]["main"]["rows"]
    assert excluded["lines"] == dropped["lines"] == [3]
    assert excluded["origins"] == [{"file": "logs/run2.CSV", "sheet": None, "ranges": [[3, 3]]}]
    assert "line 3 of logs/run3.csv" in fit["fits"]["main"]["findings"][0]["message"]


def test_an_exclusion_can_name_a_file_and_a_line(lab):
    entry = '{ where = "x > 0", file = "logs/run1.csv", line = %d, reason = "" }'
    text = f"{STACK}data.exclude = [{entry}]"
    assert list(lab(text % 3, LOGS).table().x) == [1, 3, 4, 5, 6]
    with pytest.raises(CorrfitError, match=r'no row has "x > 0" in logs/run1\.csv, line 9'):
        lab(text % 9).table()


def test_check_against_names_the_files(lab, cli):
    Path("old.json").write_text(json.dumps(lab(STACK, LOGS).run().to_dict()))
    Path("logs/run1.csv").rename("logs/run4.csv")
    Path("logs/run10.csv").write_text("x (m),y (kPa)\n5,50\n6,66\n")
    words = " ".join(cli("check", "study.toml", "--against", "old.json", status=1).output.split())
    assert "added: logs/run4.csv; removed: logs/run1.csv; changed: logs/run10.csv" in words


def test_a_fit_without_a_study_takes_a_pattern(lab, cli):
    lab(STACK, LOGS)
    printed = cli("fit", "logs/*.csv", "--response", "y", "--predictors", "x", "--json").stdout
    assert json.loads(printed)["fits"]["fit"]["n"] == 6
    assert corrfit.fit("logs/*.csv", response="y", predictors=["x"]).n == 6


def join(lab, keys, other, ours='{ type = "label" }', theirs='{ type = "label" }', more=""):
    files = {
        "a.csv": "k;y\n" + "".join(f"{key};1\n" for key in keys),
        "b.csv": "k;D\n" + "".join(f"{key};{i}\n" for i, key in enumerate(other)),
    }
    text = f"""
        data = {{ file = "a.csv", join = [{{ table = "b", on = "k" }}]{more} }}
        columns = {{ k = {ours}, y = "" }}
        tables.b = {{ file = "b.csv", columns = {{ k = {theirs}, D = "mm" }} }}
        """
    return list(lab(text, files).table().D)


def test_keys_compare_as_people_mean_them(lab):
    assert join(lab, ["02", "1.0", "2"], ["1", "2"]) == [1, 0, 1]
    assert join(lab, ["02", "01"], ["1", "2"], theirs='""') == [1, 0]
    assert join(lab, ["4.10", "4.1"], ["4.1", "4.10"]) == [1, 0]
    assert join(lab, ["0.3", "0.07"], ["70", "300"], '"m"', '"mm"') == [1, 0]


def test_a_join_never_loses_or_multiplies_rows(lab):
    with pytest.raises(CorrfitError, match=r'k = C \(line 3\) has no match in the table "b"'):
        join(lab, "ACB", "AB")
    with pytest.raises(CorrfitError, match=r"k = A .* has 2 matches .*: lines 2 and 4"):
        join(lab, "AB", "ABA")
    assert join(lab, "ACB", "AB", more=""", exclude = [{ where = "k == 'C'", reason = "" }]""") == [
        0,
        1,
    ]
    misprint = """, correct = [{ where = "k == 'C'", set = { k = "B" }, reason = "" }]"""
    assert join(lab, "ACB", "AB", more=misprint) == [0, 1, 1]


def test_a_joined_table_may_use_the_constants_of_the_study(lab):
    study = lab("""
        data.join = [{ table = "pipes", on = { n = "pipe" } }]
        columns.n = { unit = "", values = [2, 1] }
        constants.wall = "1 mm"
        derived = { walls = "2 * wall", ratio = "bore / walls" }
        [tables.pipes]
        columns = { pipe = { values = [1, 2] }, D = { unit = "mm", values = [10, 20] } }
        derived.bore = "D - walls"
        """)
    assert list(study.table().ratio) == pytest.approx([9, 4])


def test_tables_that_need_each_other(lab):
    with pytest.raises(CorrfitError, match="a -> b -> a"):
        lab('tables.a.from = "b"\ntables.b.from = "a"').run()

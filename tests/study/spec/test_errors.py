"""A mistake in a study gets a message that names the place and the remedy."""

from pathlib import Path

import pytest

import corrfit

FIT = '[fits.main]\nresponse = "y"\n'
POWER = FIT + 'predictors = ["a"]\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FIT + 'predictor = ["a"]', ["[fits.main]", 'Did you mean "predictors"']),
        (FIT, ["[fits.main]", "predictors, depends_on, terms or model"]),
        (POWER + 'terms = ["a"]', ["predictors and terms"]),
        (FIT + 'predictors = ["A"]', ["[fits.main] predictors", 'Did you mean "a"']),
        (FIT + 'predictors = ["rig"]', ["declare it under [columns]"]),
        (FIT + 'predictors = ["y"]', ["y is the response"]),
        (FIT + 'predictors = ["a + b"]', ["length and time differ"]),
        (FIT + 'depends_on = ["a", "b"]', ["depends_on", "mass"]),
        (FIT + 'model = "c * a^n"\nparameters = { c = 1 }', ['"n"', "starting value"]),
        (POWER + "level = 95", ["level", "0.95"]),
        (POWER + 'where = "a > 1e6"', ['24 fail "a > 1e6"']),
        (POWER + 'intervals = "cluster"', ["`cluster`"]),
        (POWER + "resamples = 1e9", ["resamples", "1000000"]),
        (POWER + 'weights = "-a"', ["weights", "lines 2 to 25"]),
        (POWER + 'table = "other"', ["[tables.other]"]),
        (POWER + 'title = "x"\nformat = 1', ["top of the file"]),
        ('[derived]\np = "q"\nq = "p"', ["[derived]", "cycle"]),
        ('[derived]\na = "b"', ["already a column"]),
        ('[derived]\nRe = "a / b"', ["[derived] Re", "dimensionless"]),
        ('[constants]\nrho = "1,225 kg/m3"', ["[constants] rho", '"1.225 kg/m3"']),
        ('[constants]\nrho = "1 kg/mtr"', ["[constants] rho", "mtr"]),
        ("[constants]\nL = 1.5 m", ["line 10", "quotes"]),
        ("[constants]\nL = “1.5 m”", ["line 10", "straight quotes"]),
        ('[constants]\nρ = "1 kg/m3"', ['"ρ" = ']),
        ('[tables.more]\nfile = "C:\\data\\runs.csv"', ["write / for each backslash"]),
        ('[tables.more]\nfile = "data\\new.csv"', ["write / for each backslash"]),
        ('[tables.more]\nfile = "run.csv"', ['Did you mean "runs.csv"']),
        ("x = " + "[" * 10_000, ["study.toml"]),
        ('[[checks]]\nvalue = "a"\npublished = 0.950', ["[[checks]] no. 1", "in quotes"]),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_the_message(study, text, words):
    with pytest.raises(corrfit.CorrfitError) as caught:
        study(text).run()
    assert [word for word in words if word not in str(caught.value)] == [], str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_a_windows_editor_loads(study, encoding):
    text = POWER + 'title = "Débit à 20 °C"'
    clean = repr(study(text).run())
    path = Path("study.toml")
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert repr(corrfit.load_study(path).run()) == clean


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "new.toml").write_text("format = 2\nnovelty = 1")
    with pytest.raises(corrfit.CorrfitError, match="upgrade"):
        corrfit.load_study(tmp_path / "new.toml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"predictor": ["a"]}, 'Did you mean "predictors"'),
        ({"predictors": ["w"]}, 'no column "w"'),
        ({"predictors": ["rig"]}, '"old" is not a number'),
        ({"predictors": ["Y"]}, "both match"),
    ],
)
def test_a_mistake_in_a_call(runs, keys, message):
    with pytest.raises(corrfit.CorrfitError, match=message):
        corrfit.fit(runs, response="y", **keys)


def test_a_study_pasted_from_a_web_page_loads(study):
    clean, path = repr(study(POWER).run()), Path("study.toml")
    pasted = path.read_text().replace(" = ", "\xa0=\xa0").replace("\xa01\n", '\xa0"1"\n')
    path.write_text(f"```toml\n{pasted}```\n", "utf-8")
    assert repr(corrfit.load_study(path).run()) == clean


def test_a_saved_constant_never_silently_overrides_the_studys(study, runs):
    fit = corrfit.fit(runs, response="y", predictors=["a/k"], constants={"k": 2})
    fit.correlation.save("law.json")
    text = '[correlations]\nlaw = "law.json"\n[constants]\nk = {}\n[derived]\nz = "law({})"'

    def value(k, arguments):
        return study(text.format(k, arguments)).run().to_dict()["values"]["z"]["value"]

    with pytest.raises(corrfit.CorrfitError, match="has its own k"):
        value(4, "a = 20")
    assert value(2, "a = 20") == value(4, "a = 20, k = 2") == value(4, "k, a = 40")

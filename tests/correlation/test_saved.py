"""The saved correlation: round trips, damage, the samples of format 1, and calls from a study."""

import copy
import json
import math
from pathlib import Path

import numpy as np
import pytest

import corrfit
from corrfit import Correlation, CorrfitError

SAMPLES = Path(__file__).parent.parent / "samples" / "format-1"
pytestmark = pytest.mark.usefixtures("quietly")


def load(content, folder):
    (folder / "law.json").write_text(json.dumps(content), encoding="utf-8")
    return Correlation.load(folder / "law.json")


def test_a_saved_correlation_is_the_same_correlation(case, tmp_path):
    result, frame = case
    result.correlation.save(tmp_path / "law.json")
    loaded = Correlation.load(tmp_path / "law.json")
    assert loaded.to_dict() == result.correlation.to_dict()
    assert loaded.equation == result.equation
    assert loaded.export("c") == result.correlation.export("c")
    beyond = frame.assign(**{name: 1.1 * frame[name] for name in frame if name != "kind"})
    before, after = result.predict(beyond), loaded.predict(beyond)
    assert before.warnings == after.warnings
    np.testing.assert_allclose([after.value, after.low], [before.value, before.low], rtol=1e-12)


def test_the_longest_formulas_load(tmp_path):
    rng = np.random.default_rng(0)
    data = {f"a_rather_long_name_{i}": rng.uniform(1, 9, 150) for i in range(12)}
    keys = {"response": "y", "predictors": list(data), "log_terms": "quadratic"}
    fit = corrfit.fit(data | {"y": data["a_rather_long_name_3"]}, **keys)
    loaded = load(fit.correlation.to_dict(), tmp_path)
    assert loaded.predict(data).value == pytest.approx(data["a_rather_long_name_3"])
    assert loaded.export("latex").count("ln") >= 78


def test_sample_of_a_power_law():
    """Synthetic runs at Re = 1e4, 1e4, 1e6, 1e6, lying e^±0.1 about f = 0.316 Re^-0.25."""
    correlation = Correlation.load(SAMPLES / "correlation-power.json")
    assert correlation.inputs == {"V": "m/s", "D": "mm"}
    found = correlation.predict(V="2 m/s", D="5 cm")  # Re = 1e5, the middle of the runs
    f = 0.316 * 1e5**-0.25
    t, s = 4.302653, math.sqrt(4 * 0.1**2 / 2)  # Student's t with 2 degrees of freedom
    assert found.value == pytest.approx(f)
    assert found.high == pytest.approx(f * math.exp(t * s * math.sqrt(1 + 1 / 4)))
    assert found.confidence_low == pytest.approx(f * math.exp(-t * s * math.sqrt(1 / 4)))
    assert found.mean == pytest.approx(f * math.cosh(0.1))
    assert found.related["dP"].value == pytest.approx(f * 2 / 0.05 * 1000 * 2**2 / 2 / 1000)
    assert correlation.predict(Re=[1e4, 2e6]).flagged.tolist() == [False, True]


def test_sample_of_a_piecewise_law_with_units():
    """Synthetic: h = 2 Q below 3 l/s and Q² / 2 from there on, in cm, each run twice, e^±0.05."""
    correlation = Correlation.load(SAMPLES / "correlation-piecewise.json")
    found = correlation.predict(Q=["90 l/min", "3 l/s", "21.6 m^3/h"])
    assert (found.unit, found.value) == ("cm", pytest.approx([3, 4.5, 18]))
    t, s = 2.776445, math.sqrt(6 * 0.05**2 / 4)  # runs at 4, 6 and 9 l/s, whose middle is 6
    assert found.low[2] == pytest.approx(18 * math.exp(-t * s * math.sqrt(1 + 1 / 6)))


def test_sample_of_a_model_with_a_label_and_celsius():
    """Synthetic and exact: R = 100 Ω (1 + 0.004 T), and 2 Ω more with long leads."""
    correlation = Correlation.load(SAMPLES / "correlation-model.json")
    found = correlation.predict(T="122 °F", leads=["short", "long", "Long"])
    assert found.value[:2] == pytest.approx([120, 122])
    assert found.flagged.tolist() == [False, False, True]


def test_key_order_added_keys_and_the_support_do_not_matter(fitted, tmp_path):
    result, frame = fitted("log terms")
    content = result.correlation.to_dict()
    content["variables"] = dict(reversed(content["variables"].items()))
    content["remark"] = content["pieces"][0]["remark"] = "from a later version"
    del content["support"]
    assert load(content, tmp_path).predict(frame).high == pytest.approx(result.predict(frame).high)


def places(content, path=()):
    items = content.items() if isinstance(content, dict) else enumerate(content[:2])
    for key, value in items:
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


@pytest.mark.parametrize("sample", ["power", "piecewise"])
def test_damage_anywhere_is_refused_or_harmless(sample, tmp_path):
    whole = json.loads((SAMPLES / f"correlation-{sample}.json").read_text(encoding="utf-8"))
    values, refused = {"power": {"V": 2, "D": 50}, "piecewise": {"Q": 5}}[sample], 0
    expected = load(whole, tmp_path).predict(values).value
    for *path, last in places(whole):
        for damage in (None, [], "?", math.nan):
            part = content = copy.deepcopy(whole)
            for key in path:
                part = part[key]
            part[last] = damage
            try:
                correlation = load(content, tmp_path)
                assert correlation.predict(values).value == pytest.approx(expected), (
                    path,
                    last,
                    damage,
                )
                correlation.export("python"), correlation.export("latex")
            except CorrfitError:
                refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "format 3 is newer.*Upgrade"),
        ({"kind": "results"}, "not a saved correlation"),
        ({"formula": "`#0` * Q"}, r"damaged \(formula\)"),
        ({"formula": "__import__('os')"}, "damaged"),
        ({"breaks": []}, r"damaged \(over\)"),
        ({"level": 95}, r"damaged \(level\)"),
    ],
)
def test_a_bad_file_is_named(change, message, tmp_path):
    whole = json.loads((SAMPLES / "correlation-piecewise.json").read_text(encoding="utf-8"))
    with pytest.raises(CorrfitError, match=rf"law\.json: .*{message}"):
        load(whole | change, tmp_path)


def test_a_cut_or_missing_file_is_named(tmp_path):
    (tmp_path / "law.json").write_bytes((SAMPLES / "correlation-power.json").read_bytes()[:300])
    with pytest.raises(CorrfitError, match=r"law\.json: this is not JSON"):
        Correlation.load(tmp_path / "law.json")
    with pytest.raises(CorrfitError, match=r'Did you mean "law\.json"'):
        Correlation.load(tmp_path / "laws.json")


@pytest.fixture
def calling(fitted, tmp_path):
    """Fit y = a * (a call of a saved correlation) to y = 1, in a study with other units."""

    def run(name, call, unit):
        fitted(name)[0].correlation.save(tmp_path / "saved.json")
        (tmp_path / "study.toml").write_text(
            f"""format = 1
            correlations = {{ saved = "saved.json" }}
            derived = {{ called = {{ expression = "{call}", unit = "{unit}" }} }}
            fits.again = {{ response = "y", terms = ["called"] }}
            [columns]
            y = {{ values = [1, 1, 1] }}
            V = {{ unit = "km/h", values = [3.6, 7.2, 10.8] }}
            bore = {{ unit = "m", values = [0.02, 0.03, 0.04] }}
            Q = {{ unit = "l/min", values = [120, 180, 480] }}
            T = {{ unit = "K", values = [283.15, 293.15, 323.15] }}
            """,
            encoding="utf-8",
        )
        return corrfit.load_study(tmp_path / "study.toml").run().fits["again"]

    return run


PIPE = {"V": [1, 2, 3], "D": [20, 30, 40]}


@pytest.mark.parametrize(
    ("name", "call", "values"),
    [
        ("power", "saved(Q)", {"Q": [2, 3, 8]}),
        ("regimes", "saved(Q)", {"Q": [2, 3, 8]}),
        ("celsius", "saved(T)", {"T": [10, 20, 50]}),
        ("arrhenius", "saved(T)", {"T": [50, 68, 122]}),
        ("rating", "saved(10 * bore + 20 [cm])", {"h": [40, 50, 60]}),
        ("groups", "saved(V, D = bore)", PIPE),
        ("own groups", "saved(V, D = bore)", PIPE),
        ("friction", "saved(V, D = bore, mu = 2 [cP])", PIPE | {"mu": 2}),
        ("friction", "saved(Re = V / [m/s] * 2e4)", {"Re": [2e4, 4e4, 6e4]}),
        ("conditions", "saved(D = bore, kind = 'A')", {"D": [2, 3, 4], "kind": "A"}),
    ],
)
def test_a_study_calls_a_saved_correlation(calling, fitted, name, call, values, tmp_path):
    expected = fitted(name)[0].predict(values)
    in_kelvin = expected.unit == "°C"
    fit = calling(name, call, "K" if in_kelvin else expected.unit)
    (called,) = (column for header, column in fit.points().items() if header.startswith("called"))
    assert called.to_numpy() == pytest.approx(expected.value + 273.15 * in_kelvin)

    # What is built on it needs its file no more, and exports as any other law.
    (tmp_path / "saved.json").unlink()
    built = load(fit.correlation.to_dict(), tmp_path)
    given = {name: {"V": 7.2, "bore": 0.03, "Q": 180, "T": 293.15}[name] for name in built.inputs}
    scope = {}
    exec(built.export("python"), scope)
    assert scope["y_again"](**given) == pytest.approx(fit.predict(given).value)


def test_a_call_outside_the_range_is_a_finding(calling):
    findings = calling("power", "saved(2 * Q)", "").findings
    assert any("Q of saved is outside its valid range in 1 of 3" in f.message for f in findings)


@pytest.mark.parametrize(
    ("name", "call", "message"),
    [
        ("groups", "saved(V)", "saved has no value for D"),
        ("groups", "saved(V, bore)", "cannot tell which variable"),
        ("groups", "saved(V, V = V, D = bore)", "given twice"),
        ("groups", "saved(V, d = bore)", 'Did you mean "D"'),
        ("power", "saved(bore)", "in the call of saved.*differ"),
        ("log terms", "saved(Re = 5000, alpha = 45)", r"Write alpha = 45 \[deg\]"),
    ],
)
def test_a_bad_call_is_explained(calling, name, call, message):
    with pytest.raises(CorrfitError, match=rf"called: .*{message}"):
        calling(name, call, "")

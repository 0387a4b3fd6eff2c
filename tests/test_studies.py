"""The bundled studies pass their checks, and give what NumPy gives from the same files."""

import re
import tomllib
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement
from pathlib import Path

import fluids
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

from corrfit.study.results.to_json import study_to_dict
from corrfit.study.run import add_checks, run_study
from corrfit.study.spec.loading import open_study

ROOT = Path(__file__).parents[1]
NAMES = sorted(path.stem for path in (ROOT / "studies").glob("*.toml"))


@cache
def outcome(name):
    study = open_study(ROOT / "studies" / f"{name}.toml")
    return add_checks(study, run_study(study, validate=name == "baffled-duct"))


def fits(name):
    return study_to_dict(outcome(name))["fits"]


def read(name):
    return pd.read_csv(ROOT / "datasets" / name).rename(columns=lambda title: title.split(" (")[0])


def values(estimates):
    return [estimate["value"] for estimate in estimates.values()]


def bounds(estimate):
    return [estimate[key] for key in ("value", "low", "high")]


def codes(fit):
    return {finding["code"] for finding in fit["findings"]}


def slope_interval(x, y):
    line = stats.linregress(x, y)
    return line.slope + np.array([0, -1, 1]) * line.stderr * stats.t.ppf(0.975, len(x) - 2)


def multiplier_interval(x, y):
    (slope,), (squares,), *_ = np.linalg.lstsq(np.array(x)[:, None], y)
    error = np.sqrt(squares / (len(x) - 1) / (x @ x))
    return slope + np.array([0, -1, 1]) * error * stats.t.ppf(0.975, len(x) - 1)


@pytest.mark.parametrize("name", NAMES)
def test_every_check_passes(name):
    checks = outcome(name).checks
    assert checks
    assert [check for check in checks if check.verdict == "failed"] == []


@pytest.mark.parametrize("name", NAMES)
def test_a_study_gives_its_sources_and_reasons(name):
    study = tomllib.loads((ROOT / "studies" / f"{name}.toml").read_text("utf-8"))
    assert {"title", "source", "notes"} <= set(study)
    assert all("title" in fit for fit in study.get("fits", {}).values())
    for check in study["checks"]:
        assert {"label", "source"} <= set(check)
        assert ("tolerance" in check) == ("reason" in check)
    # No discrepancy is excused that has stopped being one.
    excused = {check["discrepancy"] for check in study["checks"] if "discrepancy" in check}
    shown = " ".join(c.explanation for c in outcome(name).checks if c.verdict == "discrepancy")
    assert all(text in shown for text in excused)


def test_the_docs_count_the_checks():
    page = (ROOT / "docs" / "reproductions.md").read_text("utf-8")
    rows = re.findall(r"^\|[^|]*\| (`.*`) \| (\d+) \| (\d+) \|$", page, re.MULTILINE)
    listed = []
    for studies, reproduced, discrepancies in rows:
        names = re.findall(r"`(.*?)`", studies)
        verdicts = Counter(check.verdict for name in names for check in outcome(name).checks)
        assert verdicts == Counter(reproduced=int(reproduced), discrepancy=int(discrepancies))
        listed += names
    assert sorted(listed) == NAMES


@pytest.fixture(scope="module")
def duct():
    """The logarithms of f, and of Re and the three length ratios: 18 layouts of 9 runs."""
    runs = read("baffled-duct/runs.csv").query("duct == 'baffled'")
    dh = np.where(runs.table.isin([11, 14, 17]), 0.0181, runs.Dh)
    f = 2 * runs.dP * dh / (1.5 * 1.225 * runs.V_int**2)
    lengths = 0.02 * np.sin(np.radians(runs.beta)), runs.row_pitch / 100, runs.baffle_pitch / 100
    groups = [1.225 * runs.V_int * dh / 18.5e-6, *(length / dh for length in lengths)]
    return np.log(f.to_numpy()), list(np.log(groups))


def held_out(columns, y, unseen):
    """Each layout's mean error, under each row of `unseen`: the layouts left out of a fit."""
    x, y = np.linalg.qr(np.transpose(columns)).Q.reshape(18, 9, -1), y.reshape(18, 9, 1)
    normal, right = (np.tensordot(1.0 - unseen, x.swapaxes(1, 2) @ side, 1) for side in (x, y))
    predicted = x @ np.linalg.solve(normal, right)[..., 0].T
    return np.abs(np.expm1(predicted - y)).mean(axis=1).T


@pytest.mark.parametrize(("regime", "count"), [("laminar", 45), ("turbulent", 117)])
def test_duct_power_laws(duct, regime, count):
    y, logs = duct
    rows = (logs[0] < np.log(2750)) == (regime == "laminar")
    expected = np.linalg.lstsq(np.transpose([y**0, *logs])[rows], y[rows])[0]
    fit = fits("baffled-duct")[regime]
    assert (fit["n"], fit["intervals"]) == (count, "cluster")
    assert list(fit["exponents"]) == ["Re", "eps/Dh", "row_pitch/Dh", "baffle_pitch/Dh"]
    assert_allclose([np.log(fit["prefactor"]["value"]), *values(fit["exponents"])], expected)


def test_duct_errors_on_an_unseen_layout(duct):
    y, logs = duct
    plain, laminar = [y**0, *logs], logs[0] < np.log(2750)
    forms = {
        "two_regimes": [column * side for column in plain for side in (laminar, ~laminar)],
        "curved": plain + [logs[0] * column for column in logs],
    }
    errors = {name: held_out(form, y, np.eye(18)).diagonal() for name, form in forms.items()}
    for name, quoted in (("two_regimes", 0.215), ("curved", 0.183)):
        assert fits("baffled-duct")[name]["validation"]["mape"] == approx(errors[name].mean())
        assert errors[name].mean() == approx(quoted, abs=5e-4)
    assert (errors["curved"] < errors["two_regimes"]).sum() == 13


def test_duct_full_quadratic_scores_well_and_swings_between_the_pitches(duct):
    """The figures that docs/reproductions.md gives for the forms that the study passes over."""
    y, logs = duct
    power_law = [y**0, *logs]
    quadratic = [*power_law, *(a * b for a, b in combinations_with_replacement(logs, 2))]
    errors = [held_out(form, y, np.eye(18)).diagonal().mean() for form in (power_law, quadratic)]
    assert_allclose(errors, [0.241, 0.171], atol=5e-4)
    bend = np.linalg.lstsq(np.transpose(quadratic), y)[0][-1]
    assert np.exp(-bend * (np.log(3 / 2) / 2) ** 2) == approx(20, rel=0.1)


def test_duct_break_lies_above_the_thesis_split():
    fit = fits("baffled-duct")["two_regimes"]
    assert "unsupported-break" in codes(fit)
    assert fit["split"]["best"]["low"] > 2750


@pytest.mark.parametrize(
    ("regime", "printed", "exchanged"), [("laminar", 0.61, 0.20), ("turbulent", 0.29, 0.18)]
)
def test_published_duct_swaps_pitches_and_cannot_tell_roughness(regime, printed, exchanged):
    fit = fits("baffled-duct-published")[f"{regime}_all"]
    errors = [comparison["mape"] for comparison in fit["comparisons"].values()]
    assert_allclose(errors, [printed, exchanged], atol=0.005)
    assert (fit["rank"], "undetermined" in codes(fit)) == (5, True)
    unknown = [name for name, estimate in fit["exponents"].items() if estimate["value"] is None]
    assert unknown == ["eps/Dh", "Lch/Dh"]


def test_smooth_duct_friction_rises():
    runs = read("baffled-duct/runs.csv").query("duct == 'smooth'")
    expected = slope_interval(np.log(runs.V_int), np.log(runs.dP)) - 2
    fit = fits("smooth-duct")["friction"]
    assert_allclose(bounds(fit["exponents"]["Re"]), expected)
    assert expected[1] > 0
    assert list(fit["comparisons"]) == ["Blasius", "Colebrook", "Wood"]


def test_bench_gradient_excludes_theory():
    runs, fit = read("pipe-bench/gradient.csv"), fits("pipe-bench")["gradient"]
    expected = slope_interval(np.log(runs.V / runs.t), np.log(runs.J))
    assert_allclose(bounds(fit["exponents"]["Q"]), expected)
    assert "unexpected-value" in codes(fit)


@pytest.mark.parametrize(("bore", "bad_row"), [(80, None), (50, 2), (26, 8)])
def test_bench_pipes_and_meters(bore, bad_row):
    runs = read("pipe-bench/pipes.csv")
    runs = runs[(bore == runs.D) & (runs.row != bad_row)]
    gradient = -np.polyfit(2.12 * np.arange(5), runs.filter(regex=r"h\d").T / 100, 1)[0]
    exponent, log_prefactor = np.polyfit(np.log(runs.V / runs.t), np.log(gradient), 1)
    fit = fits("pipe-bench")["pipes"]["by"][str(bore)]
    assert fit["exponents"]["Q"]["value"] == approx(exponent)
    assert fit["prefactor"]["value"] == approx(np.exp(log_prefactor))

    speed = runs.V / runs.t / 1000 / (np.pi * (bore / 2000) ** 2)
    darcy, reynolds = 2 * 9.81 * bore / 1000 * gradient / speed**2, speed * bore * 1000
    friction = fits("pipe-friction")
    fit = friction["large_pipe"] if bore == 80 else friction["small_pipes"]["by"][str(bore)]
    found = [fit["exponents"]["Re"]["value"], np.log(fit["prefactor"]["value"])]
    assert_allclose(found, np.polyfit(np.log(reynolds), np.log(darcy), 1))

    runs = read("pipe-bench/meters.csv").query(f"D == {bore}")
    line = np.polyfit(runs.V_meter / runs.t_meter, runs.V_tank / runs.t_tank, 1)
    fit = fits("pipe-bench")["meters"]["by"][str(bore)]
    assert_allclose(values(fit["parameters"]), line[::-1])
    assert "unexpected-value" not in codes(fit)


def test_fittings():
    study = fits("pipe-fittings")
    bernoulli = {"venturi": (80 / 41) ** 4 - 1, "expansion": -15 / 16, "contraction": 15 / 16}
    assert len(study["loss"]["by"]) == 6
    for fitting, runs in read("pipe-bench/fittings.csv").groupby("fitting"):
        flow = runs.V / runs.t
        head = (flow / 1000 / (np.pi * 0.04**2)) ** 2 / (2 * 9.81)
        loss = (runs.h_up - runs.h_down) / 100 - bernoulli.get(fitting, 0) * head
        exponent = bounds(study["loss"]["by"][fitting]["exponents"]["Q"])
        assert_allclose(exponent, slope_interval(np.log(flow), np.log(loss)))
        assert not exponent[1] < 2 < exponent[2]
        coefficient = study["coefficient"]["by"][fitting]["parameters"]["hv"]
        assert_allclose(bounds(coefficient), multiplier_interval(head, loss))


@pytest.mark.filterwarnings("ignore::corrfit.errors.RangeWarning")
def test_pumped_main_tariff_and_cheapest_size():
    study = outcome("pumped-main")
    intercept, slope = values(study_to_dict(study)["fits"]["tariff"]["parameters"])
    rows = study.tables[None]
    assert slope == approx(rows.shown("price")[0], abs=0.005)
    assert intercept / slope == approx(rows.shown("lift")[0], abs=0.005)
    costs = pd.DataFrame({name: rows.shown(name) for name in ("law", "size", "total")})
    cheapest = costs.loc[costs.groupby("law").total.idxmin()]
    assert Counter(cheapest["size"]) == {"400": 10, "315": 1}


@pytest.mark.parametrize("sensor", [1, 2])
def test_water_hammer_exceeds_what_water_allows(sensor):
    runs = read("water-hammer/runs.csv")
    momentum = runs.Q / (np.pi * 0.011**2)
    expected = multiplier_interval(momentum, runs[f"dp{sensor}"] * 1e5)
    speed = fits("water-hammer")[f"sensor_{sensor}"]["parameters"]["rho * v"]
    assert_allclose(bounds(speed), expected)
    assert speed["low"] > np.sqrt(2.205e9 / 1000)


def test_lechapt_calmon_coefficients():
    study = fits("lechapt-calmon")
    grid = np.meshgrid([0.05, 0.08, 0.125, 0.2, 0.3, 0.5, 0.7, 1], [0.4, 0.6, 0.9, 1.35, 2])
    bore, speed = np.reshape(grid, (2, -1))
    design = np.transpose([bore**0, np.log(np.pi * bore**2 / 4 * speed), np.log(bore)])
    for roughness, fit in study["rough"]["by"].items():
        darcy = np.vectorize(fluids.Clamond)(speed * bore / 1.31e-6, float(roughness) / 1e3 / bore)
        expected = np.linalg.lstsq(design, np.log(darcy * 1000 / bore * speed**2 / 19.62))[0]
        assert_allclose([np.log(fit["prefactor"]["value"]), *values(fit["exponents"])], expected)
    checks = outcome("lechapt-calmon").checks
    apart = [c.published for c in checks if abs(c.computed / float(c.published) - 1) > 0.02]
    assert apart == ["1.16"]


def test_selection_among_the_quadratic_terms_has_the_error_that_the_docs_quote(tmp_path, cli):
    cli("studies", "--copy", "baffled-duct", ".")
    study = tmp_path / "baffled-duct.toml"
    text = re.sub(
        r"log_terms = \[.*?\]",
        'log_terms = "quadratic"\nselect = true',
        study.read_text("utf-8"),
        flags=re.S,
    )
    study.write_text(text, "utf-8")
    assert (
        "Cross-validated error 19.5 %" in cli("fit", study, "--fit", "curved", "--validate").stdout
    )

"""Global fits against statsmodels and lmfit."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import corrfit
from benchmarks import coverage_series

POWER = {"response": "J", "predictors": "Q", "by": "pipe", "shared": "Q"}
JOINT, APART = "np.log(J) ~ 0 + pipe + np.log(Q)", "np.log(J) ~ 0 + pipe + pipe:np.log(Q)"


def draw(errors="even", count=4, runs=12):
    generator = np.random.default_rng(3)
    return pd.DataFrame(coverage_series.draw_pipes(generator, errors, count, runs))


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize("weights", [None, "w"])
def test_a_shared_exponent_is_an_analysis_of_covariance(weights):
    data = draw("uneven" if weights else "even")
    result = corrfit.fit(data, **POWER, weights=weights)
    joint, apart = (smf.wls(f, data, weights=data.get(weights, 1.0)).fit() for f in (JOINT, APART))
    for name, series in result.by.items():
        exponent, prefactor = series.exponents["Q"], series.prefactor
        assert [exponent.low, exponent.high] == pytest.approx(joint.conf_int().iloc[-1].tolist())
        ends = np.exp(joint.conf_int().loc[f"pipe[{name}]"]).tolist()
        assert [prefactor.low, prefactor.high] == pytest.approx(ends)
    f, p_value, count = apart.compare_f_test(joint)
    assert result.sharing.test == pytest.approx((f, count, apart.df_resid, p_value))
    assert result.rank == 5
    assert result.to_dict()["exponents"]["Q"]["value"] == pytest.approx(joint.params.iloc[-1])


def test_predictions_and_held_out_errors_are_those_of_the_joint_regression():
    data = draw(count=3, runs=8)
    result, joint = corrfit.fit(data, **POWER), smf.ols(JOINT, data).fit()
    new = pd.DataFrame({"Q": [3.0, 2.5], "pipe": ["P2", "P0"]})
    expected, found = np.exp(joint.get_prediction(new).summary_frame()), result.predict(new)
    assert found.low == pytest.approx(expected.obs_ci_lower)
    assert found.confidence_high == pytest.approx(expected.mean_ci_upper)
    sharing = result.sharing
    for formula, error in ((JOINT, sharing.held_out_shared), (APART, sharing.held_out_separate)):
        misses = smf.ols(formula, data).fit().get_influence().resid_press
        assert error == pytest.approx(np.mean(np.abs(np.exp(-misses) - 1)))
    assert result.cross_validate()["mape"] == pytest.approx(sharing.held_out_shared)


def test_with_two_series_and_uneven_scatter_the_test_is_that_of_the_interaction():
    data = draw("uneven", count=2)
    result = corrfit.fit(data, **POWER, intervals="hc3")
    t = smf.ols("np.log(J) ~ pipe * np.log(Q)", data).fit(cov_type="HC2").tvalues.iloc[-1]
    assert result.sharing.test.statistic == pytest.approx(t**2)
    stderr = smf.ols(JOINT, data).fit(cov_type="HC3").bse.iloc[-1]
    assert result.exponents["Q"].stderr == pytest.approx(stderr)


@pytest.mark.filterwarnings("ignore:The MLE may be on the boundary")
def test_random_levels_go_through_the_joint_fit():
    data = draw("days")
    result = corrfit.fit(data, **POWER, random="day")
    mixed = smf.mixedlm(JOINT, data, groups="day").fit()
    assert result.exponents["Q"].value == pytest.approx(mixed.fe_params.iloc[-1], rel=1e-5)
    assert result.errors.rigs.level.value == pytest.approx(mixed.cov_re.iloc[0, 0] ** 0.5, rel=1e-2)
    assert repr(result).count("Scatter:") == 1


@pytest.mark.parametrize("intervals", ["t", "hc3"])
def test_the_coefficient_that_differs_is_named(intervals):
    data = draw(runs=20)
    result = corrfit.fit(data, **POWER | {"shared": ["prefactor", "Q"]}, intervals=intervals)
    alone = corrfit.fit(data, **POWER, intervals=intervals).sharing.test
    assert result.sharing.each["Q"] == pytest.approx(alone)
    assert result.sharing.supported is False
    assert "prefactor" in result.sharing.differing
    assert "unsupported-sharing" in codes(result)
    assert "do not support the sharing" in repr(result)


def test_a_series_of_one_row_takes_the_shared_exponent():
    data = pd.concat([draw(), pd.DataFrame({"pipe": ["new"], "Q": [2.0], "J": [7.0]})])
    result = corrfit.fit(data[["pipe", "Q", "J"]], **POWER)
    assert result.by["new"].prefactor.value == pytest.approx(7 / 2 ** result.exponents["Q"].value)
    assert result.by["new"].prefactor.high > result.by["new"].prefactor.value
    assert result.sharing.test.count == 3
    assert not {"undetermined", "few-points", "failed-series"} & set(codes(result))


def test_an_exponent_that_varies_only_between_series_is_undetermined():
    data = draw().assign(D=lambda frame: frame["pipe"].str[1].astype(float) + 1)
    result = corrfit.fit(data, **POWER | {"predictors": ["Q", "D"], "shared": ["Q", "D"]})
    assert result.exponents["D"].value is None
    assert result.exponents["Q"].value == pytest.approx(1.8, abs=0.05)
    assert codes(result).count("undetermined") == 1


def test_findings_come_from_the_joint_fit():
    data = draw(runs=25)
    curved = data.assign(J=data.J * np.exp(0.15 * np.log(data.Q) ** 2))
    assert codes(corrfit.fit(curved, **POWER)).count("wrong-form") == 1
    data.loc[60, "J"] *= 3
    (finding,) = [f for f in corrfit.fit(data, **POWER).findings if f.code == "influential-row"]
    assert finding.lines == (61,)
    noisy = draw(runs=25)
    noisy.loc[:24, "J"] *= np.exp(0.3 * np.random.default_rng(0).standard_normal(25))
    assert any("as large for pipe = P0" in f.message for f in corrfit.fit(noisy, **POWER).findings)


def test_peaks_with_one_width_need_no_start_and_agree_with_lmfit():
    lmfit = pytest.importorskip("lmfit")
    series, x = np.repeat(np.arange(4), 30), np.tile(np.linspace(0, 20, 30), 4)
    centres = np.array([3.0, 16.0, 9.0, 12.0])
    y = (1 + series) * np.exp(-(((x - centres[series]) / 1.5) ** 2))
    y += 0.03 * np.random.default_rng(0).standard_normal(120)

    def solve(is_shared):
        parameters = lmfit.Parameters()
        for k in range(4):
            parameters.add_many((f"a{k}", 1 + k), (f"m{k}", centres[k]), (f"w{k}", 1.5))
            parameters[f"w{k}"].expr = "w0" if is_shared and k else None

        def misfit(p):
            a, m, w = (np.array([p[f"{n}{k}"].value for k in range(4)])[series] for n in "amw")
            return a * np.exp(-(((x - m) / w) ** 2)) - y

        return lmfit.minimize(misfit, parameters)

    result = corrfit.fit(
        {"s": series, "x": x, "y": y},
        response="y",
        model="a * exp(-((x - m) / w)^2)",
        parameters=["a", "m", "w"],
        bounds={"w": (0, 100)},
        by="s",
        shared="w",
    )
    joint, apart = solve(True), solve(False)
    for k, name in ((k, name) for k in range(4) for name in "amw"):
        found, expected = result.by[str(k)].parameters[name], joint.params[f"{name}{k}"]
        assert (found.value, found.stderr) == pytest.approx((expected.value, expected.stderr), 1e-3)
    f = (joint.chisqr - apart.chisqr) / 3 / apart.redchi
    assert result.sharing.test.statistic == pytest.approx(f, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"by": None}, "Add by"),
        ({"regimes": 2}, "regimes"),
        ({"select": True, "log_terms": "quadratic"}, "select"),
        ({"shared": "n"}, "name of its predictor"),
        ({"fixed": {"Q": 2}}, "not fitted"),
        ({"shared": "prefactor", "random": {"by": "day", "exponents": ["Q"]}}, "cannot both"),
    ],
)
def test_what_cannot_be_shared_is_refused(keys, message):
    with pytest.raises(corrfit.CorrfitError, match=message):
        corrfit.fit(draw(), **POWER | keys)


def test_intervals_cover_and_a_true_sharing_is_seldom_rejected():
    shares = coverage_series.measure_shares("hc3", 25)
    assert shares.pop("rejected") <= 0.2
    assert min(shares.values()) >= 0.8

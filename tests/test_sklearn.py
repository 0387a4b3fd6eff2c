import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from corrfit.sklearn import PowerLawRegressor

RNG = np.random.default_rng(0)
X = pd.DataFrame({"Re": RNG.uniform(1e4, 1e5, 30), "Pr": RNG.uniform(0.7, 10, 30)})
Y = 0.023 * X.Re**0.8 * X.Pr**0.4 * RNG.lognormal(0, 0.05, 30)


@pytest.mark.filterwarnings("ignore::UserWarning")  # the checks' data hold zeros
@parametrize_with_checks([PowerLawRegressor()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("weights", [None, np.arange(30) % 4])
def test_it_is_least_squares_on_logarithms(weights):
    ours = PowerLawRegressor().fit(X, Y, sample_weight=weights)
    theirs = LinearRegression().fit(np.log(X), np.log(Y), sample_weight=weights)
    assert ours.exponents_ == pytest.approx(theirs.coef_)
    assert ours.prefactor_ == pytest.approx(np.exp(theirs.intercept_))
    predicted = np.exp(theirs.predict(np.log(X)))
    assert ours.predict(X) == pytest.approx(predicted)
    assert ours.score(X, Y) == pytest.approx(1 - np.mean((Y - predicted) ** 2) / np.var(Y))
    assert ours.result_.predict(X[1:4]).value == pytest.approx(predicted[1:4])


def test_a_search_over_a_pipeline_finds_the_true_fixed_exponent():
    pipeline = make_pipeline(FunctionTransformer(), PowerLawRegressor())
    grid = {"powerlawregressor__fixed": [{"Pr": n} for n in (0.2, 0.4, 0.6)]}
    best = GridSearchCV(pipeline, grid, cv=3).fit(X, Y).best_estimator_[-1]
    assert best.exponents_[1] == 0.4
    assert best.result_.exponents["Re"].low < 0.8 < best.result_.exponents["Re"].high
    assert clone(best).get_params()["fixed"] == {"Pr": 0.4}


@pytest.mark.parametrize(
    "names", [["y", "weight"], ["x (%)", "a/b"], ["t", "T"], ["pi", "1"], ["prefactor", "data"]]
)
def test_feature_names_are_only_names(names):
    renamed = X.set_axis(names, axis=1)
    model = PowerLawRegressor().fit(renamed, Y, sample_weight=np.ones(30))
    assert model.predict(renamed) == pytest.approx(PowerLawRegressor().fit(X, Y).predict(X))
    assert list(model.result_.exponents) == names


def test_what_the_data_cannot_determine_is_nan_and_warned_of():
    with pytest.warns(UserWarning, match="Pr"):
        model = PowerLawRegressor().fit(X.assign(Pr=7.0), Y)
    assert np.isnan(model.exponents_).tolist() == [False, True]
    assert np.isnan(model.predict(pd.DataFrame({"Re": 5e4, "Pr": [7, 3]}))).tolist() == [
        False,
        True,
    ]


def test_rows_with_a_zero_are_left_out_with_a_warning():
    zeroed = X.assign(Pr=[0, *X.Pr[1:]])
    with pytest.warns(UserWarning, match="row 1"):
        model = PowerLawRegressor().fit(zeroed, Y)
    assert model.exponents_ == pytest.approx(PowerLawRegressor().fit(X[1:], Y[1:]).exponents_)
    with pytest.warns(UserWarning, match="leaves out"):
        assert model.score(zeroed, Y) == pytest.approx(model.score(X[1:], Y[1:]))


@pytest.mark.parametrize(
    ("options", "sign", "message"),
    [({}, -1, "Negative values"), ({"fixed": {"pr": 1}}, 1, "'pr'"), ({"level": 2}, 1, "level")],
)
def test_bad_input_is_a_value_error(options, sign, message):
    with pytest.raises(ValueError, match=message):
        PowerLawRegressor(**options).fit(X, sign * Y)

"""Formulas return their range violations, and never warn."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import corrfit
from corrfit.correlation.functions import list_functions
from corrfit.correlation.prediction import predict_from
from corrfit.correlation.storage import from_dict
from corrfit.errors import RangeWarning, UnknownNameError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Definition, Namespace, Variable

pytestmark = pytest.mark.filterwarnings("error::corrfit.RangeWarning")

LAMINAR = "laminar: reynolds is outside the range reynolds <= 2300 at {} of 3 points."


@pytest.fixture
def space():
    space = Namespace(list_functions())
    space.add(Variable("Re", "column"))
    space.define({"f": Definition("laminar(Re)"), "constant": Definition("laminar(1e4)")})
    return space


def given(*reynolds):
    return {"Re": Value(np.array(reynolds, dtype=float), {"Re": 1.0})}


def test_violations_come_in_order_and_a_known_quantity_is_not_checked_again(space):
    node, _ = space.compile("within(Re, 0, 4000, 'Re') * f")
    values = given(1000, 3200, 6400)
    within = "Re is outside its valid range in 1 of 3 points"
    assert space.find_range_violations(node, values) == [LAMINAR.format(2), within]
    assert values["f"].data == pytest.approx([0.064, 0.02, 0.01])
    assert space.find_range_violations(node, values) == [within]
    assert space.evaluate(node, given(1000, 3200, 6400)).data == pytest.approx(64)


def test_rows_of_the_other_branch_are_no_violation(space):
    node, _ = space.compile("if(Re < 2000, laminar(Re), blasius(Re))")
    assert space.find_range_violations(node, given(1000, 5000, 6400)) == []


def test_steam_is_a_violation(space):
    pytest.importorskip("CoolProp")
    [message] = space.find_range_violations(space.compile("density(water, 120 °C)")[0], {})
    assert "steam" in message


def test_each_thread_gets_its_own_violations(space):
    def find(count):
        values = given(*[5000] * count, *[1000] * (3 - count))
        return space.find_range_violations(space.parse("f"), values)

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(find, [1, 2, 3] * 30))
    assert found == [[LAMINAR.format(count)] for count in [1, 2, 3] * 30]


def test_a_prediction_lists_violations_after_its_own_warnings():
    reynolds = np.linspace(500, 2000, 8)
    data = {"Re": reynolds, "y": 128 / reynolds * (1 + 0.01 * (-1) ** np.arange(8))}
    correlation = corrfit.fit(data, response="y", terms=["laminar(Re)"]).correlation
    values = {"Re": [1000, 1500, 5000]}
    found = predict_from(from_dict(correlation.to_dict()), None, values)
    assert "outside the fitted range" in found.warnings[0]
    assert found.warnings[-1] == LAMINAR.format(1) and found.warnings.count(LAMINAR.format(1)) == 1
    with pytest.warns(RangeWarning) as caught:
        correlation.predict(values)
    assert tuple(str(warning.message) for warning in caught) == found.warnings


def test_an_unknown_name_is_data_and_later_definitions_are_suggested(space):
    with pytest.raises(UnknownNameError, match='Did you mean "speed"') as caught:
        space.define({"z": Definition("2 * sped"), "speed": Definition("Re")})
    assert caught.value.name == "sped"

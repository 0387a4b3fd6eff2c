"""The keywords of `corrfit.fit` are the keys of a fit, and its docstring explains each."""

import ast
import inspect
import json
import re
from typing import Annotated, Literal, get_args, get_origin, get_type_hints

import pint
import pytest
from pydantic import TypeAdapter

import corrfit
from corrfit.api.arguments import convert_to_study_value
from corrfit.study.spec.schema import FitSpec, StudySpec

PARAMETERS = inspect.signature(corrfit.fit).parameters
STUDY_KEYS = ("columns", "constants", "derived", "rotation", "atmosphere")
SECTIONS = {key: StudySpec.model_fields[key] for key in STUDY_KEYS}
KEYS = {key: field for key, field in FitSpec.model_fields.items() if key != "table"}
FIELDS = KEYS | SECTIONS
OPTIONAL = [key for key in FIELDS if key != "response"]
RUNS = {"x": [1, 2, 4, 8, 16], "y": [3, 12, 48, 192, 768]}  # y = 3 x²


def read_docstring_entries():
    arguments = inspect.getdoc(corrfit.fit).partition("\nArgs:\n")[2].partition("\nReturns:")[0]
    _, *pieces = re.split(r"^    (\w+): ", arguments, flags=re.MULTILINE)
    return {
        key: " ".join(text.split()) for key, text in zip(pieces[::2], pieces[1::2], strict=True)
    }


def list_choices(annotation):
    """The values of every `Literal` in a type."""
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {choice for inner in get_args(annotation) for choice in list_choices(inner)}


def test_the_keywords_are_the_keys_of_a_fit_and_the_sections():
    assert set(PARAMETERS) == {"data", *FIELDS}
    assert {PARAMETERS[key].kind for key in FIELDS} == {inspect.Parameter.KEYWORD_ONLY}


def test_the_docstring_has_one_entry_for_each_parameter_in_order():
    assert list(read_docstring_entries()) == list(PARAMETERS)


@pytest.mark.parametrize("key", OPTIONAL)
def test_a_default_is_that_of_the_schema_and_is_documented(key):
    default = None if FIELDS[key].default in ([], {}) else FIELDS[key].default
    assert PARAMETERS[key].default == default
    stated = re.findall(r"Default: (\S+)\.(?: |$)", read_docstring_entries()[key])
    assert [ast.literal_eval(text) for text in stated] == (
        [] if default in (None, "") else [default]
    )


@pytest.mark.parametrize("key", FIELDS)
def test_an_example_suits_both_the_type_hint_and_the_schema(key):
    example = ast.literal_eval(read_docstring_entries()[key].partition(f"Example: {key}=")[2])
    field = FIELDS[key]
    hint = TypeAdapter(get_type_hints(corrfit.fit)[key])
    assert hint.validate_python(example) is not None
    schema = TypeAdapter(Annotated[field.annotation, *field.metadata, None])
    assert schema.validate_python(convert_to_study_value(example)) != field.default


@pytest.mark.parametrize("key", [key for key in KEYS if list_choices(KEYS[key].annotation)])
def test_the_choices_are_those_of_the_schema_and_are_documented(key):
    choices = list_choices(KEYS[key].annotation)
    assert list_choices(get_type_hints(corrfit.fit)[key]) == choices
    assert [c for c in choices if json.dumps(c) not in read_docstring_entries()[key]] == []


def test_none_means_not_given():
    plain = corrfit.fit(RUNS, response="y", predictors=["x"])
    keywords = dict.fromkeys([*OPTIONAL, "table"]) | {"predictors": ["x"]}
    assert corrfit.fit(RUNS, response="y", **keywords).to_dict() == plain.to_dict()


@pytest.mark.parametrize("predictors", ["x", ("x",), ["x"]])
def test_a_string_or_a_tuple_stands_for_a_list(predictors):
    result = corrfit.fit(data=RUNS, response="y", predictors=predictors)
    assert (result.prefactor.value, result.exponents["x"].value) == pytest.approx((3, 2))


def test_quantities_are_accepted_as_constants_and_inside_keywords():
    units = pint.UnitRegistry()
    result = corrfit.fit(
        {"h": [0.3, 0.4, 0.6, 1.0], "y": [0.3, 0.45, 0.75, 1.35]},  # y = 3 (h - 0.1 m) / 2 m
        response="y",
        model="a * (h - h0) / L",
        columns={"h": "m", "y": ""},
        constants={"L": 200 * units.cm},
        parameters={"a": 1, "h0": 5 * units.cm},
        bounds={"h0": (0 * units.cm, 20 * units.cm)},
    )
    assert [e.value for e in result.parameters.values()] == pytest.approx([3, 0.1])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"response": "y", "predictor": "x"},
            'unknown key "predictor". Did you mean "predictors"?',
        ),
        ({"respones": "y", "predictors": "x"}, 'Did you mean "response"?'),
        ({"response": "y", "predictors": "x", "colums": {}}, 'Did you mean "columns"?'),
        ({"response": "y", "predictors": "x", "sheet": 1}, "It belongs under [data]"),
        ({"response": "y", "predictors": "x", "table": "a"}, "`table` is for study files"),
        ({"response": "y", "predictors": "x", "level": 95}, "0.95 for 95 %"),
    ],
)
def test_a_wrong_keyword_is_explained(keywords, message):
    with pytest.raises(corrfit.CorrfitError, match=re.escape(message)):
        corrfit.fit(RUNS, **keywords)

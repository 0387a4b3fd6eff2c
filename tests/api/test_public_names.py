"""The public types can be imported, and `help` explains them."""

import inspect
import subprocess
import sys
from functools import cached_property

import pytest

import corrfit
import corrfit.sklearn
from tests.api.interface import make_returned_objects

PUBLIC = {
    name: getattr(module, name)
    for module in (corrfit, corrfit.sklearn)
    for name in module.__all__
    if name != "__version__"
}
MEMBER_TYPES = (property, cached_property, classmethod, staticmethod)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_and_its_methods_have_docstrings(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    assert not thing.__doc__.startswith(f"{name}(")  # what a dataclass makes up for itself
    members = vars(thing) if inspect.isclass(thing) else {}
    undocumented = [
        key
        for key, member in members.items()
        if not key.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, MEMBER_TYPES))
        and not member.__doc__
    ]
    assert undocumented == []


@pytest.mark.filterwarnings("ignore::corrfit.RangeWarning")
def test_returned_types_can_be_imported_and_results_explain_their_attributes():
    objects = make_returned_objects()
    assert [name for name, each in objects.items() if PUBLIC.get(name) is not type(each)] == []
    assert type(objects["CorrfitError"].place) is corrfit.Place
    for result in (objects["FitResult"], objects["StudyResult"]):
        attributes = [
            key for key in vars(result) if key[0] != "_" and not hasattr(type(result), key)
        ]
        assert [key for key in attributes if f" {key}: " not in result.__doc__] == []


def test_importing_corrfit_loads_no_numerical_library():
    program = "import sys, corrfit; print(*sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert not set(run.stdout.split()) & {"numpy", "pydantic", "pint"}

import numpy as np
import pytest

from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.evaluation.fluid_properties import FLUID_PROPERTIES
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.expressions.parsing.nodes import Name
from corrfit.units import parse_unit

ROW = {
    "x": (2, "m"),
    "h": (50, "cm"),
    "p": (3, "kPa"),
    "T": (80, "°C"),
    "Tc": (20, "°C"),
    "Tf": (68, "°F"),
    "Tk": (300, "K"),
    "dT": (4, "K"),
    "a": (30, "deg"),
    "eta": (80, "%"),
}


@pytest.fixture(scope="session")
def derive():
    """The value and the unit of a derived quantity, for one row of data."""

    def derive(source, unit=None):
        space = Namespace(functions=FLUID_PROPERTIES)
        space.add(Variable("rig", "label"))
        values = {"rig": Value(np.array(["A"], dtype=object))}
        for name, (number, text) in ROW.items():
            space.add(Variable(name, "column", own := parse_unit(text)))
            values[name] = Value(own.to_si(np.array([float(number)])))
        space.define({"z": Definition(source, unit=unit and parse_unit(unit))})
        shown = space.variables["z"].unit
        return shown.from_si(np.ravel(space.evaluate(Name("z"), values).data))[0], shown.text

    return derive

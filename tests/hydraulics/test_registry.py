"""What every law promises: shapes, gaps, refusals, one warning, and a true description."""

import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from corrfit import hydraulics as h
from corrfit.errors import CorrfitError, RangeWarning
from corrfit.hydraulics.arguments import QUANTITIES
from corrfit.hydraulics.registry import LAWS

pytestmark = pytest.mark.filterwarnings("error")
every_law = pytest.mark.parametrize("law", LAWS.values(), ids=list(LAWS))
UNITS = pint.UnitRegistry()

# One ordinary water main, inside every law's range.
ORDINARY = dict(  # noqa: C408
    annuity=0.08, area=0.03, bulk_modulus=2.2e9, capital=1e6, closure_time=10, coefficient=130,
    darcy_factor=0.02, density=1000, diameter=0.2, diameter_1=0.2, diameter_2=0.1,
    diameter_exponent=4.88, discharge_coefficient=0.9, downstream_diameter=0.2, duty=0.5,
    efficiency=0.7, energy_price=4e-8, fanning_factor=0.005, flow=0.03, flow_exponent=1.84,
    gravity=9.81, head=5, interest_rate=0.08, iron_price=2, kinematic_viscosity=1e-6, length=1000,
    length_1=100, length_2=50, loss_coefficient=2, mode=2, perimeter=0.7, pipe_price=900,
    power=1e4, pressure_drop=2000, price_exponent=1.5, relative_roughness=1e-3, reynolds=5e4,
    roughness=1e-4, throat_diameter=0.1, upstream_diameter=0.2, velocity=1, velocity_change=1,
    wall_thickness=0.01, wave_speed=1200, wave_speed_1=1200, wave_speed_2=400, years=30,
    youngs_modulus=2e11,
)  # fmt: skip


def ordinary(law):
    values = {a.name: a.choices[0] if a.unit is None else ORDINARY[a.name] for a in law.arguments}
    if law.name.startswith("laminar"):
        values["reynolds"] = 1000
    if law.name.startswith("lechapt") and "coefficient" in values:
        values["coefficient"] = 1.01
    if law.name == "sudden_expansion":
        values["upstream_diameter"] = 0.1
    if law.name == "sudden_contraction":
        values["downstream_diameter"] = 0.1
    return values


def test_the_public_names_are_the_laws():
    assert set(h.__all__) == {*LAWS, "RangeWarning"}
    assert {a.name for law in LAWS.values() for a in law.arguments if a.unit is not None} == set(
        QUANTITIES
    )


@every_law
def test_a_law_is_described(law):
    assert getattr(h, law.name) is law.function is pickle.loads(pickle.dumps(law.function))
    assert list(inspect.signature(law.function).parameters) == [a.name for a in law.arguments]
    for text in (law.title, law.formula, law.citation, law.validity, ">>> "):
        assert text in law.function.__doc__
    for unit in (law.unit, *(argument.unit or "" for argument in law.arguments)):
        assert UNITS.Quantity(1, unit).to_base_units().magnitude == pytest.approx(1)


@every_law
def test_scalars_give_a_float_and_arrays_broadcast_with_their_gaps(law):
    values = ordinary(law)
    single = law.function(*values.values())
    assert type(single) is float
    assert single > 0
    for name, value in values.items():
        column = np.array([[value], [np.nan]], dtype=object if isinstance(value, str) else float)
        before = column.astype(str)
        assert_allclose(law.function(**{**values, name: column}), [[single], [np.nan]], rtol=1e-12)
        assert_array_equal(column.astype(str), before)
        assert law.function(**{**values, name: []}).shape == (0,)


@every_law
def test_impossible_input_is_refused_by_name(law):
    values = ordinary(law)
    for name in values:
        for bad in (np.inf, "nonsense", *([] if name == "velocity_change" else [-2])):
            with pytest.raises(CorrfitError, match=f"^{law.name}: (unknown )?{name}"):
                law.function(**{**values, name: bad})


EMPIRICAL = ("hazen", "lechapt", "material", "next_", "bresse", "bonnin", "vibert", "munier")


@pytest.mark.parametrize(
    "name", [name for name in LAWS if not name.startswith((*EMPIRICAL, "annual", "economic"))]
)
def test_declared_units_are_those_of_the_formula(name):
    """A physical law gives the same answer with other units of length, time and mass."""

    def scale(unit):
        powers = UNITS.Unit(unit).dimensionality
        return 2.0 ** powers["[length]"] * 3.0 ** powers["[time]"] * 5.0 ** powers["[mass]"]

    law, values = LAWS[name], ordinary(LAWS[name])
    scaled = [values[a.name] * scale(a.unit) if a.unit else values[a.name] for a in law.arguments]
    assert law.function(*scaled) == pytest.approx(law.function(**values) * scale(law.unit))


def test_one_warning_names_law_arguments_ranges_and_counts():
    with pytest.warns(RangeWarning) as caught:
        h.colebrook([100, 200, 1e5, np.nan], [0.1, 0, 0, 0])
    [warning] = caught
    assert warning.filename == __file__
    assert str(warning.message) == (
        "colebrook: reynolds is outside the range 4000 <= reynolds <= 1e8 at 2 of 4 points; "
        "relative_roughness is outside the range 0 <= relative_roughness <= 0.05 at 1 of 4 points."
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: h.laminar(5000), "reynolds = 5000 is outside the range reynolds <= 2300"),
        (lambda: h.hazen_williams(0.01, 0.04, 1, 130), "diameter = 0.04 m .*; velocity = 7.958"),
        (lambda: h.hazen_williams_diameter(1e-4, 10, 100, 130), "diameter >= 0.05 m"),
        (lambda: h.lechapt_calmon_tabulated(0.119, 0.2046, 1, 25e-6), "0.4 <= velocity <= 2 m/s"),
        (lambda: h.lechapt_calmon_parameter("L", 0, 0.22), "smooth pipe's diameter"),
        (lambda: h.head_from_flow(0.01, 0.1, 1, 0.01, 1e-6), "relative_roughness = 0.1"),
        (lambda: h.michaud(1, 1000, 1200, 600, 0.5), "joukowsky"),
        (lambda: h.wave_speed(2e9, 1000, 0.02, 0.01, 2e11), "diameter/wall_thickness = 2"),
        (lambda: h.annuity_factor(8, 30), "interest_rate = 8"),
    ],
)
def test_ranges_of_derived_quantities_warn_once(call, words):
    with pytest.warns(RangeWarning, match=words) as caught:
        call()
    assert len(caught) == 1


def test_a_formula_that_breaks_down_gives_nan_and_says_so():
    with pytest.warns(RangeWarning, match="no value, and gives NaN at 2 of 3 points"):
        assert np.isnan(h.haaland([1, 6.9, 1e5], 0)).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: h.colebrook(-5, 0), "reynolds must be greater than zero, but is -5"),
        (lambda: h.colebrook([1e4, 0, -1], 0), r"at 2 of 3 points \(the first is 0\)"),
        (lambda: h.colebrook([1e4] * 2, [0] * 3), r"reynolds \(2,\) and relative_roughness \(3,\)"),
        (lambda: h.colebrook(np.array([1e4 + 1j]), 0), "real number"),
        (lambda: h.mean_velocity(1, 50 * UNITS.mm), "diameter carries a unit"),
        (lambda: h.wood(1e5, 0), "greater than zero"),
        (lambda: h.pump_power(1, 1, 1000, 70), "efficiency must be a fraction"),
        (lambda: h.munier(1, 20), "duty must be a fraction"),
        (lambda: h.natural_frequency(1.5, 1, 1, 1, 1, 1, 1), "whole number"),
        (lambda: h.sudden_expansion(0.1, 0.05), "at most downstream_diameter"),
        (lambda: h.sudden_contraction(0.05, 0.1), "at least downstream_diameter"),
        (lambda: h.venturi_flow(1, 0.05, 0.05, 1000), "less than diameter"),
        (lambda: h.flow_from_head(1, 0.1, 0, 0, 1e-6), "length must be above zero"),
        (lambda: h.flow_from_head(1, 0.1, 1, 0.26, 1e-6), "roughness must be at most"),
        (lambda: h.next_standard_bore(274, "dn"), "at most 2 m"),
        (lambda: h.lechapt_calmon_tabulated(0.1, 0.3, 1, 0.25), "0.25, 0.5, 1 or 2 mm"),
        (lambda: h.lechapt_calmon_parameter("L", 0), "Give the diameter"),
        (lambda: h.fitting_loss_coefficient("gate vlave"), 'Did you mean "gate valve"'),
        (lambda: h.hazen_williams_coefficient("oak"), "Choose from unlined steel"),
    ],
)
def test_refusals_say_what_is_wrong(call, words):
    with pytest.raises(CorrfitError, match=words) as caught:
        call()
    assert not caught.value.where


def test_columns_with_gaps_are_read():
    labels = pd.Series(["PVC", None, " Spun_Concrete ", ""], dtype="string")
    assert_array_equal(h.hazen_williams_coefficient(labels), [130, np.nan, 140, np.nan])
    assert_array_equal(h.laminar(pd.Series([64, None], dtype="Int64")), [1, np.nan])
    assert_array_equal(h.laminar(np.ma.array([64, -1], mask=[False, True])), [1, np.nan])


def test_importing_needs_only_numpy():
    code = "import sys, corrfit.hydraulics; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pint", "scipy", "pandas", "fluids"} & set(run.stdout.split())


@every_law
def test_the_manual_gives_every_law_its_arguments_range_and_choices(law):
    page = (Path(__file__).parents[2] / "docs" / "hydraulics.md").read_text(encoding="utf-8")
    [row] = [line for line in page.splitlines() if line.startswith(f"| `{law.name}(")]
    assert law.validity in row
    for argument in law.arguments:
        assert argument.name in row
        assert all(f"`{choice}" in page for choice in argument.choices)

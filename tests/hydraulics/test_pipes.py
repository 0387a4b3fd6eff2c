"""Pipe problems, fittings, costs and waves, against closed forms and other implementations."""

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from corrfit import hydraulics as h
from corrfit.hydraulics.registry import LAWS

G = 9.80665


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@pytest.mark.filterwarnings("ignore::corrfit.errors.RangeWarning")
@given(
    decades(-1, 8), decades(-3, 1), decades(-1, 5), st.floats(0, 0.05), st.floats(0, 50),
    st.sampled_from(LAWS["flow_from_head"].arguments[-1].choices),
)  # fmt: skip
def test_flow_and_diameter_invert_the_head(reynolds, diameter, length, relative, fittings, law):
    flow = reynolds * 1e-6 * np.pi * diameter / 4
    line = (length, relative * diameter, 1e-6, fittings, G, law)
    head = h.head_from_flow(flow, diameter, *line)
    assert h.flow_from_head(head, diameter, *line) == approx(flow, rel=1e-12, abs=0)
    assert h.diameter_from_head(flow, head, *line) == approx(diameter, rel=1e-12, abs=0)


def test_laminar_flow_is_poiseuilles():
    flow = np.pi * G * 0.5 * 0.004**4 / (128 * 1e-5 * 3)
    assert h.flow_from_head(0.5, 0.004, 3, 0, 1e-5) == approx(flow, rel=1e-13, abs=0)
    assert h.diameter_from_head(flow, 0.5, 3, 0, 1e-5) == approx(0.004)


def test_turbulent_flow_is_colebrooks_explicit_solution():
    root = np.sqrt(2 * G * 0.3 * 20 / 5000)
    velocity = -2 * root * np.log10(1e-4 / 0.3 / 3.7 + 2.51e-6 / (0.3 * root))
    assert h.flow_from_head(20, 0.3, 5000, 1e-4, 1e-6) == approx(velocity * np.pi * 0.15**2, 1e-13)


def test_no_head_and_no_flow_go_together():
    assert h.flow_from_head(0, 0.1, 10, 0, 1e-6) == h.head_from_flow(0, 0.1, 10, 0, 1e-6) == 0


def test_a_head_between_the_regimes_gives_the_critical_flow_with_a_warning():
    critical = 2300 * 1e-6 * np.pi * 0.01 / 4
    head = 0.04 * 10 / 0.01 * 0.23**2 / (2 * G)  # f lies between 64/2300 and Colebrook's 0.047
    with pytest.warns(h.RangeWarning, match="2300 to 4000"):
        assert h.flow_from_head(head, 0.01, 10, 0, 1e-6) == approx(critical)
    with pytest.warns(h.RangeWarning, match="2300 to 4000"):
        assert h.diameter_from_head(critical, head, 10, 0, 1e-6) == approx(0.01)


def test_each_row_may_have_its_own_friction_law():
    heads = h.head_from_flow(np.pi / 4, 1, 2 * G, 1e-4, 1e-6, friction_law=["moody", "haaland"])
    assert_allclose(heads, [fluids.Moody(1e6, 1e-4), fluids.Haaland(1e6, 1e-4)])


def test_hazen_williams_is_its_velocity_form():
    velocity = 0.849 * 130 * (0.3 / 4) ** 0.63 * 0.005**0.54
    flow = velocity * np.pi * 0.15**2
    assert h.hazen_williams(flow, 0.3, 1000, 130) == approx(5, rel=2e-3)
    assert h.hazen_williams_flow(5, 0.3, 1000, 130) == approx(flow, rel=2e-3)
    assert h.hazen_williams_diameter(flow, 5, 1000, 130) == approx(0.3, rel=2e-3)


@pytest.mark.parametrize("millimetres", [0, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2])
def test_lechapt_calmons_table_follows_colebrook_for_water_at_10_degrees(millimetres):
    velocity, diameter = np.meshgrid([0.5, 1, 1.9], [0.1, 0.2, 0.3, 0.6, 1])
    darcy = np.vectorize(fluids.Clamond)(
        velocity * diameter / 1.31e-6, millimetres / 1e3 / diameter
    )
    flow = velocity * np.pi * diameter**2 / 4
    loss = h.lechapt_calmon_tabulated(flow, diameter, 1, millimetres / 1e3)
    # The published row for 0.25 mm lies further below Colebrook than the others.
    assert_allclose(
        loss, darcy / diameter * velocity**2 / (2 * G), rtol=0.09 if millimetres == 0.25 else 0.06
    )


def test_fittings_and_meters_agree_with_fluids():
    assert h.sudden_expansion(0.03, 0.08) == approx(fluids.diffuser_sharp(0.03, 0.08))
    crane = fluids.contraction_sharp(0.08, 0.03, method="Crane")
    assert h.sudden_contraction(0.08, 0.03) == approx(crane)
    assert h.minor_loss(2, 0.7) == approx(fluids.head_from_K(0.7, 2))
    assert h.equivalent_length(0.7, 0.08, 0.02) == approx(fluids.L_from_K(0.7, 0.08, 0.02))
    for meter, discharge in ((h.venturi_flow, 0.98), (h.orifice_flow, 0.61)):
        mass_flow = fluids.flow_meter_discharge(0.08, 0.03, 1.2e5, 1e5, 998, discharge)
        assert meter(2e4, 0.08, 0.03, 998) == approx(mass_flow / 998)


def test_the_next_bore_is_never_smaller_and_a_standard_bore_is_its_own():
    assert h.next_standard_bore([0.001, 0.3, 0.30001, 2], "DN").tolist() == [0.01, 0.3, 0.35, 2]
    for series in ("pe sdr 11", "pe sdr 17"):
        needed = np.linspace(0.01, 0.5, 500)
        bores = h.next_standard_bore(needed, series)
        assert (bores >= needed).all()
        assert_allclose(h.next_standard_bore(bores, series), bores)


@pytest.mark.parametrize("rate", [-0.01, 0, 1e-14, 0.08])
def test_the_annuities_are_worth_the_capital(rate):
    worth = sum((1 + rate) ** -year for year in range(1, 31))
    assert h.annuity_factor(rate, 30) * worth == approx(1, rel=1e-12)


def test_the_economic_diameter_minimises_the_annual_cost():
    def cost(diameter):
        head = 30 + h.darcy_weisbach(h.mean_velocity(0.1, diameter), diameter, 5000, 0.015)
        power = h.pump_power(0.1, head, 1000, 0.7)
        return h.annual_cost(5000 * 900 * diameter**1.5, 0.08, power, 0.6, 4e-8)

    best = minimize_scalar(cost, bounds=(0.1, 1), options={"xatol": 1e-9}).x
    assert h.economic_diameter(0.1, 0.015, 1000, 0.7, 0.6, 4e-8, 0.08, 900, 1.5) == approx(best)


def test_michaud_meets_joukowsky_at_the_round_trip_time():
    time = h.round_trip_time(700, 1100)
    assert h.michaud(2, 998, 1100, 700, time) == approx(h.joukowsky(2, 998, 1100))


@pytest.mark.parametrize("diameter_2", [0.01, 0.1, 0.7])
def test_natural_frequencies_are_all_the_roots_of_the_determinant_in_order(diameter_2):
    def determinant(frequency):
        a, b = 2 * np.pi * frequency * 30 / 1200, 2 * np.pi * frequency * 17 / 400
        return np.cos(a) * np.cos(b) - (diameter_2 / 0.1) ** 2 * 3 * np.sin(a) * np.sin(b)

    scan = np.linspace(0, 100, 100_001)
    crossings = np.flatnonzero(np.diff(np.sign(determinant(scan))))[:12]
    roots = [brentq(determinant, scan[i], scan[i + 1]) for i in crossings]
    modes = h.natural_frequency(np.arange(1, 13), 30, 0.1, 1200, 17, diameter_2, 400)
    assert_allclose(modes, roots, rtol=1e-10)

"""The numbers worked in Boudria (2023), Azir and Mekri (2013) and the pipe-flow course."""

import fluids
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from corrfit import hydraulics as h

pytestmark = pytest.mark.filterwarnings("ignore::corrfit.errors.RangeWarning")
G = 9.81
CHART = 0.03  # how well a friction factor can be read from Moody's chart
GRAVITY_MAIN = 1.1 * 7200  # with 10 % for fittings
PUMPED_MAIN = 1.1 * 10600
BORES = np.array([0.2046, 0.2578, 0.3274, 0.4092])


def test_gravity_main_under_three_laws():
    polyethylene = h.lechapt_calmon_parameter(["L", "M", "N"], 0.025e-3)
    hazen = (h.hazen_williams_coefficient("hdpe"), 1.85)
    diameters = [
        h.hazen_williams_diameter(0.109, 94, GRAVITY_MAIN, *hazen),
        h.lechapt_calmon_diameter(0.109, 94, GRAVITY_MAIN, *polyethylene),
        h.darcy_weisbach_diameter(0.109, 94, GRAVITY_MAIN, 0.018, G),
    ]
    assert np.floor(np.array(diameters) * 1e5).tolist() == [27404, 26168, 27199]  # cut, as printed
    assert h.next_standard_bore(diameters, "pe sdr 11").tolist() == [0.3274] * 3
    # Table III-3 prints these two the wrong way round.
    assert h.hazen_williams(0.109, 0.3274, GRAVITY_MAIN, *hazen) == approx(39.53, abs=0.005)
    assert h.lechapt_calmon(0.109, 0.3274, GRAVITY_MAIN, *polyethylene) == approx(31.5, abs=0.005)


def test_friction_table():
    point = (422346, 3.05e-6)
    assert h.von_karman(point[1]) == approx(0.0068, abs=1e-4)
    for law, printed in ((h.altshul, 0.0124), (h.swamee_jain, 0.0135), (h.churchill_1973, 0.0135)):
        assert law(*point) == approx(printed, abs=1e-4)
    # The table's 0.0131, 0.0127, 0.013 and 0.0084 do not follow from these laws.
    for law in (h.colebrook, h.zigrang_sylvester, h.nackab, h.achour_2002, h.achour_2012):
        assert law(*point) == approx(fluids.Clamond(*point), rel=0.005)


def test_pumped_main():
    assert h.bonnin(0.119) == approx(0.3449, abs=1e-4)
    assert_allclose(h.next_standard_bore([0.2, 0.25, 0.3, 0.4], "pe sdr 11"), BORES)
    velocity = h.mean_velocity(0.119, BORES)
    assert_allclose(velocity, [3.62, 2.28, 1.41, 0.90], atol=0.005)
    printed = h.darcy_weisbach(velocity, BORES, PUMPED_MAIN, [0.0121, 0.0128, 0.0133, 0.014], G)
    assert_allclose(printed, [460.90, 153.51, 48.29, 16.66], rtol=0.002)

    # The tariff is not printed: the costs imply 55757.88 a year per metre, and a 31.23 m lift.
    tariff = 55757.88 / (1000 * G * 0.119 / 0.7 * 365 * 86400)
    annuities = np.array([3884251.2, 5885380.3, 9507153.6, 14821987])

    def total(loss):
        power = h.pump_power(0.119, 31.23 + loss, 1000, 0.7, G)
        annuity = h.annuity_factor(0.08, 30)
        return h.annual_cost(annuities / annuity, annuity, power, 1, tariff)

    assert total(48.29)[2] == approx(13941020.3, rel=1e-6)
    for loss in (
        h.head_from_flow(0.119, BORES, PUMPED_MAIN, 1e-6, 1e-6),
        h.hazen_williams(0.119, BORES, PUMPED_MAIN, 130, 1.85),
        h.lechapt_calmon_tabulated(0.119, BORES, PUMPED_MAIN, 0.025e-3),
    ):
        assert BORES[np.argmin(total(loss))] == 0.3274  # DN 400


def test_water_hammer():
    speed = h.wave_speed(22.05e9, 1000, 0.022, 0.9e-3, 215.3e9)  # ten times water's modulus
    assert speed == approx(2508.73, abs=0.01)
    rise = h.joukowsky([1.105, 0.921, 0.842, 0.605], 1000, speed)
    assert_allclose(rise / 1e5, [27.72, 23.10, 21.12, 15.18], atol=0.01)
    assert h.round_trip_time(3, speed) == approx(2.4e-3, abs=5e-5)
    modes = h.natural_frequency([1, 2, 3], 1.5, 0.022, speed, 1.5, 0.022, speed)
    assert_allclose(modes * h.water_hammer_period(3, speed), [1, 3, 5])


def test_example_1_drains_oil_in_laminar_flow():
    flow = h.flow_from_head(3, 0.01, 2, 0, 0.0328 / 900, 1, G)
    assert h.mean_velocity(flow, 0.01) == approx(1.229, abs=5e-4)
    assert h.diameter_from_head(9.64e-5, 3, 2, 0, 0.0328 / 900, 1, G) == approx(0.01, rel=1e-3)


def test_examples_2_and_3_lose_pressure_in_cast_iron():
    point = h.reynolds_number(1.7, 0.2, 1.12e-6), h.material_roughness("cast iron") / 0.2
    assert h.colebrook(*point) == approx(0.022, rel=CHART)
    assert h.darcy_weisbach_pressure(1.7, 0.2, 300, 0.022, 999) == approx(47637, abs=0.5)
    assert h.haaland(*point) == approx(0.0217, abs=5e-5)
    assert 20 + h.darcy_weisbach(1.7, 0.2, 300, h.haaland(*point), G) == approx(24.8, abs=0.05)


def test_example_4_pumps_through_fittings():
    head = 30 + h.head_from_flow(0.006, 0.05, 120, 0.05e-3, 1.005e-6, 12.2, G)
    assert head == approx(59.8, rel=CHART)
    assert h.pump_power(0.006, head, 9790 / G, 1, G) == approx(3513, rel=CHART)


def test_problem_1_carries_air():
    darcy = h.colebrook(h.reynolds_number(20, 0.15, 15e-6), 0.075 / 150)
    assert h.darcy_weisbach_pressure(20, 0.15, 200, darcy, 1.18) == approx(5980, rel=CHART)


def test_problem_2_drains_water():
    tank = (1.8, 0.04, 0.8, 0.0015e-3, 1.01e-6, 1, G)
    assert h.flow_from_head(*tank) * 3600 == approx(23.39, rel=CHART)
    # The course prints 23.49 for Haaland's law, but its own balance closes at 23.46.
    velocity = h.flow_from_head(*tank, "haaland") / (np.pi * 0.02**2)
    darcy = fluids.Haaland(velocity * 0.04 / 1.01e-6, 0.0015 / 40)
    assert velocity**2 * (1 + 20 * darcy) == approx(3.6 * G)


def test_problem_3_blows_air_through_a_square_duct():
    diameter = h.hydraulic_diameter(0.3**2, 4 * 0.3)
    darcy = h.colebrook(h.reynolds_number(25, diameter, 1.8e-5 / 1.205), 0.046e-3 / diameter)
    head = h.darcy_weisbach(25, diameter, 150, darcy, G)
    assert head == approx(239, rel=CHART)
    assert h.pump_power(25 * 0.3**2, head, 1.205, 0.6, G) == approx(10590, rel=CHART)


def test_problem_4_lifts_water_with_compressed_air():
    assert h.haaland(424150, 0) == approx(0.0135, abs=5e-5)
    assert h.blasius(424150) == approx(0.0124, abs=5e-5)
    loss = h.head_from_flow(60 / 3600, 0.05, 170, 0, 0.001 / 998, 1 + 1.8, G, "haaland")
    assert 998 * G * (70 + loss) == approx(2.44e6, rel=0.005)


def test_problem_5_needs_the_stated_power():
    velocity = h.mean_velocity(0.008, 0.05)
    assert h.colebrook(203310, 0.0052) == approx(0.03, abs=0.005)
    loss = h.darcy_weisbach(velocity, 0.05, 125, 0.03, G) + h.minor_loss(velocity, 1 + 7.4, G)
    assert h.pump_power(0.008, loss - 40, 998, 1, G) == approx(2400, abs=10)

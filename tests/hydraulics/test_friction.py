"""Friction laws against high-precision arithmetic, fluids, and Colebrook's equation."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from fluids import vectorized as fluids
from numpy.testing import assert_allclose

from corrfit import hydraulics as h
from corrfit.hydraulics.registry import LAWS

pytestmark = pytest.mark.filterwarnings("error")


def exact_colebrook(reynolds, roughness, near):
    """Newton's method on the equation as printed, in 50 digits. Its only root is checked."""
    with localcontext(prec=50):
        rough, smooth = Decimal(roughness) / Decimal("3.7"), Decimal("2.51") / Decimal(reynolds)
        y, ln10 = 1 / Decimal(near).sqrt(), Decimal(10).ln()
        for _ in range(4):
            inner = rough + smooth * y
            step = (y + 2 * inner.log10()) / (1 + 2 * smooth / (inner * ln10))
            y -= step
        assert abs(step / y) < 1e-30
        return float(1 / y**2)


def grid(name):
    """Points that fill a law's stated range."""
    reynolds, roughness = LAWS[name].arguments
    return np.meshgrid(
        np.geomspace(reynolds.low or 1, reynolds.high or 1e8, 40),
        [roughness.low, *np.geomspace(roughness.low or 1e-8, roughness.high, 25)],
    )


def test_colebrook_is_solved_to_1e_13_far_beyond_its_range():
    reynolds, roughness = np.meshgrid(
        [*np.geomspace(1e-6, 1e16, 67), 999.999, 1000.001, 2300, 1e30, 1e100, 1e300],
        [0, 1e-300, 1e-15, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 0.05, 0.3, 1],
    )
    with pytest.warns(h.RangeWarning):
        ours = h.colebrook(reynolds, roughness)
    assert_allclose(ours, np.vectorize(exact_colebrook)(reynolds, roughness, ours), rtol=1e-14)


def test_colebrook_keeps_the_order_of_a_large_transposed_array():
    reynolds = np.geomspace(4e3, 1e8, 20_000).reshape(100, 200).T
    assert_allclose(h.colebrook(reynolds, 1e-4), fluids.Clamond(reynolds, 1e-4), rtol=1e-13)


@pytest.mark.parametrize(
    ("name", "peer", "tolerance"),
    [
        ("colebrook", "Clamond", 1e-13),
        ("moody", "Moody", 1e-13),
        ("altshul", "Alshul_1952", 1e-13),
        ("swamee_jain", "Swamee_Jain_1976", 1e-5),  # fluids writes 5.74 as 6.97^0.9
        ("churchill_1973", "Churchill_1973", 1e-13),
        ("churchill_1977", "Churchill_1977", 1e-13),
        ("haaland", "Haaland", 1e-13),
        ("zigrang_sylvester", "Zigrang_Sylvester_2", 1e-13),
        ("romeo", "Romeo_2002", 1e-13),
    ],
)
def test_laws_agree_with_fluids(name, peer, tolerance):
    points = grid(name)
    assert_allclose(getattr(h, name)(*points), getattr(fluids, peer)(*points), rtol=tolerance)


@pytest.mark.parametrize(
    ("ours", "peer", "low", "high"),
    [
        (h.laminar, fluids.friction_laminar, 1e-3, 2300),
        (h.blasius, fluids.Blasius, 3000, 1e5),
        (h.prandtl_nikuradse, fluids.Prandtl_von_Karman_Nikuradse, 4000, 1e12),
        (h.von_karman, fluids.von_Karman, 1e-8, 0.05),
    ],
)
def test_laws_of_one_argument_agree_with_fluids(ours, peer, low, high):
    points = np.geomspace(low, high, 50)
    assert_allclose(ours(points), peer(points), rtol=1e-13)


def test_wood_differs_from_fluids_only_in_the_exponent_that_fits_colebrook_better():
    reynolds, r = points = grid("wood")
    ours, peer, exact = h.wood(*points), fluids.Wood_1966(*points), fluids.Clamond(*points)
    assert_allclose(peer - ours, 88 * (r**0.4 - r**0.44) * reynolds ** (-1.62 * r**0.134))
    assert np.abs(ours / exact - 1).max() < np.abs(peer / exact - 1).max() / 2


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("wood", 0.065),
        ("altshul_log", 0.1),
        ("pecornic", 0.075),
        ("nackab", 0.03),
        ("achour_2002", 0.02),
        ("achour_2012", 0.005),
    ],
)
def test_laws_that_fluids_lacks_follow_colebrook(name, error):
    """The bounds are the approximations' own errors, as the manual lists them."""
    points = grid(name)
    assert_allclose(getattr(h, name)(*points), fluids.Clamond(*points), rtol=error)


def test_fanning_is_a_quarter_of_darcy():
    assert h.fanning_from_darcy(h.laminar(1000)) == 16 / 1000
    assert h.darcy_from_fanning(16 / 1000) == 64 / 1000

"""The bundled tables are whole, and give the figures that their authors printed."""

import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

DATASETS = Path(__file__).parents[1] / "datasets"
ROW_COUNTS = {
    "baffled-duct/laminar-system.csv": 30,
    "baffled-duct/runs.csv": 171,
    "baffled-duct/turbulent-system.csv": 30,
    "pipe-bench/diameter-law.csv": 3,
    "pipe-bench/equivalent-lengths.csv": 6,
    "pipe-bench/fittings.csv": 36,
    "pipe-bench/gradient.csv": 8,
    "pipe-bench/meters.csv": 15,
    "pipe-bench/pipes.csv": 24,
    "pipe-sizing/friction-factors.csv": 9,
    "pipe-sizing/gravity-main.csv": 3,
    "pipe-sizing/lechapt-calmon.csv": 9,
    "pipe-sizing/moody-iterations.csv": 4,
    "pipe-sizing/pumped-costs.csv": 44,
    "pipe-sizing/pumped-main.csv": 4,
    "water-hammer/runs.csv": 5,
}
LABELS = {"table", "results_table", "duct", "fitting", "law", "material"}


def read(name):
    """A file as a record array, with the units taken off its column names."""
    with (DATASETS / name).open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    names = [title.split(" (")[0] for title in header]
    columns = [
        cells if name in LABELS else [float(cell or "nan") for cell in cells]
        for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    ]
    return np.rec.fromarrays(columns, names=names)


def duct_system(regime):
    table = read(f"baffled-duct/{regime}-system.csv")
    return np.column_stack([table[name] for name in table.dtype.names[1:6]]), table["ln_f"]


def test_every_file_is_counted():
    found = {path.relative_to(DATASETS).as_posix() for path in DATASETS.glob("*/*.csv")}
    assert found == set(ROW_COUNTS)


@pytest.mark.parametrize(("name", "count"), ROW_COUNTS.items())
def test_file_is_whole_and_described(name, count):
    path = DATASETS / name
    assert len(read(name)["row"]) == count
    assert path.name in path.with_name("README.md").read_text(encoding="utf-8")


def test_laminar_system_gives_the_published_exponents():
    matrix, ln_f = duct_system("laminar")
    published = [1.5339, -2.5700, -0.5369, -2.3675, 9.3068]
    assert_allclose(np.linalg.pinv(matrix) @ ln_f, published, rtol=0, atol=5e-5)


def test_turbulent_system_gives_the_published_exponents_only_with_the_slip_in_row_14():
    matrix, ln_f = duct_system("turbulent")
    published = [1.1523, -11.0080, -0.3924, -0.7528, 8.4926]
    assert np.abs(np.linalg.pinv(matrix) @ ln_f - published).max() > 2
    matrix[13, 3:] = matrix[12, 3:]
    assert_allclose(np.linalg.pinv(matrix) @ ln_f, published, rtol=0, atol=5e-4)


@pytest.mark.parametrize(("regime", "count"), [("laminar", 45), ("turbulent", 117)])
def test_each_row_of_a_printed_system_is_one_of_the_runs(regime, count):
    runs = read("baffled-duct/runs.csv")
    runs = runs[runs["duct"] == "baffled"]
    misprinted = (runs["baffle_pitch"] == 2) & (runs["beta"] == 90)
    diameter = np.where(misprinted, 0.0181, runs["Dh"])
    reynolds = 1.225 * runs["V_int"] * diameter / 18.5e-6
    friction = 2 * runs["dP"] * diameter / (1.5 * 1.225 * runs["V_int"] ** 2)
    lengths = [0.025, runs["row_pitch"] / 100, runs["baffle_pitch"] / 100, 0.06]
    rebuilt = np.log([1 / reynolds, *(length / diameter for length in lengths), friction]).T
    rebuilt = rebuilt[(reynolds < 2750) == (regime == "laminar")]
    assert len(rebuilt) == count
    for printed in np.column_stack(duct_system(regime)):
        # Within 1 %: the tables round the speeds and diameters.
        assert np.abs(rebuilt - printed).max(axis=1).min() < 0.01


@pytest.mark.parametrize(
    ("name", "suffix"), [("pipes", ""), ("fittings", ""), ("meters", "_meter"), ("meters", "_tank")]
)
def test_bench_flows_are_volume_over_time(name, suffix):
    table = read(f"pipe-bench/{name}.csv")
    assert_allclose(table[f"V{suffix}"] / table[f"t{suffix}"], table[f"Q{suffix}"], atol=0.005)


def test_gradient_gives_the_published_law():
    table = read("pipe-bench/gradient.csv")
    exponent, log_a = np.polyfit(np.log10(table["V"] / table["t"]), np.log10(table["J"] / 100), 1)
    assert (round(exponent, 3), round(10**log_a, 5)) == (0.952, 0.00224)


def test_gradient_follows_from_the_heads():
    gradient, pipe = read("pipe-bench/gradient.csv"), read("pipe-bench/pipes.csv")[:8]
    assert_array_equal(gradient[["V", "t", "Q"]], pipe[["V", "t", "Q"]])
    slopes, _ = np.polyfit(2.12 * np.arange(5), [pipe[f"h{tap}"] for tap in range(1, 6)], 1)
    assert_allclose(-slopes, gradient["J"], rtol=0.011)


def test_diameter_points_give_the_published_law():
    table = read("pipe-bench/diameter-law.csv")
    line = np.polyfit(np.log10(1 / table["D"]), table["log_J"], 1)
    assert_allclose(line, [4.3984, 5.3245], rtol=0, atol=1e-4)  # log J has four decimals


def test_fitting_results_follow_from_the_heads_but_for_three_misprints():
    runs = read("pipe-bench/fittings.csv")
    differs = ~np.isclose((runs["h_up"] - runs["h_down"]) / 100, runs["dh_measured"])
    misprints = [("venturi", 4), ("venturi", 5), ("gate valve", 1)]
    assert runs[differs][["fitting", "row"]].tolist() == misprints


def test_equivalent_lengths_interpolate_the_fitting_results():
    runs = read("pipe-bench/fittings.csv")
    for _, fitting, published in read("pipe-bench/equivalent-lengths.csv").tolist():
        rows = runs["fitting"] == fitting
        length = np.interp(2, runs["Q"][rows], runs["L_eq"][rows])
        assert length == pytest.approx(published, abs=0.05)  # the tables give one decimal


def test_gravity_main_losses_are_darcy_losses_plus_a_tenth():
    table = read("pipe-sizing/friction-factors.csv")
    darcy = 8 * table["f"] * 7200 * 0.109**2 / (9.81 * np.pi**2 * (table["D"] / 1000) ** 5)
    assert_allclose(1.1 * darcy, table["dH"], rtol=0.002)  # the losses fit pi = 3.14


def test_water_hammer_pressures_follow_from_the_flows_and_signals():
    runs = read("water-hammer/runs.csv")
    speed = runs["Q"] / 1000 / (np.pi * 0.022**2 / 4)
    assert_allclose(1000 * speed * 2508.73 / 1e5, runs["dp_theory"], atol=0.005)
    for sensor in "12":
        assert_allclose(runs[f"dp{sensor}"] + 1, runs[f"p{sensor}"])
        assert_allclose(runs[f"U{sensor}"], 8 * runs[f"dp{sensor}"], atol=0.5)

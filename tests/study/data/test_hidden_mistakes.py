"""Raw files and second stages in which a plausible number would be wrong."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import corrfit

ATMOSPHERE_IN_PSI = 14.6959488
ONE_FILE = '[data]\nfile = "d.csv"\n'


def list_codes(fit):
    return [finding.code for finding in fit.findings]


def test_aggregates_keep_the_zero_of_a_gauge_and_changes_have_none(lab):
    table = lab(
        ONE_FILE
        + """[columns]
        p = "psig"
        [derived]
        peak = { expression = "largest(p)", unit = "psia" }
        step = "diff(p)"
        scatter = "std(p)"
        same = { expression = "scatter", unit = "psia" }
        """,
        {"d.csv": "p (psig)\n10\n12\n14\n"},
    ).table()
    assert table.peak[0] == pytest.approx(14 + ATMOSPHERE_IN_PSI)
    assert table.same[0] == pytest.approx(2)
    assert table.attrs["units"]["step"] == "psi"


def test_the_scatter_of_an_averaged_gauge_gets_no_atmosphere(lab):
    table = lab(
        ONE_FILE
        + """average = {}
        [columns]
        p = { unit = "psig", take = "std" }
        [derived]
        same = { expression = "p", unit = "psia" }
        """,
        {"d.csv": "p (psig)\n10\n12\n14\n"},
    ).table()
    assert table.same[0] == pytest.approx(2)


def test_a_gauge_key_joins_the_same_absolute_pressure(lab):
    table = lab(
        'atmosphere = "1 bar"\n'
        + ONE_FILE
        + """join = [{ table = "g", on = "p" }]
        [columns]
        p = "barg"
        [tables.g.columns]
        p = { unit = "bara", values = [1, 2.1, 1.1] }
        k = { unit = "", values = [5, 6, 7] }
        """,
        {"d.csv": "p\n0\n1.1\n"},
    ).table()
    assert list(table.k) == [5, 6]


READINGS = "x,y,z\n1,2,3\n2,4,3\n3,6,3\n4,8,3\n"


@pytest.mark.parametrize(
    "text",
    [
        "x,y,,Bore [mm],25\n1,2,,Length,2 m\n2,4,,,\n3,6,,,\n4,8,,,\n",
        "x,y,,,\n1,2,,Bore [in],0.984251968504\n2,4,,Length,2 m\n3,6,,,\n4,8,,,\n",
        "x,y,,Bore [mm],Length\n1,2,,25,2 m\n2,4,,,\n3,6,,,\n4,8,,,\n",
        ",,,x,y\nBore [mm],25,,1,2\nLength,2 m,,2,4\n,,,3,6\n,,,4,8\n",
        f"Bore [mm],Length\n25,2 m\n\n{READINGS}",
        f"Operator,Bore [mm],Length\nAnn,25,2 m\n\n{READINGS}",
        f"Bore,Length\nmm,m\n25,2\n\n{READINGS}",
        f"Operator,Ann\nBore [mm],25\nLength,2 m\n\n{READINGS}",
    ],
)
def test_a_setting_is_found_beside_the_readings_and_under_its_label(lab, text):
    table = lab(
        ONE_FILE
        + """[columns]
        y = ""
        D = { from = "settings", column = "Bore [mm]", unit = "mm" }
        L = { from = "settings", column = "Length", unit = "m" }
        """,
        {"d.csv": text},
    ).table()
    assert table[["y", "D", "L"]].to_numpy() == pytest.approx(
        np.array([[y, 25, 2] for y in (2, 4, 6, 8)])
    )


def test_the_condition_of_a_fit_takes_clock_times(lab):
    files = {"d.csv": "t,y\n10:14:00,90\n10:15:00,1\n10:16:00,2\n10:17:00,6\n"}
    text = ONE_FILE + '[columns]\nt = "s"\ny = ""\n[fits.f]\nresponse = "y"\nterms = ["1"]\n'
    fit = lab(text + "where = \"t >= '10:15:00'\"", files).run().fits["f"]
    assert fit.parameters["1"].value == pytest.approx(3)
    fit = corrfit.fit("d.csv", response="y", terms=["1"], where="t >= '10:15:00'")
    assert fit.parameters["1"].value == pytest.approx(3)
    with pytest.raises(corrfit.CorrfitError, match="has a date"):
        lab(text + "where = \"t <= '2025-03-14 10:15:00'\"").run().fits["f"]


def test_cells_with_units_are_numbers_in_a_condition(lab):
    Path("d.csv").write_text("y,D\n1,16 mm\n2,16 mm\n6,1.7 cm\n90,2 cm\n", "utf-8")
    fit = corrfit.fit("d.csv", response="y", terms=["1"], where="D < 18 [mm]")
    assert fit.parameters["1"].value == pytest.approx(3)


def write_logs(memory):
    """Synthetic: six runs of 200 readings, each of which keeps this share of the last error."""
    noise = lfilter([1], [1, -memory], np.random.default_rng(3).normal(size=(6, 1200)))
    return {
        f"logs/{run}.csv": pd.DataFrame({"y": 100 * run + errors[-200:]}).to_csv(index=False)
        for run, errors in enumerate(noise, 1)
    }


@pytest.mark.parametrize(("memory", "is_short"), [(0, False), (0.5, False), (0.98, True)])
def test_a_window_with_few_swings_is_a_finding_where_its_error_is_used(lab, memory, is_short):
    study = lab(
        """[data]
        file = "logs/*.csv"
        average = {}
        [columns]
        x = { from = "file", unit = "" }
        y = ""
        [fits]
        plain = { response = "y", terms = ["x"] }
        weighted = { response = "y", terms = ["x"], weights = "uncertainty" }
        """,
        write_logs(memory),
    )
    assert ("short-window" in list_codes(study.run().fits["weighted"])) == is_short
    assert "short-window" not in list_codes(study.run().fits["plain"])


def test_a_formula_of_two_estimates_allows_for_their_correlation(lab):
    generator = np.random.default_rng(0)
    rows = pd.DataFrame({"q": np.repeat([1, 2, 3, 4, 5], 6), "t": [20, 21, 22, 23, 24, 25] * 5})
    rows["y"] = rows.q * (1 + 0.5 * rows.t + generator.normal(0, 0.1, 30))
    study = lab(
        ONE_FILE
        + """[columns]
        q = ""
        t = ""
        y = ""
        [tables.lines]
        from = "fits.first"
        columns = { slope = { column = "coefficient_t" } }
        derived = { level = "intercept + 22 * slope" }
        [fits.first]
        response = "y"
        terms = ["1", "t"]
        by = "q"
        [fits.level]
        table = "lines"
        response = "level"
        terms = ["q"]
        weights = "uncertainty"
        scatter = "declared"
        [fits.relation]
        table = "lines"
        response = "intercept"
        terms = ["1", "slope"]
        """,
        {"d.csv": rows.to_csv(index=False)},
    )
    lines = [sm.OLS(run.y, sm.add_constant(run.t)).fit() for _, run in rows.groupby("q")]
    errors = np.array([line.get_prediction([1, 22]).se_mean[0] for line in lines])
    table = study.table("lines", uncertainty=True)
    assert list(table.u_level) == pytest.approx(errors)
    assert list(table.u_slope) == pytest.approx([line.bse["t"] for line in lines])
    assert table.k_slope[0] == pytest.approx(2.776, abs=1e-3)  # Student's t for 4 degrees
    level = study.run().fits["level"]
    assert level.parameters["q"].stderr == pytest.approx(np.sum((table.q / errors) ** 2) ** -0.5)
    assert "correlated-estimates" not in list_codes(level)
    assert "correlated-estimates" in list_codes(study.run().fits["relation"])


@pytest.mark.parametrize(
    ("formula", "is_lost"),
    [
        ("N * r", True),
        ("N * D / 2", True),
        ("N^2 * r", True),
        ("w * D", True),
        ("2 * pi * N * r", False),
        ("pi * N * D", False),
        ("N * D", False),
        ("N * r^2 / 1e-6 [m2/s]", False),
        ("N^2 * D / 9.81 [m/s2]", False),
    ],
)
def test_a_rim_speed_in_turns_needs_its_two_pi(lab, formula, is_lost):
    study = lab(
        'rotation = "turns"\n'
        + ONE_FILE
        + f"""[columns]
        N = "rpm"
        y = ""
        [constants]
        r = "2 in"
        D = "4 in"
        [derived]
        w = {{ expression = "N", unit = "rad/s" }}
        x = "{formula}"
        [fits.f]
        response = "y"
        predictors = ["x"]
        """,
        {"d.csv": "N,y\n100,1\n200,2.1\n300,2.9\n400,4\n"},
    )
    assert ("rotation-convention" in list_codes(study.run().fits["f"])) == is_lost


def test_groups_say_how_they_depend_on_turns():
    units = {"P": "hp", "rho": "lb/ft3", "N": "rpm", "D": "in"}
    assert "248.1 times" in " ".join(corrfit.pi_groups(units, response="P").notes)
    notes = " ".join(corrfit.pi_groups(units, response="P", rotation="turns").notes)
    assert "count turns" in notes
    assert "times" not in notes
    with pytest.raises(corrfit.CorrfitError, match="radians"):
        corrfit.pi_groups(units, rotation="rev")


@pytest.mark.parametrize(("rate", "is_averaged"), [(0.01, False), (0.5, True)])
def test_a_first_study_averages_only_logs_that_settle(cli, rate, is_averaged):
    generator, t = np.random.default_rng(0), np.arange(100.0)
    Path("logs").mkdir()
    for run in range(1, 5):
        signal = run * (1 - np.exp(-rate * t)) + generator.normal(0, 0.002, 100)
        columns = {"t (s)": t, "c (ppm)": signal, "q": generator.normal(run, 0.01, 100)}
        pd.DataFrame(columns | {"count": t}).to_csv(f"logs/run{run}.csv", index=False)
    cli("init", "logs")
    data = tomllib.loads(Path("study.toml").read_text("utf-8"))["data"]
    assert ("average" in data) == is_averaged


def load_two_files(lab, unit, first, second):
    text = f'[data]\nfile = "*.csv"\n[columns]\nQ = "{unit}"\n'
    fit = '[fits.f]\nresponse = "Q"\nterms = ["1"]\n'
    return lab(text + fit, {"a.csv": first, "b.csv": second})


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("Q (l/s)\n1\n2\n", {"copied-file"}),
        ("Q (l/s)\n1\n3\n", set()),
        ("Q\n1\n3\n", set()),
        ("Q (l/min)\n60\n180\n", set()),
        ("Q (Liter/Minute.x)\n60\n180\n", {"unknown-unit"}),
    ],
)
def test_a_copied_file_and_an_unknown_unit_in_a_stack_are_findings(lab, second, expected):
    fit = load_two_files(lab, "l/s", "Q (l/s)\n1\n2\n", second).run().fits["f"]
    assert set(list_codes(fit)) & {"copied-file", "unknown-unit"} == expected


def test_files_in_standard_and_in_actual_volumes_are_not_stacked(lab):
    with pytest.raises(corrfit.CorrfitError, match="actual conditions"):
        load_two_files(lab, "scfm", "Q (scfm)\n1\n2\n", "Q (cfm)\n3\n4\n").table()


@pytest.mark.parametrize(
    ("torque", "formula", "power", "is_twice"),
    [
        ("lbf*ft", "M * N / 5252", "hp", True),
        ("N*m", "M * N / 9550", "kW", True),
        ("lbf*ft", "0.95 * M * N", "hp", False),
    ],
)
def test_the_factor_of_a_handbook_converts_twice(torque, formula, power, is_twice):
    fit = corrfit.fit(
        {"N": [100, 200, 300, 400], "M": [1, 2.1, 2.9, 4]},
        response="P",
        predictors=["N"],
        columns={"N": "rpm", "M": torque},
        derived={"P": {"expression": formula, "unit": power}},
    )
    assert ("converted-twice" in list_codes(fit)) == is_twice


@pytest.mark.parametrize(
    ("angles", "mean"),
    [("359 1 358 6", 1), ("2 355 357 358", 358), ("179 -179 -177 -179", -179), ("0 90 180", 90)],
)
def test_a_direction_is_averaged_across_the_end_of_its_dial(lab, angles, mean):
    files = {"d.csv": "\n".join(["a", *angles.split(), ""])}
    table = lab(ONE_FILE + 'average = {}\n[columns]\na = "deg"', files).table()
    assert table.a[0] == pytest.approx(mean)


def test_uncertainties_without_a_unit_have_that_of_their_own_file(lab):
    table = lab(
        '[data]\nfile = "*.csv"\n[columns]\nQ = { unit = "l/s", uncertainty = "e" }',
        {"a.csv": "Q (l/s),e\n1,0.1\n2,0.1\n", "b.csv": "Q (l/min),e\n60,6\n120,6\n"},
    ).table(uncertainty=True)
    assert list(table.u_Q) == pytest.approx([0.1] * 4)

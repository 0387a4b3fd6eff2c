"""Averages over a window, and aggregates in formulas."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from corrfit import CorrfitError
from corrfit.study.data.time_series import estimate_mean_error, measure_unsteadiness


def make_noise(generator, n, correlation):
    """A stationary first-order autoregression with a standard deviation of 1."""
    shocks = generator.normal(0, np.sqrt(1 - correlation**2), n + 300)
    return lfilter([1], [1, -correlation], shocks)[300:]


@pytest.fixture
def logs():
    """Synthetic: y = 2 q^1.5 after a start-up, in logs whose clocks start at different times."""
    generator, t = np.random.default_rng(2), np.arange(200) / 2
    return {
        q: pd.DataFrame(
            {
                "t (s)": t + 1000 * q,
                "y (kPa)": 2 * q**1.5 * (1 - np.exp(-t / 4) + generator.normal(0, 0.005, 200)),
            }
        )
        for q in (1, 2, 3, 5)
    }


def load(lab, logs, average, columns="", more=""):
    text = f"""
        data.file = "q*.csv"
        data.average = {{ {average} }}
        {more}
        [columns]
        q = {{ from = "file", pattern = "q{{}}.csv", unit = "" }}
        t = "s"
        y = "kPa"
        {columns}
        [fits.main]
        response = "y"
        predictors = ["q"]
        """
    return lab(text, {f"q{q}.csv": log.to_csv(index=False) for q, log in logs.items()})


def test_each_statistic_agrees_with_pandas(lab, logs):
    takes = {"median": "median", "smallest": "min", "largest": "max", "std": "std"}
    words = [*takes, "first", "last", "slope"]
    columns = "\n".join(f'y_{word} = {{ column = "y", take = "{word}" }}' for word in words)
    table = load(lab, logs, 'by = "q", where = "t >= last(t) - 0.5 [min]"', columns).table()
    for row, log in zip(table.itertuples(), logs.values(), strict=True):
        t, y = log.iloc[-61:].to_numpy().T
        expected = [*pd.Series(y).agg(list(takes.values())), y[0], y[-1], np.polyfit(t, y, 1)[0]]
        assert [getattr(row, f"y_{word}") for word in words] == pytest.approx(expected)
        assert (row.y, row.line, row.last_line) == (pytest.approx(y.mean()), 141, 201)
    assert table.attrs["units"]["y_slope"] == "kPa/s"


def test_derived_quantities_come_from_the_means_unless_a_second_table_averages_them(lab):
    files = {"a.csv": "run,x\nA,1\nA,3\nB,2\nB,6\n"}
    head = (
        'data.file = "a.csv"\ncolumns = { run = { type = "label" }, x = "" }\nderived.z = "x^2"\n'
    )
    assert list(lab(head + 'data.average.by = "run"', files).table().z) == [4, 16]
    second = lab(head + 'tables.means = { from = "data", average.by = "run" }')
    assert list(second.table("means").z) == [5, 20]


def test_a_run_that_goes_on_in_a_second_file_is_one_run(lab):
    files = {"1.csv": "run,t (s),x\nA,0,9\nA,1,1\nB,2,9\n", "2.csv": "run,t (s),x\nB,3,2\nB,4,4\n"}
    text = """
        data = { file = "*.csv", average = { by = "run", where = "t > first(t)" } }
        columns = { t = "s", x = "" }
        """
    assert list(lab(text, files).table().x) == [1, 3]


def test_clock_times_across_midnight(lab):
    files = {"a.csv": "time,x\n23:59:40,9\n23:59:50,9\n00:00:00,1\n00:00:10,3\n"}
    text = """
        data = { file = "a.csv", average.where = "time > first(time) + 15 [s]" }
        columns = { time = "s", x = "" }
        """
    assert list(lab(text, files).table().x) == [2]


@pytest.mark.parametrize("day", ["", "2025-03-14 "])
def test_a_window_from_a_clock_time(lab, day):
    rows = "".join(f"{day}10:1{minute}:00,{minute}\n" for minute in range(6))
    text = 'data = { file = "a.csv", average.where = "t >= \'%s\'" }\ncolumns = { t = {}, x = "" }'
    assert list(lab(text % f"{day}10:13:00", {"a.csv": f"t,x\n{rows}"}).table().x) == [4]
    with pytest.raises(CorrfitError, match="has a date"):
        lab(text % ("10:13:00" if day else "2025-03-14 10:13:00")).table()


def test_an_empty_window_names_the_run(lab, logs):
    with pytest.raises(CorrfitError, match=r"no row of q = 1 \(lines 2 to 201 of q1.csv\)"):
        load(lab, logs, 'by = "q", where = "t > 1500 [s]"').table()


def test_readings_are_excluded_before_they_are_averaged(lab, logs):
    logs[2].loc[150, "y (kPa)"] = logs[5].loc[160, "y (kPa)"] = 9999
    more = 'data.exclude = [{ where = "y > 1 [MPa]", reason = "Overload." }]'
    results = load(lab, logs, 'where = "t > first(t) + 40 [s]"', more=more).run().to_dict()
    (remark,) = results["fits"]["main"]["rows"]
    assert [(o["file"], o["ranges"]) for o in remark["origins"]] == [
        ("q2.csv", [[152, 152]]),
        ("q5.csv", [[162, 162]]),
    ]
    assert results["fits"]["main"]["exponents"]["q"]["value"] == pytest.approx(1.5, abs=0.003)


def test_a_start_up_within_the_window_is_a_finding(lab, logs):
    def find(average):
        findings = load(lab, logs, average).run().fits["main"].findings
        return [finding for finding in findings if finding.code == "unsteady"]

    assert find('where = "t > first(t) + 40 [s]"') == []
    (finding,) = find('where = "t > first(t) + 40 [s] or q == 3"')
    assert finding.variables == ("y",)
    assert "lines 2 to 201 of q3.csv" in finding.message


@pytest.mark.parametrize(("n", "correlation"), [(30, 0), (400, 0.8), (20_000, 0.98)])
def test_the_standard_error_allows_for_autocorrelation(n, correlation):
    generator = np.random.default_rng(3)
    errors = [estimate_mean_error(make_noise(generator, n, correlation))[0] for _ in range(100)]
    exact = np.sqrt((1 + correlation) / (1 - correlation) / n)
    assert np.mean(errors) == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize(("n", "correlation"), [(20, 0), (100, 0.7), (300, 0.9), (3000, 0.99)])
def test_steady_noise_is_seldom_called_unsteady(n, correlation):
    generator = np.random.default_rng(4)
    found = [measure_unsteadiness(make_noise(generator, n, correlation)) for _ in range(300)]
    assert np.mean([each.p_value < 0.001 for each in found]) <= 0.01


def test_a_drift_and_a_step_are_found():
    noise = make_noise(np.random.default_rng(5), 200, 0.3)
    assert measure_unsteadiness(noise + np.linspace(0, 6, 200)).p_value < 1e-4
    assert measure_unsteadiness(noise + 6 * (np.arange(200) > 130)).p_value < 1e-4


def test_memory_does_not_grow_with_the_number_of_logs(lab):
    log = "t (s),y\n" + "".join(f"{i},{i % 7}\n" for i in range(3000))

    def measure(count):
        text = (
            f'data = {{ file = "{count}/*.csv", average = {{}} }}\ncolumns = {{ t = "s", y = "" }}'
        )
        study = lab(text, {f"{count}/{i}.csv": log for i in range(count)})
        tracemalloc.start()
        study.table()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    measure(2)
    assert measure(12) < 1.5 * measure(4)


TWO_RUNS = {"a.csv": "t (s),F (N)\n0,1\n1,3\n2,10\n", "b.csv": "t (s),F (N)\n0,5\n1,7\n3,20\n"}


def derive(lab, formula, columns='{ t = "s", F = "N" }'):
    text = f'data.file = "*.csv"\ncolumns = {columns}\nderived.z = "{formula}"'
    return lab(text, TWO_RUNS).table(uncertainty=True)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("F - mean(F, where = t < 1.5 [s])", [-1, 1, 8, -1, 1, 14]),
        ("mean(F, where = t == 0, by = all)", [3] * 6),
        ("sum(F, by = t)", [6, 10, 10, 6, 10, 20]),
        ("count(F, where = F > 4 [N])", [1, 1, 1, 3, 3, 3]),
        ("first(t, where = F == largest(F))", [2, 2, 2, 3, 3, 3]),
        ("diff(F) / diff(t)", [np.nan, 2, 7, np.nan, 2, 6.5]),
    ],
)
def test_aggregates(lab, formula, expected):
    assert list(derive(lab, formula).z) == pytest.approx(expected, nan_ok=True)


def test_an_aggregate_carries_the_uncertainty_of_its_readings(lab):
    columns = '{ t = "s", F = { unit = "N", uncertainty = "0.2 N" } }'
    assert derive(lab, "diff(F)", columns).u_z[1] == pytest.approx(0.2 * 2**0.5)
    assert derive(lab, "mean(F)", columns).u_z[1] == pytest.approx(0.2 / 3**0.5)


def test_a_run_without_a_tare_is_named(lab):
    with pytest.raises(CorrfitError, match=r"no row of b\.csv counts in .*by = all"):
        derive(lab, "F - mean(F, where = F < 2 [N])")


def test_a_difference_stays_within_the_series_of_a_fit(lab):
    text = """
        data.file = "a.csv"
        columns.T = "°C"
        derived.rise = "diff(T)"
        fits.main = { response = "rise", terms = ["1"], by = "run" }
        """
    table = lab(text, {"a.csv": "run,T\nA,20\nA,21\nB,50\nB,53\n"}).table()
    assert list(table.rise) == pytest.approx([np.nan, 1, np.nan, 3], nan_ok=True)


def test_a_saved_correlation_takes_an_aggregate_as_an_input(lab):
    text = """
        data.file = "*.csv"
        columns = { t = "s", F = "N" }
        derived = { F0 = "first(F)", net = "F - F0" }
        fits.main = { response = "t", terms = ["1", "net"] }
        """
    assert lab(text, TWO_RUNS).run().fits["main"].correlation.inputs == {"F": "N", "F0": "N"}


def test_long_logs_that_differ_from_the_first_in_more_than_their_numbers(lab, monkeypatch):
    """Logs that are like the first are read in a quicker way, and in threads."""
    monkeypatch.setattr("corrfit.study.data.parts._BYTES_FOR_PANDAS", 0)
    monkeypatch.setattr("corrfit.study.data.parts._BYTES_FOR_THREADS", range(10**6))
    rows = [f"{i},{i % 4}.5\n" for i in range(400)]
    plain = "Bore [mm],8\n\nt (s),y (kPa)\n" + "".join(rows)
    files = {
        "1.csv": plain,
        "2.csv": plain.replace(".5", ".25"),
        "3.csv": plain.replace("kPa", "bar"),
        "4.csv": plain.replace("],8", "],9"),
        "5.csv": plain.replace("\n300,0.5\n", "\n300,\n"),
    }
    text = 'data = { file = "*.csv", average = {} }\ncolumns = { y = "kPa", D = %s }'
    study = lab(text % '{ from = "settings", column = "Bore" }', files)
    table = study.table()
    assert list(table.y) == pytest.approx([2, 1.75, 200, 2, 799.5 / 399])
    assert list(table.D) == pytest.approx([8, 8, 8, 9, 8])
    assert set(zip(table.line, table.last_line, strict=True)) == {(4, 403)}
    Path("6.csv").write_text(plain.replace("\n300,0.5\n", "\n300,OL!\n"))
    with pytest.raises(CorrfitError, match=r"6\.csv, line 304"):
        study.table()

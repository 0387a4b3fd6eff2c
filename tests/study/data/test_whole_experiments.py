"""Experiments that go from their files as saved to a correlation, by a study alone."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import corrfit


@pytest.fixture
def cases(reference):
    folder = reference.parent / "cases" / "raw-files"
    if not folder.is_dir():
        pytest.skip("the cases are not beside the reference data")
    return folder


def run(folder, text):
    return corrfit.Study.from_text(f"format = 1\n{text}", folder=folder).run()


def test_a_file_for_each_run_with_the_speeds_in_another(cases):
    results = run(
        cases / "file-per-run",
        """
        [data]
        file = "runs/speed*.csv"
        join = [{ table = "speeds", on = "file" }]
        average = { by = "file" }
        [columns]
        file = { from = "file", type = "label" }
        E = "V"
        [tables.speeds]
        file = "runs.csv"
        columns = { file = { type = "label" }, U = "m/s" }
        [fits.main]
        response = "E^2"
        terms = ["1", "U^0.45"]
        """,
    )
    found = [estimate.value for estimate in results.fits["main"].parameters.values()]
    assert found == pytest.approx([1.3867, 0.8046], abs=5e-5)


def test_a_table_of_geometries(cases):
    fit = run(
        cases / "geometry-table",
        """
        data = { file = "data.csv", join = [{ table = "pipes", on = "pipe" }] }
        columns = { pipe = "", Q = "l/s", dP = "kPa" }
        tables.pipes = { file = "pipes.csv", columns = { pipe = "", D = "mm" } }
        fits.main = { response = "dP", predictors = ["Q", "D"] }
        """,
    ).fits["main"]
    assert fit.prefactor.value == pytest.approx(4.035e6, abs=500)
    assert [e.value for e in fit.exponents.values()] == pytest.approx([1.756, -4.749], abs=5e-4)


PUMP = """
rotation = "radians"
data = { file = "data.xlsx", sheet = "*" }
[columns]
Flow = "l/s"
Head = "m"
w = { from = "settings", column = "Speed [rpm]" }
D = { from = "settings", column = "Impeller diameter" }
N = { from = "sheet", unit = "rpm" }
[constants]
g = "9.81 m/s^2"
[derived]
psi = "g * Head / (w * D)^2"
phi = "Flow / (N * D^3)"
[fits.main]
response = "psi"
terms = ["1", "phi^2"]
"""


def test_a_sheet_for_each_speed(cases):
    fit = run(cases / "sheet-per-speed", PUMP).fits["main"]
    found = [estimate.value for estimate in fit.parameters.values()]
    assert fit.n == 18
    assert found == pytest.approx([0.12937, -169.05], rel=4e-5)


def test_series_side_by_side_in_two_stages(cases):
    study = corrfit.Study.from_text(
        """
        format = 1
        data.file = "data.csv"
        columns = { q = "m", t = "s", p = { from = "title", unit = "kPa" } }
        fits.lines = { response = "t/q", terms = ["1", "q"], by = "p" }
        tables.constants = { from = "fits.lines", derived = { K = "1 / coefficient_q" } }
        fits.cake = { table = "constants", response = "K", predictors = ["p"] }
        """,
        folder=cases / "side-by-side-two-stage",
    )
    assert list(study.table("constants").K) == pytest.approx([2.014e-5, 3.273e-5, 5.283e-5], 3e-4)
    assert study.run().fits["cake"].exponents["p"].value == pytest.approx(0.6956, abs=5e-5)


def test_aeration(reference):
    results = run(
        reference / "raw-files" / "aeration",
        """
        [data]
        file = "*.xls"
        join = [{ table = "flows", on = "run" }]
        [columns]
        run = { from = "file", type = "label" }
        t = { column = "#1", unit = "day" }
        C = { column = "DO probe", unit = "mg/L" }
        [derived]
        from_2 = "abs(C - 2 [mg/L])"
        from_6 = "abs(C - 6 [mg/L])"
        start = "first(t, where = from_2 == smallest(from_2))"
        end = "first(t, where = from_6 == smallest(from_6))"
        deficit = "ln((8.9 [mg/L] - C) / [mg/L])"
        [tables.flows]
        file = "metadata.txt"
        columns = { run = { column = "file name", type = "label" }, flow = "micromol/s" }
        [fits.runs]
        response = "deficit"
        terms = ["1", "t"]
        by = "run"
        where = "t >= start and t < end"
        [tables.rates]
        from = "fits.runs"
        derived.kLa = { expression = "-coefficient_t", unit = "1/s" }
        [fits.transfer]
        table = "rates"
        response = "kLa"
        predictors = ["flow"]
        """,
    )
    fit = results.fits["transfer"]
    assert fit.n == 23
    assert fit.prefactor.value == pytest.approx(2.617e-4, abs=5e-8)
    assert fit.exponents["flow"].value == pytest.approx(0.534, abs=5e-4)


def test_anemometer(reference):
    order = ["01", "02", "05", "07", "10", "12", "16", "10b", "06b", "03b"]
    results = run(
        reference / "raw-files" / "anemometer",
        f"""
        [data]
        file = {[f"ponto-{point}-vel.txt" for point in order]}
        header_row = 0
        join = [{{ table = "tunnel", on = "point" }}]
        average = {{ by = "point" }}
        [columns]
        point = {{ from = "order" }}
        counts = {{ column = "#3" }}
        [derived]
        E = "counts / 4096 * 3.3 [V] - 0.146 [V]"
        [tables.tunnel]
        file = "tunel.txt"
        header_row = 0
        variables_in_rows = true
        columns = {{ point = {{ from = "row" }}, U = {{ column = "#5", unit = "m/s" }} }}
        [fits.king]
        response = "E^2"
        terms = ["1", "sqrt(U)"]
        """,
    )
    found = [estimate.value for estimate in results.fits["king"].parameters.values()]
    assert found == pytest.approx([0.9249, 0.8728], abs=5e-5)


def test_a_workbook_with_a_tare_in_each_sheet_and_a_summary(lab):
    """Drag on discs: the force is read at rest first, in units that differ between the sheets."""
    book = openpyxl.Workbook()
    book.active.title = "Summary"
    book.active.append(["Discs, March"])
    speeds = np.array([0, 0, 2, 4, 8.0])
    for bore, zero, unit, size in ((20, 0.3, "N", 1), (40, -0.1, "mN", 1e-3), (80, 0.7, "N", 1)):
        sheet = book.create_sheet(f"disc {bore}mm")
        sheet.append(["U (m/s)", f"F ({unit})"])
        for speed in speeds:
            sheet.append([speed, (zero + 0.55 * speed**2 * (bore / 1000) ** 2) / size])
    book.save("discs.xlsx")
    study = lab("""
        data = { file = "discs.xlsx", sheet = "*", ignore = "Summary" }
        columns = { U = "m/s", F = "N", D = { from = "sheet", pattern = "disc {}", unit = "m" } }
        derived.drag = "F - mean(F, where = U == 0)"
        fits.main = { response = "drag", predictors = ["U", "D"], where = "U > 0" }
        """)
    fit = study.run().fits["main"]
    assert [e.value for e in fit.exponents.values()] == pytest.approx([2, 2])
    assert fit.prefactor.value == pytest.approx(0.55)
    assert set(fit.correlation.inputs) == {"U", "D"}
    assert list(fit.points().source_sheet[::3]) == ["disc 20mm", "disc 40mm", "disc 80mm"]


def test_a_rate_for_each_run_carries_its_standard_error(lab):
    generator, t = np.random.default_rng(0), np.arange(12.0)
    logs = {
        q: pd.DataFrame({"t (min)": t, "c": 5 - 0.1 * q**0.5 * t + generator.normal(0, 0.01, 12)})
        for q in (1, 2, 4, 8)
    }
    study = lab(
        """
        data.file = "q*.csv"
        columns = { t = "min", c = "", q = { from = "file", pattern = "q{}.csv", unit = "l/s" } }
        fits.decay = { response = "c", model = "a - k*t", parameters = { a = 4, k = 1 }, by = "q" }
        tables.rates = { from = "fits.decay", columns = { k = "1/h" } }
        fits.law = { table = "rates", response = "k", predictors = ["q"] }
        """,
        {f"q{q}.csv": log.to_csv(index=False) for q, log in logs.items()},
    )
    rates = study.table("rates", uncertainty=True)
    lines = [np.polyfit(t, log.c, 1, cov=True) for log in logs.values()]
    assert list(rates.k) == pytest.approx([-60 * line[0] for line, _ in lines], rel=1e-6)
    assert list(rates.u_k) == pytest.approx([60 * cov[0, 0] ** 0.5 for _, cov in lines], rel=1e-4)
    assert list(rates.source_file) == ["q1.csv", "q2.csv", "q4.csv", "q8.csv"]
    assert study.run().fits["law"].exponents["q"].value == pytest.approx(0.5, abs=0.02)

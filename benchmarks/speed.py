"""corrfit beside what it replaces, on the same synthetic input, with the answers compared.

Run `python benchmarks/speed.py`. Each time is the best of five, taken in turn with its peer's.
"""

import compileall
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import colebrook
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.stats import bootstrap

import corrfit

PEER = [sys.executable, str(Path(__file__).with_name("peer_script.py"))]
CORRFIT = [sys.executable, "-c", "from corrfit.cli import main; main()"]
PIPE_STUDY = """\
format = 1
data.file = "pipe.csv"
columns = { V = "m/s", D = "mm", eps = "mm", p = "cm", L = "m", dP = "kPa" }
constants = { rho = "998 kg/m^3", mu = "1 mPa*s" }
derived = { Re = "rho * V * D / mu", f = "2 * dP * D / (L * rho * V^2)" }
fits.main = { response = "f", predictors = ["Re", "eps/D", "p/D", "L/D"] }
"""


def power_law(rows, predictors):
    generator = np.random.default_rng(0)
    x = generator.uniform(1, 10, (rows, predictors))
    y = 2 * np.prod(x ** np.linspace(-1, 1, predictors), axis=1) * generator.lognormal(0, 0.1, rows)
    names = [f"x{i}" for i in range(predictors)]
    return pd.DataFrame(x, columns=names).assign(y=y), names


def race(ours, peer, repeats=5):
    """The best times of the two, and their answers."""
    times, answers = np.empty((repeats, 2)), [None, None]
    for i, j in np.ndindex(times.shape):
        start = time.perf_counter()
        answers[j] = (ours, peer)[j]()
        times[i, j] = time.perf_counter() - start
    return times.min(axis=0), answers


def peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def output(*command):
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def intervals(fit):
    return [[e["value"], e["low"], e["high"]] for e in fit["exponents"].values()]


def whole_processes(ours, peer):
    times, (_, theirs) = race(lambda: output(*CORRFIT, *ours), lambda: output(*PEER, *peer))
    (fit,) = json.loads(output(*CORRFIT, *ours, "--json"))["fits"].values()
    np.testing.assert_allclose(intervals(fit), json.loads(theirs), atol=1e-9)
    return times


def small_study(folder):
    generator = np.random.default_rng(0)
    v, d, eps, p, length = generator.uniform([1, 10, 0.1, 1, 1], [5, 50, 1, 9, 4], (200, 5)).T
    drop = 6 * v**1.8 * d**-1.2 * eps**0.1 * p**-0.2 * length * generator.lognormal(0, 0.05, 200)
    headers = ["V (m/s)", "D (mm)", "eps (mm)", "p (cm)", "L (m)", "dP (kPa)"]
    runs = pd.DataFrame(dict(zip(headers, (v, d, eps, p, length, drop), strict=True)))
    runs.to_csv(folder / "pipe.csv", index=False, float_format="%.4g")
    (folder / "pipe.toml").write_text(PIPE_STUDY)
    return whole_processes(["fit", folder / "pipe.toml"], ["pipe", folder / "pipe.csv"])


def long_file(folder):
    runs, names = power_law(1_000_000, 6)
    runs.to_csv(file := folder / "long.csv", index=False, float_format="%.6g")
    return whole_processes(["fit", file, "--response", "y", "--predictors", *names], ["long", file])


def long_file_in_process(folder):
    file, names = folder / "long.csv", [f"x{i}" for i in range(6)]

    def peer():
        logs = np.log(pd.read_csv(file))
        return sm.OLS(logs["y"], sm.add_constant(logs[names])).fit().conf_int()

    return race(lambda: corrfit.fit(file, response="y", predictors=names), peer)[0]


def help_page():
    numpy = [sys.executable, "-c", "import numpy"]
    return race(lambda: output(*CORRFIT, "--help"), lambda: output(*numpy), repeats=20)[0]


def long_frame():
    """Times, and peaks of memory."""
    runs, names = power_law(1_000_000, 6)

    def ours():
        return corrfit.fit(runs, response="y", predictors=names)

    def peer():
        fit = sm.OLS(np.log(runs["y"]), sm.add_constant(np.log(runs[names]))).fit()
        return np.column_stack([fit.params, fit.conf_int()])[1:]

    times, (fit, theirs) = race(ours, peer)
    np.testing.assert_allclose(intervals(fit.to_dict()), theirs, atol=1e-9)
    return times, (peak_memory(ours) / 1e6, peak_memory(peer) / 1e6)


def resampling():
    runs, names = power_law(162, 4)
    x, y = sm.add_constant(np.log(runs[names].to_numpy())), np.log(runs["y"].to_numpy())
    keys = {"response": "y", "predictors": names, "intervals": "bootstrap", "resamples": 10_000}

    def exponents(rows):
        return np.linalg.lstsq(x[rows], y[rows], rcond=None)[0][1:]

    def peer():
        return bootstrap([np.arange(162)], exponents, n_resamples=10_000, vectorized=False, rng=0)

    times, (fit, theirs) = race(lambda: corrfit.fit(runs, **keys), peer)
    errors = [exponent.stderr for exponent in fit.exponents.values()]
    np.testing.assert_allclose(errors, theirs.standard_error, rtol=0.06)  # both are random
    return times


def main():
    def row(work, pair, target, unit="s"):
        ours, peer = pair
        ratio = ours / peer
        verdict = "met" if ratio <= target else "MISSED"
        figures = f"{ours:.3g} {unit} | {peer:.3g} {unit} | {ratio:.2g} | {target:.2g}, {verdict}"
        print(f"| {work} | {figures} |", flush=True)

    compileall.compile_dir(Path(corrfit.__file__).parent, quiet=1)  # as an installation does
    print("| Work | corrfit | Peer | Ratio | Target |\n|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as folder:
        row("`corrfit fit`, 200 rows with units, whole process", small_study(Path(folder)), 0.7)
        row("`corrfit --help`", help_page(), 1)
        times, peaks = long_frame()
        row("`corrfit.fit`, 1,000,000 × 6", times, 0.7)
        row("the same, peak memory", peaks, 1, "MB")
        row("10,000 bootstrap resamples of 162 × 5", resampling(), 1 / 3)
        row("A 1,000,000-row CSV to a fit, whole process", long_file(Path(folder)), 1)
        row("the same, without start-up", long_file_in_process(Path(folder)), 1)
    *times, disagreement = colebrook.measure()
    assert disagreement < 1e-12
    row("Colebrook at 200,000 points", times, 1 / 15)


if __name__ == "__main__":
    main()

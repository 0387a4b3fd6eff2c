"""Averaging many long logs, beside a pandas loop that takes the same means.

Run `python benchmarks/averaging.py [FILES [ROWS]]`; by default there are 200 logs of 50,000 rows.
Each time is the best of three, taken in turn with the peer's. corrfit also hashes every file,
finds the standard errors, tests each run for steadiness, and fits the means.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import corrfit

STUDY = """\
format = 1
data = {{ file = {files}, average = {{ by = "run", where = "t > first(t) + 10 [s]" }} }}
[columns]
run = {{ from = "file", type = "label" }}
t = "s"
Q = "l/s"
dP = "kPa"
T = "°C"
[fits.main]
response = "dP"
predictors = ["Q"]
"""


def write_logs(folder, count, rows):
    generator, paths = np.random.default_rng(0), []
    for number, flow in enumerate(np.linspace(1, 5, count)):
        noise = generator.normal(1, 0.01, (3, rows))
        log = {"t (s)": np.arange(rows) * 100 / rows, "Q (l/s)": flow * noise[0]}
        log |= {"dP (kPa)": 3 * flow**1.75 * noise[1], "T (°C)": 20 * noise[2]}
        paths.append(folder / f"run{number}.csv")
        pd.DataFrame(log).round(4).to_csv(paths[-1], index=False)
    return paths


def load(paths):
    text = STUDY.format(files=[path.name for path in paths])
    return corrfit.Study.from_text(text, folder=paths[0].parent)


def with_corrfit(paths):
    return load(paths).run().fits["main"].points()["dP"].to_numpy()


def with_pandas(paths):
    means = []
    for path in paths:
        log = pd.read_csv(path)
        means.append(log[log["t (s)"] > log["t (s)"].iloc[0] + 10].mean())
    return pd.DataFrame(means)["dP (kPa)"].to_numpy()


def measure_time(work, paths):
    start = time.perf_counter()
    work(paths)
    return time.perf_counter() - start


def measure_memory(work, paths):
    tracemalloc.start()
    work(paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(count=200, rows=50_000):
    with tempfile.TemporaryDirectory() as folder:
        paths = write_logs(Path(folder), count, rows)
        np.testing.assert_allclose(with_corrfit(paths), with_pandas(paths), rtol=1e-9)
        both = (with_corrfit, with_pandas)
        ours, peer = np.min(
            [[measure_time(work, paths) for work in both] for _ in range(3)], axis=0
        )
        few = paths[: max(count // 4, 5)]
        whole, part = measure_memory(with_corrfit, paths), measure_memory(with_corrfit, few)
        theirs = measure_memory(with_pandas, paths)
    print(f"{count} logs of {rows:,} rows; the means agree.")
    print(f"Time, corrfit / pandas loop:  {ours / peer:.2f}  ({ours:.2f} s and {peer:.2f} s)")
    print(f"Peak memory, corrfit / pandas loop:  {whole / theirs:.2f}  ({whole / 1e6:.0f} MB)")
    print(f"Peak memory of corrfit, {count} logs / {len(few)} logs:  {whole / part:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

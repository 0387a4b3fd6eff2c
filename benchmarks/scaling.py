"""What ten times the rows cost, in time and in peak memory. Run `python benchmarks/scaling.py`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from speed import peak_memory, power_law, race

import corrfit

FITS = {
    "`t`": {},
    "`hc3`": {"intervals": "hc3"},
    "`cluster`, 10 rows each": {"cluster": "small"},
    "`cluster`, 20 in all": {"cluster": "large"},
    "`bootstrap`, 200 resamples": {"intervals": "bootstrap", "resamples": 200},
    "`robust`": {"robust": True},
    "Two regimes": {"regimes": {"over": "x0", "count": 2}},
    "A `model` with `profile`": {
        "predictors": None,
        "model": "c * x0^a * x2^b",
        "parameters": {"c": 1, "a": -0.5, "b": 0.5},
        "intervals": "profile",
    },
}


def fitting(keys, rows):
    runs, names = power_law(rows, 3)
    runs = runs.assign(small=np.arange(rows) // 10, large=np.arange(rows) % 20)
    return partial(corrfit.fit, runs, **{"response": "y", "predictors": names} | keys)


def reporting(folder, rows):
    runs, names = power_law(rows, 6)
    runs.to_csv(folder / f"{rows}.csv", index=False, float_format="%.6g")
    columns = ", ".join(f'{name} = ""' for name in runs)
    (study := folder / f"{rows}.toml").write_text(
        f'format = 1\ndata.file = "{rows}.csv"\ncolumns = {{ {columns} }}\n'
        f'fits.main = {{ response = "y", predictors = {names} }}'
    )
    return partial(corrfit.load_study(study).report, folder / str(rows))


def row(name, work):
    small, large = work(100_000), work(1_000_000)
    times, (_, result) = race(small, large, repeats=3)
    memory = peak_memory(large) / peak_memory(small)
    print(f"| {name} | {times[1]:.2g} s | {times[1] / times[0]:.1f} | {memory:.1f} |", flush=True)
    return result


def main():
    print("| Work | 1,000,000 rows | Time ratio | Memory ratio |\n|---|--:|--:|--:|")
    for name, keys in FITS.items():
        row(name, partial(fitting, keys))
    with tempfile.TemporaryDirectory() as folder:
        files = row("A report, from the CSV", partial(reporting, Path(folder)))
        size = sum(path.stat().st_size for path in files)
        print(f"\nThat report, with all its files, takes {size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()

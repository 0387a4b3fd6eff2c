"""How often `corrfit.fit` raises a finding on simulated data of which nothing is amiss.

`python benchmarks/false_alarms.py` prints the table of docs/accuracy.md.
"""

import argparse
from collections import Counter
from functools import partial

import numpy as np

import corrfit

SIZES = (8, 20, 100, 1000)


def recorded(values):
    """Written down to four digits."""
    return np.array([float(f"{value:.4g}") for value in values])


def scattered(generator, values, scatter):
    return values * np.exp(scatter * generator.standard_normal(len(values)))


def power_law(generator, n, scatter, count=1):
    data = {f"x{i}": recorded(10 ** generator.uniform(0, 1, n)) for i in range(count)}
    law = np.prod([x ** (0.8 - 0.4 * i) for i, x in enumerate(data.values())], axis=0)
    return data | {"y": scattered(generator, law, scatter)}, {"predictors": list(data)}


def repeated_settings(generator, n, scatter):
    """Four speeds with each of two or three fluids, on several days, by two people."""
    run = np.arange(n)
    reynolds, prandtl = 1e4 * 2.0 ** (run % 4), np.array([0.7, 7, 50])[run // 4 % 3]
    return {
        "Re": reynolds,
        "Pr": prandtl,
        "y": scattered(generator, 0.023 * reynolds**0.8 * prandtl**0.4, scatter),
        "day": [f"day {day}" for day in 4 * run // n],
        "operator": generator.choice(["A", "B"], n),
    }, {"predictors": ["Re", "Pr"]}


def pipes(generator, n, scatter, built=False, declared=False):
    """Three pipes. The speed and the diameter stand on both sides."""
    diameter, speed = np.resize([15.0, 25, 40], n), recorded(4 ** generator.uniform(0, 1, n))
    drop = 0.316 * (1000 * speed * diameter) ** -0.25 * 1e6 * speed**2 / diameter
    read = scattered(generator, speed, scatter / 2 * declared)
    keys = {
        "columns": {
            "dP": "Pa",
            "V": {"unit": "m/s", "uncertainty": f"{50 * scatter} %" if declared else None},
            "D": "mm",
        },
        "constants": {"rho": "1000 kg/m^3", "mu": "1 mPa*s", "L": "2 m"},
        "derived": {"Re": "rho * V * D / mu", "y": "2 * dP * D / (L * rho * V^2)"},
    }
    form = {"response": "dP", "depends_on": ["rho", "V", "D", "mu", "L"]}
    data = {"D": diameter, "V": read, "dP": scattered(generator, drop, scatter)}
    return data, keys | (form if built else {"predictors": ["Re"]})


def configurations(generator, n, scatter):
    """Each configuration has an error of its own, and the fit is told so."""
    count = min(n // 2, 12)
    rig = np.arange(n) % count
    ratio, speed = np.geomspace(1, 8, count), 10 ** generator.uniform(0, 1, n)
    law = scattered(generator, ratio**0.3, 2 * scatter)[rig] * speed**-0.2
    data = {"ratio": ratio[rig], "x": speed, "rig": rig, "y": scattered(generator, law, scatter)}
    return data, {"predictors": ["x", "ratio"], "cluster": "rig"}


def parabola(generator, n, scatter):
    x = np.linspace(10, 30, n).round(2)
    y = 2 + 0.5 * x + 0.05 * x**2 + generator.normal(0, 10 * scatter, n)
    return {"x": x, "y": y}, {"terms": ["1", "x", "x^2"]}


def rating_curve(generator, n, scatter):
    stage = np.geomspace(0.7, 3, n).round(3)
    data = {"h": stage, "y": scattered(generator, 8 * (stage - 0.5) ** 1.6, scatter)}
    start = {"a": 5, "h0": 0, "n": 1.5}
    return data, {"model": "a * (h - h0)^n", "parameters": start, "residuals": "relative"}


def two_regimes(generator, n, scatter):
    x = np.geomspace(300, 3e4, 2 * n)
    y = scattered(generator, np.where(x < 2300, 64 / x, 0.316 * x**-0.25), scatter)
    return {"x": x, "y": y}, {"predictors": ["x"], "regimes": {"count": 2}}


DESIGNS = {
    "Power law, 1 predictor": power_law,
    "Power law, 4 predictors": partial(power_law, count=4),
    "Repeated settings, with labels": repeated_settings,
    "f from dP/V², against Re": pipes,
    "The same, V uncertain": partial(pipes, declared=True),
    "The same, by `depends_on`": partial(pipes, built=True),
    "Configurations, with `cluster`": configurations,
    "Parabola, by `terms`": parabola,
    "Rating curve, by `model`": rating_curve,
    "Two regimes, each of so many rows": two_regimes,
}


def alarms(design, n, fits, scatter=0.05):
    """The codes of each fit's findings."""
    generator = np.random.default_rng(n)
    drawn = (design(generator, n, scatter) for _ in range(fits))
    results = (corrfit.fit(data, **{"response": "y"} | keys) for data, keys in drawn)
    return [{finding.code for finding in result.findings} for result in results]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=300)
    fits, codes = parser.parse_args().fits, Counter()
    print(f"| Design | {' | '.join(f'{n:,} rows' for n in SIZES)} |\n|---|{'--:|' * len(SIZES)}")
    for name, design in DESIGNS.items():
        found = [alarms(design, n, fits) for n in SIZES]
        codes.update(code for each in found for fit in each for code in fit)
        cells = (f"{100 * np.mean(list(map(bool, each))):.1f} %" for each in found)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print("\n" + ", ".join(f"{code}: {count}" for code, count in codes.most_common()))


if __name__ == "__main__":
    main()

"""Coverage of global fits and of `quantities`, and the size of the test of sharing.

`python benchmarks/coverage_series.py [--experiments N] [NAME ...]` prints the tables of
docs/series.md. All data are simulated, and in all of them the sharing is true.
"""

import argparse
import warnings
from collections import defaultdict
from functools import partial

import numpy as np

import corrfit
from corrfit.errors import RangeWarning

EXPONENT, RATE = 1.8, 0.3


def draw_pipes(generator, errors, count=4, runs=12):
    """A prefactor for each pipe, and one exponent. Each day has one run of every pipe."""
    pipe, day = np.repeat(np.arange(count), runs), np.tile(np.arange(runs), count)
    flow = np.exp(generator.uniform(0, 2, count * runs))
    noise = generator.standard_normal(count * runs)
    spread = np.full(count * runs, 0.05)
    if errors == "uneven":
        spread = 0.02 * (1 + pipe % 4) * flow**0.5
    elif errors == "days":
        noise = 0.6 * noise + generator.standard_normal(runs)[day]
    elif errors == "drift":
        noise[0] /= 0.8
        for i in range(1, len(noise)):
            noise[i] += 0.6 * noise[i - 1]
    return {
        "pipe": [f"P{number}" for number in pipe],
        "Q": flow,
        "J": (1 + pipe) * flow**EXPONENT * np.exp(spread * noise),
        "w": spread**-2,
        "day": day,
        "run": np.arange(len(pipe)),
    }


def try_pipes(generator, errors="even", count=4, runs=12, **keys):
    data = draw_pipes(generator, errors, count, runs)
    result = corrfit.fit(
        data,
        response="J",
        predictors="Q",
        by="pipe",
        shared="Q",
        quantities={"Q10": "(10 / prefactor)^(1 / exponent(Q))"},
        **keys,
    )
    first, law = result.by["P0"], result.predict(Q=3, pipe="P0")
    return {
        "shared": holds(first.exponents["Q"], EXPONENT),
        "own": holds(first.prefactor, 1),
        "quantity": holds(first.quantities["Q10"], 10 ** (1 / EXPONENT)),
        "law": law.confidence_low <= 3**EXPONENT <= law.confidence_high,
        "rejected": result.sharing.supported is False,
    }


def try_decays(generator, **keys):
    """Three samples with one rate, and a start and a background of their own."""
    sample, t = np.repeat(np.arange(3), 8), np.tile(np.linspace(0, 10, 8), 3)
    c = (2 + sample) * np.exp(-RATE * t) + 0.2 * sample + 0.08 * generator.standard_normal(24)
    result = corrfit.fit(
        {"sample": sample, "t": t, "c": c},
        response="c",
        model="a * exp(-k * t) + b",
        parameters=["a", "k", "b"],
        by="sample",
        shared="k",
        quantities={"half_life": "ln(2) / k"},
        **keys,
    )
    law = result.predict(t=3, sample=0)
    return {
        "shared": holds(result.parameters["k"], RATE),
        "own": holds(result.by["0"].parameters["a"], 2),
        "quantity": holds(result.quantities["half_life"], np.log(2) / RATE),
        "law": law.confidence_low <= 2 * np.exp(-3 * RATE) <= law.confidence_high,
        "rejected": result.sharing.supported is False,
    }


def try_pump(generator, scatter=0.02, **keys):
    """The flow at the top of a parabola. With much scatter, the curvature may be zero."""
    flow = np.linspace(2, 12, 12)
    efficiency = 0.8 - 0.005 * (flow - 10) ** 2 + scatter * generator.standard_normal(12)
    result = corrfit.fit(
        {"Q": flow, "eta": efficiency},
        response="eta",
        terms=["1", "Q", "Q^2"],
        quantities={"best": "-coefficient(Q) / (2 * coefficient(Q^2))"},
        **keys,
    )
    best = result.quantities["best"]
    return {"quantity": holds(best, 10), "unlimited": best.low is None or best.high is None}


def try_saturation(generator, **keys):
    """The ratio of the two parameters of a hyperbola."""
    x = np.geomspace(0.2, 8, 10)
    result = corrfit.fit(
        {"x": x, "y": 5 * x / (2 + x) + 0.25 * generator.standard_normal(10)},
        response="y",
        model="a * x / (b + x)",
        parameters={"a": 5, "b": 2},
        quantities={"slope": "a / b"},
        **keys,
    )
    slope = result.quantities["slope"]
    return {"quantity": holds(slope, 2.5), "unlimited": slope.low is None or slope.high is None}


def holds(estimate, truth):
    """An end that is None sets no limit."""
    above = estimate.low is None or estimate.low <= truth
    return above and (estimate.high is None or truth <= estimate.high)


SCENARIOS = {
    "even": try_pipes,
    "short": partial(try_pipes, count=12, runs=3),
    "weights": partial(try_pipes, errors="uneven", weights="w"),
    "hc3": partial(try_pipes, errors="uneven", intervals="hc3"),
    "hc3-many": partial(try_pipes, errors="uneven", count=16, intervals="hc3"),
    "cluster": partial(try_pipes, errors="days", cluster="day"),
    "random": partial(try_pipes, errors="days", random="day"),
    "order": partial(try_pipes, errors="drift", order="run"),
    "decay": try_decays,
    "pump": try_pump,
    "pump-noisy": partial(try_pump, scatter=0.08),
    "pump-bootstrap": partial(try_pump, intervals="bootstrap", resamples=500),
    "saturation": try_saturation,
    "saturation-profile": partial(try_saturation, intervals="profile"),
}
COLUMNS = ("shared", "own", "law", "quantity", "unlimited", "rejected")


def measure_shares(name, experiments, seed=0):
    """The share of the experiments in which each outcome of a scenario occurs."""
    generator, outcomes = np.random.default_rng(seed), defaultdict(list)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RangeWarning)
        for _ in range(experiments):
            for key, outcome in SCENARIOS[name](generator).items():
                outcomes[key].append(outcome)
    return {key: float(np.mean(values)) for key, values in outcomes.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SCENARIOS), metavar="NAME")
    parser.add_argument("--experiments", type=int, default=400)
    arguments = parser.parse_args()
    print("| scenario | " + " | ".join(COLUMNS) + " |\n" + "|---" * (1 + len(COLUMNS)) + "|")
    for name in arguments.names:
        shares = measure_shares(name, arguments.experiments)
        cells = (f"{100 * shares[key]:.1f}" if key in shares else "" for key in COLUMNS)
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()

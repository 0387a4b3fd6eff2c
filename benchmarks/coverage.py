"""How often a 95 % interval holds the true exponent, beside statsmodels' default interval.

Run `python benchmarks/coverage.py` for the table in docs/methods.md. All data are simulated.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import statsmodels.api as sm

from corrfit.errors import CorrfitError
from corrfit.regression.linear import solve
from corrfit.regression.types import Options, Problem

EXPONENT = -0.25  # the true coefficient of column 1 in every scenario


def plain(generator, n):
    """A power law in two groups, with 5 % scatter."""
    x = np.column_stack([np.ones(n), generator.uniform(8, 11, n), generator.uniform(-1, 1, n)])
    return Problem(x, x @ [-1.15, EXPONENT, 0.4] + generator.normal(0, 0.05, n))


def uneven(generator, speed):
    """Scatter falls from 20 % to 1 % as the speed rises from 1 to 20."""
    n = len(speed)
    x = np.column_stack([np.ones(n), np.log(5000 * speed)])
    return Problem(x, x @ [-1.15, EXPONENT] + generator.normal(0, 0.2 / speed))


def configurations(generator, count=12, runs=9):
    """The exponent of a geometric ratio; each geometry is off by 10 %, and each run by 3 %."""
    clusters = np.repeat(np.arange(count), runs)
    ratio = generator.uniform(0, 2, count)[clusters]
    x = np.column_stack([np.ones(count * runs), ratio, np.tile(np.linspace(8, 11, runs), count)])
    scatter = generator.normal(0, 0.1, count)[clusters] + generator.normal(0, 0.03, count * runs)
    return Problem(x, x @ [-1.15, EXPONENT, -0.2] + scatter, clusters=clusters)


def shared_speed(generator):
    """f against Re over a fourfold range, with 8 % noise on the speed in both, and 3 % beyond."""
    n = 100
    reynolds = np.log(1e4) + generator.uniform(0, np.log(4), n)
    noise = generator.normal(0, 0.08, n)
    y = -1.15 + EXPONENT * reynolds - 2 * noise + generator.normal(0, 0.03, n)
    moves = np.broadcast_to([0.0, 0.08, -0.16], (n, 3))
    return Problem(np.column_stack([np.ones(n), reynolds + noise]), y, errors=(moves,))


@dataclass(frozen=True)
class Scenario:
    name: str
    draw: Callable[[np.random.Generator], Problem]
    intervals: str


SCENARIOS = [
    Scenario("Plain scatter, 8 rows", partial(plain, n=8), "t"),
    Scenario("Plain scatter, 100 rows", partial(plain, n=100), "t"),
    Scenario("Uneven scatter, 40 rows", partial(uneven, speed=np.geomspace(1, 20, 40)), "hc3"),
    Scenario("12 configurations of 9 runs", configurations, "cluster"),
    Scenario("8 % noise on a speed in both f and Re, declared; 100 rows", shared_speed, "t"),
]
HARDER = [
    Scenario("5 configurations of 9 runs", partial(configurations, count=5), "cluster"),
    Scenario(
        "Uneven scatter, 40 rows, of which two carry most of the error",
        partial(uneven, speed=np.linspace(1, 20, 40)),
        "hc3",
    ),
]


def corrfit_interval(problem, seed, intervals, robust=False):
    estimate = solve(problem, Options(intervals, seed=seed, robust=robust)).estimates[1]
    return estimate.low, estimate.high


def statsmodels_interval(problem, seed):
    return sm.OLS(problem.y, problem.x).fit().conf_int()[1]


def coverage(scenario, interval, experiments):
    """The share of experiments whose interval holds the truth. No interval counts as a miss."""
    generator = np.random.default_rng(0)
    held = 0
    for seed in range(experiments):
        low, high = interval(scenario.draw(generator), seed)
        held += low is not None and low <= EXPONENT <= high
    return held / experiments


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=2000)
    experiments = parser.parse_args().experiments
    print("| Scenario | Method | corrfit | `bootstrap` | `robust` | statsmodels' default |")
    print("|---|---|---|---|---|---|")
    for scenario in SCENARIOS + HARDER:
        cells = [scenario.name, f"`{scenario.intervals}`"]
        for interval in (
            partial(corrfit_interval, intervals=scenario.intervals),
            partial(corrfit_interval, intervals="bootstrap"),
            partial(corrfit_interval, intervals=scenario.intervals, robust=True),
            statsmodels_interval,
        ):
            try:
                cells.append(f"{100 * coverage(scenario, interval, experiments):.1f} %")
            except CorrfitError:
                cells.append("refused")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

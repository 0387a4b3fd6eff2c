"""Whether the runs that corrfit suggests beat as many random ones, in real refits.

`python benchmarks/next_runs.py` prints the table of docs/accuracy.md. All data are simulated: a
power law in three groups with 5 % scatter, measured 20 times in part of the rig's range, and then
4 times more.
"""

import argparse
from itertools import product

import numpy as np

from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.optimal_design import choose_runs
from corrfit.regression.types import Problem

TRUTH = np.array([-3.8, 0.8, 0.4, -0.1])  # ln C, and the exponents of Re, Pr and L/D
LOW, HIGH = np.log([1e4, 0.7, 10]), np.log([1e5, 20, 100])
EXISTING, ADDED, SCATTER = 20, 4, 0.05


def design(shares):
    """Design rows for settings given as shares of each group's logarithmic range."""
    return np.column_stack([np.ones(len(shares)), LOW + shares * (HIGH - LOW)])


def whole_range(generator):
    return generator.uniform(0, 1, (EXISTING, 3))


def middle_third(generator):
    return generator.uniform(1 / 3, 2 / 3, (EXISTING, 3))


def one_fluid(generator):
    """The exponent of Pr is undetermined until the new runs are made."""
    return whole_range(generator) * [1, 0, 1] + [0, 0.6, 0]


SCENARIOS = {
    "Over the whole range": whole_range,
    "In the middle third": middle_third,
    "With one fluid": one_fluid,
}


def compare(scenario, trials, seed=0):
    """For suggested and for random runs: the exponents' mean interval width and rms error."""
    generator = np.random.default_rng(seed)
    candidates = design(np.array(list(product(np.linspace(0, 1, 7), repeat=3))))
    widths, errors = np.empty((2, 2, trials, 3))
    for trial in range(trials):
        existing = design(scenario(generator))
        suggested = choose_runs(existing, candidates, ADDED, targets=[1, 2, 3]).rows
        random = generator.choice(len(candidates), ADDED, replace=False)
        noise = generator.normal(0, SCATTER, EXISTING + ADDED)
        for way, rows in enumerate([list(suggested), random]):
            x = np.vstack([existing, candidates[rows]])
            exponents = solve_linear(Problem(x, x @ TRUTH + noise)).estimates[1:]
            widths[way, trial] = [each.high - each.low for each in exponents]
            errors[way, trial] = [each.value for each in exponents] - TRUTH[1:]
    return widths.mean(axis=(1, 2)), np.sqrt(np.mean(errors**2, axis=(1, 2)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    print("| First runs | Width, suggested | Width, random | Error, suggested | Error, random |")
    print("|---|--:|--:|--:|--:|")
    for name, scenario in SCENARIOS.items():
        figures = np.concatenate(compare(scenario, trials))
        print(f"| {name} | " + " | ".join(f"{figure:.3f}" for figure in figures) + " |")


if __name__ == "__main__":
    main()

"""How often the search for the governing group finds Re, and how honest its intervals are.

`python benchmarks/governing_group.py` prints the table of docs/accuracy.md. All data are
simulated: 48 runs of three fluids in 12 smooth pipes, whose length does not matter.
"""

import argparse

import numpy as np

from corrfit.regression.single_index import find_governing_group

FLUIDS = np.array([(998, 1e-3), (1.2, 1.8e-5), (870, 0.02)])
REYNOLDS, SLENDERNESS = (1, 1, 1, -1, 0), (0, 0, -1, 0, 1)  # powers of rho, V, D, mu and L
SCENARIOS = {"2 % scatter": 0.0, "And each pipe off by 5 %, with `cluster`": 0.05}


def trial(generator, offsets):
    """Whether the simplest group is Re, and whether the interval for L's exponent holds 0."""
    pipe, (rho, mu) = np.arange(48) // 4, FLUIDS[generator.integers(3, size=48)].T
    diameter, length = np.array([0.01, 0.025, 0.06])[pipe % 3], generator.uniform(1, 10, 12)[pipe]
    reynolds = 5e3 * 200 ** generator.uniform(0, 1, 48)
    noise = generator.normal(0, 0.02, 48) + generator.normal(0, offsets, 12)[pipe]
    friction = (1.8 * np.log10(reynolds / 6.9)) ** -2 * np.exp(noise)
    logs = np.log([rho, reynolds * mu / (rho * diameter), diameter, mu, length]).T
    found = find_governing_group(
        logs, friction, [REYNOLDS, SLENDERNESS], clusters=pipe if offsets else None
    )
    best = found.candidates[0]
    idle = best.exponents[0][4]
    return best.fractions == (REYNOLDS,), idle.low is not None and idle.low <= 0 <= idle.high


def shares(offsets, trials):
    generator = np.random.default_rng(0)
    return np.mean([trial(generator, offsets) for _ in range(trials)], axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials
    print("| Scenario | Names Re | Coverage |\n|---|--:|--:|")
    for name, offsets in SCENARIOS.items():
        print(
            f"| {name} | " + " | ".join(f"{100 * s:.1f} %" for s in shares(offsets, trials)) + " |"
        )


if __name__ == "__main__":
    main()

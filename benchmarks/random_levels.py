"""The time of a fit with a random level for each rig, against statsmodels' MixedLM.

`python benchmarks/random_levels.py` prints the table of docs/errors.md. The solvers start from
the same arrays and end with intervals. The whole call, `corrfit.fit`, also reads a DataFrame, tests
the residuals and fits again with round exponents. MixedLM does none of that.
"""

import time
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm

import corrfit
from corrfit.regression.error_model.structure import ErrorModel, RandomEffects
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Problem

SIZES = [(60, 6), (1_000, 50), (10_000, 500)]  # rows and rigs
LONG = [(100_000, 5_000), (1_000_000, 50_000)]  # MixedLM would take minutes


def draw_runs(rows, rigs):
    generator = np.random.default_rng(0)
    rig, x = np.arange(rows) % rigs, generator.uniform(1, 10, (2, rows))
    errors = generator.normal(0, 0.1, rigs)[rig] + generator.normal(0, 0.03, rows)
    y = 2 * x[0] ** 0.8 * x[1] ** 0.4 * np.exp(errors)
    return pd.DataFrame({"Re": x[0], "Pr": x[1], "Nu": y, "rig": rig})


def time_best(work, repeats):
    """The least processor time, and the answer."""
    times = []
    for _ in range(repeats):
        start, answer = time.process_time(), work()
        times.append(time.process_time() - start)
    return min(times), answer


def time_fits(runs, *, with_peer):
    """The best times of the solver, of the whole call and of MixedLM. The estimates must agree."""
    x, y = sm.add_constant(np.log(runs[["Re", "Pr"]].to_numpy())), np.log(runs["Nu"].to_numpy())
    rig, repeats = runs["rig"].to_numpy(), 9 if len(runs) < 5000 else 2

    def solver():
        model = ErrorModel(len(y), rigs=RandomEffects(rig, x[:, :1]))
        return solve_linear(Problem(x, y, error_model=model)).coefficients

    def whole():
        return corrfit.fit(runs, response="Nu", predictors=["Re", "Pr"], random="rig")

    def peer():
        with warnings.catch_warnings(action="ignore"):
            return sm.MixedLM(y, x, rig).fit().conf_int()[:3].mean(axis=1)

    (ours, answer), (call, _) = time_best(solver, repeats), time_best(whole, repeats)
    if not with_peer:
        return ours, call, None
    theirs, expected = time_best(peer, repeats)
    np.testing.assert_allclose(answer, expected, rtol=1e-3)
    return ours, call, theirs


def main():
    print("| Rows | Rigs | Solver | Whole call | MixedLM | Over the solver | Over the call |")
    print(f"|{'--:|' * 7}")
    for size in SIZES + LONG:
        solver, whole, peer = time_fits(draw_runs(*size), with_peer=size in SIZES)
        cells = [f"{count:,}" for count in size] + [f"{solver:.3f} s", f"{whole:.3f} s"]
        cells += (
            [f"{peer:.3f} s", f"{peer / solver:.1f}", f"{peer / whole:.1f}"] if peer else [""] * 3
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""How often 95 % intervals hold the truth for inverse prediction, implicit laws and regimes.

`python benchmarks/coverage_models.py [SCENARIO]...` prints a table of docs/accuracy.md. All data
are simulated. An experiment whose fit is refused is counted apart.
"""

import argparse
import warnings
from collections import defaultdict

import numpy as np
from scipy.optimize import brentq

import corrfit

COLEBROOK = "1/sqrt(f) = -2*log10(r/3.7 + b/(Re*sqrt(f)))"
RATING = {
    "response": "Q",
    "model": "a*(h - h0)^n",
    "parameters": ["a", "h0", "n"],
    "residuals": "relative",
}


def holds(low, high, truth):
    """A missing limit is an open one."""
    return bool((low is None or low <= truth) and (high is None or truth <= high))


def covers(estimate, truth):
    return estimate.value is not None and holds(estimate.low, estimate.high, truth)


def covers_law(prediction, truth):
    return holds(prediction.confidence_low, prediction.confidence_high, truth)


def judge_inverse(result, name, truth, response, reading, exact):
    """`reading` is a new measurement at the true input, and `exact` is the true law there."""
    measured = result.solve(name, **{response: reading}).solutions
    designed = result.solve(name, **{response: exact}).solutions
    return {
        "input of a new reading": any(holds(s.low, s.high, truth) for s in measured),
        "input of an exact response": any(covers_law(s, truth) for s in designed),
    }


def line(generator, scatter=0.2):
    """Inverse: a line through 8 standards"""
    x, truth = np.linspace(0, 10, 8), generator.uniform(0, 10)
    y = 1 + 2 * np.append(x, truth) + generator.normal(0, scatter, 9)
    result = corrfit.fit({"x": x, "y": y[:-1]}, response="y", terms=["1", "x"])
    return judge_inverse(result, "x", truth, "y", y[-1], 1 + 2 * truth)


def weak_line(generator):
    """Inverse: the same, with a slope of only 3 standard errors"""
    return line(generator, scatter=6.0)


def saturation(generator):
    """Inverse: a saturating model, 12 standards"""
    x, truth = np.geomspace(0.2, 20, 12), generator.uniform(0.5, 10)
    law = 5 * np.append(x, truth) / (2 + np.append(x, truth))
    y = law + generator.normal(0, 0.08, 13)
    keys = {"model": "a*x/(K + x)", "parameters": {"a": 4, "K": 1}}
    result = corrfit.fit({"x": x, "y": y[:-1]}, response="y", **keys)
    return judge_inverse(result, "x", truth, "y", y[-1], law[-1])


def pipe(generator):
    """Inverse: the speed behind Re and f, from a pressure drop"""
    speed = np.append(np.geomspace(0.3, 3, 12), generator.uniform(0.3, 3))
    law = 0.316 * (20_000 * speed) ** -0.25 * 25_000 * speed**2
    drop = law * np.exp(generator.normal(0, 0.03, 13))
    result = corrfit.fit(
        {"V": speed[:-1], "dP": drop[:-1]},
        columns={"V": "m/s", "dP": "Pa"},
        constants={"rho": "1000 kg/m3", "nu": "1e-6 m2/s", "D": "2 cm", "L": "1 m"},
        derived={"Re": "V*D/nu", "f": "2*dP*D/(L*rho*V^2)"},
        response="f",
        predictors=["Re"],
    )
    return judge_inverse(result, "V", speed[-1], "dP", drop[-1], law[-1])


def solve_colebrook(reynolds, r=1e-3, b=2.51):
    def imbalance(root, number):
        return root + 2 * np.log10(r / 3.7 + b * root / number)

    return np.array([brentq(imbalance, 1, 30, (n,), xtol=1e-14) ** -2 for n in reynolds])


def colebrook(generator):
    """Implicit: Colebrook's law, 20 rows with 2 % scatter"""
    reynolds = np.append(np.geomspace(5e3, 3e6, 20), 1e5)
    law = solve_colebrook(reynolds)
    f = law * np.exp(generator.normal(0, 0.02, 21))
    keys = {"model": COLEBROOK, "parameters": ["r", "b"], "residuals": "relative"}
    result = corrfit.fit({"Re": reynolds[:-1], "f": f[:-1]}, response="f", **keys)
    predicted = result.predict(Re=1e5)
    return {
        "r": covers(result.parameters["r"], 1e-3),
        "b": covers(result.parameters["b"], 2.51),
        "new reading": holds(predicted.low, predicted.high, f[-1]),
    }


def compute_discharge(stage, jump=1.0):
    """Two controls that meet at 1.5 m, unless there is a `jump`."""
    upper = jump * 5 * 1.3**1.6 * (np.maximum(stage - 1, 0) / 0.5) ** 1.3
    return np.where(stage < 1.5, 5 * (stage - 0.2) ** 1.6, upper)


def rating(generator, jump=1.0, **regimes):
    stage = np.append(generator.uniform(0.3, 3, 40), generator.uniform(1.3, 1.9))
    law = compute_discharge(stage, jump)
    flow = law * np.exp(generator.normal(0, 0.02, 41))
    result = corrfit.fit({"h": stage[:-1], "Q": flow[:-1]}, regimes=regimes, **RATING)
    lower, upper = (regime.parameters for regime in result.regimes)
    predicted = result.predict(h=stage[-1])
    return {
        **({} if "at" in regimes else {"break": covers(result.breaks[0], 1.5)}),
        "lower n": covers(lower["n"], 1.6),
        "upper n": covers(upper["n"], 1.3),
        "upper h0": covers(upper["h0"], 1.0),
        "new reading near the break": holds(predicted.low, predicted.high, flow[-1]),
    }


def given_kink(generator):
    """Regimes: a rating curve of 40 rows, continuous at a given break"""
    return rating(generator, at=[1.5], continuous=True)


def kink(generator):
    """Regimes: the same, with the break searched for"""
    return rating(generator, count=2, continuous=True)


def jump(generator):
    """Regimes: the same, with a jump of 15 %"""
    return rating(generator, 1.15, count=2)


def no_break(generator):
    """Regimes: "auto" on a single control (the target is 99 %)"""
    stage = generator.uniform(0.3, 3, 40)
    flow = 5 * (stage - 0.2) ** 1.6 * np.exp(generator.normal(0, 0.02, 40))
    result = corrfit.fit({"h": stage, "Q": flow}, regimes={"continuous": True}, **RATING)
    return {"no break found": not result.breaks}


def drifting_kink(generator):
    """Regimes: two joined power laws in one sweep of 60 runs, correlation 0.5, with `order`"""
    x, errors = np.geomspace(1, 100, 60), generator.normal(size=60)
    for i in range(1, 60):
        errors[i] = 0.5 * errors[i - 1] + np.sqrt(0.75) * errors[i]
    y = np.where(x < 10, 10 / x, (x / 10) ** -0.25) * np.exp(0.05 * errors)
    keys = {"regimes": {"count": 2, "continuous": True}, "order": "run"}
    result = corrfit.fit({"x": x, "y": y, "run": range(60)}, response="y", predictors=["x"], **keys)
    upper = result.regimes[1].exponents["x"]
    return {"break": covers(result.breaks[0], 10), "upper exponent": covers(upper, -0.25)}


INVERSE = (line, weak_line, saturation, pipe)
REGIMES = (given_kink, kink, jump, no_break, drifting_kink)
SCENARIOS = {scenario.__name__: scenario for scenario in (*INVERSE, colebrook, *REGIMES)}


def simulate(scenario, experiments, seed=1):
    """Return the share of experiments that each interval covers, and the number refused."""
    generator, hits, refused = np.random.default_rng(seed), defaultdict(list), 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", corrfit.RangeWarning)
        for _ in range(experiments):
            try:
                for name, is_hit in scenario(generator).items():
                    hits[name].append(is_hit)
            except corrfit.CorrfitError:
                refused += 1
    return {name: float(np.mean(each)) for name, each in hits.items()}, refused


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="scenario", help=", ".join(SCENARIOS))
    parser.add_argument("--experiments", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - set(SCENARIOS):
        parser.error(f"there is no scenario {', '.join(unknown)}")
    print("| Scenario | Experiments | Refused | Coverage |\n|---|--:|--:|---|")
    for scenario in map(SCENARIOS.get, arguments.scenarios or SCENARIOS):
        shares, refused = simulate(scenario, arguments.experiments)
        cells = ", ".join(f"{name} {100 * share:.1f} %" for name, share in shares.items())
        print(f"| {scenario.__doc__} | {arguments.experiments} | {refused} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

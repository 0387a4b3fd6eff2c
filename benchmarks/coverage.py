"""How often a 95 % interval of `corrfit.fit` holds the truth. All data are simulated.

`python benchmarks/coverage.py [exponents] [breaks] [others] [errors]` prints the tables of
docs/accuracy.md. In place of `errors`, name some of its designs to run only those.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import statsmodels.api as sm

import corrfit
from corrfit.errors import RangeWarning

if __package__:
    from benchmarks.error_designs import DESIGNS
else:
    from error_designs import DESIGNS

EXPONENT, PREFACTOR, BREAK = -0.25, 0.316, 3000.0  # the truth in every scenario


def blasius(generator, reynolds, scatter):
    noise = scatter * generator.standard_normal(np.shape(reynolds))
    return PREFACTOR * reynolds**EXPONENT * np.exp(noise)


def spread(generator, low, high, n):
    return np.exp(generator.uniform(np.log(low), np.log(high), n))


def plain(generator, n=30):
    """A power law in two groups, with 5 % scatter."""
    reynolds, ratio = spread(generator, 3e3, 6e4, n), spread(generator, 0.4, 2.7, n)
    return {"x": reynolds, "z": ratio, "f": blasius(generator, reynolds, 0.05) * ratio**0.4}


def uneven(generator, spacing=np.geomspace):
    """Scatter falls from 20 % to 1 % as the speed rises from 1 to 20."""
    speed = spacing(1, 20, 40)
    return {"x": 5000 * speed, "f": blasius(generator, 5000 * speed, 0.2 / speed)}


def configurations(generator, count=12, runs=9):
    """x is a geometric ratio; each geometry is off by 10 %, and each run by 3 %."""
    rig = np.repeat(np.arange(count), runs)
    ratio, reynolds = spread(generator, 1, 7.4, count), np.tile(np.geomspace(3e3, 6e4, runs), count)
    friction = blasius(generator, ratio, 0.1)[rig] * reynolds**-0.2
    friction *= np.exp(generator.normal(0, 0.03, len(rig)))
    return {"x": ratio[rig], "z": reynolds, "rig": rig, "f": friction}


def pipe(generator, n=100, noise=0.08):
    """Water in a 25 mm pipe over a fourfold range of speed, with 3 % scatter in the pressure."""
    speed = spread(generator, 0.4, 1.6, n)
    drop = blasius(generator, 25_000 * speed, 0.03) * 80 * 1000 * speed**2 / 2
    read = speed * np.exp(generator.normal(0, noise, n))
    return {"V": read, "dP": drop, "x": 25_000 * read, "f": drop / (40_000 * read**2)}


def pipe_keys(speed=None, length=None):
    return {
        "columns": {"V": {"unit": "m/s", "uncertainty": speed}, "dP": "Pa"},
        "constants": {
            "rho": "1000 kg/m^3",
            "mu": "1 mPa*s",
            "D": "25 mm",
            "L": {"value": "2 m", "uncertainty": length},
        },
        "derived": {"x": "rho * V * D / mu", "f": "2 * dP * D / (L * rho * V^2)"},
        "predictors": ["x"],
    }


def mismeasured_length(generator):
    data = pipe(generator, 30, noise=0)
    return data | {"dP": data["dP"] * (1 + generator.normal(0, 0.05))}


def transition(generator, jump, rigs=0, fan=0.0, wander=0.0):
    """The exponent is -1 below the break. Rigs have 9 runs each, and err in level and in slope.

    With `fan` the scatter falls as x rises. With `wander` each rig has a break of its own.
    """
    n = 9 * rigs or 60
    reynolds, rig = spread(generator, 600, 15_000, n), np.arange(n) % (rigs or 1)
    level, tilt, shift = generator.standard_normal((3, rigs or 1))[:, rig] * bool(rigs)
    ratio = reynolds / BREAK
    friction = blasius(generator, reynolds, 0.05 * ratio**-fan)
    friction *= np.where(np.log(ratio) < wander * shift, ratio ** (-1 - EXPONENT) / (1 + jump), 1)
    friction *= np.exp(0.15 * level) * ratio ** (0.1 * tilt)
    return {"x": reynolds, "f": friction, "rig": rig}


def rating(generator):
    stage = generator.uniform(0.7, 3, 20)
    return {"x": stage, "f": 8 * (stage - 0.5) ** 1.6 * np.exp(generator.normal(0, 0.05, 20))}


def holds(estimate, truth):
    """No interval counts as a miss."""
    return None not in (estimate.low, estimate.high) and estimate.low <= truth <= estimate.high


def exponent(result, _):
    return holds(result.exponents["x"], EXPONENT)


def regimes(result, _):
    below, above = (regime.exponents["x"] for regime in result.regimes)
    return holds(result.breaks[0], BREAK), holds(below, -1), holds(above, EXPONENT)


def predicted(result):
    """At one fixed point, which a few random rows may fail to surround."""
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        return result.predict({name: {"x": 25_000, "z": 1}[name] for name in result.exponents})


def new_measurement(result, generator):
    return holds(predicted(result), blasius(generator, 25_000, 0.05))


def the_law(result, _):
    found = predicted(result)
    return found.confidence_low <= PREFACTOR * 25_000**EXPONENT <= found.confidence_high


def rating_exponent(result, _):
    return holds(result.parameters["n"], 1.6)


@dataclass(frozen=True)
class Scenario:
    name: str
    draw: Callable
    keys: dict
    judge: Callable = exponent

    def coverage(self, experiments, **more):
        generator = np.random.default_rng(0)
        keys = {"response": "f", **self.keys, **more}
        results = (corrfit.fit(self.draw(generator), seed=i, **keys) for i in range(experiments))
        return np.mean([self.judge(result, generator) for result in results], axis=0)

    def by_statsmodels(self, experiments):
        generator, held = np.random.default_rng(0), 0
        for _ in range(experiments):
            data = self.draw(generator)
            x = np.log([data[name] for name in self.keys["predictors"]]).T
            low, high = sm.OLS(np.log(data["f"]), sm.add_constant(x)).fit().conf_int()[1]
            held += low <= EXPONENT <= high
        return held / experiments


TWO, HC3 = {"predictors": ["x", "z"]}, {"predictors": ["x"], "intervals": "hc3"}
RIGS = {"cluster": "rig"}
EXPONENTS = [
    Scenario("Plain scatter, 8 rows", partial(plain, n=8), TWO),
    Scenario("Plain scatter, 100 rows", partial(plain, n=100), TWO),
    Scenario("Scatter from 20 % to 1 %, 40 rows, `hc3`", uneven, HC3),
    Scenario("12 configurations of 9 runs, `cluster`", configurations, TWO | RIGS),
    Scenario("8 % declared on a speed in both f and Re, 100 rows", pipe, pipe_keys(speed="8 %")),
]
HARDER = [
    Scenario("5 configurations of 9 runs", partial(configurations, count=5), TWO | RIGS),
    Scenario("Two of 40 rows carry most of the error", partial(uneven, spacing=np.linspace), HC3),
]
JUMPS = {"predictors": ["x"], "regimes": {"count": 2}}
MEETS = {"predictors": ["x"], "regimes": {"count": 2, "continuous": True}}
BREAKS = [
    Scenario(name, partial(transition, **law), keys, regimes)
    for name, law, keys in [
        ("A jump of 50 %", {"jump": 0.5}, JUMPS),
        ("A jump of 10 %", {"jump": 0.1}, JUMPS),
        ("No jump, though one is allowed", {"jump": 0}, JUMPS),
        ("No jump, `continuous`", {"jump": 0}, MEETS),
        ("A jump of 20 %, uneven scatter, `hc3`", {"jump": 0.2, "fan": 0.7}, JUMPS | HC3),
        ("A jump of 50 %, 18 configurations", {"jump": 0.5, "rigs": 18}, JUMPS | RIGS),
        ("A jump of 10 %, 18 configurations", {"jump": 0.1, "rigs": 18}, JUMPS | RIGS),
        ("No jump, `continuous`, 18 configurations", {"jump": 0, "rigs": 18}, MEETS | RIGS),
        (
            "A jump of 50 %, 18 configurations whose own breaks scatter by 15 %",
            {"jump": 0.5, "rigs": 18, "wander": 0.15},
            JUMPS | RIGS,
        ),
    ]
]
RATING = {
    "model": "a * (x - x0)^n",
    "parameters": {"a": 5, "x0": 0, "n": 1.5},
    "residuals": "relative",
}
OTHERS = [
    Scenario("Prediction band, 8 rows", partial(plain, n=8), TWO, new_measurement),
    Scenario("Confidence band, 8 rows", partial(plain, n=8), TWO, the_law),
    Scenario("Confidence band, 8 % declared on the speed", pipe, pipe_keys(speed="8 %"), the_law),
    Scenario(
        "Confidence band, 5 % declared on a constant",
        mismeasured_length,
        pipe_keys(length="5 %"),
        the_law,
    ),
    *(
        Scenario(f"n of a (h − h0)^n, 20 rows, `{way}`", rating, RATING | keys, rating_exponent)
        for way, keys in [
            ("t", {}),
            ("profile", {"intervals": "profile"}),
            ("bootstrap", {"intervals": "bootstrap", "resamples": 200}),
        ]
    ),
]


def exponent_row(scenario, experiments):
    variants = [{}, {"intervals": "bootstrap"}, {"robust": True}]
    if "columns" in scenario.keys:  # a robust fit is not corrected for uncertain predictors
        variants[-1] = None
    found = [None if more is None else scenario.coverage(experiments, **more) for more in variants]
    return [*found, scenario.by_statsmodels(experiments)]


def plain_row(scenario, experiments):
    return np.atleast_1d(scenario.coverage(experiments))


TABLES = {
    "exponents": (
        ["corrfit", "with `bootstrap`", "with `robust`", "statsmodels' default"],
        EXPONENTS + HARDER,
        exponent_row,
        2000,
    ),
    "breaks": (["Break", "Exponent below", "Exponent above"], BREAKS, plain_row, 1000),
    "others": (["Coverage"], OTHERS, plain_row, 500),
}


@dataclass(frozen=True)
class Outcome:
    """What became of many experiments of one design. Coverages are by quantity."""

    coverage: dict
    width_ratio: float | None  # the mean width over that of the reference
    advised: float  # the share of fits with a finding that names the design's remedy
    followed: dict  # the coverage if the right keys are used whenever a finding names them


def run_design(design, experiments, *, hurried=False, references=500):
    """Fit with the right keys, or with the hurried ones. A refusal counts as a miss.

    The width is compared with the reference's in the first `references` experiments.
    """
    generator, fresh = np.random.default_rng(0), np.random.default_rng(1)
    held, followed, widths, advised = defaultdict(int), defaultdict(int), [], 0

    def judge(data, keys, seed):
        result = corrfit.fit(data, **design.base | keys)
        with warnings.catch_warnings(action="ignore", category=RangeWarning):
            return result, design.judge(result, np.random.default_rng(seed))

    for _ in range(experiments):
        data, seed = design.draw(generator), fresh.integers(2**32)
        try:
            result, found = judge(data, design.hurried if hurried else design.right, seed)
            is_advised = any(design.remedy in finding.message for finding in result.findings)
            after = judge(data, design.right, seed)[1] if hurried and is_advised else found
        except corrfit.CorrfitError:
            continue
        advised += is_advised
        for name in found:
            held[name] += holds(*found[name])
            followed[name] += holds(*after[name])
        first = next(iter(found.values()))[0]
        is_compared = design.reference and not hurried and len(widths) < references
        if is_compared and None not in (first.low, first.high):
            widths.append((first.high - first.low, design.reference(data)))
    ours, theirs = np.mean(widths, axis=0) if widths else (None, None)
    return Outcome(
        {name: count / experiments for name, count in held.items()},
        ours and ours / theirs,
        advised / experiments,
        {name: count / experiments for name, count in followed.items()},
    )


def format_share(share):
    return "" if share is None else f"{100 * share:.1f} %"


def print_designs(names, experiments):
    headers = "Coverage | Width | Without the keys | Advised | Advice followed"
    print(f"\n| Experiment and its keys | Interval | {headers} |\n|---|---|{'--:|' * 5}")
    for design in map(DESIGNS.get, names):
        right = run_design(design, experiments)
        plain = None if design.hurried is None else run_design(design, experiments, hurried=True)
        for index, (name, share) in enumerate(right.coverage.items()):
            is_first = index == 0
            cells = [
                design.title if is_first else "",
                name,
                format_share(share),
                f"{right.width_ratio:.2f}" if is_first and right.width_ratio else "",
                format_share(plain and plain.coverage[name]),
                format_share(plain.advised if plain and is_first else None),
                format_share(plain and plain.followed[name]),
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    choices = [*TABLES, "errors", *DESIGNS]
    parser.add_argument("tables", nargs="*", metavar="table", help=", ".join(choices))
    parser.add_argument("--experiments", type=int)
    arguments = parser.parse_args()
    chosen = arguments.tables or [*TABLES, "errors"]
    if unknown := set(chosen) - set(choices):
        parser.error(f"there is no table or design {', '.join(unknown)}")
    for table in (table for table in chosen if table in TABLES):
        headers, scenarios, row, experiments = TABLES[table]
        print(f"\n| Scenario | {' | '.join(headers)} |\n|---|{'--:|' * len(headers)}")
        for scenario in scenarios:
            shares = row(scenario, arguments.experiments or experiments)
            print(f"| {scenario.name} | {' | '.join(map(format_share, shares))} |", flush=True)
    if names := [name for name in DESIGNS if name in chosen or "errors" in chosen]:
        print_designs(names, arguments.experiments or 2000)


if __name__ == "__main__":
    main()

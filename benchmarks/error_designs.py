"""Simulated experiments whose errors are not independent and even, for `coverage.py errors`.

Each design has the keys that suit it, and may have keys that a hurried user would write instead.
A reference gives the width of another method's interval for the same data. Those that stand for R's
`gls`, `gnls` and `lmer` are computed here from the textbook formulas, with full matrices.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize, stats

ln = np.log


@dataclass(frozen=True)
class Design:
    """`judge(result, generator)` gives an (interval, truth) for each quantity, by its name."""

    title: str
    draw: Callable
    judge: Callable
    base: dict
    right: dict  # the keys that are added to `base`
    hurried: dict | None = field(default_factory=dict)  # None if there is no simpler study
    remedy: str = ""  # a finding of the hurried study should name this
    reference: Callable | None = None  # the width of its interval for the first quantity


def noise(generator, scatter, size=None):
    return np.exp(scatter * generator.normal(size=size))


def exponent(name, truth):
    return lambda result, _: {"exponent": (result.exponents[name], truth)}


# References


def compute_reml_width(x, y, build_covariance, start, dof):
    """The width of the t interval of coefficient 1, with the covariance's parameters by REML."""

    def solve(parameters):
        factor = np.linalg.cholesky(build_covariance(parameters))
        r = np.linalg.qr(np.linalg.solve(factor, np.column_stack([x, y])), "r")
        logs = ln(np.diag(factor)).sum() + ln(abs(np.diag(r)[:-1])).sum()
        return 2 * logs + r[-1, -1] ** 2, r[:-1, :-1]

    limits = [(value - 6, value + 6) for value in start]
    best = optimize.minimize(lambda p: solve(p)[0], start, method="L-BFGS-B", bounds=limits).x
    return 2 * stats.t.ppf(0.975, dof) * np.linalg.norm(np.linalg.inv(solve(best)[1])[1])


def logarithms(data, response, *predictors):
    y = ln(data[response])
    return np.column_stack([np.ones(len(y)), *(ln(data[name]) for name in predictors)]), y


def gls_with_extra_scatter(data):
    declared = (2 / data["dP"]) ** 2
    x, y = logarithms(data, "dP", "Q")
    return compute_reml_width(x, y, lambda p: np.diag(declared + np.exp(p[0])), [-8], len(y) - 2)


def gls_with_autoregression(data):
    lags = abs(data["run"][:, None] - data["run"])
    x, y = logarithms(data, "Nu", "Re")
    return compute_reml_width(x, y, lambda p: np.exp(p[0]) * np.tanh(p[1] / 2) ** lags, [-7, 1], 28)


def gls_with_shared_effects(response, predictor, shifts):
    def compute_width(data):
        (x, y), shared = logarithms(data, response, predictor), shifts(data)
        spread = shared @ shared.T
        return compute_reml_width(
            x, y, lambda p: np.exp(p[0]) * np.eye(len(y)) + spread, [-7], len(y) - 2
        )

    return compute_width


def lmer_with_levels(*predictors):
    def compute_width(data):
        (x, y), same = logarithms(data, "Nu", *predictors), data["rig"][:, None] == data["rig"]
        dof = len(y) - len(set(data["rig"])) - 1
        return compute_reml_width(
            x, y, lambda p: np.exp(p[0]) * np.eye(len(y)) + np.exp(p[1]) * same, [-8, -5], dof
        )

    return compute_width


def mean_of_the_rigs_exponents(data):
    """For a balanced design, this t interval is exact."""
    x, y = ln(data["Re"]).reshape(6, -1), ln(data["Nu"]).reshape(6, -1)
    slopes = [np.polyfit(*pair, 1)[0] for pair in zip(x, y, strict=True)]
    return 2 * stats.t.ppf(0.975, 5) * stats.sem(slopes)


def gnls_with_a_power(data):
    x, y = data["x"], data["y"]
    point, sigma = [5, 2, 1.5], y

    def law(x, c, a, n):
        return c + a * x**n

    for _ in range(4):
        point = optimize.curve_fit(law, x, y, point, sigma)[0]
        size, squares = abs(law(x, *point)), (y - law(x, *point)) ** 2

        def deviance(power, size=size, squares=squares):
            return 12 * ln(np.sum(squares / size ** (2 * power))) + 2 * power * ln(size).sum()

        sigma = size ** optimize.minimize_scalar(deviance, bounds=(-1, 2)).x
    return 2 * stats.t.ppf(0.975, 9) * optimize.curve_fit(law, x, y, point, sigma)[1][2, 2] ** 0.5


def odrpack_with_true_errors(data):
    import odrpack

    x, y = data["x"], ln(data["y"])
    weights = {"weight_x": (0.08 * x) ** -2, "weight_y": 0.03**-2}
    found = odrpack.odr_fit(lambda x, b: b[0] + b[1] * ln(x), x, y, [4.5, 1.7], **weights)
    return 2 * stats.t.ppf(0.975, len(x) - 2) * found.sd_beta[1]


def cluster_robust(data):
    """CR2 with Bell and McCaffrey's degrees of freedom, as in R's clubSandwich."""
    x, y = logarithms(data, "Nu", "Re")
    bread = np.linalg.pinv(x)
    room, loads = np.eye(len(y)) - x @ bread, []
    for rig in set(data["rig"]):
        own = data["rig"] == rig
        sizes, axes = np.linalg.eigh(room[np.ix_(own, own)])
        loads.append(room[:, own] @ (axes / np.sqrt(sizes)) @ axes.T @ bread[1, own])
    gram = np.array(loads) @ np.transpose(loads)
    dof = np.trace(gram) ** 2 / np.sum(gram**2)
    return 2 * stats.t.ppf(0.975, dof) * np.linalg.norm(np.array(loads) @ y)


# Experiments


def read_pressure(generator, flow):
    size = np.shape(flow)
    return 20 * flow**1.8 * noise(generator, 0.02, size) + 2 * generator.normal(size=size)


def extra_scatter(generator):
    flow = np.geomspace(1, 20, 15)
    return {"Q": flow, "dP": read_pressure(generator, flow)}


def judge_extra_scatter(result, generator):
    new_run = (result.predict(Q=18), read_pressure(generator, 18.0))
    return {"exponent": (result.exponents["Q"], 1.8), "new run": new_run}


def one_meter(generator):
    speed = np.geomspace(1, 4, 30)
    gain = 1 + 0.03 * generator.normal()
    return {"V": speed * gain, "dP": 100 * speed**1.75 * noise(generator, 0.03, 30)}


def two_meters(generator):
    flow, gains = np.geomspace(1, 20, 20), 1 + 0.03 * generator.normal(size=2)
    return {
        "Q": flow * np.where(flow < 4.5, *gains),
        "m": np.where(flow < 4.5, "A", "B"),
        "dP": 20 * flow**1.8 * noise(generator, 0.02, 20),
    }


def overstated_predictor(generator):
    speed = np.geomspace(1, 3, 60)
    drop = 100 * speed**1.75 * noise(generator, 0.12, 60)
    return {"V": speed * noise(generator, 0.04, 60), "dP": drop}


def understated_predictor(generator):
    speed = np.geomspace(1, 3, 60)
    drop = 100 * speed**1.75 * noise(generator, 0.03, 60)
    return {"V": speed * noise(generator, 0.08, 60), "dP": drop}


def declare_speed(**keys):
    return {"columns": {"V": {"unit": "m/s", **keys}, "dP": "Pa"}}


def declare_flow(**keys):
    return {"columns": {"Q": {"unit": "", **keys}, "dP": "", "m": {"type": "label"}}}


def relative_noise(generator):
    x = np.geomspace(1, 30, 12)
    return {"x": x, "y": (5 + 2 * x**1.5) * noise(generator, 0.05, 12)}


def judge_relative_noise(result, generator):
    new_run = (result.predict(x=28), (5 + 2 * 28**1.5) * noise(generator, 0.05))
    return {"n": (result.parameters["n"], 1.5), "new run": new_run}


def noisy_predictor(generator):
    x = np.linspace(1, 3, 60)
    return {"x": x * noise(generator, 0.08, 60), "y": 100 * x**1.75 * noise(generator, 0.03, 60)}


def drifting(generator, n=30, correlation=0.5):
    errors = generator.normal(size=n)
    for i in range(1, n):
        errors[i] = correlation * errors[i - 1] + np.sqrt(1 - correlation**2) * errors[i]
    x = np.geomspace(5e3, 5e4, n)
    return {"run": np.arange(1, n + 1), "Re": x, "Nu": 0.02 * x**0.8 * np.exp(0.03 * errors)}


def numbered_rigs(generator):
    rig = np.repeat(np.arange(8), 10)
    x = np.exp(generator.uniform(0, 1, 80) + 0.4 * rig)
    y = 2 * x**0.8 * noise(generator, 0.08, 8)[rig] * noise(generator, 0.02, 80)
    return {"Re": x, "Nu": y, "rig": rig + 1}


def rigs_over_ranges(generator):
    rig = np.repeat(np.arange(6), 8)
    x = np.tile(np.geomspace(5e3, 5e4, 8), 6) * noise(generator, 0.6, 6)[rig]
    ratio, levels = np.geomspace(1, 4, 6)[rig], noise(generator, 0.1, 6)
    y = 0.02 * x**0.8 * ratio**0.3 * levels[rig] * noise(generator, 0.02, 48)
    names = np.array([f"r{i}" for i in rig])
    return {"Re": x, "G": ratio, "Nu": y, "rig": names}


def judge_rigs(result, generator):
    law = 0.02 * 1.6e4**0.8 * 2**0.3 * noise(generator, 0.02)
    return {
        "exponent": (result.exponents["Re"], 0.8),
        "exponent of a rig's ratio": (result.exponents["G"], 0.3),
        "run on a new rig": (result.predict(Re=1.6e4, G=2), law * noise(generator, 0.1)),
    }


def varying_slopes(generator):
    rig, x = np.repeat(np.arange(6), 10), np.tile(np.geomspace(5e3, 5e4, 10), 6)
    own = (x / 1.6e4) ** (0.06 * generator.normal(size=6)[rig])
    names = np.array([f"r{i}" for i in rig])
    return {"Re": x, "Nu": 0.02 * x**0.8 * own * noise(generator, 0.03, 60), "rig": names}


def uncertain_viscosity(generator):
    speed = np.geomspace(0.03, 3, 80)
    reynolds = 2e4 * speed / (1 + 0.05 * generator.normal())
    law = np.where(reynolds < 2300, 64 / reynolds, 64 / 2300 * (reynolds / 2300) ** -0.25)
    return {"V": speed, "f": law * noise(generator, 0.01, 80)}


def wandering_breaks(generator):
    rig, x = np.repeat(np.arange(5), 15), np.exp(generator.uniform(ln(300), ln(3e4), 75))
    at = 3000 * noise(generator, 0.2, 5)[rig]
    y = np.exp(-0.5 * ln(x / 3000) + (x > at) * (0.4 + 0.5 * ln(x / at)))
    return {
        "Re": x,
        "f": y * noise(generator, 0.03, 5)[rig] * noise(generator, 0.03, 75),
        "rig": rig,
    }


def outlying(kind):
    def draw(generator):
        x = np.geomspace(5e3, 5e4, 20)
        errors = generator.standard_t(3, 20) if kind == "tails" else generator.normal(size=20)
        y = 0.02 * x**0.8 * np.exp(0.03 * errors)
        x[-2] *= 10 if kind == "predictor" else 1
        y[-1] *= 2 if kind == "response" else 1
        return {"Re": x, "Nu": y}

    return draw


def judge_tails(result, generator):
    new_run = 0.02 * 2e4**0.8 * np.exp(0.03 * generator.standard_t(3))
    return {"new run": (result.predict(Re=2e4), new_run)}


def slightly_curved(reynolds, prandtl):
    return 0.02 * reynolds**0.8 * prandtl**0.4 * np.exp(0.025 * ln(reynolds / 2.2e4) ** 2)


def weak_curvature(generator):
    x, z = np.exp(generator.uniform(ln(5e3), ln(1e5), 25)), np.exp(generator.uniform(0, ln(6), 25))
    return {"Re": x, "Pr": z, "Nu": slightly_curved(x, z) * noise(generator, 0.04, 25)}


def judge_law(result, _):
    found = result.predict(Re=9e4, Pr=2.5)
    band = replace(found, low=found.confidence_low, high=found.confidence_high)
    return {"the law": (band, slightly_curved(9e4, 2.5))}


def jumping(reynolds):
    return np.where(reynolds > 3000, np.exp(0.4), (reynolds / 3000) ** -0.5)


def one_jump(generator):
    x = np.exp(generator.uniform(ln(300), ln(3e4), 25))
    return {"Re": x, "f": jumping(x) * noise(generator, 0.03, 25)}


def judge_near_jump(result, generator):
    return {"new run": (result.predict(Re=3300), jumping(3300.0) * noise(generator, 0.03))}


def two_precisions(generator):
    x, size = np.geomspace(1, 10, 30), np.where(np.arange(30) % 2, 0.01, 0.06)
    return {"x": x, "y": 3 * x**1.5 * noise(generator, size, 30), "w": size**-2}


def judge_both_meters(result, generator):
    return {
        f"new run to {100 * size:.0f} %": (
            result.predict(x=3, w=size**-2),
            3 * 3**1.5 * noise(generator, size),
        )
        for size in (0.01, 0.06)
    }


def even_scatter(generator):
    x = np.geomspace(1, 10, 30)
    return {"x": x, "y": 3 * x**1.5 * noise(generator, 0.03, 30)}


def judge_uncertain_input(result, generator):
    new_run = 3 * (3 * noise(generator, 0.05)) ** 1.5 * noise(generator, 0.03)
    return {"new run": (result.predict(x="3 ± 5 %"), new_run)}


HEAT = {"response": "Nu", "predictors": ["Re"]}
PRESSURE = {"response": "dP", "predictors": ["V"]}
PIPE = {
    "response": "f",
    "predictors": ["Re"],
    "columns": {"V": "m/s", "f": ""},
    "derived": {"Re": "rho * V * D / mu"},
    "constants": {
        "rho": "1000 kg/m3",
        "D": "20 mm",
        "mu": {"value": "1 mPa.s", "uncertainty": "5 %"},
    },
    "regimes": {"count": 2, "continuous": True},
}
DESIGNS = {
    "extra-scatter": Design(
        '2 Pa declared, and 2 % not declared: `weights = "uncertainty"`',
        extra_scatter,
        judge_extra_scatter,
        {
            "response": "dP",
            "predictors": ["Q"],
            "columns": {"Q": "l/s", "dP": {"unit": "Pa", "uncertainty": "2 Pa"}},
        },
        {"weights": "uncertainty"},
        remedy='weights = "uncertainty"',
        reference=gls_with_extra_scatter,
    ),
    "one-meter": Design(
        "A meter's calibration error of 3 %: `systematic`",
        one_meter,
        lambda result, _: {"prefactor": (result.prefactor, 100)},
        PRESSURE,
        declare_speed(systematic="3 %"),
        declare_speed(uncertainty="3 %"),
        "`systematic`",
    ),
    "two-meters": Design(
        "Two meters, each with such an error: `systematic` with `per`",
        two_meters,
        exponent("Q", 1.8),
        {"response": "dP", "predictors": ["Q"]},
        declare_flow(systematic={"value": "3 %", "per": "m"}),
        declare_flow(uncertainty="3 %"),
        "`systematic`",
        gls_with_shared_effects("dP", "Q", lambda d: 0.054 * (d["m"][:, None] == ["A", "B"])),
    ),
    "overstated": Design(
        "4 % on a predictor, declared rightly (hurried: as 16 %)",
        overstated_predictor,
        exponent("V", 1.75),
        PRESSURE,
        declare_speed(uncertainty="4 %"),
        declare_speed(uncertainty="16 %"),
        "`uncertainty`",
    ),
    "understated": Design(
        "8 % on a predictor, declared rightly (hurried: as 4 %)",
        understated_predictor,
        exponent("V", 1.75),
        PRESSURE,
        declare_speed(uncertainty="8 %"),
        declare_speed(uncertainty="4 %"),
        "`uncertainty`",
    ),
    "relative-noise": Design(
        'A model with 5 % relative noise, 12 rows: `scatter = "estimated"`',
        relative_noise,
        judge_relative_noise,
        {"response": "y", "model": "c + a * x^n", "parameters": {"c": 4, "a": 1.5, "n": 1.4}},
        {"scatter": "estimated"},
        remedy='scatter = "estimated"',
        reference=gnls_with_a_power,
    ),
    "noisy-predictor": Design(
        "A model with 8 % declared on its predictor",
        noisy_predictor,
        lambda result, _: {"n": (result.parameters["n"], 1.75)},
        {
            "response": "y",
            "model": "a * x^n",
            "parameters": {"a": 90, "n": 1.7},
            "residuals": "relative",
        },
        {"columns": {"x": {"unit": "", "uncertainty": "8 %"}, "y": ""}},
        None,
        reference=odrpack_with_true_errors,
    ),
    "drift": Design(
        "30 runs in a sweep, whose errors have a correlation of 0.5: `order`",
        drifting,
        exponent("Re", 0.8),
        HEAT,
        {"order": "run"},
        remedy='order = "run"',
        reference=gls_with_autoregression,
    ),
    "numbered-rigs": Design(
        "8 numbered rigs with their own levels: `random`",
        numbered_rigs,
        exponent("Re", 0.8),
        HEAT,
        {"random": "rig"},
        remedy='random = "rig"',
        reference=lmer_with_levels("Re"),
    ),
    "cluster-hc3": Design(
        "The same rigs: `cluster` with `hc3`",
        numbered_rigs,
        exponent("Re", 0.8),
        HEAT,
        {"cluster": "rig", "intervals": "hc3"},
        {"intervals": "hc3"},
        'cluster = "rig"',
        cluster_robust,
    ),
    "rig-ranges": Design(
        "6 rigs over different ranges: `random`",
        rigs_over_ranges,
        judge_rigs,
        {"response": "Nu", "predictors": ["Re", "G"]},
        {"random": "rig"},
        remedy='random = "rig"',
        reference=lmer_with_levels("Re", "G"),
    ),
    "rig-slopes": Design(
        "6 rigs with their own exponents: `random` with `exponents`",
        varying_slopes,
        exponent("Re", 0.8),
        HEAT,
        {"random": {"by": "rig", "exponents": ["Re"]}},
        remedy='exponents = ["Re"]',
        reference=mean_of_the_rigs_exponents,
    ),
    "break-constant": Design(
        "A break, with 5 % declared on the viscosity",
        uncertain_viscosity,
        lambda r, _: {"break": (r.breaks[0], 2300), "prefactor": (r.regimes[0].prefactor, 64)},
        PIPE,
        {},
        None,
    ),
    "break-rigs": Design(
        "5 rigs whose own breaks scatter by 20 %: `cluster`",
        wandering_breaks,
        lambda result, _: {"break": (result.breaks[0], 3000)},
        {"response": "f", "predictors": ["Re"], "regimes": {"count": 2}},
        {"cluster": "rig"},
        None,
    ),
    "near-jump": Design(
        "A prediction 10 % above a jump",
        one_jump,
        judge_near_jump,
        {"response": "f", "predictors": ["Re"], "regimes": {"count": 2}},
        {},
        None,
    ),
    "own-weight": Design(
        "Two meters of 1 % and 6 %: `weights`, and the new run's weight",
        two_precisions,
        judge_both_meters,
        {"response": "y", "predictors": ["x"]},
        {"weights": "w"},
        None,
    ),
    "uncertain-input": Design(
        "A prediction from an input that is known to 5 %",
        even_scatter,
        judge_uncertain_input,
        {"response": "y", "predictors": ["x"]},
        {},
        None,
    ),
    "selection": Design(
        "Weak curvature: all quadratic terms (hurried: `select`)",
        weak_curvature,
        judge_law,
        {"response": "Nu", "predictors": ["Re", "Pr"], "log_terms": "quadratic"},
        {},
        {"select": True},
        "`select`",
    ),
    "heavy-tails": Design(
        "Errors with heavy tails: `robust`",
        outlying("tails"),
        judge_tails,
        HEAT,
        {"robust": True},
        remedy="robust = true",
    ),
    "misprinted-predictor": Design(
        "One predictor ten times too large: `robust`",
        outlying("predictor"),
        exponent("Re", 0.8),
        HEAT,
        {"robust": True},
        remedy="robust = true",
    ),
    "misprinted-response": Design(
        "One response twice too large: `robust`",
        outlying("response"),
        exponent("Re", 0.8),
        HEAT,
        {"robust": True},
        remedy="robust = true",
    ),
}

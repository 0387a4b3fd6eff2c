"""The same experiment, written in other units, gives the same law, prediction and findings."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants as c

import corrfit

# Each unit's size and zero in SI, from SciPy's constants. Speeds are in turns per second.
LENGTH = {"m": (1, 0), "mm": (c.milli, 0), "in": (c.inch, 0)}
FLOW = {"m3/s": (1, 0), "l/min": (c.liter / 60, 0), "m3/s × 10^-3": (1e-3, 0)}
TEMPERATURE = {"K": (1, 0), "°C": (1, c.zero_Celsius), "°F": (5 / 9, 459.67 * 5 / 9)}
PRESSURE = {"kPa(a)": (1e3, 0), "barg": (c.bar, c.atm), "psig": (c.psi, c.atm), "psia": (c.psi, 0)}
SPEED = {"Hz": (1, 0), "rpm": (1 / 60, 0), "rad/s": (1 / math.tau, 0), "1/min": (1 / 60, 0)}
POWER = {"W": (1, 0), "kW": (1e3, 0), "hp": (c.hp, 0)}

# For each column: its units and its range in SI. Then the response, its law and the fit's keys.
EXPERIMENTS = {
    "weir": (
        {"h": (LENGTH, 0.03, 0.2), "b": (LENGTH, 0.2, 0.5)},
        (FLOW, lambda h, b: 0.62 * b * np.sqrt(9.81 * h**3)),
        {"model": "C * b * sqrt(9.81 [m/s2] * h^3)", "parameters": {"C": 0.5}},
    ),
    "compressor": (
        {"p": (PRESSURE, 2e5, 6e5), "T1": (TEMPERATURE, 280, 310)},
        (TEMPERATURE, lambda p, T1: T1 * (p / 1e5) ** 0.286),
        {"model": "T1 * (p / 100 [kPa(a)])^C", "parameters": {"C": 0.3}},
    ),
    "isentrope": (
        {"p": (PRESSURE, 2e5, 6e5)},
        (TEMPERATURE, lambda p: 293 * (p / 1e5) ** 0.286),
        {"model": "T0 * (p / 100 [kPa(a)])^C", "parameters": {"C": 0.3, "T0": "20 °C"}},
    ),
    "stirrer": (
        {"N": (SPEED, 1, 10), "D": (LENGTH, 0.1, 0.3)},
        (POWER, lambda N, D: 5 * 1000 * N**3 * D**5),
        {
            "model": "C * 1000 [kg/m3] * N^3 * D^5",
            "parameters": {"C": 1},
            "residuals": "relative",
            "rotation": "turns",
        },
    ),
}


def run(name, seed, choose):
    """Fit with the units that `choose` picks. Return C, a prediction in SI and the findings."""
    inputs, (response_units, law), keys = EXPERIMENTS[name]
    generator = np.random.default_rng(seed)
    si = {n: generator.uniform(low, high, 12) for n, (_, low, high) in inputs.items()}
    si["y"] = law(**si) * generator.lognormal(0, 0.005, 12)
    kinds = {n: kind for n, (kind, *_) in inputs.items()} | {"y": response_units}
    units = {n: choose(list(kind)) for n, kind in kinds.items()}

    def convert(n, unit):
        size, zero = kinds[n][unit]
        return (si[n] - zero) / size

    data = {n: convert(n, unit) for n, unit in units.items()}
    result = corrfit.fit(data, response="y", columns=units, **keys)
    asked = {n: choose(list(kinds[n])) for n in inputs}
    point = {n: f"{convert(n, unit).mean()} {unit}" for n, unit in asked.items()}
    found, (size, zero) = result.predict(**point), response_units[units["y"]]
    numbers = [result.parameters["C"].value, result.parameters["C"].stderr]
    numbers += [value * size + zero for value in (found.value, found.low, found.high)]
    return numbers, [finding.code for finding in result.findings]


@pytest.mark.filterwarnings("ignore::corrfit.RangeWarning")
@pytest.mark.parametrize("name", EXPERIMENTS)
@settings(max_examples=12)
@given(seed=st.integers(0, 1000), data=st.data())
def test_other_units_give_the_same_result(name, seed, data):
    numbers, findings = run(name, seed, lambda units: units[0])
    other_numbers, other_findings = run(name, seed, lambda u: data.draw(st.sampled_from(u)))
    assert other_numbers == pytest.approx(numbers, rel=1e-5)
    assert other_findings == findings

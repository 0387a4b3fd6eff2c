"""Certified digits that `corrfit.fit` reaches on NIST's Statistical Reference Datasets.

`python benchmarks/nist.py FOLDER` prints the tables of docs/accuracy.md. The folder holds NIST's
files in nist-linear/ and nist-nonlinear/.
"""

import argparse
import re
from pathlib import Path

import numpy as np

import corrfit

LINEAR = ["Filip", "Longley", "NoInt1", "NoInt2", "Norris", "Pontius"]
LINEAR += [f"Wampler{number}" for number in range(1, 6)]
_SATURATION = "b1 * (1 - exp(-b2*x))"
_GAUSS = "b1*exp(-b2*x) + b3*exp(-(x - b4)^2 / b5^2) + b6*exp(-(x - b7)^2 / b8^2)"
_CYCLES = [("12", "b2", "b3"), ("b4", "b5", "b6"), ("b7", "b8", "b9")]
MODELS = {
    "BoxBOD": _SATURATION,
    **dict.fromkeys(["Chwirut1", "Chwirut2"], "exp(-b1*x) / (b2 + b3*x)"),
    "DanWood": "b1 * x^b2",
    "ENSO": "b1" + "".join(f" + {c}*cos(2*pi*x/{t}) + {s}*sin(2*pi*x/{t})" for t, c, s in _CYCLES),
    "Eckerle4": "b1 / b2 * exp(-0.5 * ((x - b3) / b2)^2)",
    **dict.fromkeys(["Gauss1", "Gauss2", "Gauss3"], _GAUSS),
    "Hahn1": "(b1 + b2*x + b3*x^2 + b4*x^3) / (1 + b5*x + b6*x^2 + b7*x^3)",
    **dict.fromkeys(
        ["Lanczos1", "Lanczos2", "Lanczos3"], "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)"
    ),
    "MGH09": "b1 * (x^2 + x*b2) / (x^2 + x*b3 + b4)",
    "MGH17": "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Misra1a": _SATURATION,
    "Misra1b": "b1 * (1 - (1 + b2*x/2)^(-2))",
    "Misra1c": "b1 * (1 - (1 + 2*b2*x)^(-0.5))",
    "Nelson": "b1 - b2 * x * exp(-b3*x2)",
    "Rat42": "b1 / (1 + exp(b2 - b3*x))",
}


def _read(path, pattern):
    """The columns y, x, x2 and so on, and the numbers of the header's lines that match."""
    lines = path.read_text("ascii").splitlines()
    found = (re.fullmatch(pattern, line.strip()) for line in lines[:60])
    table = np.array([" ".join(match.groups()).split() for match in found if match], dtype=float)
    y, x, *more = np.loadtxt(lines[60:], unpack=True)
    return {"y": y, "x": x} | {f"x{i}": column for i, column in enumerate(more, 2)}, table.T


def _digits(result, labels, values, stderrs):
    """Of the worst estimate and of the worst standard error. NIST certifies 11 or more."""
    found = np.array([[result.parameters[k].value, result.parameters[k].stderr] for k in labels])
    certified = np.column_stack([values, stderrs])
    errors = np.abs(found - certified) / np.where(certified == 0, 1, np.abs(certified))
    return -np.log10(np.maximum(errors.max(axis=0), 1e-11))


def linear(folder, name):
    data, (powers, *certified) = _read(folder / "nist-linear" / f"{name}.dat", r"B(\d+)\s+(.+)")
    terms = [f"x^{power:.0f}" if power else "1" for power in powers]
    if name == "Longley":
        terms = ["1", *list(data)[1:]]
    return _digits(corrfit.fit(data, response="y", terms=terms), terms, *certified)


def nonlinear(folder, name, start):
    data, table = _read(folder / "nist-nonlinear" / f"{name}.dat", r"b\d+ =(.+)")
    parameters = {f"b{i}": value for i, value in enumerate(table[start], 1)}
    response = "ln(y)" if name == "Nelson" else "y"
    result = corrfit.fit(data, response=response, model=MODELS[name], parameters=parameters)
    return _digits(result, parameters, *table[2:])


def unaided(folder, name):
    """Digits of the worst estimate when only the names of the parameters are given.

    Terms of one kind may come in any order, so each certified value is matched to one estimate.
    """
    data, table = _read(folder / "nist-nonlinear" / f"{name}.dat", r"b\d+ =(.+)")
    labels = [f"b{i}" for i in range(1, table.shape[1] + 1)]
    response = "ln(y)" if name == "Nelson" else "y"
    try:
        result = corrfit.fit(data, response=response, model=MODELS[name], parameters=labels)
    except corrfit.CorrfitError:
        return 0.0
    found = np.sort(np.array([result.parameters[label].value for label in labels], dtype=float))
    errors = np.nan_to_num(np.abs(found / np.sort(table[2]) - 1), nan=1)
    return -np.log10(np.clip(errors.max(), 1e-11, 1))


def _row(name, digits):
    print(f"| {name} | " + " | ".join(f"{np.floor(10 * d) / 10:.1f}" for d in digits) + " |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print("| Set | Estimates | Standard errors |\n|---|--:|--:|")
    for name in LINEAR:
        _row(name, linear(folder, name))
    print("\n| Set | From start 1 | From start 2 | With no start | Standard errors |")
    print("|---|--:|--:|--:|--:|")
    for name in MODELS:
        first, second = (nonlinear(folder, name, start) for start in (0, 1))
        _row(name, [first[0], second[0], unaided(folder, name), min(first[1], second[1])])


if __name__ == "__main__":
    main()

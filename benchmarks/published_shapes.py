"""Published correlations of differing shapes, as true laws for `formula_search.py`.

Each has the range of each predictor, over which its points are spread evenly in the logarithm.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class TrueLaw(NamedTuple):
    compute: Callable[..., np.ndarray]
    ranges: dict[str, tuple[float, float]]

    def draw(self, count, random):
        """Return random settings (count, predictors), and the true response at each."""
        low, high = np.log(list(self.ranges.values())).T
        x = np.exp(random.uniform(low, high, (count, len(low))))
        return x, self.compute(*x.T)


def gnielinski(re, pr):
    eighth = (0.79 * np.log(re) - 1.64) ** -2 / 8
    return eighth * (re - 1000) * pr / (1 + 12.7 * eighth**0.5 * (pr ** (2 / 3) - 1))


def churchill_bernstein(re, pr):
    laminar = 0.62 * re**0.5 * pr ** (1 / 3) / (1 + (0.4 / pr) ** (2 / 3)) ** 0.25
    return 0.3 + laminar * (1 + (re / 282_000) ** 0.625) ** 0.8


def churchill_chu(ra, pr):
    return (0.825 + 0.387 * ra ** (1 / 6) / (1 + (0.492 / pr) ** (9 / 16)) ** (8 / 27)) ** 2


def counterflow_effectiveness(ntu, ratio):
    decay = np.exp(-ntu * (1 - ratio))
    return (1 - decay) / (1 - ratio * decay)


LAWS = {
    "Ergun": TrueLaw(lambda re: 150 / re + 1.75, {"Re": (1, 1e4)}),
    "Schiller-Naumann": TrueLaw(lambda re: 24 / re * (1 + 0.15 * re**0.687), {"Re": (0.1, 800)}),
    "Gnielinski": TrueLaw(gnielinski, {"Re": (3e3, 1e6), "Pr": (0.7, 100)}),
    "Haaland": TrueLaw(
        lambda re, r: (1.8 * np.log10((r / 3.7) ** 1.11 + 6.9 / re)) ** -2,
        {"Re": (4e3, 1e8), "r": (1e-6, 0.05)},
    ),
    "Churchill-Bernstein": TrueLaw(churchill_bernstein, {"Re": (1, 1e6), "Pr": (0.7, 100)}),
    "Churchill-Chu": TrueLaw(churchill_chu, {"Ra": (1, 1e12), "Pr": (0.02, 100)}),
    "Ranz-Marshall": TrueLaw(
        lambda re, pr: 2 + 0.6 * re**0.5 * pr ** (1 / 3), {"Re": (1, 1e3), "Pr": (0.6, 100)}
    ),
    "Hausen": TrueLaw(
        lambda gz: 3.66 + 0.0668 * gz / (1 + 0.04 * gz ** (2 / 3)), {"Gz": (0.1, 1e4)}
    ),
    "Carreau": TrueLaw(lambda rate: 50 * (1 + (2 * rate) ** 2) ** -0.3, {"rate": (0.01, 1e3)}),
    "Krieger-Dougherty": TrueLaw(lambda phi: (1 - phi / 0.64) ** -1.6, {"phi": (0.05, 0.58)}),
    "Antoine": TrueLaw(lambda t: 10 ** (8.07131 - 1730.63 / (t - 39.724)), {"T": (274, 373)}),
    "Counterflow effectiveness": TrueLaw(
        counterflow_effectiveness, {"NTU": (0.1, 6), "Cr": (0.1, 0.95)}
    ),
    "Haldane": TrueLaw(lambda s: 0.8 * s / (2 + s + s**2 / 40), {"S": (0.1, 300)}),
    "Whitaker (sphere)": TrueLaw(
        lambda re, pr, ratio: 2 + (0.4 * re**0.5 + 0.06 * re ** (2 / 3)) * pr**0.4 * ratio**0.25,
        {"Re": (3.5, 7.6e4), "Pr": (0.71, 380), "ratio": (1, 3.2)},
    ),
}

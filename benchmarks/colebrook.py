"""Colebrook's equation on arrays, checks included, against fluids' vectorised Clamond."""

from timeit import repeat

import numpy as np
from fluids.vectorized import Clamond

from corrfit.hydraulics import colebrook


def measure(points: int = 200_000) -> tuple[float, float, float]:
    """Our seconds, the peer's seconds (each the best of five) and the largest disagreement."""
    random = np.random.default_rng(0)
    reynolds = np.exp(random.uniform(np.log(4e3), np.log(1e8), points))
    roughness = np.exp(random.uniform(np.log(1e-6), np.log(0.05), points))
    ours = min(repeat(lambda: colebrook(reynolds, roughness), number=1, repeat=5))
    peer = min(repeat(lambda: Clamond(reynolds, roughness), number=1, repeat=5))
    ratios = colebrook(reynolds, roughness) / Clamond(reynolds, roughness)
    return ours, peer, float(np.max(np.abs(ratios - 1)))

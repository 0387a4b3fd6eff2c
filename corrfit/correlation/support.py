"""Where the data lie, so that a point inside every range yet far from all of them is noticed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Mask

_MOST_POINTS = 300


@dataclass(frozen=True)
class Support:
    """Landmarks among the data, in coordinates where the data have unit spread every way."""

    logarithmic: Mask  # which predictors are logged first
    centre: Floats
    axes: Floats
    landmarks: Floats
    reach: float  # farther than this from every landmark is far from the data

    @classmethod
    def of(cls, points: Floats) -> Support:
        """Describe the data, given as one row of predictors for each point."""
        logarithmic = np.array([_suits_logarithms(column) for column in points.T], dtype=bool)
        scaled = _take_logarithms(points, logarithmic)
        centre = scaled.mean(axis=0)
        varies = np.ptp(scaled, axis=0) > 1e-12 * np.abs(scaled).max(axis=0)
        spread = np.where(
            varies, scaled.std(axis=0), np.inf
        )  # constant ones are left to the ranges
        standard = (scaled - centre) / spread
        variances, directions = np.linalg.eigh(standard.T @ standard / len(standard))
        # Along a direction in which the data are flat, 2 % of their spread counts as a step.
        axes = directions / np.sqrt(np.maximum(variances, 0.02**2)) / spread[:, None]
        landmarks, covered = _choose_landmarks((scaled - centre) @ axes)
        gaps = (
            _measure_distance(landmarks, landmarks, rank=2) if len(landmarks) > 1 else np.zeros(1)
        )
        floor = 0.65 + 0.25 * (int(varies.sum()) - 1)
        reach = max(floor, 1.5 * covered, float(np.quantile(gaps, 0.8)))
        return cls(logarithmic, centre, axes, landmarks.round(3), reach)

    def is_far(self, points: Floats) -> Mask:
        """Which of the points are far from all the data."""
        with np.errstate(all="ignore"):
            placed = (_take_logarithms(points, self.logarithmic) - self.centre) @ self.axes
        far = np.zeros(len(points), dtype=bool)
        finite = np.isfinite(placed).all(axis=1)
        far[finite] = _measure_distance(self.landmarks, placed[finite], rank=1) > self.reach
        return far


def _measure_distance(landmarks: Floats, points: Floats, rank: int) -> Floats:
    """Each point's distance from its nearest landmark, or its second nearest."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(landmarks).query(points, k=[rank])[0][:, 0])


def _suits_logarithms(values: Floats) -> bool:
    """False for even steps from near zero, whose first steps would become wide gaps."""
    if values.min() <= 0:
        return False
    logs = np.log(values) - np.log(values).mean()
    return bool(np.mean(logs**3) >= -(np.mean(logs**2) ** 1.5))  # a skewness of -1 or more


def _take_logarithms(points: Floats, which: Mask) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(which, np.log(points), points)


def _choose_landmarks(points: Floats) -> tuple[Floats, float]:
    """Pick each next landmark farthest from those before; also give the distance left."""
    distance = np.full(len(points), np.inf)
    chosen = [0]
    while True:
        distance = np.minimum(distance, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        if len(chosen) == _MOST_POINTS or distance.max() < 0.05**2:
            return points[chosen], float(np.sqrt(distance.max()))
        chosen.append(int(distance.argmax()))

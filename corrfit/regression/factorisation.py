"""The least-squares factorisation that estimates, identifiability and diagnostics share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError

EPSILON = float(np.finfo(float).eps)
# Smallest singular value of the unit-length columns that still counts, relative to the largest.
# Rounded logarithms leave up to about 1e-13; NIST's Filip, which has full rank, has 2e-10.
RANK_TOLERANCE = 1e-11
BLOCK_ROWS = 4096  # small enough to stay in the processor's cache
_MANY_ROWS = 50_000


@dataclass(frozen=True)
class Factorisation:
    """All that least squares needs of the weighted rows, in arrays whose size is set by p."""

    triangle: Floats  # (p, p) R of the QR factorisation of weighted x
    scale: Floats  # (p,) length of each weighted column
    basis: Floats  # (p, rank) weighted x @ basis has orthonormal columns
    null_space: Floats  # (p - rank, p) orthonormal once multiplied by `scale`
    tolerance: float  # how far rounding may have turned the null space
    coefficients: Floats  # (p,) a least-squares solution

    @property
    def rank(self) -> int:
        return int(self.basis.shape[1])

    def estimable(self, combinations: Floats) -> bool:
        """Whether all equally good solutions agree on `combinations @ coefficients`."""
        leak = np.linalg.norm(combinations @ self.null_space.T)
        return bool(leak <= self.tolerance * np.linalg.norm(combinations / self.scale))


def blocks(count: int, size: int = BLOCK_ROWS) -> Iterator[slice]:
    """Cut `count` rows into consecutive slices."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def apply_weights(rows: Floats, weights: Floats | None) -> Floats:
    """Bring a vector, or the rows of a matrix, to equal variance."""
    return rows if weights is None else (rows.T * np.sqrt(weights)).T


def factorise(x: Floats, y: Floats, weights: Floats | None = None) -> Factorisation:
    """Factorise by Householder QR, and judge the rank on columns scaled to unit length."""
    p = x.shape[1]
    joint = _compute_r_factor(x, y, weights)
    triangle, projected = joint[:p, :p], joint[:p, p]
    lengths = np.hypot.reduce(joint, axis=0)
    if not np.all((lengths < 1e150) & ((lengths > 1e-150) | (lengths == 0))):
        raise CorrfitError(
            "the values are too large or too small to be fitted",
            remedy="Choose units that bring them nearer to 1.",
        )
    scale = lengths[:p]
    empty = np.array([_is_rounding_noise(column) for column in x.T], dtype=bool)
    triangle[:, empty] = 0.0
    scale[empty] = scale[~empty].min(initial=1.0)

    left, singular, right = np.linalg.svd(triangle / scale)
    largest = singular.max(initial=0.0)
    rank = int(np.sum(singular > RANK_TOLERANCE * largest))
    if rank == p:  # back-substitution keeps more digits than the singular vectors do
        basis: Floats = np.linalg.inv(triangle).astype(float)
        coefficients: Floats = np.linalg.solve(triangle, projected).astype(float)
        return Factorisation(triangle, scale, basis, np.empty((0, p)), 0.0, coefficients)

    basis = (right[:rank] / scale).T / singular[:rank]
    basis[empty] = 0.0
    turn = max(singular[rank], EPSILON * largest) / singular[rank - 1] if rank else 0.0
    tolerance = float(np.clip(100 * turn, 1e-9, 1e-4))
    coefficients = basis @ (projected @ left[:, :rank])
    null = right[rank:]
    null[:, np.linalg.norm(null, axis=0) <= tolerance] = 0.0
    return Factorisation(triangle, scale, basis, null / scale, tolerance, coefficients)


def _compute_r_factor(x: Floats, y: Floats, weights: Floats | None) -> Floats:
    """R of the weighted [x y], a block of rows at a time so that x is never copied."""
    n, p = x.shape

    def block(rows: slice) -> Floats:
        joint = np.empty((len(y[rows]), p + 1), order="F")
        joint[:, :p], joint[:, p] = x[rows], y[rows]
        return apply_weights(joint, None if weights is None else weights[rows])

    if n > _MANY_ROWS and p < 100:
        rough = np.asarray(np.linalg.qr(block(slice(None, None, n // 1000)), "r"))
        if (quick := _refine_r_factor(rough, map(block, blocks(n)))) is not None:
            return quick
    parts = [np.linalg.qr(block(rows), "r") for rows in blocks(n)]
    return np.asarray(np.linalg.qr(np.vstack([*parts, np.zeros((p + 1, p + 1))]), "r"))


@np.errstate(all="ignore")
def _refine_r_factor(rough: Floats, pieces: Iterable[Floats]) -> Floats | None:
    """R from that of a sample of the rows, several times faster than by reflections.

    The sample's R makes the columns nearly orthogonal, and their normal equations then lose no
    digits. None where it does not, or where the rank is in any doubt.
    """
    scaled = rough / np.linalg.norm(rough, axis=0)
    if not np.isfinite(scaled).all() or np.linalg.cond(scaled) > 1e5:
        return None
    inverse = np.linalg.inv(rough).T
    products = sum(q @ q.T for q in (inverse @ piece.T for piece in pieces))
    if not np.isfinite(products).all() or np.linalg.cond(products) > 100:
        return None
    return np.asarray(np.linalg.cholesky(products).T @ rough)


def _is_rounding_noise(column: Floats) -> bool:
    """Whether a column is zero but for rounding, as ln(1.0000000000000002) is.

    Such values are small whole multiples of the spacing of floats near 1, which tells them from
    a quantity that is merely tiny in its units.
    """
    if np.any(np.abs(column[:100]) > 1e-13) or np.any(np.abs(column) > 1e-13):
        return False
    steps = column / (EPSILON / 2)
    return bool(np.allclose(steps, np.round(steps), rtol=1e-12, atol=0.0))

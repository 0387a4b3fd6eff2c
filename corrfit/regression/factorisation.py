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
    """The QR factorisation of the weighted design. No array in it grows with n."""

    triangle: Floats  # (p, p) R of the QR factorisation of weighted x
    scale: Floats  # (p,) length of each weighted column
    basis: Floats  # (p, rank) weighted x @ basis has orthonormal columns
    null_space: Floats  # (p - rank, p) orthonormal once multiplied by `scale`
    tolerance: float  # the angle by which rounding errors may have rotated the null space
    coefficients: Floats  # (p,) a least-squares solution

    @property
    def rank(self) -> int:
        return int(self.basis.shape[1])

    def is_estimable(self, combinations: Floats) -> bool:
        """Whether `combinations @ coefficients` is the same in all least-squares solutions.

        `combinations` is one linear combination (p,) or several (k, p).
        """
        leak = np.linalg.norm(combinations @ self.null_space.T)
        return bool(leak <= self.tolerance * np.linalg.norm(combinations / self.scale))


def split_into_blocks(count: int, size: int = BLOCK_ROWS) -> Iterator[slice]:
    """Split `count` rows into consecutive slices of at most `size` rows."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def apply_weights(rows: Floats, weights: Floats | None) -> Floats:
    """Multiply a vector (n,) or the rows of a matrix (n, k) by the square roots of the weights."""
    return rows if weights is None else (rows.T * np.sqrt(weights)).T


def factorise(
    x: Floats, y: Floats, weights: Floats | None = None, rank_tolerance: float = RANK_TOLERANCE
) -> Factorisation:
    """Factorise the weighted design x (n, p) by Householder QR, and solve for y (n,).

    The rank is found from the singular values, with the columns scaled to unit length so that it
    does not depend on their units.
    """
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
    rank = int(np.sum(singular > rank_tolerance * largest))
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
    """Return R (p + 1, p + 1) of the weighted [x y], working in blocks to avoid copying x."""
    n, p = x.shape

    def build_block(rows: slice) -> Floats:
        joint = np.empty((len(y[rows]), p + 1), order="F")
        joint[:, :p], joint[:, p] = x[rows], y[rows]
        return apply_weights(joint, None if weights is None else weights[rows])

    if n > _MANY_ROWS and p < 100:
        rough = np.asarray(np.linalg.qr(build_block(slice(None, None, n // 1000)), "r"))
        if (quick := _refine_r_factor(rough, map(build_block, split_into_blocks(n)))) is not None:
            return quick
    parts = [np.linalg.qr(build_block(rows), "r") for rows in split_into_blocks(n)]
    return np.asarray(np.linalg.qr(np.vstack([*parts, np.zeros((p + 1, p + 1))]), "r"))


@np.errstate(all="ignore")
def _refine_r_factor(rough: Floats, pieces: Iterable[Floats]) -> Floats | None:
    """Compute R by preconditioned Cholesky QR, which is several times faster than Householder QR.

    `rough` is R for a sample of the rows, and `pieces` are all the rows in blocks. Dividing by
    `rough` makes the columns nearly orthogonal, so their normal equations lose no digits. Returns
    None if the columns are still ill-conditioned, or may be rank-deficient.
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

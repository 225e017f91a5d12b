"""Cholesky factors of matrices that may be singular. They know nothing of mortality."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from mortality.common.arrays import Array

NEGLIGIBLE = 1e-11  # a pivot below this share of its diagonal is rounding error


def _inverse_root(values: Array, usable: Array) -> Array:
    return usable / np.sqrt(np.where(usable, values, 1))


def whiteners(lower: Array) -> Array:
    """For a stack of small matrices, given by their lower triangles, each one's `W` with
    `W A W' = I`. A direction that the earlier ones already span gets a row of zeros.

    >>> whiteners(np.array([[[4.0, 0.0], [2.0, 1.0]]]))[0].tolist()
    [[0.5, 0.0], [-0.0, 0.0]]
    """
    whiten = np.zeros_like(lower)
    for at in range(lower.shape[1]):
        row, earlier = whiten[:, at], whiten[:, :at, :at]
        pivot = diagonal = lower[:, at, at]
        if at:
            along = np.einsum("lij,lj->li", earlier, lower[:, at, :at].copy())
            row[:, :at] = -np.einsum("li,lij->lj", along, earlier)
            pivot = diagonal - (along**2).sum(axis=1)
        row[:, at] = 1
        row *= _inverse_root(pivot, pivot > NEGLIGIBLE * diagonal)[:, None]
    return whiten


@dataclass(frozen=True, eq=False)
class Pivoted:
    """A factor of those rows of a matrix that are independent. The rest are held at zero.

    Attributes:
        scale: What puts every row on one scale, so that one tolerance serves for all.
        kept: The independent rows. Their number is the rank.
        lower: The Cholesky factor of their scaled matrix.
    """

    scale: Array
    kept: Array
    lower: Array

    @classmethod
    def of(cls, matrix: Array, sizes: Array) -> "Pivoted":
        """`sizes` is the diagonal against which a pivot counts as negligible."""
        scale = _inverse_root(sizes, sizes > 0)
        scaled = matrix * (scale[:, None] * scale)
        lower, order, rank, _ = lapack.dpstrf(
            scaled.T, tol=NEGLIGIBLE, lower=1, overwrite_a=1
        )
        return cls(scale, order[:rank] - 1, lower[:rank, :rank])

    def _scaled(self, matrix: Array) -> Array:
        return matrix * self.scale[:, None] * self.scale

    def again(self, matrix: Array) -> "Pivoted | None":
        """The factor of the same rows of another matrix, if those are positive definite."""
        rows = self._scaled(matrix)[np.ix_(self.kept, self.kept)]
        lower, failed = lapack.dpotrf(rows, lower=1)
        return None if failed else replace(self, lower=lower)

    def solve(self, right: Array) -> Array:
        solution = np.zeros(len(right))
        if len(self.kept):
            scaled = (right * self.scale)[self.kept]
            solution[self.kept] = lapack.dpotrs(self.lower, scaled, lower=1)[0]
        return solution * self.scale

    def whitened(self, rows: Array) -> Array:
        """Rows whose squared length is their quadratic form in the inverse."""
        scaled = (rows * self.scale)[:, self.kept]
        return lapack.dtrtrs(self.lower, scaled.T, lower=1)[0].T

    def null_space(self, matrix: Array) -> Array:
        """As columns, the directions that the factored `matrix` takes to zero."""
        free = np.setdiff1d(np.flatnonzero(self.scale), self.kept)
        moves = np.zeros((len(self.scale), len(free)))
        moves[free, np.arange(len(free))] = 1
        if len(free):
            coupling = self._scaled(matrix)[np.ix_(self.kept, free)]
            moves[self.kept] = -lapack.dpotrs(self.lower, coupling, lower=1)[0]
        return moves * self.scale[:, None]

"""The normal equations of a model, solved through their structure.

Each vector of parameters runs along one axis: age, year or cohort. Two on the same axis
meet only on a diagonal, and two on different axes meet in a single cell. So the
information matrix is filled straight from the grid, with no design matrix. The axis with
most parameters is block-diagonal and is eliminated in closed form, which leaves a small
dense system. A pivoted Cholesky factor of that sets aside the directions that the data
cannot identify, and so counts the rank.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.linalg import lapack

from mortality.models.surface import Surface
from mortality.tables.kernel import Array

AGE, YEAR, COHORT = range(3)
NUMBERS_TOGETHER = 100_000  # bounds the memory that the leverages take
NEGLIGIBLE = 1e-11  # a pivot below this share of its diagonal is rounding error


@dataclass(frozen=True)
class Vector:
    """Parameters along one axis, with the predictor's derivative by them in each cell.

    `term` numbers the product that they belong to; it is -1 for `ax`.
    """

    axis: int
    term: int
    slope: Array


class Information:
    """The factored information matrix at one point.

    Args:
        surface: The grid.
        vectors: The parameters.
        weight: Each cell's weighted variance.
        forbidden: Orthonormal columns: directions that the last vector may not move in.
    """

    def __init__(
        self,
        surface: Surface,
        vectors: list[Vector],
        weight: Array,
        forbidden: Array | None,
    ) -> None:
        self.surface, self.vectors, self.weight = surface, vectors, weight
        self.lengths = [self._length(vector.axis) for vector in vectors]
        counts = [
            sum(n for v, n in zip(vectors, self.lengths) if v.axis == a)
            for a in (AGE, YEAR)
        ]
        self.axis = AGE if counts[AGE] >= counts[YEAR] else YEAR
        self.inner = [i for i, v in enumerate(vectors) if v.axis == self.axis]
        self.outer = [i for i, v in enumerate(vectors) if v.axis != self.axis]
        ends = [0, *accumulate(self.lengths[i] for i in self.outer)]
        self.span = {i: slice(*ends[at : at + 2]) for at, i in enumerate(self.outer)}
        self.size = ends[-1]
        self.forbidden = (
            None
            if forbidden is None
            else np.pad(forbidden, ((self.size - len(forbidden), 0), (0, 0)))
        )
        self._weighted = [weight * vector.slope for vector in vectors]
        self.diagonal = [
            self.total(v.axis, w * v.slope) for v, w in zip(vectors, self._weighted)
        ]
        self.whiten = self._whitener()
        self.rank = int(np.count_nonzero(self.whiten.diagonal(axis1=1, axis2=2)))
        if self.size:
            self.cross, reduced = self._reduce(None)
            diagonal = np.concatenate([self.diagonal[i] for i in self.outer])
            self.scale = _inverse_root(diagonal, diagonal > 0)
            reduced *= self.scale[:, None] * self.scale
            factor, order, rank, _ = lapack.dpstrf(
                reduced.T, tol=NEGLIGIBLE, lower=1, overwrite_a=1
            )
            self.kept, self.factor = order[:rank] - 1, factor[:rank, :rank]
            self.rank += rank

    def _length(self, axis: int) -> int:
        return (
            len(self.surface.cohorts[0]) if axis == COHORT else self.weight.shape[axis]
        )

    def _places(self, axis: int) -> Array:
        """Each cell's place along an axis, in a shape that broadcasts over the grid."""
        if axis == COHORT:
            return self.surface.cohorts[1]
        places = np.arange(self._length(axis))
        return places[:, None] if axis == AGE else places[None, :]

    def total(self, axis: int, grid: Array) -> Array:
        """Sum the cells of each age, year or cohort."""
        if axis == COHORT:
            return np.bincount(
                self._places(axis).ravel(), grid.ravel(), self._length(axis)
            )
        return grid.sum(axis=1 - axis)

    def _block(self, i: int, j: int, residual: Array | None) -> Array:
        """Where two vectors meet. With `residual`, the Hessian and not its expectation."""
        one, other = self.vectors[i], self.vectors[j]
        if i == j:
            return np.diag(self.diagonal[i])
        grid = self._weighted[i] * other.slope
        if one.axis == other.axis:
            return np.diag(self.total(one.axis, grid))
        if residual is not None and one.term == other.term:
            grid = grid - residual
        if COHORT not in (one.axis, other.axis):
            return grid if one.axis == AGE else grid.T
        block = np.zeros((self.lengths[i], self.lengths[j]))
        block[self._places(one.axis), self._places(other.axis)] = grid
        return block

    def _whitener(self) -> Array:
        """For each age (or year), the inverse Cholesky factor of its own small block."""
        count = len(self.inner)
        whiten = np.zeros((self._length(self.axis), count, count))
        for at, i in enumerate(self.inner):
            row, pivot = whiten[:, at], self.diagonal[i]
            if at:
                grids = (
                    self._weighted[i] * self.vectors[j].slope for j in self.inner[:at]
                )
                shared = np.stack(
                    [self.total(self.axis, grid) for grid in grids], axis=1
                )
                along = np.einsum("lij,lj->li", whiten[:, :at, :at], shared)
                row[:, :at] = -np.einsum("li,lij->lj", along, whiten[:, :at, :at])
                pivot = pivot - (along**2).sum(axis=1)
            row[:, at] = 1
            row *= _inverse_root(pivot, pivot > NEGLIGIBLE * self.diagonal[i])[:, None]
        return whiten

    def _reduce(self, residual: Array | None) -> tuple[Array, Array]:
        """The whitened cross terms, and the Schur complement that they leave."""
        cross = np.empty((*self.whiten.shape[:2], self.size))
        dense = np.empty((self.size, self.size))
        for j in self.outer:
            for at, i in enumerate(self.inner):
                cross[:, at, self.span[j]] = self._block(i, j, residual)
            for i in self.outer[: self.outer.index(j) + 1]:
                block = dense[self.span[i], self.span[j]] = self._block(i, j, residual)
                if i != j:
                    dense[self.span[j], self.span[i]] = block.T
        cross = (self.whiten @ cross).reshape(-1, self.size)
        dense -= cross.T @ cross
        if self.forbidden is not None:
            dense = self._allowed(self._allowed(dense).T)
        return cross, dense

    def _allowed(self, values: Array) -> Array:
        if self.forbidden is None:
            return values
        return values - (values @ self.forbidden) @ self.forbidden.T

    def score(self, residual: Array) -> list[Array]:
        """The gradient of the log-likelihood, one array for each vector."""
        score = [self.total(v.axis, residual * v.slope) for v in self.vectors]
        if self.forbidden is not None:
            directions = self.forbidden[-len(score[-1]) :]
            score[-1] -= directions @ (score[-1] @ directions)
        return score

    def solve(self, score: list[Array], residual: Array | None = None) -> list[Array]:
        """Fisher's step; or, given `residual`, Newton's where the Hessian allows it."""
        inner = np.einsum("lij,jl->li", self.whiten, [score[i] for i in self.inner])
        steps = list(score)
        if self.size:
            cross, factor = self.cross, self.factor
            if residual is not None:
                exact_cross, exact = self._reduce(residual)
                exact = (exact * self.scale[:, None] * self.scale)[
                    np.ix_(self.kept, self.kept)
                ]
                exact_factor, failed = lapack.dpotrf(exact, lower=1)
                if not failed:
                    cross, factor = exact_cross, exact_factor
            right = (
                np.concatenate([score[i] for i in self.outer]) - inner.ravel() @ cross
            )
            outer = np.zeros(self.size)
            if len(self.kept):
                right = (self._allowed(right) * self.scale)[self.kept]
                outer[self.kept] = lapack.dpotrs(factor, right, lower=1)[0]
            outer = self._allowed(outer * self.scale)
            inner = inner - (cross @ outer).reshape(inner.shape)
            for i in self.outer:
                steps[i] = outer[self.span[i]]
        for i, step in zip(self.inner, np.einsum("lij,li->jl", self.whiten, inner)):
            steps[i] = step
        return steps

    def unseen(self) -> Array:
        """As columns, the moves of the last vector that the others can make up for."""
        dense = self._reduce(None)[1] * self.scale[:, None] * self.scale
        free = np.setdiff1d(np.flatnonzero(self.scale), self.kept)
        moves = np.zeros((self.size, len(free)))
        moves[free, np.arange(len(free))] = 1
        if len(free):
            coupling = dense[np.ix_(self.kept, free)]
            moves[self.kept] = -lapack.dpotrs(self.factor, coupling, lower=1)[0]
        return (moves * self.scale[:, None])[-self.lengths[-1] :]

    def leverage(self) -> Array:
        """The diagonal of the hat matrix, worked a few ages (or years) at a time."""

        def rows(grid: Array) -> Array:
            grid = np.broadcast_to(grid, self.weight.shape)
            return grid if self.axis == AGE else grid.T

        slopes = [rows(vector.slope) for vector in self.vectors]
        own = np.einsum("lij,jlc->lci", self.whiten, [slopes[i] for i in self.inner])
        leverage = (own**2).sum(axis=-1)
        if self.size and len(self.kept):
            places = {i: rows(self._places(self.vectors[i].axis)) for i in self.outer}
            cross = self.cross.reshape(*self.whiten.shape[:2], self.size)
            unit = self._allowed(np.eye(self.size)) * self.scale
            whiten = lapack.dtrtrs(self.factor, unit[:, self.kept].T, lower=1)[0].T
            step = NUMBERS_TOGETHER // (own.shape[1] * self.size) + 1
            for some in (slice(at, at + step) for at in range(0, len(own), step)):
                rest = -own[some] @ (cross[some] @ whiten)
                for i in self.outer:
                    place = self.span[i].start + places[i][some]
                    rest += slopes[i][some, :, None] * whiten[place]
                leverage[some] += np.vecdot(rest, rest)
        return self.weight * (leverage if self.axis == AGE else leverage.T)


def _inverse_root(values: Array, usable: Array) -> Array:
    return usable / np.sqrt(np.where(usable, values, 1))

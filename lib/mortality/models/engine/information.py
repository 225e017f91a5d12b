"""A model's information matrix, and its normal equations, solved through their structure.

Each vector of parameters runs along one axis: age, year or cohort. Two on the same axis
meet only on a diagonal, and two on different axes meet in a single cell. So the gradient
and every block of the information matrix come straight from the grid.

Call the vectors along ages *inner*, or those along years if they hold more parameters, and
the rest *outer*. The information matrix is then

    [ A   B ]    A: inner with inner. One small block for each age, and zeros between.
    [ B'  D ]    D: outer with outer. Dense, but small.

1. `whiten` is `W`, with `W A W' = I`. It too is one small block for each age.
2. `cross` is `W B`.
3. Eliminating the inner parameters leaves `D - cross' cross` for the outer ones. A pivoted
   factor of that sets aside what the data cannot identify, and so counts the rank.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from mortality.common.arrays import Array
from mortality.models.engine.cholesky import Pivoted, whiteners
from mortality.models.grid.surface import Surface

AGE, YEAR, COHORT = range(3)


@dataclass(frozen=True)
class Vector:
    """Parameters along one axis.

    Attributes:
        term: The number of the product that they belong to; None for `ax`.
        slope: The predictor's derivative by them, in a shape that broadcasts over the grid.
    """

    axis: int
    term: int | None
    slope: Array


class Design:
    """In place of a design matrix: vectors on a grid whose cells have the variances `weight`.

    Attributes:
        lengths: The number of parameters in each vector.
        diagonal: The information matrix's diagonal, with one array for each vector.
    """

    def __init__(self, surface: Surface, vectors: list[Vector], weight: Array) -> None:
        self.surface, self.vectors, self.weight = surface, vectors, weight
        self._weighted = [weight * vector.slope for vector in vectors]
        self.diagonal = [self.shared(i, i) for i in range(len(vectors))]
        self.lengths = [len(diagonal) for diagonal in self.diagonal]

    def places(self, axis: int) -> Array:
        """Each cell's place along an axis, in a shape that broadcasts over the grid."""
        if axis == COHORT:
            return self.surface.cohort_places
        places = np.arange(self.weight.shape[axis])
        return places[:, None] if axis == AGE else places[None, :]

    def total(self, axis: int, grid: Array) -> Array:
        """Sum the cells of each age, year or cohort."""
        if axis == COHORT:
            return np.bincount(self.surface.cohort_places.ravel(), grid.ravel())
        return grid.sum(axis=YEAR if axis == AGE else AGE)

    def shared(self, i: int, j: int) -> Array:
        """The diagonal on which two vectors of one axis meet."""
        other = self.vectors[j]
        return self.total(other.axis, self._weighted[i] * other.slope)

    def block(self, i: int, j: int, residual: Array | None) -> Array:
        """Where two vectors meet. With `residual`, the Hessian and not its expectation."""
        one, other = self.vectors[i], self.vectors[j]
        if one.axis == other.axis:
            return np.diag(self.diagonal[i] if i == j else self.shared(i, j))
        grid = self._weighted[i] * other.slope
        if residual is not None and one.term == other.term:
            grid = grid - residual  # the two factors of one product
        if COHORT not in (one.axis, other.axis):
            return grid if one.axis == AGE else grid.T
        block = np.zeros((self.lengths[i], self.lengths[j]))
        block[self.places(one.axis), self.places(other.axis)] = grid
        return block


NUMBERS_TOGETHER = 100_000  # bounds the memory that the leverages take


class Information:
    """The factored information matrix at one point.

    Args:
        design: The parameters, and the cells' variances.
        forbidden: Orthonormal columns: directions that the last vector may not move in.
    """

    def __init__(self, design: Design, forbidden: Array | None) -> None:
        self.design, self.forbidden = design, forbidden
        axes = [vector.axis for vector in design.vectors]
        counts = np.bincount(axes, design.lengths, minlength=2)
        self.axis = AGE if counts[AGE] >= counts[YEAR] else YEAR
        self.inner = [i for i, axis in enumerate(axes) if axis == self.axis]
        self.outer = [i for i, axis in enumerate(axes) if axis != self.axis]
        ends = [0, *accumulate(design.lengths[i] for i in self.outer)]
        self.span = dict(zip(self.outer, (slice(*pair) for pair in pairwise(ends))))
        self.size = ends[-1]
        # The same directions among all the outer parameters, of which they are the last.
        self._barred = None
        if forbidden is not None:
            self._barred = np.pad(forbidden, ((self.size - len(forbidden), 0), (0, 0)))

        self.whiten = whiteners(self._inner_blocks())
        self.rank = int(np.count_nonzero(self.whiten.diagonal(axis1=1, axis2=2)))
        if self.outer:
            self.cross, reduced = self._eliminated(None)
            sizes = np.concatenate([design.diagonal[i] for i in self.outer])
            self.factor = Pivoted.of(reduced, sizes)
            self.rank += len(self.factor.kept)

    def _inner_blocks(self) -> Array:
        """The lower triangles of `A`, as `[age, vector, vector]`."""
        design, count = self.design, len(self.inner)
        blocks = np.zeros((design.weight.shape[self.axis], count, count))
        for row, i in enumerate(self.inner):
            blocks[:, row, row] = design.diagonal[i]
            for column, j in enumerate(self.inner[:row]):
                blocks[:, row, column] = design.shared(i, j)
        return blocks

    def _eliminated(self, residual: Array | None) -> tuple[Array, Array]:
        """`cross`, and what is left of `D`. With `residual`, those of the Hessian."""
        block, span = self.design.block, self.span
        cross = np.empty((*self.whiten.shape[:2], self.size))
        dense = np.empty((self.size, self.size))
        for before, j in enumerate(self.outer):
            for at, i in enumerate(self.inner):
                cross[:, at, span[j]] = block(i, j, residual)
            dense[span[j], span[j]] = block(j, j, residual)
            for i in self.outer[:before]:
                dense[span[i], span[j]] = block(i, j, residual)
                dense[span[j], span[i]] = dense[span[i], span[j]].T
        cross = (self.whiten @ cross).reshape(-1, self.size)
        dense -= cross.T @ cross
        if self._barred is not None:
            dense = self._allowed(self._allowed(dense).T)
        return cross, dense

    def _allowed(self, values: Array) -> Array:
        """Outer parameters, less their part in the forbidden directions."""
        if self._barred is None:
            return values
        return values - (values @ self._barred) @ self._barred.T

    def score(self, residual: Array) -> list[Array]:
        """The gradient of the log-likelihood, one array for each vector."""
        design = self.design
        score = [design.total(v.axis, residual * v.slope) for v in design.vectors]
        if self.forbidden is not None:
            score[-1] -= self.forbidden @ (score[-1] @ self.forbidden)
        return score

    def solve(self, score: list[Array], residual: Array | None = None) -> list[Array]:
        """Fisher's step; or, given `residual`, Newton's where the Hessian allows it."""
        steps = {}
        inner = np.einsum("lij,jl->li", self.whiten, [score[i] for i in self.inner])
        if self.outer:
            cross, factor = self._curvature(residual)
            right = np.concatenate([score[i] for i in self.outer])
            right = self._allowed(right - inner.ravel() @ cross)
            outer = self._allowed(factor.solve(right))
            inner = inner - (cross @ outer).reshape(inner.shape)
            steps = {i: outer[self.span[i]] for i in self.outer}
        steps |= dict(zip(self.inner, np.einsum("lij,li->jl", self.whiten, inner)))
        return [steps[i] for i in range(len(score))]

    def _curvature(self, residual: Array | None) -> tuple[Array, Pivoted]:
        """`cross` and the factor: the Hessian's if asked for and definite, else our own."""
        if residual is not None:
            cross, reduced = self._eliminated(residual)
            if factor := self.factor.again(reduced):
                return cross, factor
        return self.cross, self.factor

    def unseen(self) -> Array:
        """As columns, the moves of the last vector that the others can make up for."""
        _, reduced = self._eliminated(None)
        return self.factor.null_space(reduced)[-self.design.lengths[-1] :]

    def leverage(self) -> Array:
        """The diagonal of the hat matrix: a cell's weight, times the squared length of its
        row of the design once that is whitened."""
        slopes = [self._by_inner(vector.slope) for vector in self.design.vectors]
        own = np.einsum("lij,jlc->lci", self.whiten, [slopes[i] for i in self.inner])
        squares = (own**2).sum(axis=-1)
        if self.outer and len(self.factor.kept):
            squares += self._outer_squares(own, slopes)
        return self.design.weight * (squares if self.axis == AGE else squares.T)

    def _by_inner(self, grid: Array) -> Array:
        """A full grid, with the inner axis first."""
        grid = np.broadcast_to(grid, self.design.weight.shape)
        return grid if self.axis == AGE else grid.T

    def _outer_squares(self, own: Array, slopes: list[Array]) -> Array:
        """The outer parameters' part of those squares, worked a few ages at a time."""
        design = self.design
        places = {
            i: self.span[i].start
            + self._by_inner(design.places(design.vectors[i].axis))
            for i in self.outer
        }
        cross = self.cross.reshape(*self.whiten.shape[:2], self.size)
        whiten = self.factor.whitened(self._allowed(np.eye(self.size)))
        squares = np.empty(own.shape[:2])
        step = NUMBERS_TOGETHER // (own.shape[1] * self.size) + 1
        for some in (slice(at, at + step) for at in range(0, len(own), step)):
            rows = -own[some] @ (cross[some] @ whiten)
            for i in self.outer:
                rows += slopes[i][some, :, None] * whiten[places[i][some]]
            squares[some] = np.vecdot(rows, rows)
        return squares

"""How a model's parameters act on the cells, which stands in for a design matrix.

Each vector of parameters runs along one axis: age, year or cohort. Two on the same axis
meet only on a diagonal, and two on different axes meet in a single cell. So the gradient
and every block of the information matrix come straight from the grid.
"""

from dataclasses import dataclass

import numpy as np

from mortality.common.arrays import Array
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
    """A model's vectors on a grid whose cells have the variances `weight`.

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

"""Penalised Poisson splines over age, for counts seen singly or only in groups."""

from dataclasses import dataclass

import numpy as np
import scipy

from mortality.common.arrays import Array
from mortality.tables.curves.poisson import maximise

# Human curves always bend, so the largest penalty stops short of forcing a line.
PENALTIES = 10 ** np.arange(2, -2.1, -0.5)
# Log death rates fall in childhood as `c / (age + 1)`. The mean and spread of `c`.
CHILDHOOD = 5.0, 2.0
CELLS = 150_000  # of a search's largest array, which then fits the processor's cache


@dataclass(frozen=True)
class Basis:
    """Curves at some ages, as `[age, curve]`: B-splines, then any further terms.

    Attributes:
        usual: The coefficient that each curve is pulled toward.
        pull: One over the variance of that; zero for the splines.
        order: That of the differences between coefficients which are penalised.
    """

    curves: Array
    usual: Array
    pull: Array
    order: int = 2

    @classmethod
    def cubic(cls, x: Array, spacing: float) -> "Basis":
        """Cubic B-splines, with a knot at each multiple of `spacing`."""
        first, last = x[0] // spacing, x[-1] // spacing + 1
        knots = spacing * np.arange(first - 3, last + 4.0)
        curves = scipy.interpolate.BSpline.design_matrix(x, knots, 3).toarray()
        return cls(curves, np.zeros(curves.shape[1]), np.zeros(curves.shape[1]))

    @classmethod
    def linear(cls, x: Array, knots: Array) -> "Basis":
        """Straight lines between the knots, level beyond them, and pulled toward level."""
        curves = np.column_stack(
            [np.interp(x, knots, one) for one in np.eye(len(knots))]
        )
        return cls(curves, np.zeros(len(knots)), np.zeros(len(knots)), order=1)

    def plus(self, curve: Array, usual: float, spread: float) -> "Basis":
        return Basis(
            np.column_stack([self.curves, curve]),
            np.append(self.usual, usual),
            np.append(self.pull, spread**-2),
            self.order,
        )

    def with_childhood(self, x: Array) -> "Basis":
        """`x` is the middle of each age group."""
        return self.plus(1 / (x + 0.5), *CHILDHOOD) if x[0] < 5 else self

    def differences(self) -> Array:
        """The penalised differences of the splines' coefficients, as a matrix."""
        return np.diff(np.eye(len(self.pull))[self.pull == 0], self.order, axis=0)


@dataclass(frozen=True)
class Curve:
    """Log rates and their variances, as `[table, age]`."""

    log: Array
    variance: Array
    converged: Array


def fit(
    basis: Basis,
    counts: Array,
    exposure: Array,
    penalties: Array = PENALTIES,
    starts: Array | None = None,
) -> Curve:
    """Fit each penalty, and average the curves by their marginal likelihoods.

    With `starts`, each count is the sum over the ages from one of those positions to the
    next, which makes this the penalised composite link model.
    """
    size = max(CELLS // basis.curves.size, 1)
    parts = [
        _fit(basis, counts[i : i + size], exposure[i : i + size], penalties, starts)
        for i in range(0, len(counts), size)
    ]
    return Curve(*map(np.concatenate, zip(*parts)))


def _fit(
    basis: Basis, counts: Array, exposure: Array, penalties: Array, starts: Array | None
) -> tuple[Array, Array, Array]:
    curves, usual = basis.curves, basis.curves @ basis.usual
    differences = basis.differences()
    exposure = exposure * np.exp(usual)

    def model(theta: Array, rows: Array) -> tuple[Array, Array]:
        expected = exposure[rows] * np.exp(theta @ curves.T)
        if starts is None:
            return expected, curves[None]
        sums = np.add.reduceat(expected, starts, axis=1)
        parts = np.add.reduceat(expected[..., None] * curves, starts, axis=1)
        return sums, parts / np.maximum(sums, 1e-300)[..., None]

    level = np.log(counts.sum(axis=1) / exposure.sum(axis=1))
    theta, found = level[:, None] * (basis.pull == 0), []
    for weight in penalties:
        penalty = weight * differences.T @ differences + np.diag(basis.pull)
        best = maximise(model, counts, theta, penalty)
        theta, curvature = best.theta, best.information + penalty
        curvature += (
            np.eye(len(penalty)) * (1e-9 + 1e-14 * counts.sum(1))[:, None, None]
        )
        # Laplace's approximation to minus twice the log of the marginal likelihood.
        score = best.deviance + ((theta @ penalty) * theta).sum(axis=1)
        score += np.linalg.slogdet(curvature)[1] - len(differences) * np.log(weight)
        variance = (curves @ np.linalg.inv(curvature) * curves).sum(axis=-1)
        found.append((score, theta @ curves.T + usual, variance, best.converged))
    scores, logs, variances, converged = map(np.array, zip(*found))
    share = np.exp((scores.min(axis=0) - scores) / 2)
    share = (share / share.sum(axis=0))[..., None]
    log = (share * logs).sum(axis=0)
    variance = (share * (variances + (logs - log) ** 2)).sum(axis=0)
    return log, variance, (converged | (share[..., 0] < 1e-3)).all(axis=0)

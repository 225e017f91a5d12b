"""Other deaths that a fitted model might have produced. They centre on the fitted ones."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from mortality.models.solver import Parameters
from mortality.models.surface import Surface
from mortality.tables.kernel import Array

MOST_CARRY = 0.99


def redrawn(
    found: Parameters, npar: int, kind: str, rng: np.random.Generator
) -> Iterator[Array]:
    """Deaths as `[age, year]`, again and again; see `Fit.bootstrap` for the kinds."""
    grid, used = found.surface, found.surface.weight > 0
    _, mean, variance = grid.moments(found.predictor())
    mean = np.where(used, mean, 0)
    while kind == "parametric":
        yield _counts(grid, mean, rng)
    if kind == "correlated":
        yield from _correlated(found, mean, rng)
    spread = np.sqrt(variance / np.where(used, grid.weight, np.inf))
    pearson = np.divide(grid.deaths - mean, spread, out=0 * mean, where=spread > 0)
    inflation = np.sqrt(used.sum() / max(used.sum() - npar, 1))
    pool = (pearson[used] - pearson[used].mean()) * inflation
    # Cutting such draws off at the bounds would move their mean.
    most = grid.size if grid.link == "logit" else np.inf
    cramped = (mean + spread * pool.min() < 0) | (mean + spread * pool.max() > most)
    squares = np.divide(
        (grid.deaths - mean) ** 2, variance, out=0 * mean, where=spread > 0
    )
    dispersion = (inflation**2 * squares.sum(axis=1) / used.sum(axis=1))[:, None]
    while True:
        deaths = mean + spread * rng.choice(pool, mean.shape)
        if cramped.any():
            deaths = np.where(cramped, _counts(grid, mean, rng, dispersion), deaths)
        yield deaths


def _correlated(
    found: Parameters, mean: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """Each year's noise is a random mixture of the real years', so it has their covariance.

    It is added to the root of the deaths, where it is close to half a deviance residual.
    """
    grid = found.surface
    scale = np.sqrt(np.where(grid.weight > 0, grid.weight, np.inf))
    seen = np.flatnonzero(grid.weight.any(axis=0))
    real = np.where(grid.weight > 0, np.sqrt(grid.deaths) - np.sqrt(mean), 0)
    real = (real * np.sqrt(grid.weight))[:, seen]
    real -= real.mean(axis=1, keepdims=True)
    free = [k[seen] for k, term in zip(found.indices, found.model.terms) if term.free]
    absorbed = [np.ones(len(seen))] * found.model.static + free[: found.model.periods]
    mixing, noise = _in_time(real, absorbed), np.zeros_like(mean)
    while True:
        noise[:, seen] = real @ (rng.standard_normal(mixing.shape) @ mixing.T)
        yield np.maximum(np.sqrt(mean) + noise / scale, 0) ** 2


def _in_time(real: Array, absorbed: list[Array]) -> Array:
    """A matrix that turns independent years into years as persistent as the real ones.

    A refit would take any noise along `absorbed` into its age parameters, and leave
    residuals that are smaller and less persistent than the real ones. So the matrix leaves
    that part out, and the autoregression is the one that gives the real persistence after.
    """
    count = real.shape[1]
    along = np.reshape(absorbed, (-1, count)).T
    rest = np.eye(count) - along @ np.linalg.pinv(along)
    apart = abs(np.subtract.outer(np.arange(count), np.arange(count)))
    squares = np.maximum((real**2).sum(axis=1), 1e-300)
    persistence = ((real[:, 1:] * real[:, :-1]).sum(axis=1) / squares).mean()

    def excess(carry: float) -> float:
        covariance = rest @ carry**apart @ rest
        return float(covariance.trace(1) - persistence * covariance.trace())

    if excess(-MOST_CARRY) < 0 < excess(MOST_CARRY):
        carry = brentq(excess, -MOST_CARRY, MOST_CARRY)
    else:
        carry = np.copysign(MOST_CARRY, -excess(0))
    mixing = rest @ np.linalg.cholesky(carry**apart)
    return mixing / max(np.linalg.norm(mixing), 1e-6)


def _counts(
    grid: Surface,
    mean: Array,
    rng: np.random.Generator,
    dispersion: Array | None = None,
) -> Array:
    """Poisson or binomial deaths; with `dispersion`, that many times as variable."""
    extra = None if dispersion is None else np.maximum(dispersion - 1, 1e-9)
    if grid.link == "log":
        return rng.poisson(mean if extra is None else rng.gamma(mean / extra, extra))
    trials = np.maximum(grid.size.round(), 1)
    share = np.divide(mean, grid.size, out=0 * mean, where=grid.size > 0)
    if extra is not None:
        size = np.maximum((trials - 1) / extra - 1, 1e-3)
        share = rng.beta(size * share + 1e-12, size * (1 - share) + 1e-12)
    return rng.binomial(trials.astype(int), share) / trials * grid.size

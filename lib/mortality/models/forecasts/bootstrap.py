"""Simulated data sets for a bootstrap: deaths redrawn around a model's fitted ones."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy
from scipy.linalg import null_space

from mortality.common.arguments import refuse
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.models.engine.solver import Parameters
from mortality.models.grid.surface import Surface

# Nearer a random walk, the first and last years stray too far, and limits come out high.
MOST_AUTOCORRELATION = 0.9
TRIALS = 20


def generator(seed: Any, *stream: int) -> np.random.Generator:
    """Random numbers from a user's `seed`. Each `stream` is independent of the others."""
    try:
        return np.random.default_rng([seed, *stream] if stream else seed)
    except (TypeError, ValueError):
        raise refuse("seed", seed, "a whole number, 0 or more") from None


def checked_deaths(grid: Surface, deaths: Any) -> Array:
    """A user's own simulated deaths, as `[data set, age, year]`."""
    try:
        tables = np.asarray(deaths, float)
    except (TypeError, ValueError):
        tables = np.empty(0)
    if tables.shape[1:] != grid.deaths.T.shape or not len(tables):
        raise InputError(
            f"`deaths` must be an array of numbers, of data sets by {len(grid.years)} "
            f"years by {len(grid.ages)} ages. Put a single table in a list."
        )
    most = grid.size.T if grid.link == "logit" else np.finfo(float).max
    bad = ~((tables >= 0) & (tables <= most)) & (grid.weight.T > 0)
    for i, t, x in np.argwhere(bad)[:1]:
        raise InputError(
            f"Data set {i}, {grid.years[t]}, age {grid.ages[x]}: "
            f"{tables[i, t, x]:g} is no possible number of deaths."
        )
    return tables.mT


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
    """The real noise's principal axes and variances, with a new course in time for each.

    Every data set has the real covariance exactly, but for the smallest axes where the ages
    are about as many as the years. Were it only drawn from that covariance, its own would
    be flatter than the real one, and a shrunk chart's limit far too low.
    The noise is on the root of the deaths, where it is close to half a deviance residual.
    """
    grid = found.surface
    seen = grid.weight.sum(axis=0) > 0
    real = (np.sqrt(grid.weight) * (np.sqrt(grid.deaths) - np.sqrt(mean)))[:, seen]
    real -= real.mean(axis=1, keepdims=True)
    spread = np.maximum(real.std(axis=1, keepdims=True), 1e-100)
    axes, sizes, _ = np.linalg.svd(real / spread, full_matrices=False)
    axes *= np.where(axes[0] < 0, -1, 1)  # their signs would differ by platform
    room = _not_absorbed(found, seen)
    axes = (spread * axes * sizes)[:, : room.shape[1]]
    apart = abs(np.subtract.outer(*[np.arange(seen.sum())] * 2))

    def maker(rho: float) -> Callable[[Array], Array]:
        mixing = room.T @ np.linalg.cholesky(rho**apart)

        def noise(draws: Array) -> Array:
            return axes @ (room @ orthonormal(mixing @ draws)).mT

        return noise

    shape = len(room), axes.shape[1]
    trial = rng.standard_normal((TRIALS, *shape))
    rho = _root(
        lambda rho: _autocorrelation(maker(rho)(trial)) - _autocorrelation(real)
    )
    make, noise = maker(rho), np.zeros_like(mean)
    weight = np.where(grid.weight > 0, grid.weight, np.inf)
    while True:
        noise[:, seen] = make(rng.standard_normal(shape))
        yield np.maximum(np.sqrt(mean) + noise / np.sqrt(weight), 0) ** 2


def orthonormal(columns: Array) -> Array:
    """Each column less its part along those before it, scaled to a length of 1."""
    result, triangle = np.linalg.qr(columns)
    return result * np.sign(triangle.diagonal(axis1=-2, axis2=-1))[..., None, :]


def _not_absorbed(found: Parameters, seen: Array) -> Array:
    """As orthonormal columns, the courses in time that the age parameters cannot follow.

    Noise outside them would vanish in the refit, and leave too little in the residuals.
    """
    model = found.model
    periods = zip(found.indices[: model.periods], model.terms)
    absorbed = [np.ones(len(seen)), *(index for index, term in periods if term.free)]
    return null_space(np.array(absorbed)[:, seen])


def _autocorrelation(noise: Array) -> float:
    """The mean, over ages and any data sets, of the autocorrelation at a lag of one year."""
    squares = np.maximum((noise**2).sum(axis=-1), 1e-300)
    return float((np.vecdot(noise[..., 1:], noise[..., :-1]) / squares).mean())


def _root(excess: Callable[[float], float]) -> float:
    """The autoregressive coefficient that makes `excess` zero, or nearest to it."""
    if excess(MOST_AUTOCORRELATION) <= 0:
        return MOST_AUTOCORRELATION
    if excess(-MOST_AUTOCORRELATION) >= 0:
        return -MOST_AUTOCORRELATION
    return float(
        scipy.optimize.brentq(excess, -MOST_AUTOCORRELATION, MOST_AUTOCORRELATION)
    )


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

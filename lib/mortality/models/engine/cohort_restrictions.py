"""Restrictions on a cohort index: no linear trend, or straight between knots."""

from functools import lru_cache

import numpy as np
from scipy.linalg import null_space, orth

from mortality.common.arrays import Array
from mortality.models.grid.surface import Surface
from mortality.models.specification import Model


def knots(cohorts: Array, spacing: float) -> Array:
    """Even knots from the first cohort to the last, at least `spacing` apart."""
    intervals = max(int(np.ptp(cohorts) / spacing + 1e-9), 1)
    return np.linspace(cohorts[0], cohorts[-1], intervals + 1)


def tents(cohorts: Array, at: Array) -> Array:
    """The weight of each knot in each cohort's value, by linear interpolation."""
    within = np.clip(cohorts, at[0], at[-1])
    return np.maximum(1 - abs(within[:, None] - at) / (at[1] - at[0]), 0)


def curvature(cohorts: Array) -> Array:
    """The matrix that takes an index to the changes in its slope."""
    slopes = np.diff(np.eye(len(cohorts)), axis=0) / np.diff(cohorts)[:, None]
    return np.diff(slopes, axis=0)


def forbidden(surface: Surface, model: Model) -> Array | None:
    """As orthonormal columns, the directions that the model's cohort index may not take."""
    term = model.cohort
    if not term or not (term.trendless or term.knots):
        return None
    seen = surface.cohort_seen
    # A smooth index has no trend that the other terms could nearly absorb either.
    degree = max(int(term.trendless), term.degree if term.knots else 0)
    within = _directions(tuple(surface.cohorts[seen]), degree, term.knots)
    directions = np.zeros((len(seen), within.shape[1]))
    directions[seen] = within
    return directions


@lru_cache(maxsize=8)  # every step of a fit asks for the same ones
def _directions(seen: tuple[float, ...], degree: int, spacing: float | None) -> Array:
    cohorts = np.array(seen, dtype=float)
    trends = np.vander((cohorts - cohorts.mean()) / np.ptp(cohorts), degree + 1)[:, :-1]
    parts = [trends - trends.mean(axis=0)]
    if spacing:
        parts.append(null_space(tents(cohorts, knots(cohorts, spacing)).T))
    directions = np.hstack(parts)
    return orth(directions) if directions.size else directions

"""Random futures of the recommended forecast, with the variances of its intervals."""

import numpy as np

from mortality.common.arrays import Array
from mortality.errors import warn
from mortality.models.forecasts.improvement import Trend

MOST_BIAS = 0.01


def errors(
    trend: Trend,
    years: Array,
    log_rates: Array,
    change: Array,
    level: Array,
    samples: int,
    skip: int,
    shared: np.random.Generator,
    own: np.random.Generator,
) -> Array:
    """Errors in the forecast log rates, as `[sample, year, age]`.

    Real changes are correlated between ages, and are drawn from `shared`. They are a random
    walk, an error in the slope, and an error in the level. Sampling variation is independent
    between ages, and is drawn from `own`. That of the jump-off lasts, and each year adds its own.

    Args:
        change: The variance of all the real changes, as `[age, year]`.
        level: The part of it that does not grow, for each age.
        skip: How many periods of `shared` are past, because another population ends earlier.
    """
    ahead, ages = years - trend.origin, len(log_rates)
    yearly = trend.innovation_variance()
    slope = np.maximum(change[:, 0] - yearly * ahead[0] - level, 0) / ahead[0] ** 2
    root = _correlating(trend.middles, trend.constants.reach)

    def correlated(variance: Array) -> Array:
        return shared.standard_normal((samples, ages)) @ root * np.sqrt(variance)

    at_start = trend.jump_off_variance()
    in_year = np.sqrt(trend.sampling_variance(log_rates).T - at_start)
    slopes = correlated(slope)
    total = correlated(level) + own.standard_normal((samples, ages)) * np.sqrt(at_start)
    for _ in range(skip):
        correlated(yearly)
    found = np.empty((samples, len(years), ages))
    for t, step in enumerate(np.diff(ahead, prepend=0)):
        total += correlated(step * yearly) + step * slopes
        found[:, t] = total + own.standard_normal((samples, ages)) * in_year[t]
    return found


def warn_if_biased(trend: Trend, log_rates: Array) -> None:
    """Warn if sampling variation adds much to the mean deaths of the paths' first year.

    The errors are symmetric in the log rates, so they raise the mean of each rate.
    """
    deaths = np.nan_to_num(trend.exposure[:, -1] * np.exp(log_rates[:, 0]))
    extra = deaths @ np.nan_to_num(
        np.expm1(trend.sampling_variance(log_rates)[:, 0] / 2)
    )
    if extra > MOST_BIAS * deaths.sum():
        warn(
            f"The age groups have few deaths, so the paths have {extra / deaths.sum():.0%} "
            "more deaths on average than the point forecast, and their life expectancies "
            "are too low. Use wider age groups."
        )


def _correlating(ages: Array, reach: float) -> Array:
    """The Cholesky factor of the correlations exp(-distance / reach), in closed form.

    >>> root = _correlating(np.array([0.0, 1, 5]), reach=50)
    >>> (root.T @ root)[0].round(3).tolist()
    [1.0, 0.98, 0.905]
    """
    correlation = np.exp(-abs(ages[:, None] - ages) / reach)
    new = np.sqrt(1 - np.append(0, np.diag(correlation, 1)) ** 2)
    return np.triu(correlation) * new[:, None]

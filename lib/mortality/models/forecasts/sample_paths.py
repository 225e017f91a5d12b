"""Random futures of the recommended forecast, with the variances of its intervals."""

import numpy as np

from mortality.common.arrays import Array
from mortality.models.forecasts.improvement import Trend


def errors(
    trend: Trend,
    years: Array,
    log_rates: Array,
    change: Array,
    level: Array,
    samples: int,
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
    """
    ahead, ages = years - trend.origin, len(log_rates)
    yearly = trend.innovation_variance()
    slope = np.maximum(change[:, 0] - yearly * ahead[0] - level, 0) / ahead[0] ** 2
    root = _correlating(trend.middles, trend.constants.reach)

    def correlated(variance: Array, count: int) -> Array:
        draws = shared.standard_normal((samples * count, ages))
        return (draws @ (root * np.sqrt(variance))).reshape(samples, count, ages)

    slopes, levels = correlated(slope, 1), correlated(level, 1)
    found = correlated(yearly, len(years))
    at_start = trend.jump_off_variance()
    total = levels[:, 0] + own.standard_normal((samples, ages)) * np.sqrt(at_start)
    in_year = np.sqrt(trend.sampling_variance(log_rates).T - at_start)
    for t, step in enumerate(np.diff(ahead, prepend=0)):
        total += np.sqrt(step) * found[:, t] + step * slopes[:, 0]
        found[:, t] = total + own.standard_normal((samples, ages)) * in_year[t]
    return found


def _correlating(ages: Array, reach: float) -> Array:
    """The Cholesky factor of the correlations exp(-distance / reach), in closed form.

    >>> root = _correlating(np.array([0.0, 1, 5]), reach=50)
    >>> (root.T @ root)[0].round(3).tolist()
    [1.0, 0.98, 0.905]
    """
    correlation = np.exp(-abs(ages[:, None] - ages) / reach)
    new = np.sqrt(1 - np.append(0, np.diag(correlation, 1)) ** 2)
    return np.triu(correlation) * new[:, None]

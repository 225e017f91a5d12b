"""The expected deaths, by Poisson regression, and the variance of their prediction error.

The lesson "Excess deaths and COVID-19" derives the formulas.
"""

import warnings

import numpy as np

from mortality.common.arrays import Array
from mortality.models.excess.screening import Note

DEATHS_PER_PARAMETER = 5  # with fewer, a trend could run away, and the rate is constant
STEEPEST = 0.4  # the annual change in the log rate beyond which it is constant too


def serfling_terms(time: Array, harmonics: int) -> Array:
    """A constant, a linear trend, and a sine and a cosine for each harmonic of the year."""
    angles = 2 * np.pi * np.outer(time, np.arange(1, harmonics + 1))
    constant = np.ones_like(time)
    return np.column_stack(
        [constant, time - time.mean(), np.sin(angles), np.cos(angles)]
    )


def regression(
    deaths: Array, exposure: Array, terms: Array, past: Array, note: Note
) -> Array:
    """The expected deaths in every period, from a Poisson regression on the `past` ones."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    used = past & (exposure > 0)
    count, parameters = deaths[used].sum(), terms.shape[1]
    if count >= DEATHS_PER_PARAMETER * parameters and used.sum() > parameters:
        # Least squares on the log rates is a start that halves the iterations.
        start = np.linalg.lstsq(
            terms[used], np.log((deaths[used] + 0.5) / exposure[used])
        )[0]
        with warnings.catch_warnings(action="ignore"):  # such as that of a perfect fit
            model = GLM(deaths[used], terms[used], Poisson(), exposure=exposure[used])
            coefficients = model.fit(start, tol=1e-4).params
        if abs(coefficients[1]) < STEEPEST:
            return exposure * np.exp(terms @ coefficients)
        if count >= 100:  # with fewer, so steep a trend can be chance
            note(
                "The deaths of some age or group change by over a third a year in the baseline. "
                "That trend is not extrapolated: its rate is taken as constant."
            )
    return seasonal_mean(deaths, exposure, terms[:, :1], past)


def seasonal_mean(deaths: Array, exposure: Array, terms: Array, past: Array) -> Array:
    """The same when the terms are indicators of the seasons: each one's past death rate."""
    person_years = exposure[past] @ terms[past]
    rates = (
        deaths[past] @ terms[past] / np.where(person_years > 0, person_years, np.inf)
    )
    return exposure * (terms @ rates)


def error_covariance(
    deaths: Array,
    expected: Array,
    terms: Array,
    past: Array,
    time: Array,
    per_year: int,
    random_walk: float,
) -> Array:
    """The covariance matrix of the deaths minus the expected deaths, after the `past`.

    The deaths are overdispersed and autocorrelated as the past residuals are, and their level
    follows a random walk. The past deaths pass their errors on through the coefficients.
    """
    root = np.sqrt(expected)
    pearson = (deaths - expected)[past] / np.where(root > 0, root, np.inf)[past]
    number = np.append(
        0, np.maximum(np.diff(time * per_year).round(), 1).cumsum()
    ).astype(int)
    successive = (pearson[1:] * pearson[:-1])[np.diff(number[past]) == 1]
    squares = max(pearson @ pearson, 1e-12)
    dispersion = max(squares / (past.sum() - terms.shape[1]), 1)
    autocorrelation = max(successive.sum() / squares, 0)

    by_lag = dispersion * autocorrelation ** np.arange(number[-1] + 1)
    both = np.outer(root, root)
    walk = random_walk**2 * np.minimum.outer(time - time[0], time - time[0])
    covariance = both * (by_lag[abs(number[:, None] - number)] + both * walk)

    information = terms[past].T * expected[past] @ terms[past]
    passed_on = (terms * expected[:, None])[~past] @ np.linalg.pinv(information)
    with_score = covariance @ (terms * past[:, None])
    shared = with_score[~past] @ passed_on.T
    of_baseline = passed_on @ (terms[past].T @ with_score[past]) @ passed_on.T
    return covariance[~past][:, ~past] + of_baseline - shared - shared.T

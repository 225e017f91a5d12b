"""The covariance of an ARMA process, and the tests of its polynomials.

A search over ARIMA models calls these some thousands of times on a few numbers, so they
use plain floats and LAPACK directly. The tests hold them to statsmodels' and numpy's.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from mortality.common.arrays import Array


def autocovariances(ar: Array, ma: Array, length: int) -> list[float]:
    """At lags 0 to `length - 1`, for innovations of variance 1.

    >>> autocovariances(np.array([0.5]), np.array([]), 3)
    [1.33..., 0.66..., 0.33...]
    """
    phi, theta = ar.tolist(), [1.0, *ma.tolist()]
    p, q = len(phi), len(theta) - 1
    # psi[j] is the weight of the innovation of j steps before.
    psi: list[float] = []
    for j in range(q + 1):
        psi.append(theta[j] + sum(f * w for f, w in zip(phi, reversed(psi))))
    # At each lag k: gamma(k) - sum of phi[i] gamma(|k - i|) = driven[k].
    driven = [sum(t * w for t, w in zip(theta[k:], psi)) for k in range(q + 1)]
    driven += [0.0] * (max(length, p + 1) - len(driven))
    if not p:
        return driven[:length]
    system = np.eye(p + 1).tolist()
    for k, row in enumerate(system):
        for i, f in enumerate(phi, 1):
            row[abs(k - i)] -= f
    *_, first, singular = lapack.dgesv(system, driven[: p + 1])
    if singular:
        raise np.linalg.LinAlgError("The process has a unit root.")
    gamma = first.tolist()
    for value in driven[p + 1 : length]:
        for i, f in enumerate(phi, 1):
            value += f * gamma[-i]
        gamma.append(value)
    return gamma[:length]


@lru_cache(maxsize=4)
def _lags(length: int) -> Array:
    steps = np.arange(length)
    return abs(steps[:, None] - steps)


def root(ar: Array, ma: Array, length: int) -> Array:
    """The Cholesky factor of the covariance matrix of `length` values in a row."""
    covariance = np.array(autocovariances(ar, ma, length))[_lags(length)]
    lower, failed = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("The covariance is singular to rounding.")
    return lower


def stable(ar: Array, margin: float = 1.0) -> bool:
    """Whether every root of `1 - ar[0] z - ar[1] z**2 ...` is further than `margin` from 0.

    It is so if each partial autocorrelation, found by undoing Durbin and Levinson's
    recursion, is between -1 and 1.

    >>> stable(np.array([0.5, 0.4])), stable(np.array([0.5, 0.5]))
    (True, False)
    """
    phi = [f * margin**i for i, f in enumerate(ar.tolist(), 1)]
    while phi:
        last = phi.pop()
        if not abs(last) < 1:
            return False
        phi = [(f + last * g) / (1 - last**2) for f, g in zip(phi, reversed(phi))]
    return True


def invertible(ma: Array) -> Array:
    """The moving average with the same likelihood whose roots lie outside the circle."""
    roots = np.roots(np.append(1, ma)).astype(complex)
    roots[abs(roots) > 1] **= -1
    return np.atleast_1d(np.poly(roots)).real[1:]

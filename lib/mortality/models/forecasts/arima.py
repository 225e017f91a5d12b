"""ARIMA models for an index, chosen as R's `forecast::auto.arima` chooses them.

The series are short, so the exact likelihood and the forecast both come straight from the
Gaussian covariance matrix of the differenced series.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.linalg import lapack, solve_triangular

from mortality.common.arguments import flag, listed, refuse, whole_number
from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.models.forecasts import arma

KPSS_5_PERCENT = 0.463
NEIGHBOURS = [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]


@dataclass(frozen=True, repr=False, eq=False)
class Arima:
    """A fitted model.

    Attributes:
        order: `(p, d, q)`.
        constant: Whether the differenced series has a mean; for `d = 1`, a drift.
        mean: That mean, or 0.
        ar: The autoregressive coefficients.
        ma: The moving-average coefficients.
        variance: Of the innovations.
        aicc: Infinite for a model that failed, or that has a root near the unit circle.
    """

    series: Array
    order: tuple[int, int, int]
    constant: bool
    mean: float
    ar: Array
    ma: Array
    variance: float
    aicc: float

    def project(self, horizon: int) -> tuple[Array, Array]:
        """The future's mean, and a matrix that turns standard normals into its errors."""
        d, horizon = self.order[1], whole_number("horizon", horizon, 1, 10_000)
        past = np.diff(self.series, d) - self.mean
        n = len(past)
        root = arma.root(self.ar, self.ma, n + horizon)
        mean = self.mean + root[n:, :n] @ solve_triangular(
            root[:n, :n], past, lower=True
        )
        errors = np.sqrt(self.variance) * root[n:, n:]
        for order in range(d - 1, -1, -1):
            mean = np.diff(self.series, order)[-1] + mean.cumsum()
            errors = errors.cumsum(axis=0)
        return mean, errors

    def __repr__(self) -> str:
        extra = " with drift" if self.order[1] else " with mean"
        return "ARIMA({},{},{})".format(*self.order) + extra * self.constant


class _Likelihood:
    """Of an ARMA model for the series `z`, as residuals for least squares.

    Its parameters, `theta`, are the `p` of `ar`, the `q` of `ma`, and then any mean.
    """

    def __init__(self, z: Array, p: int, q: int) -> None:
        self.z, self.p, self.q = z, p, q

    def split(self, theta: Array) -> tuple[Array, Array, float]:
        p, count = self.p, self.p + self.q
        return theta[:p], theta[p:count], theta[count] if len(theta) > count else 0.0

    def conditional(self, theta: Array) -> Array:
        """The innovations, if those before the first `p` values were zero."""
        ar, ma, mean = self.split(theta)
        errors = np.convolve(self.z - mean, [1.0, *-ar], "valid")
        if self.q:
            errors = scipy.signal.lfilter([1.0], [1.0, *ma], errors)
        return errors.clip(-1e6, 1e6)

    def whitened(self, theta: Array) -> tuple[Array, float]:
        """The standardised innovations, and the geometric mean of their scales."""
        ar, ma, mean = self.split(theta)
        root = arma.root(ar, ma, len(self.z))
        errors = lapack.dtrtrs(root, self.z - mean, lower=1)[0]
        return errors, math.exp(np.log(root.diagonal()).sum() / len(self.z))

    def exact(self, theta: Array) -> Array:
        """Residuals whose least sum of squares is the greatest likelihood."""
        if arma.stable(theta[: self.p]):
            with suppress(np.linalg.LinAlgError):
                return np.multiply(*self.whitened(theta))
        return np.full(len(self.z), 1e3)

    def invertible(self, theta: Array) -> Array:
        ar, ma, _ = self.split(theta)
        return np.concatenate([ar, arma.invertible(ma), theta[self.p + self.q :]])

    def maximum(self, count: int) -> Array | None:
        """The best `theta`; None if it has a root near the unit circle, or inside."""
        theta = _search(self.conditional, np.zeros(count))
        if not arma.stable(theta[: self.p]):
            return None
        theta = self.invertible(_search(self.exact, self.invertible(theta)))
        ar, ma, _ = self.split(theta)
        return theta if arma.stable(ar, 1.01) and arma.stable(-ma, 1.01) else None


def _search(residuals: Callable[[Array], Array], start: Array) -> Array:
    # A search that takes longer than this is creeping up to the unit circle.
    budget = 40 * (len(start) + 1)
    # Its steps are relative to each parameter. The default ones drown in rounding near 0.
    return scipy.optimize.leastsq(
        residuals, start, full_output=True, ftol=1e-9, maxfev=budget, epsfcn=1e-10
    )[0]


def estimate(series: Array, order: tuple[int, int, int], constant: bool) -> Arima:
    """Exact maximum likelihood, started from conditional least squares."""
    p, d, q = order
    y = np.diff(series, d)
    n, count = len(y), p + q + constant
    centre, scale = y.mean() * constant, y.std() or 1.0
    likelihood = _Likelihood((y - centre) / scale, p, q)
    best = None
    if n - p > count and n > count + 2:
        best = likelihood.maximum(count) if p + q else np.zeros(count)
    theta = np.zeros(count) if best is None else best
    errors, volume = likelihood.whitened(theta)
    squares = max(float(errors @ errors) * scale**2, 1e-300)
    aicc = np.inf
    if best is not None:
        deviance = n * (np.log(2 * np.pi * squares * volume**2 / n) + 1)
        aicc = deviance + 2 * (count + 1) * n / (n - count - 2)
    ar, ma, mean = likelihood.split(theta)
    variance = squares / max(n - count, 1)
    return Arima(series, order, constant, centre + scale * mean, ar, ma, variance, aicc)


def _flat(series: Array, size: float) -> bool:
    return bool(np.ptp(series) <= 1e-7 * size)


def differences(series: Array) -> int:
    """How often to difference, at most twice, before KPSS accepts a constant level."""
    from statsmodels.tsa.stattools import kpss

    for d in range(2):
        y = np.diff(series, d)
        if _flat(y, abs(series).max()):
            return d
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about its p-value, which is not used
            statistic = kpss(y, nlags=int(3 * np.sqrt(len(y)) / 13))[0]
        if statistic <= KPSS_5_PERCENT:
            return d
    return 2


def _even_series(series: Any) -> Array:
    problem = "An ARIMA model needs 6 to 2,000 numbers in a row, none missing."
    if isinstance(series, pd.Series) and series.index.name in ("year", "cohort"):
        at = pd.to_numeric(series.index, errors="coerce").to_numpy(float)
        if len(at) > 1 and np.ptp(np.diff(np.sort(at))) > 1e-6:
            raise InputError(
                f"ARIMA needs even steps, and a {series.index.name} is skipped."
            )
        series = series.iloc[at.argsort(kind="stable")]
    try:
        values = np.array(listed(series), dtype=float)
    except (TypeError, ValueError):
        raise InputError(problem) from None
    finite = (abs(values) < 1e100).all()
    if values.ndim != 1 or not 6 <= len(values) <= 2000 or not finite:
        raise InputError(problem)
    return values


def arima(series: Any, order: tuple[int, int, int], constant: bool = True) -> Arima:
    """Fit an ARIMA model of a given `order`, `(p, d, q)`, to an evenly spaced series.

    With `constant`, the differenced series has a mean; for `d = 1`, that is the drift.

    Returns:
        An `Arima`, which can `project` the series.

    Examples:
        >>> import mortality as mt
        >>> mt.arima([5, 4, 2, 2, 1, 0], (0, 1, 0)).project(2)[0].tolist()
        [-1.0, -2.0]
    """
    flag("constant", constant)
    if len(orders := listed(order)) != 3:
        raise refuse("order", order, "three whole numbers, such as (1, 1, 0)")
    p, d, q = map(whole_number, "pdq", orders, (0, 0, 0), (5, 2, 5))
    model = estimate(_even_series(series), (p, d, q), bool(constant))
    if np.isinf(model.aicc):
        warn(
            f"{model} could not be fitted, and its coefficients were set to zero: the "
            "series is too short, or wanders too much for it. Try a lower `p` or `q`, or "
            "a higher `d`."
        )
    return model


def auto_arima(series: Any) -> Arima:
    """Choose and fit an ARIMA model for an evenly spaced series.

    The differencing is chosen by the KPSS test, and the orders by a stepwise search on
    AICc, with a mean or drift allowed when `d` is 0 or 1.

    Returns:
        The chosen `Arima`.

    Examples:
        >>> import mortality as mt, numpy as np
        >>> mt.auto_arima(np.random.default_rng(1).normal(-1, 0.5, 40).cumsum())
        ARIMA(0,1,0) with drift
    """
    series = _even_series(series)
    d = differences(series)
    if _flat(np.diff(series, d), abs(series).max()):
        return estimate(series, (0, d, 0), d < 2)
    most, constant = min(5, len(series) // 3), d < 2
    first = min(most, 2 if len(series) >= 10 else 1)
    orders = [(first, first), (0, 0), (1, 0), (0, 1)]
    starts = [*((p, q, constant) for p, q in orders), (0, 0, False)]

    def fitted(p: int, q: int, constant: bool) -> Arima:
        return estimate(series, (p, d, q), constant)

    tried = {key: fitted(*key) for key in starts}
    best = min(tried.values(), key=lambda model: model.aicc)

    def around() -> Iterator[tuple[int, int, bool]]:
        p, _, q = best.order
        for more_p, more_q in NEIGHBOURS:
            if 0 <= p + more_p <= most and 0 <= q + more_q <= most:
                yield p + more_p, q + more_q, constant
        if d < 2:
            yield p, q, not constant

    while key := next((key for key in around() if key not in tried), None):
        tried[key] = fitted(*key)
        if tried[key].aicc < best.aicc:
            best, constant = tried[key], tried[key].constant
    return best

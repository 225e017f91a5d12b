"""Our small ARMA routines, against statsmodels' and numpy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import arma_acovf

from mortality.models.forecasts import arma


def coefficients(random, count):
    """Those of a polynomial whose inverse roots are real, and inside the unit circle."""
    return np.atleast_1d(np.poly(random.uniform(-0.9, 0.9, count)))[1:]


@pytest.mark.parametrize("length", [1, 3, 40])
@pytest.mark.parametrize("q", range(6))
@pytest.mark.parametrize("p", range(6))
def test_autocovariances(p, q, length):
    random = np.random.default_rng([p, q])
    ar, ma = -coefficients(random, p), coefficients(random, q)
    expected = arma_acovf(np.append(1, -ar), np.append(1, ma), 40)[:length]
    assert_allclose(arma.autocovariances(ar, ma, length), expected, 1e-8, 1e-10)
    root = arma.root(ar, ma, length)
    assert_allclose((root @ root.T)[-1, ::-1], expected, 1e-8, 1e-10)


@pytest.mark.parametrize("margin", [1, 1.01, 1.5])
def test_stable_is_where_the_roots_are_outside_the_circle(margin):
    random, seen = np.random.default_rng(0), set()
    for count in random.integers(1, 6, 2000):
        ar = random.normal(0, 0.5, count)
        expected = abs(np.roots(np.append(1, -ar))).max() < 1 / margin
        assert arma.stable(ar, margin) == expected
        seen.add(expected)
    assert seen == {True, False}

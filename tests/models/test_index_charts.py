import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

METHODS = ["shewhart", "cusum", "ewma"]


def fitted(steps, years=None):
    """A fit whose index has exactly these steps."""
    index = np.append(0, np.cumsum(steps))
    years = np.arange(len(index)) + 1980 if years is None else years
    cells = pd.MultiIndex.from_product([years, [60, 70, 80]], names=["year", "age"])
    rates = np.exp(np.add.outer(index / 100, [-5, -4, -3])).ravel()
    return mt.fit(
        pd.DataFrame({"deaths": 1e6 * rates, "exposure": 1e6}, cells).reset_index()
    )


def test_the_three_statistics_by_hand():
    fit = fitted(np.array([2, 1, -1, -3, 0, 1, -1, 0, 0, 1, -1]) - 2)
    z = np.array([2, 1, -1, -3]) / 1.4826
    assert_allclose(mt.index_chart(fit).statistic[:4], z, atol=1e-4)
    cusum = [z[0] - 0.5, z[0] + z[1] - 1, z[2] + 0.5, z[2] + z[3] + 1]
    assert_allclose(mt.index_chart(fit, method="cusum").statistic[:4], cusum, atol=1e-4)
    ewma = [z[0], (0.8 * z[0] + z[1]) / np.sqrt(1.64)]
    assert_allclose(mt.index_chart(fit, method="ewma").statistic[:2], ewma, atol=1e-4)


def test_false_alarms_in_random_walks():
    fits = [fitted(s) for s in np.random.default_rng(1).normal(-2, 1, (300, 19))]
    for method in METHODS:
        alarms = [bool(mt.index_chart(fit, 0.2, method).signals) for fit in fits]
        assert np.mean(alarms) == approx(0.2, abs=0.06)


def test_a_leap_and_a_change_of_pace():
    steps = np.resize([-3.0, -1, -2, -2.5, -1.5], 32)
    leap, stall = steps.copy(), steps.copy()
    leap[10:12] += [8, -8]
    stall[-7:] += 2.2
    assert mt.index_chart(fitted(leap)).signals == [1991, 1992]
    assert mt.index_chart(fitted(stall)).signals == []
    for method in METHODS[1:]:
        assert 2012 in mt.index_chart(fitted(stall), method=method).signals


def test_a_skipped_decade_is_no_leap():
    steps = np.resize([-3.0, -1, -2, -2.5, -1.5], 20)
    steps[9] = -22
    years = np.r_[1980:1990, 2000:2011]
    assert mt.index_chart(fitted(steps, years)).signals == []


def test_the_constraints_change_nothing(women):
    one, other = (mt.fit(women, "lc2", constraints=c) for c in ("sum", "first"))
    assert_allclose(mt.index_chart(one).steps, mt.index_chart(other).steps, atol=1e-6)


def test_refusals():
    with pytest.raises(
        mt.InputError, match="takes 10 to 1,000 years, and the fit has 5"
    ):
        mt.index_chart(fitted([-1, -2, -1, -3]))
    with pytest.raises(mt.InputError, match="steps are equal"):
        mt.index_chart(fitted(np.full(12, -2.0)))

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt
from mortality.tables.curves.heligman_pollard import HeligmanPollard


def test_two_survivors():
    with pytest.warns(mt.MortalityWarning, match="open group had no rate"):
        single = mt.expand(pd.DataFrame({"age": [60, 65], "lx": [1000, 900]}))
    assert single.age.tolist() == [60, 61, 62, 63, 64, 65]
    assert (
        single.lx[[0, 5]].tolist() == approx([1000, 900])
        and single.lx.is_monotonic_decreasing
    )


def test_reference_fit():
    qx = (
        mt.published("sanchez2025", "table5")
        .values.adjusted.loc[:80]
        .rename("qx")
        .reset_index()
    )
    qx["n"] = np.diff(qx.age, append=np.inf)
    law = mt.heligman_pollard(qx)
    expected = [
        0.001034,
        0.006435,
        0.09987,
        0.002890,
        6.397,
        25.08,
        0.00004744,
        1.09542,
    ]
    assert list(law.parameters.values()) == approx(expected, rel=1e-3)
    assert law.loss == approx(0.16448, abs=1e-5)
    assert mt.expand(qx).qx[[1, 20, 60]].tolist() == approx(
        [0.0010495, 0.0025206, 0.010480], rel=1e-4
    )


def test_recovers_its_own_law():
    truth = dict(zip("ABCDEFGH", [0.005, 0.1, 0.15, 0.002, 4, 28, 1e-4, 1.09]))
    curve = HeligmanPollard(truth, 0, True).curve(range(86))[["age", "qx"]]
    assert mt.heligman_pollard(mt.abridge(curve)).parameters == approx(truth, rel=1e-3)


def test_every_group_is_kept_in_real_curves_of_both_sexes():
    table = mt.life_table(mt.load("colombia").query("year % 4 == 1"))
    assert_allclose(mt.abridge(mt.expand(table)).qx, table.qx, rtol=1e-10)


def test_a_group_with_no_deaths():
    table = mt.life_table(
        pd.DataFrame({"age": [0, 1, 5, 10, 15], "mx": [0.02, 0.001, 0, 0.0004, 0.02]})
    )
    assert (mt.expand(table).qx[5:10] == 0).all()


@pytest.mark.needs("spain")
def test_spain_abridged_and_expanded():
    spain = mt.load("spain").query("year in (1950, 1970, 1990, 2010) and age <= 100")
    truth = mt.life_table(spain.query("sex != 'total'"), open_age=90)
    again = mt.expand(mt.abridge(truth))
    error = np.abs(again.qx / truth.qx - 1).groupby([truth.year, truth.sex]).median()
    assert error.max() < 0.06
    assert_allclose(again.query("age == 0").ex, truth.query("age == 0").ex, atol=0.1)

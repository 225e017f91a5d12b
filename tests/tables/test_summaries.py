import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

AGES = np.arange(111)
schedules = st.tuples(*[st.floats(1e-5, 0.3)] * 5, st.floats(0.02, 0.3)).map(
    lambda mx: mt.life_table(pd.DataFrame({"age": [0, 1, 5, 10, 15, 20], "mx": mx}))
)


@pytest.fixture(scope="module")
def gompertz():
    return mt.life_table(
        pd.DataFrame({"age": AGES, "mx": 5e-5 * np.exp(0.09 * (AGES + 0.5))})
    )


def test_abridging_keeps_survivors_and_expectancies(gompertz):
    short = mt.abridge(gompertz).set_index("age")
    assert short.index.tolist() == [0, 1, *range(5, 111, 5)]
    kept = ["lx", "Tx", "ex"]
    assert_allclose(short[kept], gompertz.set_index("age").loc[short.index, kept])
    assert short.Lx[20] == approx(gompertz.Lx[20:25].sum())
    assert mt.abridge(gompertz, [0, 65]).ex.tolist() == approx(
        gompertz.ex[[0, 65]].tolist()
    )


def test_abridging_cannot_split_a_group(gompertz):
    with pytest.raises(mt.InputError, match="starts at age 3"):
        mt.abridge(mt.abridge(gompertz), [0, 3, 10])


def test_constant_rate():
    row = mt.indicators(pd.DataFrame({"age": range(131), "mx": 0.02}), age=0).iloc[0]
    assert (row.gini, row.edagger) == approx((0.5, row.ex), abs=1e-3)


def test_gompertz_against_closed_form_and_integrals(gompertz):
    x = np.linspace(0, 130, 130_001)
    hazard = 5e-5 / 0.09 * np.expm1(0.09 * x)
    alive = np.exp(-hazard)
    e0 = np.trapezoid(alive, x)
    # Grouping errs with the square of the width.
    for table, slack in [(gompertz, 1), (mt.abridge(gompertz), 25)]:
        row = mt.indicators(table).iloc[0]
        assert row["mode"] == approx(np.log(0.09 / 5e-5) / 0.09, abs=0.03 * slack)
        assert row.gini == approx(1 - np.trapezoid(alive**2, x) / e0, abs=1e-4 * slack)
        assert row.edagger == approx(np.trapezoid(alive * hazard, x), abs=0.01 * slack)


def test_mode_in_the_open_group_is_reported(gompertz):
    with pytest.warns(mt.MortalityWarning, match="lower bound"):
        assert mt.indicators(mt.abridge(gompertz, range(0, 61, 5)))["mode"][0] == 60


@pytest.mark.parametrize("from_birth", [False, True])
def test_lorenz_area_is_the_grouped_gini(gompertz, from_birth):
    curve = mt.lorenz(gompertz, 65, from_birth=from_birth)
    gini = mt.indicators(gompertz, 65, grouped=True, from_birth=from_birth).gini[0]
    assert 1 - 2 * np.trapezoid(curve.share_years, curve.share_dead) == approx(gini)


@given(schedules, schedules)
def test_arriaga_matches_the_textbook_form_and_sums_to_the_gap(a, b):
    direct = a.lx / a.lx[0] * (b.Lx / b.lx - a.Lx / a.lx)
    later = b.Tx.shift(-1) / a.lx[0] * (a.lx / b.lx - a.lx.shift(-1) / b.lx.shift(-1))
    parts = mt.decompose(a, b).contribution
    assert_allclose(parts, direct + later.fillna(0), atol=1e-8)
    assert parts.sum() == approx(b.ex[0] - a.ex[0], abs=1e-8)


def test_decompose_pairs_groups():
    table = mt.life_table(mt.load("colombia"))
    parts = mt.decompose(table.query("year == 1973"), table.query("year == 2005"))
    e0 = table.query("age == 0").set_index(["year", "sex"]).ex
    assert_allclose(parts.groupby("sex").contribution.sum(), e0[2005] - e0[1973])
    with pytest.raises(mt.InputError, match="one side only"):
        mt.decompose(table.query("year < 1975"), table.query("year == 2005"))
    with pytest.raises(mt.InputError, match=r"age 1\): this age is in one table only"):
        mt.decompose(table, mt.abridge(table, range(0, 86, 5)))

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

schedules = st.tuples(*[st.floats(1e-5, 0.3)] * 5, st.floats(0.02, 0.3)).map(
    lambda mx: mt.life_table(pd.DataFrame({"age": [0, 1, 5, 10, 15, 20], "mx": mx}))
)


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

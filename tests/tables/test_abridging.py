import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt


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

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortality as mt

AGES = np.arange(111)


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

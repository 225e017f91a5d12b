import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import mortality as mt

AGES = np.arange(111)
SPREAD = ["median", "iqr", "sd", "entropy"]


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


def test_the_order_of_the_columns():
    found = mt.indicators(pd.DataFrame({"age": AGES, "mx": 0.05}))
    assert " ".join(found) == "age ex gini mode edagger median iqr sd entropy"


@pytest.mark.parametrize("ages", [range(400), range(20)], ids=["closed", "open"])
def test_quantiles_and_spread_of_the_exponential_distribution(ages):
    table = mt.life_table(pd.DataFrame({"age": ages, "mx": 0.02}), ax="constant-hazard")
    row = mt.indicators(table, 10, measures=SPREAD).iloc[0]
    right = 10 + 50 * np.log(2), 50 * np.log(3), 50, 1
    assert tuple(row[SPREAD]) == approx(right, rel=1e-4)


def test_quantiles_and_spread_of_the_uniform_distribution():
    age = np.arange(0, 101, 10)
    table = mt.life_table(
        pd.DataFrame({"age": age, "lx": 100 - age, "ex": 1}), ax="midpoint"
    )
    row = mt.indicators(table, measures=SPREAD).iloc[0]
    assert tuple(row[SPREAD[:3]]) == approx((50, 50, 100 / 12**0.5))


@pytest.mark.parametrize("age", [0, 65])
def test_quantiles_and_spread_under_gompertzs_law(gompertz, age):
    law = stats.gompertz(5e-5 / 0.09 * np.exp(0.09 * age), loc=age, scale=1 / 0.09)
    entropy = law.expect(lambda x: -law.sf(x) * law.logsf(x) / law.pdf(x), ub=120)
    entropy /= law.mean() - age
    right = law.median(), law.ppf(0.75) - law.ppf(0.25), law.std(), entropy
    for table, error in [(gompertz, 0.002), (mt.abridge(gompertz), 0.02)]:
        row = mt.indicators(table, age, measures=SPREAD).iloc[0]
        assert tuple(row[SPREAD]) == approx(right, rel=error)


def test_a_median_inside_the_open_group_is_reported(gompertz):
    with pytest.warns(mt.MortalityWarning, match="half of the deaths"):
        mt.indicators(mt.abridge(gompertz, range(71)), measures="median")


def test_an_early_open_group_is_reported_too(gompertz):
    with pytest.warns(mt.MortalityWarning, match="half of the deaths"):
        mt.indicators(mt.abridge(gompertz, range(56)), measures="sd")


def test_rare_deaths_that_round_to_zero_still_count(gompertz):
    table = mt.life_table(gompertz[["age", "mx"]], radix=1000)
    printed = table.round({"lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2})
    assert mt.indicators(printed).sd[0] == approx(mt.indicators(table).sd[0], abs=0.05)


def test_an_open_group_with_a_constant_rate_is_reported():
    rates = pd.DataFrame({"age": [85, 90, 94, 95], "mx": [0.1, 0.2, 0.3, 0.25]})
    with pytest.warns(mt.MortalityWarning, match="half of the deaths"):
        assert (
            mt.indicators(rates.assign(n=[5, 4, 1, np.inf]), 95, measures="sd").sd[0]
            == 4
        )

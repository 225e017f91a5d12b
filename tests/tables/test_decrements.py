import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

ROUTES = [
    {"deleted_ax": rule} for rule in ("proportional", "master", "mixed", "preston")
]
ROUTES += [
    {"method": "subtract"},
    {"closure": "coale-guo"},
    {"method": "subtract", "closure": "kannisto"},
]


@pytest.fixture
def men():
    counts = mt.published("ferguson2008", "table1").values.loc["male"]
    counts = counts[["population", "deaths", "firearm"]].dropna().reset_index()
    counts = counts.rename(columns={"population": "exposure"})
    return counts.assign(rest=counts.deaths - counts.firearm, none=0)


@pytest.mark.needs("reference")
def test_preston_boxes_4_1_and_4_2():
    women = mt.load("united-states-1991")
    assert mt.multiple_decrement(women, "neoplasms").lx_neoplasms[0] == approx(
        21_205, abs=0.5
    )
    assert mt.cause_deleted(women, "neoplasms", deleted_ax="preston").ex[0] == approx(
        82.46, abs=0.005
    )


def test_causes_add_up(men):
    table = mt.multiple_decrement(men, ["firearm", "rest"], closure="coale-guo")
    assert_allclose(table.lx_firearm + table.lx_rest, table.lx)


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_a_cause_with_no_deaths_gains_nothing(men, route):
    assert (mt.cause_deleted(men, "none", **route).gain == 0).all()


def test_the_gain_is_exactly_zero_above_the_last_death_from_the_cause(men):
    regions = men.merge(pd.DataFrame({"region": range(200)}), how="cross")
    regions["deaths"] *= 1 + regions.region / 200
    regions["firearm"] = regions.firearm.where(regions.age <= 40, 0)
    table = mt.cause_deleted(regions, "firearm", by="region")
    assert (table.gain[table.age <= 40] > 0).all()
    assert set(map(str, table.gain[table.age > 40])) == {"0.0"}


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_an_age_with_no_deaths_or_only_this_cause(men, route):
    men.loc[2, ["deaths", "firearm"]] = 0
    men.loc[5, "firearm"] = men.deaths[5]
    table = mt.cause_deleted(men, "firearm", **route)
    assert np.isfinite(table.drop(columns="n")).all().all()
    assert table.qx[2] == table.qx[5] == 0 and table.ax.between(0, table.n).all()


@pytest.mark.parametrize(
    ("row", "extra", "message"),
    [
        (3, 1, r"row 3 \(age 15\): more deaths from firearm than in total"),
        (16, 0, "row 16.*nobody would ever die"),
    ],
)
def test_impossible_causes(men, row, extra, message):
    men.loc[row, "firearm"] = men.deaths[row] + extra
    with pytest.raises(mt.InputError, match=message):
        mt.cause_deleted(men, "firearm")


def test_constant_hazards_have_a_closed_form():
    data = pd.DataFrame(
        {"age": [0, 5, 10], "exposure": 1000, "deaths": 50, "a": 10, "b": 20}
    )
    assert_allclose(mt.cause_deleted(data, ["a", "b"], ax="constant-hazard").ex, 50)


def test_coale_guo_meets_its_anchor(men):
    mx = mt.life_table(men, closure="coale-guo").set_index("age").mx
    rises = np.diff(np.log(mx.loc[75:]))
    assert mx.index[-1] == 100
    assert mx[100] * np.exp(2 * rises[-1] - rises[-2]) == approx(mx[75] + 0.66)


def test_33_departments_and_20_years_in_one_call(men):
    places = pd.DataFrame({"department": [f"D{i}" for i in range(33)]})
    data = places.merge(pd.DataFrame({"year": range(1985, 2005)}), how="cross").merge(
        men, how="cross"
    )
    data["firearm"] = np.random.default_rng(0).poisson(
        data.firearm * (data.year - 1985) / 10
    )
    data["deaths"] = data.rest + data.firearm
    how = {"deleted_ax": "mixed", "closure": "coale-guo"}
    gains = (
        mt.cause_deleted(data, "firearm", **how)
        .query("age == 0")
        .set_index(["year", "department"])
        .gain
    )
    one = mt.cause_deleted(
        data.query("year == 1999 and department == 'D7'"), "firearm", **how
    )
    assert len(gains) == 660 and gains[1999, "D7"] == approx(one.gain[0])
    assert_allclose(gains[1985], 0, atol=1e-10)
    assert gains[1995].mean() == approx(
        mt.cause_deleted(men, "firearm", **how).gain[0], abs=0.06
    )


def test_decomposition_by_cause(men):
    after = men.assign(deaths=men.rest, firearm=0)
    parts = (
        mt.decompose(men, after, causes=["firearm"]).groupby("cause").contribution.sum()
    )
    assert parts.sum() == approx(mt.life_table(after).ex[0] - mt.life_table(men).ex[0])
    assert parts["other"] == approx(0, abs=0.002)


def test_causes_that_cancel_still_count(men):
    swapped = men.assign(firearm=men.firearm / 2)
    nearly = swapped.assign(deaths=men.deaths * 0.985)
    exact, near = (
        mt.decompose(men, other, causes="firearm").groupby("cause").contribution.sum()
        for other in (swapped, nearly)
    )
    assert exact.sum() == approx(0, abs=1e-9)
    assert exact["firearm"] == approx(near["firearm"], rel=0.02)

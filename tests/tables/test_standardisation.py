import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx

import mortality as mt

AGES = [0, 15, 45, 75]
TOWN = pd.DataFrame(
    {"age": AGES, "deaths": [0, 3, 7, 21], "exposure": [1200, 5400, 3100, 450]}
)
NATION = pd.DataFrame(
    {"age": AGES, "deaths": [12, 45, 150, 520], "exposure": [2e4, 4.5e4, 2.5e4, 1e4]}
)
COLOMBIA = mt.load("colombia").query("year == 2005").drop(columns="year")
MEN = COLOMBIA.query("sex == 'male'")


def with_limits(result, name):
    return result[[name, f"{name}_lower", f"{name}_upper"]].iloc[0].tolist()


@pytest.mark.needs("standardisation")
def test_prestons_box_2_1():
    """Sweden has the higher crude rate only because it is older."""
    data = mt.load("sweden-kazakhstan-1992")
    shares = data.exposure / data.groupby("country").exposure.transform("sum")
    found = mt.standardise(data, shares.groupby(data.age).mean())
    assert found.country.tolist() == ["Kazakhstan", "Sweden"]
    assert (1000 * found.crude).round(2).tolist() == [7.42, 10.55]
    assert (1000 * found.direct).round(2).tolist() == [11.88, 7.37]


@pytest.mark.parametrize(
    ("deaths", "level", "expected"),
    [
        (TOWN.deaths, 0.95, [0.00548118280, 0.00361912674, 0.00799221954]),
        (TOWN.deaths, 0.8, [0.00548118280, 0.00418543507, 0.00711536566]),
        (0, 0.95, [0, 0, 0.00081975099]),  # R leaves this lower limit undefined
    ],
)
def test_the_direct_rate_is_that_of_epitools(deaths, level, expected):
    # epitools 0.5: ageadjust.direct(deaths, exposure, stdpop = ..., conf.level = level)
    found = mt.standardise(TOWN.assign(deaths=deaths), NATION, level=level)
    assert with_limits(found, "direct") == approx(expected, rel=1e-8)


def test_the_other_measures_are_those_of_r():
    # The values: ageadjust.indirect(deaths, exposure, stdcount = ..., stdpop = ...).
    # The exact limits: poisson.test(31, 10150) and poisson.test(31, 48.12).
    found = mt.standardise(TOWN, NATION)
    crude = [0.00305418719, 0.00207517202, 0.00433517493]
    smr = np.array([0.644222776, 0.437718121, 0.914422808])
    assert with_limits(found, "crude") == approx(crude, rel=1e-8)
    assert with_limits(found, "smr") == approx(smr, rel=1e-8)
    indirect = 0.00468349958 * smr / smr[0]
    assert with_limits(found, "indirect") == approx(indirect, rel=1e-8)


def test_each_sex_as_its_own_standard():
    found = mt.standardise(COLOMBIA, COLOMBIA.iloc[::-1])
    totals = COLOMBIA.groupby("sex").sum()
    for name in ("crude", "direct", "indirect"):
        assert_allclose(found[name], totals.deaths / totals.exposure)
    assert_allclose(found.smr, 1)


def test_a_life_table_as_the_standard_gives_one_over_life_expectancy():
    table = mt.life_table(MEN)
    found = mt.standardise(MEN, table).iloc[0]
    assert [found.direct, found.indirect] == approx([1 / table.ex[0]] * 2)


def test_finer_groups_on_either_side_are_added_up():
    first_age = np.array(AGES)[np.searchsorted(AGES, MEN.age, "right") - 1]
    fine = MEN.drop(columns="sex").assign(n=np.diff(MEN.age, append=np.inf))
    wide = fine.assign(age=first_age).groupby("age", as_index=False).sum()
    nation = NATION.assign(n=wide.n)
    assert_frame_equal(mt.standardise(fine, nation), mt.standardise(wide, nation))
    town = TOWN.assign(n=wide.n)
    assert_frame_equal(mt.standardise(town, fine), mt.standardise(town, wide))


def test_what_cannot_be_had_is_empty():
    weights = pd.Series([20, 45, 25, 10], AGES)
    rates = pd.DataFrame({"age": AGES, "mx": TOWN.deaths / TOWN.exposure})
    from_rates = mt.standardise(rates, NATION).iloc[0].dropna()
    assert from_rates.to_dict() == approx({"direct": 0.00548118280})
    from_weights = mt.standardise(TOWN, weights).iloc[0].dropna()
    assert {name.split("_")[0] for name in from_weights.index} == {"crude", "direct"}
    assert from_weights.direct == approx(0.00548118280)


def test_many_groups_equal_one_at_a_time(same_one_at_a_time, regions):
    standards = [
        one.assign(exposure=one.exposure * (1 + one.age / 50) ** power)
        for power, one in enumerate(regions)
    ]

    def standardised(data):
        own = pd.concat(standards).query("region in @data.region")
        return mt.standardise(data, own)

    same_one_at_a_time(standardised, regions)

"""Rates per 1,000, counts in thousands, shares for people, and columns of few digits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

YEARS = mt.load("colombia").query("sex == 'male' and year >= 1985")
MEN = YEARS.query("year == 2005")
TABLE = mt.life_table(MEN)
SHARES, RATES = MEN.exposure / MEN.exposure.sum(), MEN.deaths / MEN.exposure
AGES = MEN[["age"]]


@pytest.mark.parametrize(
    "standard",
    [
        AGES.assign(exposure=MEN.exposure, mx=1000 * RATES),
        AGES.assign(exposure=MEN.exposure / 1000, deaths=MEN.deaths),
        *(AGES.assign(weight=SHARES * all, deaths=MEN.deaths) for all in (1, 100, 1e6)),
    ],
)
def test_a_standard_with_impossible_rates_gives_only_the_direct_rate(standard):
    with pytest.warns(mt.MortalityWarning, match="no plausible death rates"):
        found = mt.standardise(MEN, standard).iloc[0]
    assert np.isnan(found.smr) and found.direct == approx(found.crude)


@pytest.mark.parametrize(
    "standard",
    [
        MEN,
        AGES.assign(weight=SHARES, mx=RATES),
        AGES.assign(weight=SHARES, mx=RATES, deaths=MEN.deaths),
        AGES.assign(weight=MEN.exposure, deaths=MEN.deaths),
    ],
)
def test_against_itself_the_smr_is_one(standard):
    assert mt.standardise(MEN, standard).smr[0] == approx(1)


def test_a_standard_that_is_a_thousand_times_too_low_is_doubted():
    with pytest.warns(mt.MortalityWarning, match="same units"):
        mt.standardise(MEN, MEN.assign(deaths=MEN.deaths / 1000))


def test_weights_beside_a_standards_own_people_are_not_ignored_in_silence():
    with pytest.warns(mt.MortalityWarning, match="`weight` has no effect"):
        mt.standardise(MEN, MEN.assign(weight=1.0))


@pytest.mark.needs("spain")
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize(
    "call",
    [
        lambda data: mt.forecast(data, 10),
        lambda data: mt.backtest(data, 2015, 2, []),
        mt.fit,
        lambda data: mt.life_table(data.query("year == 2019"), level=0.95),
        lambda data: mt.smooth(data.query("year == 2019")),
        lambda data: mt.fit_law(data.query("year == 2019"), "gompertz", ages=(40, 80)),
        lambda data: mt.standardise(data, data.query("year == 2019")),
    ],
)
def test_counts_in_thousands_are_doubted_where_their_size_matters(
    spain, regroup, call, grouped
):
    men = spain.query("sex == 'male' and 1995 <= year <= 2019")
    counts = regroup(men) if grouped else regroup(men, range(101))
    call(counts)
    thousands = counts.assign(
        deaths=counts.deaths / 1000, exposure=counts.exposure / 1000
    )
    with pytest.warns(mt.MortalityWarning, match="in thousands"):
        call(thousands)
    assert_allclose(mt.life_table(thousands).ex, mt.life_table(counts).ex)


def test_a_towns_counts_and_their_smooth_values_are_not_thousands():
    rng = np.random.default_rng(0)
    town = YEARS.assign(
        deaths=rng.poisson(YEARS.deaths / 200), exposure=YEARS.exposure / 200
    )
    for data in (town, mt.smooth(town)):
        mt.life_table(data, level=0.95)
        mt.forecast(data, 1, exclude=[])


@pytest.mark.parametrize(
    "digits",
    [
        {"mx": 3, "qx": 3, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 1},
        {"mx": 3, "lx": 0},
        {"mx": 3, "qx": 5},
        {"mx": 4, "lx": 0, "Lx": 0},
        {"qx": 3, "lx": 0, "ex": 2},
    ],
)
def test_a_table_is_built_from_its_most_precise_columns(digits):
    printed = TABLE[["sex", "age", *digits]].round(digits)
    built = mt.life_table(printed)
    assert built.ex[0] == approx(TABLE.ex[0], abs=0.02)
    assert_allclose(built.mx, TABLE.mx, rtol=0.02)
    named = next(iter(digits))
    as_printed = mt.life_table(printed, source=named)[named]
    assert_allclose(as_printed[:-1], printed[named][:-1], atol=1e-12)


def test_rates_of_three_decimals_alone_are_doubted():
    with pytest.warns(mt.MortalityWarning, match="so few decimals"):
        mt.life_table(TABLE[["sex", "age", "mx"]].round(3))


def test_an_edited_rate_is_not_taken_for_a_rounded_one():
    printed = TABLE[["sex", "age", "mx", "lx"]].round({"mx": 3, "lx": 0})
    printed.loc[printed.age == 20, "mx"] = 0.01
    with pytest.warns(mt.MortalityWarning, match="although lx gives another"):
        assert mt.life_table(printed).query("age == 20").mx.item() == 0.01

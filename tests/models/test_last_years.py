"""A forecast notices a crisis, an incomplete year or a stall near the end of its data."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import mortality as mt

MEN = mt.load("colombia").query("sex == 'male' and year == 2005")


def population(people, pace=-0.015, seed=0, years=range(1995, 2020)):
    """Poisson deaths, at rates that reach those of `MEN` in 2019."""
    rng, exposure = (
        np.random.default_rng(seed),
        MEN.exposure / MEN.exposure.sum() * people,
    )
    expected = MEN.deaths / MEN.exposure * exposure
    return pd.concat(
        MEN.assign(
            year=year,
            exposure=exposure,
            deaths=rng.poisson(expected * np.exp(pace * (year - 2019))),
        )
        for year in years
    )


def times(data, factors):
    return data.assign(deaths=data.deaths * data.year.map(factors).fillna(1))


def e0(data, horizon, **options):
    return mt.forecast(data, horizon, indicator="ex", **options).iloc[-1]


@pytest.mark.needs("spain")
def test_a_crisis_that_has_passed_is_named(spain):
    men = spain.query("sex == 'male'")
    with pytest.warns(mt.MortalityWarning, match=r"exclude=\[2020, 2021, 2022\]"):
        assert e0(men, 20).ex == approx(83.56, abs=0.005)
    assert e0(men, 20, exclude=[2020, 2021, 2022]).ex == approx(84.09, abs=0.005)


@pytest.mark.parametrize("years", [range(2015, 2020), range(2013, 2016), [2017]])
@pytest.mark.parametrize("factor", [1.15, 2])
def test_a_long_or_passed_crisis_names_the_years_that_silence_it(years, factor):
    data = times(population(2e7), dict.fromkeys(years, factor))
    with pytest.warns(mt.MortalityWarning) as caught:
        mt.forecast(data, 5)
    assert [f"exclude={[*years]}" in str(one.message) for one in caught] == [True]
    assert e0(data, 5, exclude=years).ex == approx(e0(population(2e7), 5).ex, abs=0.15)


@pytest.mark.needs("spain")
def test_a_last_year_of_ten_months_is_left_out(spain):
    men = spain.query("sex == 'male' and year <= 2019").drop(columns="mx")
    with pytest.warns(mt.MortalityWarning, match="2019.*incompletely registered"):
        short = e0(times(men, {2019: 10 / 12}), 10)
    assert short.ex == e0(men, 10, exclude=2019).ex == approx(82.43, abs=0.3)


@pytest.mark.parametrize(
    "shares",
    [
        {2019: 0.5},
        {2019: 0},
        {2018: 0.85, 2019: 0.4},
        dict.fromkeys([2017, 2018, 2019], 0.8),
        {2017: 0.8},
    ],
)
@pytest.mark.parametrize("first", [1995, 2013])
def test_incomplete_years_are_left_out_unless_all_are_to_be_kept(shares, first):
    data = times(population(5e6, years=range(first, 2020)), shares)
    with pytest.warns(
        mt.MortalityWarning, match="incompletely registered, and left out"
    ):
        found = mt.forecast(data, 3)
    assert_frame_equal(found, mt.forecast(data, 3, exclude=list(shares)))
    assert (mt.forecast(data, 3, exclude=[]).mx / found.mx).mean() < 0.99


def test_a_last_year_of_eleven_months_is_named_and_kept():
    data = times(population(5e6), {2019: 11 / 12})
    with pytest.warns(mt.MortalityWarning, match=r"incomplete.*exclude=\[2019\]"):
        found = mt.forecast(data, 3)
    assert_frame_equal(found, mt.forecast(data, 3, exclude=[]))


@pytest.mark.parametrize("factor", [10 / 12, 1.2])
def test_a_models_forecast_notices_its_last_year_too(factor):
    fit = mt.fit(times(population(5e6), {2019: factor}))
    with pytest.warns(mt.MortalityWarning, match=r"without \[2019\]"):
        fit.forecast(3)


@pytest.mark.needs("hmd")
def test_a_gap_of_four_years_is_not_one_years_change():
    men = mt.load("hmd", country="Sweden", open_age=95).query("sex == 'male'")
    last = mt.life_table(men.query("year == 2023")).ex[0]
    assert e0(men, 1, exclude=[2020, 2021, 2022]).ex == approx(last, abs=0.3)


@pytest.mark.parametrize("people", [2e5, 2.3e6])
def test_the_interval_holds_a_life_expectancy_that_has_stopped_rising(people):
    steady = mt.life_table(MEN).ex[0]
    towns = [population(people, 0, seed).assign(town=str(seed)) for seed in range(40)]
    with pytest.warns(mt.MortalityWarning, match="has not fallen since"):
        future = mt.forecast(pd.concat(towns), 10, indicator="ex")
    assert ((future.lower < steady) & (steady < future.upper)).mean() >= 0.95
    assert future.query("year == 2020").ex.mean() == approx(steady, abs=0.1)
    assert e0(towns[0], 1, constants={"pace": 0.035}).ex > steady + 0.1


@pytest.mark.parametrize("people", [2e4, 2e5, 2e7])
def test_a_steady_fall_is_seldom_taken_for_trouble(people):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(100):
            mt.forecast(population(people, seed=seed), 1)
    assert len(caught) <= 5


@pytest.mark.needs("colombia-departments", "colombia-population")
def test_a_long_forecast_from_a_short_series_names_its_crisis_and_its_horizon():
    men = mt.load("colombia-recent").query("sex == 'male'")
    with pytest.warns(mt.MortalityWarning) as caught:
        e0(men, 47)
    crisis, horizon = (str(one.message) for one in caught)
    assert "exclude=[2020, 2021, 2022]" in crisis and "47 years" in horizon

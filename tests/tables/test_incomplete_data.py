"""Data that is cut short, uneven or partly empty, as it passes between the methods."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt
from mortality.errors import MortalityWarning

COLOMBIA = mt.load("colombia")
MEN = COLOMBIA.query("year == 2005 and sex == 'male'").reset_index(drop=True)
STANDARD = pd.Series(1.0, index=range(0, 90, 5))


@pytest.fixture(scope="module")
def women(spain):
    return spain.query("year == 2019 and sex == 'female'")[
        ["age", "deaths", "exposure"]
    ]


def grouped(counts, open_age):
    age = np.where(counts.age < 5, counts.age.clip(upper=1), counts.age // 5 * 5)
    return (
        counts.assign(age=age.clip(max=open_age)).groupby("age", as_index=False).sum()
    )


def test_data_cut_at_75_does_not_take_the_standards_older_weights_in_silence(women):
    cut = grouped(women, 85).query("age < 75")
    with pytest.warns(MortalityWarning, match="closed group's deaths"):
        mt.standardise(cut, STANDARD)
    with pytest.raises(mt.InputError, match="Cut both alike"):
        mt.standardise(cut.assign(n=np.diff(cut.age, append=75)), STANDARD)
    assert mt.standardise(grouped(women, 70), STANDARD).direct.item() > 0


def test_the_standard_is_not_blamed_where_the_data_ends_first(women):
    with pytest.warns(MortalityWarning) as caught:
        mt.standardise(women.query("age < 75"), STANDARD)
    assert ["closed group" in str(one.message) for one in caught] == [True]


@pytest.mark.parametrize("open_age", [65, 80])
def test_splitting_a_low_open_group_warns_and_the_remedy_works(women, open_age):
    counts = grouped(women, open_age)
    with pytest.warns(MortalityWarning, match="whose split is a guess"):
        mt.ungroup(counts)
    assert mt.ungroup(counts, open_age).deaths.iloc[-1] == approx(
        counts.deaths.iloc[-1]
    )


def test_smooth_takes_groups_that_end_at_different_ages(women):
    parts = {"a": grouped(women, 85), "b": women}
    both = mt.smooth(pd.concat(part.assign(place=key) for key, part in parts.items()))
    for key, part in parts.items():
        assert_allclose(both.mx[both.place == key], mt.smooth(part).mx)


def test_a_smooth_rate_serves_where_nobody_was_exposed(women):
    town = women.copy()
    town.loc[town.age.isin([30, 109, 110]), ["deaths", "exposure"]] = 0
    smooth = mt.smooth(town)
    assert_allclose(mt.life_table(smooth).mx, smooth.mx)
    evenly = pd.Series(1.0, index=smooth.age)
    assert mt.standardise(smooth, evenly).direct.item() == approx(smooth.mx.mean())


def test_a_zero_rate_with_no_exposure_is_still_missing():
    data = MEN.assign(mx=MEN.deaths / MEN.exposure)
    data.loc[3, ["deaths", "exposure", "mx"]] = 0
    with pytest.raises(mt.InputError, match="the exposure is zero"):
        mt.life_table(data)


def test_a_projection_keeps_its_mark_whatever_the_groups():
    data = COLOMBIA.assign(projected=COLOMBIA.year > 2000)
    table = mt.life_table(data, by=["sex", "year"])
    assert (table.projected == (table.year > 2000)).all()


def test_a_marked_forecast_marks_the_cohorts_that_meet_it():
    past = COLOMBIA.query("sex == 'male'")
    future = pd.concat(MEN.assign(year=year) for year in range(2006, 2060))
    rates = pd.concat([past, future.assign(projected=True)])
    table = mt.cohort_table(rates, [1920, 1930], age=60)
    assert table.groupby("born").projected.all().tolist() == [False, True]


def test_cohorts_are_told_apart_by_their_year_of_birth(spain):
    tables = mt.cohort_table(spain.query("sex == 'female'"), [1910, 1911])
    both = mt.survival_ratios(tables, 5)
    one = mt.survival_ratios(tables.query("born == 1911"), 5)
    assert_allclose(both.Sx[both.born == 1911], one.Sx)


def test_a_year_of_birth_on_each_row_of_a_period_is_no_group():
    table = mt.life_table(MEN.assign(born=MEN.year - MEN.age))
    pd.testing.assert_frame_equal(table, mt.life_table(MEN))


def test_uneven_years_are_named_and_the_remedy_works():
    men = COLOMBIA.query("sex == 'male'")
    early = mt.life_table(men.query("year < 1980"), open_age=75)
    late = men.query("year >= 1980")
    with pytest.raises(mt.InputError, match="1979, age 75.*1980, age 85"):
        mt.cohort_table(pd.concat([early, late]), 1915, age=60)
    alike = pd.concat([early, mt.life_table(late, open_age=75)])
    assert mt.cohort_table(alike, 1915, age=60).age.tolist() == [60, 65, 70, 75]


def test_the_protocol_names_the_ages_that_it_cannot_use(women):
    with pytest.raises(mt.InputError, match=r"age 1\): .* needs single ages"):
        mt.life_table(grouped(women, 110), protocol="hmd")
    with pytest.raises(mt.InputError, match=r"age 90\): .* from age 80"):
        mt.life_table(women.query("age >= 90"), protocol="hmd")


def test_a_population_in_place_of_exposure_is_pointed_out():
    with pytest.raises(mt.InputError, match="rename it to `exposure`"):
        mt.smooth(MEN.rename(columns={"exposure": "population"}))


@pytest.mark.needs("wpp")
def test_a_name_that_is_both_a_country_and_a_region_is_not_guessed():
    with pytest.raises(mt.InputError, match=r"\(583\) or 'Micronesia' \(954\)"):
        mt.load("wpp", country="Micronesia")
    country = mt.load("wpp", country=["Micronesia (Fed. States of)"])
    assert_allclose(country.mx, mt.load("wpp", country=583).mx)


@pytest.mark.parametrize("dtype", ["str", "string", object, "category"])
def test_a_label_may_return_or_be_empty(dtype):
    places = ["b", "b", None, None, "a", "a", "b", "a", None]
    rates = {"a": 0.1, "b": 0.2, None: 0.5}
    data = pd.DataFrame(
        {
            "place": pd.Series(places, dtype=dtype),
            "age": [0, 1, 0, 1, 0, 1, 2, 2, 2],
            "mx": [rates[place] for place in places],
        }
    )
    table = mt.life_table(data, ax="constant-hazard", by="place")
    assert table.query("age == 0").ex.tolist() == pytest.approx([10, 5, 2])

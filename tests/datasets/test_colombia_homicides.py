import pandas as pd
import pytest
from pytest import approx

import mortality as mt
from mortality.resources import downloaded

NAME = "colombia-department-homicides"


@pytest.fixture(scope="module")
def data():
    return mt.load(NAME)


@pytest.fixture(scope="module")
def as_the_paper():
    data = mt.load(NAME, population_from="projections", unknown_age="drop")
    return data.query("code == '05' and year == 1991").set_index(["sex", "age"])


def test_every_cell_has_a_row_and_the_causes_nest(data):
    assert len(data) == 33 * 11 * 2 * 17
    assert data.notna().all().all() and (data.exposure > 0).all()
    assert data.eval("0 <= homicide <= violent <= deaths").all()


def test_no_death_of_known_sex_is_lost_or_moved_to_another_table(data):
    raw = pd.read_csv(downloaded("colombia/departments/deaths_1990_2000.tab"), sep="\t")
    raw = raw[raw.sex < 3].groupby(["dep_ocu", "year", "sex"])
    ours = data.assign(dep_ocu=data.code.astype(int), sex=1 + (data.sex == "female"))
    ours = ours.groupby(["dep_ocu", "year", "sex"]).sum(numeric_only=True)
    for theirs, name in {"death": "deaths", "homicide": "homicide"}.items():
        totals = raw[theirs].sum().reindex(ours.index, fill_value=0)
        assert ours[name].tolist() == approx(totals.tolist())


def test_homicides_add_up_to_the_national_series_until_1995(data):
    national = mt.load("colombia-homicides").set_index(["year", "sex"]).deaths
    ours = data.query("year <= 1995").groupby(["year", "sex"]).homicide.sum()
    assert ours.tolist() == approx(national[ours.index].tolist())


def test_the_misplaced_ages_share_a_rate_in_three_years_only(data):
    men = data.query("code == '05' and sex == 'male'").set_index(["age", "year"])
    rate = men.deaths / men.exposure
    same = (rate[40] / rate[45] - 1).abs() < 1e-12
    assert same[same].index.tolist() == [1992, 1993, 1994]


def test_antioquia_is_near_the_printed_table(as_the_paper):
    printed = mt.published("ferguson2008", "table1").values.dropna(subset="deaths")
    adults = (as_the_paper.deaths - printed.deaths).drop([0, 5], level="age")
    assert adults.abs().max() <= 5
    people = as_the_paper.exposure.groupby("age").sum()
    assert people.tolist() == approx(
        printed.population.groupby("age").sum().tolist(), rel=0.007
    )


def test_the_departments_add_up_to_the_nation():
    parts = mt.load("colombia-department-population")
    parts = parts.groupby(["year", "sex", "age"]).exposure.sum()
    nation = mt.load("colombia-population", ages=list(range(0, 85, 5)))
    nation = nation.set_index(["year", "sex", "age"]).exposure
    assert parts.tolist() == nation[parts.index].tolist()


@pytest.mark.parametrize("option", ["population_from", "unknown_age"])
def test_an_unknown_choice_is_named(option):
    with pytest.raises(mt.InputError, match=option):
        mt.load(NAME, **{option: "census"})


def test_the_uns_yearly_life_expectancies_average_to_its_periods():
    yearly = mt.load("wpp-e0-yearly", country="Colombia").query("sex == 'female'")
    periods = mt.load("wpp-e0", country="Colombia").query("sex == 'female'")
    assert yearly.year.tolist() == list(range(1950, 2024))
    mean = yearly.query("2000 <= year <= 2005").e0.mean()
    assert mean == approx(periods.set_index("year").e0[2000], abs=0.3)

import pytest
from pytest import approx

import mortality as mt


def test_colombia_keeps_every_registered_death():
    data = mt.load("colombia", deaths_1979="records", unknown_age="spread")
    raw = mt.load("colombia-deaths")
    assert len(data) == 33 * 2 * 19
    assert data.groupby("year").deaths.sum().tolist() == approx(
        raw.groupby("year").deaths.sum().tolist()
    )
    assert data.query("year == 1979").deaths.sum() == approx(110_346)


def test_1979_is_scaled_to_the_yearbook():
    data = mt.load("colombia", unknown_age="spread")
    assert data.query("year == 1979").deaths.sum() == approx(135_925, abs=1)


def test_exposure_joins_the_censuses():
    exposure = mt.load("colombia").groupby("year").exposure.sum()
    assert exposure[2005] == 41_468_384
    assert exposure[1999] == approx((exposure[1993] + exposure[2005]) / 2)


@pytest.mark.needs("colombia-departments")
@pytest.mark.parametrize(
    ("name", "years", "zeros"),
    [("colombia-department-deaths", 19, 561), ("colombia-census-deaths", 1, 7)],
)
def test_a_cell_with_no_deaths_has_a_row(name, years, zeros):
    data = mt.load(name)
    assert list(data) == ["code", "year", "sex", "age", "deaths"]
    assert len(data.drop_duplicates([*data][:4])) == len(data) == 33 * years * 2 * 17
    assert (data.deaths == 0).sum() == zeros
    # A whole table of zeros would be a gap in the records, and no count.
    assert data.groupby(["code", "year", "sex"]).deaths.sum().min() > 0


@pytest.mark.needs("colombia-departments", "colombia-population")
@pytest.mark.filterwarnings("error")
def test_recent_years_load_without_a_warning():
    assert len(mt.load("colombia-recent")) == 18 * 2 * 19


@pytest.mark.needs("hmd")
@pytest.mark.parametrize(
    ("asked", "name"),
    [
        (["ESP", "España", "espana", "spain", "es", 724, "Spain"], "Spain"),
        (["EE. UU.", "Estados Unidos", "USA", "United States"], "United States"),
        (["Países Bajos", "Holanda", "The Netherlands"], "Netherlands"),
        (["Rusia", "Russian Federation", "Russia"], "Russia"),
    ],
)
def test_a_country_of_the_hmd_has_many_names(asked, name):
    assert mt.load("hmd", country=asked).equals(mt.load("hmd", country=name))


def test_a_country_that_the_hmd_lacks_is_offered_the_twelve():
    with pytest.raises(mt.InputError, match="'COL' is unknown. Choose from 'Austria'"):
        mt.load("hmd", country="COL")

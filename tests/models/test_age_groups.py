"""The open group and `ax`, from the data through a fit and back into a life table."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortality as mt

ABRIDGED = np.array([0, 1, *range(5, 90, 5)])


def grouped(data, ages=ABRIDGED):
    first = ages[np.searchsorted(ages, data.age, side="right") - 1]
    counts = data.assign(age=first).groupby(["year", "sex", "age"], as_index=False)
    return counts[["deaths", "exposure"]].sum()


def e0(data, year):
    return mt.life_table(data).query("year == @year").ex.iloc[0]


@pytest.fixture(scope="module")
def men(spain):
    return spain.query("sex == 'male' and year < 2020")


@pytest.mark.needs("reference")
@pytest.mark.parametrize("link", ["log", "logit"])
def test_a_fit_on_ages_55_to_89_needs_a_law(link):
    data = mt.load("england-wales").query("age >= 55")
    cut = mt.fit(data.query("age <= 89"), link=link)
    with pytest.raises(mt.InputError, match="closed.*'closure': 'kannisto'"):
        cut.forecast_indicator(1, age=65)
    with pytest.warns(mt.MortalityWarning, match="closed group"):
        assert mt.life_table(cut.forecast(1)).ex.isna().all()
    closed = cut.forecast_indicator(1, age=65, table={"closure": "kannisto"})
    whole = mt.fit(data, link=link).forecast_indicator(1, age=65)
    assert whole["median"][0] == approx(18.39, abs=0.02)
    assert closed["median"][0] == approx(18.43, abs=0.04)


@pytest.mark.filterwarnings("ignore:.*holds much of life expectancy")
def test_stating_that_the_last_group_is_open_settles_it(women):
    stated = women.assign(n=np.where(women.age == 80, np.inf, np.nan))
    assert mt.fit(women).forecast(1).n.iloc[-1] == 5
    assert mt.fit(stated).forecast_indicator(1, paths=10)["median"][0] > 80


@pytest.mark.needs("spain")
@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.filterwarnings("ignore:There is no exposure")
def test_probabilities_with_1_in_the_open_group(men, link):
    table = mt.life_table(grouped(men.query("year >= 2000")))
    assert e0(table, 2019) == approx(81.0, abs=0.01)
    with pytest.warns(mt.MortalityWarning, match="open group had no rate"):
        bare = mt.fit(table[["year", "sex", "age", "qx"]], link=link)
    assert e0(bare.observed(), 2019) == approx(81.0, abs=0.1)
    with_ex = mt.fit(table[["year", "sex", "age", "qx", "ex"]], link=link)
    assert e0(with_ex.observed(), 2019) == approx(e0(table, 2019))


@pytest.mark.needs("spain")
def test_an_open_age_that_moves(men):
    data = men.query("year >= 1990")
    late = grouped(data.query("year >= 2005"), np.array([*ABRIDGED, 90, 95, 100]))
    with pytest.warns(mt.MortalityWarning, match="more ages.*1990, age 85|are missing"):
        fit = mt.fit(pd.concat([grouped(data.query("year < 2005")), late]))
    assert fit.observed().query("year < 2005 and age == 85").mx.isna().all()
    truth = mt.fit(grouped(data, np.unique(late.age)))
    assert e0(fit.forecast(10), 2029) == approx(e0(truth.forecast(10), 2029), abs=0.3)


def test_a_group_that_is_wider_in_early_years(women):
    data = women.assign(n=women.age.map({0: 1, 1: 4}).fillna(5))
    early = grouped(data.query("year < 1980"), np.arange(0, 85, 5)).assign(n=5)
    with pytest.warns(mt.MortalityWarning, match="more ages.*1973, age 0|are missing"):
        fit = mt.fit(pd.concat([early, data.query("year >= 1980")]))
    assert fit.nobs == len(women) - 2 * 7


@pytest.mark.needs("spain")
def test_ax_travels_with_the_probabilities(men):
    data = grouped(men.query("1919 <= year <= 1925"))
    fit = mt.fit(data, link="logit")
    assert e0(fit.observed(), 1920) == approx(38.56, abs=0.005)
    assert e0(fit.fitted(), 1920) == approx(e0(mt.fit(data).fitted(), 1920), abs=0.05)
    own = mt.fit(data.assign(ax=np.where(data.age == 0, 0.4, np.nan)), link="logit")
    for result in (own.fitted(), own.forecast(2), own.simulate(2, 2)):
        assert set(mt.life_table(result).query("age == 0").ax) == {0.4}


@pytest.mark.needs("spain")
def test_the_logit_takes_the_highest_rates(men):
    data = grouped(men.query("year >= 2010"), np.array([*ABRIDGED, 90, 95, 100]))
    assert e0(mt.fit(data, link="logit").observed(), 2019) == approx(e0(data, 2019))


def regrouped(data, ages):
    ages = np.array(ages)
    data = data[data.age >= ages[0]]
    data = data.assign(age=ages[np.searchsorted(ages, data.age, "right") - 1])
    return data.groupby(["year", "age"], as_index=False)[["deaths", "exposure"]].sum()


@pytest.mark.needs("reference")
@pytest.mark.parametrize("end", [75, 80, 85, 90])
def test_a_cut_in_five_year_groups_is_known_by_its_counts(end):
    data = regrouped(mt.load("england-wales").query("age < @end"), range(55, end, 5))
    assert mt.fit(data).n.iloc[-1] == 5
    whole = regrouped(mt.load("england-wales"), range(55, end, 5))
    assert mt.fit(whole).n.iloc[-1] == np.inf


@pytest.mark.needs("reference")
@pytest.mark.parametrize("link", ["log", "logit"])
def test_a_cut_is_known_by_rates_and_exposure(link):
    data = mt.load("england-wales").query("55 <= age <= 89")
    rates = data.assign(mx=data.deaths / data.exposure).drop(columns="deaths")
    assert mt.fit(rates, link=link).n[89] == 1


@pytest.mark.needs("spain")
@pytest.mark.parametrize("wide_first", [True, False])
def test_a_first_group_that_changes_is_not_read_as_infants(spain, wide_first):
    men = spain.query("sex == 'male' and 2000 <= year <= 2019")
    wide, fine = (men.year < 2010) == wide_first, [0, 1, *range(5, 90, 5)]
    mixed = pd.concat(
        [regrouped(men[wide], range(0, 90, 5)), regrouped(men[~wide], fine)]
    )
    with pytest.warns(mt.MortalityWarning) as caught:
        ours = mt.fit(mixed).forecast(1).mx[0]
    assert any("may cover more ages" in str(w.message) for w in caught)
    assert ours == approx(mt.fit(regrouped(men, fine)).forecast(1).mx[0], rel=0.2)


@pytest.mark.needs("spain")
@pytest.mark.filterwarnings("ignore:.*get no weight")
def test_an_open_group_is_not_scored_against_a_closed_one(spain):
    men = spain.query("sex == 'male' and 2000 <= year <= 2013")
    early, late = men[men.year <= 2008], men[men.year > 2008]
    moved = pd.concat(
        [regrouped(early, range(50, 90, 5)), regrouped(late, range(50, 105, 5))]
    )
    future = mt.fit(moved.query("year <= 2008")).forecast(5).query("age < 85")
    seen = moved.query("year > 2008 and age < 85")
    right = mt.accuracy((seen.deaths / seen.exposure).to_numpy(), future.mx.to_numpy())
    assert mt.validate(moved, "lc", 2008).rmse[1] == approx(right.rmse)

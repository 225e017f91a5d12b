import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import norm

import mortality as mt

COLOMBIA = mt.load("colombia")
MEN = COLOMBIA.query("year == 2005 and sex == 'male'").reset_index(drop=True)
WOMEN = COLOMBIA.query("year == 1985 and sex == 'female'").reset_index(drop=True)
TOWN = MEN.assign(deaths=MEN.deaths // 1000, exposure=MEN.exposure / 1000)
AGES = np.arange(101)
SINGLE = pd.DataFrame({"age": AGES, "mx": 3e-4 + 3e-5 * np.exp(0.095 * AGES)})

# Log rates and their standard errors for TOWN, with WOMEN as the standard, at ages 0, 1, 10,
# 20, 50, 80 and 85. From mgcv 1.8-41, with x = c(0, 2.5, seq(7, 87, 5)):
#   B <- splineDesign(c(-1, 0, 1, 10, 20, 40, 70, 100, 101), x, ord = 2)
#   gam(deaths ~ B - 1 + offset(log(exposure * standard)), poisson,
#       paraPen = list(B = list(crossprod(diff(diag(7))), sp = penalty)))
MGCV = {
    None: (
        [-4.315812, -6.798306, -7.793980, -6.248442, -5.091228, -2.641308, -2.161980],
        [0.375608, 0.429210, 0.394749, 0.292743, 0.147614, 0.158870, 0.210942],
    ),
    50: (
        [-3.938899, -6.381269, -7.859832, -7.004765, -5.171420, -2.586851, -2.150499],
        [0.216669, 0.193873, 0.175225, 0.157337, 0.111040, 0.116300, 0.124658],
    ),
}


def town_at(rates, exposure=100.0):
    """A town whose deaths are exactly those expected."""
    return rates[["age"]].assign(deaths=rates.mx * exposure, exposure=exposure)


def added_up(data, first_ages):
    age = np.array(first_ages)[np.searchsorted(first_ages, data.age, "right") - 1]
    return (
        data.assign(age=age)
        .groupby("age", as_index=False)[["deaths", "exposure"]]
        .sum()
    )


@pytest.mark.parametrize("penalty", MGCV)
def test_rates_and_intervals_are_those_of_mgcv(penalty):
    found = mt.smooth(TOWN, standard=WOMEN, penalty=penalty)
    found = found.query("age in (0, 1, 10, 20, 50, 80, 85)")
    log, error = map(np.array, MGCV[penalty])
    assert_allclose(np.log(found.mx), log, rtol=0, atol=1e-6)
    margin = norm.ppf(0.975) * error
    assert_allclose(np.log(found.upper / found.mx), margin, rtol=0, atol=2e-6)


def test_a_huge_penalty_is_indirect_standardisation():
    found = mt.smooth(TOWN, standard=WOMEN, penalty=1e9)
    smr = mt.standardise(TOWN, WOMEN).smr.item()
    assert_allclose(found.mx, smr * WOMEN.deaths / WOMEN.exposure, rtol=1e-5)


def test_a_large_population_recovers_offsets_that_are_linear_between_the_knots():
    offsets = np.interp(
        AGES, [0, 1, 10, 20, 40, 70, 100], [0.4, 0, -0.5, 1, 0.3, 0, -0.2]
    )
    truth = SINGLE.assign(mx=SINGLE.mx * np.exp(offsets))
    assert_allclose(mt.smooth(town_at(truth, 1e10), standard=SINGLE).mx, truth.mx, 1e-5)


@pytest.mark.parametrize(
    "standard",
    [
        WOMEN.set_index("age").eval("deaths / exposure"),
        WOMEN.assign(mx=WOMEN.deaths / WOMEN.exposure)[["age", "mx"]],
        mt.life_table(WOMEN),
        mt.life_table(WOMEN)[["sex", "age", "qx", "ex"]],
        WOMEN.iloc[::-1],
        WOMEN.set_index(["sex", "age"]).eval("deaths / exposure"),
    ],
    ids=["series", "mx", "life table", "qx", "reversed", "series by sex"],
)
def test_every_form_of_a_standard_gives_the_same_rates(standard):
    before = standard.copy()
    expected = mt.smooth(TOWN, standard=WOMEN)
    assert_allclose(mt.smooth(TOWN, standard=standard).mx, expected.mx, rtol=1e-6)
    assert standard.equals(before)


def test_each_group_takes_its_own_standard():
    both = COLOMBIA.query("year >= 2004")
    found = mt.smooth(both, standard=COLOMBIA.query("year == 1985"))
    for (_, sex), one in found.groupby(["year", "sex"]):
        standard = COLOMBIA.query(f"year == 1985 and sex == '{sex}'")
        counts = one.assign(deaths=one.observed)[["age", "deaths", "exposure"]]
        assert_allclose(one.mx, mt.smooth(counts, standard=standard).mx, rtol=1e-6)


def test_a_finer_standard_is_averaged_by_its_exposure():
    standard = town_at(SINGLE, 1e5 * np.exp(-0.03 * AGES))
    grouped = mt.smooth(TOWN, standard=added_up(standard, TOWN.age))
    assert_allclose(mt.smooth(TOWN, standard=standard).mx, grouped.mx)


def test_finer_rates_alone_are_averaged_by_their_stationary_population():
    abridged = mt.abridge(mt.life_table(SINGLE, ax="constant-hazard"), TOWN.age)
    grouped = mt.smooth(TOWN, standard=abridged[["age", "mx"]])
    assert_allclose(mt.smooth(TOWN, standard=SINGLE).mx, grouped.mx)


@pytest.mark.filterwarnings("ignore:In `standard`.*closed group's deaths")
@pytest.mark.parametrize("stated", ["data", "standard", "both"])
def test_data_may_cover_only_some_ages(stated):
    part = SINGLE.query("40 <= age < 70")
    data = town_at(part) if stated == "standard" else town_at(part).assign(n=1)
    standard = {"data": part, "standard": part.assign(n=1), "both": SINGLE}[stated]
    assert_allclose(mt.smooth(data, standard=standard).mx, part.mx)


def test_a_closed_last_group_is_not_silently_given_the_rate_of_all_older_ages():
    with pytest.warns(mt.MortalityWarning, match="a closed group's deaths"):
        mt.smooth(MEN.query("age < 70"), standard=WOMEN)


def test_one_death_is_enough_and_none_fails_that_town_alone():
    one = TOWN.assign(deaths=(TOWN.age == 70) * 1, exposure=TOWN.exposure / 100)
    towns = pd.concat([one.assign(town="a"), one.assign(town="b", deaths=0)])
    with pytest.warns(mt.MortalityWarning, match="no deaths to set the level"):
        found = mt.smooth(towns, standard=WOMEN).set_index("town")
    assert (found.mx["a"] > 0).all() and found.deaths["a"].sum() == approx(1)
    assert found.mx["b"].isna().all()


def test_an_old_age_with_no_deaths_in_the_standard_takes_the_rate_below():
    holed = SINGLE.assign(mx=SINGLE.mx.mask(SINGLE.age == 97, 0))
    with pytest.warns(
        mt.MortalityWarning, match=r"took the rate below \(age 97\).*extend_from=90"
    ):
        found = mt.smooth(town_at(SINGLE), standard=holed)
    assert found.mx[97] == approx(found.mx[96], rel=0.01)
    curve = mt.life_table(holed, closure="kannisto", extend_from=90)
    assert (
        mt.smooth(town_at(SINGLE), standard=curve).mx.loc[90:].is_monotonic_increasing
    )


def test_a_zero_in_the_standard_matters_only_where_it_is_used():
    holed = SINGLE.assign(mx=SINGLE.mx.mask(SINGLE.age.isin([8, 100]), 0))
    adults = town_at(SINGLE.query("30 <= age < 90")).assign(n=1)
    assert_allclose(mt.smooth(adults, standard=holed).mx, SINGLE.mx[30:90])
    assert (mt.smooth(TOWN, standard=holed).mx > 0).all()
    by_sex = pd.concat([SINGLE.assign(sex="male"), holed.assign(sex="female")])
    found = mt.smooth(town_at(SINGLE).assign(sex="male"), standard=by_sex)
    assert_allclose(found.mx, SINGLE.mx)


@pytest.mark.parametrize("last", [65, 70, 75, 80])
def test_small_towns_show_together_whether_their_last_group_is_open(last):
    country = town_at(SINGLE, mt.life_table(SINGLE).Lx / 2000)
    first_ages = [0, 1, *range(5, last + 1, 5)]

    def towns(counts):
        all_towns = pd.DataFrame({"town": range(20)}).merge(counts, how="cross")
        return all_towns.assign(
            deaths=np.random.default_rng(0).poisson(all_towns.deaths)
        )

    mt.smooth(towns(added_up(country, first_ages)), standard=country, by="town")
    cut = added_up(country[country.age < last + 5], first_ages)
    with pytest.warns(mt.MortalityWarning, match="a closed group's deaths"):
        mt.smooth(towns(cut), standard=country, by="town")


@pytest.mark.filterwarnings("ignore:.*the split is an extrapolation")
@pytest.mark.parametrize(
    ("standard", "message", "remedy"),
    [
        (WOMEN, r"none of .* starts at 2\. .*ungroup", mt.ungroup),
        (
            mt.abridge(mt.life_table(SINGLE), range(91)),
            "last age group starts at 90.*kannisto",
            lambda s: mt.life_table(s, closure="kannisto"),
        ),
        (
            town_at(SINGLE, 3000.0)
            .round()
            .assign(deaths=lambda d: d.deaths * (d.age != 7)),
            r"age 7.*no logarithm.*smooth\(counts\)",
            mt.smooth,
        ),
    ],
)
def test_an_unusable_standard_is_refused_with_a_remedy_that_works(
    standard, message, remedy
):
    with pytest.raises(mt.InputError, match=message):
        mt.smooth(town_at(SINGLE), standard=standard)
    assert (mt.smooth(town_at(SINGLE), standard=remedy(standard)).mx > 0).all()


@pytest.mark.parametrize(
    ("standard", "message"),
    [
        (SINGLE.assign(mx=1000 * SINGLE.mx), "In `standard`.*per 1,000"),
        (WOMEN[["age", "exposure"]], "In `standard`.*needs values"),
        (COLOMBIA.query("sex == 'male'").drop(columns="sex"), "several values of year"),
        (WOMEN.query("age >= 15"), "starts at age 15"),
        ("spain", "In `standard`"),
    ],
)
def test_other_faults_name_the_standard(standard, message):
    with pytest.raises(mt.InputError, match=message):
        mt.smooth(TOWN.drop(columns="year"), standard=standard)


@pytest.mark.needs("spain")
@pytest.mark.filterwarnings("ignore::mortality.MortalityWarning")
@pytest.mark.parametrize("people", [1000, 5000, 20_000])
@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize(
    "other", ["year == 2010 and sex != @sex", "year == 1990 and sex == @sex"]
)
def test_towns_drawn_from_spain(spain, people, sex, other):
    """TOPALS improves the rates at every size. At 1,000 people it may not improve `e0`."""
    spain = spain.query("sex != 'total'")
    country = added_up(spain.query("year == 2010 and sex == @sex"), AGES)
    towns = pd.DataFrame({"town": range(200)}).merge(country, how="cross")
    truth = towns.deaths / towns.exposure
    towns["exposure"] *= people / country.exposure.sum()
    towns["deaths"] = np.random.default_rng(0).poisson(truth * towns.exposure)
    found = mt.smooth(towns, standard=added_up(spain.query(other), AGES), by="town")

    def rate_error(fitted):
        return np.log(fitted.mx / truth).abs().mean()

    def e0_error(data):
        e0 = mt.life_table(data, by="town").query("age == 0").ex
        return (e0 - mt.life_table(country).ex[0]).abs().mean()

    assert rate_error(found) < rate_error(mt.smooth(towns, by="town"))
    if people > 1000:
        assert e0_error(found) < e0_error(towns)
    assert truth.between(found.lower, found.upper).mean() > 0.9

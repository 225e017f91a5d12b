import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mortality as mt

AGES = np.array([0, 1, *range(5, 90, 5)])
RATES = 0.0003 + 0.00003 * np.exp(0.1 * AGES) + 0.005 * (AGES == 0)


def falling(pace=-0.02, years=range(1990, 2020), people=1e9, seed=None):
    """Rates that fall at one pace, exactly or with Poisson deaths."""
    cells = pd.MultiIndex.from_product([years, AGES], names=["year", "age"])
    data = cells.to_frame(index=False).assign(
        n=np.resize([*np.diff(AGES), np.inf], len(cells))
    )
    mx = np.resize(RATES, len(data)) * np.exp(pace * (data.year - 2019))
    deaths = (
        mx * people
        if seed is None
        else np.random.default_rng(seed).poisson(mx * people)
    )
    return data.assign(deaths=deaths, exposure=people)


def bare(data):
    return data.assign(mx=data.deaths / data.exposure).drop(
        columns=["deaths", "exposure"]
    )


def log_gap(one, other):
    return np.abs(np.log(one.to_numpy() / np.asarray(other))).max()


@pytest.mark.parametrize("form", [lambda data: data, bare])
@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("pace", [-0.04, 0, 0.01])
def test_a_steady_trend_goes_on(pace, step, form):
    future = mt.forecast(form(falling(pace, range(1984, 2020, step))), 10 // step)
    truth = bare(falling(pace, range(2019 + step, 2030, step)))
    assert future[["year", "age"]].equals(truth[["year", "age"]])
    # The usual pace slopes over age, so averaging bends it a little at the two ends.
    assert log_gap(future.mx, truth.mx) < 0.015
    assert (future.lower < truth.mx).all() and (truth.mx < future.upper).all()


def test_with_no_scatter_the_variance_is_the_two_constant_terms():
    future = mt.forecast(falling(people=1e12), 10, 0.8).query(
        "year == 2029 and age == 40"
    )
    variance = 0.01**2 * 10 + (0.015 * (1 - 42.5 / 110) * 10) ** 2
    margin = np.log(future.upper / future.mx).item()
    assert margin == pytest.approx(norm.ppf(0.9) * variance**0.5, rel=1e-5)


def test_many_populations_are_each_as_alone_in_any_order():
    data = mt.load("colombia")
    before = data.copy()
    both = mt.forecast(data.sample(frac=1, random_state=0), 5)
    assert both.columns.tolist() == ["sex", "year", "age", "mx", "lower", "upper"]
    alone = [mt.forecast(one, 5) for _, one in data.groupby("sex")]
    pd.testing.assert_frame_equal(both, pd.concat(alone, ignore_index=True))
    pd.testing.assert_frame_equal(data, before)


def test_numeric_labels_and_different_ages_and_years():
    short = falling(years=range(1990, 2010)).query("age >= 40")
    data = pd.concat([falling().assign(code=7), short.assign(code=3)])
    future = mt.forecast(data, 2, indicator="ex", by="code")
    assert future[["code", "year"]].to_numpy().tolist() == [
        [3, 2010],
        [3, 2011],
        [7, 2020],
        [7, 2021],
    ]
    assert future.ex[0] < 50 < future.ex[2]
    assert future.age.tolist() == [40, 40, 0, 0]


def test_life_expectancies_of_groups_whose_ages_do_not_overlap():
    young = (
        falling().query("age <= 30").assign(n=lambda d: d.n.mask(d.age == 30, np.inf))
    )
    parts = [young.assign(part="a"), falling().query("age >= 50").assign(part="b")]
    with warnings.catch_warnings(action="ignore"):  # that the young would live for ages
        both = mt.forecast(pd.concat(parts), 2, indicator="ex")
        alone = [mt.forecast(part, 2, indicator="ex") for part in parts]
    assert both.age.tolist() == [0, 0, 50, 50]
    np.testing.assert_allclose(both.ex, pd.concat(alone).ex)


@pytest.mark.parametrize("age", [None, 65])
def test_life_expectancy_is_that_of_the_rates(age):
    data = mt.load("colombia")
    tables = mt.life_table(mt.forecast(data, 5))
    ex = mt.forecast(data, 5, indicator="ex", age=age)
    assert ex.columns.tolist() == ["sex", "year", "ex", "lower", "upper"]
    np.testing.assert_allclose(ex.ex, tables.ex[tables.age == (age or 0)])


def test_with_all_ages_erring_together_its_interval_is_that_of_the_limits_tables():
    data, together = falling(people=1e12), {"reach": 1e5}
    rates = mt.forecast(data, 5).query("year == 2024")
    low, high = (
        mt.life_table(rates.assign(mx=rates[c])).ex[0] for c in ["upper", "lower"]
    )
    ex = mt.forecast(data, 5, indicator="ex", constants=together).iloc[-1]
    assert ex.upper - ex.lower == pytest.approx(high - low, rel=0.02)


@pytest.mark.filterwarnings("ignore::mortality.MortalityWarning")
def test_a_towns_life_expectancy_is_inside_its_interval():
    towns = pd.concat(
        falling(years=range(1990, 2021), people=500, seed=seed).assign(town=str(seed))
        for seed in range(150)
    )
    assert (towns.deaths == 0).mean() > 0.3
    ex = mt.forecast(towns.query("year < 2020"), 1, indicator="ex")
    seen = mt.life_table(towns.query("year == 2020")).query("age == 0").ex.to_numpy()
    assert 0.9 < ((ex.lower < seen) & (seen < ex.upper)).mean() < 0.995
    assert abs(ex.ex.mean() - seen.mean()) < 0.5


@pytest.mark.parametrize("form", [lambda data: data, bare])
def test_cells_with_no_deaths_and_empty_cells_and_years_give_finite_rates(form):
    data = falling(people=2000, seed=1).query("year != 2005")
    data.loc[data.age == 10, "deaths"] = 0
    data.loc[(data.age == 30) & (data.year == 2019), "deaths"] = np.nan
    with pytest.warns(mt.MortalityWarning, match=r"get no weight \(2019, age 30\)"):
        future = mt.forecast(form(data), 3, exclude=[])
    assert (
        (future.lower > 0) & (future.lower < future.mx) & (future.mx < future.upper)
    ).all()
    assert future.query("year == 2020").set_index("age").mx[10] < RATES[3]


@pytest.mark.filterwarnings("ignore:.*get no weight")
@pytest.mark.parametrize("empty", [{"deaths": np.nan}, {"deaths": 0, "exposure": 0}])
@pytest.mark.parametrize("age", [0, 50])
def test_an_age_with_no_rate_in_any_year_has_no_forecast(age, empty):
    data = mt.load("colombia").query("sex == 'male'").copy()
    data.loc[data.age == age, list(empty)] = list(empty.values())
    with pytest.warns(mt.MortalityWarning, match=rf"no rate in any year \({age}\)"):
        future = mt.forecast(data, 2)
    lacking = future[["mx", "lower", "upper"]].isna()
    assert lacking.eq(future.age == age, axis=0).all(axis=None)
    with pytest.raises(mt.InputError, match=rf"age {age}\): the rate is missing"):
        mt.forecast(data, 2, indicator="ex")


def test_probabilities_give_the_forecast_of_their_rates():
    rates = bare(mt.load("colombia"))
    tables = mt.life_table(rates)[["year", "sex", "age", "qx", "ax"]]
    assert log_gap(mt.forecast(tables, 5).mx, mt.forecast(rates, 5).mx) < 1e-6


def shocked(years):
    data = falling(people=1e6, seed=2)
    return data.assign(deaths=data.deaths * np.where(data.year.isin(years), 1.3, 1))


@pytest.mark.parametrize("form", [lambda data: data, bare])
@pytest.mark.parametrize("years", [[2019], [2018, 2019], [2017, 2018, 2019]])
def test_a_crisis_at_the_end_is_left_out_and_may_last(years, form):
    data = form(shocked(years))
    with pytest.warns(mt.MortalityWarning, match=f"leapt in {years[0]}"):
        found = mt.forecast(data, 5)
    cut = mt.forecast(data[data.year < years[0]], 5 + len(years)).query("year > 2019")
    told = mt.forecast(data, 5, exclude=years)
    assert log_gap(found.mx, cut.mx) < 1e-9 and log_gap(told.upper, cut.upper) < 1e-9
    assert (found.upper > told.upper).all()
    assert (mt.forecast(data, 5, exclude=[]).mx / told.mx).mean() > 1.1


def test_a_year_left_out_by_name_by_weight_or_by_its_rows():
    data = shocked([2015])
    told = mt.forecast(data, 5, exclude=2015)
    assert log_gap(told.mx, mt.forecast(data.query("year != 2015"), 5).mx) < 1e-9
    weighted = data.assign(weight=1.0 * (data.year != 2015))
    assert log_gap(told.upper, mt.forecast(weighted, 5).upper) < 1e-9


@pytest.mark.filterwarnings("ignore:.*A horizon of 100 years")
@pytest.mark.parametrize("form", [lambda data: data, bare])
def test_coherent_populations_part_less_and_end_on_one_pace(form):
    paces = {"female": -0.03, "male": -0.01}
    data = form(pd.concat(falling(p).assign(sex=sex) for sex, p in paces.items()))
    data = pd.concat([data.assign(country="A"), data.assign(country="B")])

    def ratio(future):
        rates = future.query("age == 40 and country == 'B'")
        logs = np.log(rates.pivot(index="year", columns="sex", values="mx"))
        return logs.male - logs.female, logs.male.diff().iloc[-1]

    lasting = 0.9 / (1 - 0.9)
    apart = ratio(mt.forecast(data, 100))[0]
    assert apart[2119] == pytest.approx(0.02 * (15 + lasting), abs=0.005)
    gap, pace = ratio(mt.forecast(data, 100, coherent="sex"))
    assert gap[2119] == pytest.approx(0.02 * lasting, abs=0.005)
    assert pace == pytest.approx(-0.035 * (1 - 42.5 / 110), abs=0.0001)


def test_a_forecast_finishes_a_cohort():
    past = falling(-0.01)
    rates = pd.concat([past, mt.forecast(past, 30)])
    truth = falling(-0.01, range(1990, 2050))
    ours, right = (mt.cohort_table(r, born=1950, age=65).ex[0] for r in (rates, truth))
    assert ours == pytest.approx(right, abs=0.05)


def test_a_closed_last_group_stays_closed():
    data = mt.load("colombia").query("age < 85 and sex == 'male'")
    assert mt.forecast(data, 1).n.iloc[-1] == 5
    with pytest.raises(mt.InputError, match="closure"):
        mt.forecast(data, 1, indicator="ex", table={"closure": "none"})
    assert (
        70
        < mt.forecast(data, 1, indicator="ex", table={"closure": "kannisto"}).ex[0]
        < 78
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"level": 95}, "level"),
        ({"indicator": "gini"}, "'ex'"),
        ({"indicator": "ex", "age": 3}, "age=3"),
        ({"coherent": "country"}, "Those are: sex"),
        ({"constants": {"speed": 1}}, "speed"),
        ({"constants": {"pace": 3.5}}, "pace"),
        ({"exclude": "war"}, "exclude"),
        ({"exclude": range(1975, 2006)}, "female: A forecast needs at least three"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mt.InputError, match=message):
        mt.forecast(mt.load("colombia"), **{"horizon": 5} | options)


def test_warnings_of_one_kind_come_once_and_name_their_populations():
    data = pd.concat(shocked([2019]).assign(town=name) for name in "ABCDEF")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mt.forecast(data, 1)
    (message,) = [str(one.message) for one in caught]
    assert message.startswith("A: ") and message.endswith("B; C; D; and 2 more.")


@pytest.mark.needs("hmd")
def test_the_pandemic_is_not_the_trend_and_an_ordinary_year_is_no_crisis():
    data = mt.load("hmd", country=["Spain", "United States"])
    calm = mt.forecast(data.query("year <= 2019"), 12)
    with pytest.warns(mt.MortalityWarning, match="leapt in 2020"):
        found = mt.forecast(data, 10)
    assert log_gap(found.mx, calm.query("year > 2021").mx) < 1e-9


@pytest.mark.needs("hmd")
@pytest.mark.parametrize("country", ["Netherlands", "France", "Lithuania", "Bulgaria"])
def test_bare_rates_to_age_110_are_forecast_as_their_counts_are(country):
    data = mt.load("hmd", country=country).query("sex == 'male' and year >= 1980")
    with pytest.warns(mt.MortalityWarning, match="leapt in 2020"):
        rates = mt.forecast(bare(data), 20)
    with pytest.warns(mt.MortalityWarning, match="leapt in 2020"):
        counts = mt.forecast(data, 20)
    assert rates.mx.max() < 3
    ours, theirs = (mt.life_table(r).query("age == 0").ex for r in (rates, counts))
    np.testing.assert_allclose(ours, theirs, atol=0.3)


def test_a_year_leaves_out_the_period_that_holds_it():
    data = falling(years=range(1970, 2020, 5), people=1e5, seed=4)
    inside, first = (mt.forecast(data, 2, exclude=year) for year in (2014, 2010))
    pd.testing.assert_frame_equal(inside, first)
    assert not inside.equals(mt.forecast(data, 2))

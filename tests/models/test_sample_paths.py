import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import mortality as mt

COLOMBIA = mt.load("colombia")
MEN = COLOMBIA.query("sex == 'male'")
RATES = MEN.assign(mx=MEN.deaths / MEN.exposure).drop(columns=["deaths", "exposure"])
TOWN = MEN.assign(
    deaths=np.random.default_rng(1).poisson(MEN.deaths / 300),
    exposure=MEN.exposure / 300,
)
STALLED = pd.concat(
    TOWN.query("year == 2005").assign(year=y) for y in range(1980, 2006)
)
CASES = {
    "counts": (MEN, {}),
    "rates": (RATES, {}),
    "a town": (TOWN, {}),
    "five-year periods": (RATES.query("year % 5 == 0"), {}),
    "a crisis": (MEN.assign(deaths=MEN.deaths * (1 + 0.4 * (MEN.year == 2005))), {}),
    "a stall": (
        STALLED.assign(deaths=STALLED.deaths * 10, exposure=STALLED.exposure * 10),
        {},
    ),
    "excluded years": (MEN, {"exclude": [2003, 2004, 2005]}),
    "coherent": (COLOMBIA, {"coherent": "sex"}),
}


def logs(paths):
    return np.log(
        paths.pivot(index="sample", columns=["sex", "year", "age"], values="mx")
    )


@pytest.mark.filterwarnings("ignore::mortality.MortalityWarning")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_quantiles_of_the_paths_are_the_limits_of_the_intervals(case, level):
    data, options = CASES[case]
    limits = mt.forecast(data, 8, level, **options)
    paths = mt.forecast(data, 8, samples=4000, **options).merge(
        limits, on=["sex", "year", "age"], suffixes=("", "_centre")
    )
    cells = [paths.sex, paths.year, paths.age]
    for limit, share in {
        "lower": 0.5 - level / 2,
        "mx_centre": 0.5,
        "upper": 0.5 + level / 2,
    }.items():
        below = (paths.mx < paths[limit]).groupby(cells).mean()
        assert abs(below - share).max() < 4.5 * np.sqrt(share * (1 - share) / 4000)


def test_the_paths_give_the_interval_of_life_expectancy():
    limits = mt.forecast(COLOMBIA, 15, indicator="ex").query("year == 2020")
    paths = mt.forecast(COLOMBIA, 15, samples=2000).query("year == 2020")
    e0 = mt.life_table(paths).query("age == 0").groupby("sex").ex
    width = (limits.upper - limits.lower).to_numpy()
    # A lognormal rate's mean is above its median, which lowers life expectancy a little.
    shortfall = limits.ex.to_numpy() - e0.median().to_numpy()
    assert ((shortfall > 0) & (shortfall < width / 20)).all()
    assert 2 * norm.ppf(0.975) * e0.std().to_numpy() == approx(width, rel=0.08)


def test_the_correlations_are_those_of_a_random_walk_over_years_and_fade_over_ages():
    steady = pd.concat(
        MEN.query("year == 2005").assign(year=y) for y in range(1990, 2006)
    )
    steady[["deaths", "exposure"]] *= 1e6
    constants = {"pace": 0, "doubt": 1e-9, "reach": 20}
    found = logs(mt.forecast(steady, 16, samples=4000, constants=constants))[
        "male"
    ].corr()
    assert found.loc[(2009, 40), (2021, 40)] == approx(np.sqrt(4 / 16), abs=0.04)
    assert found.loc[(2021, 40), (2021, 60)] == approx(np.exp(-1), abs=0.04)


def test_only_coherent_populations_move_together():
    for coherent, low, high in [(None, -0.1, 0.1), ("sex", 0.8, 1)]:
        found = logs(mt.forecast(COLOMBIA, 10, samples=1000, coherent=coherent))
        assert low < found["male", 2015, 60].corr(found["female", 2015, 60]) < high


def test_the_seed_decides_the_paths():
    first, again, other = (mt.forecast(MEN, 3, samples=5, seed=s) for s in (1, 1, 2))
    assert first.equals(again) and (first.mx != other.mx).all()
    with pytest.warns(mt.MortalityWarning, match="only `samples` are random"):
        mt.forecast(MEN, 3, seed=1)


@pytest.mark.parametrize("samples", [1, 4])
def test_a_cohort_shares_its_past_and_follows_each_path(samples):
    paths = mt.forecast(COLOMBIA, 25, samples=samples).assign(projected=True)
    joined = mt.cohort_table(pd.concat([COLOMBIA, paths]), born=1940, age=50)
    assert joined["sample"].unique().tolist() == list(range(samples))
    for sample, path in paths.groupby("sample"):
        one = pd.concat([COLOMBIA, path.drop(columns="sample")])
        alone = mt.cohort_table(one, born=1940, age=50)
        assert joined[joined["sample"] == sample].ex.tolist() == approx(
            alone.ex.tolist()
        )


def test_the_life_expectancy_of_each_path():
    found = mt.forecast(COLOMBIA, 4, samples=3, indicator="ex", age=65)
    tables = mt.life_table(mt.forecast(COLOMBIA, 4, samples=3)).query("age == 65")
    assert found.columns.tolist() == ["sex", "sample", "year", "ex"]
    assert found.ex.tolist() == approx(tables.ex.tolist())


def test_a_low_draw_in_the_open_group_does_not_make_it_look_closed():
    with warnings.catch_warnings(action="error"):
        found = mt.forecast(COLOMBIA, 30, samples=300, indicator="ex")
    assert found.ex.notna().all()


def test_a_population_that_fails_gets_empty_paths():
    data = COLOMBIA.query("sex == 'female' or year == 2005")
    with pytest.warns(mt.MortalityWarning, match=r"1 group failed.*\(male\)"):
        paths = mt.forecast(data, 4, samples=3)
    assert paths.groupby("sex").mx.count().tolist() == [3 * 4 * 19, 0]
    assert paths["sample"].notna().all()


def test_too_many_paths_are_refused():
    with pytest.raises(mt.InputError, match="fewer populations or samples"):
        mt.forecast(COLOMBIA, 100, samples=1_000_000)


def test_a_column_of_sample_sizes_does_not_split_a_table():
    one = MEN.query("year == 2005")
    assert mt.life_table(one.assign(sample=one.age + 7)).equals(mt.life_table(one))


def test_the_oldest_ages_never_draw_a_rate_that_a_life_table_refuses():
    last = MEN.query("age == 85")
    oldest = [last.assign(age=age, deaths=0.4, exposure=0.5) for age in (90, 95, 100)]
    paths = mt.forecast(pd.concat([MEN, *oldest]), 3, samples=300)
    assert paths.mx.max() == 20
    with warnings.catch_warnings(action="ignore", category=mt.MortalityWarning):
        assert mt.life_table(paths).query("age == 0").ex.notna().all()


def test_a_small_population_is_warned_that_its_paths_have_too_many_deaths():
    with pytest.warns(mt.MortalityWarning, match="more deaths on average") as caught:
        paths = mt.forecast(TOWN, 1, samples=20_000, exclude=[])
    exposure = TOWN.query("year == 2005").exposure.to_numpy()
    centre = mt.forecast(TOWN, 1, exclude=[]).mx @ exposure
    extra = paths.groupby("age").mx.mean() @ exposure / centre - 1
    assert f"have {extra:.0%} more" in str(caught[0].message)


def test_a_populations_paths_do_not_depend_on_the_others_or_on_the_horizon():
    together = logs(mt.forecast(COLOMBIA, 5, samples=1000))
    apart = [
        logs(mt.forecast(one, 4, samples=1000)) for _, one in COLOMBIA.groupby("sex")
    ]
    apart = pd.concat(apart, axis=1)
    assert np.allclose(apart, together[apart.columns])
    assert abs(apart["male", 2009, 60].corr(apart["female", 2009, 60])) < 0.1


def test_coherent_populations_share_each_calendar_years_changes():
    data = COLOMBIA.query("sex == 'male' or year <= 2003")
    found = logs(mt.forecast(data, 10, samples=1000, coherent="sex"))
    men, women = (
        found[sex, 2010, 70] - found[sex, 2009, 70] for sex in ("male", "female")
    )
    assert men.corr(women) > 0.6


def test_a_population_with_no_such_age_is_reported():
    data = COLOMBIA.query("sex == 'male' or age >= 60")
    with pytest.warns(mt.MortalityWarning, match="No age group starts at age=5"):
        found = mt.forecast(data, 1, samples=2, indicator="ex", age=5)
    assert found.groupby("sex").ex.count().tolist() == [0, 2]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (MEN, {"samples": True}, "the number of paths"),
        (MEN.query("age < 60"), {"samples": 2, "indicator": "ex"}, "table={'closure'"),
    ],
)
def test_a_mistake_with_samples_is_named(data, options, message):
    with pytest.raises(mt.InputError, match=message):
        mt.forecast(data, 1, **options)

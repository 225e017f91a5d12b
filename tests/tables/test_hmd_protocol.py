from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit, logit

import mortality as mt

by_protocol = partial(mt.life_table, protocol="hmd")
KEYS = ["year", "sex", "age"]
AGES = np.arange(111)
DECIMALS = {"mx": 5, "qx": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


def country(births, seed=0):
    """Both sexes and their total. With few births, nobody reaches the oldest ages."""
    random, sexes = np.random.default_rng(seed), {}
    for sex, level in [("female", -10.8), ("male", -10.3)]:
        mx = expit(level + 0.1 * AGES) + 0.0005 + 0.02 * (AGES == 0)
        exposure = (births * np.exp(-mx.cumsum())).round()
        sexes[sex] = pd.DataFrame(
            {"deaths": random.poisson(mx * exposure), "exposure": exposure},
            pd.Index(AGES, name="age"),
        )
    sexes["total"] = sexes["female"] + sexes["male"]
    return pd.concat(sexes, names=["sex"]).reset_index()


def by_sex(data, column):
    return data.pivot(index="age", columns="sex", values=column)


def kannisto_by_scipy(counts):
    """The rates from age 80, by a search that uses no derivatives."""
    old = counts.query("age >= 80")
    x, deaths, exposure = old[["age", "deaths", "exposure"]].to_numpy().T

    def rates(theta):
        return expit(theta[0] + theta[1] * (x + 0.5 - 80))

    def loss(theta):
        terms = exposure * rates(theta) - deaths * np.log(rates(theta))
        return terms[exposure > 0].sum() / deaths.sum()

    best = minimize(loss, [-2, 0.1], method="Nelder-Mead", tol=1e-12)
    return pd.Series(rates(best.x), old.age)


@pytest.fixture(scope="module")
def misses():
    """The cells that are over half a unit of the last printed digit from the Database's."""
    ours = by_protocol(mt.load("hmd-spain")).query("sex != 'total'").set_index(KEYS)
    printed = mt.load("hmd-spain-tables").set_index(KEYS)
    assert ours.index.equals(printed.index)
    half_unit = 0.5 * 10.0 ** -pd.Series(DECIMALS) + 1e-9
    return ~((ours - printed)[list(DECIMALS)].abs() <= half_unit)


@pytest.mark.needs("hmd-spain")
def test_every_published_life_expectancy_at_birth(misses):
    at_birth = misses.ex.xs(0, level="age")
    assert len(at_birth) == 228 and not at_birth.any()


@pytest.mark.needs("hmd-spain")
def test_no_more_cells_miss_than_the_book_accounts_for(misses):
    known = pd.Series(dict(mx=958, qx=692, ax=0, lx=29, dx=9, Lx=27, Tx=1225, ex=11))
    assert (misses.sum() <= known).all(), misses.sum()


@pytest.mark.needs("spain")
def test_a_later_release_which_also_prints_the_total(spain):
    """One of the 348 misses: a total, which is 0.005015 from the printed value."""
    published = mt.load("hmd-e0").query("country == 'ESP'")
    both = by_protocol(spain).query("age == 0").merge(published)
    gaps = (both.ex - both.e0).abs()
    assert (gaps <= 0.005).sum() >= 347 and gaps.max() < 0.00502


@pytest.mark.parametrize("births", [2000, 1e6])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_curve_is_the_one_that_scipy_finds(births, sex):
    counts = country(births)
    expected = kannisto_by_scipy(counts.query("sex == @sex"))
    mx = by_sex(by_protocol(counts), "mx")[sex]
    assert_allclose(mx.loc[95:], expected.loc[95:], rtol=1e-6)


@pytest.mark.parametrize(
    ("sex", "age", "deaths", "switch"),
    [
        ("male", 88, 100, 88),
        ("female", 88, 100, 88),
        ("male", 88, 101, 95),
        ("male", 80, 0, 80),
        ("male", 79, 0, 95),
        ("male", 97, 100, 95),
    ],
)
def test_few_deaths_in_either_sex_start_the_curve_for_both(sex, age, deaths, switch):
    counts = country(1e6).query("sex != 'total'").copy()
    counts.loc[(counts.sex == sex) & (counts.age == age), "deaths"] = deaths
    observed = by_sex(counts, "deaths") / by_sex(counts, "exposure")
    kept = by_sex(by_protocol(counts), "mx") == observed
    assert kept.iloc[:switch].all(axis=None) and not kept.iloc[switch:].any(axis=None)


def test_the_curve_may_not_fall():
    counts = pd.DataFrame({"sex": ["female", "male"]}).merge(
        pd.DataFrame({"age": AGES, "deaths": 400 - AGES, "exposure": 1000}), how="cross"
    )
    assert_allclose(by_protocol(counts).query("age >= 95").mx, 0.305, rtol=1e-6)


def test_the_total_is_a_mean_of_the_sexes():
    counts = country(30_000)
    deaths, exposure = by_sex(counts, "deaths"), by_sex(counts, "exposure")
    table = by_protocol(counts)
    mx, ax = by_sex(table, "mx"), by_sex(table, "ax")
    assert_allclose(mx.total.loc[:94], (deaths / exposure).total.loc[:94])

    both = exposure.loc[80:].query("female > 0 and male > 0")
    assert len(both) < 31
    odds = logit(both.female / both.total)
    parabola = np.polyfit(both.index, odds, 2, w=both.total**0.25)
    share = expit(np.polyval(parabola, AGES))
    mean = share * mx.female + (1 - share) * mx.male
    assert_allclose(mx.total.loc[95:], mean.loc[95:])

    sexes = ["female", "male"]
    a0 = np.average(ax.loc[0, sexes], weights=deaths.loc[0, sexes])
    assert ax.total[0] == approx(a0)


def test_one_sex_alone_is_warned_of():
    with pytest.warns(mt.MortalityWarning, match="pass both sexes"):
        by_protocol(country(1e6).query("sex == 'male'"))


def test_radix_and_open_age_keep_life_expectancy():
    whole = by_protocol(country(1e5)).query("age <= 100")
    short = by_protocol(country(1e5), radix=1, open_age=100)
    assert_allclose(short.ex, whole.ex)
    assert_allclose(short.lx, whole.lx / 100_000)


@pytest.mark.parametrize("option", [{"ax": "midpoint"}, {"closure": "gompertz"}])
def test_the_protocol_leaves_no_choice_of_rules(option):
    with pytest.raises(mt.InputError, match=f"`{next(iter(option))}`"):
        by_protocol(country(1e5), **option)


def test_many_countries_equal_one_at_a_time(same_one_at_a_time):
    parts = [
        country(2000, 1).assign(region="a"),
        country(1e6, 2).assign(region="b").query("age >= 60"),
        country(20_000, 3).assign(region="c"),
    ]
    same_one_at_a_time(partial(by_protocol, by=["region", "sex"]), parts)


def test_the_sexes_find_each_other_across_blocks():
    counts = country(20_000)
    many = counts.merge(pd.DataFrame({"region": range(400)}), how="cross")
    tables = by_protocol(many, by=["sex", "region"])
    last = tables.query("region == 399").drop(columns="region")
    assert_frame_equal(last.reset_index(drop=True), by_protocol(counts), rtol=1e-9)


@pytest.mark.needs("hmd-spain")
@pytest.mark.parametrize("column", ["deaths", "exposure"])
def test_a_total_that_is_not_the_sum_of_the_sexes_is_said_to_be_rebuilt(column):
    data = mt.load("hmd-spain").query("year == 2019")
    other = data.assign(
        **{column: data[column] * np.where(data.sex == "total", 1.3, 1)}
    )
    with pytest.warns(
        mt.MortalityWarning, match=r"(?s)not the sum.*2019, total.*rebuilds"
    ):
        table = mt.life_table(other, protocol="hmd")
    assert table.equals(mt.life_table(data, protocol="hmd"))

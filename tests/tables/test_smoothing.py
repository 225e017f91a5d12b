import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import norm

import mortality as mt
from mortality.tables.curves import splines

MEN = mt.load("colombia").query("year == 2005 and sex == 'male'")
TOWN = MEN.assign(deaths=MEN.deaths // 1000, exposure=MEN.exposure / 1000)
ABRIDGED = np.array([0, 1, *range(5, 86, 5)])

# Log rates and their standard errors for TOWN, at ages 0, 1, 10, 20, 50, 80 and 85.
# From mgcv 1.8-41, with x the groups' middles, child = 1 / (x + 0.5), open = (age == 85),
# and each row split in two, since gam wants more rows than coefficients:
#   gam(deaths ~ s(x, bs = "ps", k = 21) + child + open + offset(log(exposure) + 5 * child),
#       poisson, knots = list(x = seq(-15, 105, 5)), sp = c(1 / 4, 1, penalty),
#       paraPen = list(child = list(diag(1)), open = list(diag(1))), method = "REML",
#       control = gam.control(scalePenalty = FALSE))
# For None, the fits at 10^seq(-2, 2, 0.5) are mixed with the weights exp(-REML score),
# and 0.001677 is added to the logs, which keeps the total of deaths.
MGCV = {
    0.1: (
        [-4.277328, -7.982006, -8.366800, -5.841288, -5.216166, -2.616359, -2.055940],
        [0.398412, 0.868704, 0.869084, 0.374833, 0.372487, 0.308554, 0.298734],
    ),
    10: (
        [-4.317442, -7.754613, -7.402949, -6.255919, -5.228789, -2.610846, -2.063912],
        [0.401514, 0.589665, 0.407711, 0.291193, 0.238837, 0.260100, 0.292491],
    ),
    None: (
        [-4.306508, -7.455024, -7.315431, -6.417505, -5.144173, -2.630337, -2.064518],
        [0.398852, 0.551876, 0.378518, 0.300862, 0.217106, 0.247289, 0.291985],
    ),
}


def grouped(single, bounds=ABRIDGED):
    keys = [name for name in ("year", "sex", "age") if name in single]
    first_age = bounds[np.searchsorted(bounds, single.age, "right") - 1]
    counts = single.assign(age=first_age).groupby(keys, as_index=False)
    return counts[["deaths", "exposure"]].sum()


def gompertz(ages, exposure):
    deaths = exposure * 5e-5 * np.exp(0.09 * (ages + 0.5))
    return pd.DataFrame({"age": ages, "n": 1, "deaths": deaths, "exposure": exposure})


@pytest.mark.parametrize("level", [0.95, 0.5])
@pytest.mark.parametrize("penalty", MGCV)
def test_rates_and_intervals_are_those_of_mgcv(penalty, level):
    found = mt.smooth(TOWN, penalty=penalty, level=level)
    found = found.query("age in (0, 1, 10, 20, 50, 80, 85)")
    log, error = map(np.array, MGCV[penalty])
    margin = norm.ppf(0.5 + level / 2) * error
    assert_allclose(np.log(found.mx), log, rtol=0, atol=1e-6)
    assert_allclose(np.log(found.upper / found.mx), margin, rtol=0, atol=2e-6)
    assert_allclose(np.log(found.mx / found.lower), margin, rtol=0, atol=2e-6)


def test_a_huge_penalty_leaves_the_line_that_r_fits():
    # R 4.2: glm(deaths ~ I(age + 2.5) + offset(log(exposure)), poisson), ages 40 to 80.
    found = mt.smooth(MEN.query("40 <= age <= 80").assign(n=5), penalty=1e9)
    line = 7.701460895e-05 * np.exp(0.0826514234 * (found.age + 2.5))
    assert_allclose(found.mx, line, rtol=1e-4)


def test_a_line_is_kept_and_carried_across_ages_with_nobody():
    truth = gompertz(np.arange(40, 90), 1000.0)
    holed = truth.copy()
    holed.loc[20:24, ["deaths", "exposure"]] = 0
    assert_allclose(mt.smooth(holed).mx, truth.deaths / 1000, rtol=1e-6)


def test_a_life_table_takes_the_smooth_rates():
    found = mt.smooth(TOWN)
    assert found.observed.tolist() == TOWN.deaths.tolist()
    assert found.deaths.sum() == approx(TOWN.deaths.sum())
    assert_allclose(mt.life_table(found).mx, found.mx)


@pytest.mark.needs("spain")
def test_towns_drawn_from_spain_find_its_rates(spain):
    women = spain.query("year == 2000 and sex == 'female' and age < 100")
    towns = pd.DataFrame({"town": range(100)}).merge(women, how="cross")
    truth, exposure = towns.deaths / towns.exposure, towns.exposure / 200
    deaths = np.random.default_rng(0).poisson(truth * exposure)
    towns = towns[["town", "age"]].assign(n=1, deaths=deaths, exposure=exposure)
    found = mt.smooth(towns, by="town")
    assert truth.between(found.lower, found.upper).mean() == approx(0.95, abs=0.03)
    raw_error = (deaths / exposure / truth - 1).abs().mean()
    assert (found.mx / truth - 1).abs().mean() < raw_error / 3


def test_ungrouping_keeps_each_groups_total():
    single = mt.ungroup(TOWN)
    assert single.age.tolist() == list(range(111)) and single.n.iloc[-1] == np.inf
    assert (single[["deaths", "exposure"]] >= 0).all(axis=None)
    for name in ("deaths", "exposure"):
        assert_allclose(grouped(single)[name], TOWN[name], rtol=1e-12)


def test_ungrouping_recovers_exponential_counts():
    ages = np.arange(40, 90)
    truth = gompertz(ages, 1e5 * np.exp(-0.03 * ages))
    single = mt.ungroup(grouped(truth).assign(n=5))
    columns = ["age", "n", "deaths", "exposure"]
    assert_allclose(single[columns], truth[columns], rtol=1e-6)


def test_a_lower_open_age_only_adds_up_the_oldest():
    expected = grouped(mt.ungroup(MEN), np.arange(96))
    assert_allclose(mt.ungroup(MEN, 95).deaths, expected.deaths)


def test_a_cause_is_split_as_deaths_are():
    single = mt.ungroup(MEN.assign(road=MEN.deaths), columns=["road", "exposure"])
    assert "deaths" not in single
    assert_allclose(single.road, mt.ungroup(MEN).deaths)


@pytest.mark.needs("spain")
def test_spain_grouped_and_ungrouped(spain):
    """Before 1970, deaths heap on round ages, which no smooth curve should recover."""
    truth = spain.query("year in (1970, 1990, 2010) and sex != 'total'")
    truth = truth.drop(columns="mx").reset_index(drop=True)
    with pytest.warns(
        mt.MortalityWarning, match=r"extrapolation \(2010, female, age 85\)"
    ):
        single = mt.ungroup(grouped(truth))
    tables = [truth.year, truth.sex]
    for name in ("deaths", "exposure"):
        misplaced = (single[name] - truth[name]).abs().groupby(tables).sum() / 2
        assert (misplaced / truth[name].groupby(tables).sum()).max() < 0.025
    children = (single.deaths / truth.deaths)[truth.age.between(1, 4)]
    assert children.between(1 / 1.5, 1.5).all()  # where the curve is steepest
    ours, true = (mt.life_table(grouped(d, np.arange(101))) for d in (single, truth))
    assert_allclose(ours.query("age == 0").ex, true.query("age == 0").ex, atol=0.1)


@pytest.mark.parametrize("function", [mt.smooth, mt.ungroup])
@pytest.mark.parametrize("cells", [splines.CELLS, 1], ids=["together", "in batches"])
def test_many_groups_equal_one_at_a_time(
    same_one_at_a_time, regions, monkeypatch, function, cells
):
    monkeypatch.setattr(splines, "CELLS", cells)
    same_one_at_a_time(function, regions, rtol=1e-6)

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortality as mt
from mortality.indirect.registration import METHODS


def closed_population(growth=0.02, wave=0.0, years=10, open_age=85, width=5):
    """Exact counts, by integrating over age and time; 70% of deaths are registered."""
    age = np.arange(0.05, 120, 0.1)
    alive = np.exp(-0.002 * age - 6e-5 / 0.09 * np.expm1(0.09 * age))
    hazard = 0.002 + 6e-5 * np.exp(0.09 * age)

    def people(t):
        born = t - age
        return 1e3 * np.exp(growth * born + wave * np.sin(born / 12)) * alive

    deaths = np.mean([people(t) * hazard for t in np.arange(0.05, years, 0.1)], axis=0)
    counts = {
        "population1": people(0),
        "population2": people(years),
        "deaths": 0.7 * deaths,
    }
    group = pd.Index(np.minimum(age // width * width, open_age), name="age")
    return pd.DataFrame(counts, group).groupby("age").sum().reset_index()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "world",
    [
        {},
        {"growth": 0},
        {"growth": 0.035},
        {"growth": -0.01},
        {"wave": 0.1},
        {"years": 5},
        {"open_age": 75},
        {"width": 1},
    ],
    ids=str,
)
def test_recovers_known_completeness(method, world):
    estimate = mt.completeness(
        closed_population(**world), world.get("years", 10), method
    )
    assert estimate.completeness == approx(0.7, abs=0.01)


@pytest.mark.parametrize("method", ["growth-balance", "combined"])
@pytest.mark.parametrize("coverage", [(1, 0.9), (0.9, 1), (0.8, 0.9)])
def test_the_divisor_gives_the_true_rates_over_the_censuses_as_counted(
    method, coverage
):
    def rates(census, divisor):
        return (
            census.deaths / divisor / np.sqrt(census.population1 * census.population2)
        )

    census = closed_population()
    truth = rates(census, 0.7)
    census[["population1", "population2"]] *= list(coverage)
    divisor = mt.completeness(census, 10, method).divisor
    assert rates(census, divisor).tolist() == approx(truth.tolist(), rel=0.015)


@pytest.mark.parametrize("coverage", [(1, 0.95), (0.93, 1)])
def test_unequal_coverage(coverage):
    census = closed_population()
    census[["population1", "population2"]] *= list(coverage)
    estimate = mt.completeness(census, 10, "combined")
    assert estimate.completeness == approx(0.7, abs=0.01)
    assert estimate.coverage == approx(coverage, abs=0.005)
    assert abs(mt.completeness(census, 10).completeness - 0.7) > 0.05


@pytest.mark.needs("reference")
def test_mozambique():
    women = mt.load("mozambique").query("sex == 'female'")
    # A sanity check only: other programs give 0.57 to 0.71, by method and by ages.
    for method in METHODS:
        assert 0.57 < mt.completeness(women, 10, method).completeness < 0.71


def test_bad_input():
    census = closed_population()
    with pytest.raises(mt.InputError, match="at least three groups"):
        mt.completeness(census, 10, ages=(15, 85))
    with pytest.raises(mt.InputError, match="row 3.*counts nobody"):
        mt.completeness(
            census.assign(population2=census.population2.mask(census.age == 15, 0)), 10
        )


@pytest.mark.parametrize("ages", [[15, 25, 35, 45, 55], range(15, 60, 5), 15, (60, 15)])
def test_ages_are_a_first_and_a_last(ages):
    with pytest.raises(mt.InputError, match="a first and a last age"):
        mt.completeness(closed_population(), 10, ages=ages)
    with pytest.raises(mt.InputError, match="a first and a last age"):
        mt.anchor_age(closed_population().assign(excess=0.001), ages)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("factor", "message"), [(10, "total of several years"), (1e-3, "thousands")]
)
def test_deaths_of_another_span_are_doubted(method, factor, message):
    census = closed_population()
    with pytest.warns(mt.MortalityWarning, match=f"{message}|closed group's deaths"):
        mt.completeness(census.assign(deaths=census.deaths * factor), 10, method)


@pytest.mark.parametrize("method", METHODS)
def test_the_last_group_must_be_open(method):
    cut = closed_population().query("age < 70")
    with pytest.raises(mt.InputError, match="needs the ages from 70 on"):
        mt.completeness(cut.assign(n=5), 10, method)
    with pytest.warns(mt.MortalityWarning, match="closed group's deaths|implausible"):
        mt.completeness(cut, 10, method)


TRUTH = {"coast": 0.7, "hills": 0.35, "plain": 0.875}


def regions():
    """Populations that differ in completeness, growth, interval and open age, shuffled."""
    own = {
        "coast": closed_population().assign(interval=10),
        "hills": closed_population(0, years=5).assign(interval=5),
        "plain": closed_population(0.03, open_age=75).assign(interval=10),
    }
    data = pd.concat(own, names=["region", None]).reset_index("region")
    data["deaths"] *= data.region.map(TRUTH) / 0.7
    return data.sample(frac=1, random_state=1).reset_index(drop=True)


@pytest.mark.parametrize("method", METHODS)
def test_several_populations_in_one_call(method):
    data = regions()
    found = mt.completeness(data, "interval", method).set_index("region")
    assert found.completeness.to_dict() == approx(TRUTH, rel=0.015)
    by_age = mt.completeness(data, "interval", method, by_age=True)
    for region, rows in data.groupby("region"):
        alone = mt.completeness(rows, rows.interval.iloc[0], method)
        expected = [alone.completeness, alone.divisor, *alone.coverage]
        assert found.loc[region].tolist() == approx(expected)
        own = by_age[by_age.region == region].drop(columns="region")
        pd.testing.assert_frame_equal(own.reset_index(drop=True), alone.by_age)


def test_by_names_numeric_labels_and_always_gives_a_frame():
    data = regions()
    data["code"] = data.pop("region").map({"coast": 5, "hills": 8, "plain": 11})
    assert mt.completeness(data, "interval", by="code").code.tolist() == [5, 8, 11]
    one = mt.completeness(data.query("code == 5"), 10, by="code")
    assert one.completeness.tolist() == approx([0.7], abs=0.01)


def test_each_population_can_have_its_own_open_ex():
    given = {"female": 7, "male": 4}
    data = pd.concat(closed_population().assign(sex=s, e=e) for s, e in given.items())
    alone = [mt.completeness(closed_population(), 10, open_ex=e) for e in (7, 4)]
    found = mt.completeness(data, 10, open_ex="e")
    assert found.completeness.tolist() == approx([one.completeness for one in alone])


@pytest.mark.parametrize(
    ("column", "spoil", "reason"),
    [
        ("deaths", lambda d: d.deaths.mask(d.age == 40), "deaths is missing"),
        ("population2", lambda d: 0, "counts nobody"),
        ("deaths", lambda d: d.population1 / (20 + d.age), "Migration can cause"),
        ("interval", lambda d: d.age + 1, "the same at every age"),
    ],
)
def test_a_population_that_fails_does_not_stop_the_others(column, spoil, reason):
    data = regions()
    data[column] = data[column].mask(data.region == "hills", spoil(data))
    with pytest.warns(mt.MortalityWarning, match=f"(?s)1 group.*hills.*{reason}"):
        found = mt.completeness(data, "interval", "combined").set_index("region")
    assert found.loc["hills"].isna().all()
    assert found.completeness.dropna().tolist() == approx([0.7, 0.875], rel=0.015)


def test_an_implausible_estimate_is_named():
    data = regions()
    data.loc[data.region == "plain", "deaths"] *= 10
    with pytest.warns(
        mt.MortalityWarning, match=r"implausible: [\d.]+ for plain\. "
    ) as caught:
        mt.completeness(data, "interval")
    assert len(caught) == 1


def test_two_skipped_ages_are_doubted_unless_the_widths_are_given():
    census = closed_population()
    with pytest.warns(mt.MortalityWarning, match="an age may be skipped"):
        mt.completeness(census[~census.age.isin([20, 30])], 10)
    census["age"] = census.age.replace({20: 15, 30: 25})
    wider = census.groupby("age", as_index=False).sum()
    wider["n"] = np.diff(wider.age, append=np.inf)
    assert mt.completeness(wider, 10).completeness == approx(0.7, abs=0.01)


def test_one_open_ex_for_different_open_ages_is_doubted():
    with pytest.warns(mt.MortalityWarning, match="start at different ages"):
        mt.completeness(regions(), "interval", open_ex=5)


@pytest.mark.parametrize("method", METHODS)
def test_the_ages_under_five_can_be_left_out(method):
    census = closed_population()
    with pytest.raises(mt.InputError, match="under 5 can be left out"):
        mt.completeness(census.assign(deaths=census.deaths.mask(census.age < 5)), 10)
    without = mt.completeness(census.query("age >= 5"), 10, method).completeness
    assert without == approx(mt.completeness(census, 10, method).completeness)

"""Age groups too wide for a result give the right number, or a warning."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortality as mt

COLOMBIA = mt.load("colombia").query("year == 2005 and sex == 'male'")


@pytest.mark.needs("spain")
def test_one_group_for_the_working_ages(spain, regroup):
    men = regroup(spain.query("year == 2019 and sex == 'male'"), [0, 15, 65, 75, 85])
    with pytest.warns(
        mt.MortalityWarning, match=r"over 15 years \(2019, male, age 15\)"
    ):
        mt.life_table(men)
    remedied = men.assign(ax=np.where(men.age == 15, 39.8, np.nan))
    assert mt.life_table(remedied).ex[0] == approx(80.73, abs=0.4)


@pytest.mark.parametrize("column", ["mx", "qx", "lx"])
def test_wide_groups_are_doubted_whatever_the_source_unless_they_have_their_ax(column):
    table = mt.abridge(mt.life_table(COLOMBIA), [0, 1, 5, 15, 45, 65, 85])
    given = table[["sex", "age", "n", column, "ex"]]
    with pytest.warns(mt.MortalityWarning, match="over 15 years.*age 45"):
        mt.life_table(given)
    assert mt.life_table(given.assign(ax=table.ax)).ex[0] == approx(table.ex[0])
    with pytest.warns(mt.MortalityWarning, match="hides much of the spread"):
        mt.indicators(table, measures="gini")


@pytest.mark.parametrize("last", [45, 60, 65, 70, 75])
def test_an_open_group_below_80_is_doubted_until_its_rate_is_right(last, regroup):
    short = regroup(COLOMBIA, [0, 1, *range(5, last + 1, 5)])
    with pytest.warns(mt.MortalityWarning, match="holds much of life expectancy"):
        assert mt.life_table(short).ex[0] > mt.life_table(COLOMBIA).ex[0] + 0.3
    # A table that was merged after it was built has the right rate there.
    merged = mt.life_table(COLOMBIA, open_age=last)
    for table in (merged, merged[["sex", "age", "qx", "ex"]]):
        assert mt.life_table(table).ex[0] == approx(merged.ex[0], abs=0.01)
    # Beside the counts, `ex` is not used, and so settles nothing.
    with pytest.warns(mt.MortalityWarning, match="holds much of life expectancy"):
        mt.life_table(short.assign(ex=merged.ex))


@pytest.mark.needs("hmd")
def test_japans_women_need_ages_past_80_and_a_law_to_delete_a_cause(regroup):
    women = mt.load("hmd", country="Japan").query("year == 2019 and sex == 'female'")
    with pytest.warns(mt.MortalityWarning, match="holds much of life expectancy"):
        mt.life_table(regroup(women, [0, 1, *range(5, 85, 5)]))
    short, whole = (d.eval("cancer = 0.3 * deaths") for d in (regroup(women), women))
    with pytest.warns(mt.MortalityWarning, match="over a year of the gain"):
        mt.cause_deleted(short, "cancer")
    by_law = mt.cause_deleted(short, "cancer", closure="kannisto").gain[0]
    assert by_law == approx(mt.cause_deleted(whole, "cancer").gain[0], abs=0.5)


@pytest.mark.needs("hmd")
def test_a_small_cohort_does_not_hide_a_cut_at_85():
    women = mt.load("hmd", country="France").query("sex == 'female' and age < 85")
    with pytest.warns(mt.MortalityWarning, match="older ages were cut off"):
        mt.life_table(women.query("year == 2019"))
    with pytest.warns(mt.MortalityWarning, match="older ages were cut off"):
        mt.cohort_table(women, 1915)


def test_groups_of_ten_years_are_no_cause_for_doubt(regroup):
    tens = regroup(COLOMBIA, [0, 1, 5, *range(15, 90, 10)])
    assert mt.life_table(tens).ex[0] == approx(mt.life_table(COLOMBIA).ex[0], abs=0.3)


@pytest.mark.needs("spain")
def test_edagger_falls_in_spain_although_the_open_group_grows(spain, regroup):
    women = spain.query("year in (1980, 2019) and sex == 'female'")
    with pytest.warns(mt.MortalityWarning, match=r"half of the deaths.*\(2019, female"):
        found = mt.indicators(regroup(women), measures="edagger").edagger
    assert found[0] == approx(10.4, abs=0.1) and found[1] < found[0] - 1


@pytest.mark.filterwarnings("ignore:.*half of the deaths")
@pytest.mark.parametrize("last", [70, 85])
def test_under_gompertzs_law_an_open_group_loses_nothing(last):
    age = np.arange(50, 130, 0.25)
    rates = pd.DataFrame({"age": age, "mx": 2e-5 * np.exp(0.105 * (age + 0.125))})
    whole = mt.life_table(rates, ax="constant-hazard")
    short = mt.abridge(whole, age[age <= last])
    measures = ["gini", "edagger", "median", "iqr", "sd", "entropy"]
    found, right = (
        mt.indicators(t, measures=measures)[measures] for t in (short, whole)
    )
    np.testing.assert_allclose(found, right, rtol=1e-3)


@pytest.mark.needs("spain")
@pytest.mark.parametrize("columns", [["deaths", "exposure"], ["exposure"]])
def test_ungroup_says_how_far_its_tail_can_be_trusted(spain, regroup, columns):
    women = spain.query("year == 2019 and sex == 'female'")
    with pytest.warns(
        mt.MortalityWarning, match="centenarians can be several times off"
    ):
        mt.ungroup(regroup(women), columns=columns)
    near = mt.ungroup(regroup(women), 90, columns=columns)
    assert near.exposure.iloc[-1] == approx(
        women.query("age >= 90").exposure.sum(), rel=0.1
    )


def test_colombias_tail_is_too_small_to_matter():
    assert len(mt.ungroup(mt.load("colombia").query("year >= 2004"))) == 4 * 111

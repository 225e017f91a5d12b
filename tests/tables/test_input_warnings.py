"""Input that would give a wrong number if it were taken at its word."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

MEN = mt.load("colombia").query("year == 2005 and sex == 'male'").reset_index(drop=True)
TABLE = mt.life_table(MEN)
FROM_A_TABLE = [mt.abridge, mt.expand, mt.indicators, mt.lorenz, mt.heligman_pollard]


def test_a_stale_table_is_refused_with_a_remedy_that_works():
    table = mt.life_table(pd.DataFrame({"age": [20, 25, 30], "mx": 0.02}))
    edited = table.assign(mx=0.8 * table.mx)
    with pytest.raises(mt.InputError, match="columns disagree.*source='mx'"):
        mt.decompose(table, edited)
    rebuilt = mt.life_table(edited, source="mx")
    assert mt.decompose(table, rebuilt).contribution.sum() == approx(12.5, abs=0.01)


@pytest.mark.parametrize("function", FROM_A_TABLE)
@pytest.mark.parametrize(
    "column", ["mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex"]
)
@pytest.mark.filterwarnings("ignore:.*peak of deaths")
def test_any_edited_cell_is_noticed(function, column):
    edited = TABLE.copy()
    edited.loc[14, column] *= 0.99
    with pytest.warns(mt.MortalityWarning, match="columns disagree"):
        function(edited)


def test_a_mean_of_tables_still_has_indicators():
    tables = mt.life_table(mt.load("colombia").query("sex == 'male' and year > 1990"))
    mean = tables.drop(columns=["year", "sex"]).groupby("age", as_index=False).mean()
    with pytest.warns(mt.MortalityWarning, match="columns disagree"):
        assert mt.indicators(mean, measures="ex").ex[0] == mean.ex[0]
    assert mt.indicators(TABLE.round(2), measures="ex").ex[0] == TABLE.ex[0].round(2)


@pytest.mark.parametrize(("first", "factor"), [(0, 0.985), (80, 0.5)])
def test_a_small_or_an_old_edit_beside_the_counts_is_noticed(first, factor):
    data = mt.load("colombia").query("sex == 'male' and year == 2005")
    mx = data.deaths / data.exposure
    mt.life_table(data.assign(mx=mx.round(5)))
    with pytest.warns(mt.MortalityWarning, match="although mx gives another"):
        mt.life_table(data.assign(mx=mx.mask(data.age >= first, factor * mx)))


def test_a_rounded_table_passes_and_an_edited_one_warns():
    digits = {"mx": 5, "qx": 5, "px": 5, "ax": 2, "ex": 2}
    printed = TABLE.round(dict.fromkeys(["lx", "dx", "Lx", "Tx"], 0) | digits)
    assert mt.indicators(printed, measures="gini").gini[0] == approx(
        mt.indicators(TABLE, measures="gini").gini[0], abs=1e-4
    )
    assert mt.life_table(printed).ex[0] == approx(TABLE.ex[0], abs=0.01)
    with pytest.warns(mt.MortalityWarning, match="columns disagree"):
        mt.abridge(printed.assign(mx=printed.mx.mask(printed.age == 60, 0.02)))


@pytest.mark.parametrize(
    "data",
    [
        TABLE.assign(qx=TABLE.qx * 0.8),
        TABLE.assign(lx=TABLE.lx**0.8),
        MEN.assign(mx=0.8 * MEN.deaths / MEN.exposure),
    ],
)
def test_an_edit_that_would_be_ignored_is_noticed(data):
    with pytest.warns(mt.MortalityWarning, match="gives another"):
        mt.life_table(data)
    years = pd.concat(
        [data.assign(year=year, exposure=MEN.exposure) for year in (1, 2)]
    )
    with pytest.warns(mt.MortalityWarning, match="gives another"):
        mt.fit(years)


def test_edited_rates_are_used_without_a_warning():
    assert mt.life_table(TABLE.assign(mx=TABLE.mx * 0.8)).ex[0] > TABLE.ex[0] + 2


@pytest.mark.needs("spain")
@pytest.mark.parametrize("start", [[0], [0, 10], [0, 15], [0, 1, 10], [0, 1, 15]])
@pytest.mark.parametrize("rule", ["auto", "coale-demeny", "greville", "keyfitz"])
def test_a_wide_group_of_children(spain, start, rule):
    truth = mt.life_table(spain.query("year == 1920 and sex == 'male' and age <= 100"))
    short = mt.abridge(truth, [*start, *range(start[-1] + 5, 86, 5)])
    table = mt.life_table(short[["sex", "age", "n", "mx"]], ax=rule)
    assert truth.ex[0] == approx(38.31, abs=0.005)
    assert table.ex[0] == approx(38.31, abs=0.3)


@pytest.mark.filterwarnings("ignore:.*missing or zero rate")
@pytest.mark.parametrize("options", [{}, {"closure": "kannisto"}])
def test_an_open_group_with_no_deaths_still_has_causes(options):
    data = pd.DataFrame(
        {"age": [80, 85, 90], "deaths": [10, 10, 0], "exposure": [150, 80, 10]}
    )
    data["cancer"] = data.deaths / 2
    assert mt.multiple_decrement(data, "cancer", **options).lx_cancer[0] == approx(
        50_000
    )
    deleted = mt.cause_deleted(data, "cancer", method="subtract", **options)
    halved = mt.life_table(data.assign(deaths=data.cancer), **options)
    assert_allclose(deleted.ex, halved.ex)


def test_a_cause_may_be_named_by_a_number():
    data = MEN.copy()
    data[14] = data.deaths / 4
    assert mt.multiple_decrement(data, 14).lx_14[0] == approx(25_000)
    parts = mt.decompose(data, data.assign(deaths=data.deaths * 0.9), causes=[14])
    assert set(parts.cause) == {14, "other"}
    with pytest.raises(mt.InputError, match="more deaths from 14"):
        mt.cause_deleted(data.assign(deaths=1), [14])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            pd.DataFrame({"age": [85, 90], "deaths": [40, 1], "exposure": [300, 150]}),
            "implausibly long.*age 90",
        ),
        (MEN.assign(deaths=MEN.deaths / 1000), "implausibly long|cut off"),
        (MEN.assign(ax=0.5), "fractions"),
        (MEN.assign(ax=TABLE.ax / TABLE.n), "fractions"),
        *[
            (pd.concat([MEN, MEN.tail(1).assign(age=code)]), "code for unknown")
            for code in (98, 99, 117, 998, 999)
        ],
    ],
)
def test_implausible_input_warns(data, message):
    with pytest.warns(mt.MortalityWarning, match=message):
        mt.life_table(data)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.assign(ax=0.5), "fractions"),
        (lambda d: pd.concat([d, d.query("age == 85").assign(age=99)]), "a code"),
    ],
)
def test_a_fit_has_the_same_doubts(spoil, message):
    with pytest.warns(mt.MortalityWarning, match=message):
        mt.fit(spoil(mt.load("colombia").query("sex == 'male'")), link="logit")


def test_a_sex_in_the_index_is_not_taken_for_both():
    with pytest.raises(mt.InputError, match="reset_index"):
        mt.life_table(MEN.set_index("sex"))


def test_labels_of_tables_with_different_ages_are_not_taken_for_notes():
    data = MEN.query("age < 40 or age >= 70").assign(n=5.0)
    data = data.query("age >= 5").assign(place=np.where(data.age[2:] < 40, "a", "b"))
    assert set(mt.life_table(data, closure="none").place) == {"a", "b"}


def test_expanding_a_group_that_nobody_survives():
    single = mt.expand(
        pd.DataFrame({"age": [80, 85, 90, 95], "lx": [1000, 600, 250, 0]})
    )
    assert_allclose(single.lx[10:], [250, 200, 150, 100, 50, 0], atol=1e-9)
    assert single.ex[10] == approx(2.5, abs=0.01)


def test_indicators_at_several_ages():
    table = mt.life_table(MEN, closure="kannisto")
    each = pd.concat([mt.indicators(table, age) for age in (0, 65)], ignore_index=True)
    pd.testing.assert_frame_equal(mt.indicators(table, [0, 65]), each)


def test_several_levels_are_refused():
    with pytest.raises(mt.InputError, match="one number between 0 and 1"):
        mt.life_table(MEN, level=[0.95, 0.998])

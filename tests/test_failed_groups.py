"""One group's failure leaves the others' results as they are, and one warning names it."""

import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pandas.testing import assert_frame_equal

import mortality as mt
from mortality.cli.commands import main

YEARS = mt.load("colombia").query("sex == 'male' and year >= 1994")
YEARS = YEARS.assign(road=YEARS.deaths / 10)
ONE = YEARS.query("year == 2005")
TABLE = mt.life_table(ONE)
BASE = ONE.assign(deaths=ONE.deaths * 1.1)


def decompose(data, **options):
    before = pd.concat(BASE.assign(town=town) for town in data.town.unique())
    return mt.decompose(before, data, **options)


def excess_rates(data):
    rates = data.assign(road=data.deaths / data.exposure)[["town", "age", "road"]]
    return mt.excess_rates(rates, {"road": 1e-5}).drop(columns="road")


CALLS = {
    "life_table": (mt.life_table, ONE),
    "a closure": (lambda d: mt.life_table(d, closure="kannisto"), ONE),
    "abridge": (lambda d: mt.abridge(d, [0, 5, 15]), ONE),
    "expand": (mt.expand, ONE),
    "indicators": (lambda d: mt.indicators(d, measures=["ex", "gini"]), ONE),
    "lorenz": (mt.lorenz, ONE),
    "survival_ratios": (mt.survival_ratios, ONE),
    "smooth": (mt.smooth, ONE),
    "TOPALS": (lambda d: mt.smooth(d, standard=BASE), ONE),
    "ungroup": (mt.ungroup, ONE),
    "fit_law": (lambda d: mt.fit_law(d, "makeham", ages=(30, 80)).parameters, ONE),
    "a law's curve": (lambda d: mt.fit_law(d, "makeham").fitted([40, 50]), ONE),
    "standardise": (lambda d: mt.standardise(d, BASE), ONE),
    "multiple_decrement": (lambda d: mt.multiple_decrement(d, "road"), ONE),
    "cause_deleted": (lambda d: mt.cause_deleted(d, "road"), ONE),
    "decompose": (decompose, ONE),
    "decompose by cause": (lambda d: decompose(d, causes="road"), ONE),
    "excess_rates": (excess_rates, ONE),
    "cohort_table": (lambda d: mt.cohort_table(d, 1985, age=10, closure="none"), YEARS),
    "forecast": (lambda d: mt.forecast(d, 2), YEARS),
    "forecast ex": (lambda d: mt.forecast(d, 2, indicator="ex"), YEARS),
    "coherent": (lambda d: mt.forecast(d, 2, coherent="town"), YEARS),
    "backtest": (lambda d: mt.backtest(d, 2003, 2, "recommended", per="town"), YEARS),
}
FAULTS = {
    "no numbers": lambda d: d.assign(deaths=np.nan, exposure=np.nan, road=np.nan),
    "a negative count": lambda d: d.assign(deaths=d.deaths.mask(d.age == 10, -1)),
    "a skipped age": lambda d: d[d.age != 15],
    "an age twice": lambda d: pd.concat([d, d[d.age == 15]]),
    "thousands of people": lambda d: d.assign(exposure=d.exposure / 1000),
}
KEYS = ["town", "year", "sex", "born", "age", "n", "cause", "method", "measure"]


def towns(data, spoil):
    middle = [spoil(data).assign(town="b")] if spoil else []
    last = data.assign(town="c", exposure=data.exposure * 1.05)
    return pd.concat([data.assign(town="a"), *middle, last], ignore_index=True)


def with_one_warning(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*arguments, **options)
    [message] = [str(one.message) for one in caught]
    return result, message


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", CALLS)
def test_the_other_groups_are_as_without_it(name, fault):
    call, data = CALLS[name]
    result, message = with_one_warning(call, towns(data, FAULTS[fault]))
    named = message.partition("(")[2].partition(")")[0]
    assert message.startswith("1 group failed") and "b" in named.split(", ")
    others = result[result.town != "b"].reset_index(drop=True)
    assert_frame_equal(others, call(towns(data, None)), check_dtype=False)
    own = result[result.town == "b"].drop(columns=[*KEYS, "cells"], errors="ignore")
    assert len(own) and own.select_dtypes("number").isna().all(axis=None)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", [name for name in CALLS if name != "coherent"])
def test_a_single_group_that_fails_raises(name, fault):
    call, data = CALLS[name]
    with pytest.raises(mt.InputError):
        call(FAULTS[fault](data).assign(town="b"))


def test_smoothing_150_towns_of_which_one_has_two_deaths():
    rng = np.random.default_rng(0)
    deaths = rng.poisson(ONE.deaths / 500, (150, len(ONE)))
    deaths[17] = ONE.age.isin([70, 85])
    data = pd.concat(
        ONE.assign(town=f"town {i}", deaths=own, exposure=ONE.exposure / 500)
        for i, own in enumerate(deaths)
    )
    smooth, message = with_one_warning(mt.smooth, data)
    assert "town 17" in message and "three ages or more" in message
    assert smooth.mx.isna().equals(smooth.town == "town 17")
    table, message = with_one_warning(mt.life_table, smooth)
    assert "town 17" in message and table.ex.isna().equals(table.town == "town 17")


def test_many_failures_of_several_kinds_share_one_warning():
    faults = [*FAULTS.values(), lambda data: data] * 3
    data = pd.concat(fault(ONE).assign(town=f"t{i}") for i, fault in enumerate(faults))
    table, message = with_one_warning(mt.life_table, data)
    assert message.startswith("15 groups failed") and "and 5 more" in message
    assert table.dropna().town.unique().tolist() == ["t11", "t17", "t5"]


@pytest.mark.parametrize(
    "odd", [lambda d: d[d.age >= 5], lambda d: d.assign(year=d.year - 50)]
)
def test_a_population_that_cannot_be_pooled_fails_alone(odd):
    call = CALLS["coherent"][0]
    future, message = with_one_warning(call, towns(YEARS, odd))
    assert "(male, b)" in message
    others = future[future.town != "b"].reset_index(drop=True)
    assert_frame_equal(others, call(towns(YEARS, None)))


def test_a_file_is_read_and_audited_past_a_flawed_table(tmp_path):
    mt.write(
        towns(TABLE.assign(exposure=1), FAULTS["a skipped age"]).drop(
            columns="exposure"
        ),
        tmp_path / "a.csv",
    )
    data, message = with_one_warning(mt.read, tmp_path / "a.csv")
    assert "cannot be used (b, 2005, male)" in message and len(data) == 3 * 19 - 1
    audit, message = with_one_warning(mt.audit, tmp_path / "a.csv")
    assert audit.ok and audit.checks and "(b, 2005, male)" in audit.unchecked[0]


@pytest.mark.parametrize("row", [0, 5, 18])
def test_a_mistyped_label_in_a_file_is_no_group_of_its_own(row, tmp_path):
    data = towns(ONE.drop(columns="road"), None)
    data.loc[row, "town"] = "A"
    mt.write(data, tmp_path / "typo.csv")
    with pytest.raises(mt.InputError, match=f"line {row + 2}.*Is a label mistyped"):
        mt.read(tmp_path / "typo.csv")


def test_an_unfinished_cohort_is_empty():
    men = mt.load("colombia").query("sex == 'male'")
    table, message = with_one_warning(mt.cohort_table, men, [1905, 1925], age=70)
    assert "born in 1925 only to age 80" in message
    assert table.ex.isna().equals(table.born == 1925)
    assert_frame_equal(table[table.born == 1905], mt.cohort_table(men, 1905, age=70))


def test_a_group_on_one_side_of_a_decomposition_is_empty():
    before, after = towns(BASE, lambda data: data), towns(ONE, None)
    parts, message = with_one_warning(mt.decompose, before, after)
    assert "no partner" in message
    assert parts.contribution.isna().equals(parts.town == "b")


@pytest.mark.needs("hmd-spain")
def test_the_protocol_goes_on_without_a_year():
    data = mt.load("hmd-spain").query("year >= 2019")
    spoilt = data.assign(
        deaths=data.deaths.mask((data.year == 2020) & (data.age > 70), 0)
    )
    table, message = with_one_warning(mt.life_table, spoilt, protocol="hmd")
    assert message.startswith("3 groups failed")
    right = mt.life_table(data, protocol="hmd")
    assert_frame_equal(table.query("year != 2020"), right.query("year != 2020"))


def test_a_backward_projection_goes_on_without_a_year():
    rates = ONE[["year", "age"]].assign(excess=1e-4)
    anchors = {2005: 1e-3, 2000: 1e-3}
    curves, message = with_one_warning(
        mt.project_backward, rates, "west", "male", 5, anchors
    )
    assert "2000 has an anchor rate, but no excess" in message
    assert curves.mx.isna().equals(curves.year == 2000)


@pytest.mark.parametrize(
    "fault",
    [
        lambda d: d.assign(deaths=d.deaths.mask(d.age >= 40)),  # an unfinished cohort
        FAULTS["a skipped age"],
        FAULTS["an age twice"],
        lambda d: d[:1],  # a cohort that is one year old
        FAULTS["a negative count"],
    ],
)
def test_the_command_line_writes_the_other_groups(fault, tmp_path):
    mt.write(towns(ONE.drop(columns="road"), fault), tmp_path / "in.csv")
    command = ["lifetable", tmp_path / "in.csv", "-o", tmp_path / "out.csv"]
    result = CliRunner().invoke(main, list(map(str, command)))
    assert result.exit_code == 0 and result.stderr.count("Note:") == 1
    assert "b, 2005, male" in result.stderr and "in.csv, line" in result.stderr
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.ex.isna().equals(table.town == "b")
    assert table.ex[0] == pytest.approx(TABLE.ex[0])

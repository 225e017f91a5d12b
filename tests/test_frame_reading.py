"""The same frame gets the same rates, warnings and errors from every function."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortality as mt

MEN = mt.load("colombia").query("sex == 'male' and year == 2005").drop(columns="year")
COUNTS = ["deaths", "exposure"]
COLUMNS = [
    COUNTS,
    [*COUNTS, "ax"],
    ["mx"],
    ["mx", "exposure"],
    ["qx"],
    ["qx", "ax"],
    ["qx", "ex"],
    ["lx"],
    ["lx", "Lx"],
    ["lx", "Tx", "n"],
    ["mx", "qx", "lx", "dx", "Lx", "Tx", "ex"],
]
DIGITS = {"mx": 3, "qx": 3, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


def scaled(data, factor, where=True):
    """The table's first measure, multiplied."""
    name = data.columns[2]
    return data.assign(**{name: data[name] * np.where(where, factor, 1)})


CHANGES = {
    "none": lambda d: d,
    "rounded": lambda d: d.round(DIGITS),
    "one cell edited": lambda d: scaled(
        d, 1.001 if "lx" in d.columns[:3] else 2, d.age == 40
    ),
    "per 1,000": lambda d: scaled(d, 1000),
    "negative": lambda d: scaled(d, -1, d.age == 40),
    "a skipped age": lambda d: d[d.age != 40].drop(columns="n", errors="ignore"),
    "ax as fractions": lambda d: d.assign(ax=0.5),
    "ax too large": lambda d: d.assign(ax=np.where(d.age == 40, 6, np.nan)),
    "closed": lambda d: d[d.age < 80].assign(n=lambda d: np.diff(d.age, append=80)),
}


def every_year(table, years):
    return pd.concat([table.assign(year=year) for year in years], ignore_index=True)


def by_life_table(table):
    return mt.life_table(every_year(table, range(3)), closure="none")


def by_fit(table, link):
    observed = mt.fit(every_year(table, range(3)), "cbd", link).observed()
    return mt.life_table(observed, closure="none")


def by_cohort(table):
    return mt.cohort_table(every_year(table, range(0, 100, 5)), 0, closure="none")


def by_forecast(table):
    """With nothing changing, and no usual pace, the future is the past."""
    future = mt.forecast(every_year(table, range(3)), 1, constants={"pace": 0})
    return mt.life_table(future, closure="none")


ROUTES = {
    "fit": lambda table: by_fit(table, "log"),
    "logit": lambda table: by_fit(table, "logit"),
    "cohort_table": by_cohort,
    "forecast": by_forecast,
    "abridge": lambda table: mt.abridge(table.drop(columns="dx", errors="ignore")),
}


def outcome(route, table):
    """The first table, and what was said, less the names and numbers of the cells."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = route(table).iloc[: len(table)]
        except mt.InputError as error:
            return None, {str(error).rpartition("): ")[2]}
    said = {re.sub(r"^\d+ \w+ | \(.*?\)", "", str(one.message)) for one in caught}
    return result, {
        text for text in said if not text.startswith("There is no exposure")
    }


@settings(max_examples=120)
@given(
    st.sampled_from(COLUMNS),
    st.sampled_from(list(CHANGES)),
    st.sampled_from(["auto", "constant-hazard", "keyfitz"]),
    st.sampled_from([0.7, 1, 2]),
)
def test_every_function_reads_a_frame_as_life_table_does(columns, change, rule, level):
    # Survivors alone give a closed last group no rate, and a model refuses such an age.
    assume(change != "closed" or columns[0] != "lx")
    counts = MEN.assign(deaths=MEN.deaths * level)
    whole = mt.life_table(counts, ax=rule).join(counts[COUNTS].reset_index(drop=True))
    table = whole[["sex", "age", *columns]]
    table = CHANGES[change](table)
    right, expected = outcome(by_life_table, table)
    for name, route in ROUTES.items():
        found, said = outcome(route, table)
        assert said == expected, name
        assert (found is None) == (right is None), name
        if right is not None:
            # A forecast adds half a death to each age.
            tolerance = 2e-3 if name == "forecast" else 1e-9
            assert_allclose(
                found[["lx", "ex"]], right[["lx", "ex"]], tolerance, err_msg=name
            )


def test_the_changes_bring_out_warnings_and_errors():
    table = mt.life_table(MEN)[["sex", "age", "mx", "qx"]]
    found = {
        name: outcome(by_life_table, change(table)) for name, change in CHANGES.items()
    }
    refused = {name for name, (result, _) in found.items() if result is None}
    doubted = {name for name, (_, said) in found.items() if said} - refused
    assert refused == {"per 1,000", "negative", "a skipped age", "ax too large"}
    assert doubted == {"one cell edited", "ax as fractions"}


def test_survivors_and_person_years_alone_give_the_whole_table():
    table = mt.life_table(
        mt.load("colombia").query("sex == 'male'"), ax="constant-hazard"
    )
    short = table[["year", "sex", "age", "lx", "Lx"]]
    with pytest.warns(mt.MortalityWarning, match="no exposure"):
        observed = mt.fit(short).observed()
    for data in (short, observed):
        assert_allclose(mt.life_table(data).ex, table.ex)


@pytest.mark.parametrize("end", [70, 80, 85])
def test_a_closed_groups_person_years_are_not_those_of_all_older_ages(end):
    cut = mt.life_table(MEN).query("age < @end")[["sex", "age", "lx", "Lx"]]
    with pytest.warns(mt.MortalityWarning, match="open group had no rate"):
        mt.life_table(cut)


@pytest.mark.needs("hmd")
@pytest.mark.parametrize("born", [1880, 1900, 1920])
def test_a_cohort_whose_old_ages_were_cut_off_gets_life_tables_warning(born):
    women = mt.load("hmd", country="Sweden", open_age=95).query("sex == 'female'")
    whole = mt.cohort_table(women, born).ex[0]
    with pytest.warns(mt.MortalityWarning, match="had a closed group's deaths"):
        assert mt.cohort_table(women.query("age < 80"), born).ex[0] > whole + 1


@pytest.mark.parametrize(
    "route", [by_life_table, ROUTES["fit"], by_cohort, by_forecast]
)
def test_a_table_ends_where_its_exposure_does(route):
    table, said = outcome(route, MEN.assign(exposure=MEN.exposure.mask(MEN.age >= 80)))
    assert "at the oldest ages had deaths but no exposure, and were left out." in said
    assert table.age.max() == 75 and table.ex.isna().all()


def test_past_counts_and_future_rates_make_tables_together():
    past = mt.load("colombia").query("sex == 'male'")
    future = mt.forecast(past, 2)
    both = mt.life_table(pd.concat([past, future]))
    assert_allclose(both.ex, pd.concat(map(mt.life_table, [past, future])).ex)


@pytest.mark.parametrize("call", [mt.life_table, mt.smooth, mt.ungroup])
def test_an_edited_rate_beside_the_counts_is_not_ignored_in_silence(call):
    with pytest.warns(mt.MortalityWarning, match="although mx gives another"):
        call(MEN.assign(mx=MEN.deaths / MEN.exposure * 1.2))


def test_wide_groups_keep_their_widths_through_a_decomposition():
    table = mt.abridge(mt.life_table(MEN), [0, 15, 45, 65, 85])
    assert mt.decompose(table, table).contribution.tolist() == [0] * 5

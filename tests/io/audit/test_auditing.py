from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mortality as mt
from mortality.resources import downloaded

DIGITS = {"mx": 5, "qx": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


@pytest.fixture(scope="module")
def printed():
    table = mt.life_table(mt.load("colombia").query("year == 1993 and sex == 'male'"))
    return table[["age"]].assign(
        **{c: table[c].map(f"{{:.{d}f}}".format) for c, d in DIGITS.items()}
    )


def test_no_false_alarm_with_any_pair_of_columns(printed):
    for pair in [*combinations(DIGITS, 2), DIGITS]:
        assert mt.audit(printed[["age", *pair]]).ok, pair


def test_a_planted_digit_is_found_and_located(printed):
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(150):
        row, column = rng.integers(18), rng.choice([c for c in DIGITS if c != "ax"])
        text = printed.loc[row, column]
        at = rng.choice([i for i, c in enumerate(text[:-1]) if c.isdigit()])
        wrong = printed.copy()
        wrong.loc[row, column] = (
            text[:at] + str((int(text[at]) + rng.integers(1, 10)) % 10) + text[at + 1 :]
        )
        found = mt.audit(wrong).findings
        outcomes.append(
            found[["age", "column"]].values.tolist() == [[printed.age[row], column]]
        )
    assert np.mean(outcomes) > 0.97


def test_the_report_says_what_the_cell_should_be(printed):
    wrong = printed.copy()
    wrong.loc[6, "lx"] = "7" + printed.lx[6][1:]
    (finding,) = mt.audit(wrong).findings.to_dict("records")
    assert finding["low"] <= float(printed.lx[6]) <= finding["high"]
    assert printed.lx[6] in finding["expected"] and "lx" in finding["identity"]


def test_ferguson():
    findings = mt.audit(mt.published("ferguson2008", "table1")).findings
    assert findings[["age", "column", "printed"]].values.tolist() == [
        [95, "qx", "1.1730"],
        [95, "qx", "1.1454"],
    ]


def test_one_column_has_only_its_bounds():
    report = mt.audit(pd.DataFrame({"age": [0, 1, 2], "lx": [100, 80, 90]}))
    assert report.findings.identity.tolist() == ["lx never rises"]
    assert "no identity reaches" in repr(report)


@pytest.mark.needs("formats")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hmd_USA/fltper_5x1.txt", {}),
        ("hld/Brazil.csv", {}),
        ("costa_rica/repoblacev2012-01.xls", {}),
        ("spain_ine/mortalityRate.csv", {"per": 1000}),
    ],
)
def test_official_tables_raise_no_false_alarm(name, options):
    report = mt.audit(downloaded(f"formats/{name}"), **options)
    assert report.ok and report.checks > 3000


@pytest.fixture(scope="module")
def single():
    """A table by single ages, unrounded."""
    ages = np.arange(101)
    return mt.life_table(pd.DataFrame({"age": ages, "mx": 0.0005 + 3e-5 * 1.1**ages}))


def text(table, **digits):
    columns = {
        name: table[name].map(f"{{:.{d}f}}".format) for name, d in digits.items()
    }
    return table[["age"]].assign(**columns)


def exact_falls(table, to_whole, digits=6):
    lx = to_whole(table.lx)
    return text(
        table.assign(lx=lx, dx=lx - lx.shift(-1, fill_value=0)), qx=digits, lx=0, dx=0
    )


HABITS = {
    "more coarsely": lambda t: text(t.round({"qx": 4}), qx=6, lx=0),
    "first three to five digits": lambda t: text(
        t.assign(Tx=[float(f"{v:.4g}") for v in t.Tx]), Lx=0, Tx=0
    ),
    "rounded columns": lambda t: text(
        t.assign(qx=t.dx.round() / t.lx.round()), qx=7, px=7, lx=0, dx=0
    ),
    "fall in the rounded lx": lambda t: exact_falls(t, np.round),
    "cut off": lambda t: exact_falls(
        mt.life_table(t[["age"]].assign(mx=0.12 + t.age / 500), 1e9), np.floor, 13
    ),
    "rounded twice": lambda t: text(
        t.assign(ex=t.ex.round(2) + 1e-6), lx=0, Tx=0, ex=1
    ),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_is_named_and_hides_no_misprint(single, habit):
    table = HABITS[habit](single)
    report = mt.audit(table)
    assert report.ok and any(habit in named for named in report.habits)
    column = table.columns[-1]
    table.loc[70, column] = "9" + table.loc[70, column]
    assert mt.audit(table).findings[["age", "column"]].values.tolist() == [[70, column]]


def test_a_closed_last_age_is_checked_as_closed(single):
    table = text(single[:80], qx=5, lx=0, dx=0)
    assert mt.audit(table).ok
    table.loc[79, "dx"] = "9" + table.loc[79, "dx"]
    assert mt.audit(table).findings.age.tolist() == [79]


def test_one_misprint_in_lx_is_one_finding(single):
    table = text(single, qx=6, lx=0, dx=0, Lx=0, Tx=0, ex=1)
    table.loc[67, "lx"] = str(int(table.lx[67]) + 3000)
    assert mt.audit(table).findings.column.tolist() == ["lx"]

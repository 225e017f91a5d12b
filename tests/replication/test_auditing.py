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

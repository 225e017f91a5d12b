import pickle

import numpy as np
import pandas as pd
import pytest

import mortality as mt
from mortality.replication import formatting

CASES = pd.DataFrame(
    {"rmse": [False, False, True, False], "mape": [True, True, True, True]},
    pd.MultiIndex.from_product(
        [["female", "male"], [1990, 2000]], names=["sex", "origin"]
    ),
).rename_axis(columns="score")


@pytest.mark.parametrize(
    ("outcomes", "expect", "counted"),
    [
        (True, "holds", ("holds", 1, 1)),
        ([True, np.True_], "2 of 2", ("holds", 2, 2)),
        (np.array([[False, False]]), "fails", ("fails", 0, 2)),
        ((held for held in [True, False]), "1 of 2", ("mixed", 1, 2)),
        ({"a": True, "b": False}, "1 of 2", ("mixed", 1, 2)),
        (CASES, "5 of 8", ("mixed", 5, 8)),
        (CASES.astype("boolean"), "5 of 8", ("mixed", 5, 8)),
        (None, "untested", ("untested", 0, 0)),
    ],
)
def test_the_verdict_is_counted(outcomes, expect, counted):
    found = mt.conclude(outcomes, "It is so.", expect, note="It would take more.")
    assert (found.verdict, found.held, found.tried) == counted
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    "expect", ["holds", "fails", "untested", "mixed", "4 of 8", "5 of 9"]
)
def test_another_verdict_than_the_declared_one_raises(expect):
    with pytest.raises(mt.ReplicationError, match="mixed, 5 of 8"):
        mt.conclude(CASES, "It is so.", expect)


def test_no_cases_is_not_holding():
    with pytest.raises(mt.ReplicationError, match="untested"):
        mt.conclude(CASES.query("origin > 2000"), "It is so.", note="All origins.")


def test_a_mixed_verdict_names_the_choices_that_it_turns_on():
    note = mt.conclude(CASES, "It is so.", "5 of 8").note
    assert note.startswith("It depends on: score (rmse: 1 of 4; mape: 4 of 4), sex")
    same = pd.concat({"a": CASES, "b": CASES}, names=["link"])
    assert "link" not in mt.conclude(same, "It is so.", "10 of 16").note


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.3, 1.2], "So."), "True or False"),
        (([True, np.nan], "So."), "True or False"),
        (("holds", "So."), "True or False"),
        ((pd.Series([True, pd.NA], dtype="boolean"), "So."), "True or False"),
        ((pd.Series([True, True], ["a", "a"]), "So."), "appears twice"),
        ((CASES, "So.", "most"), "8 of 14"),
        ((True, "fails"), "the sentence"),
        ((None, "So.", "untested"), "needs a `note`"),
        ((True, None), "text"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(mt.InputError, match=message):
        mt.conclude(*arguments)


def test_only_a_listed_conclusion_is_recorded():
    assert mt.conclude(True, "It is so.")._repr_mimebundle_()[1] == {}
    listed = mt.conclude(True, "heaping", paper="riffe2025", substitute="other years")
    assert "1922" in listed.statement and listed._repr_mimebundle_()[1]
    assert "on substitute data" in repr(listed) and "other years" in listed.note
    with pytest.raises(mt.InputError, match="Choose from"):
        mt.conclude(True, "heaps", paper="riffe2025")


def test_the_text_that_nbval_holds_changes_with_any_case():
    one, other = (
        mt.conclude(c, "So.", "1 of 2") for c in ([True, False], [False, True])
    )
    assert (
        one._repr_mimebundle_()[0]["text/plain"]
        != other._repr_mimebundle_()[0]["text/plain"]
    )


def test_words_stay_text_in_html():
    html = mt.conclude({"<i>": True, "b": False}, "<i>", "1 of 2", note="<i>").html()
    assert "<i>" not in html and html.count("&lt;i&gt;") == 3


def test_how_near_the_approximated_numbers_came():
    printed = ["100", "100", "-100", "0.00", "more than 5", "1984"]
    table = pd.DataFrame({"claim": list("abcdef"), "value": printed})
    ours = dict(zip("abcdef", [105, 80, -150, 3, 50, 1991]))
    records = mt.compare(ours, table, mt.Approximated("Other data.")).records
    assert [r.gap for r in records] == [0.05, -0.2, -0.5, np.inf, 0, None]
    assert formatting.details(records) == [
        "Approximated: the median gap is 20% of the printed value; 40% are within 10% of "
        "it, and 60% within 25%. Dates, which are always near in these terms, are left "
        "out (1)."
    ]


def test_reproducing_to_the_digit_or_within_carried_rounding():
    table = mt.Printed(
        pd.DataFrame({"x": ["a", "b"], "in": ["1.0", "1.0"], "out": ["10.0", "10.3"]})
    )
    ours = table["in"].apply(lambda x: (10 * x).rename("out"))
    records = mt.compare(ours, table.select(columns="out")).records
    assert "1 to the printed digit, and 1 only within" in formatting.details(records)[0]


def test_a_wide_table_shows_its_result_first():
    names = ["mx", "qx", "lx", "dx", "Lx", "Tx", "ex"]
    text = pd.DataFrame({"age": ["0"], **dict.fromkeys(names, "1")})
    for result, first in [((), "ex"), ("Tx", "Tx")]:
        shown = mt.compare(text.astype(int), mt.Printed(text, result=result))
        assert (
            f"<th></th><th>{first}</th><th>mx</th>"
            in shown._repr_mimebundle_()[0]["text/html"]
        )
        assert [r.column for r in shown.records] == names


def test_a_conclusion_names_years_that_are_a_range():
    held = pd.Series([True, False], pd.RangeIndex(1990, 1992, name="year"))
    assert (
        "year (1990: 1 of 1; 1991: 0 of 1)" in mt.conclude(held, "So.", "1 of 2").note
    )

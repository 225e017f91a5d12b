"""A claim is judged in its stated case, and then under one changed choice at a time."""

import pickle

import pandas as pd
import pytest

import mortality as mt
from mortality.replication.conclusions import Conclusion

STATED = {"the completeness": 0.8, "the closure": "constant"}
# Only the last row changes both choices, so it must have no effect on any answer.
LOSS = pd.Series(
    {
        (0.8, "constant"): 9.3,
        (1.0, "constant"): 7.8,
        (0.6, "constant"): 11.5,
        (0.8, "law"): 9.1,
        (1.0, "law"): 2.0,
    }
).rename_axis(list(STATED))


def conclude(above, expect, **options):
    options = {"stated": STATED, "values": LOSS, "unit": "years"} | options
    return mt.conclude(above < LOSS, "It is so.", expect, **options)


def test_both_answers_with_their_ranges():
    found = conclude(9, "reproduced", turns_on="the completeness")
    assert (found.as_stated, found.result) == ("reproduced", "9.3 years")
    assert found.turns_on == ("the completeness: 7.8 to 11.5 years (false with 1.0)",)
    assert found.robust_to == ("the closure: 9.1 to 9.3 years",)
    assert pickle.loads(pickle.dumps(found)) == found
    assert Conclusion.from_line(found.line(), "", True) == found


def test_two_choices_are_never_changed_at_once():
    assert conclude(5, "reproduced").turns_on == ()


@pytest.mark.parametrize(
    ("above", "substitute", "verdict"),
    [
        (1, "", "reproduced"),
        (20, "", "differs"),
        (1, "other counts", "agrees"),
        (20, "other counts", "disagrees"),
        (1, "", "shown"),
        (20, "", "not shown"),
    ],
)
def test_the_word_depends_on_whose_claim_and_whose_data(above, substitute, verdict):
    assert conclude(above, verdict, substitute=substitute).as_stated == verdict


def test_untestable():
    found = mt.conclude(None, "So.", "untestable", note="It needs their program.")
    assert (found.as_stated, found.verdict) == ("untestable", "untested")


@pytest.mark.parametrize(
    ("above", "expect", "options"),
    [
        (9, "reproduced", {}),
        (9, "differs", {"turns_on": "the completeness"}),
        (5, "reproduced", {"turns_on": "the closure"}),
        (5, "agrees", {}),
        (5, "reproduced", {"substitute": "other counts"}),
        (5, "untestable", {}),
        (20, "explained", {}),
        (20, "explained", {"explained_by": {"the closure": "law"}}),
        (5, "explained", {"explained_by": {"the closure": "law"}}),
    ],
)
def test_another_answer_than_the_declared_one_raises(above, expect, options):
    with pytest.raises(mt.ReplicationError, match="is declared as"):
        conclude(above, expect, **options)


@pytest.mark.parametrize(
    ("expect", "options", "advice"),
    [
        ("agrees", {}, "Name the data in `substitute`"),
        ("explained", {}, "that `explained_by` names"),
        ("reproduced", {"turns_on": "closure"}, "'closure' is not among the choices"),
        (
            "reproduced",
            {"stated": {}},
            r"false for the completeness 1.0, law.* is scope",
        ),
    ],
)
def test_the_error_names_the_likely_mistake(expect, options, advice):
    with pytest.raises(mt.ReplicationError, match=advice):
        conclude(5, expect, **options)


def test_small_values_keep_their_digits_and_the_note_names_the_stated_case():
    found = conclude(5, "reproduced", values=LOSS / 10_000)
    assert found.result == "0.0009 years"
    assert found.note == "Stated case: the completeness = 0.8; the closure = constant."


def test_a_papers_claim_cannot_be_passed_off_as_ours():
    with pytest.raises(mt.ReplicationError, match="it is 'reproduced'"):
        mt.conclude(True, "digits", "shown", paper="riffe2025")


def test_an_explained_claim_is_varied_from_the_explaining_case():
    found = mt.conclude(
        LOSS.between(9, 9.2),
        "It is 9.1.",
        "explained",
        stated=STATED,
        explained_by={"the closure": "law"},
        turns_on="the completeness",
        values=LOSS,
    )
    assert found.result == "9.3 by the stated method, and 9.1 with law"
    assert found.turns_on == ("the completeness: 2.0 to 9.1 (false with 1.0)",)


def test_a_claim_must_be_true_throughout_its_scope():
    gaps = pd.DataFrame({"usual": [0.1, 0.9], "other": [0.2, 0.3]}, [2005, 2010])
    gaps = gaps.rename_axis(index="year", columns="the anchor")
    options = {"stated": {"the anchor": "usual"}, "turns_on": ["the anchor"]}
    # The values may come in another order.
    found = mt.conclude(gaps < 0.5, "So.", "differs", values=gaps[::-1], **options)
    assert found.result == "0.10 to 0.90 (false for year 2010)"
    assert found.turns_on == ("the anchor: 0.10 to 0.90 (true with other)",)
    options["stated"] = {"the anchor": "other"}
    found = mt.conclude(gaps < 0.5, "So.", "reproduced", **options)
    assert found.turns_on == ("the anchor (not always true with usual)",)


def test_each_key_of_a_dict_is_a_choice():
    cases = {"as stated": True, "a longer series": True, "the observed jump-off": False}
    found = mt.conclude(
        cases, "So.", "reproduced", stated="as stated", turns_on="the observed jump-off"
    )
    assert found.robust_to == ("a longer series",)
    assert repr(found).endswith(
        "Reproduced. Depends on the observed jump-off. Robust to a longer series."
    )


def test_the_stated_case_as_a_tuple():
    assert conclude(5, "reproduced", stated=(0.8, "constant")) == conclude(
        5, "reproduced"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stated": {"closure": "law"}}, "one of the levels"),
        ({"stated": {"the closure": "none"}}, "constant; law"),
        ({"stated": {"the closure": ["law"]}}, "one of the labels"),
        ({"stated": "constant"}, "a dict with keys"),
        ({"stated": (0.6, "law")}, "no case with all the labels"),
        ({"stated": {"the closure": "law"}}, "same scope"),
        ({"explained_by": {"the closure": "law"}}, "must be 'explained'"),
        ({"values": LOSS[1:]}, "same labels"),
        ({"values": LOSS.mask(LOSS < 3)}, "finite number"),
        ({"decimals": -1}, "whole number"),
        ({"unit": 1}, "text"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mt.InputError, match=message):
        conclude(5, "reproduced", **options)


def test_a_choice_that_is_never_changed_alone_is_refused():
    both = LOSS.iloc[[0, 4]] > 1
    with pytest.raises(mt.InputError, match="'the completeness' alone"):
        mt.conclude(both, "So.", "reproduced", stated=STATED)


def test_a_stated_case_is_not_judged_by_a_count():
    with pytest.raises(mt.InputError, match="With `stated`, declare"):
        conclude(5, "5 of 5")


@pytest.mark.parametrize(
    ("cases", "expect", "as_stated"),
    [
        ([True], "holds", "reproduced"),
        ([False], "fails", "differs"),
        ([True, False], "1 of 2", None),
    ],
)
def test_a_count_settles_the_stated_case_only_if_all_agree(cases, expect, as_stated):
    assert mt.conclude(cases, "So.", expect).as_stated == as_stated


def test_a_report_explains_the_verdict_and_keeps_words_as_text(tmp_path):
    cases = pd.Series({"<i>": True, "<b>": False}).rename_axis("<u>")
    found = mt.conclude(
        cases, "<s>", "reproduced", stated="<i>", turns_on="<u>", note="<q>"
    )
    mt.report(tmp_path / "report.html", found)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Depends on &lt;u&gt; (false with &lt;b&gt;)" in page
    assert "one choice at a time" in page and "<s>" not in page and "<q>" not in page


def test_a_summary_names_the_robust_choices_without_their_ranges():
    gain = pd.Series({"ours": 9.4, "a longer series": 9.6, "another law": 9.1})
    found = mt.conclude(gain > 9, "Over nine.", "shown", stated="ours", values=gain)
    assert "Robust to a longer series: 9.4 to 9.6." in found.card()
    summary = found.card("test.html", remarks=False)
    assert ": 9.4. Robust to a longer series and another law." in summary

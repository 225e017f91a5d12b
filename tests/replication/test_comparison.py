import pandas as pd
import pytest
from pytest import approx

import mortality as mt
from mortality.replication import formatting
from mortality.replication.printed import parse


@pytest.fixture
def printed():
    text = {
        "age": ["0", "1", "5+"],
        "a": ["1.00", "2.0", "-"],
        "b": ["2.00", "4.0", "7"],
    }
    return mt.Printed(pd.DataFrame(text))


def result(a=(1, 2, None), b=(2, 4, 7)):
    return pd.DataFrame({"age": [0, 1, 5], "a": a, "b": b})


@pytest.mark.parametrize(
    ("text", "value", "half_unit"),
    [
        ("0.160", 0.16, 5e-4),
        ("14389.", 14389, 0.5),
        ("1,244", 1244, 0.5),
        ("−2.39", -2.39, 5e-3),
        ("4.80 *", 4.8, 5e-3),
        ("61.7%", 61.7, 0.05),
        ("3.69e-7", 3.69e-7, 5e-10),
        (".02012", 0.02012, 5e-6),
    ],
)
def test_digits_set_the_tolerance(text, value, half_unit):
    assert (parse(text).value, parse(text).half_unit) == approx((value, half_unit))


def test_commas():
    assert parse("3,938", decimal_comma=True).value == 3.938
    with pytest.raises(mt.InputError, match="decimal_comma"):
        parse("0,160")


def test_floats_are_refused_since_they_have_lost_their_zeros():
    with pytest.raises(mt.InputError, match="dtype=str"):
        mt.Printed(pd.DataFrame({"age": [0], "mx": [0.160]}))


def test_half_a_unit_and_no_more(printed):
    assert mt.compare(result(a=(1.005, 2, None)), printed).tally == {"reproduced": 5}
    with pytest.raises(mt.ReplicationError, match="row 0, column a: printed 1.00"):
        mt.compare(result(a=(1.0051, 2, None)), printed)


def test_a_missing_value_is_not_reproduced(printed):
    with pytest.raises(mt.ReplicationError, match="no such value"):
        mt.compare(result().drop(columns="b"), printed)


def test_rounding_is_carried_and_cancels(printed):
    a = printed["a"]
    assert a.apply(lambda a: 2 * a[0] + a[1]).error == approx(0.06)
    assert mt.propagate(lambda x, y: x[0] - y[0], a, a).error == 0
    doubled = a.apply(lambda a: (2 * a + 0.012).rename("b"))
    records = mt.compare(doubled, printed.select([0, 1], "b")).records
    assert [record.tolerance for record in records] == approx([0.015, 0.15])


def test_a_cell_cannot_reproduce_itself(printed):
    with pytest.raises(mt.ReplicationError, match="computed from itself"):
        mt.compare(printed[["a", "b"]], printed)


def test_all_six_verdicts():
    printed = pd.DataFrame({"row": list("uvwxyz"), "value": "1.0"})
    comparison = mt.compare(
        {"u": 1, "v": 2, "w": 2, "x": 2},
        printed,
        mt.Explained("halved", by={"v": 1}, rows="v"),
        mt.Differs("unknown", rows="w"),
        mt.Approximated("other data", rows="x"),
        mt.Unavailable("no data", rows="y"),
        mt.Input("given", rows="z"),
    )
    verdicts = "reproduced explained differs approximated unavailable input"
    assert [record.verdict for record in comparison.records] == verdicts.split()
    assert [r.tolerance for r in comparison.records] == [
        0.05,
        0.05,
        0.05,
        None,
        None,
        None,
    ]
    assert "<small>+100%</small>" in formatting.html(comparison.records)


@pytest.mark.parametrize(
    "declared",
    [
        mt.Explained("wrong", by=result(b=(2, 4, 9)), rows=5),
        mt.Explained("failed test", by=False, rows=5),
        mt.Explained("too many", by=result(), columns="b"),
        mt.Explained("miscounted", by=result(), count=2),
        mt.Differs("too many", columns="b"),
        mt.Input("a blank", rows=5, columns="a"),
    ],
)
def test_a_false_declaration_fails(printed, declared):
    with pytest.raises(mt.ReplicationError):
        mt.compare(result(b=(2, 4, 8)), printed, declared)


def test_counted_explanation(printed):
    comparison = mt.compare(
        result(b=(2, 4, 8)), printed, mt.Explained("why", by=result(), count=1)
    )
    assert comparison.tally == {"reproduced": 4, "explained": 1}


def test_bounds():
    printed = pd.DataFrame({"claim": ["risk"], "value": ["more than 23%"]})
    assert mt.compare({"risk": 29}, printed).tally == {"reproduced": 1}
    with pytest.raises(mt.ReplicationError):
        mt.compare({"risk": 22.9}, printed)


def test_a_blank_in_the_first_row_keeps_the_columns_in_order():
    printed = pd.DataFrame({"age": ["0", "1"], "a": ["-", "2"], "b": ["2", "4"]})
    assert "<th>a</th><th>b</th>" in formatting.html(
        mt.compare(result(), printed).records
    )


def test_labels_stay_text_in_html():
    printed = pd.DataFrame({"claim": ["<script>"], "value": ["1"]})
    assert "<script>" not in formatting.html(
        mt.compare({"<script>": 1}, printed).records
    )


def test_a_bare_truth_value_still_explains_and_is_marked():
    printed = pd.DataFrame({"claim": ["a"], "value": ["2"]})
    for by, on_trust in [(True, True), ({"a": 2}, False)]:
        (record,) = mt.compare({"a": 1}, printed, mt.Explained("So.", by=by)).records
        assert (record.verdict, record.on_trust) == ("explained", on_trust)


@pytest.mark.parametrize(
    ("printed", "computed", "shown"),
    [
        ("7676017", 7676021.3, "7676021.3"),
        ("123456.78", 123456.791, "123456.791"),
        ("0.12345678", 0.12345681, "0.123456810"),
        ("0.00001234", 0.00001236, "0.000012360"),
        ("more than 23", 22.996, "22.996"),
        ("under 5", 5.0000002, "5.0000002"),
    ],
)
def test_a_difference_is_shown_with_enough_digits(printed, computed, shown):
    table = pd.DataFrame({"age": ["0"], "Tx": [printed]})
    result = table.assign(age=0, Tx=computed)
    with pytest.raises(mt.ReplicationError, match=f"computed {shown},"):
        mt.compare(result, table)
    views, _ = mt.compare(result, table, mt.Differs("Unknown."))._repr_mimebundle_()
    assert f"/{shown} " in views["text/plain"] and f">{shown}&" in views["text/html"]


def test_a_rounded_number_keeps_its_whole_digits():
    table = mt.Printed(pd.DataFrame({"age": ["0"], "Tx": ["7676017"]}))
    assert repr(table["Tx"][0]) == "7676017 ± 0.5"

"""Labels and digits reach the reader, and a mistaken call is told what to change."""

import re

import pandas as pd
import pytest

import mortality as mt

TABLE = pd.DataFrame(
    {"age": [0, 1, 2], "lx": ["1000", "900", "840"], "dx": ["100", "60", "840"]}
)
E0 = [70.5, 71.5]


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        (pd.Series(E0, [1990, 2000]), ["1990", "2000"]),
        (pd.Series(E0, range(2)), ["0", "1"]),
        (pd.DataFrame({"e0": E0}, range(1990, 1992)), ["1990", "1991"]),
        (pd.DataFrame({"age": [80, 81]}, [1990, 2000]), ["1990", "2000"]),
        (pd.DataFrame({"male": E0}, [0, 5]), ["0", "5"]),
        (pd.DataFrame({"ex": E0}, range(2)), ["0", "1"]),
        (pd.DataFrame({"year": 2000, "ex": E0}, [0, 5]), ["0", "5"]),
        (pd.DataFrame({"year": [1990, 2000], "e0": E0}, [1900, 1919]), []),
        (pd.DataFrame({"sex": ["female", "male"], "ex": E0}), []),
        (pd.DataFrame({"score": E0}), []),
        (TABLE.iloc[1:], []),
    ],
)
def test_a_report_shows_an_unnamed_index_unless_it_numbers_rows(data, labels, tmp_path):
    mt.report(path := tmp_path / "report.html", data)
    body = re.search("<tbody>.*</tbody>", path.read_text("utf-8"), re.S)[0]
    assert re.findall("<th>(.*?)</th>", body) == labels


def test_a_conclusion_names_years_that_are_a_range():
    held = pd.Series([True, False], pd.RangeIndex(1990, 1992, name="year"))
    assert (
        "year (1990: 1 of 1; 1991: 0 of 1)" in mt.conclude(held, "So.", "1 of 2").note
    )


def twice(frame, name):
    return pd.concat([frame, frame[name]], axis=1)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: mt.conclude(twice(pd.DataFrame({"a": [True]}), "a"), "So."), "'a'"),
        (lambda: mt.compare(twice(TABLE, "dx"), TABLE), "'dx'"),
        (lambda: mt.compare(twice(TABLE, "age"), TABLE), "'age'"),
        (lambda: mt.compare(TABLE, twice(TABLE, "dx")), "'dx'"),
        (lambda: mt.audit(twice(TABLE, "dx")), "dx"),
    ],
)
def test_two_columns_of_one_name_are_named(call, name):
    with pytest.raises(
        mt.InputError, match=f"two columns.*{name}|{name} appears twice"
    ):
        call()


def test_repeats_that_do_no_harm_are_accepted(tmp_path):
    spare = twice(TABLE.assign(spare=1.25), "spare")
    assert mt.compare(spare, TABLE).tally == {"reproduced": 6}
    assert mt.audit(TABLE.set_index("age", drop=False)).checks == mt.audit(TABLE).checks
    mt.report(path := tmp_path / "report.html", spare)
    assert path.read_text("utf-8").count("<td>1.25</td>") == 6


def test_columns_may_be_named_by_numbers():
    table = TABLE.set_axis([0, 1990, 2000], axis=1)
    assert (
        "<th>1990</th>" in mt.compare(table, table)._repr_mimebundle_()[0]["text/html"]
    )


@pytest.mark.parametrize(
    "kind", [mt.Differs, mt.Input, mt.Approximated, mt.Unavailable, mt.Explained]
)
def test_a_declaration_needs_a_note(kind):
    for call in (lambda: kind(rows=70), lambda: kind(70)):
        with pytest.raises(mt.InputError, match=f"`{kind.__name__}` needs a note"):
            call()


def test_an_explanation_needs_its_calculation():
    with pytest.raises(mt.InputError, match="`Explained` needs `by`"):
        mt.Explained("A slip.", rows=70)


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


def test_an_audit_gives_a_bound_in_the_printed_unit():
    table = pd.DataFrame({"age": [0, 1, 2], "qx": ["100.0", "1000.4", "1000.0"]})
    assert mt.audit(table, per=1000).findings.expected.tolist() == ["at most 1000"]

"""A mistaken call is told what to change, and a fault is given in the printed unit."""

import pandas as pd
import pytest

import mortality as mt

TABLE = pd.DataFrame(
    {"age": [0, 1, 2], "lx": ["1000", "900", "840"], "dx": ["100", "60", "840"]}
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


def test_an_audit_gives_a_bound_in_the_printed_unit():
    table = pd.DataFrame({"age": [0, 1, 2], "qx": ["100.0", "1000.4", "1000.0"]})
    assert mt.audit(table, per=1000).findings.expected.tolist() == ["at most 1000"]


def test_a_table_that_paper_toml_omits_is_named(tmp_path, monkeypatch):
    folder = tmp_path / "smith2020"
    folder.mkdir()
    (folder / "paper.toml").write_text('[items.table1]\ntitle = "Table 1"\n')
    (folder / "text.csv").write_text("claim,value\n")
    monkeypatch.setattr("mortality.replication.printed.PUBLISHED", tmp_path)
    with pytest.raises(mt.InputError, match=r"needs a section \[items.text\]"):
        mt.published("smith2020", "text")

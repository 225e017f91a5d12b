import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt
from mortality.resources import DATA


def inputs(table):
    lx = table.set_index("age").lx
    return {"q5": 1 - lx[5] / lx[0], "q45": 1 - lx[60] / lx[15], "e0": table.ex.iloc[0]}


def test_a_rate_from_the_published_coefficients():
    h = np.log(0.05)
    table = mt.log_quadratic("male", q5=0.05, k=1).set_index("age")
    expected = np.exp(-3.4165 + 1.1651 * h + 0.0945 * h**2 + 0.3022)
    assert table.mx[20] == approx(expected, rel=1e-3)


@pytest.mark.needs("log-quadratic")
def test_the_coefficients_are_the_published_ones():
    ours = pd.read_csv(DATA / "constants/log_quadratic.csv").set_index(["sex", "age"])
    published = mt.load("wilmoth-2012").set_index(["sex", "age"]).loc[ours.index]
    assert_allclose(ours, published[ours.columns], atol=1e-5)


@pytest.mark.needs("log-quadratic")
def test_real_life_expectancies_are_recovered():
    wide = mt.load("hmd-719").pivot(index=["country", "period", "sex"], columns="age")
    cases = pd.DataFrame({"q5": 1 - wide.lx[5] / wide.lx[0]}).reset_index()
    adults = (1 - wide.lx[60] / wide.lx[15]).to_numpy()
    alone, both = (
        mt.log_quadratic(cases, q45=q45).query("age == 0").ex - wide.ex[0].to_numpy()
        for q45 in (None, adults)
    )
    assert abs(both.mean()) < 0.2 and both.std() < 0.8 < 1.5 < alone.std() < 2.5


@given(
    st.sampled_from(["female", "male", "total"]),
    st.floats(0.003, 0.4),
    st.floats(-4, 4),
)
def test_any_two_inputs_give_the_same_table(sex, q5, k):
    table = mt.log_quadratic(sex, q5, k=k)
    found = inputs(table)
    assert found["q5"] == approx(q5, rel=1e-12)
    for name in ("q45", "e0"):
        other = mt.log_quadratic(sex, q5, **{name: found[name]})
        assert_allclose(other.mx, table.mx, rtol=1e-7)


@pytest.mark.parametrize("target", [{"e0": 65}, {"q45": 0.2}])
def test_without_child_mortality(target):
    table = mt.log_quadratic("female", **target)
    [(name, value)] = target.items()
    assert inputs(table)[name] == approx(value) and (table.k == 0).all()


def test_the_result_feeds_back_and_any_open_age_keeps_e0():
    table = mt.log_quadratic("female", 0.08, q45=0.2)
    short = mt.log_quadratic("female", 0.08, q45=0.2, open_age=80)
    assert short.age.max() == 80 and short.ex[0] == approx(table.ex[0])
    assert_allclose(mt.life_table(table).ex, table.ex)


def test_many_tables_keep_their_labels():
    q5 = pd.Series([0.1, 0.05], pd.Index([1990, 2010], name="year"))
    frame = pd.DataFrame(
        {"region": [5, 8], "sex": ["Male", "female"], "q5": [0.1, 0.05]}
    )
    single = mt.log_quadratic("male", 0.1).ex[0]
    for label, tables in {
        "year": mt.log_quadratic("male", q5),
        "region": mt.log_quadratic(frame),
        "table": mt.log_quadratic("male", [0.1, 0.05]),
    }.items():
        again = mt.life_table(tables).query("age == 0")
        assert again[label].nunique() == 2 and again.ex.min() == approx(single)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q5": 50}, "per 1,000"),
        ({"q5": [0.05, np.nan]}, "row 1: `q5`"),
        ({"q5": 0.05, "q45": 0.2, "e0": 60}, "alone or with one of"),
        ({"k": 1}, r"has \['k'\]"),
        ({"q5": 0.3, "e0": 80}, "outside the model, which gives"),
        ({"q5": [0.1, 0.2], "q45": [0.1, 0.2, 0.3]}, "one for each table"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mt.InputError, match=message):
        mt.log_quadratic("male", **options)


def test_an_extrapolation_is_said():
    with pytest.warns(mt.MortalityWarning, match="`k` outside"):
        mt.log_quadratic("female", 0.05, q45=0.6)


def test_series_are_matched_by_label_and_lists_follow_the_first():
    q5 = pd.Series({"Peru": 0.02, "Chad": 0.15})
    tables = mt.log_quadratic(["female", "male"], q5, q45={"Chad": 0.4, "Peru": 0.12})
    chad = tables.query("table == 'Chad'")
    assert (chad.sex == "male").all()
    assert (inputs(chad)["q5"], inputs(chad)["q45"]) == approx((0.15, 0.4))


def test_sex_may_be_the_index():
    frame = pd.DataFrame({"q5": [0.05, 0.1]}, pd.Index(["male", "female"], name="sex"))
    men = mt.log_quadratic(frame).query("sex == 'male'")
    assert inputs(men)["q5"] == approx(0.05)
    with pytest.raises(mt.InputError, match="index disagrees"):
        mt.log_quadratic(["female", "male"], frame.q5)


@pytest.mark.parametrize("name", ["Q45", "45q15", "q45 ", "E0", "ex", "age"])
def test_a_misspelt_input_is_not_taken_for_a_label(name):
    with pytest.raises(mt.InputError, match="cannot be a label"):
        mt.log_quadratic(pd.DataFrame({"sex": ["male"], "q5": [0.05], name: [0.4]}))


def test_series_with_other_labels_are_refused():
    with pytest.raises(mt.InputError, match="same labels"):
        mt.log_quadratic("male", {"A": 0.05, "B": 0.1}, q45={"A": 0.2, "C": 0.2})

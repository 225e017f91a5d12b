"""What `write` makes of a frame's columns and index, and what `read` gives back."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortality as mt

TABLE = pd.DataFrame({"age": [0, 1], "mx": [0.1, 0.2]})


@pytest.fixture(params=["csv", "xlsx"])
def path(request, tmp_path):
    return tmp_path / f"out.{request.param}"


def written(table, path):
    mt.write(table, path)
    if path.suffix == ".csv":
        return pd.read_csv(path)
    return pd.read_excel(path, engine="openpyxl")


@pytest.mark.parametrize(
    ("column", "text"),
    [
        (pd.cut([1, 9], [0.5, 5.5]), "(0.5, 5.5]"),
        (pd.PeriodIndex(["2020Q1", None], freq="Q"), "2020Q1"),
        (pd.DatetimeIndex(["2020-01-01", None], tz="UTC"), "2020-01-01 00:00:00+00:00"),
        ([[1, 2], None], "[1, 2]"),
        ([{"a": 1}, None], "{'a': 1}"),
        ([np.array([1, 2]), None], "[1 2]"),
        (pd.Categorical(["=A1", None]), "=A1"),
    ],
)
def test_any_column_is_written(path, column, text):
    first, second = written(TABLE.assign(other=column), path).other
    assert first.lstrip("'") == text and pd.isna(second)


@pytest.mark.parametrize(
    ("index", "kept"),
    [
        ([2019, 2020], {"year": [2019, 2020]}),
        (["a", "b"], {"index": ["a", "b"]}),
        ([7, 12], {}),
        (pd.Index([7, 12], name="code"), {"code": [7, 12]}),
        (
            pd.MultiIndex.from_arrays(
                [["a", "b"], [2019, 2020]], names=["place", None]
            ),
            {"place": ["a", "b"], "year": [2019, 2020]},
        ),
        (pd.MultiIndex.from_arrays([[1, 2], [0, 0]]), {"level_0": [1, 2]}),
    ],
)
def test_labels_in_the_index(path, index, kept):
    table = pd.DataFrame({"e0": [70.5, 71.5]}, index)
    assert written(table, path).to_dict("list") == kept | {"e0": [70.5, 71.5]}


def test_row_numbers_that_look_like_years(path):
    assert list(written(TABLE.set_axis([2000, 2001]), path)) == ["age", "mx"]


def test_a_sheet_for_each_frame(tmp_path):
    frames = {"North": TABLE, "South": TABLE.assign(mx=[0.3, 0.4])}
    mt.write(frames, path := tmp_path / "a.xlsx")
    for name, frame in frames.items():
        assert_frame_equal(mt.read(path, sheet=name), frame)
    with zipfile.ZipFile(path) as book:
        assert b'<dimension ref="A1:B3"' in book.read("xl/worksheets/sheet2.xml")
    with pytest.raises(mt.InputError, match="a CSV file holds one table"):
        mt.write(frames, tmp_path / "a.csv")


@pytest.mark.parametrize(
    "names", [["a/b"], [""], ["x" * 32], ["'a"], ["a", "A"], [1, "1"]]
)
def test_names_that_no_sheet_can_have(tmp_path, names):
    with pytest.raises(mt.InputError, match="cannot name a sheet"):
        mt.write(dict.fromkeys(names, TABLE), tmp_path / "a.xlsx")


def _cohort(_):
    grid = pd.MultiIndex.from_product(
        [range(1900, 2005), range(101)], names=["year", "age"]
    )
    rates = grid.to_frame(index=False)
    return mt.cohort_table(rates.assign(mx=5e-5 * np.exp(0.09 * rates.age)), 1900)


RESULTS = {
    "life_table": lambda d: mt.life_table(d, level=0.95),
    "smooth": mt.smooth,
    "ungroup": mt.ungroup,
    "cohort_table": _cohort,
    "multiple_decrement": lambda d: mt.multiple_decrement(d.eval("road = deaths / 9"), "road"),
    "cause_deleted": lambda d: mt.cause_deleted(d.eval("road = deaths / 9"), "road"),
    "forecast": lambda _: mt.forecast(mt.load("colombia"), 2),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*qx_road.*are not understood")
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_reads_back(path, name):
    result = RESULTS[name](mt.load("colombia").query("year == 2005"))
    mt.write(result, path)
    if "born" in result:  # a label other than the year comes back as text
        result = result.astype({"born": str})
    keys = [key for key in ("year", "sex", "age") if key in result]
    assert_frame_equal(
        mt.read(path).sort_values(keys, ignore_index=True),
        result.sort_values(keys, ignore_index=True),
        check_like=True,
        check_dtype=False,
        rtol=1e-13,
        atol=0,
    )


def test_a_group_with_no_results(path, tables):
    failed = (tables.year == 2000) & (tables.sex == "female")
    mt.write(
        tables.assign(**{c: tables[c].mask(failed) for c in tables.columns[3:]}), path
    )
    with pytest.warns(mt.MortalityWarning, match=r"left out \(2000, female\)"):
        assert_frame_equal(mt.read(path), tables[~failed].reset_index(drop=True))

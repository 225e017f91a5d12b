"""The classes and encodings of R's and Stata's columns. `r/make.R` made the R files."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import mortality as mt
from mortality.io import limits

FOLDER = Path(__file__).with_name("r")
BASE = {"age": [0, 1, 5], "deaths": [20, 4, 300], "exposure": [1000, 4000, 10000]}


def read(name, **options):
    return mt.read(FOLDER / "classes.rda", sheet=name, **options).to_dict("list")


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("date", {"year": 2005}),
        ("posix", {"year": 2005}),
        ("factors", {"year": 2005}),
        ("labelled", {"sex": "female"}),
        ("latin1", {"region": "Bogotá"}),
        ("big", {}),
        ("tibble", {}),
        ("same$a", {}),
    ],
)
def test_a_class_is_read_as_r_shows_it(name, labels):
    assert read(name) == BASE | {key: [label] * 3 for key, label in labels.items()}


@pytest.mark.parametrize(("name", "unit"), [("days", 365.25), ("strange", 1)])
def test_any_other_class_is_noted(name, unit):
    with pytest.warns(
        mt.MortalityWarning, match="'pop' has R's class (difftime|units)"
    ):
        assert read(name)["exposure"] == [unit * n for n in BASE["exposure"]]


def test_a_column_of_lists():
    with pytest.raises(mt.InputError, match="'draws'.*D=ignore"):
        read("nested")
    assert read("nested", columns={"D": "ignore"}) == BASE


def test_two_columns_of_one_name():
    with pytest.raises(mt.InputError, match="two columns give deaths.*D=ignore"):
        read("twice")
    assert read("twice", columns={"D:E": "ignore"}) == BASE


def test_two_frames_of_one_name():
    assert read("same$a ")["deaths"] == [40, 8, 600]


def test_a_date_within_a_year():
    with pytest.raises(mt.InputError, match="'2005-07-01' is not a year.*D=group"):
        read("midyear")
    assert read("midyear", columns={"D": "group"})["year"] == ["2005-07-01"] * 3


def test_text_with_no_stated_encoding():
    assert set(mt.read(FOLDER / "unmarked.rds").region) == {"Bogotá"}


@pytest.mark.parametrize("kind", ["td", "tc", "tm", "tq", "ty"])
def test_stata_dates(tmp_path, kind):
    frame = pd.DataFrame(BASE).assign(year=pd.Timestamp("2005-01-01"))
    frame.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"year": kind})
    assert mt.read(tmp_path / "a.dta").to_dict("list") == BASE | {"year": [2005] * 3}


def test_the_limit_names_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_OBJECT_BYTES", 1024**2)
    content = b"X\n" + bytes(3 * 1024**2)
    (tmp_path / "a.rds").write_bytes(gzip.compress(content))
    with pytest.raises(mt.InputError, match="1 MiB.* once unpacked, at 3.0 MiB"):
        mt.read(tmp_path / "a.rds")
    (tmp_path / "a.rds").write_bytes(content)
    with pytest.raises(mt.InputError, match=r"1 MiB for its kind\. "):
        mt.read(tmp_path / "a.rds")

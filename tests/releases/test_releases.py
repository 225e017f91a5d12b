"""What users stored with an earlier release still opens, and still runs."""

import io
import tomllib
import warnings
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortality as mt
from mortality.book import execution
from mortality.book.notebooks import Notebook, printed_by
from mortality.resources import BOOK

RELEASES = {
    path.stem: zipfile.ZipFile(path) for path in Path(__file__).parent.glob("*.zip")
}


def members(*endings, under):
    found = [
        (release, name)
        for release, archive in sorted(RELEASES.items())
        for name in archive.namelist()
        if name.startswith(under) and name.endswith(endings)
    ]
    assert found
    return pytest.mark.parametrize(("release", "name"), found)


def verdicts(notebook):
    return {
        record.cell: (record.printed, record.verdict) for record in notebook.records()
    }


def correct_answers(notebook):
    lines = (line for cell in notebook.code for line in printed_by(cell).splitlines())
    return [line for line in lines if line.startswith("Correct")]


@members(".ipynb", under="notebooks/")
def test_a_copied_notebook_gives_the_same_verdicts_and_answers(release, name):
    node = nbformat.reads(RELEASES[release].read(name).decode(), 4)
    stored = Notebook(BOOK / name, node)
    fresh = execution.execute(stored)
    assert fresh.executed and list(fresh.faults()) == []
    assert verdicts(fresh) == verdicts(stored)
    assert correct_answers(fresh) == correct_answers(stored) != []


@members(".csv", ".xlsx", under="tables/")
def test_a_written_table_opens_whole(release, name, tmp_path):
    archive = RELEASES[release]
    with warnings.catch_warnings(action="error"):
        opened = mt.read(archive.extract(name, tmp_path))
    written = archive.read(str(Path(name).with_suffix(".json").as_posix()))
    expected = pd.read_json(io.BytesIO(written), precise_float=True)
    if "n" in expected:
        expected["n"] = expected.n.fillna(np.inf)  # JSON has no infinity
    keys = [key for key in ("region", "year", "sex", "age") if key in expected]
    opened, expected = (
        frame.sort_values(keys, ignore_index=True)[list(expected)]
        for frame in (opened, expected)
    )
    assert_frame_equal(opened, expected, check_dtype=False, rtol=1e-12, atol=1e-14)


@members("paper.toml", under="published/")
def test_printed_tables_give_the_same_numbers(release, name):
    archive, folder = RELEASES[release], name.rpartition("/")[0]
    for item, about in tomllib.loads(archive.read(name).decode())["items"].items():
        file = archive.open(f"{folder}/{item}.csv")
        text = pd.read_csv(file, dtype=str, keep_default_na=False)
        commas = about.get("decimal_comma", ())
        old = mt.Printed(text, keys=about.get("keys"), decimal_comma=commas)
        today = mt.published(folder.rpartition("/")[2], item)
        assert old.numbers and old.numbers.items() <= today.numbers.items()

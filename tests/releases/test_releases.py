"""What users stored with an earlier release still opens, and still runs."""

import io
import json
import pickle
import pkgutil
import runpy
import tomllib
import warnings
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml
from pandas.testing import assert_frame_equal

import mortality as mt
from mortality.book.labs import open_lab
from mortality.book.running import execution
from mortality.book.running.notebooks import Notebook, printed_by
from mortality.resources import BOOK, ROOT, absent

RELEASES = {
    path.stem: zipfile.ZipFile(path) for path in Path(__file__).parent.glob("*.zip")
}
TODAY = runpy.run_path(str(Path(__file__).with_name("interface.py")))


def members(*endings, under):
    found = [
        (release, name)
        for release, archive in sorted(RELEASES.items())
        for name in archive.namelist()
        if name.startswith(under) and name.endswith(endings)
    ]
    assert found
    return pytest.mark.parametrize(("release", "name"), found)


def frame_beside(archive, name):
    """The frame that the release saved beside a file, to say what the file holds."""
    written = archive.read(Path(name).with_suffix(".json").as_posix())
    frame = pd.read_json(io.BytesIO(written), precise_float=True)
    return frame.fillna({"n": np.inf})  # JSON has no infinity


def verdicts(notebook):
    return {
        record.cell: (record.printed, record.verdict) for record in notebook.records()
    }


def conclusions(notebook):
    return {found.key: found.verdict for found in notebook.conclusions()}


def correct_answers(notebook):
    lines = (line for cell in notebook.code for line in printed_by(cell).splitlines())
    return [line for line in lines if line.startswith("Correct")]


@members(".ipynb", under="notebooks/")
def test_a_copied_notebook_gives_the_same_verdicts_and_answers(release, name):
    node = nbformat.reads(RELEASES[release].read(name).decode(), 4)
    stored = Notebook(BOOK / name, node)
    if lacking := absent(stored.downloads):
        pytest.skip(f"not run: needs `mortality fetch {' '.join(lacking)}`")
    fresh = execution.execute(stored)
    assert fresh.executed and list(fresh.faults()) == []
    assert verdicts(fresh) == verdicts(stored)
    assert conclusions(fresh) == conclusions(stored)
    assert correct_answers(fresh) == correct_answers(stored) != []


@members(".csv", ".xlsx", under="tables/")
def test_a_written_table_opens_whole(release, name, tmp_path):
    archive = RELEASES[release]
    with warnings.catch_warnings(action="error"):
        opened = mt.read(archive.extract(name, tmp_path))
    expected = frame_beside(archive, name)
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


@members(".pickle", under="fits/")
def test_a_pickled_fit_gives_the_same_forecast(release, name):
    future = pickle.loads(RELEASES[release].read(name)).forecast(2)
    expected = frame_beside(RELEASES[release], name)
    assert_frame_equal(future, expected, check_dtype=False, rtol=1e-5)


@members(".html", under="reports/")
def test_a_labs_report_takes_another_day(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = RELEASES[release].read(name).decode()
    Path(Path(name).name).write_text(before, encoding="utf-8")
    lab = open_lab("Colombia")
    lab.save(2, "Causes", {"Which cause?": "Firearms"})
    after = lab.report.read_text(encoding="utf-8")
    days = [day.partition("</section>")[0] for day in before.split("<section")[1:]]
    assert len(days) == 2 and all(day in after for day in days)
    assert after.index("Day 1") < after.index("Firearms") < after.index("Day 3")


@members("conclusions.csv", under="published/")
def test_a_released_key_gives_the_statement_that_it_gave(release, name):
    paper = name.split("/")[1]
    for row in pd.read_csv(RELEASES[release].open(name)).itertuples():
        found = mt.conclude(True, row.key, paper=paper)
        assert (found.statement, found.source) == (row.statement, row.source)


# Defaults that have grown: the old columns come first, and the new ones follow.
GROWN = {
    "('ex', 'gini', 'mode', 'edagger')": (
        "('ex', 'gini', 'mode', 'edagger', 'median', 'iqr', 'sd', 'entropy')"
    )
}


def accepts(old, new):
    """Whether every call that fitted the old parameters fits the new, and means the same."""
    positional = [one for one in old if "POSITIONAL" in one[1]]
    same_places = [one[0] for one in new[: len(positional)]] == [
        one[0] for one in positional
    ]
    today = {name: (kind, default) for name, kind, default in new}
    kept = all(
        name in today
        and today[name][0] in (kind, "POSITIONAL_OR_KEYWORD")
        and (default is None or today[name][1] in (default, GROWN.get(default)))
        for name, kind, default in old
    )
    added = (one for one in new if one[0] not in {name for name, *_ in old})
    optional = all(default or "VAR" in kind for _, kind, default in added)
    return same_places and kept and optional


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_a_change_that_breaks_a_call_is_noticed(new, fits):
    old = TODAY["parameters"](lambda a, b=1, *, c=2: 0)
    assert accepts(old, TODAY["parameters"](new)) == fits


@members("interface.json", under="")
def test_every_name_argument_and_flag_remains(release, name):
    old = json.loads(RELEASES[release].read(name))
    for path, parameters in old["names"].items():
        thing = pkgutil.resolve_name(path)
        assert not parameters or accepts(parameters, TODAY["parameters"](thing)), path
    for path, attributes in old["attributes"].items():
        kind = pkgutil.resolve_name(path)
        assert set(attributes) <= {*TODAY["attributes"](kind), *dir(kind)}, path
    for path in old["homes"]:
        assert callable(pkgutil.resolve_name(path)), path
    for command, flags in old["commands"].items():
        assert set(flags) <= set(TODAY["commands"]()[command]), command


@members("addresses.txt", under="")
def test_every_address_is_a_page_or_a_redirect(release, name):
    settings = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    redirects = settings["sphinx"]["config"].get("redirects", {})
    contents = (ROOT / "_toc.yml").read_text("utf-8").split()
    for address in RELEASES[release].read(name).decode().split():
        assert address.removesuffix(".html") in [*contents, *redirects], address

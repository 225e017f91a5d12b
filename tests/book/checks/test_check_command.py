"""Damage a copy of the project, and see the damage caught."""

import hashlib
import json
import re
from html import unescape

import nbformat
import pytest

CHAPTER = "book/replications/riffe2025.ipynb"
FIELDS = (
    "paper item row column printed computed tolerance verdict note notebook executed "
    "restates to_the_digit"
)


def check(project):
    arguments = ["riffe2025", "--json", "--report", "report.html"]
    return project.run("mortality", "check", *arguments)


def report(project):
    return unescape((project.root / "report.html").read_text("utf-8"))


def nbval(project):
    return project.run("pytest", "--nbval", "--nbval-current-env", "-x", CHAPTER)


def test_an_undamaged_copy_passes_and_says_what_it_did_not_run(project):
    result = check(project)
    assert result.returncode == 0, result.stderr
    assert "mortality fetch spain" in result.stderr
    records = json.loads(result.stdout)
    assert all(list(record) == FIELDS.split() for record in records)
    assert {r["notebook"] for r in records} == {CHAPTER}
    # What the handout's own printed rates give is run, and what needs Spain's counts is not.
    needs_spain = {"exposure", "mx", "years", "ages"}
    assert all(
        r["executed"] == needs_spain.isdisjoint([r["row"], r["column"]])
        for r in records
    )
    tested = nbval(project)
    assert tested.returncode == 0 and re.search(
        r"\d passed, \d+ skipped", tested.stdout
    )
    page = report(project)
    assert "What was rerun agrees" in page and "0 of 1 notebooks" in page
    rerun = sum(record["executed"] for record in records)
    assert f"{rerun} of {len(records)} printed numbers" in page
    assert "Riffe, Tim (2025). Life Table and Mortality Analysis." in page
    assert all(record["printed"] in page for record in records)
    assert "Depends on the method, which" in page and "ES_mort.csv.gz (absent)" in page
    table = (project.root / "data/published/riffe2025/table1.csv").read_bytes()
    assert hashlib.sha256(table).hexdigest() in page
    assert not re.search(r'<script|<link|(src|href)="[^#]', page)
    assert str(project.root) not in page


@pytest.mark.parametrize(
    "name", ["absent/report.html", "book", "_toc.yml", "riffe2025"]
)
def test_a_bad_place_for_the_report_is_refused_before_anything_runs(project, name):
    result = project.run("mortality", "check", "--report", name)
    assert result.returncode == 2 and name in result.stderr
    assert "Not run" not in result.stderr and not result.stdout


def test_a_changed_digit(project):
    project.edit("data/published/riffe2025/table1.csv", "0.0795", "0.0785")
    result = check(project)
    assert result.returncode == 1 and "row 1, column qx" in result.stderr
    assert [
        r["printed"] for r in json.loads(result.stdout) if r["verdict"] == "differs"
    ] == ["0.0785"]
    assert "The check failed." in report(project)
    assert "row 1, column qx" in report(project)
    assert nbval(project).returncode == 1


@pytest.mark.parametrize(
    ("book", "old", "new"),
    [("project", "85611.", "85612."), ("small", "263968.", "263969.")],
    ids=["within tolerance", "in a notebook that is not run"],
)
def test_a_changed_digit_that_no_comparison_rejects(request, book, old, new):
    project = request.getfixturevalue(book)
    project.edit("data/published/riffe2025/table1.csv", old, new)
    result = check(project)
    assert result.returncode == 1 and new in result.stderr


def test_a_broken_formula(project):
    project.edit(
        "lib/mortality/tables/kernel.py", "(1 + (n - ax) * mx)", "(1 + ax * mx)"
    )
    result = check(project)
    assert result.returncode == 1 and "row 0, column qx" in result.stderr
    assert nbval(project).returncode == 1


def test_stripped_outputs(small):
    path = small.add("stripped", "1 + 1")
    notebook = nbformat.read(path, 4)
    notebook.cells[-1].execution_count = None
    nbformat.write(notebook, path)
    result = small.run("mortality", "check")
    assert result.returncode == 1 and "stored without its outputs" in result.stderr


def test_a_wrong_number_in_the_prose(small):
    code = "from mortality.book import quoted; quoted('in 2005', 'expect 73.7 years')"
    path = small.add("prose", code)
    notebook = nbformat.read(path, 4)
    notebook.cells[0].source += "\n\nA boy born in 2005 could expect 74.7 years."
    notebook.cells[-1].metadata.tags = ["quoted"]
    nbformat.write(notebook, path)
    result = small.run("mortality", "check")
    assert result.returncode == 1 and "in 2005" not in result.stderr
    assert "73.7 years', but the text does not" in result.stderr


def test_the_conclusions_as_json_and_as_text(small):
    result = small.run("mortality", "check", "--conclusions", "--json")
    assert result.returncode == 0, result.stderr
    found = {one["key"]: one for one in json.loads(result.stdout)}
    fields = "paper key statement source held tried verdict note notebook executed "
    fields += "as_stated robust_to turns_on headline"
    assert all(list(one) == fields.split() for one in found.values())
    names = ["source", "as_stated", "turns_on", "headline"]
    assert [found["digits"][name] for name in names] == [
        "paper",
        "reproduced",
        [],
        True,
    ]
    assert [found["recipe"][name] for name in names] == ["ours", "shown", [], False]
    assert found["open-lower"]["turns_on"][0].startswith("the method, which")
    assert found["infant-rule"]["robust_to"][0].startswith(
        "the family of formulas: 0.0"
    )
    assert found["early-deaths"]["as_stated"] == "untestable"
    assert found["early-deaths"]["verdict"] == "untested"
    for options in ([], ["--conclusions"]):
        said = " ".join(small.run("mortality", "check", *options).stdout.split())
        assert all(one["statement"] in said for one in found.values())
        assert ("table1" in said) == (not options)


def test_a_changed_outcome(project):
    project.edit(CHAPTER, "rows.lx - rows.dx", "rows.lx - rows.qx")
    result = check(project)
    assert result.returncode == 1
    assert "three-ways is declared as 'reproduced'" in result.stderr
    tested = nbval(project)
    assert tested.returncode == 1 and "'differs'" in tested.stdout


def test_checking_one_paper_runs_only_its_notebooks(project):
    project.add("lesson", "1 / 0")
    assert check(project).returncode == 0
    assert "ZeroDivisionError" in project.run("mortality", "check").stderr


def test_a_notebook_that_ran_only_in_part_is_not_stored(project):
    before = (project.root / CHAPTER).read_bytes()
    result = project.run("mortality", "refresh", "riffe2025")
    assert "Run only in part" in result.stderr
    assert (project.root / CHAPTER).read_bytes() == before

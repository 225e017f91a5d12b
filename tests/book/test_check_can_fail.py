"""Damage a copy of the project, and see the damage caught."""

import json

import nbformat
import pytest

CHAPTER = "book/life-tables/life-table.ipynb"
FIELDS = (
    "paper item row column printed computed tolerance verdict note notebook executed"
)


def check(project):
    return project.run("mortality", "check", "riffe2025", "--json")


def nbval(project):
    return project.run("pytest", "--nbval", "--nbval-current-env", "-x", CHAPTER)


def test_an_undamaged_copy_passes_and_says_what_it_did_not_run(project):
    result = check(project)
    assert result.returncode == 0, result.stderr
    assert "mortality fetch spain" in result.stderr
    records = json.loads(result.stdout)
    assert all(list(record) == FIELDS.split() for record in records)
    assert all(r["executed"] == (r["notebook"] == CHAPTER) for r in records)
    assert nbval(project).returncode == 0


def test_a_changed_digit(project):
    project.edit("data/published/riffe2025/table1.csv", "0.0795", "0.0785")
    result = check(project)
    assert result.returncode == 1 and "row 1, column qx" in result.stderr
    assert [
        r["printed"] for r in json.loads(result.stdout) if r["verdict"] == "differs"
    ] == ["0.0785"]
    assert nbval(project).returncode == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [("85611.", "85612."), ("263968.", "263969.")],
    ids=["within tolerance", "in a notebook that is not run"],
)
def test_a_changed_digit_that_no_comparison_rejects(project, old, new):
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


def test_stripped_outputs(project):
    notebook = nbformat.read(project.root / CHAPTER, 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, project.root / CHAPTER)
    result = check(project)
    assert result.returncode == 1 and "stored without its outputs" in result.stderr


def test_a_wrong_number_in_the_prose(project):
    project.edit(CHAPTER, "could expect 73.7 years. On", "could expect 74.7 years. On")
    result = check(project)
    assert result.returncode == 1 and "but the text does not" in result.stderr

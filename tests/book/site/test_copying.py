import re
from dataclasses import replace

import nbformat
import pytest
from click.testing import CliRunner

from mortality.book.running import execution, notebooks
from mortality.cli.commands import main


def copy(folder, *options):
    assert CliRunner().invoke(main, ["copy", str(folder), *options]).exit_code == 0
    return {path: nbformat.read(path, 4) for path in folder.rglob("*.ipynb")}


@pytest.mark.parametrize("options", [[], ["--student"]])
def test_copies_read_as_plain_markdown(tmp_path, options):
    copies = copy(tmp_path, *options)
    assert len(copies) == len(notebooks.stored())
    for path, node in copies.items():
        nbformat.validate(node)
        prose = "\n".join(
            cell.source for cell in node.cells if cell.cell_type == "markdown"
        )
        assert not re.search(r"\{[\w:]+\}`|```\{|:::|<!--", prose), path
        for link in re.findall(r"\]\((?!https:)([^)]+)\)", prose):
            assert (path.parent / link.partition("#")[0]).exists(), (path, link)
        assert not any(
            "quoted" in cell.source for cell in node.cells if cell.cell_type == "code"
        )


def test_a_students_copy_has_no_solution_and_runs(tmp_path):
    copies = copy(tmp_path, "--student")
    assert not any("Correct:" in nbformat.writes(node) for node in copies.values())
    chapter = next(n for n in notebooks.stored() if n.path.stem == "life-table")
    node = copies[tmp_path / "life-tables/life-table.ipynb"]
    assert "def my_life_table" not in nbformat.writes(node)
    assert not list(execution.execute(replace(chapter, node=node)).faults())


def test_never_overwrites(tmp_path):
    first, second = sorted(copy(tmp_path))[:2]
    first.write_text("my work")
    second.unlink()
    CliRunner().invoke(main, ["copy", str(tmp_path)])
    assert first.read_text() == "my work" and second.exists()


def test_every_exercise_has_a_hint_and_then_a_solution():
    count = 0
    for notebook in notebooks.stored():
        cells = [c for c in notebook.node.cells if "exercise" not in notebooks.tags(c)]
        for at, cell in enumerate(cells):
            if cell.cell_type == "markdown" and re.search(
                r"^(###|## Exercise) \d\. ", cell.source, re.M
            ):
                count += 1
                hint, solution = map(notebooks.tags, cells[at + 1 : at + 3])
                assert "hint" in hint and "solution" in solution, notebook.name
    assert count >= 30


@pytest.mark.needs("spain")
def test_a_students_copy_of_a_replication_runs(tmp_path):
    node = copy(tmp_path, "--student")[tmp_path / "replications/riffe2025.ipynb"]
    text = nbformat.writes(node)
    assert text.count("<summary>Hint</summary>") == 6 and "**Figure 4.2.**" in text
    (replication,) = notebooks.stored("riffe2025")
    fresh = execution.execute(replace(replication, node=node))
    assert not list(fresh.faults())
    assert fresh.records() and len(fresh.records()) == len(replication.records())

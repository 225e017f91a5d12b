import re

import pytest

from mortality.book.checks import checking
from mortality.book.running import notebooks
from mortality.replication.printed import papers
from mortality.resources import ROOT

STORED = notebooks.stored()


def test_stored_outputs_give_every_printed_number_one_verdict():
    assert checking.problems(STORED, STORED) == []


@pytest.mark.parametrize("paper", papers())
def test_a_papers_own_notebooks_hold_all_its_evidence(paper):
    own = [notebook for notebook in STORED if notebook.paper == paper]
    assert checking.problems(own, own, paper) == []


@pytest.mark.parametrize("notebook", STORED, ids=lambda notebook: notebook.name)
def test_stored_whole_with_captions_and_alt_text(notebook):
    counts = [cell.execution_count for cell in notebook.code]
    assert counts == list(range(1, len(counts) + 1))
    for cell in notebook.code:
        assert "NBVAL" not in cell.source and not any(
            "nbval" in t for t in notebooks.tags(cell)
        )
        if any("image/png" in output.get("data", {}) for output in cell.outputs):
            assert notebooks.caption(cell) and cell.metadata.mystnb.image.alt


@pytest.mark.parametrize("paper", papers())
def test_each_replication_runs_what_it_can_with_no_download(paper):
    (main,) = [n for n in STORED if n.name == f"book/replications/{paper}.ipynb"]
    assert main.runs_in_part or not main.downloads


@pytest.mark.parametrize("notebook", STORED, ids=lambda notebook: notebook.name)
def test_a_notebook_declares_the_downloads_of_the_data_that_it_loads(notebook):
    needs = {}
    for line in (ROOT / "book/reference/data.md").read_text("utf-8").splitlines():
        if len(row := line.split("|")) == 5:
            names, _, downloads = (re.findall("`(.*?)`", text) for text in row[1:4])
            needs |= dict.fromkeys(names, downloads)
    code = "\n".join(cell.source for cell in notebook.code)
    for name in re.findall(r'mt\.load\(\s*"(.*?)"', code):
        assert set(needs[name]) <= set(notebook.downloads), name


def test_a_life_expectancy_from_colombias_register_is_called_uncorrected():
    def silent(notebook):
        code = "\n".join(cell.source for cell in notebook.code)
        cells = notebook.node.cells
        prose = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
        registered = re.search(
            r'load\(\s*"colombia(-who|-recent|-department-\w+)?"', code
        )
        shown = re.search(r'\.ex\b|"ex"|\be0\b', code)
        return (
            registered
            and shown
            and not ("uncorrected" in prose and "official.ipynb" in prose)
        )

    # These show a simulation's, and the corrections themselves.
    assert [notebook.name for notebook in STORED if silent(notebook)] == [
        "book/causes/growth-balance.ipynb",
        "book/causes/official.ipynb",
    ]

"""A notebook as the site shows it."""

import copy
from itertools import groupby

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.running.notebooks import Notebook, tags
from mortality.book.site import generated_text, movable_figures, outline
from mortality.replication.conclusions import CONCLUSIONS, Conclusion


def page(notebook: Notebook, board: Scoreboard) -> str:
    """The notebook with its hints and solutions folded, and its generated parts filled in."""
    name = notebook.name.removesuffix(".ipynb")
    node = copy.deepcopy(notebook.node)
    cells = []
    for fold, run in groupby(node.cells, _fold):
        if fold:
            opening = f'<details class="{fold}"><summary>{fold.capitalize()}</summary>'
            cells += [new_markdown_cell(opening), *run, new_markdown_cell("</details>")]
        else:
            cells += run
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = generated_text.fill(cell.source, board, name)
        movable_figures.embed(cell)
        _anchor_verdicts(cell)
    number = f"{outline.lesson(name)}. " if outline.lesson(name) else ""
    opening = cells[0].source.partition("\n")[2]
    cells[0].source = f"# {number}{notebook.title}\n{_download_line(notebook)}{opening}"
    node.cells = cells
    return nbformat.writes(node)


def _fold(cell: NotebookNode) -> str:
    return next((tag for tag in ("hint", "solution") if tag in tags(cell)), "")


def _anchor_verdicts(cell: NotebookNode) -> None:
    """Show each of the book's claims in one form, with the anchor that summaries link to."""
    for output in cell.get("outputs", []):
        for line in output.get("metadata", {}).get(CONCLUSIONS, []):
            output.data["text/html"] = Conclusion.from_line(line, "", True).card()


def _download_line(notebook: Notebook) -> str:
    """One quiet line on what it takes to run the page, and on whether this build did."""
    if not notebook.downloads:
        return ""
    what = "all of this page" if notebook.runs_in_part else "this page"
    line = f"To run {what}, first use <code>mortality fetch {' '.join(notebook.downloads)}</code>."
    if not notebook.executed:
        line += f" Stored outputs are shown{' where needed' * notebook.partly}."
    return f'\n<p class="downloads">{line}</p>\n'

"""Copies of the notebooks that run anywhere and read well in plain JupyterLab."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.running import notebooks
from mortality.book.running.notebooks import Notebook
from mortality.book.site import generated_text
from mortality.common.atomic_files import atomic_write
from mortality.reports import citations
from mortality.resources import BOOK

_UNSEEN = {"quoted", "mistake"}  # cells that only check the page
_TO_MOVE = (
    "If this figure has no slider or menu, JupyterLab does not trust the notebook yet. "
    "Choose *Trust Notebook* under *View*, *Activate Command Palette*; or run the cells."
)


def _plain(text: str, board: Scoreboard) -> str:
    """Markdown without the site's markers, citations and links to pages."""
    text = citations.in_words(generated_text.fill_plain(text, board))
    # Only notebooks are copied.
    return re.sub(r"\[([^\]]+)\]\([^)]+\.md(#[^)]*)?\)", r"\1", text)


def _cells(notebook: Notebook, student: bool) -> Iterator[NotebookNode]:
    cells = [c for c in notebook.node.cells if _UNSEEN.isdisjoint(notebooks.tags(c))]
    for before, cell in zip([cells[0], *cells], cells):
        tags, caption = notebooks.tags(cell), notebooks.caption(cell)
        if "solution" in tags and "solution" not in notebooks.tags(before):
            if not student:
                yield new_markdown_cell("**Solution**")
            elif "exercise" not in notebooks.tags(before):
                yield new_code_cell("# Your solution")
        if student and "solution" in tags:
            continue
        own = nbformat.from_dict({**cell, "metadata": {}})
        if caption and "hide-input" in tags:
            own.metadata["jupyter"] = {"source_hidden": True}
        if "hint" in tags:
            own.source = (
                f"<details><summary>Hint</summary>\n\n{own.source}\n\n</details>"
            )
        yield own
        if caption:
            yield new_markdown_cell(f"*{caption}*")
        shown = (
            kind for out in cell.get("outputs", []) for kind in out.get("data", {})
        )
        if any("vegalite" in kind for kind in shown):
            yield new_markdown_cell(_TO_MOVE)


def text(notebook: Notebook, board: Scoreboard, student: bool) -> str:
    """The file of one copy. A student's has no solutions."""
    cells = list(_cells(notebook, student))
    for number, cell in enumerate(cells):
        cell.id = (
            f"cell-{number}"  # new cells get random ones, which would differ each time
        )
        if cell.cell_type == "markdown":
            cell.source = _plain(cell.source, board)
        else:
            cell.source = re.sub(r"(import .*)quoted, ", r"\1", cell.source)
    if names := " ".join(notebook.downloads):
        title, _, rest = cells[0].source.partition("\n")
        cells[
            0
        ].source = f"{title}\n\n*To run all of it, first use `mortality fetch {names}`.*\n{rest}"
    return nbformat.writes(nbformat.from_dict({**notebook.node, "cells": cells})) + "\n"


def copy(folder: Path, student: bool) -> Iterator[tuple[Path, bool]]:
    """Write each notebook that is not there yet; yield its path and whether it was new."""
    stored = notebooks.stored()
    board = Scoreboard.of(stored)
    for notebook in stored:
        target = folder / notebook.path.relative_to(BOOK)
        target.parent.mkdir(parents=True, exist_ok=True)
        if new := not os.path.lexists(target):
            with atomic_write(target) as draft:
                draft.write_text(text(notebook, board, student), encoding="utf-8")
        yield target, new

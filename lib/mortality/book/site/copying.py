"""Copies of the notebooks that run anywhere and read well in plain JupyterLab."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.running import notebooks
from mortality.book.running.notebooks import Notebook
from mortality.book.site import generated_text
from mortality.common.atomic_files import atomic_write
from mortality.resources import BOOK

_UNSEEN = {"quoted", "mistake"}  # cells that only check the page
_TO_MOVE = (
    "If this figure has no slider or menu, JupyterLab does not trust the notebook yet. "
    "Choose *Trust Notebook* under *View*, *Activate Command Palette*; or run the cells."
)


def bibliography() -> Any:
    """pybtex's entries of the book's references, by key."""
    from pybtex.database import parse_string

    text = (BOOK / "reference/references.bib").read_text(encoding="utf-8")
    return parse_string(text, "bibtex").entries


def _citations() -> dict[str, tuple[str, str]]:
    """Each reference's authors, in short, and its year."""
    found = {}
    for key, entry in bibliography().items():
        names = [" ".join(person.last_names) for person in entry.persons["author"]]
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        found[key] = authors, entry.fields["year"]
    return found


def _plain(text: str, board: Scoreboard, citations: dict[str, tuple[str, str]]) -> str:
    def cite(match: re.Match[str]) -> str:
        return ("{} ({})" if match[1] == "t" else "({} {})").format(
            *citations[match[2]]
        )

    text = re.sub(
        r"\{cite:([tp])\}`(\w+)`", cite, generated_text.fill(text, board, plain=True)
    )
    return re.sub(
        r"\[([^\]]+)\]\([^)]+\.md\)", r"\1", text
    )  # only notebooks are copied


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
        yield own
        if caption:
            yield new_markdown_cell(f"*{caption}*")
        shown = (
            kind for out in cell.get("outputs", []) for kind in out.get("data", {})
        )
        if any("vegalite" in kind for kind in shown):
            yield new_markdown_cell(_TO_MOVE)


def copy(folder: Path, student: bool) -> Iterator[tuple[Path, bool]]:
    """Write each notebook that is not there yet; yield its path and whether it was new."""
    stored = notebooks.stored()
    board, citations = Scoreboard.of(stored), _citations()
    for notebook in stored:
        cells = list(_cells(notebook, student))
        for cell in cells:
            if cell.cell_type == "markdown":
                cell.source = _plain(cell.source, board, citations)
            else:
                cell.source = re.sub(r"(import .*)quoted, ", r"\1", cell.source)
        text = nbformat.writes(nbformat.from_dict({**notebook.node, "cells": cells}))
        target = folder / notebook.path.relative_to(BOOK)
        target.parent.mkdir(parents=True, exist_ok=True)
        if new := not os.path.lexists(target):
            with atomic_write(target) as draft:
                draft.write_text(text + "\n", encoding="utf-8")
        yield target, new

"""The Sphinx extension that `_config.yml` loads.

It executes every notebook at the start of each build, in place of Jupyter Book's own
cache, which would miss a change in the library. It then hands Sphinx the executed
notebooks, with their solutions folded and the scoreboard filled in.
"""

import copy
import os
from itertools import count, groupby
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import SphinxError
from sphinx.util import logging

from mortality.book.checks import checking
from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.running import execution, notebooks
from mortality.book.running.notebooks import Notebook
from mortality.book.site import (
    former_anchors,
    generated_text,
    glossary,
    movable_figures,
    numbering,
)
from mortality.errors import InputError

logger = logging.getLogger(__name__)


class BookError(SphinxError):
    category = "The book does not hold"


def page(notebook: Notebook, board: Scoreboard) -> str:
    """The notebook as the site shows it."""
    node = copy.deepcopy(notebook.node)
    cells = []
    for solution, run in groupby(node.cells, lambda c: "solution" in notebooks.tags(c)):
        if solution:
            opening = '<details class="solution"><summary>Solution</summary>'
            cells += [new_markdown_cell(opening), *run, new_markdown_cell("</details>")]
        else:
            cells += run
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = generated_text.fill(cell.source, board)
        movable_figures.embed(cell)
    if not notebook.executed:
        title, _, rest = cells[0].source.partition("\n")
        cells[0].source = (
            f"{title}\n\n:::{{admonition}} Stored outputs\n:class: warning\n"
            "This page needs a download, so it was not run for this build. Run "
            f"`{notebook.fetch_command}` and build again.\n:::\n{rest}"
        )
    node.cells = cells
    return nbformat.writes(node)


def _launch_buttons(app: Sphinx, config: Config) -> None:
    """Offer Binder and the repository, but only once its address is known."""
    options = config.html_theme_options
    if url := os.environ.get("MORTALITY_REPOSITORY") or options.get("repository_url"):
        options |= {"repository_url": url, "use_repository_button": True}
        options["launch_buttons"] |= {"binderhub_url": "https://mybinder.org"}


def _without_thebe(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """The book runs no code in the page, and Thebe's scripts would fail by loading twice."""
    context["script_files"] = [
        script
        for script in context.get("script_files", [])
        if "thebe" not in f"{script.filename} {script.attributes}".lower()
    ]


def _executed() -> list[Notebook]:
    """Every notebook, run afresh. Anything that would fail `mortality check` is raised."""
    stored, finished = notebooks.stored(), count(1)

    def report(notebook: Notebook) -> None:
        did = "executed" if notebook.executed else "not run (needs a download)"
        logger.info("[%d/%d] %s: %s", next(finished), len(stored), did, notebook.name)

    try:
        fresh = execution.execute_all(stored, report)
    except InputError as error:
        raise BookError(error) from None
    if problems := checking.problems(stored, fresh):
        raise BookError("\n".join(problems))
    return fresh


def _supply_sources(app: Sphinx) -> None:
    """Have Sphinx read the executed notebooks in place of the stored ones."""
    fresh = {one.name.removesuffix(".ipynb"): one for one in _executed()}
    board = Scoreboard.of(list(fresh.values()))

    def read(app: Sphinx, name: str, source: list[str]) -> None:
        if name in fresh:
            source[0] = page(fresh[name], board)
        else:
            source[0] = generated_text.fill(source[0], board)

    app.connect("source-read", read)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", _launch_buttons)
    app.connect("builder-inited", _supply_sources)
    app.connect("env-get-outdated", lambda app, env, *changes: list(env.found_docs))
    app.connect("doctree-resolved", numbering.number)
    app.connect("doctree-resolved", glossary.explain)
    app.connect("doctree-resolved", former_anchors.add)
    app.connect("html-page-context", movable_figures.scripts)
    app.connect("html-page-context", _without_thebe, priority=900)
    return {"parallel_read_safe": False}

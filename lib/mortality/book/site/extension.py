"""The Sphinx extension that `_config.yml` loads.

It executes every notebook at the start of each build, in place of Jupyter Book's own
cache, which would miss a change in the library. It then hands Sphinx the executed
notebooks as `pages` prepares them.
"""

import os
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import SphinxError
from sphinx.util import logging

from mortality.book.checks import checking
from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.running import execution, notebooks
from mortality.book.running.notebooks import Notebook
from mortality.book.site import (
    copying,
    former_anchors,
    generated_text,
    glossary,
    movable_figures,
    numbering,
    outline,
    pages,
    searching,
)
from mortality.errors import InputError

logger = logging.getLogger(__name__)


class BookError(SphinxError):
    category = "The book does not hold"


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
        left = "run in part" if notebook.partly else "not run"
        did = "executed" if notebook.executed else f"{left} (needs a download)"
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
        try:
            if name in fresh:
                source[0] = pages.page(fresh[name], board)
            else:
                source[0] = generated_text.fill(source[0], board, name)
        except InputError as error:
            raise BookError(f"{name}: {error}") from None

    def offer_students_copies(app: Sphinx, error: Exception | None) -> None:
        """A page's download button serves its file in `_sources`."""
        for name, notebook in fresh.items():
            if (file := Path(app.outdir, "_sources", f"{name}.ipynb")).exists():
                file.write_text(copying.text(notebook, board, True), encoding="utf-8")

    taught = {
        name: [one.title, *one.teaches] for name, one in fresh.items() if one.teaches
    }
    app.connect("source-read", read)
    app.connect("doctree-resolved", partial(searching.link_glossary, taught=taught))
    app.connect("doctree-resolved", partial(searching.add_to_search, taught=taught))
    app.connect("build-finished", offer_students_copies)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", _launch_buttons)
    app.connect("config-inited", outline.add_replications, priority=950)
    app.connect("builder-inited", _supply_sources)
    app.connect("env-get-outdated", lambda app, env, *changes: list(env.found_docs))
    app.connect("doctree-resolved", numbering.number)
    app.connect("doctree-resolved", glossary.explain)
    app.connect("doctree-resolved", former_anchors.add)
    app.connect("html-page-context", outline.navigate)
    app.connect("html-page-context", movable_figures.scripts)
    app.connect("html-page-context", _without_thebe, priority=900)
    return {"parallel_read_safe": False}

"""A number and an anchor for every figure and displayed formula of the site."""

from itertools import takewhile
from pathlib import PurePosixPath

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

# Our word for it, its node, and Sphinx's word for it.
_KINDS = [
    ("figure", nodes.figure, "figure"),
    ("formula", nodes.math_block, "displaymath"),
]


def _series(env: BuildEnvironment, page: str) -> str:
    """The chapter's number. Other pages share their folder's initial: C for the course."""
    chapter = env.toc_secnumbers.get(page, {}).get("")
    return str(chapter[0]) if chapter else PurePosixPath(page).parent.name[:1].upper()


def number(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Make the third figure of chapter 12 "Figure 12.3", at `#figure-12-3`."""
    env, series = app.env, _series(app.env, page)
    before = takewhile(lambda other: other != page, env.collect_relations())
    earlier = [env.get_doctree(p) for p in before if _series(env, p) == series]
    for word, kind, key in _KINDS:
        used = sum(len(list(other.findall(kind))) for other in earlier)
        numbers: dict = env.toc_fignumbers.setdefault(page, {}).setdefault(key, {})
        for count, node in enumerate(tree.findall(kind), used + 1):
            node["ids"].insert(0, f"{word}-{series}-{count}".lower())
            node["number"] = count
            numbers[node["ids"][0]] = series, count

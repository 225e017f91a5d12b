"""A number and an anchor for every figure and displayed formula of the site."""

from itertools import takewhile

from docutils import nodes
from sphinx.application import Sphinx

from mortality.book.site import outline

# Our word for it, its node, and Sphinx's word for it.
_KINDS = [
    ("figure", nodes.figure, "figure"),
    ("formula", nodes.math_block, "displaymath"),
]
_LETTERS = {"course": "C", "reference": "R"}


def _series(page: str) -> str:
    """A lesson's number, or the letter that a folder's pages share. Other pages have none."""
    return str(outline.lesson(page) or _LETTERS.get(page.split("/")[1], ""))


def number(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Make the third figure of lesson 12 "Figure 12.3", at `#figure-12-3`.

    On a page with no series it is "Figure 3". A replication's figures show no number of
    ours, since their headings have the paper's.
    """
    env, series = app.env, _series(page)
    before = takewhile(lambda other: other != page, env.collect_relations())
    earlier = [env.get_doctree(p) for p in before if series and _series(p) == series]
    for word, kind, key in _KINDS:
        used = sum(len(list(other.findall(kind))) for other in earlier)
        numbers: dict = env.toc_fignumbers.setdefault(page, {}).setdefault(key, {})
        for count, node in enumerate(tree.findall(kind), used + 1):
            parts = (series, count) if series else (count,)
            node["ids"].insert(0, "-".join(map(str, [word, *parts])).lower())
            node["number"] = count
            if word == "formula" or not page.startswith("book/replications/"):
                numbers[node["ids"][0]] = parts

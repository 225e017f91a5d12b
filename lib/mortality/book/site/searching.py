"""Leading the search, and the glossary, to the chapter that teaches a method."""

from collections.abc import Mapping, Sequence

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

from mortality.book.site.glossary import GLOSSARY

Taught = Mapping[str, Sequence[str]]  # the names of what each page teaches
_AS_TYPED = [
    ("’", "'"),
    ("–", "-"),
    ("-", " "),
    ("²", "2"),
    ("²", "^2"),
    ("isat", "izat"),
    ("ised", "ized"),
]


def spellings(name: str) -> set[str]:
    """A name as readers type it. Sphinx finds an index entry by any half of it or more."""
    found = {name.lower().replace("'", "’")}
    for old, new in _AS_TYPED:
        found |= {spelling.replace(old, new) for spelling in found}
    return found | {f"{spelling}s" for spelling in found}


def add_to_search(app: Sphinx, tree: nodes.document, page: str, taught: Taught) -> None:
    """Make each name a main index entry of its page, which Sphinx ranks above any other hit.

    The general index has been collected by now, so it does not list every spelling.
    """
    forms = sorted({form for name in taught.get(page, ()) for form in spellings(name)})
    tree += addnodes.index(
        entries=[("single", form, "", "main", None) for form in forms]
    )


def link_glossary(app: Sphinx, tree: nodes.document, page: str, taught: Taught) -> None:
    """End each entry of the glossary with a link to the chapter that teaches its term."""
    if page != GLOSSARY:
        return
    chapters = {
        name.lower().replace("'", "’"): chapter
        for chapter, names in taught.items()
        for name in names
    }
    for term in tree.findall(nodes.term):
        if chapter := chapters.get(term.astext().lower().replace("'", "’")):
            title = nodes.Text(app.env.titles[chapter].astext())
            link = make_refnode(app.builder, page, chapter, "", title)
            see = nodes.paragraph("", "See ", link, nodes.Text("."), classes=["taught"])
            term.parent[-1].append(see)

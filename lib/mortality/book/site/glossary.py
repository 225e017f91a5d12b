"""Marking the first use of each glossary term in a page's prose, with its meaning."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from docutils import nodes
from sphinx.application import Sphinx

from mortality.errors import InputError

GLOSSARY = "book/reference/glossary"
_NOT_PROSE = (nodes.caption, nodes.citation, nodes.thead)


@dataclass(frozen=True)
class Term:
    """An entry of the glossary. Its front matter sets the last four fields."""

    name: str
    meaning: str
    anchor: str
    also: Sequence[str] = ()
    pages: Sequence[str] = ("",)
    after: Sequence[str] = ()
    not_after: Sequence[str] = ()

    def meant(self, page: str, before: str) -> bool:
        """Whether the word has this sense on that page, following that text."""
        word = "".join(re.findall(r"(\w+)\s+$", before.lower()))
        return (
            page.removeprefix("book/").startswith(tuple(self.pages))
            and (word in self.after or not self.after)
            and word not in self.not_after
        )


def terms(glossary: nodes.Element, senses: dict[str, dict]) -> Iterator[Term]:
    """The glossary's entries, each with its rules from `senses`."""
    entries = {term.astext(): term for term in glossary.findall(nodes.term)}
    for name, rules in senses.items():
        lists = {key for key, value in rules.items() if isinstance(value, list)}
        known = lists & {"also", "pages", "after", "not_after"}
        if name not in entries or set(rules) != known:
            raise InputError(
                f"{GLOSSARY}.md: under `senses`, {name!r} must be one of the terms, "
                "with lists named also, pages, after or not_after."
            )
    for name, term in entries.items():
        meaning = " ".join(term.parent[-1].astext().split())
        yield Term(name, meaning, term["ids"][0], **senses.get(name, {}))


def mark(tree: nodes.Element, page: str, known: Sequence[Term], address: str) -> None:
    """Link each term's first use to the glossary at `address`, titled with its meaning."""
    forms = {form.lower(): term for term in known for form in (term.name, *term.also)}
    # The longest first, so that "synthetic cohort" is never taken for "cohort".
    choices = "|".join(map(re.escape, sorted(forms, key=len, reverse=True)))
    pattern, seen = re.compile(rf"(?<![\w-])({choices})s?(?![\w-])", re.I), set()
    for text, before in list(_prose(tree)):
        pieces: list[nodes.Node] = []
        done = 0
        for use in pattern.finditer(text):
            term = forms[use[1].lower()]
            if term.name not in seen and term.meant(page, before + text[: use.start()]):
                seen.add(term.name)
                link = nodes.reference("", use[0], classes=["term"], internal=True)
                link["refuri"] = f"{address}#{term.anchor}"
                link["reftitle"] = f"{term.name}: {term.meaning}"
                pieces += [nodes.Text(text[done : use.start()]), link]
                done = use.end()
        if pieces:  # by identity, since `replace` would take the first equal text
            at = [child is text for child in text.parent.children].index(True)
            text.parent[at : at + 1] = [*pieces, nodes.Text(text[done:])]


def _prose(node: nodes.Element) -> Iterator[tuple[nodes.Text, str]]:
    """Each run of plain or emphasised text, and what precedes it in its paragraph."""
    if isinstance(node, nodes.paragraph):
        before = ""
        if not node.next_node(nodes.raw):  # HTML by hand could open a link or code
            for text in node.findall(nodes.Text):
                holder = text.parent
                while isinstance(holder, nodes.emphasis | nodes.strong):
                    holder = holder.parent
                if holder is node:
                    yield text, before
                before += text
    elif not isinstance(node, _NOT_PROSE) and "cell_output" not in node["classes"]:
        for child in node.children:
            if isinstance(child, nodes.Element):
                yield from _prose(child)


def explain(app: Sphinx, tree: nodes.document, page: str) -> None:
    if page != GLOSSARY and GLOSSARY in app.env.found_docs:
        senses = json.loads(app.env.metadata[GLOSSARY].get("senses", "{}"))
        known = list(terms(app.env.get_doctree(GLOSSARY), senses))
        mark(tree, page, known, app.builder.get_relative_uri(page, GLOSSARY))

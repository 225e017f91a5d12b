"""The book's references as plain text, for pages that Sphinx does not build."""

import re
from functools import cache
from typing import Any

from pybtex.database import parse_string

from mortality.resources import BOOK


@cache
def _entries() -> Any:
    """pybtex's entries of the book's references, by key."""
    text = (BOOK / "reference/references.bib").read_text(encoding="utf-8")
    return parse_string(text, "bibtex").entries


def in_full(key: str) -> str:
    """A reference with all its authors, its title and its publisher; empty if not listed."""
    if key not in _entries():
        return ""
    entry = _entries()[key]
    authors = "; ".join(map(str, entry.persons["author"]))
    names = ["title", "journal", "volume", "pages", "howpublished", "note", "doi"]
    fields = [entry.fields[name] for name in names if name in entry.fields]
    text = f"{authors} ({entry.fields['year']}). {'. '.join(fields)}."
    return re.sub("[{}]", "", text).replace("--", "–")


def in_words(markdown: str) -> str:
    """The text with each `cite` role replaced by its authors, in short, and its year."""

    def cite(match: re.Match[str]) -> str:
        entry = _entries()[match[2]]
        names = [" ".join(person.last_names) for person in entry.persons["author"]]
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        year = entry.fields["year"]
        return f"{authors} ({year})" if match[1] == "t" else f"({authors} {year})"

    return re.sub(r"\{cite:([tp])\}`(\w+)`", cite, markdown)

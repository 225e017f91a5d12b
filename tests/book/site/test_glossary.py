import re

import pytest
import yaml
from docutils import nodes
from docutils.core import publish_doctree

from mortality import InputError
from mortality.book.site import glossary
from mortality.resources import ROOT

_, FRONT, BODY = (ROOT / f"{glossary.GLOSSARY}.md").read_text("utf-8").split("---\n", 2)


def terms(senses):
    tree = publish_doctree(re.search(r"\{glossary\}\n(.*)```", BODY, re.S)[1])
    for term in tree.findall(nodes.term):
        term["ids"] = [f"term-{term.astext()}"]
    return list(glossary.terms(tree, senses))


def marked(text, page="book/life-tables/any"):
    tree = publish_doctree(text)
    before = tree.astext()
    glossary.mark(tree, page, terms(yaml.safe_load(FRONT)["senses"]), "glossary.html")
    assert tree.astext() == before
    return [link for link in tree.findall(nodes.reference) if "term" in link["classes"]]


def test_only_the_first_use_is_marked_and_carries_the_meaning():
    first, second = marked("Hazards, a **radix** and a hazard.\n\nThe radix again.")
    assert (first.astext(), second.astext()) == ("Hazards", "radix")
    assert first["refuri"] == "glossary.html#term-Hazard"
    assert (
        first["reftitle"]
        == "Hazard: The death rate at an exact age. Also called the force of mortality."
    )


@pytest.mark.parametrize(
    "text",
    [
        "The radix\n=========\n\nText.",
        "``radix``",
        "::\n\n  radix = 1",
        "`the radix <other.html>`_",
        ":math:`radix`",
        "Radixless, a non-radix.",
    ],
)
def test_only_whole_words_of_prose_are_marked(text):
    assert marked(text) == []


@pytest.mark.parametrize(
    ("page", "text", "expected"),
    [
        ("forecasting/a", "The link between the two.", []),
        ("forecasting/a", "A link, and the log *link*.", ["link"]),
        ("forecasting/a", "The sexes drift apart.", []),
        ("forecasting/a", "A random walk with drift.", ["random walk", "drift"]),
        ("monitoring/a", "It does not cure the drift.", []),
        ("causes/a", "Raise it to a power, for completeness.", []),
        ("monitoring/a", "The chart gives a signal.", ["signal"]),
        ("life-tables/a", "The dispersion of lifespans.", []),
        ("course/a", "An abridged life table.", ["abridged life table"]),
        ("course/a", "Synthetic cohort, synthetic cohort.", ["Synthetic cohort"]),
    ],
)
def test_a_word_is_marked_only_in_the_glossarys_sense(page, text, expected):
    assert [link.astext() for link in marked(text, f"book/{page}")] == expected


@pytest.mark.parametrize(
    "senses", [{"Lnk": {}}, {"Link": {"afer": ["log"]}}, {"Link": {"after": "log"}}]
)
def test_a_mistyped_rule_is_refused(senses):
    with pytest.raises(InputError, match="under `senses`"):
        terms(senses)

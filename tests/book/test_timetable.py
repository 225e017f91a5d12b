"""The timetable sends a class to sections and exercises that exist."""

import re

import pytest

from mortality.book.running import notebooks
from mortality.book.site import outline
from mortality.resources import BOOK

TEXT = (BOOK / "course/timetable.md").read_text(encoding="utf-8")
STORED = {notebook.path: notebook for notebook in notebooks.stored()}
LINK = re.compile(r"\]\(([^)]+\.ipynb)\)( ↓)?")
LESSONS = re.findall(r"^### Lesson .*\n\n((?:- .*\n)+)", TEXT, re.M)


def chapter(link):
    return STORED[(BOOK / "course" / link).resolve()]


def headings(notebook):
    prose = "\n".join(
        c.source for c in notebook.node.cells if c.cell_type == "markdown"
    )
    return re.findall(r"^#{2,3} (.*)", prose, re.M)


def test_a_chapter_is_marked_if_it_needs_a_download():
    for link, mark in LINK.findall(TEXT):
        assert bool(mark) == bool(chapter(link).downloads), link


def test_there_are_three_lessons_and_a_lab_a_day():
    assert len(LESSONS) == 15
    assert re.findall(r"^\*\*\[Lab (\d)", TEXT, re.M) == list("12345")


def test_a_lesson_has_the_number_and_the_title_of_its_chapter():
    chapters = [
        (str(place.lesson), STORED[BOOK.parent / f"{page}.ipynb"].title)
        for page, place in outline.places().items()
        if place.lesson
    ]
    assert re.findall(r"^### Lesson (\d+)\. (.*)", TEXT, re.M) == chapters


@pytest.mark.parametrize("lesson", LESSONS, ids=range(1, len(LESSONS) + 1))
def test_a_lesson_names_real_sections_and_exercises(lesson):
    parts = dict(re.findall(r"- \*\*(\w+)\.\*\* (.*)", lesson))
    assert list(parts) == ["Aim", "Show", "Ask", "Set"]
    shown = [chapter(link) for link, _ in LINK.findall(parts["Show"])]
    found = [title for notebook in shown for title in headings(notebook)]
    assert set(re.findall(r"\*(.+?)\*", parts["Show"])) <= set(found)
    for number in re.findall(r"\b\d\b", parts["Set"]):
        assert any(title.startswith(f"{number}. ") for title in found)

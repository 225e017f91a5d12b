"""Each page's place in the book: its part, its number as a lesson, and the next lesson."""

from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any

import yaml
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx_external_toc.api import Document, FileItem

from mortality.replication.printed import papers
from mortality.resources import ROOT

OVERVIEW = "book/replications/index"


@dataclass(frozen=True)
class Place:
    """Where `_toc.yml` puts a page.

    Attributes:
        part: The caption above it in the sidebar.
        parent: The page that it is nested under, if any.
        lesson: Its number, if it is directly under a "Part" and has nothing nested in it.
    """

    part: str
    parent: str = ""
    lesson: int | None = None


@cache
def places() -> dict[str, Place]:
    """The pages of `_toc.yml`, in order."""
    found, count = {}, 0
    for part in yaml.safe_load((ROOT / "_toc.yml").read_bytes()).get("parts", []):
        caption = part["caption"]
        for chapter in part["chapters"]:
            nested = chapter.get("sections", [])
            count += (lesson := caption.startswith("Part ") and not nested)
            found[chapter["file"]] = Place(caption, lesson=count if lesson else None)
            found |= {page["file"]: Place(caption, chapter["file"]) for page in nested}
    return found


def lesson(page: str) -> int | None:
    return places().get(page, Place("")).lesson


def add_replications(app: Sphinx, config: Config) -> None:
    """List any replication that `_toc.yml` does not, after those that it does."""
    site = config.external_site_map
    for subtree in site.root.subtrees:
        for page in (f"book/replications/{key}" for key in papers()):
            if OVERVIEW in subtree.items and page not in site:
                subtree.items.append(FileItem(page))
                site[page] = Document(page)


def navigate(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Name the page's part above its title, and lead from lesson to lesson."""
    if not (place := places().get(page)):
        return

    def link(other: str) -> dict[str, str]:
        address = app.builder.get_relative_uri(page, other)
        return {"link": address, "title": escape(app.env.titles[other].astext())}

    trail = [escape(place.part)]
    if place.lesson:
        trail.append(f"Lesson {place.lesson}")
        # After the last lesson comes whatever follows its part.
        path = [
            other
            for other, at in places().items()
            if at.lesson or not at.part.startswith("Part ")
        ]
        context["next"] = link(path[path.index(page) + 1])
        if place.lesson > 1:
            context["prev"] = link(path[path.index(page) - 1])
    elif place.parent:
        trail.append('<a href="{link}">{title}</a>'.format(**link(place.parent)))
    context["body"] = f'<p class="place">{" · ".join(trail)}</p>{context["body"]}'

"""Where does each table of a region begin and end?"""

from itertools import pairwise

from mortality.io.detection.tables import headers, rows
from mortality.io.detection.tables.age_columns import Region
from mortality.io.detection.tables.headers import Header
from mortality.io.grid import Row
from mortality.io.layout import Section, Table
from mortality.io.parsing import vocabulary as words


def cut(found: rows.Rows) -> list[tuple[Header, Table]]:
    """Cut a region at its rows of text, and start a new table where the header changes."""
    region = found.region
    texts_before: dict[int, dict[int, Row]] = {0: {}}
    for line, row in found.texts.items():
        texts_before.setdefault(int(found.data.searchsorted(line)), {})[line] = row
    cuts = sorted({*texts_before, len(found.data)})
    tables: list[tuple[Header, list[Section]]] = []
    earlier: Header | None = None
    sections: list[Section] = []
    for start, end in pairwise(cuts):
        lines, texts = found.data[start:end], texts_before[start]
        header = headers.split(texts, region, earlier)
        since = found.data[start - 1] if start else 0
        totals = found.totals[slice(*found.totals.searchsorted([since, lines[-1]]))]
        if earlier is None:
            title = _title(region, texts, header)
            captions = header.below if header.rows else ()
        else:
            captions = header.above + header.below
            header = header if header.rows else earlier
        section = Section(lines, captions, totals=tuple(totals.tolist()))
        same = earlier is not None and header.rows == earlier.rows
        if not same or _new_subject(section, sections[0], title):
            earlier, sections = header, []
            tables.append((header, sections))
        sections.append(section)
    return [
        (header, Table(region.grid.name, title, (), tuple(sections)))
        for header, sections in tables
    ]


def _title(region: Region, texts: dict[int, Row], header: Header) -> tuple[str, ...]:
    own = header.above if header.rows else header.below
    outside = [
        text for line, text in region.outside.items() if line < max(texts, default=0)
    ]
    return (*outside, *own)


def subject_of(texts: list[str]) -> str | None:
    """What the nearest of some captions says that a table holds, or else all of them."""
    nearest = words.subject(texts[-1]) if texts else None
    return nearest or words.subject(" ".join(texts))


def _new_subject(section: Section, first: Section, title: tuple[str, ...]) -> bool:
    """Whether a caption says that the same columns now hold another measure."""
    own = words.subject(section.captions[-1]) if section.captions else None
    return own is not None and own != subject_of([*title, *first.captions])

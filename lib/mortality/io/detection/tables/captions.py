"""Which sex, year or place is each table for? Captions and the names of sheets say.

A caption gives a sex if it names just one. A lone table takes a year only from a line that
has nothing else, since titles are full of other years. Among several tables, whatever
tells them apart becomes a label.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mortality.io.grid import Grid
from mortality.io.layout import ACROSS, Reason, Section, Table
from mortality.io.parsing import ages
from mortality.io.parsing import vocabulary as words


@dataclass(eq=False)
class _Part:
    """A section, and the first of those that it continues, if its ages run on from theirs."""

    table: Table
    section: Section
    last: float = np.nan
    continues: "_Part | None" = None
    labels: dict[str, Any] = field(default_factory=dict)

    @property
    def titles(self) -> list[str]:
        return [*filter(None, [self.table.sheet]), *self.table.title]

    @property
    def column(self) -> int:
        return self.table.age_column.position

    def contents(self) -> set[tuple[Any, ...]]:
        """Each measure that it gives, with all its labels."""
        return {
            (column.role, *sorted((self.labels | column.labels).items()))
            for column in self.table.having(*words.VALUES)
        }


def labelled(
    sheets: Sequence[tuple[Grid, list[Table]]], sex: str | None
) -> list[Table]:
    """All the sheets' tables, with each section's labels."""
    parts = [_parts(grid, tables) for grid, tables in sheets]
    starts = [[part for part in own if not part.continues] for own in parts]
    for own in starts:
        _within_sheet(own)
    if len(sheets) > 1:
        _across_sheets(starts)
    _keep_common([part for own in starts for part in own], sex)
    for own in starts:
        _tell_apart(own)
    sections = {part.section: _section(part, sex) for own in parts for part in own}
    return [
        replace(table, sections=tuple(sections[s] for s in table.sections))
        for _, tables in sheets
        for table in tables
    ]


def _keep_common(parts: list[_Part], sex: str | None) -> None:
    """A year or a sex counts only if all have one. A stated `sex` replaces a single one."""
    for name in ("year", "sex"):
        if not all(name in part.labels or _gives(part.table, name) for part in parts):
            for part in parts:
                part.labels.pop(name, None)
    if sex and len({part.labels.get("sex") for part in parts}) == 1:
        for part in parts:
            part.labels["sex"] = sex


def _section(part: _Part, sex: str | None) -> Section:
    """The section, with the labels that its table's own columns do not give."""
    labels = (part.continues or part).labels
    given = {k: v for k, v in labels.items() if not _gives(part.table, k)}
    sources = {
        k: Reason.STATED if k == "sex" and sex else _source(part, k, v)
        for k, v in given.items()
    }
    return replace(part.section, labels=given, sources=sources)


def _source(part: _Part, name: str, label: Any) -> str:
    """The nearest caption that says what a label does."""
    for text in [*part.titles, *part.section.captions][::-1]:
        if _read([text], True).get(name) == label:
            return text
    return ""


def _gives(table: Table, name: str) -> bool:
    """Whether the table's own columns give this label."""
    return any(name == c.role or name in c.labels for c in table.columns)


def _parts(grid: Grid, tables: list[Table]) -> list[_Part]:
    """A sheet's sections, in the order in which they are read."""
    parts = [_Part(table, section) for table in tables for section in table.sections]
    parts.sort(key=lambda part: (part.section.lines[0], part.column))
    latest: dict[int, _Part] = {}
    for part in (part for part in parts if part.column != ACROSS):
        ends = grid[part.column].at(part.section.lines[[0, -1]])
        first, part.last = ends.map(ages.first_age)
        before = [p for p in latest.values() if 0 < first - p.last <= 20]
        earlier = min(
            before,
            key=lambda p: (first - p.last, p.column != part.column),
            default=None,
        )
        if part.column in latest and np.isnan(first):  # the unknown ages
            earlier = latest[part.column]
        part.continues = earlier and (earlier.continues or earlier)
        latest[part.column] = part
    return parts


def _read(texts: Iterable[str], among_several: bool) -> dict[str, Any]:
    """The sex and the year that some captions give. The later of two counts."""
    texts = [text for text in texts if not words.is_note(text)]
    found: dict[str, Any] = {}
    for text in texts:
        match = re.search if among_several else re.fullmatch
        if year := match(words.YEAR, words.without_sex(text)):
            found["year"] = int(year[1])
    sex = _sex(texts, among_several)
    return found | ({"sex": sex} if sex else {})


def _sex(texts: list[str], among_several: bool) -> str | None:
    """A caption that is only a sex counts most. Sentences count if they agree."""
    named = [words.sexes_in(text.partition("Last modified")[0]) for text in texts]
    for text, sexes in zip(texts[::-1], named[::-1]):
        # A lone "Total" is often the top of a column's header.
        is_header = words.plain(text) == "total" and not among_several
        is_label = not words.unlabelled(text) and not is_header
        if sexes and is_label:
            return sexes[0] if len(sexes) == 1 else "total" if among_several else None
    single = [
        own[0] for sexes in named if len(own := [s for s in sexes if s != "total"]) == 1
    ]
    if single:
        return single[-1] if among_several or len(set(single)) == 1 else None
    both = any(len(sexes) > 1 for sexes in named[-1:]) and among_several
    return "total" if both or ("total",) in named else None


def _within_sheet(starts: list[_Part]) -> None:
    """Label a sheet's tables by their captions, and the first by the title too."""
    by_region = defaultdict(list)
    for part in starts:
        by_region[part.column].append(part)
    for first, *rest in by_region.values():
        own = list(first.section.captions)
        if len(starts) == 1:
            first.labels = _read(first.titles + own, among_several=False)
            continue
        first.labels = _read(first.titles, False) | _read(own or first.titles, True)
        for part in rest:
            part.labels = _read(part.section.captions, True)
        if {"sex", "year"} <= {name for part in [first, *rest] for name in part.labels}:
            # One kind is nested in the other, or else the title's are for all.
            has_own = any(part.labels for part in rest)
            for earlier, part in zip([first, *rest], rest):
                if part.labels or not has_own:
                    part.labels = earlier.labels | part.labels


def _across_sheets(sheets: list[list[_Part]]) -> None:
    """Label the sheets by their years, and by whatever else their names say."""
    names = [own[0].table.sheet for own in sheets]
    titled = [words.years_in(" ".join(own[0].table.title)) for own in sheets]
    for years in ([words.years_in(name) for name in names], titled):
        if all(len(found) == 1 for found in years):
            for own, [year] in zip(sheets, years):
                if len({part.labels.get("year") for part in own}) == 1:
                    for part in own:
                        part.labels["year"] = year
            break
    rests = [words.unlabelled(name) for name in names]
    by_measure = defaultdict(set)
    for rest, own in zip(rests, sheets):
        for column in own[0].table.having(*words.VALUES):
            by_measure[column.role].add(rest)
    attempts = [[rest or "-" for rest in rests], names]
    numbered = len({re.sub(r"\d+", "", rest) for rest in rests}) == 1  # as Sheet 2
    if numbered or all(len(found) == 1 for found in by_measure.values()):
        attempts.insert(0, [])  # the names say nothing more
    for labels in attempts:
        for own, label in zip(sheets, labels):
            for part in own:
                part.labels["sheet"] = label
        if not _clash([own[0] for own in sheets]):
            break


def _clash(parts: list[_Part]) -> bool:
    """Whether two parts would give the same measure for the same population."""
    contents = [part.contents() for part in parts]
    return len(set().union(*contents)) < sum(map(len, contents))


def _tell_apart(parts: list[_Part]) -> None:
    """Name a sheet's tables by their captions, or else their ranges, if nothing else does."""
    if not _clash(parts):
        return
    captions = [(p.section.captions or p.table.title or [""])[-1] for p in parts]
    has_labels = any(p.table.having("year", "sex", "group") for p in parts)
    if not all(captions) or len(set(captions)) == 1:
        if has_labels:
            return
        captions = [part.table.range_of(part.section) for part in parts]
    elif has_labels and not all(p.section.captions for p in parts[1:]):
        return
    for part, text in zip(parts, captions):
        part.labels = {"table": text} | part.labels

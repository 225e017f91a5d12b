"""Where are the ages, and which columns go with them?

A region is a column of ages with its neighbours, down the whole sheet. Tables that stand
side by side are in separate regions. Ages may also run across, along a row.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

from mortality.io.detection.stated_columns import Statements, holds_data
from mortality.io.grid import Grid, Row
from mortality.io.layout import ACROSS, Reason
from mortality.io.parsing import ages, numerals
from mortality.io.parsing import vocabulary as words


@dataclass(frozen=True)
class Region:
    """Some columns of a grid.

    Attributes:
        age: The position of the ages, or `ACROSS`.
        why: How they were recognised.
        header_line: The line that names the ages, or that they run along; 0 if none does.
        outside: The titles that stand above the region but beside it, by line.
        numeric: The positions of the columns that hold the numbers, once the rows are sorted.
    """

    grid: Grid
    age: int
    why: str
    header_line: int = 0
    outside: dict[int, str] = field(default_factory=dict)
    numeric: list[int] = field(default_factory=list)

    @property
    def named(self) -> bool:
        """Whether the header is in words that are known."""
        return self.age != ACROSS and self.header_line > 0


def find(grid: Grid, stated: Statements, sure: bool) -> list[Region]:
    """The regions of a grid. If the user is `sure` that it is a table, two ages will do."""

    def is_called_age(text: str) -> bool:
        said = stated.about(text)
        return said.role == "age" if said else words.meanings(text)[:1] == ("age",)

    def mentions_age(text: str) -> bool:
        return len(text) < 60 and not stated.about(text) and names_age(text)

    positions = stated.positions("age")
    if positions and not _heads_ages_across(grid, positions[0]):
        lines = {p: _named_above(grid, p, names_age) for p in positions}
        found = [Region(grid, p, Reason.STATED, line) for p, line in lines.items()]
        return _side_by_side(grid, found)
    free = [p for p in grid.columns if p not in stated.by_position]
    named = _first_named(grid, free, is_called_age, 0)
    if named := named or _first_named(grid, free, mentions_age, 2):
        first = Region(grid, named[0], "its header", named[1])
    elif _line_of_ages(grid, 10):
        return _along_a_line(grid, 5)
    elif rising := [p for p in free if _rises(grid, p, 0, 3 if sure else 5)]:
        first = Region(grid, _likeliest(grid, rising), "they rise like ages")
    else:
        return _along_a_line(grid, 2 if sure else 5)

    found = [first]
    for position in (p for p in free if p > first.age):
        if not _labels(grid, position, first.header_line):
            continue
        line = _named_above(grid, position, is_called_age)
        if line and _rises(grid, position, line, 2, named=True):
            found.append(Region(grid, position, "its header", line))
        elif _has_ages_again(grid, first.age, position, first.header_line):
            found.append(replace(first, age=position, why="they rise like ages"))
    return _side_by_side(grid, found)


def names_age(text: str) -> bool:
    """Whether a header has a word for age in it, as "Single-Year Ages" and "AgeGrp" do."""
    if words.meanings(text):
        return words.meanings(text)[0] == "age"
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[: words.LONGEST])
    found = words.pattern("age").findall(words.plain(spaced))
    return (
        bool(set(found) - {"x"})
        and not ages.could_be_age(text)
        and not ages.is_total(text)
    )


def _first_named(
    grid: Grid, free: list[int], is_name: Callable[[str], bool], least: int
) -> tuple[int, int] | None:
    """The position and line of the last name for age before the first age under one."""
    named: list[tuple[int, int]] = []
    for line, row in grid.head.items():
        numbers = {p for p, text in row.items() if numerals.looks_numeric(text)}
        beside = {
            p for p, text in row.items() if p in numbers or numerals.is_blank(text)
        }
        for position, above in named:
            first = ages.first_age(row.get(position, ""))
            if first % 0.25 == 0 and beside - {position}:
                if not least or _rises(grid, position, above, least, named=True):
                    return position, above
            elif first > 0 and len(numbers) > 1:  # fractions: the name was not a header
                named = [pair for pair in named if pair[0] != position]
        if len(row) > 1 or not least:
            named = [(p, line) for p in row if is_name(row[p]) and p in free] or named
    # Hundreds of rows of totals may come before the first age.
    return next((pair for pair in named if _rises(grid, *pair, 5, named=True)), None)


def _named_above(grid: Grid, position: int, is_name: Callable[[str], bool]) -> int:
    """The last line that names the ages in a column, before its first age; else 0."""
    found = 0
    for line, row in grid.head.items():
        text = row.get(position, "")
        if len(row) > 1 and ages.could_be_age(text):
            break
        found = line if text and is_name(text) else found
    return found


def _is_whole_age(text: str) -> bool:
    is_fraction = re.fullmatch(r"\d+,\d+", text)  # which could be the range "10,14"
    return ages.first_age(text) % 1 == 0 and not is_fraction


def _labels(grid: Grid, position: int, line: int) -> list[str]:
    """A column's different labels below a line, if the first ones are mostly whole ages."""
    cells = grid[position]
    cells = cells[int((cells.lines[:1000] <= line).sum()) :]
    top = [
        row[position]
        for at, row in grid.head.items()
        if at > line and len(row) > 1 and position in row
    ]
    # Totals say nothing, and may be all that the head has.
    if any(map(ages.is_total, top)):
        top = [t for t in top if not ages.is_total(t)] or cells[:200_000].distinct
    top = top[:60]
    whole = sum(map(_is_whole_age, top))
    return cells[:200_000].distinct[:2000] if whole > len(top) / 2 else []


def _rises(
    grid: Grid, position: int, line: int, least: int, named: bool = False
) -> bool:
    """Whether a column's labels below a line rise like ages, `least` of them or more."""
    labels = _labels(grid, position, line)
    return ages.rise_like_ages(["0", *labels] if named else labels, least)


def _has_ages_again(grid: Grid, leader: int, position: int, line: int) -> bool:
    """Whether a column with no name for age is one more column of ages, under the same
    header as the first or none."""
    if not _rises(grid, position, line, 5):
        return False
    above = [row for row in grid.head.values() if not holds_data(row) and len(row) > 1]
    return not above or any(row.get(leader) == row.get(position) for row in above[:20])


def _likeliest(grid: Grid, rising: list[int]) -> int:
    """Of two rising columns that start a row, the first may only number the rows."""
    first = rising[0]
    labels = (_labels(grid, position, 0) for position in (first, first + 1))
    index, after = ([t for t in texts if ages.could_be_age(t)] for texts in labels)
    numbered = index == [str(number) for number in range(len(index))]
    return first + (numbered and first + 1 in rising and after != index[1:])


def split_age(text: str) -> tuple[str, str]:
    """A header that runs across, as what it says besides its age, and that age.

    >>> split_age("Hombres_85 y más"), split_age("Under 1"), split_age("Region")
    (('Hombres', '85 y más'), ('', 'Under 1'), ('Region', ''))
    """
    if ages.in_any_language(text).kind in (ages.Kind.AGE, ages.Kind.UNKNOWN):
        return "", text
    found = re.fullmatch(r"(\D+?)[ _.]*(<?\d.*)", text[:80])
    if found and ages.age(label := found[2].replace("_", " ")).kind == ages.Kind.AGE:
        return "" if found[1] == "X" else found[1], label  # R puts an X before a digit
    return text, ""


def runs_across(row: Row, least: int) -> bool:
    """Whether a row holds `least` ages or more, in order."""
    if len(row) < least:
        return False
    labels = [split_age(text)[1] for text in row.values()]
    whole = list(filter(_is_whole_age, labels))
    return len(whole) >= len(row) / 3 and ages.rise_like_ages(whole, least)


def _line_of_ages(grid: Grid, least: int) -> int:
    lines = list(grid.head)[:-1]
    return next((line for line in lines if runs_across(grid.head[line], least)), 0)


def _along_a_line(grid: Grid, least: int) -> list[Region]:
    """The one region whose ages run across, if a line has so many."""
    line = _line_of_ages(grid, least)
    return [Region(grid, ACROSS, f"the labels along line {line}", line)] if line else []


def _heads_ages_across(grid: Grid, position: int) -> bool:
    """Whether the ages run across, and this column has none below them."""
    line = _line_of_ages(grid, 5)
    return bool(line) and not _labels(grid, position, line)


def _side_by_side(grid: Grid, found: list[Region]) -> list[Region]:
    """The regions whose ages have numbers of their own, each cut down to its columns."""
    top = [row for row in grid.head.values() if holds_data(row)][:50]
    numeric = {p for row in top for p in row if numerals.looks_numeric(row[p])}
    numeric -= {region.age for region in found}
    first, *others = sorted(found, key=lambda region: region.age)
    regions = [first]
    for region in others:
        between = any(regions[-1].age < p < region.age for p in numeric)
        if between and any(p > region.age for p in numeric):
            regions.append(region)
    return _cut_apart(grid, regions) if len(regions) > 1 else regions


def _cut_apart(grid: Grid, regions: list[Region]) -> list[Region]:
    """Each region with only its own columns, and the labels that it shares with the first."""
    # The labels that stand before the first ages may stand before the others too.
    first = regions[0]
    header = grid.head.get(first.header_line, {})
    before = [p for p in grid.columns if p < first.age]
    offset = first.age - min(before, default=first.age)
    starts = [first.age - offset]
    for left, region in pairwise(regions):
        shift = region.age - first.age
        again = all(header.get(p) == header.get(p + shift) for p in before)
        has_labels = again and region.age - offset > left.age
        starts.append(region.age - offset if has_labels else region.age)

    cut = []
    for region, start, end in zip(regions, starts, [*starts[1:], inf]):
        shared = before if start == region.age else []
        kept = {p: grid[p] for p in grid.columns if start <= p < end or p in shared}
        outside = {
            line: text
            for line, row in grid.head.items()
            for position, text in row.items()
            if len(row) == 1 and position not in kept
        }
        cut.append(replace(region, grid=grid.having(kept), outside=outside))
    return cut

"""Which rows are numbers, and which are text? No row of numbers is passed over."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from mortality.common.arrays import Array
from mortality.io.detection.tables import age_columns, footers
from mortality.io.detection.tables.age_columns import Region
from mortality.io.grid import UNCALCULATED, Cells, Grid, Row, letter
from mortality.io.layout import ACROSS
from mortality.io.options import remedy
from mortality.io.parsing import ages, numerals
from mortality.io.parsing import vocabulary as words
from mortality.io.parsing.ages import Kind


@dataclass(frozen=True)
class Rows:
    """A region's rows, sorted.

    Attributes:
        region: The region, with its columns of numbers.
        data: The lines of numbers.
        totals: The lines of totals and other sums.
        texts: The other rows.
        merged_ages: Whether an age is written once for several rows.
    """

    region: Region
    data: Array
    totals: Array
    texts: dict[int, Row]
    merged_ages: bool = False
    questions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class _Verdict(Enum):
    """What a row with numbers and no age turns out to be."""

    TEXT = auto()  # a header or a caption
    TOTAL = auto()  # labelled as one, and left out in silence
    SUM = auto()  # left out with a note
    REMARK = auto()  # left out with a note, though it may serve as a caption
    UNKNOWN_AGE = auto()  # it has no label
    UNKNOWN_LABEL = auto()  # it may be an age group, so the user is asked


def sort(region: Region) -> Rows:
    """Sort the rows, and ask about any next to the numbers that should be among them."""
    rows = _sort_across(region) if region.age == ACROSS else _sort_down(region)
    questions = list(rows.questions)
    for line, row in rows.texts.items():
        has_label = row.get(region.age, UNCALCULATED) != UNCALCULATED
        if has_label or not _touches(line, rows.data):
            continue
        if any(row.get(p) == UNCALCULATED for p in (region.age, *rows.region.numeric)):
            questions.insert(0, f"line {line} {numerals.FORMULAS}")
        elif region.age != ACROSS and _is_shifted(row):
            questions.append(
                f"line {line} has an age and numbers, but not under their headers. Move its "
                "cells into line."
            )
    return replace(rows, questions=tuple(questions))


def _touches(line: int, data: Array) -> bool:
    at = int(data.searchsorted(np.int32(line - 1)))
    return at < len(data) and data[at] <= line + 1


def _is_shifted(row: Row) -> bool:
    """Whether a row is an age group and its numbers, wherever they stand."""
    first, *rest = row.values()
    is_group = ages.age(first).last >= 0 or ages.age(first).worded
    return is_group and bool(rest) and all(map(numerals.looks_numeric, rest))


def _numeric_columns(grid: Grid, lines: Array) -> list[int]:
    """The columns in which at least half of what these lines hold is numbers."""
    sample = lines[:: max(1, len(lines) // 300) | 1]
    found = []
    for position in grid.columns:
        cells = grid[position].at(sample)
        numbers, others = _count(grid, [position], sample)
        if cells.filled.any() and numbers.sum() >= others.sum():
            found.append(position)
    return found


def _count(grid: Grid, positions: list[int], lines: Array) -> tuple[Array, Array]:
    """For each line, how many of these cells are numbers, and how many are words."""
    numbers, others = np.zeros((2, len(lines)), int)
    for position in positions if len(lines) else []:
        cells = grid[position].at(lines)
        is_number = numerals.are_numbers(cells)
        numbers += is_number
        others[~is_number] += ~cells[~is_number].map(numerals.is_blank, bool)
    return numbers, others


def is_column_numbers(row: Row) -> bool:
    """Whether a row only numbers the columns: 1 2 3 4, or (1) (2) (3)."""
    texts = [text.strip("()[]-") for text in row.values()]
    counting = [[str(i + start) for i in range(len(texts))] for start in (0, 1, 2)]
    return texts in counting and len(texts) > 2


def _is_text(row: Row, region: Region) -> bool:
    """Whether a row with numbers and no age is a header or a label after all."""
    label = row.get(region.age, "")
    numbers = [row[p] for p in region.numeric if numerals.looks_numeric(row.get(p, ""))]
    years = all(re.fullmatch(words.YEAR, numerals.unflagged(t)) for t in numbers)
    only_number = len(re.findall(r"\d+", " ".join(row.values()))) == 1
    return bool(
        is_column_numbers(row)
        or age_columns.names_age(label)
        or (years and (only_number or len(numbers) > 1 or bool(label)))
        or (words.sexes_in(label) and not words.without_sex(label))  # on its totals
    )


def _is_marked(row: Row, age: int) -> bool:
    """Whether a row begins as a note or a caption does."""
    first = next(iter(row.values()))
    marked = re.search(r"^[*(#©\[]|:", first) or words.is_note(first)
    return bool(marked) and not row.get(age, "")[:1].isdigit()


@dataclass(frozen=True)
class _Lines:
    """The lines below the header, where the ages run down. A row is known by its place here.

    Attributes:
        labels: Their cells in the column of ages.
        kind: The `Kind` of each label.
    """

    region: Region
    labels: Cells
    kind: Array

    @property
    def has_age(self) -> Array:
        return self.kind <= Kind.REST

    @property
    def first(self) -> int:
        """The place of the first age."""
        return int(np.append(self.has_age, True).argmax())

    def count(self, places: Array) -> tuple[Array, Array]:
        return _count(self.region.grid, self.region.numeric, self.labels.lines[places])

    def rows(self, places: Array) -> Iterator[tuple[int, Row]]:
        return zip(places, self.region.grid.rows(self.labels.lines[places]).values())


def _sort_down(region: Region) -> Rows:
    """A row is sorted by its label. One with numbers and no age is then judged alone."""
    below = _lines_below_header(region)
    lines, labels, is_data = below.labels.lines, below.labels, below.has_age
    doubtful, wordy = _doubtful(below)
    blank = doubtful[(below.kind[doubtful] == Kind.BLANK) & (doubtful > below.first)]
    merged_ages = bool(len(blank) > 2 and len(blank) > 0.9 * is_data.sum() > 0)
    if merged_ages:
        is_data[blank] = True
    verdicts = _judge(below, doubtful[~is_data[doubtful]], wordy, is_data)

    def judged(*wanted: _Verdict) -> list[int]:
        return [at for at, verdict in verdicts.items() if verdict in wanted]

    is_total = below.kind == Kind.TOTAL
    is_total[judged(_Verdict.TOTAL, _Verdict.SUM)] = True
    is_data[judged(_Verdict.UNKNOWN_AGE, _Verdict.UNKNOWN_LABEL)] = True
    questions = [
        _not_an_age(lines[at], region.age, labels.text(at))
        for at in judged(_Verdict.UNKNOWN_LABEL)[:1]
    ]
    if unknown := judged(_Verdict.UNKNOWN_AGE):
        questions += _misplaced(labels[is_data], lines[unknown])
    left_out = [
        (lines[at], labels.text(at)) for at in judged(_Verdict.SUM, _Verdict.REMARK)
    ]
    above = region.grid.lines[region.grid.lines <= region.header_line]
    texts = region.grid.rows([*above, *lines[~is_data & ~is_total]])
    return Rows(
        below.region,
        lines[is_data],
        lines[is_total],
        _with_labelled_totals(texts, lines[is_total], below.region),
        merged_ages,
        tuple(questions),
        _left_out(left_out, region.age),
    )


def _lines_below_header(region: Region) -> _Lines:
    """What each label is, and which columns hold numbers beside the ages."""
    grid, age = region.grid, region.age
    lines = grid.lines[grid.lines > region.header_line]
    labels = grid[age].at(lines)
    kind = labels.map(lambda text: ages.in_any_language(text).kind, np.int8)
    indicators = labels.map(lambda text: bool(footers.INDICATOR.fullmatch(text)), bool)
    if indicators.sum() < 0.3 * len(lines):
        kind[indicators] = Kind.OTHER
    with_ages = lines[kind == Kind.AGE] if (kind == Kind.AGE).any() else lines
    numeric = [p for p in _numeric_columns(grid, with_ages) if p != age]
    numeric = [p for p in numeric if p > age] or numeric
    below = _Lines(replace(region, numeric=numeric), labels, kind)
    totals = np.flatnonzero(kind == Kind.TOTAL)
    captions = totals[below.count(totals)[0] == 0]
    kind[[*_false_ages(below), *captions]] = Kind.OTHER
    return below


def _false_ages(below: _Lines) -> list[int]:
    """Rows that only start like an age: footnotes, and the numbers of the columns."""
    grid, labels, numeric = below.region.grid, below.labels, below.region.numeric
    if not numeric:
        return []
    fullest = grid[max(numeric, key=lambda p: len(grid[p]))].at(labels.lines)
    opens = np.flatnonzero(np.append(True, ~below.has_age[:-1]))
    small = np.zeros(len(labels), bool)
    first = grid[numeric[0]].at(labels.lines[opens])
    small[opens] = first.map(lambda t: t.strip("()") in ("1", "2", "3"), bool)
    is_number = numerals.are_numbers(fullest)
    suspects = np.flatnonzero((below.kind == Kind.AGE) & (~is_number | small))
    numbers, others = below.count(suspects)
    unknown_words = labels[suspects].map(lambda t: ages.age(t).kind == Kind.OTHER, bool)
    false = list(suspects[unknown_words & (numbers == 0) & ~fullest[suspects].filled])
    unsure = suspects[((numbers == 0) & (others > 0)) | small[suspects]]
    for at, row in below.rows(unsure):
        places = max(at - 1, 0), at, min(at + 1, len(labels) - 1)
        before, own, after = (ages.age(labels.text(place)).first for place in places)
        if small[at]:  # 1, 2, 3 could be data, if age 2 came next
            is_false = is_column_numbers(row) and after != own + 1
        else:  # a footnote has words, and a number that does not go on from the ages
            text = " ".join(row[p] for p in numeric if p in row)
            has_words = bool(re.search(r"[^\W\d]\W? [^\W\d]", text))
            is_note = at - 1 in false or (has_words and not own > before)
            is_false = is_note and not (own == 0 or own > 30)
        if is_false:
            false.append(at)
    return false


def _doubtful(below: _Lines) -> tuple[Array, set[int]]:
    """The rows that have numbers and no age, and those of them that are mostly words."""
    has_age, is_total = below.has_age, below.kind == Kind.TOTAL
    ageless = np.flatnonzero(~has_age & ~is_total)
    numbers, others = below.count(ageless)
    # Just below the ages, even a row that is mostly words may be the open group.
    follows = np.append(False, has_age)[ageless] & (numbers > 0)
    doubtful = ageless[(numbers > others) | follows]
    if not below.region.header_line:  # what is above the header is no part of the table
        gaps = np.setdiff1d(ageless[ageless < below.first], doubtful)
        doubtful = doubtful[doubtful > gaps.max(initial=-1)]
    return doubtful, set(ageless[follows & (numbers <= others)])


def _judge(
    below: _Lines, doubtful: Array, wordy: set[int], is_data: Array
) -> dict[int, _Verdict]:
    """The verdict on each doubtful row. The first rule that applies gives it."""
    grid, age, lines = below.region.grid, below.region.age, below.labels.lines
    footer = footers.Footers(below.region, below.labels[below.kind == Kind.AGE])
    top = grid.lines[: len(grid.lines) - len(lines) + below.first]
    headings = set(grid[age].at(top).distinct) - {""}
    found: dict[int, _Verdict] = {}
    last_footer = 0
    for at, row in below.rows(doubtful):
        label, start = row.get(age, ""), next(iter(row.values()))
        in_words = at in wordy or _is_marked(row, age)
        is_heading = in_words and label in headings  # as above the first table
        is_shifted = not label and _is_shifted(row)
        if is_heading or is_shifted or _is_text(row, below.region):
            found[at] = _Verdict.TEXT
        elif ages.is_total(start) and not re.search("[a-zA-Z+]", label):
            found[at] = _Verdict.TOTAL
        elif footer.include(lines[at], row, label, last_footer):
            found[at] = _Verdict.REMARK if in_words else _Verdict.SUM
            last_footer = lines[at]
        elif in_words:
            asked = found.get(at - 1) is _Verdict.UNKNOWN_LABEL
            follows = asked or (at > 0 and is_data[at - 1])
            found[at] = _Verdict.REMARK if follows else _Verdict.TEXT
        elif below.kind[at] == Kind.BLANK:
            found[at] = _Verdict.UNKNOWN_AGE
        else:
            found[at] = _Verdict.UNKNOWN_LABEL
    return found


def _left_out(found: list[tuple[int, str]], position: int) -> tuple[str, ...]:
    """The note on rows of numbers that are no part of the table, given their labels."""
    if not found:
        return ()
    (line, label), more = found[0], len(found) - 1
    note = f"line {line}: {f'the row {label[:40]!r}' if label else 'this row'}"
    note += " was taken for a sum or a note, and left out"
    note += f", with {more:,} more like it." if more else "."
    if label:
        way = remedy("relabel", f"{letter(position)}:{label}=AGE")
        note += f" If it is not, use {way}, where AGE is such as 85+ or unknown."
    return (note,)


def _not_an_age(line: int, position: int, label: str) -> str:
    old, dates = label, ""
    if numerals.looks_numeric(label) or ":" in label:
        old = f"{letter(position)}:{label}"
    if re.search(r"\d{5}|\d[-/]\d+[-/]", label):
        dates = " A spreadsheet may have turned the ages into dates."
    way = remedy("relabel", f"{old}=AGE")
    return (
        f"line {line}: {label[:40]!r} is not an age.{dates} Say what it stands for with "
        f"{way}, where AGE is such as 0, 1-4, 85+, total or unknown. Or leave such rows out "
        "of the `range`."
    )


def _misplaced(labels: Cells, unknown: Array) -> list[str]:
    """A row with no age holds the unknown ages only if it comes after a whole table."""
    age = labels.map(ages.first_age, float)
    youngest = np.nanmin(age, initial=np.inf)
    before, after = np.append(np.nan, age[:-1]), np.append(age[1:], youngest)
    follows = (before > youngest) & (after == youngest)
    wrong = unknown[~follows[labels.lines.searchsorted(unknown)]]
    advice = "the age is missing. Fill it in, or write Unknown or Total."
    return [f"line {line}: {advice}" for line in wrong[:1]]


def _with_labelled_totals(
    texts: dict[int, Row], totals: Array, region: Region
) -> dict[int, Row]:
    """Where "Men" and "Women" label rows of totals, "Total" is a label too."""

    def labels_totals(row: Row) -> bool:
        has_number = any(numerals.looks_numeric(row.get(p, "")) for p in region.numeric)
        return has_number and bool(words.sexes_in(row.get(region.age, "")))

    labelled = [line for line, row in texts.items() if labels_totals(row)]
    if not any(line > region.header_line for line in labelled):
        return texts
    rows = region.grid.rows([*labelled, *totals]).items()
    captions = {line: {region.age: row.get(region.age, "")} for line, row in rows}
    return dict(sorted((texts | captions).items()))


def _sort_across(region: Region) -> Rows:
    """Where the ages run across, a row is sorted by what it has under them."""
    grid = region.grid
    header = grid.head[region.header_line]
    parts = {p: age_columns.split_age(text) for p, text in header.items()}
    stems = Counter(stem for stem, label in parts.values() if label)
    numeric = [p for p, (stem, label) in parts.items() if label and stems[stem] > 1]
    region = replace(region, numeric=numeric)
    lines = grid.lines[grid.lines > region.header_line]
    numbers, others = _count(grid, numeric, lines)
    filled = sum(grid[p].at(lines).filled.astype(int) for p in numeric)
    is_data = (numbers > others) | ((others == 0) & (filled > 1))
    # The header may come again, and a year may stand alone above each table.
    again = np.all(
        [grid[p].at(lines).map(header[p].__eq__, bool) for p in numeric[:2]], axis=0
    )
    for line, row in grid.rows(lines[is_data & (again | (filled == 1))]).items():
        is_caption = _is_text(row, region) or _is_marked(row, ACROSS)
        if (len(row) == 1 and is_caption) or age_columns.runs_across(row, 2):
            is_data[lines.searchsorted(line)] = False
    sparse = grid.rows(lines[is_data & (filled < len(numeric) / 2)]).items()
    notes = [(line, "") for line, row in sparse if words.is_note(row[min(row)])]
    is_data &= ~np.isin(lines, [line for line, _ in notes])
    texts = grid.rows(np.setdiff1d(grid.lines, lines[is_data]))
    return Rows(
        region, lines[is_data], lines[:0], texts, notes=_left_out(notes, ACROSS)
    )

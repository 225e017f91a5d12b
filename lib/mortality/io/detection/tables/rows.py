"""Which rows are numbers, and which are text? No row of numbers is passed over."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from mortality.common.arrays import Array
from mortality.io.detection.tables import age_columns, footers
from mortality.io.detection.tables.age_columns import Strip
from mortality.io.grid import UNCALCULATED, Grid, Row, letter
from mortality.io.layout import ACROSS
from mortality.io.options import remedy
from mortality.io.parsing import ages, numerals
from mortality.io.parsing import vocabulary as words
from mortality.io.parsing.ages import Kind


@dataclass
class Rows:
    """A strip's rows, sorted.

    Attributes:
        numeric: The positions of the columns that hold the numbers.
        data: The lines of numbers.
        totals: The lines of totals and other sums.
        texts: The other rows.
        merged_ages: Whether an age is written once for several rows.
    """

    numeric: list[int]
    data: Array
    totals: Array
    texts: dict[int, Row]
    merged_ages: bool = False
    questions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def sort(strip: Strip) -> Rows:
    rows = _sort_across(strip) if strip.age == ACROSS else _sort_down(strip)
    beside = {line for line in rows.texts if _touches(line, rows.data)}
    for line, row in ((line, rows.texts[line]) for line in sorted(beside)):
        unknown = {p for p, text in row.items() if text == UNCALCULATED}
        has_label = row.get(strip.age, UNCALCULATED) != UNCALCULATED
        if unknown & {strip.age, *rows.numeric} and not has_label:
            rows.questions.insert(0, f"line {line} {numerals.FORMULAS}")
        elif strip.age != ACROSS and not has_label and _is_shifted(row):
            rows.questions.append(
                f"line {line} has an age and numbers, but not under their headers. Move its "
                "cells into line."
            )
    return rows


def _touches(line: int, data: Array) -> bool:
    at = int(data.searchsorted(np.int32(line - 1)))
    return at < len(data) and data[at] <= line + 1


def _is_shifted(row: Row) -> bool:
    first, *rest = row.values()
    is_group = ages.age(first).last >= 0 or ages.age(first).worded
    return is_group and bool(rest) and all(map(numerals.looks_numeric, rest))


def numeric_columns(grid: Grid, lines: Array) -> list[int]:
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


def numbers_columns(row: Row) -> bool:
    """Whether a row only numbers the columns: 1 2 3 4, or (1) (2) (3)."""
    texts = [text.strip("()[]-") for text in row.values()]
    counting = [[str(i + start) for i in range(len(texts))] for start in (0, 1, 2)]
    return texts in counting and len(texts) > 2


def _is_text(row: Row, age: int, numeric: list[int]) -> bool:
    """Whether a row with numbers and no age is a header or a label after all."""
    label = row.get(age, "")
    numbers = [row[p] for p in numeric if numerals.looks_numeric(row.get(p, ""))]
    years = all(re.fullmatch(words.YEAR, numerals.unflagged(t)) for t in numbers)
    only_number = len(re.findall(r"\d+", " ".join(row.values()))) == 1
    return bool(
        numbers_columns(row)
        or age_columns.names_age(label)
        or (years and (only_number or len(numbers) > 1 or bool(label)))
        or (words.sexes_in(label) and not words.without_sex(label))  # on its totals
    )


def _is_marked(row: Row, age: int) -> bool:
    """Whether a row begins as a note or a caption does."""
    first = next(iter(row.values()))
    marked = re.search(r"^[*(#©\[]|:", first) or words.is_note(first)
    return bool(marked) and not row.get(age, "")[:1].isdigit()


def _sort_down(strip: Strip) -> Rows:
    grid, age = strip.grid, strip.age
    lines = grid.lines[grid.lines > strip.header_line]
    labels = grid[age].at(lines)
    kind = labels.map(lambda text: ages.in_any_language(text).kind, np.int8)
    indicators = labels.map(lambda text: bool(footers.INDICATOR.fullmatch(text)), bool)
    if indicators.sum() < 0.3 * len(lines):
        kind[indicators] = Kind.OTHER
    with_ages = lines[kind == Kind.AGE] if (kind == Kind.AGE).any() else lines
    numeric = [p for p in numeric_columns(grid, with_ages) if p != age]
    numeric = [p for p in numeric if p > age] or numeric
    kind[_false_ages(grid, age, numeric, lines, kind)] = Kind.OTHER
    totals = np.flatnonzero(kind == Kind.TOTAL)
    kind[totals[_count(grid, numeric, lines[totals])[0] == 0]] = Kind.OTHER  # a caption
    is_data = kind <= Kind.REST
    ageless = np.flatnonzero(~is_data & (kind != Kind.TOTAL))
    numbers, others = _count(grid, numeric, lines[ageless])
    # Just below the ages, even a row that is mostly words may be the open group.
    follows = np.append(False, is_data)[ageless] & (numbers > 0)
    wordy = set(ageless[follows & (numbers <= others)])
    doubtful = ageless[(numbers > others) | follows]
    first = int(np.append(is_data, True).argmax())
    if not strip.header_line:  # what is above the header is no part of the table
        gaps = np.setdiff1d(
            np.arange(first), [*doubtful, *np.flatnonzero(kind == Kind.TOTAL)]
        )
        doubtful = doubtful[doubtful > gaps.max(initial=-1)]
    blank = doubtful[(kind[doubtful] == Kind.BLANK) & (doubtful > first)]
    rows = Rows(numeric, lines[:0], lines[:0], {})
    if len(blank) > 2 and len(blank) > 0.9 * is_data.sum() > 0:
        rows.merged_ages, is_data[blank] = True, True
        doubtful = np.setdiff1d(doubtful, blank)
    unknown, left_out = [], []
    footer = footers.Footers(grid, numeric, labels[kind == Kind.AGE])
    top = grid.lines[: len(grid.lines) - len(lines) + first]
    headings = set(grid[age].at(top).distinct) - {""}
    for at, row in zip(doubtful, grid.rows(lines[doubtful]).values()):
        label = row.get(age, "")
        if _is_text(row, age, numeric) or (not label and _is_shifted(row)):
            continue
        in_words = at in wordy or _is_marked(row, age)
        if in_words and label in headings:  # as above the first table
            continue
        if ages.age(next(iter(row.values()))).kind == Kind.TOTAL and not re.search(
            "[a-zA-Z+]", label
        ):
            kind[at] = Kind.TOTAL
        elif footer.include(lines[at], row, label):
            left_out.append((lines[at], label))
            if not in_words:  # else it may be a caption
                kind[at] = Kind.TOTAL
        elif in_words:
            left_out += [(lines[at], label)] if at and is_data[at - 1] else []
        elif kind[at] == Kind.BLANK:
            unknown.append(at)
        else:
            is_data[at] = True
            if not rows.questions:
                rows.questions.append(_not_an_age(int(lines[at]), age, label))
    rows.notes += _left_out(left_out, age)
    if unknown:
        youngest = labels.map(lambda text: ages.in_any_language(text).first, float)
        is_data[unknown] = True
        rows.questions += _misplaced(lines[is_data], youngest[is_data], lines[unknown])
    rows.data, rows.totals = lines[is_data], lines[kind == Kind.TOTAL]
    above = grid.lines[grid.lines <= strip.header_line]
    rows.texts = grid.rows([*above, *lines[~is_data & (kind != Kind.TOTAL)]])
    _name_totals(rows, strip)
    return rows


def _false_ages(
    grid: Grid, age: int, numeric: list[int], lines: Array, kind: Array
) -> Array:
    """Rows that only start like an age: footnotes, and the numbers of the columns."""
    if not numeric:
        return np.zeros(0, int)
    fullest = max(numeric, key=lambda position: len(grid[position]))
    cells = grid[fullest].at(lines)
    is_number = numerals.are_numbers(cells)
    opens = np.flatnonzero(np.append(True, kind[:-1] > Kind.REST))
    small = np.zeros(len(lines), bool)
    first = grid[numeric[0]].at(lines[opens])
    small[opens] = first.map(lambda t: t.strip("()") in ("1", "2", "3"), bool)
    suspects = np.flatnonzero((kind == Kind.AGE) & (~is_number | small))
    numbers, others = _count(grid, numeric, lines[suspects])
    known = grid[age].at(lines[suspects]).map(lambda t: ages.age(t).kind, np.int8)
    unknown_words = (numbers == 0) & (known == Kind.OTHER)
    false = list(suspects[unknown_words & ~cells[suspects].filled])
    unsure = suspects[((numbers == 0) & (others > 0)) | small[suspects]]
    for at, row in zip(unsure, grid.rows(lines[unsure]).values()):
        text = " ".join(row[p] for p in numeric if p in row)
        around = grid[age].at(lines[max(at - 1, 0) : at + 2])
        near = around.map(lambda label: ages.age(label).first, float)
        own = ages.age(row[age]).first
        if small[at]:  # 1, 2, 3 could be data, if age 2 came next
            is_false = numbers_columns(row) and near[-1] != own + 1
        else:  # a footnote has words, and a number that does not go on from the ages
            has_words = bool(re.search(r"[^\W\d]\W? [^\W\d]", text))
            goes_on = own > near[0] and at - 1 not in false
            has_words |= at - 1 in false
            is_false = has_words and not goes_on and not (own == 0 or own > 30)
        if is_false:
            false.append(at)
    return np.array(false, int)


def _left_out(found: list[tuple[int, str]], position: int) -> list[str]:
    """The note on rows of numbers that are no part of the table, given their labels."""
    if not found:
        return []
    (line, label), more = found[0], len(found) - 1
    note = f"line {line}: {f'the row {label[:40]!r}' if label else 'this row'}"
    note += " was taken for a sum or a note, and left out"
    note += f", with {more:,} more like it." if more else "."
    if label:
        way = remedy("relabel", f"{letter(position)}:{label}=AGE")
        note += f" If it is not, use {way}, where AGE is such as 85+ or unknown."
    return [note]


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


def _misplaced(lines: Array, age: Array, unknown: Array) -> list[str]:
    """A row with no age holds the unknown ages only if it comes after a whole table."""
    youngest = np.nanmin(age, initial=np.inf)
    follows = (np.append(np.nan, age[:-1]) > youngest) & (
        np.append(age[1:], youngest) == youngest
    )
    wrong = unknown[~follows[lines.searchsorted(unknown)]]
    advice = "the age is missing. Fill it in, or write Unknown or Total."
    return [f"line {line}: {advice}" for line in wrong[:1]]


def _name_totals(rows: Rows, strip: Strip) -> None:
    """Where "Men" and "Women" label rows of totals, "Total" is a label too."""

    def labels_totals(row: Row) -> bool:
        has_number = any(numerals.looks_numeric(row.get(p, "")) for p in rows.numeric)
        return has_number and bool(words.sexes_in(row.get(strip.age, "")))

    labelled = [line for line, row in rows.texts.items() if labels_totals(row)]
    if any(line > strip.header_line for line in labelled):
        for line, row in strip.grid.rows([*labelled, *rows.totals]).items():
            rows.texts[line] = {strip.age: row.get(strip.age, "")}
        rows.texts = dict(sorted(rows.texts.items()))


def _sort_across(strip: Strip) -> Rows:
    grid = strip.grid
    header = grid.head[strip.header_line]
    parts = {p: age_columns.split_age(text) for p, text in header.items()}
    stems = Counter(stem for stem, label in parts.values() if label)
    numeric = [p for p, (stem, label) in parts.items() if label and stems[stem] > 1]
    lines = grid.lines[grid.lines > strip.header_line]
    numbers, others = _count(grid, numeric, lines)
    filled = sum(grid[p].at(lines).filled.astype(int) for p in numeric)
    is_data = (numbers > others) | ((others == 0) & (filled > 1))
    # The header may come again, and a year may stand alone above each table.
    again = np.all(
        [grid[p].at(lines).map(header[p].__eq__, bool) for p in numeric[:2]], axis=0
    )
    for line, row in grid.rows(lines[is_data & (again | (filled == 1))]).items():
        if age_columns.runs_across(row, 2) or (
            len(row) == 1
            and (_is_text(row, ACROSS, numeric) or _is_marked(row, ACROSS))
        ):
            is_data[lines.searchsorted(line)] = False
    sparse = grid.rows(lines[is_data & (filled < len(numeric) / 2)]).items()
    notes = [(line, "") for line, row in sparse if words.is_note(row[min(row)])]
    is_data &= ~np.isin(lines, [line for line, _ in notes])
    texts = grid.rows(np.setdiff1d(grid.lines, lines[is_data]))
    return Rows(
        numeric, lines[is_data], lines[:0], texts, notes=_left_out(notes, ACROSS)
    )

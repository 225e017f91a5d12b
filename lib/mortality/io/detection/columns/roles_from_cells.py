"""What are the columns whose headers do not say? Their cells may: labels, flags, codes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mortality.io.detection.columns import sex_codes
from mortality.io.detection.columns.draft import Columns, DraftColumn, DraftTable
from mortality.io.detection.tables.age_columns import names_age
from mortality.io.layout import ACROSS, GROUPING, Reason
from mortality.io.options import remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words


def classify(draft: DraftTable) -> DraftTable:
    """Give a role to each column that has none and does not hold a measure's numbers."""
    found: list[DraftColumn] = []
    for column in draft.columns:
        is_final = column.stated and column.role != "age"
        if is_final or column.position == draft.region.age:
            pass
        elif column.role == "age":
            column = column.becomes("ignore", "the ages again")
        elif other := _coded_column(column, draft):
            column = column.becomes("ignore", f"a code for {other.header!r}")
        elif _is_bare_code(column, draft):
            column = column.becomes("ignore", "a code for the next column")
        elif column.role in (None, "value") and not column.ages:
            column = _by_cells(column, found, draft)
            others = [*found, *draft.columns[len(found) + 1 :]]
            if column.role in {"sex", "year"} & {other.role for other in others}:
                column = column.becomes("ignore", f"the {column.role} again")
        found.append(column)
    return draft.updated(found)


def _coded_column(column: DraftColumn, draft: DraftTable) -> DraftColumn | None:
    """The column of ages, sexes or measures that a header such as "Sex code" refers to."""
    if stem := re.fullmatch(r"(.+) (?:code|id)", words.plain(column.header)):
        is_key = words.can_mean(stem[1], ["sex", "measure"])
        for other in draft.columns:
            name = words.plain(other.header).removesuffix(" name")
            if name == stem[1] and (is_key or other.position == draft.region.age):
                return other
    return None


def _is_bare_code(column: DraftColumn, draft: DraftTable) -> bool:
    """Whether numbers with no header change just when the labels next to them do."""
    after = next((c for c in draft.columns if c.position == column.position + 1), None)
    has_name = draft.region.named or column.texts
    if has_name or after is None or after.position > draft.region.age:
        return False
    (codes, texts), (others, labels) = draft[column].factorized, draft[after].factorized
    are_codes = all(re.fullmatch(r"\d{0,3}", text) for text in texts)
    in_words = not all(map(numerals.looks_numeric, filter(None, labels)))
    return are_codes and in_words and np.array_equal(codes, others)


@dataclass(frozen=True)
class _Contents:
    """What a column holds, and the rules by which it is judged.

    Attributes:
        texts: Its different texts, less the blanks.
        length: How many cells it has.
        is_left: Whether it is left of the ages, where labels usually stand.
        known_header: Whether the table's header is in words that are known.
    """

    column: DraftColumn
    texts: list[str]
    length: int
    is_left: bool
    known_header: bool

    @property
    def is_numeric(self) -> bool:
        first = self.texts[:200]
        return sum(map(numerals.looks_numeric, first)) > len(first) / 2

    @property
    def repeats(self) -> bool:
        """Whether its texts come again and again, as labels do."""
        return self.is_left and len(self.texts) <= self.length / 2

    @property
    def is_trusted(self) -> bool:
        """A name in a known header is trusted: its column stays, and keeps that name."""
        return self.known_header and bool(self.column.header)

    def is_index(self, rows: int) -> bool:
        """Whether it counts the rows, or is the one column that a header does not name."""
        first = self.texts[0]
        if not self.is_left:
            return False
        if self.known_header and not self.column.header and not self.repeats:
            return True
        may_count = len(self.texts) == rows > 1 and first.isdecimal() and len(first) < 3
        return may_count and self.texts == [str(int(first) + i) for i in range(rows)]

    def holds_sexes(self) -> bool:
        if sex_codes.legend(self.column.texts):
            return True
        header = self.column.header
        may_be_flags = not (self.is_left or header) and max(map(len, self.texts)) == 1
        named_otherwise = self.is_trusted and not words.says(header, "sex")
        return not (may_be_flags or named_otherwise) and sex_codes.are_sexes(self.texts)

    def holds_years(self) -> bool:
        """To the right of the ages they must be few, since counts can look like years."""
        may_be = self.is_left or len(self.texts) <= self.length / 5
        years = (re.fullmatch(words.PERIOD, numerals.unflagged(t)) for t in self.texts)
        return may_be and not self.is_trusted and all(years)

    def holds_flags(self, before: Columns) -> bool:
        """Whether it is right of the ages, and has no header of its own."""
        shares_header = bool(before) and set(self.column.texts) <= set(before[-1].texts)
        return not self.is_left and (not self.column.header or shares_header)


def _by_cells(column: DraftColumn, before: Columns, draft: DraftTable) -> DraftColumn:
    """The first rule that applies gives the role. A measure's numbers are left as they are."""
    cells = draft[column]
    is_left = column.position < draft.region.age or draft.region.age == ACROSS
    filled = cells[cells.filled]
    texts = (filled if is_left else filled[:1000]).distinct
    texts = [text for text in texts if not numerals.is_blank(text)]
    if not texts:
        is_kept = column.role == "value" or numerals.are_numbers(filled).any()
        return column if is_kept else column.becomes("ignore", Reason.EMPTY)

    contents = _Contents(column, texts, len(cells), is_left, draft.region.named)
    is_numeric = contents.is_numeric
    if is_numeric and any(other.ages for other in before):
        return column.becomes("ignore", "it is not for one age")
    if is_numeric and column.role == "value":
        return column
    if contents.is_index(draft.table.height):
        role = "number" if contents.is_trusted else "ignore"
        return column.becomes(role, "it numbers the rows")
    if is_numeric and _repeats_the_ages(column, draft):
        return column.becomes("number", "the ages again")
    if contents.holds_sexes():
        return column.becomes("sex", Reason.LABELS, labels={})
    if contents.holds_years():
        return column.becomes("year", Reason.LABELS, labels={})
    if is_numeric and not contents.repeats:
        return column
    if contents.holds_flags(before):
        return column.becomes("ignore", "flags or notes")
    header = column.header or "group"
    return column.becomes("group", Reason.LABELS, header=header, labels={})


def _repeats_the_ages(column: DraftColumn, draft: DraftTable) -> bool:
    return names_age(column.header) and np.array_equal(
        numerals.values(draft[column], ".")[0], draft.age(), equal_nan=True
    )


def merged_labels(draft: DraftTable) -> DraftTable:
    """Empty cells among labels are merged cells, or else the gaps in a column of notes."""
    changed, questions = [], []
    for column in draft.having(*GROUPING):
        cells = draft[column]
        if cells.filled.all():
            continue
        if _is_merged(column, draft):
            changed.append(replace(column, merged=True))
        elif column.role != "group":
            questions.append(
                f"line {cells.lines[cells.filled.argmin()]}: {column.header!r} is empty. "
                f"Fill it in, or set the column aside with {column.remedy('ignore')}."
            )
        elif not column.stated:
            changed.append(column.becomes("ignore", Reason.GAPS))
    return draft.updated(changed).asking(*questions)


def _is_merged(column: DraftColumn, draft: DraftTable) -> bool:
    """Whether each label is written once, at the top of the rows that it is for."""
    carried = draft[replace(column, merged=True)]
    if not carried.filled.all():
        return False
    rows = draft.table.height
    codes, written = carried.factorized[0][:rows], draft[column].filled[:rows]
    age = draft.age()[:rows]
    restarts = np.append(True, ~(age[1:] > age[:-1]) & ~np.isnan(age[1:]))
    changes = np.append(True, codes[1:] != codes[:-1])
    if (written & ~restarts & np.append(False, ~written[:-1])).any():
        return False
    # A table may begin with no label of its own only under a label in another column.
    inner = (c for c in draft.having(*GROUPING) if c.position > column.position)
    others = [draft[c].filled[:rows] for c in inner]
    if column.position < draft.table.age_column.position:
        others.append(np.append(False, age[1:] == age[:-1]))
    nested = np.any(others, axis=0) & ~(written & ~changes).any()
    return not (restarts & ~written & ~changes & ~nested).any()


def beyond_header(draft: DraftTable) -> DraftTable:
    """Numbers that have no header end the table.

    In a file of commas they may be the halves of decimal numbers, which is for the user
    to say. Elsewhere they are someone's workings.
    """
    headed = [c.position for c in draft.columns if c.header and c.holds_numbers]
    bare = (c for c in draft.having(None) if not c.header)
    strays = [c for c in bare if headed and c.position > headed[0]]
    if not strays:
        return draft
    first, cells = strays[0], draft[strays[0]]
    if draft.grid.delimiter in (",", " "):
        way = remedy("columns", f"{first.address}=ignore")
        return draft.asking(
            f"line {cells.lines[cells.filled.argmax()]} has more cells than the header has "
            "names. If its numbers have commas, save the file with semicolons, or quote "
            f"them. If column {first.letter} is no part of the table, say so with {way}."
        )
    inside = any(c.position > first.position and c.stated for c in draft.columns)
    after = [c for c in draft.columns if c.position >= first.position and not c.stated]
    before = {c.role for c in draft.columns if c.position < first.position}
    more = ""
    if not inside and any(c.role in before and c.role in words.VALUES for c in after):
        strays, more = after, ", with those to its right"
    why = f"column {first.letter} has no header"
    way = remedy("columns", f"{first.address}=number")
    return draft.updated(column.becomes("ignore", why) for column in strays).noting(
        f"column {first.letter} has numbers and no header, so it was left out{more}. "
        f"To keep one, use {way}."
    )


def notes(draft: DraftTable) -> Iterator[str]:
    """A note for each unused column whose words will be read as missing numbers."""
    for column in (column for column in draft.columns if column.is_unused):
        cells = draft.cells_of(column)
        cells = cells[cells.typed]
        for at in np.flatnonzero(numerals.leniently(cells, draft.table.decimal)[1])[:1]:
            yield (
                f"line {cells.lines[at]}: text under {column.called!r}, such as "
                f"{cells.text(at)[:40]!r}, was read as missing. To leave the column out, use "
                f"{column.remedy('ignore')}."
            )

"""A layout: where a file's tables are, and what their columns mean. It holds no cells."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from mortality.common.arrays import Array
from mortality.io.grid import letter
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words

NUMERIC = (*words.VALUES, "value", "number")
GROUPING = ("year", "sex", "group", "measure")
ACROSS = -1  # the position of the ages, where they are headers and have no column


class Reason(StrEnum):
    """The reasons that code acts on, by identity. Any other reason is only for reading."""

    STATED = "stated"
    TITLE = "the title"
    LABELS = "its labels"
    EMPTY = "it is empty"
    GAPS = "flags or notes, with empty cells"  # why a possible group was set aside


@dataclass(frozen=True)
class Column:
    """What one column means.

    Attributes:
        position: From 0.
        header: The text above it. A column with no role of its own keeps this name.
        role: One of the roles of `read`, or None for numbers that are not understood.
        why: The reason for the role: a `Reason`, or any text.
        labels: The sex, year or group that all its numbers belong to.
        per: What its numbers are divided by.
        why_per: The reason for that.
        codes: For a column of sexes, the sex that each label stands for.
        merged: Whether an empty cell has the label above it, as merged cells do.
        shadowed: Whether its letter is also a header.
        measure: Where another column names each row's measure, the name in these rows.
        ages: Where the ages run across, the position and label of each.
    """

    position: int
    header: str
    role: str | None = None
    why: str = ""
    labels: dict[str, Any] = field(default_factory=dict)
    per: float = 1.0
    why_per: str = ""
    codes: dict[str, str] = field(default_factory=dict)
    merged: bool = False
    shadowed: bool = False
    measure: str | None = None
    ages: tuple[tuple[int, str], ...] = ()

    @property
    def letter(self) -> str:
        """The column's letter, or its first and last if the ages run across."""
        if self.position == ACROSS:
            return ""
        last = f":{letter(self.ages[-1][0])}" if self.ages else ""
        return letter(self.position) + last

    @property
    def address(self) -> str:
        """How `columns` can name it, whatever the headers are."""
        needs_span = self.shadowed and not self.ages
        return f"{self.letter}:{self.letter}" if needs_span else self.letter

    def remedy(self, role: str) -> str:
        """The option that gives it a role, for a message."""
        return remedy("columns", f"{self.measure or self.address}={role}")

    @property
    def called(self) -> str:
        """How a message names it."""
        return " ".join((self.measure or self.header or self.letter).split())[:60]

    @property
    def name(self) -> str:
        """The column's name in the frame."""
        known = self.role in (*words.VALUES, "age", "year", "sex", "n")
        return str(self.role) if known else self.measure or self.header or self.letter

    @property
    def is_unused(self) -> bool:
        """Whether its numbers are kept, but play no part in a life table."""
        return self.role in ("number", None)

    @property
    def holds_numbers(self) -> bool:
        return self.role in (*NUMERIC, "n", None)


@dataclass(frozen=True, eq=False)
class Section:
    """Rows of numbers with no text among them.

    Attributes:
        lines: Their lines.
        captions: The lines of text just above them, less the header.
        labels: The sex, year or name that they all belong to.
        sources: The text that each of those was taken from, or `Reason.STATED`.
        totals: The lines of totals among them, which are left out.
    """

    lines: Array
    captions: tuple[str, ...] = ()
    labels: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    totals: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """Sections that share their columns.

    Attributes:
        sheet: The sheet's name, if the file has sheets.
        title: The lines of text above the first table of the sheet.
        decimal: The decimal mark.
        questions: What could not be settled, each with the option that settles it.
        notes: What `read` will warn of.
        unselected: The lines that `where` leaves out, on which a merged label may begin.
    """

    sheet: str
    title: tuple[str, ...]
    columns: tuple[Column, ...]
    sections: tuple[Section, ...]
    decimal: str = "."
    questions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    unselected: Array | tuple[()] = ()

    @property
    def range(self) -> str:
        """The rectangle that holds its numbers, as in "A7:F108"."""
        return self.range_of(*self.sections)

    def range_of(self, *sections: Section) -> str:
        used = [c for c in self.columns if c.position != ACROSS and c.role != "ignore"]
        positions = [p for c in used for p, _ in c.ages or [(c.position, "")]] or [0]
        first, last = sections[0].lines[0], sections[-1].lines[-1]
        return f"{letter(min(positions))}{first}:{letter(max(positions))}{last}"

    @property
    def height(self) -> int:
        """How many lines of numbers it has."""
        return sum(len(section.lines) for section in self.sections)

    @property
    def age_column(self) -> Column:
        return self.having("age")[0]

    def having(self, *roles: str | None) -> list[Column]:
        """The columns that have any of these roles."""
        return [column for column in self.columns if column.role in roles]


@dataclass(frozen=True, repr=False, eq=False)
class Layout:
    """What `inspect` understood of a file. Print it for the report.

    Attributes:
        source: The file's name.
        tables: The tables that were found.
        questions: What must be stated before the file can be read. Each names an option.
        skipped: The sheets on which no table was found.
        report: All that in words, and what reading gives.
    """

    source: str
    tables: tuple[Table, ...]
    questions: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    report: str = ""

    def __repr__(self) -> str:
        return self.report

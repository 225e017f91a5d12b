"""From a grid and its layout to rows of keys and numbers. Nothing is guessed here."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.io import limits
from mortality.io.body import Body
from mortality.io.detection.surveying import Survey
from mortality.io.grid import UNCALCULATED, Cells, Grid
from mortality.io.layout import Column, Layout, Table
from mortality.io.messages import Origin, naming
from mortality.io.options import remedy
from mortality.io.parsing import ages, numerals
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.column_checks import LinesOf

ABOUT_AGE = ["last age", "worded age"]  # what a label said besides the first age
_YEAR = re.compile(
    r"[XY]?(\d{1,9})(?:\.0+)?(?:\s*(?:[-–/:]|to|a|à|bis)\s*\d+|([-+])|-01-01(?: 00:00:00)?)?"
)
Piece = tuple[pd.DataFrame, pd.DataFrame]  # keys and numbers, indexed by line


@dataclass(frozen=True)
class Records:
    """A file's rows, with what the later steps need to know about them.

    Attributes:
        data: The rows, indexed by their lines.
        labels: The columns that tell its groups apart.
        ends_open: Whether every last age group is labelled as open. `tidy` finds out.
        unusable: Which groups `tidy` found to be unusable, and on further lines why.
    """

    data: pd.DataFrame
    labels: list[str]
    origin: Origin
    layout: Layout
    ends_open: bool = False
    unusable: str = ""

    @property
    def title(self) -> str:
        """The text above the first table, and above its exposure."""
        first = self.layout.tables[0]
        return "\n".join([*first.title, *(c.header for c in first.having("exposure"))])

    @property
    def group_addresses(self) -> dict[str, str]:
        """How an option can name each column of groups."""
        return {c.name: c.address for c in self.layout.tables[0].having("group")}

    @property
    def not_understood(self) -> dict[str, Column]:
        """The columns of numbers that have no role, by name."""
        return {c.name: c for table in self.layout.tables for c in table.having(None)}


def has_years(data: pd.DataFrame) -> bool:
    """Whether there is a column `year`, and it holds years and not the labels of groups."""
    return "year" in data and data["year"].dtype.kind == "i"


def extract(found: Survey, printed: bool) -> Records:
    """The numbers that a layout describes. An open question is an error.

    With `printed`, each value comes with its text and scale, as `qx text` and `qx per`.
    """
    for question in found.questions():
        raise InputError(question)
    _check_length(found.layout.tables)

    def pieces() -> Iterator[Piece]:
        for table in found.layout.tables:
            with naming(found.sheet_of(table)):
                yield from _pieces(found.grids[table.sheet], table, printed)

    data, labels = _assembled(pieces())
    data.index = data.index.rename(LinesOf(found.origin.name))
    return Records(data, labels, found.origin, found.layout)


def _check_length(tables: Iterable[Table]) -> None:
    """Refuse a frame that would be too long, before any of it is made."""
    rows = 0
    for table in tables:
        copies = {
            (*c.labels.items(),): len(c.ages) or 1
            for c in table.columns
            if c.holds_numbers
        }
        rows += sum(copies.values()) * table.height
    limits.check_count(rows, limits.MAX_ROWS, "rows, with one for each age and group")


def _pieces(grid: Grid, table: Table, printed: bool) -> Iterator[Piece]:
    """A table's numbers, a piece for each set of labels in its header."""
    body = Body(grid, table)
    index = pd.Index(body.lines, name="line")
    keys = pd.DataFrame(_keys(body), index, copy=False)
    gathered: dict[tuple[Any, ...], list[Column]] = defaultdict(list)
    for column in table.columns:
        if column.holds_numbers:
            gathered[column.measure, *sorted(column.labels.items())].append(column)
    for first, *others in gathered.values():
        rows = body.rows_of(first)
        numbers: dict[str, Array] = {}
        for column in (first, *others):
            if column.name in numbers or column.name in keys:
                way = remedy("columns", f"{column.address}=ignore")
                raise InputError(
                    f"two columns are called {column.name!r}. Set one aside with {way}."
                )
            numbers |= _numbers(body[column][rows], column, table.decimal, printed)
        own = keys if first.measure is None else keys.iloc[rows]
        yield own.assign(**first.labels), pd.DataFrame(numbers, own.index, copy=False)


def _numbers(
    cells: Cells, column: Column, decimal: str, printed: bool
) -> dict[str, Array]:
    per = column.per
    if column.role == "n":  # a word, a letter or "85+" is the width of the open group
        for text in cells[cells.typed].distinct:
            is_word = not re.search(r"\d", text) and not numerals.is_blank(text)
            if (is_word and text != UNCALCULATED) or ages.age(text).last == np.inf:
                cells = cells.reworded(text, "inf")
    if column.is_unused:
        values, printed = numerals.leniently(cells, decimal)[0], False
    else:
        values = numerals.parse(cells, column.called, decimal)
    found = {}
    if printed:
        texts = numerals.as_shown(cells, decimal)
        values = np.where(texts == "", "nan", texts).astype(float)
        found = {
            f"{column.name} text": texts,
            f"{column.name} per": np.full(len(cells), per),
        }
    if per != 1:
        values = values / per if per > 1 else values * round(1 / per, 9)
    return {column.name: values} | found


def _keys(body: Body) -> dict[str, Any]:
    sections = body.table.sections
    keys: dict[str, Any] = {}
    for name in sections[0].labels:
        labels = [section.labels[name] for section in sections]
        each = np.array(labels) if name == "year" else pd.Categorical(labels)
        keys[name] = each[body.section]
    for column in body.table.having("group", "year", "sex"):
        cells = body[column]
        if column.role == "year":
            keys |= _years(cells, column)
        elif column.role == "sex":
            keys["sex"] = cells.labels(column.codes.__getitem__)
        else:
            taken = column.name in (*keys, "age", "n", *words.VALUES)
            taken |= column.name == "sex" and not {*cells.distinct} <= {*words.SEXES}
            name = f"{column.name} {column.letter}" if taken else column.name
            keys[name] = cells.labels()
    keys["age"] = body.age()
    return keys | dict(zip(ABOUT_AGE, [body.age("last"), body.age("worded")]))


def _years(cells: Cells, column: Column) -> dict[str, Any]:
    """A period is its first year. "1914-" and "1914+" are two territories."""
    with np.errstate(invalid="ignore"):
        years = cells.numbers.astype(int)
    typed = np.flatnonzero((years != cells.numbers) | (years < 0) | (years > 1e9))
    texts, parts = cells[typed], {}
    for label in texts.distinct:
        if not (found := _YEAR.fullmatch(numerals.unflagged(label))):
            group = column.remedy("group")
            raise InputError(
                f"line {texts.line_of(label)}: {label[:40]!r} is not a year. Keep such "
                f"labels as they are with {group}."
            )
        parts[label] = int(found[1]), found[2]
    years[typed] = texts.map(lambda label: parts[label][0], int)
    if not any(sign for _, sign in parts.values()):
        return {"year": years}
    names = {"-": "before change", "+": "after change", None: "unchanged"}
    territory = cells.labels(lambda label: names[parts.get(label, (0, None))[1]])
    return {"year": years, "territory": territory}


@dataclass(eq=False)
class _Stack:
    """Pieces that go one below another, and the measures that any of them has."""

    measures: set[str] = field(default_factory=set)
    frames: list[pd.DataFrame] = field(default_factory=list)

    def whole(self) -> pd.DataFrame:
        return self.frames[0] if len(self.frames) == 1 else pd.concat(self.frames)


def _assembled(found: Iterable[Piece]) -> tuple[pd.DataFrame, list[str]]:
    """One frame, and the names of its labels.

    Pieces with a measure in common are stacked, and the stacks stand side by side.
    """
    stacks: list[_Stack] = []
    keys: dict[str, None] = {}
    for own, numbers in found:
        keys |= dict.fromkeys(own)
        stack, *others = [s for s in stacks if s.measures & set(numbers)] or [_Stack()]
        if stack not in stacks:
            stacks.append(stack)
        for other in others:  # which this piece links to the first
            stack.measures |= other.measures
            stack.frames += other.frames
            stacks.remove(other)
        stack.measures |= set(numbers)
        stack.frames.append(pd.concat([own, numbers], axis=1))
    labels = [name for name in keys if name not in ("age", *ABOUT_AGE)]
    data = reduce(partial(_beside, keys=list(keys)), map(_Stack.whole, stacks))
    if sum(len(stack.frames) for stack in stacks) > 1:
        for name in (name for name in labels if data[name].isna().any()):
            if name in ("year", "sex"):
                raise InputError(
                    f"line {data[name].isna().idxmax()} has no {name}, though other tables "
                    "have. Read the tables one at a time, by `sheet` or by `range`."
                )
            data[name] = data[name].astype(object).fillna("")
    return data, labels


def _beside(left: pd.DataFrame, right: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Two sets of measures, joined on the keys that they share."""
    on = [name for name in keys if name in left and name in right]
    for side in (left, right):
        own = [name for name in keys if name in side]
        if (again := side.duplicated(own) & side["age"].notna()).any():
            raise InputError(
                f"line {again.idxmax()}: this age appears twice for its group."
            )
    joined = left.reset_index().merge(
        right.reset_index(names="other line"), "outer", on
    )
    lines = joined.pop("line").fillna(joined.pop("other line")).astype(int)
    return joined.set_index(lines)

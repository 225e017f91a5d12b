"""A sheet or a text file as cells, of which only those that hold something are kept.

Rows are known by their line, from 1, and columns by their position, from 0.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality.io import limits
from mortality.tables.kernel import Array

Row = dict[int, str]  # the text of a line's cells, by position
UNCALCULATED = "<a formula with no value>"
_GUARD = re.compile(r"'+\s*[=+\-@]")


def text_of(cell: Any) -> str:
    """A cell as trimmed text, less the apostrophe that marks a formula as text."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = str(cell).strip().strip("\ufeff\u200b")
    return text[1:] if text[:1] == "'" and _GUARD.match(text) else text


def letter(position: int) -> str:
    """A column as a spreadsheet names it.

    >>> letter(0), letter(26), position_of("XFD")
    ('A', 'AA', 16383)
    """
    rest, last = divmod(position, 26)
    return (letter(rest - 1) if rest else "") + chr(ord("A") + last)


def position_of(letters: str) -> int:
    digits = enumerate(reversed(letters.upper()))
    return sum((ord(digit) - ord("A") + 1) * 26**i for i, digit in digits) - 1


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of one column. Each is a number, or one of `texts`, whose first is "".

    Attributes:
        lines: The line of each cell.
        codes: Its place in `texts`.
        numbers: Its number, or NaN.
        decimals: How many decimals a workbook shows of it, or NaN.
        percent: Whether a workbook shows the column's numbers as percentages.
    """

    lines: Array
    codes: Array
    texts: Sequence[str]
    numbers: Array
    decimals: Array
    percent: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: Array | slice) -> "Cells":
        lines = self.lines[which]
        numbers, decimals = (
            values[which] if values.strides[0] else _nothing(len(lines))
            for values in (self.numbers, self.decimals)
        )
        return Cells(
            lines, self.codes[which], self.texts, numbers, decimals, self.percent
        )

    def at(self, lines: Array) -> "Cells":
        """The cells on these lines, the empty ones included."""
        start = int(self.lines.searchsorted(lines[0])) if len(lines) else 0
        if np.array_equal(self.lines[start : start + len(lines)], lines):
            return self[start : start + len(lines)]
        if not len(self):
            nothing = _nothing(len(lines))
            return Cells(lines, np.zeros(len(lines), np.int32), [""], nothing, nothing)
        near = self[self.lines.searchsorted(lines).clip(max=len(self) - 1)]
        found = near.lines == lines
        numbers = np.where(found, near.numbers, np.nan)
        return replace(near, lines=lines, codes=near.codes * found, numbers=numbers)

    @property
    def filled(self) -> Array:
        return (self.codes > 0) | ~np.isnan(self.numbers)

    @cached_property
    def factorized(self) -> tuple[Array, list[str]]:
        """A code for each cell, and the text of each code."""
        is_number = ~np.isnan(self.numbers)
        if is_number.any():
            places, numbers = pd.factorize(self.numbers)
            keys = np.where(is_number, -1 - places, self.codes)
        else:
            keys, numbers = self.codes, []
        codes, used = pd.factorize(keys)
        return codes, [
            self.texts[key] if key >= 0 else text_of(float(numbers[-1 - key]))
            for key in used.tolist()
        ]

    @property
    def distinct(self) -> list[str]:
        """The different texts, in the order in which they come."""
        return list(dict.fromkeys(self.factorized[1]))

    def map(self, function: Callable[[str], Any], dtype: Any = object) -> Array:
        """`function` of every cell's text, worked once for each different text."""
        codes, texts = self.factorized
        return np.array([function(text) for text in texts], dtype)[codes]

    def text(self, index: int) -> str:
        number = float(self.numbers[index])
        return text_of(number) if number == number else self.texts[self.codes[index]]

    def line_of(self, text: str) -> int:
        """The first line that has this text."""
        return int(self.lines[self.map(text.__eq__, bool).argmax()])

    def reworded(self, old: str, new: str) -> "Cells":
        """The cells, with `new` in those that had `old`."""
        same = self.map(old.__eq__, bool)
        cells = replace(
            self,
            codes=np.where(same, len(self.texts) * bool(new), self.codes),
            texts=[*self.texts, new],
            numbers=np.where(same, np.nan, self.numbers),
        )
        return cells[cells.filled]


def _nothing(length: int) -> Array:
    """NaN for each cell, in no memory."""
    return np.broadcast_to(np.nan, length)


def end_to_end(parts: Sequence[Cells]) -> Cells:
    """Several columns' cells as one."""
    texts, codes = [""], []
    for part in parts:
        codes.append(np.where(part.codes > 0, part.codes + len(texts) - 1, 0))
        texts += part.texts[1:]
    lines, numbers, decimals = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("lines", "numbers", "decimals")
    )
    percent = any(part.percent for part in parts)
    return Cells(lines, np.concatenate(codes), texts, numbers, decimals, percent)


_NONE = np.zeros(0, np.int32)
_EMPTY = Cells(_NONE, _NONE, [""], _nothing(0), _nothing(0))


@dataclass(frozen=True, eq=False)
class Grid:
    """The columns that hold something, by position.

    Attributes:
        name: The name of the sheet, if the file has sheets.
        delimiter: What separated the cells of a text file.
    """

    columns: dict[int, Cells]
    name: str = ""
    delimiter: str = ""

    def __getitem__(self, position: int) -> Cells:
        return self.columns.get(position, _EMPTY)

    @cached_property
    def lines(self) -> Array:
        """The lines that hold something."""
        last = max((cells.lines[-1] for cells in self.columns.values()), default=0)
        used = np.zeros(last + 1, bool)
        for cells in self.columns.values():
            used[cells.lines] = True
        return np.flatnonzero(used).astype(np.int32)

    def rows(self, lines: Iterable[int]) -> dict[int, Row]:
        """The text on those of these lines that have any."""
        wanted = np.unique(np.fromiter(lines, np.int32))
        rows: dict[int, Row] = defaultdict(dict)
        for position, cells in self.columns.items():
            if len(cells) < len(wanted):
                found = np.flatnonzero(np.isin(cells.lines, wanted))
            else:
                near = cells.lines.searchsorted(wanted).clip(max=len(cells) - 1)
                found = near[cells.lines[near] == wanted]
            for line, index in zip(cells.lines[found].tolist(), found.tolist()):
                rows[line][position] = cells.text(index)
        return dict(sorted(rows.items()))

    @cached_property
    def head(self) -> dict[int, Row]:
        """The rows among which a table must begin."""
        return self.rows(self.lines[: limits.HEAD])

    def part(self, positions: range, lines: range | None = None) -> "Grid":
        """The cells in a rectangle, which keep their addresses."""
        columns = {p: cells for p, cells in self.columns.items() if p in positions}
        if lines is not None:
            columns = {
                position: cells[
                    slice(*cells.lines.searchsorted([lines[0], lines.stop]))
                ]
                for position, cells in columns.items()
            }
        return self.having(columns)

    def having(self, columns: dict[int, Cells]) -> "Grid":
        return replace(self, columns={p: c for p, c in columns.items() if len(c)})


@dataclass
class _Growing:
    """`Cells` in the making. `numbers` and `decimals` may stop short of the last cell."""

    lines: array = field(default_factory=lambda: array("i"))
    codes: array = field(default_factory=lambda: array("i"))
    texts: dict[str, int] = field(default_factory=lambda: {"": 0})
    numbers: array = field(default_factory=lambda: array("d"))
    decimals: array = field(default_factory=lambda: array("d"))
    percent: bool = False

    def code(self, text: str) -> int:
        return self.texts.setdefault(text, len(self.texts))

    def padded(self, values: array) -> array:
        if missing := len(self.lines) - len(values):
            values.extend(array("d", [np.nan]) * missing)
        return values

    def cells(self) -> Cells:
        lines, codes = (np.frombuffer(v, np.int32) for v in (self.lines, self.codes))
        numbers, decimals = (
            np.frombuffer(self.padded(values)) if values else _nothing(len(lines))
            for values in (self.numbers, self.decimals)
        )
        cells = Cells(lines, codes, list(self.texts), numbers, decimals, self.percent)
        in_order = (lines[1:] > lines[:-1]).all()
        return cells if in_order else cells[np.unique(lines, return_index=True)[1]]


class Builder:
    """Gathers a grid, a cell or a run of cells at a time."""

    def __init__(self) -> None:
        self._columns: dict[int, _Growing] = defaultdict(_Growing)

    def add(
        self,
        line: int,
        position: int,
        value: Any,
        decimals: float = np.nan,
        percent: bool = False,
    ) -> None:
        """A number, or anything else as text."""
        if isinstance(value, float) or type(value) is int:
            if value == value:
                column = self._columns[position]
                column.padded(column.numbers).append(value)
                if decimals == decimals:
                    column.padded(column.decimals).append(decimals)
                column.percent |= percent
                column.codes.append(0)
                column.lines.append(line)
        elif value is not None and (text := text_of(value)):
            column = self._columns[position]
            column.codes.append(column.code(text))
            column.lines.append(line)

    def add_column(self, first_line: int, position: int, values: pd.Series) -> None:
        """Cells on consecutive lines: numbers, categories of text, or any mixture."""
        column = self._columns[position]
        if values.dtype.kind in "fiu":
            numbers = values.to_numpy(float, na_value=np.nan)
            filled, codes = ~np.isnan(numbers), np.zeros(len(values), np.int32)
            column.padded(column.numbers).frombytes(numbers[filled].tobytes())
        elif isinstance(values.dtype, pd.CategoricalDtype):
            known = [column.code(text_of(t)) for t in values.cat.categories.tolist()]
            codes = np.array([*known, 0], np.int32)[values.cat.codes]
            filled = codes > 0
        else:
            for line, value in enumerate(values.tolist(), first_line):
                self.add(line, position, None if pd.isna(value) is True else value)
            return
        column.codes.frombytes(codes[filled].tobytes())
        lines = np.flatnonzero(filled) + first_line
        column.lines.frombytes(lines.astype(np.int32).tobytes())

    def texts(self, position: int) -> list[str]:
        """The different texts in a column so far."""
        return list(self._columns[position].texts)[1:]

    def check_limits(self) -> None:
        columns = self._columns.values()
        limits.check_count(len(columns), limits.MAX_COLUMNS, "columns")
        cells = sum(len(column.lines) for column in columns)
        limits.check_count(cells, limits.MAX_CELLS, "cells")
        texts = sum(len(column.texts) for column in columns)
        limits.check_count(texts, limits.MAX_TEXTS, "different cells of text")

    def grid(self, name: str = "", delimiter: str = "") -> Grid:
        self.check_limits()
        ordered = sorted(self._columns.items())
        columns = {p: column.cells() for p, column in ordered if column.lines}
        return Grid(columns, name, delimiter)

"""A sheet or a text file as cells, of which only those that hold something are kept.

Rows are known by their line, from 1, and columns by their position, from 0.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.io import limits

Row = dict[int, str]  # the text of a line's cells, by position
UNCALCULATED = "<a formula with no value>"
_NAN = 0x7FF8 << 48
_GUARD = re.compile(r"'+\s*[=+\-@]")


def text_of(cell: Any) -> str:
    """A cell as trimmed text, less the apostrophe that marks a formula as text.

    An accented letter has two spellings in Unicode, and gets the composed one.
    """
    if isinstance(cell, float):
        return str(int(cell) if cell.is_integer() else cell)
    text = composed(str(cell).strip().strip("\ufeff\u200b"))
    return text[1:] if text[:1] == "'" and _GUARD.match(text) else text


def composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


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
        if isinstance(which, slice) and which == slice(None):
            return self
        lines = self.lines[which]
        numbers, decimals = (
            values[which] if values.strides[0] else nothing_for(len(lines))
            for values in (self.numbers, self.decimals)
        )
        return Cells(
            lines, self.codes[which], self.texts, numbers, decimals, self.percent
        )

    @cached_property
    def _last_run(self) -> list[Any]:
        """The long run of cells that `at` last gave, with all that is known of it."""
        return []

    def at(self, lines: Array) -> "Cells":
        """The cells on these lines, the empty ones included."""
        lines = lines.astype(np.int32, copy=False)
        start = int(self.lines.searchsorted(lines[0])) if len(lines) else 0
        if np.array_equal(self.lines[start : start + len(lines)], lines):
            if len(lines) < len(self) / 2:
                return self[start : start + len(lines)]
            if self._last_run[:2] != [start, len(lines)]:
                self._last_run[:] = start, len(lines), self[start : start + len(lines)]
            return self._last_run[2]
        if not len(self):
            nothing = nothing_for(len(lines))
            return Cells(lines, np.zeros(len(lines), np.int32), [""], nothing, nothing)
        near = self[self.lines.searchsorted(lines).clip(max=len(self) - 1)]
        found = near.lines == lines
        numbers = np.where(found, near.numbers, np.nan)
        return replace(near, lines=lines, codes=near.codes * found, numbers=numbers)

    @property
    def filled(self) -> Array:
        return (self.codes > 0) | ~np.isnan(self.numbers)

    @cached_property
    def typed(self) -> Array:
        """The places of the cells that hold text."""
        return np.flatnonzero(self.codes > 0)

    @cached_property
    def factorized(self) -> tuple[Array, list[str]]:
        """A code for each cell, and the text of each code."""
        if not self.numbers.strides[0]:
            codes, used = pd.factorize(self.codes)
            return codes, [self.texts[code] for code in used.tolist()]
        # No number's bits are those of a NaN, so a NaN can carry the code of a text.
        keys = self.numbers.view(np.int64).copy()
        typed = np.flatnonzero(np.isnan(self.numbers))
        keys[typed] = _NAN + self.codes[typed].astype(np.int64)
        codes, used = pd.factorize(keys)
        return codes, [
            text_of(number) if number == number else self.texts[key - _NAN]
            for key, number in zip(used.tolist(), used.view(float).tolist())
        ]

    @property
    def distinct(self) -> list[str]:
        """The different texts, in the order in which they come."""
        return list(dict.fromkeys(self.factorized[1]))

    def map(self, function: Callable[[str], Any], dtype: Any = object) -> Array:
        """`function` of every cell's text, worked once for each different text."""
        codes, texts = self.factorized
        return np.array([function(text) for text in texts], dtype)[codes]

    def labels(self, function: Callable[[str], str] = str) -> pd.Categorical:
        """As `map`, for labels, which are quicker to sort as categories."""
        codes, texts = self.factorized
        ranks, labels = pd.factorize(
            np.array(list(map(function, texts)), object), sort=True
        )
        return pd.Categorical.from_codes(
            ranks.astype(np.min_scalar_type(-len(ranks) - 1))[codes],
            labels,
            validate=False,
        )

    def text(self, index: int) -> str:
        number = float(self.numbers[index])
        return text_of(number) if number == number else self.texts[self.codes[index]]

    def same_as(self, index: int) -> Array:
        """Which cells hold what this one does."""
        text = self.text(index)
        same = self.numbers == (
            float(text) if re.fullmatch(r"\d+(\.\d+)?", text) else np.nan
        )
        same[self.typed] = self[self.typed].map(text.__eq__, bool)
        return same if text else ~self.filled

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


def nothing_for(length: int) -> Array:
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
_EMPTY = Cells(_NONE, _NONE, [""], nothing_for(0), nothing_for(0))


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
            first, last = cells.lines[[0, -1]]
            gapless = last - first + 1 == len(cells)
            used[slice(first, last + 1) if gapless else cells.lines] = True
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

    def part(self, positions: range, lines: range) -> "Grid":
        """The cells in a rectangle, which keep their addresses."""
        ends = np.array([lines.start, lines.stop], np.int32)
        columns = {
            position: cells[slice(*cells.lines.searchsorted(ends))]
            for position, cells in self.columns.items()
            if position in positions
        }
        return self.having(columns)

    def having(self, columns: dict[int, Cells]) -> "Grid":
        return replace(self, columns={p: c for p, c in columns.items() if len(c)})

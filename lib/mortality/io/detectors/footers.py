"""Which rows of numbers with no age are sums or notes, and no part of the table?"""

import re
from functools import cached_property

import numpy as np

from mortality.io import ages, numerals
from mortality.io import vocabulary as words
from mortality.io.grid import Cells, Grid, Row
from mortality.tables.kernel import Array

INDICATOR = re.compile(
    r"[eq]_?\(?\d{1,2}\)?"
)  # e0 or q(5), which would pass for an age


class Footers:
    """The rows that have ages, against which the others are judged.

    Attributes:
        labels: The cells of those ages.
        last_found: The place, among them, of the latest row that was left out.
    """

    def __init__(self, grid: Grid, numeric: list[int], labels: Cells) -> None:
        self.grid, self.numeric, self.labels = grid, numeric, labels
        self.last_found = -1

    @cached_property
    def _ages(self) -> Array:
        return self.labels.map(lambda text: ages.in_any_language(text).first, float)

    @cached_property
    def _youngest(self) -> float:
        return float(self._ages.min())

    @cached_property
    def _starts(self) -> Array:
        """Where each table begins."""
        return np.flatnonzero(np.append(True, self._ages[1:] < self._ages[:-1]))

    @cached_property
    def _sums(self) -> dict[tuple[int, str], Array]:
        """Each column's running sum, under either decimal mark."""
        return {
            (p, mark): np.nancumsum([0, *numerals.values(cells, mark)[0]])
            for p in self.numeric
            for cells in [self.grid[p].at(self.labels.lines)]
            for mark in ".,"
        }

    def include(self, line: int, row: Row, label: str) -> bool:
        """Whether a row is a sum or a note. One that may be an age group is not."""
        at = int(self.labels.lines.searchsorted(np.int32(line)))
        if not at:
            return False
        text = label or next(iter(row.values()))
        last = ages.in_any_language(self.labels.text(at - 1))
        may_be_open = last.last != np.inf and at != self.last_found
        if may_be_open and any(
            0 < int(number) - last.first <= 10
            for number in re.findall(r"\d{1,9}", label)
        ):
            return False
        below = at == len(self.labels) or self._ages[at] == self._youngest < last.first
        found = words.says(text, "summary") or words.is_note(text)
        if below and not found:
            found = at == self.last_found or self._adds_up(at, row, may_be_open)
        if below and not found and label:
            found = not may_be_open or self._is_remark(at, row, label)
        self.last_found = at if found else self.last_found
        return found

    def _is_remark(self, at: int, row: Row, label: str) -> bool:
        """Whether a row names a measure, is a sentence, or has few of the table's cells."""
        if (
            words.values_in(label)
            or INDICATOR.fullmatch(label)
            or len(label.split()) > 5
        ):
            return True
        above = self.labels.lines[at - 1 : at]
        filled = [p for p in self.numeric if self.grid[p].at(above).filled[0]]
        return sum(p in row for p in filled) <= len(filled) / 2

    def _adds_up(self, at: int, row: Row, exactly: bool) -> bool:
        """Whether a row has a sum of the table above or of all the tables, or their means."""
        for start in (self._starts[self._starts.searchsorted(at) - 1], 0):
            for mark in ".,":
                pairs = [
                    (
                        float(number),
                        self._sums[p, mark][at] - self._sums[p, mark][start],
                    )
                    for p in self.numeric
                    if (number := numerals.standard(row.get(p, ""), mark).strip("?"))
                ]
                ratios = np.array([own / total for own, total in pairs if total > 0])
                if (
                    at - start > 2
                    and len(ratios)
                    and (
                        (abs(ratios - 1) < (0.0002 if exactly else 0.2)).any()
                        or (abs(ratios * (at - start) - 1) < 0.002).all()
                    )
                ):
                    return True
        return False

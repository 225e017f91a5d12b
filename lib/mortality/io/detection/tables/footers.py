"""Which rows of numbers with no age are sums or notes, and no part of the table?"""

import re
from itertools import product

import numpy as np

from mortality.io.grid import Cells, Grid, Row
from mortality.io.parsing import ages, numerals
from mortality.io.parsing import vocabulary as words

# e0 or q(5), which would pass for an age
INDICATOR = re.compile(r"[eq]_?\(?\d{1,2}\)?")


class Footers:
    """The rows that have ages, against which the others are judged.

    Attributes:
        labels: The cells of those ages.
        last_found: The place, among them, of the latest row that was left out.
    """

    def __init__(self, grid: Grid, numeric: list[int], labels: Cells) -> None:
        self.grid, self.numeric, self.labels = grid, numeric, labels
        self.last_found = -1
        first = labels.map(lambda text: ages.in_any_language(text).first, float)
        # Where each table begins, and where the last one ends.
        self.bounds = np.flatnonzero(np.r_[True, first[1:] < first[:-1], True])

    def include(self, line: int, row: Row, label: str) -> bool:
        """Whether a row is a sum or a note. One that may be an age group is not."""
        at = int(self.labels.lines.searchsorted(np.int32(line)))
        if not at:
            return False
        last = ages.in_any_language(self.labels.text(at - 1))
        is_over = last.last == np.inf or at == self.last_found
        numbers = map(int, re.findall(r"\d{1,9}", label))
        if not is_over and any(0 < number - last.first <= 10 for number in numbers):
            return False
        text = label or next(iter(row.values()))
        found = words.says(text, "summary") or words.is_note(text)
        if not found and at in self.bounds:
            is_measure = words.values_in(label) or INDICATOR.fullmatch(label)
            is_remark = is_measure or len(label.split()) > 5 or (label and is_over)
            found = bool(is_remark) or at == self.last_found
            # After an open group, a sum may have counts of unknown age in it.
            found = found or self._adds_up(at, row, 0.2 if is_over else 0.0005)
        self.last_found = at if found else self.last_found
        return found

    def _adds_up(self, at: int, row: Row, margin: float) -> bool:
        """Whether a row has a sum of the table above or, at the end, of all the tables."""
        start = self.bounds[self.bounds.searchsorted(at) - 1]
        for first in {start, 0 if at == len(self.labels) else start}:
            for position, mark in product(self.numeric, ".,"):
                cells = self.grid[position].at(self.labels.lines[first:at])
                total = np.nansum(numerals.values(cells, mark)[0])
                own = numerals.standard(row.get(position, ""), mark).strip("?")
                if own and len(cells) > 2 and abs(float(own) - total) < total * margin:
                    return True
        return False

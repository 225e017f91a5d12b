"""Which rows of numbers with no age are sums or notes, and no part of the table?"""

import re
from itertools import product

import numpy as np

from mortality.io.detection.tables.age_columns import Region
from mortality.io.grid import Cells, Row
from mortality.io.parsing import ages, numerals
from mortality.io.parsing import vocabulary as words

# e0 or q(5), which would pass for an age
INDICATOR = re.compile(r"[eq]_?\(?\d{1,2}\)?")


class Footers:
    """The rows that have ages, against which the others are judged.

    Attributes:
        labels: The cells of those ages.
        bounds: The places, among them, where each table begins and the last one ends.
    """

    def __init__(self, region: Region, labels: Cells) -> None:
        self.grid, self.numeric, self.labels = region.grid, region.numeric, labels
        first = labels.map(ages.first_age, float)
        self.bounds = np.flatnonzero(np.r_[True, first[1:] < first[:-1], True])

    def include(self, line: int, row: Row, label: str, previous: int) -> bool:
        """Whether a row is a sum or a note. One that may be an age group is not.

        `previous` is the line of the latest row that was one, or 0.
        """
        lines = np.array([line, previous], np.int32)
        at, before = self.labels.lines.searchsorted(lines)
        if not at:
            return False
        last = ages.in_any_language(self.labels.text(at - 1))
        is_over = last.last == np.inf or at == before
        numbers = map(int, re.findall(r"\d{1,9}", label))
        if not is_over and any(0 < number - last.first <= 10 for number in numbers):
            return False
        text = label or next(iter(row.values()))
        if words.says(text, "summary") or words.is_note(text):
            return True
        if at not in self.bounds:  # so it is among a table's ages
            return False
        is_measure = words.values_in(label) or INDICATOR.fullmatch(label)
        if is_measure or len(label.split()) > 5 or (label and is_over) or at == before:
            return True
        # After an open group, a sum may have counts of unknown age in it.
        return self._adds_up(at, row, 0.2 if is_over else 0.0005)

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

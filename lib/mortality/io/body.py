"""A table's cells, lined up with one row for each age, whichever way the ages ran."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.io.grid import Cells, Grid, end_to_end, nothing_for
from mortality.io.layout import ACROSS, Column, Table
from mortality.io.parsing import ages, numerals


class Body:
    """The rows of a table's sections, end to end. Ages that ran across are stacked."""

    def __init__(self, grid: Grid, table: Table) -> None:
        self.grid, self.table = grid, table
        self._rows = np.concatenate([section.lines for section in table.sections])
        labels = (label for column in table.columns for _, label in column.ages)
        self._across = list(dict.fromkeys(labels))
        self._copies = max(len(self._across), 1)
        self._cells: dict[tuple[int, bool], Cells] = {}

    def __len__(self) -> int:
        return len(self._rows) * self._copies

    @cached_property
    def lines(self) -> Array:
        return np.tile(self._rows, self._copies) if self._across else self._rows

    @cached_property
    def section(self) -> Array:
        """Which section each row is in."""
        sizes = [len(section.lines) for section in self.table.sections]
        return np.tile(
            np.arange(len(sizes), dtype=np.int32).repeat(sizes), self._copies
        )

    def __getitem__(self, column: Column) -> Cells:
        key = column.position, column.merged
        if key not in self._cells:
            self._cells[key] = self._gather(column)
        return self._cells[key]

    def _gather(self, column: Column) -> Cells:
        if column.position == ACROSS:
            codes = np.arange(1, self._copies + 1).repeat(len(self._rows))
            nothing = nothing_for(len(self))
            return Cells(self.lines, codes, ["", *self._across], nothing, nothing)
        if column.ages:
            places = {label: position for position, label in column.ages}
            parts = (self.grid[places.get(label, ACROSS)] for label in self._across)
            return end_to_end([cells.at(self._rows) for cells in parts])
        cells = self._unmerged(column) if column.merged else self.grid[column.position]
        cells = cells.at(self._rows)
        if not self._across:
            return cells
        return cells[np.tile(np.arange(len(cells)), self._copies)]

    def _unmerged(self, column: Column) -> Cells:
        """Each label, carried down. It may begin on a row that is left out."""
        totals = [line for section in self.table.sections for line in section.totals]
        left_out = np.append(totals, self.table.unselected).astype(np.int32)
        lines = np.union1d(self._rows, left_out)
        cells = self.grid[column.position].at(lines)
        above = np.maximum.accumulate(np.arange(len(lines)) * cells.filled)
        return replace(cells[above], lines=lines)

    def rows_of(self, column: Column) -> Array | slice:
        """The rows that a column's role applies to."""
        if column.measure is None:
            return slice(None)
        [names] = self.table.having("measure")
        return np.flatnonzero(self[names].map(column.measure.__eq__, bool))

    def cells_of(self, column: Column) -> Cells:
        """A column's cells in those rows."""
        return self[column][self.rows_of(column)]

    def numbers(self, column: Column, rows: Array | slice) -> Array:
        """A column's numbers in some rows, with NaN for any cell that has none."""
        return numerals.values(self[column][rows], self.table.decimal)[0]

    @cached_property
    def _ages(self) -> tuple[Array, pd.DataFrame]:
        codes, labels = self[self.table.age_column].factorized
        return codes, pd.DataFrame([ages.in_any_language(label) for label in labels])

    def age(self, part: str = "first") -> Array:
        """One field of `ages.Age`, for each row."""
        codes, meanings = self._ages
        return meanings[part].to_numpy()[codes]

"""One population's long frame as a single block, of years by ages, which may have holes."""

from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import numbers, place, require
from mortality.tables.inputs.grouping import (
    codes,
    group_columns,
    male_share,
    ranked,
    require_one_population,
)

MOST_CELLS = 2_000_000
UNKNOWN_SEX = (
    "had a sex that is not 'female', 'male' or 'total', and took the infants' `ax` of both "
    "sexes. Relabel it"
)


class Cells(Groups):
    """A year is a table here, and one that is refused stops them all.

    Attributes:
        rows: Each cell's position in the frame, as `[year, age]`. Positions past the frame's
            end stand for cells that have no row, and every column is empty there.
        labels: The population's own, such as its sex.
    """

    def __init__(self, data: pd.DataFrame, what: str, measure: str = "weight") -> None:
        """`what` names the caller in errors, and `measure` a column that is no label."""
        require(data, ["year", "age"])
        self._begin(data, independent=False)
        (self.years, t), (self.ages, x) = _axis(data, "year"), _axis(data, "age")
        self._all_ages = self.ages
        shape = len(self.years), len(self.ages)
        if shape[0] * shape[1] > MOST_CELLS:
            raise InputError(f"{what} takes at most {MOST_CELLS:,} ages times years.")
        self._empty = len(data) + np.arange(shape[0] * shape[1]).reshape(shape)
        self._cells = np.append(t * shape[1] + x, self._empty - len(data))
        self._padding = np.full(self._empty.size, np.nan)
        self.rows = self._empty.copy()
        self.rows[t, x] = np.arange(len(data))
        twice = self.rows[t, x] != np.arange(len(data))
        names = [name for name in group_columns(data, [measure]) if name != "year"]
        counts = {name: codes(data[name])[1] for name in names}
        # While each cell has one row, other text that changes is only a note on it.
        suspects = names if twice.any() else set(names) & {"sex"}
        require_one_population(data, sorted(suspects, key=counts.__getitem__), what)
        self.by = ["year"]
        self.labels: dict[str, Any] = {
            name: data[name].iloc[0] for name in names if counts[name] == 1
        }
        problem = "this year and age appear twice. Keep one row."
        self.refuse(self.rows[t, x], twice, problem)
        self.blocks = [Block(self.ages, self.rows, np.arange(shape[0]))]

    def _parsed(self, name: str) -> Array:
        if name not in self.data:
            return np.broadcast_to(np.nan, len(self._cells))
        return np.concatenate([super()._parsed(name), self._padding])

    @property
    def present(self) -> Array:
        """The cells that have a row."""
        return self.rows < len(self.data)

    def values(self, name: str) -> Array:
        """A numeric column as `[year, age]`; NaN where it or the row is absent."""
        return self.column(name)[self.rows]

    def blank(self, cells: Array) -> None:
        """Read these cells as if they had no row."""
        self.rows = np.where(cells, self._empty, self.rows)

    def keep_ages(self, count: int) -> None:
        """Leave out all but the youngest ages."""
        self.ages = self.ages[:count]
        self.rows, self._empty = self.rows[:, :count], self._empty[:, :count]

    def male(self, block: Block) -> Array:
        share = np.full(len(block.rows), male_share(self.labels.get("sex", "total")))
        self.note_tables(block.rows[:, 0], np.isnan(share), UNKNOWN_SEX)
        return np.nan_to_num(share, nan=0.5)

    def table(self, position: int) -> str:
        return str(self.years[self._cells[position] // len(self._all_ages)])

    def cell(self, position: int) -> str:
        age = self._all_ages[self._cells[position] % len(self._all_ages)]
        return f"{self.table(position)}, age {age}"

    def place(self, position: int) -> str:
        absent = position >= len(self.data)
        return self.cell(position) if absent else super().place(position)


def _axis(data: pd.DataFrame, name: str) -> tuple[Array, Array]:
    """The distinct values in order, and each row's place among them."""
    values = numbers(data, name)
    bad = np.isnan(values) | ((values < 0) & (name == "age"))
    if bad.any():
        row = place(data, int(bad.argmax()))
        raise InputError(f"{row}: the {name} is missing or negative.")
    axis, places = ranked(values)
    whole = (axis == axis.round()).all() and abs(axis).max() < 2**31
    return axis.astype(int) if whole else axis, places

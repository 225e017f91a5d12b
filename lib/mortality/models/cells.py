"""One population's long frame on a grid of years by ages, with errors that name the row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError, warn
from mortality.tables.columns import (
    codes,
    group_columns,
    numbers,
    place,
    ranked,
    require,
    several,
)
from mortality.tables.kernel import Array

MOST_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays are `[year, age]`. `rows` has each cell's position in the frame, or -1."""

    data: pd.DataFrame
    years: Array
    ages: Array
    rows: Array
    labels: dict[str, Any]

    @classmethod
    def of(cls, data: pd.DataFrame, what: str, measure: str = "weight") -> "Cells":
        """`what` names the caller in errors, and `measure` a column that is no label."""
        require(data, ["year", "age"])
        (years, t), (ages, x) = _axis(data, "year"), _axis(data, "age")
        if len(years) * len(ages) > MOST_CELLS:
            raise InputError(f"{what} takes at most {MOST_CELLS:,} ages times years.")
        rows = np.full((len(years), len(ages)), -1)
        rows[t, x] = np.arange(len(data))
        twice = rows[t, x] != np.arange(len(data))
        names = [name for name in group_columns(data, [measure]) if name != "year"]
        counts = {name: codes(data[name])[1] for name in names}
        # While each cell has one row, other text that changes is only a note on it.
        suspects = names if twice.any() else set(names) & {"sex"}
        several(data, sorted(suspects, key=counts.__getitem__), what)
        labels = {name: data[name].iloc[0] for name in names if counts[name] == 1}
        cells = cls(data, years, ages, rows, labels)
        if twice.any():
            problem = "this year and age appear twice. Keep one row."
            cells.refuse(np.isin(rows, rows[t, x][twice]), problem)
        return cells

    def values(self, name: str) -> Array:
        """A numeric column; NaN where it or the row is absent."""
        if name not in self.data:
            return np.full(self.rows.shape, np.nan)
        return np.append(numbers(self.data, name), np.nan)[self.rows]

    def take(self, name: str) -> Array:
        """As `values`, for a column that may not be negative."""
        values = self.values(name)
        self.refuse(values < 0, f"{name} is negative.")
        return values

    def refuse(self, bad: Array, problem: str) -> None:
        """Raise for the first cell that is `bad`."""
        if bad.any():
            row = place(self.data, self.rows[: len(bad), : bad.shape[1]][bad][0])
            raise InputError(f"{row} ({self._first(bad)}): {problem}")

    def note(self, concerned: Array, what: str) -> None:
        """Warn of these cells. They are named after the first sentence."""
        if concerned.any():
            fact, stop, advice = what.partition(". ")
            warn(
                f"{concerned.sum()} cell(s) {fact} (the first is {self._first(concerned)})."
                + f" {advice}." * bool(stop)
            )

    def _first(self, mask: Array) -> str:
        t, x = np.argwhere(mask)[0]
        return f"{self.years[t]}, age {self.ages[x]}"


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

"""A printed life table as the ranges that its digits allow."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.io.audit.identities import IDENTITIES, Cell, Check, Identity
from mortality.tables.inputs.blocks import Groups
from mortality.tables.inputs.column_checks import LIFE_TABLE


class Span(NamedTuple):
    low: float
    high: float


class Ranges:
    """Every cell as the range that its digits allow, with all the tables end to end.

    Attributes:
        range: For each column, its lows and its highs; NaN where nothing is printed.
        units: For each column that is present, what each cell was rounded to.
        last, open: The rows that end a table, and those of them that are open groups.
        unprinted_ax: The closed groups that have no `ax`.
        loose_infants: Whether `ex` at age 0 need not agree with `mx` and `Lx`.
    """

    def __init__(self, data: pd.DataFrame) -> None:
        self.data = data
        self.groups = Groups(data, list(data.columns[: data.columns.get_loc("age")]))
        age = data["age"].to_numpy(float)
        self.last = np.append(np.diff(age) <= 0, True)
        for block in self.groups.blocks:
            self.last[block.rows[:, -1]] = True
        self.n = np.where(self.last, np.inf, np.roll(age, -1) - age)
        self.present = [name for name in LIFE_TABLE if name in data]
        self.units = {name: self._units(name) for name in self.present}
        self.range = {name: np.full((2, len(data)), np.nan) for name in LIFE_TABLE}
        for name in self.present:
            self.coarsen(name, np.arange(len(data)), self.units[name])
        self.open = self.last & self._ends_open()
        self.loose_infants = False
        # An unprinted ax can be anywhere in its group, which turns an identity into a bound.
        self.unprinted_ax = free = np.isnan(self.range["ax"][0]) & ~self.last
        self.range["ax"][:, free] = [np.zeros(free.sum()), self.n[free]]

    def _units(self, name: str) -> Array:
        text = self.data[f"{name} text"].fillna("")
        units = text.map({t: unit(t) for t in text.unique()}).to_numpy(float)
        return units / self.data[f"{name} per"].to_numpy(float)

    def coarsen(self, name: str, rows: Array, units: Array) -> None:
        """Let some cells stand for all that rounds to them in these units, at least."""
        self.units[name][rows] = np.fmax(self.units[name][rows], units)
        values = self.data[name].to_numpy(float)[rows]
        half = self.units[name][rows] / 2 + 1e-9 * abs(values)
        low = np.where(values >= 0, np.maximum(values - half, 0), values - half)
        known = np.isfinite(values)
        own = self.range[name]
        own[0, rows[known]] = np.fmin(own[0, rows], low)[known]
        own[1, rows[known]] = np.fmax(own[1, rows], values + half)[known]

    def _ends_open(self) -> Array:
        """A last row is open if its label says so, or else if its columns behave so."""
        stated = self.data["last age"].to_numpy(float)
        rows = np.arange(len(self.data))
        votes = []
        for identity in IDENTITIES:
            name = identity.subject
            if identity.open and name in ("qx", "px", "dx", "Tx"):
                # Where so few are left that all rounds to 0 or 1, dx = lx shows nothing.
                low, high = self.range[name]
                informative = name in ("qx", "px") or low > 3 * (high - low)
                votes.append(np.where(informative, self.holds(identity, rows), np.nan))
        for_it, against = ((np.array(votes) == vote).sum(axis=0) for vote in (1, 0))
        behaves = (for_it > 0) & (for_it >= against)
        return np.where(np.isnan(stated), behaves, np.isinf(stated))

    def _corners(
        self, identity: Identity, rows: Array, fixed: dict[tuple[str, int], float]
    ) -> Array:
        """The identity's expression at every corner, as `[corner, row]`.

        Those of its cells that are `fixed` have one value, in place of their two ends.
        """
        ends: list[Iterable[Array | float]] = [
            [fixed[name, step]]
            if (name, step) in fixed
            else self.range[name].take(rows + step, axis=1, mode="wrap")
            for name, step in identity.cells
        ]
        if "n" in identity.arguments:
            ends.append([self.n[rows]])
        zeros = np.zeros(len(rows))
        return np.array([identity.zero(*corner) + zeros for corner in product(*ends)])

    def holds(self, identity: Identity, rows: Array) -> Array:
        """1 where it holds, 0 where it fails, and NaN where a cell is missing."""
        values = self._corners(identity, rows, fixed={})
        low, high = values.min(axis=0), values.max(axis=0)
        return np.where(np.isnan(low), np.nan, (low <= 0) & (high >= 0))

    def applies(self, identity: Identity) -> Array:
        if identity.open:
            return self.open
        rows = ~self.open if identity.in_last_row else ~self.last
        if self.loose_infants and identity.ties_ex_to_the_years_lived:
            return rows & (self.data["age"].to_numpy() > 0)
        return rows

    def tested(self) -> Iterator[tuple[Identity, Array, Array]]:
        """Each identity, the rows in which it can be tested, and whether it holds there."""
        for identity in IDENTITIES:
            if {name for name, _ in identity.cells} <= {*self.present, "ax"}:
                rows = np.flatnonzero(self.applies(identity))
                outcome = self.holds(identity, rows)
                known = np.isfinite(outcome)
                yield identity, rows[known], outcome[known] == 1

    def failures(self) -> set[Check]:
        return {
            Check(identity, int(row))
            for identity, rows, holds in self.tested()
            for row in rows[~holds]
        }

    def ceiling(self, name: str) -> Array:
        """The most that each cell of a column can be. The least is 0."""
        if name == "ax":
            return self.n
        return np.broadcast_to(1.0 if name in ("qx", "px") else np.inf, len(self.n))

    def outside(self, name: str) -> Array:
        """Which cells of a column are wholly outside its bounds."""
        low, high = self.range[name]
        return (high < 0) | (low > self.ceiling(name))

    def implied(self, cell: Cell) -> dict[Check, Span]:
        """The range that each check through a cell allows it, given the other cells."""
        spans = {
            Check(identity, cell.row - step): self._solve(identity, cell, step)
            for identity in IDENTITIES
            for column, step in identity.cells
            if column == cell.column and step <= cell.row
        }
        return {check: span for check, span in spans.items() if span is not None}

    def _solve(self, identity: Identity, cell: Cell, step: int) -> Span | None:
        """What an identity `step` rows above a cell allows it; None if it sets no bound."""
        row = cell.row - step
        if not self.applies(identity)[row]:
            return None
        # At each corner the expression is a line in the cell, so two values give its root.
        at_0, at_1 = (
            self._corners(identity, np.array([row]), {(cell.column, step): value})
            for value in (0.0, 1.0)
        )
        slope = at_1 - at_0
        if not ((slope > 0).all() or (slope < 0).all()):
            return None
        roots = -at_0 / slope
        return Span(roots.min(), roots.max())


def unit(text: str) -> float:
    """The size of a printed number's last digit."""
    number = Decimal(text or "nan")
    if len(number.as_tuple().digits) > 15:  # a workbook's 99130.00000000001 is 99130
        number = Decimal(f"{float(number):.13g}")
    exponent = number.as_tuple().exponent
    return 10.0 ** min(exponent, 300) if isinstance(exponent, int) else np.nan

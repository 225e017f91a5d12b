"""A printed life table as the ranges that its digits allow."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mortality.replication.identities import IDENTITIES, Identity
from mortality.tables.frames import Groups
from mortality.tables.kernel import Array

COLUMNS = ("mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex")


class Ranges:
    """Every cell as the range that its digits allow, with all the tables end to end."""

    def __init__(self, data: pd.DataFrame) -> None:
        self.data = data
        self.groups = Groups(data, list(data.columns[: data.columns.get_loc("age")]))
        age = data["age"].to_numpy(float)
        self.last = np.append(np.diff(age) <= 0, True)
        for block in self.groups.blocks:
            self.last[block.rows[:, -1]] = True
        self.n = np.where(self.last, np.inf, np.roll(age, -1) - age)
        self.present = [name for name in COLUMNS if name in data]
        self.units = {name: self._units(name) for name in self.present}
        self.range = {name: np.full((2, len(data)), np.nan) for name in COLUMNS}
        for name in self.present:
            self.coarsen(name, np.arange(len(data)), self.units[name])
        self.open = self.last & self._ends_open()
        self.loose_infants = False
        # An unprinted ax can be anywhere in its group, which turns an identity into a bound.
        self.free = np.isnan(self.range["ax"][0]) & ~self.last
        self.range["ax"][:, self.free] = [np.zeros(self.free.sum()), self.n[self.free]]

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
            name = identity.cells[0][0]
            if identity.open and name in ("qx", "px", "dx", "Tx"):
                # Where so few are left that all rounds to 0 or 1, dx = lx shows nothing.
                low, high = self.range[name]
                telling = name in ("qx", "px") or low > 3 * (high - low)
                votes.append(np.where(telling, self.holds(identity, rows), np.nan))
        for_it, against = ((np.array(votes) == vote).sum(axis=0) for vote in (1, 0))
        behaves = (for_it > 0) & (for_it >= against)
        return np.where(np.isnan(stated), behaves, np.isinf(stated))

    def corners(
        self,
        identity: Identity,
        rows: Array,
        fixed: dict[tuple[str, int], float] | None = None,
    ) -> Array:
        """The identity's expression at every corner, as `[corner, row]`."""
        ends = [
            [fixed[cell]]
            if fixed and cell in fixed
            else self.range[cell[0]].take(rows + cell[1], axis=1, mode="wrap")
            for cell in identity.cells
        ]
        width = [self.n[rows]] * ("n" in identity.arguments)
        return np.array(
            [
                identity.zero(*corner, *width) + np.zeros(len(rows))
                for corner in product(*ends)
            ]
        )

    def holds(self, identity: Identity, rows: Array) -> Array:
        """1 where it holds, 0 where it fails, and NaN where a cell is missing."""
        values = self.corners(identity, rows)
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
                yield (
                    identity,
                    rows[np.isfinite(outcome)],
                    outcome[np.isfinite(outcome)] == 1,
                )

    def failures(self) -> set[tuple[Identity, int]]:
        return {
            (i, int(row)) for i, rows, holds in self.tested() for row in rows[~holds]
        }

    def bounds(self, name: str, row: Any) -> tuple[Any, str]:
        if name in ("qx", "px"):
            return 1.0, f"0 <= {name} <= 1"
        return (
            (self.n[row], "0 <= ax <= n") if name == "ax" else (np.inf, f"0 <= {name}")
        )

    def implied(
        self, name: str, row: int
    ) -> dict[tuple[Identity, int], tuple[float, float]]:
        """The range that each identity through a cell allows it, given the other cells."""
        found = {}
        for identity in IDENTITIES:
            for step in (
                s for column, s in identity.cells if column == name and s <= row
            ):
                at = np.array([row - step])
                if self.applies(identity)[at[0]]:
                    zero, one = (
                        self.corners(identity, at, {(name, step): v})[:, 0]
                        for v in (0.0, 1.0)
                    )
                    slope = one - zero
                    if (slope > 0).all() or (slope < 0).all():
                        found[identity, row - step] = (
                            (-zero / slope).min(),
                            (-zero / slope).max(),
                        )
        return found


def unit(text: str) -> float:
    """The size of a printed number's last digit."""
    number = Decimal(text or "nan")
    if len(number.as_tuple().digits) > 15:  # a workbook's 99130.00000000001 is 99130
        number = Decimal(f"{float(number):.13g}")
    exponent = number.as_tuple().exponent
    return 10.0 ** min(exponent, 300) if isinstance(exponent, int) else np.nan

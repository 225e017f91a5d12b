"""A printed life table as the ranges that its digits allow."""

from decimal import Decimal
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mortality.replication.identities import IDENTITIES, Identity
from mortality.tables.frames import Groups
from mortality.tables.kernel import Array

COLUMNS = ("mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex")
RATIOS = [("ex", "Tx", "lx"), ("qx", "dx", "lx"), ("mx", "dx", "Lx")]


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
        self.range = {name: self._range(name) for name in COLUMNS}
        for ratio in RATIOS:
            self._inherit(*ratio)
        self.open = self.last & self._ends_open()
        # An unprinted ax can be anywhere in its group, which turns an identity into a bound.
        self.free = np.isnan(self.range["ax"][0]) & ~self.last
        self.range["ax"][:, self.free] = [np.zeros(self.free.sum()), self.n[self.free]]

    def _range(self, name: str) -> Array:
        if name not in self.present:
            return np.full((2, len(self.data)), np.nan)
        values, text = (
            self.data[name].to_numpy(float),
            self.data[f"{name} text"].fillna(""),
        )
        units = text.map({t: unit(t) for t in text.unique()}).to_numpy(float, copy=True)
        for rows in (rows for block in self.groups.blocks for rows in block.rows):
            # Whole numbers that all end in zeros were rounded to tens, or to hundreds.
            whole = values[rows].round(6)
            for size in (10, 100, 1000):
                # One cell may break the pattern, since it may be the misprint.
                if (whole > 0).sum() >= 8 and (whole % size != 0).sum() <= 1:
                    units[rows] = size
        half = units / self.data[f"{name} per"].to_numpy(float) / 2 + 1e-9 * abs(values)
        return np.array(
            [
                np.where(values >= 0, np.maximum(values - half, 0), values - half),
                values + half,
            ]
        )

    def _inherit(self, name: str, top: str, bottom: str) -> None:
        """A ratio worked from rounded columns has their rounding, whatever its own digits."""
        own, over, under = self.range[name], self.range[top], self.range[bottom]
        with np.errstate(divide="ignore", invalid="ignore"):
            exact, wide = over.mean(axis=0) / under.mean(axis=0), over / under[::-1]
            telling = np.isfinite(wide[1]) & (
                wide[1] - wide[0] > 10 * (own[1] - own[0])
            )
        agrees = (own[0] <= exact) & (exact <= own[1])
        for rows in (
            rows[telling[rows]] for block in self.groups.blocks for rows in block.rows
        ):
            if len(rows) >= 8 and agrees[rows].mean() > 0.75:
                own[:, rows] += wide[:, rows] - exact[rows]

    def _ends_open(self) -> Array:
        """A last row is open if its label says so, or else if any column behaves so."""
        stated = self.data["last age"].to_numpy(float)
        rows = np.arange(len(self.data))
        signs = [
            i
            for i in IDENTITIES
            if i.open and i.cells[0][0] in ("qx", "px", "dx", "Tx")
        ]
        behaves = np.any(
            [self.holds(identity, rows) == 1 for identity in signs], axis=0
        )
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
        return self.open if identity.open else ~self.last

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
    return 10.0**exponent if isinstance(exponent, int) else np.nan

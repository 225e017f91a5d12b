"""TOPALS: log death rates as a standard schedule plus a linear spline of offsets.

The knots and the penalty follow Schmertmann's implementation (schmert/TOPALS), whose last
knot is at 99.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import kl_div

from mortality.common.arrays import Array
from mortality.tables import ax, kernel
from mortality.tables.inputs import counts, last_group, rate_source, rates
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.inputs.standards import Standards, as_frame, named_in_errors

KNOTS = np.array([0, 1, 10, 20, 40, 70, 100])
PENALTIES = np.array([2.0])
NO_RATE = (
    "the standard's rate at this age is zero or missing, so it has no logarithm. Add up "
    "several years of the standard, or smooth its counts: standard=smooth(counts)."
)
FILLED = (
    "had a zero or missing rate in `standard`, and took the rate below. To replace its "
    "oldest rates with a curve, pass life_table(standard, closure='kannisto', extend_from=90)"
)


@dataclass(frozen=True)
class Schedule:
    """One standard's rates, and the person-years that weight them in a wider age group."""

    block: Block
    mx: Array
    weights: Array

    def at(self, groups: Groups, block: Block) -> Array:
        """Its rate in each of the data's age groups, all positive."""
        cuts = self._cuts(groups, block)
        mx = self._averaged(cuts)
        empty = ~(mx > 0)
        usable = (block.ages >= rates.OLDEST) & ((~empty).cumsum() > 0)
        groups.refuse(block.rows, empty & ~usable, NO_RATE)
        groups.note(block.rows[:1], empty, FILLED)
        mx = _positive(mx[None])[0]
        if block.assumed and cuts[-1] - cuts[-2] > 1:
            self._check_open_group(groups, block, cuts[-2], mx)
        return mx

    def _cuts(self, groups: Groups, block: Block) -> Array:
        """Where each bound of the data's age groups falls among its own."""
        own = np.append(self.block.ages, self.block.end)
        wanted = np.append(block.ages, block.end)
        if wanted[-2] == own[-2] and (block.assumed or self.block.assumed):
            wanted[-1] = own[-1]  # one side does not say where its last group ends
        lacking = ~np.isin(wanted, own)
        if lacking.any():
            at = int(lacking.argmax())
            row = block.rows[:, min(at, len(block.ages) - 1)]
            groups.fail(row, _mismatch(wanted[at], own, block.ages[-1]))
        return np.searchsorted(own, wanted)

    def _averaged(self, cuts: Array) -> Array:
        mx = self.mx[: cuts[-1]].copy()
        weights = np.where(np.isnan(mx), 0, self.weights[: cuts[-1]])
        both = [np.nan_to_num(mx) * weights, weights]
        deaths, years = np.add.reduceat(both, cuts[:-1], axis=1)
        return np.divide(deaths, years, out=mx[cuts[:-1]], where=years > 0)

    def _check_open_group(
        self, groups: Groups, block: Block, start: int, mx: Array
    ) -> None:
        """Note a last group that is taken as open, but has the deaths of a closed one.

        The tables are pooled, since each may have few deaths and all were cut off alike.
        """
        deaths, exposure = (
            groups.column(c)[block.rows] for c in ("deaths", "exposure")
        )
        closed = last_group.seems_closed(block.ages, deaths, exposure)
        if block.ages[-1] < 85:  # from there on, the two rates are too much alike
            end = np.searchsorted(self.block.ages, counts.closed_bounds(block)[-1])
            own_rates = np.append(mx[-1], self._averaged(np.array([start, end])))
            below = (block.ages >= block.ages[-2] - 15) & (block.ages < block.ages[-1])
            level = deaths[:, below].sum() / max(
                (exposure * mx)[:, below].sum(), 1e-300
            )
            expected = level * exposure[:, -1].sum() * own_rates
            if_open, if_closed = kl_div(deaths[:, -1].sum(), expected)
            closed = closed | (if_open > if_closed + 2)
        groups.note(block.rows[:, -1], closed, counts.TAKEN_AS_OPEN)


def _positive(mx: Array) -> Array:
    """Rates as `[table, age]`, where a zero or missing one takes the rate below."""
    return pd.DataFrame(mx).where(mx > 0).ffill(axis=1).bfill(axis=1).to_numpy()


def _mismatch(age: float, bounds: Array, oldest: float) -> str:
    """Why the standard, whose groups have these bounds, has none at this age."""
    if age < bounds[0]:
        return f"the standard starts at age {bounds[0]:g}. Drop the younger ages."
    if age > bounds[-2]:
        return (
            f"the standard's last age group starts at {bounds[-2]:g}, and the data go "
            "further. Add up the data's oldest ages, or extend the standard with "
            f"life_table(standard, closure='kannisto', open_age={max(oldest, 110):g})."
        )
    return (
        f"none of the standard's age groups starts at {age:g}. Split them into single "
        "ages, with ungroup(standard) for counts or expand(standard) for a frame of rates."
    )


def schedules(standard: Any, data: Groups) -> Standards[Schedule]:
    """The standards' rates, from whichever columns a life table would take them."""
    standard = as_frame(standard, "mx")
    with named_in_errors():
        require(standard, ["age"])
        own = Groups(standard, independent=True)
        rate_source.choose(own, fills_gaps=True)
        return Standards.read(own, data, lambda block: _read(own, block))


def _read(own: Groups, block: Block) -> list[Schedule]:
    mx = rates.read(own, block, ax.auto).mx
    # Without exposures, use the stationary population: its deaths over the rates.
    positive = _positive(mx)
    surviving = np.exp(-block.n * positive)
    stationary = kernel.survivors(surviving) * (1 - surviving) / positive
    exposure = own.take(block, "exposure")
    unknown = np.isnan(exposure.sum(axis=1, keepdims=True))
    weights = np.where(unknown, stationary, exposure)
    return [Schedule(block, *one) for one in zip(mx, weights)]

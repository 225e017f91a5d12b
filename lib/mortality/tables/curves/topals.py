"""TOPALS: log death rates as a standard schedule plus a linear spline of offsets.

The knots and the penalty are those of Schmertmann's implementation (schmert/TOPALS).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortality.common.arrays import Array
from mortality.tables import ax, kernel
from mortality.tables.inputs import counts, rate_source, rates
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.inputs.standards import Standards, as_frame, named_in_errors

KNOTS = np.array([0, 1, 10, 20, 40, 70, 100])
PENALTIES = np.array([2.0])
TOO_NOISY = "Smooth it first, with standard=smooth(standard), or add up several years"


@dataclass(frozen=True)
class Schedule:
    """One standard's rates, and the person-years that weight them in a wider age group."""

    block: Block
    mx: Array
    weights: Array

    def at(self, groups: Groups, block: Block) -> Array:
        """Its rate in each of the data's age groups."""
        own = np.append(self.block.ages, self.block.end)
        wanted = np.append(block.ages, block.end)
        if wanted[-2] == own[-2] and (block.assumed or self.block.assumed):
            wanted[-1] = own[-1]  # one side does not say where its last group ends
        lacking = ~np.isin(wanted, own)
        if lacking.any():
            at = int(lacking.argmax())
            row = block.rows[:, min(at, len(block.ages) - 1)]
            groups.fail(row, _mismatch(wanted[at], own))
        cuts = np.searchsorted(own, wanted)
        if cuts[-1] - cuts[-2] > 1:
            counted = (groups.column(c)[block.rows] for c in ("deaths", "exposure"))
            counts.check_last_group(groups, block, *counted)
        mx, weights = self.mx[: cuts[-1]], self.weights[: cuts[-1]]
        deaths, years = np.add.reduceat([mx * weights, weights], cuts[:-1], axis=1)
        return np.divide(deaths, years, out=mx[cuts[:-1]], where=years > 0)


def _mismatch(age: float, bounds: Array) -> str:
    """Why the standard, whose groups have these bounds, has none at this age."""
    if age < bounds[0]:
        return f"the standard starts at age {bounds[0]:g}. Drop the younger ages."
    if age > bounds[-2]:
        return (
            f"the standard's last age group starts at {bounds[-2]:g}, and the data go "
            "further. Add up the data's oldest ages, or extend the standard with "
            "life_table(standard, closure='kannisto')."
        )
    return (
        f"none of the standard's age groups starts at {age:g}. Split them into single "
        "ages, with ungroup(standard) for counts or expand(standard) for rates."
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
    empty = ~(mx > 0)
    usable = (block.ages >= rates.OLDEST) & ((~empty).cumsum(axis=1) > 0)
    problem = f"the rate is zero or missing, so it has no logarithm. {TOO_NOISY}."
    own.refuse(block.rows, empty & ~usable, problem)
    own.note(
        block.rows,
        empty,
        f"had a zero or missing rate, and took the rate below. {TOO_NOISY}",
    )
    mx = rates.filled(np.where(empty, np.nan, mx))
    # Without exposures, use the stationary population: its deaths over the rates.
    surviving = np.exp(-block.n * mx)
    stationary = kernel.survivors(surviving) * (1 - surviving) / mx
    exposure = own.take(block, "exposure")
    weights = np.where(
        np.isnan(exposure.sum(axis=1, keepdims=True)), stationary, exposure
    )
    return [Schedule(block, *one) for one in zip(mx, weights)]

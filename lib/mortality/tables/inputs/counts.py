"""Deaths and exposures, for the methods that need counts and cannot use rates."""

import numpy as np

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.inputs import consistency, last_group, rate_source, rates
from mortality.tables.inputs.blocks import Block, Groups

MOST_THOUSANDS = 10_000  # more deaths in a year than any country has, in thousands
IN_THOUSANDS = (
    "had deaths that vary far less than counts of that size do, so that sampling "
    "variation is overstated. If deaths and exposure are in thousands, multiply both by 1,000"
)
TAKEN_AS_OPEN = (
    "ended the data and so stood for all older ages, but had a closed group's deaths. If "
    "older ages were cut off, the result is wrong: give the widths in a column `n`. "
    f"{last_group.OR_OPEN}"
)


def counted(groups: Groups, block: Block, what: str) -> tuple[Array, Array]:
    """Deaths and exposures with no empty cell. `mx` may stand in for the deaths."""
    data = groups.data
    if "exposure" not in data or not {"deaths", "mx"} & set(data):
        remedy = (
            "If `population` is that of mid-year, rename it to `exposure`."
            if "population" in data and "exposure" not in data
            else "If you have rates alone, add an `exposure` to weigh them by, such as "
            "a life table's `Lx`."
        )
        raise InputError(
            f"{what} needs counts, since they say how sure each rate is: `deaths` and "
            f"`exposure`. The data has: {', '.join(map(str, data.columns))}. {remedy}"
        )
    exposure = groups.complete(block, "exposure")
    if "deaths" in data:
        deaths = groups.complete(block, "deaths")
    else:
        mx = groups.take(block, "mx")
        groups.refuse(block.rows, np.isnan(mx) & (exposure > 0), "mx is missing.")
        deaths = np.nan_to_num(mx) * exposure
    rates.plausible(groups, block, "counts" if "deaths" in data else "mx")
    if "deaths" in data:
        others = [
            c for c in ("mx", "qx", "lx") if c in data and data[c].dtype.kind == "f"
        ]
        rate_source.check_other_sources(groups, block, "counts", others)
    largest = np.maximum(deaths, exposure)
    groups.refuse(block.rows, largest > 1e12, "this is no human population.")
    return deaths, exposure


def check_scale(groups: Groups, block: Block) -> None:
    """Note counts that seem to be in thousands: small, with a few decimals, and too smooth.

    That changes no rate, so only the methods that weigh by the counts need ask.
    """
    deaths, exposure = (groups.column(c)[block.rows] for c in ("deaths", "exposure"))
    adult = (block.ages >= 30) & (block.ages < 90) & (block.ages < block.ages[-1])
    suspect = deaths.sum(axis=1) < MOST_THOUSANDS
    if adult.sum() < 5 or not suspect.any():
        return
    suspect &= consistency.half_digit(deaths)[:, 0] > 0
    deaths, exposure = deaths[:, adult], exposure[:, adult]
    suspect &= (deaths > 0).all(axis=1) & ((deaths % 1 > 0).mean(axis=1) > 0.5)
    bends = consistency.dispersion(deaths[suspect], exposure[suspect])
    suspect[suspect] = np.median(bends, axis=1) < 0.05
    groups.note_tables(block.rows[:, 0], suspect, IN_THOUSANDS)


def exposed(groups: Groups, block: Block, deaths: Array, exposure: Array) -> Array:
    """The deaths, less any where nobody was exposed: no rate could give those."""
    check_scale(groups, block)
    stray = (deaths > 0) & (exposure == 0)
    groups.note(block.rows, stray, "had deaths but no exposure, and went unused")
    return np.where(stray, 0, deaths)


def check_last_group(
    groups: Groups, block: Block, deaths: Array, exposure: Array
) -> None:
    """Note a last group that is taken as open, but has a closed group's counts."""
    if block.assumed:
        closed = last_group.seems_closed(block.ages, deaths, exposure)
        groups.note(block.rows[:, -1], closed, TAKEN_AS_OPEN)


def closed_bounds(block: Block) -> Array:
    """The bounds of all the groups, with an open one as wide as the one before."""
    end = (
        block.ages[-1] + last_group.usual_width(block.ages) if block.open else block.end
    )
    return np.append(block.ages, end)


def middles(block: Block) -> Array:
    """The middle of each group, between its `closed_bounds`."""
    return (block.ages + closed_bounds(block)[1:]) / 2


def states_widths(groups: Groups) -> bool:
    """Whether the data said where its groups end, so that a result at its ages must."""
    return "n" in groups.data or not all(block.assumed for block in groups.blocks)

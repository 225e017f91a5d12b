"""Merging age groups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality.tables import kernel
from mortality.tables.build import finished
from mortality.tables.frames import Block, Groups
from mortality.tables.kernel import Array


def abridge(
    table: pd.DataFrame,
    ages: Sequence[float] | None = None,
    *,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Merge a life table's age groups, keeping `lx`, `Tx` and `ex` exactly.

    Args:
        table: A life table.
        ages: The lower bounds to keep, from the table's first age; the last becomes the
            open group. By default 0, 1, 5, 10 and so on.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> from mortality import life_table
        >>> single = life_table(pd.DataFrame({"age": range(11), "mx": 0.01}))
        >>> abridge(single).age.tolist()
        [0, 1, 5, 10]
    """
    groups = finished(table, by)
    return groups.collect(_merge(groups, block, ages) for block in groups.blocks)


def _starts(groups: Groups, block: Block, ages: Sequence[float] | None) -> Array:
    own = block.ages
    if ages is None:
        return np.flatnonzero((own % 5 == 0) | (own == 1) | (own == own[0]))
    wanted = np.asarray(ages)
    if len(wanted) < 2 or wanted[0] != own[0] or (np.diff(wanted) <= 0).any():
        groups.fail(block.rows[0, 0], "`ages` must rise from this, the first age.")
    for age in np.setdiff1d(wanted, own):
        groups.fail(block.rows[0, 0], f"no group of this table starts at age {age:g}.")
    return np.searchsorted(own, wanted)


def _merge(
    groups: Groups, block: Block, ages: Sequence[float] | None
) -> dict[str, Array]:
    starts = _starts(groups, block, ages)
    lx, ex, ax = (groups.complete(block, name) for name in ("lx", "ex", "ax"))
    dx = groups.complete(block, "dx")
    first = starts[np.searchsorted(starts, np.arange(lx.shape[1]), side="right") - 1]
    since_start = block.ages - block.ages[first] + ax
    deaths = np.add.reduceat(dx, starts, axis=1)[:, :-1]
    lived = np.add.reduceat(dx * since_start, starts, axis=1)[:, :-1]
    new_ages, alive = block.ages[starts], lx[:, starts[:-1]]
    n = np.diff(new_ages)
    ax = np.divide(lived, deaths, out=np.zeros_like(deaths) + n / 2, where=deaths > 0)
    qx = np.divide(deaths, alive, out=np.ones_like(deaths), where=alive > 0)
    mx = kernel.append(kernel.probability_to_rate(qx, ax, n), 1 / ex[:, starts[-1]])
    return kernel.columns(new_ages, mx, ax, lx[:, :1])

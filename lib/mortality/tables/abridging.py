"""`abridge`: merging a life table's age groups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality.common.arguments import some_numbers
from mortality.common.arrays import Array
from mortality.tables import kernel
from mortality.tables.existing_tables import (
    as_life_tables,
    with_open_group,
    with_own_end,
)
from mortality.tables.inputs.blocks import Block, Groups


def abridge(
    table: pd.DataFrame,
    ages: Sequence[float] | None = None,
    *,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Merge a life table's age groups, keeping `lx`, `Tx` and `ex` exactly.

    Args:
        table: A life table.
        ages: The lower bounds to keep, from the table's first age; the last group runs
            to the table's end, open or closed. By default 0, 1, 5, 10 and so on.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> single = mt.life_table(pd.DataFrame({"age": range(11), "mx": 0.01}))
        >>> mt.abridge(single).age.tolist()
        [0, 1, 5, 10]
    """
    groups = as_life_tables(table, by)
    return groups.apply(lambda block: _merge(groups, block, ages))


def _starts(groups: Groups, block: Block, ages: Sequence[float] | None) -> Array:
    own = block.bounds
    if ages is None:
        wanted = own[(own % 5 == 0) | (own == 1) | (own == own[0])]
    else:
        wanted = np.array(some_numbers("ages", ages, "a list of ages"))
    if not block.open and wanted[-1] != own[-1]:
        wanted = np.append(wanted, own[-1])
    if len(wanted) < 2 or wanted[0] != own[0] or (np.diff(wanted) <= 0).any():
        problem = (
            "`ages` must rise from this, the first age, and stay within the table."
        )
        groups.fail(block.rows[:, 0], problem)
    for age in np.setdiff1d(wanted, own):
        groups.fail(block.rows[:, 0], f"no group of this table starts at age {age:g}.")
    return np.searchsorted(own, wanted)


def _merge(
    groups: Groups, block: Block, ages: Sequence[float] | None
) -> dict[str, Array]:
    starts, table = _starts(groups, block, ages), with_open_group(groups, block)
    lx, dx, ax, ex = (table[name] for name in ("lx", "dx", "ax", "ex"))
    first = starts[np.searchsorted(starts, np.arange(lx.shape[1]), side="right") - 1]
    since_start = block.bounds - block.bounds[first] + ax
    deaths = np.add.reduceat(dx, starts, axis=1)[:, :-1]
    lived = np.add.reduceat(dx * since_start, starts, axis=1)[:, :-1]
    new_ages, alive = block.bounds[starts], lx[:, starts[:-1]]
    n = np.diff(new_ages)
    ax = np.divide(lived, deaths, out=np.zeros_like(deaths) + n / 2, where=deaths > 0)
    qx = np.divide(deaths, alive, out=np.ones_like(deaths), where=alive > 0)
    mx = kernel.append(kernel.probability_to_rate(qx, ax, n), 1 / ex[:, starts[-1]])
    return with_own_end(kernel.columns(new_ages, mx, ax, lx[:, :1]), block)

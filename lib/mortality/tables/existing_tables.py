"""Reading a life table that is already built, for the methods that start from one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.tables import kernel
from mortality.tables.inputs import consistency
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.life_table import life_table

NEEDED = ("ax", "lx", "dx", "Lx", "Tx", "ex")
REBUILD = (
    "If a column was edited, build the table again from it, as in "
    "life_table(table, source='mx')"
)
CLOSE_FIRST = (
    "Name a law for them when you build the table, as in "
    "life_table(data, closure='kannisto')"
)


def as_life_tables(
    table: pd.DataFrame, by: str | Sequence[str] | None = None
) -> Groups:
    """The groups of a life table, which is built first if `table` holds only its inputs.

    Columns that disagree give a warning, since the table may be a publisher's with a
    misprint, or a mean of several. Rates that were plainly replaced are refused.
    """
    require(table, ["age"])
    if not all(name in table for name in NEEDED):
        return just_built(life_table(table, closure="none", by=by), by)
    groups = Groups(table, by, independent=True)

    def checked(block: Block) -> list[Block]:
        column = groups.columns_of(block)
        for identity, broken in consistency.broken_identities(block.ages, column):
            if not broken.any():
                continue
            problem = f"the columns disagree: it is not true that {identity}. {REBUILD}"
            mx, dx, Lx = map(column, ("mx", "dx", "Lx"))
            replaced = (abs(mx * Lx - dx) > 0.05 * dx).mean(axis=1) > 0.5
            replaced &= broken.mean(axis=1) > 0.5
            groups.refuse(block.rows, broken & replaced[:, None], f"{problem}.")
            groups.note(block.rows, broken, f"showed that {problem}")
            break
        return [block]

    groups.divide(checked)
    return groups


def just_built(table: pd.DataFrame, by: str | Sequence[str] | None) -> Groups:
    """The groups of the library's own tables, whose failures have been reported."""
    groups = Groups(table, by, independent=True)
    groups.set_aside_rows(np.isnan(groups.column("lx")))
    return groups


def with_open_group(groups: Groups, block: Block) -> dict[str, Array]:
    """`lx`, `dx`, `ax` and `ex` at `block.bounds`, so that the last group is always open.

    After a closed last group comes one more, for those who survive it. Their `ex` is NaN
    unless the table was cut from a longer one.
    """
    lx, dx, ax = (groups.complete(block, name) for name in ("lx", "dx", "ax"))
    groups.refuse(block.rows[:, 0], lx[:, 0] == 0, "lx starts at zero.")
    if block.open:
        ex = groups.complete(block, "ex")
        groups.refuse(block.rows[:, -1], ex[:, -1] == 0, "ex is zero.")
    else:
        ex, Lx, Tx = (groups.take(block, name) for name in ("ex", "Lx", "Tx"))
        left, years = lx[:, -1] - dx[:, -1], Tx[:, -1] - Lx[:, -1]
        onward = np.where(years > 0, years, np.nan) / np.where(left > 0, left, np.nan)
        lx, ex = kernel.append(lx, left), kernel.append(ex, onward)
    return {
        "lx": lx,
        "dx": kernel.append(dx[:, block.closed], lx[:, -1]),
        "ax": kernel.append(ax[:, block.closed], ex[:, -1]),
        "ex": ex,
    }


def with_own_end(table: dict[str, Array], block: Block) -> dict[str, Array]:
    """A table at the ages of `with_open_group`, less the group that was added."""
    return table if block.open else kernel.first_rows(table, len(table["age"]) - 1)

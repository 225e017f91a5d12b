"""`survival_ratios`: the survivorship ratios of a population projection."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality.common.arguments import number
from mortality.common.arrays import Array
from mortality.tables.existing_tables import CLOSE_FIRST, as_life_tables
from mortality.tables.inputs.blocks import Block


def survival_ratios(
    table: pd.DataFrame,
    step: float | None = None,
    *,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The shares who survive one step of a projection, into each age group.

    In the row of `age` x, `Sx` is the share of those aged `x - step` to `x` who are alive
    a step later: this group's `Lx` over that of the group before. At the first age it is
    the share of the step's births, or entrants, alive at its end. The open group is
    reached from two groups, itself and the one before, and its `Sx` applies to their sum.

    Args:
        table: Life tables, or data to build them from.
        step: The years in a step, which is also the width of the result's age groups. By
            default, the table's widest closed group.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> rates = pd.DataFrame({"age": [0, 1, 5, 10], "mx": 0.02})
        >>> mt.survival_ratios(mt.life_table(rates, ax="constant-hazard")).round(3)
           age    n     Sx
        0    0  5.0  0.952
        1    5  5.0  0.905
        2   10  inf  0.905
    """
    if step is not None:
        number("step", step, "a number of years, above 0 and up to 150", 0, 150.001)
    groups = as_life_tables(table, by)

    def ratios(block: Block) -> dict[str, Array]:
        bounds = block.bounds
        n = np.diff(bounds).max() if step is None else step
        steps = ((bounds - bounds[0]) / n).round(9)
        starts = np.flatnonzero(steps % 1 == 0)
        whole = block.open or starts[-1] == len(bounds) - 1
        if not whole or len(starts) < 2 or len(starts) != steps[-1] // 1 + 1:
            closed = "" if whole else f" The last group is closed. {CLOSE_FIRST}."
            groups.fail(
                block.rows[:, 0],
                f"the age groups do not add up to groups of {n:g} years. Choose another "
                f"`step`, or split them with `expand`.{closed}",
            )
        starts = starts[starts < len(block.ages)]
        lived = np.add.reduceat(groups.complete(block, "Lx"), starts, axis=1)
        before = np.hstack([n * groups.complete(block, "lx")[:, :1], lived[:, :-1]])
        before[:, -1] += lived[:, -1] * block.open
        return {
            "age": block.ages[starts],
            "n": np.diff(block.ages[starts], append=block.end),
            "Sx": np.divide(lived, before, out=np.zeros_like(lived), where=before > 0),
        }

    return groups.apply(ratios)

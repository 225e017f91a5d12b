"""Publishers' habits, which put a sound table outside its printed rounding.

Each widens the ranges of some cells. The large allowances are made only in a table whose
own numbers show the habit, so that they hide few misprints elsewhere.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mortality.common.arrays import Array
from mortality.io.audit.rounding_ranges import Ranges

RATIOS = [("ex", "Tx", "lx"), ("qx", "dx", "lx"), ("mx", "dx", "Lx")]
ENOUGH = 8  # rows to show a habit


def _each_table(table: Ranges) -> Iterator[Array]:
    return (rows for block in table.groups.blocks for rows in block.rows)


def _in_whole_units(values: Array, units: Array | float) -> bool:
    """Whether these are multiples of the units. One may not be, as it may be the misprint."""
    steps = values / units
    return bool((abs(steps - steps.round()) > 1e-6).sum() <= 1)


def padding_zeros(table: Ranges) -> None:
    for name in table.present:
        per = table.data[f"{name} per"].to_numpy(float)
        printed, units = table.data[name].to_numpy(float) * per, table.units[name] * per
        for rows in _each_table(table):
            values = printed[rows][printed[rows] > 0]
            if len(np.unique(values)) < ENOUGH:
                continue
            finest = max(np.nanmin(units[rows]), 1e-9 * values.max())
            for size in 10.0 ** (np.floor(np.log10(finest) + 1e-9) + np.arange(1, 7)):
                if not _in_whole_units(values, size):
                    break
                table.coarsen(name, rows, size / per[rows])


def significant_digits(table: Ranges) -> None:
    for name in table.present:
        values = table.data[name].to_numpy(float)
        for rows in (rows[values[rows] > 0] for rows in _each_table(table)):
            leading = 10.0 ** np.floor(np.log10(values[rows]) + 1e-12)
            for units in (leading / 10**more for more in (2, 3, 4)):
                padded = units > 1.01 * table.units[name][rows]
                if padded.sum() >= ENOUGH and _in_whole_units(values[rows], units):
                    table.coarsen(name, rows, units)
                    break


def ratio_of_rounded(table: Ranges) -> None:
    for name, top, bottom in RATIOS:
        own, over, under = table.range[name], table.range[top], table.range[bottom]
        with np.errstate(divide="ignore", invalid="ignore"):
            exact, wide = over.mean(axis=0) / under.mean(axis=0), over / under[::-1]
            informative = np.isfinite(wide[1]) & (
                wide[1] - wide[0] > 10 * (own[1] - own[0])
            )
        agrees = (own[0] <= exact) & (exact <= own[1])
        for rows in _each_table(table):
            rows = rows[np.isfinite(wide[1, rows] + own[0, rows])]
            if (~agrees[rows]).sum() > 1:
                rows = rows[informative[rows]]
            if len(rows) >= ENOUGH and agrees[rows].mean() > 0.75:
                own[:, rows] += wide[:, rows] - exact[rows]


def _tables_of_exact_falls(table: Ranges, exceptions: int) -> Iterator[Array]:
    """The tables in which each `dx` is just the fall in the printed `lx`, but for a few.

    If the two were rounded on their own, a quarter would be one off.
    """
    if {"lx", "dx"} <= set(table.present):
        lx, dx = (table.data[name].to_numpy(float) for name in ("lx", "dx"))
        exact = np.isclose(lx - np.roll(lx, -1), dx, rtol=1e-9, atol=0)
        for rows in _each_table(table):
            if len(rows) >= 4 * ENOUGH and (~exact[rows[:-1]]).sum() <= exceptions:
                yield rows


def deaths_from_rounded(table: Ranges) -> None:
    for rows in _tables_of_exact_falls(table, exceptions=2):  # as from one misprint
        table.coarsen("dx", rows, 2 * table.units["lx"][rows])


def survivors_cut_off(table: Ranges) -> None:
    for rows in _tables_of_exact_falls(table, exceptions=1):  # a wrong lx makes two
        table.range["lx"][1, rows] += table.units["lx"][rows] / 2


def rounded_twice(table: Ranges) -> None:
    if "ex" in table.present:
        table.range["ex"][0] -= 0.05 * table.units["ex"]


def own_rule_for_infants(table: Ranges) -> None:
    if not {"ax", "Tx"} & set(table.present):
        table.loose_infants = True


HABITS: dict[str, Callable[[Ranges], None]] = {
    "a column was rounded more coarsely than it is printed": padding_zeros,
    "a column keeps only its first three to five digits": significant_digits,
    "a ratio was worked out from rounded columns": ratio_of_rounded,
    "dx is the fall in the rounded lx": deaths_from_rounded,
    "lx was cut off at its last digit, and not rounded": survivors_cut_off,
    "ex has one rule for the years that infants live, and mx or Lx another": own_rule_for_infants,
    "ex was rounded twice, as 79.849 to 79.85 and then to 79.9": rounded_twice,
}

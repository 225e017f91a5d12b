"""Arriaga's decomposition of a difference in life expectancy."""

from collections.abc import Sequence

import pandas as pd

from mortality.errors import InputError
from mortality.tables.build import finished
from mortality.tables.frames import Block, Groups
from mortality.tables.kernel import Array, append


def arriaga(lx: Array, ex_before: Array, ex_after: Array) -> Array:
    """Years that each age group adds to the gap; `lx` is the first table's.

    The gap at an age, weighted by the share who reach it, is the work of that group and
    all older ones. Differencing gives Arriaga's direct and indirect effects together.
    """
    onward = lx / lx[..., :1] * (ex_after - ex_before)
    return onward - append(onward[..., 1:], 0.0)


def decompose(
    before: pd.DataFrame,
    after: pd.DataFrame,
    *,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Split `after`'s life expectancy minus `before`'s into contributions by age.

    Groups are paired by their labels. A label with a single value on each side, such as
    the year or the sex being compared, is left out of the pairing if the values differ.

    Args:
        before: Life tables, or data to build them from.
        after: The same, with the same ages.
        by: The columns that define groups, as in `life_table`.

    Returns:
        The paired labels, `age`, and `contribution` in years, which sums to the gap at
        the first age (Arriaga 1984, as cited in Sanchez-Cespedes 2025).

    Examples:
        >>> before = pd.DataFrame({"age": [0, 1], "mx": [0.06, 0.02]})
        >>> after = before.assign(mx=[0.03, 0.01])
        >>> decompose(before, after).round(1)
           age  contribution
        0    0           2.8
        1    1          47.1
    """
    pairs = _pair(_side(before, by), _side(after, by))

    def split(block: Block) -> dict[str, Array]:
        lx, ex, later = (pairs.take(block, c) for c in ("lx", "ex", "ex_after"))
        return {"age": block.ages, "contribution": arriaga(lx, ex, later)}

    return pairs.collect(map(split, pairs.blocks))


def _side(
    data: pd.DataFrame, by: str | Sequence[str] | None
) -> tuple[pd.DataFrame, list[str]]:
    groups = finished(data, by)
    return groups.data, groups.by


def _pair(
    before: tuple[pd.DataFrame, list[str]], after: tuple[pd.DataFrame, list[str]]
) -> Groups:
    """The two sides joined on their shared labels and age."""
    (left, left_by), (right, right_by) = before, after
    keys = []
    for name in dict.fromkeys(left_by + right_by):
        values = [set(side[name]) if name in side else set() for side in (left, right)]
        if values[0] == values[1]:
            keys.append(name)
        elif max(map(len, values)) > 1:
            odd = sorted(values[0] ^ values[1], key=str)[0]
            raise InputError(f"{name} {odd} is on one side only, so it has no partner.")
    joined = left.merge(
        right,
        on=[*keys, "age"],
        how="outer",
        suffixes=("", "_after"),
        indicator="_side",
    )
    lone = joined[joined["_side"] != "both"]
    if len(lone):
        where = ", ".join(f"{name} {lone[name].iloc[0]}" for name in [*keys, "age"])
        raise InputError(
            f"{where} is in one table only. Give both the same ages, with `abridge`."
        )
    return Groups(joined, keys)

"""Arriaga's decomposition of a difference in life expectancy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.decrements import Causes, multiple_decrement
from mortality.tables.existing_tables import CLOSE_FIRST, as_life_tables, just_built
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.kernel import append, sum_above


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
    causes: Causes = (),
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Split `after`'s life expectancy minus `before`'s into contributions by age.

    Groups are paired by their labels. A label with a single value on each side, such as
    the year or the sex being compared, is left out of the pairing if the values differ.

    If the last group is closed, what is split is the gap in the years lived before the
    tables end, which is also called temporary life expectancy.

    Args:
        before: Life tables, or data to build them from.
        after: The same, with the same ages.
        causes: Columns of deaths by cause, beside `deaths` in both frames. Each age's
            contribution is shared among them, and "other", by the change in their rates.
            Results of `multiple_decrement` serve too.
        by: The columns that define groups, as in `life_table`.

    Returns:
        The paired labels, `age`, `cause` if asked, and `contribution` in years, which
        sums to the gap at the first age (Arriaga 1984, as cited in
        Sanchez-Cespedes 2025).

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> before = pd.DataFrame({"age": [0, 1], "mx": [0.06, 0.02]})
        >>> after = before.assign(mx=[0.03, 0.01])
        >>> mt.decompose(before, after).round(1)
           age  contribution
        0    0           2.8
        1    1          47.1
    """
    causes = listed(causes)
    if "other" in map(str, causes):
        raise InputError(
            "The cause 'other' is the remainder. Leave it out, or rename it."
        )
    pairs = _pair(_side(before, causes, by), _side(after, causes, by))

    def split(block: Block) -> dict[str, Array]:
        pairs.refuse(
            block.rows[:, -1],
            (pairs.take(block, "end") != pairs.take(block, "end_after"))[:, -1],
            "the two tables' last groups end at different ages, or only one is open. Cut "
            f"both alike, or close the shorter. {CLOSE_FIRST}.",
        )
        lx, ex, later = (pairs.take(block, c) for c in ("lx", "ex", "ex_after"))
        years = arriaga(lx, ex, later)
        if not causes:
            return {"age": block.ages, "contribution": years}
        names = np.array([*causes, "other"], dtype=object)
        return {
            "age": block.ages.repeat(len(names)),
            "cause": np.tile(names, len(block.ages)),
            "contribution": _by_cause(pairs, block, years, causes).reshape(len(lx), -1),
        }

    return pairs.apply(split)


def _by_cause(pairs: Groups, block: Block, years: Array, causes: list[Any]) -> Array:
    """Each age's years, as `[table, age, cause]` with the remainder last."""

    def rates(side: str) -> Array:
        qx, mx = (pairs.take(block, name + side) for name in ("qx", "mx"))
        own = np.stack([pairs.take(block, f"qx_{c}{side}") for c in causes], axis=-1)
        return own * np.divide(mx, qx, out=np.zeros_like(mx), where=qx > 0)[..., None]

    mx, later, lx, Lx, ex = (
        pairs.take(block, name) for name in ("mx", "mx_after", "lx", "Lx", "ex_after")
    )
    # Years per unit of rate. Where the causes' changes cancel, that is 0 / 0, so take
    # its limit: the years lived in the group times the years that a death there costs.
    at_the_end = ex[:, -1] * (pairs.take(block, "end")[:, -1] == 0)
    limit = -Lx / lx[:, :1] * (ex + append(ex[:, 1:], at_the_end)) / 2
    per_rate = np.divide(
        years, later - mx, out=limit, where=abs(later - mx) > 0.01 * mx
    )
    named = per_rate[..., None] * (rates("_after") - rates(""))
    return append(named, years - named.sum(axis=-1))


def _side(
    data: pd.DataFrame, causes: list[Any], by: str | Sequence[str] | None
) -> tuple[pd.DataFrame, list[str]]:
    """What `decompose` needs of one side, and its labels. `end` is 0 for an open table."""
    require(data, ["age"])
    if any(f"qx_{cause}" not in data for cause in causes):
        groups = just_built(multiple_decrement(data, causes, closure="none", by=by), by)
    else:
        groups = as_life_tables(data, by)
    names = ["lx", "Lx", *(f"qx_{cause}" for cause in causes)]
    names += ["mx", "qx"] if causes else []

    def needed(block: Block) -> dict[str, Array]:
        table = {name: groups.complete(block, name) for name in names}
        lx = table["lx"]
        groups.refuse(block.rows[:, 0], lx[:, 0] == 0, "lx starts at zero.")
        if block.open:
            ex = groups.complete(block, "ex")
        else:
            ex = np.divide(sum_above(table["Lx"]), lx, out=0 * lx, where=lx > 0)
        end = np.full((1, 1), 0.0 if block.open else block.end)
        return table | {"age": block.ages, "n": block.n, "ex": ex, "end": end}

    return groups.apply(needed), groups.by


def _pair(
    before: tuple[pd.DataFrame, list[str]], after: tuple[pd.DataFrame, list[str]]
) -> Groups:
    """The two sides joined on their shared labels and age."""
    (left, left_by), (right, right_by) = before, after
    keys = []
    for name in dict.fromkeys(left_by + right_by):
        texts = [side[name].map(str) for side in (left, right) if name in side]
        values = [*map(set, texts), set()][:2]
        if values[0] & values[1]:
            keys.append(name)
            # Paired by their text, so that 2005 meets "2005".
            originals = dict(zip(texts[1], right[name]))
            originals |= dict(zip(texts[0], left[name]))
            right[name] = texts[1].map(originals)
            if values[0] == values[1]:
                right[name] = right[name].astype(left[name].dtype)
            else:
                left[name] = left[name].astype(object)
                right[name] = right[name].astype(object)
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
    gaps = np.diff(joined["age"], append=-1)
    joined["n"] = np.where(gaps > 0, gaps, np.inf)  # so that no run of ages is doubted
    pairs = Groups(joined.infer_objects(), keys, independent=True)
    side = joined["_side"].to_numpy()
    # A table that failed has had its warning.
    empty = (joined["lx"].isna() & (side != "right_only")).to_numpy()
    empty = empty | (joined["lx_after"].isna() & (side != "left_only")).to_numpy()
    pairs.set_aside_rows(empty)

    def matched(block: Block) -> list[Block]:
        lone = side[block.rows] != "both"
        problem = "this group is on one side only, so it has no partner."
        pairs.refuse(block.rows, lone.all(axis=1, keepdims=True), problem)
        problem = (
            "this age is in one table only. Give both the same ages, with `abridge`."
        )
        pairs.refuse(block.rows, lone, problem)
        return [block]

    pairs.divide(matched)
    return pairs

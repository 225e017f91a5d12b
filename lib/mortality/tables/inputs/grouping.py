"""Which columns of a long frame tell its groups apart, and which rows each group has."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.inputs.column_checks import MEASURES, numbers, require

_FEW = 2000  # below this many numbers, sorting beats pandas' hashing
MALE = {"female": 0.0, "total": 0.5, "male": 1.0}


def ranked(values: Array) -> tuple[Array, Array]:
    """As `np.unique` with `return_inverse`, at half of its cost on a small table."""
    ordered = np.sort(values)
    new = np.ones(len(ordered), bool)
    # NaN sorts last, and counts once.
    new[1:] = (ordered[1:] != ordered[:-1]) & ~np.isnan(ordered[:-1])
    distinct = ordered[new]
    return distinct, distinct.searchsorted(values)


def codes(values: pd.Series | Array) -> tuple[Array, int]:
    """Each value's rank among the distinct ones, and how many there are."""
    dtype = values.dtype
    if isinstance(dtype, pd.StringDtype) and dtype.na_value is np.nan and len(values):
        # Labels come in runs, and comparing neighbours is cheaper than hashing them all.
        text = np.asarray(values.array)  # type: ignore[union-attr]
        starts = np.flatnonzero(np.append(True, text[1:] != text[:-1]))
        if len(starts) == 1:
            return np.zeros(len(text), np.intp), 1
        ranks, count = codes(text[starts])
        return ranks.repeat(np.diff(starts, append=len(text))), count
    if isinstance(dtype, np.dtype) and dtype.kind in "fiu" and len(values) < _FEW:
        distinct, ranks = ranked(np.asarray(getattr(values, "values", values)))
        return ranks, len(distinct)
    try:
        ranks, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
    except TypeError:  # values that cannot be hashed or ordered
        return codes(np.array([str(value) for value in values], dtype=object))
    return ranks, len(distinct)


def joint(parts: Iterable[tuple[Array, int]], length: int) -> Array:
    """One code for each combination of several columns' `codes`, in their order."""
    key = np.zeros(length, dtype=np.int64)
    for ranks, count in parts:
        key = key * count + ranks
        if key.max() > length:
            key = codes(key)[0]
    return key


def rows_alike(data: pd.DataFrame, names: Iterable[str]) -> list[Array]:
    """The positions of the rows that share these columns, in the order of their values."""
    key = joint((codes(data[name]) for name in names), len(data))
    order = np.argsort(key, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def group_columns(data: pd.DataFrame, measures: Iterable[Any] = ()) -> list[str]:
    """`year`, `sex`, and every other column that does not hold numbers."""
    skip = MEASURES.union(measures)
    return [
        name
        for name in data.columns.tolist()
        if name in ("year", "sex")
        or (name not in skip and data[name].dtype.kind not in "fiu")
    ]


def labels_of(data: pd.DataFrame, measures: Iterable[Any] = ()) -> list[str]:
    """The `group_columns` that name populations, and are not notes on single rows.

    A note, such as a flag or the age in words, changes within a table although the rows
    can be told apart without it.
    """
    names = group_columns(data, measures)
    if numbered := {name for name in ("born", "sample") if name in data} - {*measures}:
        names = [name for name in data if name in names or name in numbered]
    doubtful = [name for name in names if name not in ("year", "sex")]
    if not doubtful:
        return names
    age = numbers(data, "age")
    ranks = {name: codes(data[name]) for name in names}
    by_age = codes(age)

    def tables(keys: Iterable[str]) -> Array:
        return joint((ranks[name] for name in keys), len(age))

    needed = list(names)
    for name in sorted(doubtful, key=lambda name: -ranks[name][1]):
        rest = [other for other in needed if other != name]
        if pd.Index(tables(rest) * by_age[1] + by_age[0]).is_unique:
            needed = rest
    if needed == names:
        return names
    table = tables(needed)
    order = np.lexsort((age, table))
    gaps = np.where(np.diff(table[order]) == 0, np.diff(age[order]), np.nan)
    around = np.pad(gaps, 1, constant_values=np.nan)
    # Where the ages jump or have no run at all, a new label starts another table.
    runs_on = gaps <= np.fmax(around[:-2], around[2:])

    def is_note(name: str) -> bool:
        changes = np.diff(ranks[name][0][order]) != 0
        return bool((changes & runs_on).any())

    return [name for name in names if name in needed or not is_note(name)]


def named_groups(
    data: pd.DataFrame, by: Any, needed: list[str], measures: Iterable[Any] = ()
) -> list[str]:
    """The columns in the argument `by`, once the frame is known to have all that is named."""
    named = [] if by is None else listed(by)
    require(data, [*needed, *named, *measures])
    for name in MEASURES.union(measures).intersection(named):
        raise InputError(f"`by` names the groups, and {name!r} is not a group.")
    return [*dict.fromkeys(named)]


def require_one_population(
    data: pd.DataFrame, labels: Iterable[str], what: str
) -> None:
    """Refuse a frame in which any of these columns tells populations apart."""
    for name in labels:
        if (count := codes(data[name])[1]) > 1:
            some = data[name].map(str).unique()[:3]
            raise InputError(
                f"{what} takes one population, but {name} has {count} values "
                f"({', '.join(some)}). Choose one."
            )


def male_share(sex: object) -> float:
    """1 for men, 0 for women, 0.5 for both, and NaN for any other label."""
    return MALE.get(str(sex).strip().lower(), np.nan)

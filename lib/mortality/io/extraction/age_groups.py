"""What the age labels say of the groups' widths, and of where each table ends."""

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.inputs import last_group


def first_ages(data: pd.DataFrame, final: Array) -> Array:
    """The ages, with an open group that names no age starting where the others end."""
    age = data["age"].to_numpy(float)
    if np.isinf(age).any():
        reach = np.where(final, np.inf, np.fmax(age, data["last age"].to_numpy()))
        age = np.where(np.isinf(age), np.roll(reach, 1) + 1, age)
    for at in np.flatnonzero(np.isinf(age))[:1]:
        raise InputError(
            f"line {data.index[at]}: this open group follows no closed one."
        )
    return age


def _cut_at_a_single_age(data: pd.DataFrame, gaps: Array, final: Array) -> Array:
    """Last rows that are labelled as one age, "84 years", and whose counts agree."""
    cut = final & data["worded age"].to_numpy(bool) & (np.roll(gaps, 1) == 1)
    if not cut.any() or not {"deaths", "exposure"} <= set(data):
        return np.zeros(len(data), bool)
    columns = [data[name].to_numpy(float) for name in ("age", "deaths", "exposure")]
    starts = np.flatnonzero(np.roll(final, 1))
    for row in np.flatnonzero(cut):
        rows = slice(starts[starts.searchsorted(row, "right") - 1], row + 1)
        age, deaths, exposure = (values[rows] for values in columns)
        cut[row] = last_group.seems_closed(age, deaths[None], exposure[None])[0]
    return cut


def with_widths(data: pd.DataFrame, gaps: Array, final: Array) -> pd.DataFrame:
    """The frame with `n`, wherever the file says more about its groups than the ages do.

    `gaps` are the steps to the next age, and `final` marks each table's last row.
    """
    age, last = data["age"].to_numpy(float), data["last age"].to_numpy()
    if "n" not in data and np.isnan(last).all() and not data["worded age"].any():
        return data
    # "1-4" and "1-5" both mean the group before age 5; the file's other labels say which.
    exclusive = (age + gaps == last).sum() > (age + gaps == last + 1).sum()
    labelled = last - age + (not exclusive)
    stated = data["n"].to_numpy(float) if "n" in data else np.full(len(age), np.nan)
    n = np.where(np.isnan(last) | ((stated > 0) & np.isfinite(last)), stated, labelled)
    n[_cut_at_a_single_age(data, gaps, final) & np.isnan(n)] = 1
    closed = final & (n > 0) & (age + n < last_group.AS_GOOD_AS_OPEN)
    n = np.where(closed, n, np.inf)
    if "n" in data:
        return data.assign(n=np.where(final, n, stated))
    open_below_1 = "qx" in data and (np.isinf(last) & (data["qx"] < 1)).any()
    irregular = not np.isnan(last).all() and last_group.skipped_age(
        np.unique(age[: final.argmax() + 1])
    )
    if closed.any() or open_below_1 or irregular:
        unvouched = np.isnan(last) & bool(irregular)
        return data.assign(n=np.where(final, n, np.where(unvouched, np.nan, gaps)))
    return data


def with_overlaps(data: pd.DataFrame, gaps: Array, table: Array) -> pd.DataFrame:
    """The frame, with its labels' own widths where those do not reach to the next age.

    Such a table is then refused wherever it is used. If all are so, the file is.
    """
    age, last = data["age"].to_numpy(float), data["last age"].to_numpy()
    # "1-4" and "1-5" both mean the group before age 5.
    beyond = age + np.where(np.isinf(gaps), np.nan, gaps) - last
    broken = (gaps > 0) & ~np.isnan(beyond) & (beyond != 0) & (beyond != 1)
    if not broken.any():
        return data
    if np.isin(table, table[broken]).all():
        at = broken.argmax()
        raise InputError(
            f"line {data.index[at]}: the group from age {age[at]:g} is followed by age "
            f"{age[at + 1]:g}, so an age is skipped or two groups overlap."
        )
    return data.assign(n=np.where(broken, last - age + 1, data.get("n", gaps)))

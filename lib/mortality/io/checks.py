"""The last steps of reading: scales, unknown ages, age ranges, and joining two frames."""

import re

import numpy as np
import pandas as pd

from mortality.errors import InputError, warn
from mortality.io import vocabulary as words
from mortality.io.layout import Column
from mortality.tables import ends
from mortality.tables.columns import group_columns
from mortality.tables.frames import Groups
from mortality.tables.kernel import Array


def scale(
    values: pd.Series, age: pd.Series, column: Column, per: float | None
) -> float:
    """What to divide a column by. A scale is taken from the user, never guessed."""
    stated = words.scale(column.header)
    if column.role in ("deaths", "exposure") and stated:
        raise InputError(
            f"{column.header[:60]!r} is not in persons. Multiply it out, and drop the "
            "scale from its name."
        )
    if column.role not in ("mx", "qx"):
        return 1.0
    if per is not None:
        return per
    age = age if len(age) == len(values) else age[values.index]
    absurd = values > np.where((age >= 80) & (column.role == "mx"), 20, 1)
    absurd &= (age < 80) | (values > 2)
    if stated or (absurd.sum() > 1 and absurd.mean() > 0.1):
        line = absurd.idxmax()
        raise InputError(
            f"line {line}: {column.header[:60]!r} has {values[line]:g}, and seems to be per "
            f"{stated or 1000:,.0f} or on another scale. Give it with `per` (--per "
            f"{stated or 1000:.0f})."
        )
    return 1.0


def spread_unknown(
    data: pd.DataFrame, columns: list[str], by: list[str]
) -> pd.DataFrame:
    """Share out the rows whose age is NaN in proportion to the other rows."""
    known, group = (
        data["age"].notna().to_numpy(),
        data.groupby(by).ngroup().to_numpy() if by else np.zeros(len(data), int),
    )
    spread = {}
    for name in columns:
        counts = data[name].fillna(0).to_numpy(float)
        everyone, placed = (
            np.bincount(group, counts),
            np.bincount(group, counts * known),
        )
        factor = np.divide(everyone, placed, out=np.ones_like(placed), where=placed > 0)
        spread[name] = data[name].to_numpy(float) * factor[group]
    return data.assign(**spread)[known]


def _unknown_ages(data: pd.DataFrame, labels: list[str], how: str) -> pd.DataFrame:
    unknown = data["age"] < 0
    if not unknown.any():
        return data
    counts = [name for name in ("deaths", "exposure") if name in data]
    lost, source = data.loc[unknown, counts].sum(), data.attrs["source"]
    line = unknown.idxmax()
    if (lost > 0.45 * data[counts].sum()).any() or not counts:
        raise InputError(
            f"line {line} has no age. If it is a total, label it Total; otherwise give its age."
        )
    amounts = " and ".join(f"{lost[name]:,.0f} {name}" for name in counts if lost[name])
    did = (
        "were spread pro rata"
        if how == "spread"
        else "were left out; unknown_age='spread' (--unknown-age spread) shares them out"
    )
    if amounts:
        warn(f"{source}, from line {line}: {amounts} of unknown age {did}.")
    if how == "drop":
        return data[~unknown]
    causes = [
        name
        for name in data
        if name not in (*labels, *words.ROLES, "last age") and " " not in name
    ]
    return spread_unknown(
        data.assign(age=data["age"].mask(unknown)), counts + causes, labels
    )


def _with_widths(data: pd.DataFrame, gaps: Array, final: Array) -> pd.DataFrame:
    """The frame with `n`, wherever the file says more about its groups than the ages do.

    `gaps` are the steps to the next age, and `final` marks each table's last row.
    """
    age, last = data["age"].to_numpy(float), data["last age"].to_numpy()
    # "1-4" and "1-5" both mean the group before age 5; the file's other labels say which.
    exclusive = (age + gaps == last).sum() > (age + gaps == last + 1).sum()
    labelled = last - age + (not exclusive)
    stated = data["n"].to_numpy(float) if "n" in data else np.full(len(age), np.nan)
    n = np.where(np.isnan(last) | ((stated > 0) & np.isfinite(last)), stated, labelled)
    closed = final & (n > 0) & (age + n < ends.AS_GOOD_AS_OPEN)
    n = np.where(closed, n, np.inf)
    if "n" in data:
        return data.assign(n=np.where(final, n, stated))
    open_below_1 = "qx" in data and (np.isinf(last) & (data["qx"] < 1)).any()
    irregular = not np.isnan(last).all() and ends.skipped_age(
        np.unique(age[: final.argmax() + 1])
    )
    if closed.any() or open_below_1 or irregular:
        unvouched = np.isnan(last) & bool(irregular)
        return data.assign(n=np.where(final, n, np.where(unvouched, np.nan, gaps)))
    return data


def finish(data: pd.DataFrame, unknown_age: str, printed: bool) -> pd.DataFrame:
    """Check the ages, and put the rows and columns in their usual order."""
    first = [
        name
        for name in group_columns(data)
        if not name.endswith(" text") and name not in ("year", "sex")
    ]
    labels = first + [name for name in ("year", "sex") if name in data]
    data = _unknown_ages(data, labels, unknown_age)
    data = data.astype({name: "str" for name in labels if name != "year"})
    if (data["age"] % 1 == 0).all():
        data = data.astype({"age": int})
    data = data.sort_values([*labels, "age"])
    age, last = data["age"].to_numpy(float), data["last age"].to_numpy()
    final = np.arange(len(data)) == len(data) - 1
    for name in labels:
        values = np.asarray(data[name].array)
        final[:-1] |= values[1:] != values[:-1]
    width = np.where(final, np.inf, np.roll(age, -1) - age)
    # "1-4" and "1-5" both mean the group before age 5.
    broken = (
        ~final
        & (width > 0)
        & ~np.isnan(last)
        & (age + width != last + 1)
        & (age + width != last)
    )
    for at in np.flatnonzero(broken)[:1]:
        raise InputError(
            f"line {data.index[at]}: the group from age {age[at]:g} is followed by age "
            f"{age[at + 1]:g}, so an age is skipped or two groups overlap."
        )
    data = _with_widths(data, width, final)
    numeric = [name for name in ("n", *words.VALUES) if name in data]
    rest = [name for name in data if name not in (*labels, "age", *numeric)]
    data = data[
        [
            *labels,
            "age",
            *numeric,
            *(name for name in rest if printed or name != "last age"),
        ]
    ]
    groups = Groups(data, labels)
    for name in [] if printed else numeric:
        groups.refuse(
            np.arange(len(data)), groups.column(name) < 0, f"{name} is negative."
        )
    return data


def beside(left: pd.DataFrame, right: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Two sets of measures from one file, side by side on the keys that they share."""
    on = [name for name in dict.fromkeys(keys) if name in left and name in right]
    if twice := [name for name in right if name in left and name not in on]:
        raise InputError(
            f"the columns for {twice[0]} do not form one table. Set some aside with "
            "`columns` (--column NAME=ignore)."
        )
    for side in (left, right):
        if (again := side.duplicated([name for name in side if name in keys])).any():
            raise InputError(
                f"line {again.idxmax()}: this age appears twice for its group."
            )
    joined = left.reset_index(names="line").merge(
        right.reset_index(names="other line"), "outer", on
    )
    return joined.set_index(
        joined.pop("line").fillna(joined.pop("other line")).astype(int)
    )


def join(deaths: pd.DataFrame, exposure: pd.DataFrame) -> pd.DataFrame:
    """Give each row of the first file its exposure from the second."""
    source = deaths.attrs["source"]
    if "exposure" not in exposure or "exposure" in deaths:
        raise InputError(
            f"it must hold the exposure, and {source} must not. Are the two swapped?"
        )
    places = [
        re.match(r"(.+?), .*Last modified", side.attrs["title"])
        for side in (deaths, exposure)
    ]
    if places[0] and places[1] and places[0][1] != places[1][1]:
        raise InputError(
            f"it is for {places[1][1]}, but {source} is for {places[0][1]}."
        )
    theirs = group_columns(exposure)
    on = [name for name in [*group_columns(deaths), "age"] if name in exposure]
    for side, other in [(deaths, exposure), (exposure, deaths)]:
        for name in group_columns(side):
            if name not in on and side[name].nunique() > 1:
                raise InputError(
                    f"{side.attrs['source']} is divided by {name}, and "
                    f"{other.attrs['source']} is not."
                )
    columns = list(dict.fromkeys([*theirs, *on, "exposure"]))
    joined = deaths.merge(exposure[columns], "left", on, indicator="found").set_axis(
        deaths.index
    )
    if (lone := (joined.pop("found") != "both").to_numpy()).any():
        where = ", ".join(f"{name} {joined[name].iloc[lone.argmax()]}" for name in on)
        raise InputError(
            f"it has no row for {where} ({source}, line {joined.index[lone.argmax()]})."
        )
    if extra := sorted(set(exposure["age"]) - set(deaths["age"])):
        raise InputError(
            f"it has age {extra[0]:g}, and {source} does not. Both need the same age groups."
        )
    joined.attrs = deaths.attrs
    return joined

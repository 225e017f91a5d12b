"""The last step of reading: the rows in order, and their ages checked."""

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import Advice, InputError, warn
from mortality.io.extraction import omissions, widths
from mortality.io.extraction.records import ABOUT_AGE
from mortality.io.options import Options, remedy
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.grouping import codes, joint


def finish(
    data: pd.DataFrame, labels: list[str], options: Options, printed: bool
) -> pd.DataFrame:
    """Check the ages, and put the rows and columns in their usual order."""
    last = [name for name in ("year", "sex") if name in labels]
    labels = [name for name in labels if name not in last] + last
    data = omissions.in_years(data, options.years)
    data = omissions.without_unknown_ages(data, labels, options.unknown_age)
    data, table = _sorted(data, labels)
    if not (kept := omissions.in_filled_tables(data, table, labels)).all():
        data, table = data[kept], table[kept]
    if not (kept := omissions.not_subtotals(data, table)).all():
        data, table = data[kept], table[kept]
    final = np.append(table[1:] != table[:-1], True)
    age = widths.first_ages(data, final)
    gaps = np.where(final, np.inf, np.roll(age, -1) - age)
    whole = (age == age.round()).all()
    data = data.assign(age=age.astype(int) if whole else age)
    _check_ages(data, gaps, labels, table)
    data.attrs["open"] = bool(np.isinf(data["last age"].to_numpy()[final]).all())
    data = _with_overlaps(widths.with_widths(data, gaps, final), gaps, table)
    numeric = [name for name in ("n", *words.VALUES) if name in data]
    rest = [name for name in data if name not in (*labels, "age", *numeric, *ABOUT_AGE)]
    if printed:
        rest.append("last age")
    data = data[[*labels, "age", *numeric, *rest]]
    size, positive = int(final.argmax()) + 1, [] if printed else numeric
    if flawed := _flawed(data, labels, size, positive):
        rows, what = flawed
        if printed:  # the audit cannot take them
            data = data.take(np.setdiff1d(np.arange(len(data)), rows))
            data.attrs["flawed"] = what.splitlines()[0].rstrip(".")
        warn(what, Advice)
    for name in (name for name in labels if data[name].dtype.kind != "i"):
        known = data[name].astype("category").array
        data[name] = pd.Series(list(known.categories), dtype="str").array.take(
            known.codes
        )
    return data


def _sorted(data: pd.DataFrame, labels: list[str]) -> tuple[pd.DataFrame, Array]:
    """The frame by population and age, and a number for each row's population."""
    keys = [
        np.asarray(getattr(data[name].array, "codes", data[name])) for name in labels
    ]
    changes = np.zeros(len(data), bool)
    for key in keys:
        changes[1:] |= key[1:] != key[:-1]
    starts = np.flatnonzero(changes | (np.arange(len(data)) == 0))
    table = joint((codes(data[name].iloc[starts]) for name in labels), len(starts))
    table = table.repeat(np.diff(starts, append=len(data)))
    age = data["age"].to_numpy()
    rank = table * 1000.0 + np.minimum(age, 999)
    if (rank[1:] > rank[:-1]).all():
        return data, table
    order = rank.argsort(kind="stable")
    if not np.diff(rank[order]).all():
        # Of two groups from one age, the wider comes first.
        order = np.lexsort((-np.fmax(data["last age"].to_numpy(), age), rank))
    return data.take(order), table[order]


def _check_ages(
    data: pd.DataFrame, gaps: Array, labels: list[str], table: Array
) -> None:
    """Refuse faults so widespread that the layout may have been misunderstood."""
    age = data["age"].to_numpy(float)
    twice = np.flatnonzero(gaps == 0)
    widespread = np.isin(table, table[twice]).mean() > 0.4
    for at in twice[:1] if widespread else []:
        of = f" for {omissions.whose(data, labels, at)}" if labels else ""
        apart = "add a column that tells them apart"
        for name, address in data.attrs["spare"].items():
            if name not in data or data[name].iloc[at : at + 2].nunique() == 2:
                way = remedy("columns", f"{address}=group")
                apart = f"if {name!r} tells them apart, say so with {way}"
        raise InputError(
            f"line {data.index[at + 1]}: age {age[at]:g} appears twice{of}, here and on "
            f"line {data.index[at]}. Keep one row, or {apart}. Rows before or after the table "
            "can be left out of its `range`."
        )
    alone = np.isinf(gaps) & np.isinf(np.roll(gaps, 1))
    # A cohort may have one age so far. A row that another table lacks has a mistyped label.
    strayed = False
    if alone.any():
        tables = len(np.unique(table[~alone]))
        having = pd.Series(age[~alone]).value_counts().reindex(age[alone], fill_value=0)
        strayed = bool(alone.mean() > 0.5 or (having < tables).any())
    for at in np.flatnonzero(alone)[:1] if strayed else []:
        of = f" for {omissions.whose(data, labels, at)}" if labels else ""
        groups = data.attrs["groups"]
        varied = max(
            groups,
            key=lambda name: data[name].nunique() if name in data else 0,
            default=None,
        )
        advice = " Is a label mistyped?" if labels else ""
        if varied and alone.mean() > 0.5:
            way = remedy("columns", f"{groups[varied]}=ignore")
            advice = f" If {varied!r} names no population, set it aside with {way}."
        raise InputError(
            f"line {data.index[at]}: {age[at]:g} is the only age{of}.{advice}"
        )


def _with_overlaps(data: pd.DataFrame, gaps: Array, table: Array) -> pd.DataFrame:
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


def _flawed(
    data: pd.DataFrame, labels: list[str], size: int, positive: list[str]
) -> tuple[Array, str] | None:
    """The rows of the tables that fail the library's own checks, and why, while a message
    can still name the line. It is an error if they all do.

    If all the tables repeat the first one's `size` ages, it stands for them.
    """
    shapes = [data[name].to_numpy() for name in ("age", "n") if name in data]
    alike = len(data) % size == 0 and all(
        np.array_equal(v[size:], v[:-size], equal_nan=v.dtype.kind == "f")
        for v in shapes
    )
    negative = {name: data[name].to_numpy() < 0 for name in positive}
    sound = alike and not any(rows.any() for rows in negative.values())
    groups = Groups(data[:size] if sound else data, labels, independent=True)

    def without_negatives(block: Block) -> list[Block]:
        for name, rows in negative.items():
            groups.refuse(block.rows, rows[block.rows], f"{name} is negative.")
        return [block]

    groups.divide(without_negatives)
    if not groups.failed:
        return None
    rows = np.concatenate([block.rows.ravel() for block in groups.failed])
    return rows, groups.failures.describe("in the file cannot be used")

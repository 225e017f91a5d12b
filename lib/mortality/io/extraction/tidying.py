"""A file's rows as tables: in order, without what is not an age group, and checked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import Advice, InputError, warn
from mortality.io.extraction import age_groups, dropped_rows
from mortality.io.extraction.records import ABOUT_AGE, Records
from mortality.io.layout import Reason
from mortality.io.messages import group_name
from mortality.io.options import Options, remedy
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.grouping import codes, joint


def tidy(records: Records, options: Options, printed: bool) -> Records:
    """Check the ages, and put the rows and columns in their usual order."""
    last = [name for name in ("year", "sex") if name in records.labels]
    labels = [name for name in records.labels if name not in last] + last
    origin = records.origin

    data = dropped_rows.in_years(records.data, options.years)
    data = dropped_rows.without_unknown_ages(data, labels, options.unknown_age, origin)
    data, table = _sorted(data, labels)
    if not (kept := dropped_rows.in_filled_tables(data, table, labels, origin)).all():
        data, table = data[kept], table[kept]
    if not (kept := dropped_rows.not_subtotals(data, table, origin)).all():
        data, table = data[kept], table[kept]

    final = np.append(table[1:] != table[:-1], True)
    age = age_groups.first_ages(data, final)
    gaps = np.where(final, np.inf, np.roll(age, -1) - age)
    data = data.assign(age=age.astype(int) if (age == age.round()).all() else age)
    records = replace(records, data=data, labels=labels)
    _check_repeated_ages(records, gaps, table)
    _check_lone_ages(records, gaps, table)
    ends_open = bool(np.isinf(data["last age"].to_numpy()[final]).all())
    data = age_groups.with_widths(data, gaps, final)
    data = age_groups.with_overlaps(data, gaps, table)

    numeric = [name for name in ("n", *words.VALUES) if name in data]
    rest = [name for name in data if name not in (*labels, "age", *numeric, *ABOUT_AGE)]
    if printed:
        rest.append("last age")
    # pandas 2 warns of a change to a selection that has not been copied.
    data = data[[*labels, "age", *numeric, *rest]].copy(deep=False)
    size, positive = int(final.argmax()) + 1, [] if printed else numeric
    rows, unusable = _unusable(data, labels, size, positive)
    if unusable:
        warn(unusable, Advice)
        if printed:  # the audit cannot take them
            data = data.take(np.setdiff1d(np.arange(len(data)), rows))
    for name in (name for name in labels if data[name].dtype.kind != "i"):
        known = data[name].astype("category").array
        texts = pd.Series(list(known.categories), dtype="str")
        data[name] = texts.array.take(known.codes)
    return replace(records, data=data, ends_open=ends_open, unusable=unusable)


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


def _check_repeated_ages(records: Records, gaps: Array, table: Array) -> None:
    """Refuse ages that are repeated so widely that a column of groups may have been missed."""
    twice = np.flatnonzero(gaps == 0)
    if np.isin(table, table[twice]).mean() <= 0.4:
        return
    data, labels, at = records.data, records.labels, twice[0]
    of = f" for {group_name(data, labels, at)}" if labels else ""
    ignored = records.layout.tables[0].having("ignore")
    spare = {
        c.name: c for c in ignored if c.why is Reason.GAPS
    } | records.not_understood
    apart = "add a column that tells them apart"
    for name, column in spare.items():
        if name not in data or data[name].iloc[at : at + 2].nunique() == 2:
            way = remedy("columns", f"{column.address}=group")
            apart = f"if {name!r} tells them apart, say so with {way}"
    raise InputError(
        f"line {data.index[at + 1]}: age {data['age'].iloc[at]:g} appears twice{of}, here "
        f"and on line {data.index[at]}. Keep one row, or {apart}. Rows before or after the "
        "table can be left out of its `range`."
    )


def _check_lone_ages(records: Records, gaps: Array, table: Array) -> None:
    """Refuse tables of one row, if they are most of the file or a label seems mistyped."""
    alone = np.isinf(gaps) & np.isinf(np.roll(gaps, 1))
    if not alone.any():
        return
    data, labels, at = records.data, records.labels, int(alone.argmax())
    age, are_most = data["age"].to_numpy(float), alone.mean() > 0.5
    # A cohort may have one age so far. A row that another table lacks has a mistyped label.
    having = pd.Series(age[~alone]).value_counts().reindex(age[alone], fill_value=0)
    if not are_most and (having >= len(np.unique(table[~alone]))).all():
        return
    of = f" for {group_name(data, labels, at)}" if labels else ""
    advice = " Is a label mistyped?" if labels else ""
    if are_most and (groups := records.group_addresses):
        varied = max(groups, key=lambda g: data[g].nunique() if g in data else 0)
        way = remedy("columns", f"{groups[varied]}=ignore")
        advice = f" If {varied!r} names no population, set it aside with {way}."
    raise InputError(f"line {data.index[at]}: {age[at]:g} is the only age{of}.{advice}")


def _unusable(
    data: pd.DataFrame, labels: list[str], size: int, positive: list[str]
) -> tuple[Array, str]:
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
        return np.arange(0), ""
    rows = np.concatenate([block.rows.ravel() for block in groups.failed])
    return rows, groups.failures.describe("in the file cannot be used")

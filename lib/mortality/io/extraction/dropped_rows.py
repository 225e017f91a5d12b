"""The rows that a frame leaves out: other years, unknown ages, empty tables, subtotals."""

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError, first_few
from mortality.io.extraction.records import has_years
from mortality.io.messages import Origin, group_name, year_ranges
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.rate_source import SOURCES
from mortality.tables.unknown_ages import spread_unknown


def in_years(data: pd.DataFrame, years: object) -> pd.DataFrame:
    if not isinstance(years, tuple):
        return data
    if not has_years(data):
        raise InputError("it gives no years to choose among. Leave out `years`.")
    chosen = data["year"].isin(years)
    if not chosen.any():
        raise InputError(
            f"it has none of the years {year_ranges(years)}. It has {year_ranges(data['year'])}: "
            f"choose among those with {remedy('years', data['year'].max())}."
        )
    return data[chosen]


def without_unknown_ages(
    data: pd.DataFrame, labels: list[str], how: str, origin: Origin
) -> pd.DataFrame:
    unknown = data["age"].isna()
    if not unknown.any():
        return data
    counts = [name for name in ("deaths", "exposure") if name in data]
    lost = data.loc[unknown, counts].sum()
    line = unknown.idxmax()
    has_rates = not counts and _filled(data)[unknown].any()
    if (lost > 0.45 * data[counts].sum()).any() or has_rates or unknown.all():
        raise InputError(
            f"line {line} has no age, and rates or as many people as a total has. If it is a "
            "total or a note, leave it out of the `range`; otherwise give its age."
        )
    if "sex" in data and (totals := unknown & (data["sex"] == "total")).any():
        lost = data.loc[totals, counts].sum()  # which has those of each sex in it
    amounts = " and ".join(f"{lost[name]:,.0f} {name}" for name in counts if lost[name])
    did = (
        "were spread pro rata"
        if how == "spread"
        else "were left out; unknown_age='spread' (--unknown-age spread) shares them out"
    )
    if amounts:
        origin.warn(f"from line {line}: {amounts} of unknown age {did}.")
    if how == "drop":
        return data[~unknown]
    causes = [
        name for name in data if name not in (*labels, *words.ROLES) and " " not in name
    ]
    return spread_unknown(data, counts + causes, labels)


def _filled(data: pd.DataFrame) -> Array:
    """The rows that hold any measure."""
    measures = [name for name in words.VALUES if name in data]
    return data[measures].notna().any(axis=1).to_numpy()


def in_filled_tables(
    data: pd.DataFrame, table: Array, labels: list[str], origin: Origin
) -> Array:
    """The rows to keep: not those of a year or a cohort that is all missing."""
    empty = {
        name: np.isnan(data[name].to_numpy()) for name in words.VALUES if name in data
    }
    if not any(rows.any() for rows in empty.values()):
        return np.ones(len(data), bool)
    has = {name: np.bincount(table, ~rows)[table] > 0 for name, rows in empty.items()}
    sources = [needs for needs in SOURCES.values() if set(needs) <= set(has)]
    usable = [np.all([has[name] for name in needs], axis=0) for needs in sources]
    kept = np.any(usable or list(has.values()), axis=0)
    if len(usable) > 1 and not any((rows | ~kept).all() for rows in usable):
        origin.warn(
            "its tables hold different measures, so no one call can "
            "make life tables of them all. Read them apart, by `sheet` or by `range`."
        )
    if kept.all() or not kept.any():
        return np.ones(len(data), bool)
    gone = np.flatnonzero(~kept)[np.unique(table[~kept], return_index=True)[1]]
    some = first_few([group_name(data, labels, at) for at in gone[:3]], total=len(gone))
    origin.warn(
        f"{len(gone)} table{'s' * (len(gone) > 1)} with only missing "
        f"numbers {'were' if len(gone) > 1 else 'was'} left out ({some})."
    )
    return kept


def not_subtotals(data: pd.DataFrame, table: Array, origin: Origin) -> Array:
    """The rows to keep: not a group such as 0-4 or 65+ whose parts are given too."""
    age = data["age"].to_numpy(float)
    kept = np.ones(len(data), bool)
    twice = (table[1:] == table[:-1]) & (age[1:] == age[:-1])
    if not twice.any() and np.isfinite(age).all():
        return kept
    end = np.fmax(data["last age"].to_numpy(), age)
    if (end == age).all() and np.isfinite(age).all():
        return kept
    # Offices list all their age groups, and leave empty those that a table does not use.
    filled = _filled(data)
    reach = pd.Series(np.where(filled, end, -1)).groupby(table).cummax().to_numpy()
    starts_next = np.append(twice, False)
    kept &= filled | ((age > reach) & ~starts_next & np.isfinite(age))
    filled_age = pd.Series(np.where(filled & np.isfinite(age), age, -1))
    oldest = filled_age.groupby(table).transform("max")
    has_rest = np.bincount(table, filled & np.isinf(age))[table] > 0
    kept &= filled | ~has_rest | (age < oldest.to_numpy())
    rows = np.flatnonzero(kept)
    age, end, table = age[rows], end[rows], table[rows]
    parted = (table[1:] == table[:-1]) & (age[1:] == age[:-1]) & (end[1:] < end[:-1])
    ends_of = pd.MultiIndex.from_arrays([table, end])
    covered = ends_of.duplicated(keep="last")[:-1]  # by a later row that ends with it
    gone = rows[:-1][parted & covered]
    kept[gone] = False
    for at in gone[:1]:
        first, last = data["age"].iloc[at], data["last age"].iloc[at]
        label = f"{first:g}+" if np.isinf(last) else f"{first:g}-{last:g}"
        count = data.index[gone].nunique() - 1
        origin.warn(
            f"line {data.index[at]}: the subtotal for ages {label} "
            f"was left out{f', with {count:,} more' * bool(count)}, since its parts are given."
        )
    return kept

"""The last steps of reading: which rows stay, their order, and the groups' widths."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality.errors import InputError, MortalityWarning, warn
from mortality.io import vocabulary as words
from mortality.io.extraction import ABOUT_AGE
from mortality.io.options import Options, remedy
from mortality.tables import ends
from mortality.tables.build import life_table
from mortality.tables.columns import codes, group_columns, joint
from mortality.tables.frames import Groups
from mortality.tables.kernel import Array
from mortality.tables.sources import SOURCES

MOST_COMPARED = 1000  # tables, evenly spread through a larger file
FAR = 0.5  # years between the file's life expectancy and that of its own rates


def finish(
    data: pd.DataFrame, labels: list[str], options: Options, printed: bool
) -> pd.DataFrame:
    """Check the ages, and put the rows and columns in their usual order."""
    last = [name for name in ("year", "sex") if name in labels]
    labels = [name for name in labels if name not in last] + last
    data = in_years(data, options.years)
    data = _unknown_ages(data, labels, options.unknown_age)
    data, table = _sorted(data, labels)
    for step in (_without_empty_tables, _without_subtotals):
        if not (kept := step(data, table, labels)).all():
            data, table = data[kept], table[kept]
    final = np.append(table[1:] != table[:-1], True)
    age = _with_the_rest(data, final)
    gaps = np.where(final, np.inf, np.roll(age, -1) - age)
    whole = (age == age.round()).all()
    data = data.assign(age=age.astype(int) if whole else age)
    _check_ages(data, gaps, labels)
    data = _with_widths(data, gaps, final)
    numeric = [name for name in ("n", *words.VALUES) if name in data]
    rest = [name for name in data if name not in (*labels, "age", *numeric, *ABOUT_AGE)]
    data = data[[*labels, "age", *numeric, *rest, *["last age"] * printed]]
    _check_groups(data, labels, int(final.argmax()) + 1, [] if printed else numeric)
    for name in (name for name in labels if data[name].dtype.kind != "i"):
        known = data[name].astype("category").array
        data[name] = pd.Series(list(known.categories), dtype="str").array.take(
            known.codes
        )
    return data


def _with_the_rest(data: pd.DataFrame, final: Array) -> Array:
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


def span(years: Sequence[int] | Array) -> str:
    """Years as runs.

    >>> span([1990, 2006, 2007, 2008])
    '1990, 2006-2008'
    """
    runs = np.split(found := np.unique(years), np.flatnonzero(np.diff(found) > 1) + 1)
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts if len(texts) < 7 else [*texts[:3], "...", texts[-1]])


def in_years(data: pd.DataFrame, years: object) -> pd.DataFrame:
    if not isinstance(years, tuple):
        return data
    if "year" not in data or data["year"].dtype.kind != "i":
        raise InputError("it gives no years to choose among. Leave out `years`.")
    chosen = data["year"].isin(years)
    if not chosen.any():
        raise InputError(
            f"it has none of the years {span(years)}. It has {span(data['year'])}: choose "
            f"among those with {remedy('years', data['year'].max())}."
        )
    return data[chosen]


def spread_unknown(
    data: pd.DataFrame, columns: list[str], by: list[str]
) -> pd.DataFrame:
    """Share out the rows whose age is NaN in proportion to the other rows."""
    known, group = (
        data["age"].notna().to_numpy(),
        data.groupby(by, observed=True).ngroup().to_numpy()
        if by
        else np.zeros(len(data), int),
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
    unknown = data["age"].isna()
    if not unknown.any():
        return data
    counts = [name for name in ("deaths", "exposure") if name in data]
    lost, source = data.loc[unknown, counts].sum(), data.attrs["source"]
    line = unknown.idxmax()
    has_rates = not counts and _filled(data)[unknown].any()
    if (lost > 0.45 * data[counts].sum()).any() or has_rates or unknown.all():
        raise InputError(
            f"line {line} has no age, and rates or as many people as a total has. If it is a "
            "total, label it Total; otherwise give its age."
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
        name for name in data if name not in (*labels, *words.ROLES) and " " not in name
    ]
    return spread_unknown(data, counts + causes, labels)


def _filled(data: pd.DataFrame) -> Array:
    """The rows that hold any measure."""
    return (
        data[[name for name in words.VALUES if name in data]]
        .notna()
        .any(axis=1)
        .to_numpy()
    )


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
    if not np.diff(
        rank[order]
    ).all():  # of two groups from one age, the wider comes first
        order = np.lexsort((-np.fmax(data["last age"].to_numpy(), age), rank))
    return data.take(order), table[order]


def _name(data: pd.DataFrame, labels: list[str], row: int) -> str:
    return ", ".join(str(data[name].iloc[row]) for name in labels)


def _without_empty_tables(data: pd.DataFrame, table: Array, labels: list[str]) -> Array:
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
        warn(
            f"{data.attrs['source']}: its tables hold different measures, so no one call can "
            "make life tables of them all. Read them apart, by `sheet` or by `range`."
        )
    if kept.all() or not kept.any():
        return np.ones(len(data), bool)
    gone = np.flatnonzero(~kept)[np.unique(table[~kept], return_index=True)[1]]
    some = "; ".join(_name(data, labels, row) for row in gone[:3])
    more = f"; and {len(gone) - 3} more" * (len(gone) > 3)
    warn(
        f"{data.attrs['source']}: {len(gone)} table{'s' * (len(gone) > 1)} with only missing "
        f"numbers {'were' if len(gone) > 1 else 'was'} left out ({some}{more})."
    )
    return kept


def _without_subtotals(data: pd.DataFrame, table: Array, labels: list[str]) -> Array:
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
    oldest = (
        pd.Series(np.where(filled & np.isfinite(age), age, -1))
        .groupby(table)
        .transform("max")
    )
    has_rest = np.bincount(table, filled & np.isinf(age))[table] > 0
    kept &= filled | ~has_rest | (age < oldest.to_numpy())
    rows = np.flatnonzero(kept)
    age, end, table = age[rows], end[rows], table[rows]
    parted = (table[1:] == table[:-1]) & (age[1:] == age[:-1]) & (end[1:] < end[:-1])
    ends_of = pd.MultiIndex.from_arrays([table, end])
    covered = ends_of.duplicated(keep="last")[:-1]  # by a later row that ends with it
    kept[rows[:-1][parted & covered]] = False
    return kept


def _check_ages(data: pd.DataFrame, gaps: Array, labels: list[str]) -> None:
    age, last = data["age"].to_numpy(float), data["last age"].to_numpy()
    for at in np.flatnonzero(gaps == 0)[:1]:
        whose = f" for {_name(data, labels, at)}" * bool(labels)
        apart = "add a column that tells them apart"
        for name, address in data.attrs["spare"].items():
            if name not in data or data[name].iloc[at : at + 2].nunique() == 2:
                way = remedy("columns", f"{address}=group")
                apart = f"if {name!r} tells them apart, say so with {way}"
        raise InputError(
            f"line {data.index[at + 1]}: age {age[at]:g} appears twice{whose}, here and on "
            f"line {data.index[at]}. Keep one row, or {apart}. Rows before or after the table "
            "can be left out of its `range`."
        )
    alone = np.isinf(gaps) & np.isinf(np.roll(gaps, 1))
    for at in np.flatnonzero(alone)[:1]:
        whose = f" for {_name(data, labels, at)}" * bool(labels)
        groups = data.attrs["groups"]
        varied = max(
            groups,
            key=lambda name: data[name].nunique() if name in data else 0,
            default=None,
        )
        advice = ""
        if varied and alone.mean() > 0.5:
            way = remedy("columns", f"{groups[varied]}=ignore")
            advice = f" If {varied!r} names no population, set it aside with {way}."
        raise InputError(
            f"line {data.index[at]}: {age[at]:g} is the only age{whose}."
            + (advice or " Is a label mistyped?" * bool(labels))
        )
    # "1-4" and "1-5" both mean the group before age 5.
    ranges = np.flatnonzero((last >= 0) & np.isfinite(gaps))
    beyond = age[ranges] + gaps[ranges] - last[ranges]
    for at in ranges[(beyond != 0) & (beyond != 1)][:1]:
        raise InputError(
            f"line {data.index[at]}: the group from age {age[at]:g} is followed by age "
            f"{age[at + 1]:g}, so an age is skipped or two groups overlap."
        )


def _check_groups(
    data: pd.DataFrame, labels: list[str], size: int, positive: list[str]
) -> None:
    """Make the library's own checks of the ages, while an error can still name the line.

    If all the tables repeat the first one's `size` ages, it stands for them.
    """
    shapes = [data[name].to_numpy() for name in ("age", "n") if name in data]
    alike = len(data) % size == 0 and all(
        np.array_equal(v[size:], v[:-size], equal_nan=v.dtype.kind == "f")
        for v in shapes
    )
    negative = {name: data[name].to_numpy() < 0 for name in positive}
    sound = alike and not any(rows.any() for rows in negative.values())
    groups = Groups(data[:size] if sound else data, labels)
    for name, rows in negative.items():
        groups.refuse(np.arange(len(data)), rows, f"{name} is negative.")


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
        cut[row] = ends.seems_closed(age, deaths[None], exposure[None])[0]
    return cut


def _with_widths(data: pd.DataFrame, gaps: Array, final: Array) -> pd.DataFrame:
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


def compare_ex(data: pd.DataFrame) -> None:
    """Say so if the file prints life expectancies that its own rates do not give."""
    if "ex" not in data:
        return
    labels = group_columns(data)
    age = data["age"].to_numpy()
    starts = np.flatnonzero(np.append(True, age[1:] <= age[:-1]))
    sizes = np.diff(starts, append=len(data))
    chosen = np.flatnonzero(sizes >= 10)  # not a textbook's sketch
    chosen = chosen[:: len(chosen) // MOST_COMPARED + 1]
    rows = np.isin(np.arange(len(starts)), chosen).repeat(sizes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MortalityWarning)
            ours = life_table(data[rows], by=labels)
    except InputError:  # which `life_table` will raise again, if it is asked
        return
    both = (
        data.iloc[starts[chosen]]
        .assign(row=starts[chosen])
        .merge(ours, on=[*labels, "age"])
    )
    far = both[abs(both["ex_x"] - both["ex_y"]) > FAR][["row", "ex_y"]].to_numpy(object)
    if len(far):
        (row, ex), more = (
            far[0],
            f" It is one of {len(far)} such tables." * (len(far) > 1),
        )
        whose = f" ({_name(data, labels, row)})" * bool(labels)
        warn(
            f"{data.attrs['source']}, line {data.index[row]}{whose}: the file has ex = "
            f"{data['ex'].iloc[row]:.2f} at age {age[row]:g}, but its own rates give "
            f"{ex:.2f}.{more} See what was understood with `mortality inspect`."
        )

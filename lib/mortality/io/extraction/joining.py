"""Deaths from one file, with their exposure from another."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError, first_few, warn
from mortality.io.extraction.records import Records, has_years
from mortality.io.messages import year_ranges
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.column_checks import place
from mortality.tables.inputs.grouping import group_columns

WHEN = {"start": "at the start of each year", "end": "at the end of each year"}
# The Human Mortality Database's titles start with the country.
_HMD_TITLE = re.compile(
    r"(.+?),? (?:Deaths|Death rates|Exposure|Population size).*Last modified"
)


def join(deaths: Records, exposure: Records, counted: str | None) -> pd.DataFrame:
    """Give each row of the first file its exposure from the second.

    An error calls the second file "it". `counted` is the option of `read`.
    """
    people = _person_years(exposure, counted or _when_counted(exposure.title))
    if "territory" in people and "territory" not in deaths.data:
        # Of the two counts in a year when borders moved, the later is for that year.
        people = people[people["territory"] != "before change"]
        if set(people["territory"]) <= {"after change", "unchanged"}:
            people = people.drop(columns="territory")
    exposure = replace(exposure, data=people)
    _check_pair(deaths, exposure)
    on = [name for name in [*group_columns(deaths.data), "age"] if name in people]
    columns = list(dict.fromkeys([*group_columns(people), *on, "exposure"]))
    deaths = replace(deaths, data=_shared_years(deaths, exposure))
    left, right = _in_common_groups(deaths, exposure, on)
    joined = left.merge(right[columns], "left", on, indicator="found")
    joined.index = left.index
    for at in np.flatnonzero(joined.pop("found") != "both")[:1]:
        where = ", ".join(f"{name} {joined[name].iloc[at]}" for name in on)
        raise InputError(f"it has no row for {where} ({place(joined, at)}).")
    _check_infants(joined, exposure.origin.name)
    return joined


def _when_counted(title: str) -> str | None:
    """Whether a title says that people were counted at the start or the end of the year."""
    title, stamp, _ = title.partition("Last modified")
    if stamp and "Population size" in title:
        return "start"  # as in all the Human Mortality Database's files of that name
    for line in title.split("\n"):
        for kind, when in [("new_year", "start"), ("year_end", "end")]:
            if words.says(line, kind) and not words.says(line, "other_date"):
                return when
    return None


def _person_years(exposure: Records, counted: str | None) -> pd.DataFrame:
    """Counts at the turn of each year, as the mean of the two that bound the year."""
    counts, source = exposure.data, exposure.origin.name
    if counted not in WHEN or "exposure" not in counts:
        return counts
    as_given = remedy("counted", "middle")
    keys = [name for name in [*group_columns(counts), "age"] if name != "territory"]
    means = counts[:0]
    if has_years(counts):
        # Where borders moved, "1975-" ends the year before and "1975+" begins the next.
        territory = counts.get("territory", pd.Series("", counts.index))
        first = counts[territory != "before change"].drop(
            columns="territory", errors="ignore"
        )
        last = counts.loc[territory != "after change", [*keys, "exposure"]]
        first = first.assign(year=first["year"] + (counted == "end"))
        last = last.assign(year=last["year"] - (counted == "start"))
        means = first.reset_index(names="line").merge(
            last, on=keys, suffixes=("", " at the end")
        )
        means["exposure"] = (means["exposure"] + means.pop("exposure at the end")) / 2
        means = means.set_index("line")
    if means.empty:
        raise InputError(
            f"it counts people {WHEN[counted]}, so a year's exposure needs two years' "
            f"counts. To use them as they are, give {as_given}."
        )
    warn(
        f"{source} counts people {WHEN[counted]}, so each year's exposure is the mean of "
        f"two counts ({year_ranges(means['year'])}). To use them as they are, give {as_given}."
    )
    return means


def _among(side: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> Array:
    """Which rows have keys that the other file has too."""
    if not keys:
        return np.ones(len(side), bool)
    found = side[keys].merge(other[keys].drop_duplicates(), "left", indicator="found")
    return (found["found"] == "both").to_numpy()


def _in_common_groups(
    deaths: Records, exposure: Records, on: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both files in the age groups that they share. `on` is their labels, and then age."""
    left, right = deaths.data, exposure.data
    if left[on].reset_index(drop=True).equals(right[on].reset_index(drop=True)):
        return left, right
    if not _among(left, right, on[:-1]).all():
        return left, right  # and the join names the table that is missing
    exposure = replace(exposure, data=right[_among(right, left, on[:-1])])
    return (
        _added_up(deaths, exposure, on, "deaths"),
        _added_up(exposure, deaths, on, "exposure"),
    )


def _added_up(side: Records, other: Records, on: list[str], count: str) -> pd.DataFrame:
    """One file's counts, added into the groups that begin at an age which both have."""
    data, name, other_name = side.data, side.origin.name, other.origin.name
    starts, age = _among(data, other.data, on), data["age"].to_numpy()
    if starts.all():
        return data
    first = ~data.duplicated(on[:-1]) if on[:-1] else np.arange(len(data)) == 0
    # The oldest ages add up only to an open group, and only if they end in one.
    is_open = other.ends_open or (other.data["age"].diff() > 1).any()
    is_cut = not is_open or _ends_closed(data) or _ends_closed(other.data)
    unmatched = first | (np.roll(first, -1) & is_cut) | (count not in data)
    for at in np.flatnonzero(~starts & unmatched)[:1]:
        raise InputError(
            f"line {data.index[at]} of {name} has age {age[at]:g}, and {other_name} does "
            "not. Both need the same age groups, or counts whose groups add up to the "
            "other's. Leave other ages out of the `range`, or mark an open group with "
            "`relabel`, as in A:100=100+."
        )
    wider = [f"{x:g}" for x in np.unique(age[starts & ~np.roll(starts, -1)])]
    warn(
        f"{name} has finer age groups than {other_name}, so its counts were added up into "
        f"groups that begin at {first_few(wider, 4, ', ')}."
    )
    rows = np.flatnonzero(starts)
    sums = {
        n: np.add.reduceat(data[n].to_numpy(), rows) for n in ("n", count) if n in data
    }
    return data.loc[starts, [*group_columns(data), "age"]].assign(**sums)


def _ends_closed(side: pd.DataFrame) -> bool:
    """Whether the last group of some table has a width."""
    last = side["age"].diff(-1).fillna(0) >= 0
    return "n" in side and bool(np.isfinite(side["n"][last]).any())


def _check_pair(deaths: Records, exposure: Records) -> None:
    """Refuse two files that are not the deaths and the exposure of the same groups."""
    left, right, source = deaths.data, exposure.data, deaths.origin.name
    if "exposure" not in right or "exposure" in left:
        raise InputError(
            f"it must hold the exposure, and {source} must not. Are the two swapped?"
        )
    ours, theirs = (_HMD_TITLE.match(side.title) for side in (deaths, exposure))
    if ours and theirs and ours[1] != theirs[1]:
        raise InputError(f"it is for {theirs[1]}, but {source} is for {ours[1]}.")
    if "year" in left and "year" in right and left["year"].dtype != right["year"].dtype:
        raise InputError(
            f"its years and those of {source} must both be years, or both groups."
        )
    for side, other in [(deaths, exposure), (exposure, deaths)]:
        for name in group_columns(side.data):
            if name not in other.data and side.data[name].nunique() > 1:
                raise InputError(
                    f"{side.origin.name} is divided by {name}, and {other.origin.name} "
                    f"is not.{_how_to_choose(side, name)}"
                )


def _how_to_choose(side: Records, name: str) -> str:
    """How to keep one of a file's years or groups, where an option can do it."""
    with side.origin.in_messages():
        if name == "year" and has_years(side.data):
            way = remedy("years", "YEAR")
        elif name in side.group_addresses:
            way = remedy("where", f"{side.group_addresses[name]}=VALUE")
        else:
            return ""
    return f" Keep the one that both are for, with {way}."


def _shared_years(deaths: Records, exposure: Records) -> pd.DataFrame:
    """The deaths in the years that have an exposure."""
    if not (has_years(deaths.data) and has_years(exposure.data)):
        return deaths.data
    ours, theirs = deaths.data["year"], exposure.data["year"]
    source = deaths.origin.name
    shared = ours.isin(theirs.unique())
    if not shared.any():
        raise InputError(
            f"it has the years {year_ranges(theirs)}, and {source} has {year_ranges(ours)}."
        )
    if not shared.all():
        warn(
            f"{exposure.origin.name} has no exposure for {year_ranges(ours[~shared])}, so "
            f"only {year_ranges(ours[shared])} of {source} was read."
        )
    return deaths.data[shared]


def _check_infants(data: pd.DataFrame, source: str) -> None:
    """A mean population by year of birth has only half a year's births at age 0."""
    infants, *older = (data["exposure"][data["age"] == age].sum() for age in (0, 1, 2))
    if 1000 < infants < 0.6 * min(older):
        warn(
            f"{source} has about half as many people at age 0 as at age 1, so it seems to "
            "class them by year of birth. If the deaths are by age at death, the infant "
            "rate is about twice too high, and the other ages are half a year apart."
        )

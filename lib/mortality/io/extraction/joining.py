"""Deaths from one file, with their exposure from another."""

import re

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.io.detection.surveying import some
from mortality.io.extraction.omissions import span
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.grouping import group_columns

WHEN = {"start": "at the start of each year", "end": "at the end of each year"}


def when_counted(title: str) -> str | None:
    """Whether a title says that people were counted at the start or the end of the year."""
    title, stamp, _ = title.partition("Last modified")
    if stamp and "Population size" in title:
        return "start"  # as in all the Human Mortality Database's files of that name
    for line in title.split("\n"):
        for kind, when in [("new_year", "start"), ("year_end", "end")]:
            if words.says(line, kind) and not words.says(line, "other_date"):
                return when
    return None


def person_years(counts: pd.DataFrame, counted: str | None) -> pd.DataFrame:
    """Counts at the turn of each year, as the mean of the two that bound the year."""
    if counted not in WHEN or "exposure" not in counts:
        return counts
    source = counts.attrs["source"]
    as_given = remedy("counted", "middle")
    keys = [name for name in [*group_columns(counts), "age"] if name != "territory"]
    means = counts[:0]
    if "year" in counts and counts["year"].dtype.kind == "i":
        # Where borders moved, "1975-" ends the year before and "1975+" begins the next.
        territory = counts.get("territory", pd.Series("", counts.index))
        first = counts[territory != "before change"].drop(
            columns="territory", errors="ignore"
        )
        last = counts.loc[territory != "after change", [*keys, "exposure"]]
        first = first.assign(year=first["year"] + (counted == "end"))
        last = last.assign(year=last["year"] - (counted == "start"))
        means = first.reset_index().merge(last, on=keys, suffixes=("", " at the end"))
        means["exposure"] = (means["exposure"] + means.pop("exposure at the end")) / 2
        means = means.set_index("line")
    if means.empty:
        raise InputError(
            f"it counts people {WHEN[counted]}, so a year's exposure needs two years' "
            f"counts. To use them as they are, give {as_given}."
        )
    warn(
        f"{source} counts people {WHEN[counted]}, so each year's exposure is the mean of "
        f"two counts ({span(means['year'])}). To use them as they are, give {as_given}."
    )
    means.attrs = counts.attrs
    return means


def join(deaths: pd.DataFrame, exposure: pd.DataFrame) -> pd.DataFrame:
    """Give each row of the first file its exposure from the second."""
    source = deaths.attrs["source"]
    if "territory" in exposure and "territory" not in deaths:
        # Of the two counts in a year when borders moved, the later is for that year.
        exposure = exposure[exposure["territory"] != "before change"]
        if set(exposure["territory"]) <= {"after change", "unchanged"}:
            exposure = exposure.drop(columns="territory")
    _check_pair(deaths, exposure)
    on = [name for name in [*group_columns(deaths), "age"] if name in exposure]
    deaths = _shared_years(deaths, exposure)
    columns = list(dict.fromkeys([*group_columns(exposure), *on, "exposure"]))
    deaths, exposure = _in_common_groups(deaths, exposure, on)
    joined = deaths.merge(exposure[columns], "left", on, indicator="found").set_axis(
        deaths.index
    )
    if (lone := (joined.pop("found") != "both").to_numpy()).any():
        where = ", ".join(f"{name} {joined[name].iloc[lone.argmax()]}" for name in on)
        raise InputError(
            f"it has no row for {where} ({source}, line {joined.index[lone.argmax()]})."
        )
    joined.attrs = deaths.attrs
    _doubt_infants(joined, exposure.attrs["source"])
    return joined


def _among(side: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> Array:
    """Which rows have keys that the other file has too."""
    if not keys:
        return np.ones(len(side), bool)
    found = side[keys].merge(other[keys].drop_duplicates(), "left", indicator="found")
    return (found["found"] == "both").to_numpy()


def _in_common_groups(
    deaths: pd.DataFrame, exposure: pd.DataFrame, on: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both files in the age groups that they share. `on` is their labels, and then age."""
    if deaths[on].reset_index(drop=True).equals(exposure[on].reset_index(drop=True)):
        return deaths, exposure
    if not _among(deaths, exposure, on[:-1]).all():
        return deaths, exposure  # and the join names the table that is missing
    exposure = exposure[_among(exposure, deaths, on[:-1])]
    return (
        _added_up(deaths, exposure, on, "deaths"),
        _added_up(exposure, deaths, on, "exposure"),
    )


def _added_up(
    side: pd.DataFrame, other: pd.DataFrame, on: list[str], count: str
) -> pd.DataFrame:
    """One file's counts, added into the groups that begin at an age which both have."""
    starts, age = _among(side, other, on), side["age"].to_numpy()
    if starts.all():
        return side
    first = ~side.duplicated(on[:-1]) if on[:-1] else np.arange(len(side)) == 0
    # The oldest ages add up only to an open group, and only if they end in one.
    is_open = other.attrs["open"] or (other["age"].diff() > 1).any()
    is_cut = not is_open or _ends_closed(side) or _ends_closed(other)
    unmatched = first | (np.roll(first, -1) & is_cut) | (count not in side)
    for at in np.flatnonzero(~starts & unmatched)[:1]:
        raise InputError(
            f"line {side.index[at]} of {side.attrs['source']} has age {age[at]:g}, and "
            f"{other.attrs['source']} does not. Both need the same age groups, or counts "
            "whose groups add up to the other's. Leave other ages out of the `range`, or "
            "mark an open group with `relabel`, as in A:100=100+."
        )
    wider = np.unique(age[starts & ~np.roll(starts, -1)])
    warn(
        f"{side.attrs['source']} has finer age groups than {other.attrs['source']}, so its "
        f"counts were added up into groups that begin at {some([f'{x:g}' for x in wider], 4)}."
    )
    rows = np.flatnonzero(starts)
    sums = {
        n: np.add.reduceat(side[n].to_numpy(), rows) for n in ("n", count) if n in side
    }
    return side.loc[starts, [*group_columns(side), "age"]].assign(**sums)


def _ends_closed(side: pd.DataFrame) -> bool:
    """Whether the last group of some table has a width."""
    last = side["age"].diff(-1).fillna(0) >= 0
    return "n" in side and bool(np.isfinite(side["n"][last]).any())


def _check_pair(deaths: pd.DataFrame, exposure: pd.DataFrame) -> None:
    source = deaths.attrs["source"]
    if "exposure" not in exposure or "exposure" in deaths:
        raise InputError(
            f"it must hold the exposure, and {source} must not. Are the two swapped?"
        )
    places = [
        re.match(
            r"(.+?),? (?:Deaths|Death rates|Exposure|Population size).*Last modified",
            side.attrs["title"],
        )
        for side in (deaths, exposure)
    ]
    if places[0] and places[1] and places[0][1] != places[1][1]:
        raise InputError(
            f"it is for {places[1][1]}, but {source} is for {places[0][1]}."
        )
    have_years = "year" in deaths and "year" in exposure
    if have_years and deaths["year"].dtype != exposure["year"].dtype:
        raise InputError(
            f"its years and those of {source} must both be years, or both groups."
        )
    for side, other in [(deaths, exposure), (exposure, deaths)]:
        for name in group_columns(side):
            if name not in other and side[name].nunique() > 1:
                raise InputError(
                    f"{side.attrs['source']} is divided by {name}, and "
                    f"{other.attrs['source']} is not.{_choice(side, name, side is exposure)}"
                )


def _choice(side: pd.DataFrame, name: str, is_second: bool) -> str:
    """How to keep one of a file's years or groups, where an option can do it."""
    if name == "year" and side[name].dtype.kind == "i":
        way = remedy("years", "YEAR")
    elif name in side.attrs["groups"]:
        way = remedy("where", f"{side.attrs['groups'][name]}=VALUE")
    else:
        return ""
    if is_second:
        way = way.replace(" (--", " in `exposure_options` (--exposure-")
    return f" Keep the one that both are for, with {way}."


def _shared_years(deaths: pd.DataFrame, exposure: pd.DataFrame) -> pd.DataFrame:
    if not all(
        "year" in side and side["year"].dtype.kind == "i" for side in (deaths, exposure)
    ):
        return deaths
    shared = deaths["year"].isin(exposure["year"].unique())
    source = deaths.attrs["source"]
    if not shared.any():
        raise InputError(
            f"it has the years {span(exposure['year'])}, and {source} has {span(deaths['year'])}."
        )
    if not shared.all():
        warn(
            f"{exposure.attrs['source']} has no exposure for {span(deaths['year'][~shared])}, "
            f"so only {span(deaths['year'][shared])} of {source} was read."
        )
    return deaths[shared]


def _doubt_infants(data: pd.DataFrame, source: str) -> None:
    """A mean population by year of birth has only half a year's births at age 0."""
    infants, *older = (data["exposure"][data["age"] == age].sum() for age in (0, 1, 2))
    if 1000 < infants < 0.6 * min(older):
        warn(
            f"{source} has about half as many people at age 0 as at age 1, so it seems to "
            "class them by year of birth. If the deaths are by age at death, the infant "
            "rate is about twice too high, and the other ages are half a year apart."
        )

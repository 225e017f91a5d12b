"""Deaths from one file, with their exposure from another."""

import re

import pandas as pd

from mortality.errors import InputError, warn
from mortality.io import vocabulary as words
from mortality.io.omissions import span
from mortality.io.options import remedy
from mortality.tables.columns import group_columns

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
    joined = deaths.merge(exposure[columns], "left", on, indicator="found").set_axis(
        deaths.index
    )
    if (lone := (joined.pop("found") != "both").to_numpy()).any():
        where = ", ".join(f"{name} {joined[name].iloc[lone.argmax()]}" for name in on)
        raise InputError(
            f"it has no row for {where} ({source}, line {joined.index[lone.argmax()]})."
        )
    if extra := sorted(set(exposure["age"].unique()) - set(deaths["age"].unique())):
        raise InputError(
            f"it has age {extra[0]:g}, and {source} does not. Both need the same age groups."
        )
    joined.attrs = deaths.attrs
    _doubt_infants(joined, exposure.attrs["source"])
    return joined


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
                    f"{other.attrs['source']} is not."
                )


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

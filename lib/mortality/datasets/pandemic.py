"""Deaths around the COVID-19 pandemic: by week or month, and by age in 2015-2020."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed
from mortality.datasets import countries, r_files
from mortality.datasets.colombia import embedded
from mortality.errors import InputError
from mortality.resources import downloaded

WORLD = "covid/world_counts.rda"


def colombia_weekly() -> pd.DataFrame:
    """DANE's provisional deaths by ISO week, from 2015 to week 43 of 2022."""
    weeks = embedded("weekly_deaths")
    sundays = weeks.year.astype(str) + "-" + weeks.week.astype(str) + "-7"
    weeks.insert(2, "date", pd.to_datetime(sundays, format="%G-%V-%u"))
    return weeks


def world_weekly(country: str | Sequence[str] | None = None) -> pd.DataFrame:
    """Weekly or monthly deaths in 96 countries, mostly from 2015 to the middle of 2021."""
    counts = r_files.read(downloaded(WORLD))
    found = pd.DataFrame(
        {
            "country": counts.country.tolist(),
            "date": pd.to_datetime(counts.date.to_numpy(float), unit="D"),
            "deaths": counts.outcome.to_numpy(float),
            "population": counts.population.to_numpy(float),
        }
    )
    if country is not None:
        names = found.country.unique().tolist()
        found = found[
            found.country.isin([_named(one, names) for one in listed(country)])
        ]
    return found.sort_values(["country", "date"], ignore_index=True)


def _named(country: Any, names: list[str]) -> str:
    """The data set's name for a country that is given by any name or ISO code."""
    asked = countries.identity(str(country))
    for name in names:
        if asked == countries.identity(name):
            return name
    raise InputError(
        f"`world-weekly` has no series for {country!r}. It has: {', '.join(sorted(names))}."
    )


def aburto_counts() -> pd.DataFrame:
    """The deaths and person-years of Aburto and colleagues, by single age to 85 and over."""
    counts = r_files.read(downloaded("covid/lt_input_85.rds"))
    found = pd.DataFrame(
        {
            "code": counts.region_iso.tolist(),
            "year": counts.year.to_numpy(int),
            "sex": counts.sex.str.lower().tolist(),
            "age": counts.age_start.to_numpy(int),
            "deaths": counts.death_total.to_numpy(float, na_value=np.nan),
            "exposure": counts.population_py.to_numpy(float, na_value=np.nan),
        }
    )
    names = aburto_results()[["country", "code"]].drop_duplicates()
    found = names.merge(found.dropna()).drop(columns="code")
    return found.sort_values(["country", "year", "sex", "age"], ignore_index=True)


def aburto_results() -> pd.DataFrame:
    """Their life expectancies at every tenth age, with its change in 2020 and 95% limits."""
    results = pd.read_csv(downloaded("covid/df_export.csv"))
    names = {
        "name": "country",
        "code": "code",
        "sex": "sex",
        "age": "age",
        **{f"ex_{year}": f"ex_{year}" for year in (2015, 2019, 2020)},
        "ex_diff_1920": "change",
        "ex_diff_1920_q025": "change_lower",
        "ex_diff_1920_q975": "change_upper",
    }
    results = results[list(names)].rename(columns=names)
    # A star marks the countries whose series start in 2016.
    return results.assign(
        country=results.country.str.rstrip("*"), sex=results.sex.str.lower()
    )

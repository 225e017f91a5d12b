"""Colombia's deaths and person-years, built from the embedded official counts."""

import numpy as np
import pandas as pd

from mortality.common.arguments import one_of
from mortality.resources import DATA
from mortality.tables.unknown_ages import spread_unknown

KEYS = ["year", "sex", "age"]


def embedded(name: str) -> pd.DataFrame:
    """One file of `data/colombia`, as it stands."""
    return pd.read_csv(DATA / "colombia" / f"{name}.csv")


def _split_open_group(deaths: pd.DataFrame) -> pd.DataFrame:
    """Divide 80+ in 1979-81 as it divides in 1978 and 1982 together."""
    near = deaths[deaths.year.isin([1978, 1982]) & (deaths.age >= 80)]
    counts = near.groupby(["sex", "age"]).deaths.sum()
    share = (
        (counts / counts.groupby("sex").transform("sum")).rename("share").reset_index()
    )
    lumped = deaths.year.between(1979, 1981) & (deaths.age == 80)
    split = deaths[lumped].drop(columns="age").merge(share)
    return pd.concat([deaths[~lumped], split.assign(deaths=split.deaths * split.share)])


def _exposure(years: list[int], census_dates: str) -> pd.DataFrame:
    censuses = embedded("censuses")
    when = censuses.year + 0.5
    if census_dates == "exact":
        when = censuses.year + pd.to_datetime(censuses.date).dt.dayofyear / 365.25
    parts = []
    for (sex, age), rows in censuses.groupby(["sex", "age"]).indices.items():
        dates, people = when.to_numpy()[rows], censuses.population.to_numpy()[rows]
        between = np.interp(np.add(years, 0.5), dates, people)
        parts += [(year, sex, age, one) for year, one in zip(years, between)]
    return pd.DataFrame(parts, columns=[*KEYS, "exposure"])


def colombia(
    deaths_1979: str = "scaled", unknown_age: str = "drop", census_dates: str = "year"
) -> pd.DataFrame:
    """Registered deaths and person-years, 1973-2005, by sex and ages 0, 1, 5 ... 85+.

    Person-years are the censuses joined by straight lines. The group 80+ of 1979-81 is
    split by the shares of 1978 and 1982. Nothing is corrected for under-registration.

    Options: `deaths_1979` is "scaled" to the yearbook's total or the short "records";
    `unknown_age` is "drop" or "spread"; `census_dates` is "year" (each census stands for
    the middle of its year) or "exact".
    """
    one_of("deaths_1979", deaths_1979, ["scaled", "records"])
    one_of("unknown_age", unknown_age, ["drop", "spread"])
    one_of("census_dates", census_dates, ["year", "exact"])
    deaths = embedded("deaths")
    if deaths_1979 == "scaled":
        parts = [deaths[deaths.year != 1979], embedded("deaths_1979_scaled")]
        deaths = pd.concat(parts, ignore_index=True)
    if unknown_age == "spread":
        deaths = spread_unknown(deaths, ["deaths"], ["year", "sex"])
    deaths = _split_open_group(deaths.dropna(subset="age").astype({"age": int}))
    exposure = _exposure(sorted(set(deaths.year)), census_dates)
    return (
        deaths[[*KEYS, "deaths"]].merge(exposure).sort_values(KEYS, ignore_index=True)
    )

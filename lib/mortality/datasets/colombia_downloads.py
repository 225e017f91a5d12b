"""Colombia's downloaded data sets, as long frames, with their known defects handled."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from mortality.common.arguments import one_of, refuse, some_numbers
from mortality.common.arrays import Array
from mortality.datasets import r_files
from mortality.datasets.colombia import KEYS, embedded
from mortality.resources import downloaded
from mortality.tables.unknown_ages import spread_unknown

SEXES = {1: "male", 2: "female"}
ABRIDGED = (0, 1, *range(5, 90, 5))
COLOMBIA = 125  # its location code in the Global Burden of Disease


def regroup(data: pd.DataFrame, ages: Sequence[int], by: Sequence[str]) -> pd.DataFrame:
    """Add up counts into the groups that start at `ages`. Unknown ages stay unknown."""
    bounds = np.asarray(ages)
    groups = {x: bounds[bounds <= x][-1] for x in data.age.dropna().unique()}
    age = data.age.map(groups)
    return (
        data.assign(age=age).groupby([*by, "age"], as_index=False, dropna=False).sum()
    )


def _first_number(labels: pd.Series) -> pd.Series:
    return labels.astype("string").str.extract(r"(\d+)")[0].astype(float)


def population(ages: Sequence[int] = ABRIDGED) -> pd.DataFrame:
    """DANE's estimates of the population, 1950-2019, in the groups that start at `ages`."""
    bounds = some_numbers("ages", ages, "a list of ages")
    if bounds[0] != 0 or (np.diff(bounds) <= 0).any():
        raise refuse("ages", ages, "ages that rise from 0")
    single_ages = dane_sheet("colombia/population_1950_2019.xlsx").drop(columns="code")
    return regroup(single_ages, ages, ["year", "sex"])


def dane_sheet(path: str) -> pd.DataFrame:
    """One of DANE's workbooks of population: `exposure` by `code`, year, sex and age."""
    return _long_sheet(downloaded(path)).copy()


@cache
def _long_sheet(path: Path) -> pd.DataFrame:
    sheet = pd.read_excel(path, header=11, engine="calamine")
    sheet = sheet[sheet["ÁREA GEOGRÁFICA"] == "Total"]
    rows = [sheet.DP.astype(int).map("{:02}".format), sheet["AÑO"].astype(int)]
    wide = sheet.set_index(rows).filter(regex=r"^(Hombres|Mujeres)_").astype(float)
    sex = np.where(wide.columns.str.startswith("H"), "male", "female")
    age = _first_number(wide.columns.to_series())
    wide.columns = pd.MultiIndex.from_arrays([sex, age], names=["sex", "age"])
    long = wide.stack(["sex", "age"], future_stack=True).rename_axis(["code", *KEYS])
    return long.rename("exposure").reset_index()


def who() -> pd.DataFrame:
    """Registered deaths, 1990-2013: all, homicides, and other external causes.

    Deaths of unknown age are spread pro rata within each cause.
    """
    files = (downloaded(f"colombia/who/ICD{revision}-2130.txt") for revision in (9, 10))
    raw = pd.concat(map(pd.read_csv, files)).query("Age != 'Total'")
    raw = raw.rename(columns=str.lower).assign(age=lambda d: _first_number(d.age))
    causes = {1: "deaths", 14: "homicide", 13: "other_external"}
    long = raw.melt(["year", "age", "cause"], ["female", "male"], "sex")
    wide = pd.concat(
        long[long.cause == code].rename(columns={"value": name})
        for code, name in causes.items()
    )[[*KEYS, *causes.values()]]
    grouped = regroup(wide, ABRIDGED, ["year", "sex"])
    spread = spread_unknown(grouped, list(causes.values()), ["year", "sex"])
    return spread.astype({"age": int}).reset_index(drop=True)


def gbd() -> pd.DataFrame:
    """Modelled deaths, 1990-2017, by `cause`: firearm (both sexes), violence and road (men)."""
    ages = {1: 0, **{code: 5 * (code - 5) for code in range(6, 21)}, 30: 80}
    ages |= dict.fromkeys([31, 32, 235], 85)  # the other codes are sums of these
    names = [
        "firearm_violence_female",
        "firearm_violence_male",
        "violence_male",
        "road_male",
    ]
    raw = pd.concat(
        pd.read_csv(downloaded(f"colombia/gbd2017/{name}.csv")) for name in names
    )
    raw = raw[(raw.location == COLOMBIA) & raw.age.isin(ages)]
    tidy = raw.assign(
        cause=raw.cause.map({689: "road", 724: "violence", 725: "firearm"}),
        sex=raw.sex.map(SEXES),
        age=raw.age.map(ages),
        deaths=raw.deaths_number,
    )
    return tidy.groupby(["cause", *KEYS], as_index=False).deaths.sum()


_COUNTS = ["VARIABLE", "FUENTE", "DPTO_CODIGO", "ANO", "SEXO", "EDAD", "VALOR"]


def _parse_counts(path: Path) -> list[Array]:
    raw = r_files.read(path)
    raw = raw[raw.VARIABLE.isin(["defunciones", "poblacion_total"])]
    raw = raw.assign(EDAD=_first_number(raw.EDAD))
    text = [raw[name].to_numpy(str) for name in _COUNTS[:2]]
    return text + [raw[name].to_numpy(float, na_value=np.nan) for name in _COUNTS[2:]]


def _counts(variable: str, source: str, name: str) -> pd.DataFrame:
    columns = r_files.arrays("colombia/departments/conteos.rds", _COUNTS, _parse_counts)
    raw = pd.DataFrame(dict(zip(_COUNTS, columns)))
    raw = raw[(variable == raw.VARIABLE) & raw.FUENTE.str.startswith(source)]
    tidy = pd.DataFrame(
        {
            "code": raw.DPTO_CODIGO.map("{:02.0f}".format),
            "year": raw.ANO.astype(int),
            "sex": raw.SEXO.map(SEXES),
            "age": raw.EDAD,
            name: raw.VALOR,
        }
    )
    return regroup(tidy, range(0, 90, 5), ["code", "year", "sex"])


def _deaths(source: str) -> pd.DataFrame:
    """Deaths from age 5. The file lists only the cells that have some, so the rest are 0."""
    deaths = _counts("defunciones", source, "deaths").query("age >= 5")
    counts = deaths.astype({"age": int}).set_index(["code", *KEYS]).deaths
    cells = pd.MultiIndex.from_product(counts.index.levels)
    return counts.reindex(cells, fill_value=0).reset_index()


def department_deaths() -> pd.DataFrame:
    """Registered deaths by department `code`, 2005-2023, at ages 5 to 85+.

    The file counts infants twice and inflates unknown ages, so both are left out.
    """
    return _deaths("EEVV")


def census_deaths() -> pd.DataFrame:
    """The deaths of 2017 that households reported to the census of 2018, by department.

    Ages run from 5 to 85+, as for the registered deaths.
    """
    return _deaths("censo_2018").assign(year=2017)


def department_censuses() -> pd.DataFrame:
    """The censuses of 2005 (de jure) and 2018 by department `code`, at ages 0 to 85+.

    The 2018 file has too few people over 90, and about as many with no age. We take
    those to be the missing old.
    """
    counts = _counts("poblacion_total", "censo", "population").fillna({"age": 85})
    return counts.astype({"age": int}).groupby(["code", *KEYS], as_index=False).sum()


def recent(population_from: str = "dane") -> pd.DataFrame:
    """Registered deaths of known age, and person-years, 2006-2023, as in "colombia".

    `population_from` is "dane", for its estimates, or "censuses", for the straight line
    from the census of 2005 through that of 2018. Neither reaches past 2019, so later
    person-years are extrapolated: each age group keeps its growth of 2014-19, and the sum
    is scaled to grow as DANE's national total does.
    """
    one_of("population_from", population_from, ["dane", "censuses"])
    children = (
        embedded("child_deaths_2006_2023").dropna(subset="age").astype({"age": int})
    )
    deaths = pd.concat([children, department_deaths().query("year > 2005")])
    deaths = deaths.groupby(KEYS, as_index=False).deaths.sum()
    people = population().pivot(index=["sex", "age"], columns="year", values="exposure")
    total = people[2019].sum()
    if population_from == "censuses":
        first = (
            embedded("censuses")
            .query("year == 2005")
            .set_index(["sex", "age"])
            .population
        )
        adults = department_censuses().query("year == 2018 and age >= 5")
        last = (
            pd.concat([embedded("child_census_2018"), adults])
            .groupby(["sex", "age"])
            .population.sum()
        )
        people = pd.DataFrame(
            {y: first + (last - first) * (y - 2005) / 13 for y in range(2006, 2020)}
        )
    path = downloaded("colombia/population_totals_2020_2070.xlsx")
    totals = (
        pd.read_excel(path, header=10, engine="calamine")
        .query("`ÁREA GEOGRÁFICA` == 'Total'")
        .set_index("AÑO")
    )
    for year in range(2020, 2024):
        grown = people[2019] * (people[2019] / people[2014]) ** ((year - 2019) / 5)
        people[year] = (
            grown / grown.sum() * people[2019].sum() * totals["Población"][year] / total
        )
    return deaths.merge(
        people.rename_axis(columns="year").stack().rename("exposure").reset_index()
    )


def outlines() -> pd.DataFrame:
    """Each department's `code`, `name` and `outline` of longitudes and latitudes."""
    path = downloaded("colombia/departments/departments.geojson")
    rows = [
        (
            feature["properties"]["DPTO_CCDGO"],
            feature["properties"]["DPTO_CNMBR"]
            .split(",")[0]
            .title()
            .replace(" De", " de"),
            np.array(feature["geometry"]["coordinates"][0]),
        )
        for feature in json.loads(path.read_text(encoding="utf-8"))["features"]
    ]
    return pd.DataFrame(rows, columns=["code", "name", "outline"])

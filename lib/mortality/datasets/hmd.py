"""Deaths, exposures and life tables from the Human Mortality Database."""

from collections.abc import Sequence

import pandas as pd

from mortality.common.arguments import listed, one_of
from mortality.datasets import colombia
from mortality.datasets.countries import key, spellings
from mortality.errors import InputError
from mortality.resources import downloaded

HMD = {
    "Austria": "AUT",
    "Bulgaria": "BGR",
    "Finland": "FIN",
    "France": "FRA",
    "Hungary": "HUN",
    "Japan": "JPN",
    "Lithuania": "LTU",
    "Netherlands": "NLD",
    "Russia": "RUS",
    "Spain": "ESP",
    "Sweden": "SWE",
    "United States": "USA",
}


def spain() -> pd.DataFrame:
    """Spain 1908-2023, three sexes, single ages to 110+ (Human Mortality Database)."""
    data = pd.read_csv(downloaded("spain/ES_mort.csv.gz"))
    columns = ["year", "sex", "age", "deaths", "exposure", "mx"]
    return data[columns].sort_values(columns[:3], ignore_index=True)


def hmd_e0() -> pd.DataFrame:
    """Life expectancy at birth as the Human Mortality Database publishes it."""
    wide = pd.read_csv(
        downloaded("spain/E0per.txt"), sep=r"\s+", skiprows=2, na_values="."
    )
    wide.columns = ["country", "year", "female", "male", "total"]
    return wide.melt(["country", "year"], var_name="sex", value_name="e0")


def _hmd_file(name: str, folder: str = "hmd/") -> pd.DataFrame:
    """One of the database's text files, with each age label as its lower bound."""
    table = pd.read_csv(downloaded(f"{folder}{name}.txt"), sep=r"\s+", skiprows=2)
    age = table.pop("Age").str.extract(r"(\d+)")[0].astype(int)
    return table.rename(columns={"Year": "year"}).assign(age=age)


def _hmd_counts(
    code: str, grid: str, sexes: list[str], open_age: int = 110, folder: str = "hmd/"
) -> pd.DataFrame:
    """A country's deaths and person-years, indexed by year, sex and age."""
    counts = {}
    for file, column in [("Deaths", "deaths"), ("Exposures", "exposure")]:
        wide = _hmd_file(f"{code}/{file}_{grid}", folder).rename(columns=str.lower)
        wide["age"] = wide.age.clip(upper=open_age)
        long = wide.melt(["year", "age"], sexes, "sex")
        counts[column] = long.groupby(colombia.KEYS).value.sum()
    return pd.DataFrame(counts)


def hmd_spain() -> pd.DataFrame:
    """The counts behind `hmd_spain_tables`: 1908-2021, an older release than `spain`."""
    return _hmd_counts("ESP", "1x1", ["female", "male", "total"]).reset_index()


def australia() -> pd.DataFrame:
    """Australia 1921-2020, by sex and single ages to 110+ (Human Mortality Database)."""
    sexes = ["female", "male"]
    return _hmd_counts("AUS", "1x1", sexes, folder="formats/hmd_").reset_index()


def hmd_spain_tables() -> pd.DataFrame:
    """The Human Mortality Database's 228 tables for Spain's women and men, as printed."""
    both = pd.concat(
        _hmd_file(f"ESP/{sex[0]}ltper_1x1").assign(sex=sex)
        for sex in ("female", "male")
    )
    columns = ["mx", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex"]
    return (
        both.set_index(colombia.KEYS)[columns].astype(float).sort_index().reset_index()
    )


def hmd(
    country: str | Sequence[str] | None = None, open_age: int = 110
) -> pd.DataFrame:
    """Twelve countries' deaths and person-years by sex, in the groups 0, 1, 5 and so on.

    `country` is an English or Spanish name, an ISO 3166 code, or a list of them.
    """
    one_of("open_age", open_age, range(50, 115, 5))
    found = {}
    known = {word: name for name, code in HMD.items() for word in spellings(code)}
    wanted = map(str, listed(HMD if country is None else country))
    for name in sorted({known.get(key(one), one) for one in wanted}):
        one_of("country", name, HMD)
        found[name] = _hmd_counts(HMD[name], "5x1", ["female", "male"], open_age)
    if not found:
        raise InputError("`country` is empty. Leave it out to get all twelve.")
    return pd.concat(found, names=["country"]).reset_index()

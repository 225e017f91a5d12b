"""The data sets that the book uses, by name."""

from collections.abc import Callable, Sequence
from functools import partial
from inspect import signature
from typing import Any

import pandas as pd

from mortality.common.arguments import listed, one_of, only
from mortality.datasets import colombia, colombia_downloads, colombia_homicides, wpp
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


def _hmd_file(name: str) -> pd.DataFrame:
    """One of the database's text files, with each age label as its lower bound."""
    table = pd.read_csv(downloaded(f"hmd/{name}.txt"), sep=r"\s+", skiprows=2)
    age = table.pop("Age").str.extract(r"(\d+)")[0].astype(int)
    return table.rename(columns={"Year": "year"}).assign(age=age)


def _hmd_counts(
    code: str, grid: str, sexes: list[str], open_age: int = 110
) -> pd.DataFrame:
    """A country's deaths and person-years, indexed by year, sex and age."""
    counts = {}
    for file, column in [("Deaths", "deaths"), ("Exposures", "exposure")]:
        wide = _hmd_file(f"{code}/{file}_{grid}").rename(columns=str.lower)
        wide["age"] = wide.age.clip(upper=open_age)
        long = wide.melt(["year", "age"], sexes, "sex")
        counts[column] = long.groupby(colombia.KEYS).value.sum()
    return pd.DataFrame(counts)


def hmd_spain() -> pd.DataFrame:
    """The counts behind `hmd_spain_tables`: 1908-2021, an older release than `spain`."""
    return _hmd_counts("ESP", "1x1", ["female", "male", "total"]).reset_index()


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


def lee_carter() -> pd.DataFrame:
    """The American `ax` and `bx` of 1933-87: table 1 of Lee and Carter (1992)."""
    path = downloaded("reference/leecarter.dat")
    return pd.read_csv(path, sep=r"\s+", names=["age", "ax", "bx"])


def _wilmoth(name: str) -> pd.DataFrame:
    import rdata

    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes["data.table"] = classes["data.frame"]
    raw = rdata.read_rda(downloaded(f"reference/{name}.rda"), constructor_dict=classes)[
        name
    ]
    raw = raw.rename(columns=str).reset_index(drop=True)
    age = raw.age.astype(str).str.extract(r"(\d+)", expand=False).astype(int)
    return raw.assign(sex=raw.sex.astype(str).str.lower(), age=age)


def hmd_719() -> pd.DataFrame:
    """The life tables that Wilmoth et al. (2012) fitted, by `country`, `period` and `sex`."""
    tables = _wilmoth("HMD719").rename(columns={"year": "period"})
    columns = ["country", "period", "sex", "age", "mx", "qx", "ax", "lx", "ex"]
    return tables[columns].astype({"country": str, "period": str})


def wilmoth_2012() -> pd.DataFrame:
    """Their published coefficients `a`, `b`, `c` and `v`. Ages 1-4 have none."""
    return _wilmoth("LQcoef").rename(columns={f"{name}x": name for name in "abcv"})


def _preston(box: str, names: list[str]) -> pd.DataFrame:
    return pd.read_csv(
        downloaded(f"reference/preston{box}.dat"), sep=r"\s+", names=names
    )


def austria() -> pd.DataFrame:
    """Austrian men, 1992: box 3.1 of Preston, Heuveline and Guillot (2001)."""
    return _preston("31", ["age", "exposure", "deaths"]).assign(sex="male")


def united_states() -> pd.DataFrame:
    """American women, 1991: box 4.1 of Preston, Heuveline and Guillot (2001)."""
    return _preston("41", ["age", "deaths", "neoplasms", "lx", "ax"]).assign(
        sex="female"
    )


def sweden_kazakhstan() -> pd.DataFrame:
    """Two populations of 1992: box 2.1 of Preston, Heuveline and Guillot (2001)."""
    wide = _preston("21", ["row", "ages", "n1", "d1", "n2", "d2"])
    age = wide.ages.str[:2].astype(int)
    return pd.concat(
        [
            pd.DataFrame({"country": name, "age": age, "deaths": d, "exposure": n})
            for name, d, n in [
                ("Kazakhstan", wide.d2, wide.n2),
                ("Sweden", wide.d1, wide.n1),
            ]
        ],
        ignore_index=True,
    )


def mozambique() -> pd.DataFrame:
    """Mozambique's censuses of 1997 and 2007, and its yearly deaths, by sex."""
    data = pd.read_csv(downloaded("reference/Mozambique.csv"))
    names = {
        "Age": "age",
        "pop1": "population1",
        "pop2": "population2",
        "death": "deaths",
    }
    data = data.rename(columns=names).assign(
        sex=data.Sex.map({"f": "female", "m": "male"})
    )
    return data[["sex", *names.values()]]


def england_wales() -> pd.DataFrame:
    """Men in England and Wales, 1961-2011, ages 0-100 (Human Mortality Database)."""
    import rdata

    path = downloaded("reference/EWMaleData.rda")
    plain = {**rdata.conversion.DEFAULT_CLASS_MAP, "StMoMoData": lambda value, _: value}
    raw = rdata.read_rda(path, constructor_dict=plain)["EWMaleData"]
    cells = pd.MultiIndex.from_product(
        [raw["years"].astype(int), ["male"], raw["ages"].astype(int)],
        names=colombia.KEYS,
    )
    counts = {
        "deaths": raw["Dxt"].values.T.ravel(),
        "exposure": raw["Ext"].values.T.ravel(),
    }
    return pd.DataFrame(counts, cells).reset_index()


DATASETS: dict[str, Callable[..., pd.DataFrame]] = {
    "colombia": colombia.colombia,
    "colombia-deaths": partial(colombia.embedded, "deaths"),
    "colombia-censuses": partial(colombia.embedded, "censuses"),
    "colombia-homicides": partial(colombia.embedded, "homicide_totals"),
    "colombia-official": partial(colombia.embedded, "dane_life_tables"),
    "colombia-children": partial(colombia.embedded, "igme_child_mortality"),
    "colombia-population": colombia_downloads.population,
    "colombia-who": colombia_downloads.who,
    "colombia-gbd": colombia_downloads.gbd,
    "colombia-department-deaths": colombia_downloads.department_deaths,
    "colombia-census-deaths": colombia_downloads.census_deaths,
    "colombia-department-censuses": colombia_downloads.department_censuses,
    "colombia-department-homicides": colombia_homicides.department_homicides,
    "colombia-department-population": colombia_homicides.department_population,
    "colombia-map": colombia_downloads.outlines,
    "colombia-recent": colombia_downloads.recent,
    "england-wales": england_wales,
    "spain": spain,
    "hmd": hmd,
    "lee-carter-1992": lee_carter,
    "hmd-719": hmd_719,
    "wilmoth-2012": wilmoth_2012,
    "hmd-e0": hmd_e0,
    "hmd-spain": hmd_spain,
    "hmd-spain-tables": hmd_spain_tables,
    "wpp": wpp.rates,
    "wpp-e0": wpp.life_expectancies,
    "wpp-e0-yearly": wpp.yearly_life_expectancies,
    "sweden-kazakhstan-1992": sweden_kazakhstan,
    "austria-1992": austria,
    "united-states-1991": united_states,
    "mozambique": mozambique,
}


def load(name: str, **options: Any) -> pd.DataFrame:
    """One of the book's data sets, as a long frame. Never uses the network.

    The page "Data sources" lists the names and their options. A data set that has not
    been fetched raises `MissingDownload`, with the command that fetches it.

    Examples:
        >>> load("colombia").columns.tolist()
        ['year', 'sex', 'age', 'deaths', 'exposure']
    """
    one_of("name", name, DATASETS)
    only(options, list(signature(DATASETS[name]).parameters))
    return DATASETS[name](**options)

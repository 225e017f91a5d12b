"""The UN's World Population Prospects 2024: death rates for every country."""

import difflib
from collections.abc import Sequence
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import flag, listed, refuse
from mortality.common.arrays import Array
from mortality.datasets import r_files
from mortality.datasets.countries import key, spellings
from mortality.errors import InputError
from mortality.resources import downloaded

Countries = str | int | Sequence[str | int] | None
RATES = "wpp2024/mx5dt.rda"
AGES = np.array([0, 1, *range(5, 101, 5)])
SEXES = {"female": "F", "male": "M", "total": "B"}
YEARS = np.arange(1950, 2100, 5)
PROJECTED = 2020  # estimates end with 2023, so this period is partly a projection
COUNTRY = 4  # the `location_type` of a country or area


def rates(country: Countries = None, projections: bool = False) -> pd.DataFrame:
    """`mx` by five-year period, sex and age group, from 1950-55 to 2015-20.

    `year` is the period's first. `country` is a country's English or Spanish name, its ISO
    3166 or UN code, or a region's English name or UN code. A list of them, or None for all
    236 countries, adds a column `country`.
    `projections` goes on to 2095-2100, and adds a column `projected`.
    """
    flag("projections", projections)
    years = YEARS[(YEARS < PROJECTED) | bool(projections)]
    codes, values = _rates(downloaded(RATES))
    names = _chosen(country, codes)
    axes = {"country": names.tolist(), "year": years, "sex": [*SEXES], "age": AGES}
    data = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    data["mx"] = values[np.searchsorted(codes, names.index), : len(years)].ravel()
    if projections:
        data["projected"] = data.year >= PROJECTED
    return _labelled(data, country)


def life_expectancies(country: Countries = None) -> pd.DataFrame:
    """The UN's own `e0` for the same periods, estimates only."""
    return _e0(_read(downloaded("wpp2024/e05dt.rda")), country)


def yearly_life_expectancies(country: Countries = None) -> pd.DataFrame:
    """The UN's own `e0` for each calendar year from 1950 to 2023."""
    return _e0(_read(downloaded("wpp2024/e01dt.rda")), country)


def _e0(wide: pd.DataFrame, country: Countries) -> pd.DataFrame:
    names = _chosen(country, wide.country_code.unique())
    wide = wide.assign(country=wide.country_code.map(names)).dropna(subset="country")
    wide = wide.rename(columns={f"e0{letter}": sex for sex, letter in SEXES.items()})
    data = wide.melt(["country", "year"], [*SEXES], "sex", "e0")
    return _labelled(data.sort_values([*data][:3], ignore_index=True), country)


def _labelled(data: pd.DataFrame, country: Countries) -> pd.DataFrame:
    return data.drop(columns="country") if isinstance(country, str | Integral) else data


def _read(path: Path) -> pd.DataFrame:
    table = r_files.read(path)
    year = table.period.str[:4] if "period" in table else table.year
    return table.assign(year=year).astype({"year": int, "country_code": int})


@cache
def _rates(path: Path) -> list[Array]:
    """The sorted codes, and the rates as `[place, period, sex, age]`."""
    return r_files.arrays(RATES, ["codes", "rates"], _parse_rates)


def _parse_rates(path: Path) -> tuple[Array, Array]:
    table = _read(path)
    table["age"] = table.age.str.rstrip("+").astype(int)
    table = table.sort_values(["country_code", "year", "age"])
    codes = table.country_code.unique()
    values = table[[f"mx{letter}" for letter in SEXES.values()]].to_numpy(float)
    return codes, values.reshape(len(codes), len(YEARS), len(AGES), 3).swapaxes(2, 3)


def _chosen(country: Any, codes: Array) -> pd.Series:
    """The UN's names of the places asked for, by code, in the order of the names."""
    places = pd.read_csv(downloaded("wpp2024/UNlocations.txt"), sep="\t")
    places = places[places.country_code.isin(codes)].drop_duplicates("name")
    names = places.set_index("country_code").name
    if country is None:
        return names[places.location_type.to_numpy() == COUNTRY].sort_values()
    wanted = listed(country)
    if not wanted or not all(isinstance(one, str | Integral) for one in wanted):
        raise refuse("country", country, "a name, an ISO or UN code, or a list of them")
    countries = names[places.location_type.to_numpy() == COUNTRY]
    known = {word: code for code in names.index for word in sorted(spellings(code))}
    known |= {key(name.partition("(")[0]): code for code, name in countries.items()}
    exact = {key(str(k)): code for code, name in names.items() for k in (name, code)}
    found = []
    for one in (str(one)[:100] for one in wanted):
        word = key(one)
        meant = sorted({table[word] for table in (known, exact) if word in table})
        if not meant:
            raise _unknown(one, known | exact, names)
        if len(meant) > 1:
            both = " or ".join(f"{names[code]!r} ({code})" for code in meant)
            raise InputError(
                f"{one!r} may be {both}. Pass the code of the one you mean."
            )
        found += meant
    return names[list(set(found))].sort_values()


def _unknown(name: str, known: dict[str, int], names: pd.Series) -> InputError:
    asked = key(name)
    words = [word for word in known if len(word) > 3 and not word.isdigit()]
    near = [word for word in words if len(asked) > 3 and asked in word]
    near += difflib.get_close_matches(asked, words, 3, 0.7)
    offers = [repr(names[code]) for code in dict.fromkeys(map(known.get, near))][:4]
    hint = f" Did you mean {' or '.join(offers)}?" if offers else ""
    return InputError(
        f"The UN has no rates for {name!r}.{hint} To list the countries, in English: "
        "load('wpp').country.unique()."
    )

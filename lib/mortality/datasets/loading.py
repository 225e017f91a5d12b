"""`load`: the data sets that the book uses, by name."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import pandas as pd

from mortality.common.arguments import one_of, only
from mortality.datasets import (
    colombia,
    colombia_downloads,
    colombia_homicides,
    hmd,
    pandemic,
    reference,
    wpp,
)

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
    "colombia-weekly": pandemic.colombia_weekly,
    "world-weekly": pandemic.world_weekly,
    "aburto-2021": pandemic.aburto_counts,
    "aburto-2021-results": pandemic.aburto_results,
    "england-wales": reference.england_wales,
    "australia": hmd.australia,
    "spain": hmd.spain,
    "hmd": hmd.hmd,
    "lee-carter-1992": reference.lee_carter,
    "hmd-719": reference.hmd_719,
    "wilmoth-2012": reference.wilmoth_2012,
    "hmd-e0": hmd.hmd_e0,
    "hmd-spain": hmd.hmd_spain,
    "hmd-spain-tables": hmd.hmd_spain_tables,
    "wpp": wpp.rates,
    "wpp-e0": wpp.life_expectancies,
    "wpp-e0-yearly": wpp.yearly_life_expectancies,
    "sweden-kazakhstan-1992": reference.sweden_kazakhstan,
    "austria-1992": reference.austria,
    "united-states-1991": reference.united_states,
    "mozambique": reference.mozambique,
}


def load(name: str, **options: Any) -> pd.DataFrame:
    """One of the book's data sets, as a long frame. Never uses the network.

    The page "Data sources" lists the names and their options. A data set that has not
    been fetched raises `MissingDownload`, with the command that fetches it.

    Examples:
        >>> import mortality as mt
        >>> mt.load("colombia").columns.tolist()
        ['year', 'sex', 'age', 'deaths', 'exposure']
    """
    one_of("name", name, DATASETS)
    only(options, list(signature(DATASETS[name]).parameters))
    return DATASETS[name](**options)

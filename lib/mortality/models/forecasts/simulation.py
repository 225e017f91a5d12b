"""From a fit's simulated paths to an indicator, such as life expectancy, on each path."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import no_effect, number, one_of
from mortality.errors import InputError
from mortality.models.grid.surface import Surface
from mortality.tables.closures import extends
from mortality.tables.indicators import INDICATORS, indicators
from mortality.tables.life_table import every_table

Indicator = str | Callable[[pd.DataFrame], pd.Series]


def has_life_expectancy(grid: Surface, table: dict[str, Any]) -> bool:
    """Whether its life tables, made with these options, reach the oldest ages."""
    return grid.open or extends(table.get("closure", "none"))


def check_indicator(
    grid: Surface, indicator: Indicator, age: float | None, table: dict[str, Any]
) -> None:
    """Refuse an indicator that this data cannot give, before any path is simulated."""
    if callable(indicator):
        if age is not None:
            no_effect("age", "a function chooses its own ages")
        return
    one_of("indicator", indicator, INDICATORS)
    if age is not None:
        number("age", age, "one age")
    if not has_life_expectancy(grid, table):
        raise InputError(
            f"The last age group is closed, and {indicator!r} needs the ages from "
            f"{grid.ages[-1] + grid.widths[-1]:g} on. Name a law for them, as in "
            "table={'closure': 'kannisto'}, or use all ages. If the group is open, "
            "give it n=inf in the data."
        )


def indicator_by_path(
    paths: pd.DataFrame, indicator: Indicator, age: float | None, table: dict[str, Any]
) -> pd.Series:
    """The indicator of each path's life table in each year, with `year` in the index."""
    if indicator == "ex":
        table = {"by": ["path", "year"]} | table
    if "mx" in paths:
        # Past 100 an extreme draw affects no result, but would be refused.
        paths["mx"] = paths["mx"].clip(upper=np.where(paths["age"] < 100, np.inf, 20))
    tables = every_table(paths, **table)
    if callable(indicator):
        values = indicator(tables)
        if not isinstance(values, pd.Series) or "year" not in values.index.names:
            raise InputError("`indicator` must return a series by `path` and `year`.")
        return values
    at_age = tables["age"] == (tables["age"].iloc[0] if age is None else age)
    if indicator == "ex" and at_age.any():
        return tables.loc[at_age, ["year", "ex"]].set_index("year")["ex"]
    return indicators(tables, age, measures=indicator).set_index("year")[indicator]

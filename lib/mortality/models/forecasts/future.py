"""The recommended forecast of one population, read as rates, sample paths or life expectancy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.models.forecasts import sample_paths
from mortality.models.forecasts.improvement import Trend
from mortality.models.grid.surface import Surface
from mortality.tables.inputs.last_group import AS_GOOD_AS_OPEN
from mortality.tables.inputs.rates import highest, too_high

NO_COMMON_YEARS = "Coherent populations need at least three years in common."


@dataclass
class Future:
    """One population's forecast.

    `change` is the variance that its ages share, and `level` is the part of that which allows
    for a crisis to last.
    """

    trend: Trend
    years: Array
    log_rates: Array
    change: Array
    level: Array

    def rates(self, z: float) -> dict[str, Array]:
        grid, log_rates = self.trend.grid, self.log_rates
        margin = z * np.sqrt(self.change + self.trend.sampling_variance(log_rates))
        shifts = {"mx": 0, "lower": -margin, "upper": margin}
        found = {name: grid.inverse(log_rates + by) for name, by in shifts.items()}
        unseen = ~grid.weight.any(axis=1) & (grid.ages < AS_GOOD_AS_OPEN)
        if unseen.any():
            found = {k: np.where(unseen[:, None], np.nan, v) for k, v in found.items()}
            ages = ", ".join(map(str, grid.ages[unseen]))
            warn(
                f"Some ages have no rate in any year ({ages}), so they have no forecast."
            )
        for t, x in np.argwhere(too_high(grid.ages, found["mx"].T))[:1]:
            warn(
                f"The forecast runs away: at age {grid.ages[x]}, mx reaches "
                f"{found['mx'][x, t]:.2g} by {self.years[t]}. Use a shorter horizon."
            )
        cells = {"year": self.years.repeat(len(grid.ages))}
        cells["age"] = np.tile(grid.ages, len(self.years))
        cells |= {name: values.T.ravel() for name, values in found.items()}
        return cells | grid.carried(self.years, len(cells["age"]))

    def samples(
        self,
        rates: dict[str, Array],
        count: int,
        skip: int,
        *streams: np.random.Generator,
    ) -> dict[str, Array]:
        """Sample paths around the result of `rates`."""
        paths = sample_paths.errors(
            self.trend,
            self.years,
            self.log_rates,
            self.change,
            self.level,
            count,
            skip,
            *streams,
        ).reshape(count, -1)
        np.exp(paths, out=paths)
        paths *= rates["mx"]
        np.minimum(paths, highest(rates["age"]), out=paths)
        sample_paths.warn_if_biased(self.trend, self.log_rates)
        cells = {"sample": np.arange(count).repeat(paths.shape[1])}
        for name in [name for name in rates if name not in ("lower", "upper")]:
            cells[name] = paths.ravel() if name == "mx" else np.tile(rates[name], count)
        return cells

    def life_expectancy(
        self, tables: pd.DataFrame, age: float | None, z: float
    ) -> dict[str, Array]:
        """The interval follows from the rates' variances and how much each rate matters."""
        ages, n, ax, lx, dx, ex = (
            tables[name].to_numpy().reshape(len(self.years), -1)
            for name in ("age", "n", "ax", "lx", "dx", "ex")
        )
        if age is not None and age not in ages[0]:
            raise InputError(f"No age group starts at age={age:g}.")
        first = 0 if age is None else int(np.searchsorted(ages[0], age))
        # The years that each group's deaths cost, which is the fall in `ex` per log rate.
        left = ex.copy()
        left[:, :-1] += ax[:, :-1] / n[:, :-1] * np.diff(ex)
        lost = dx * left / np.maximum(lx[:, first, None], 1e-300)
        lost[:, :first] = 0
        # Ages that a law adds err with the last age of the data.
        own = np.searchsorted(self.trend.grid.ages, ages[0], "right") - 1
        lost = lost @ (own[:, None] == np.arange(len(self.log_rates)))
        variance = self.trend.shared_variance(lost, self.change)
        sampling = self.trend.sampling_variance(self.log_rates, spare=0.001)
        variance += (lost**2 * sampling.T).sum(axis=1)
        centre, margin = ex[:, first], z * np.sqrt(variance)
        limits = {"lower": np.maximum(centre - margin, 0), "upper": centre + margin}
        return {"year": self.years, "age": ages[:, first], "ex": centre} | limits


def cohere(family: list[Future], trend_of: Callable[[Surface], Trend]) -> None:
    """Give each population the pooled rate of improvement, as its own departure fades."""
    grids = [future.trend.grid for future in family]
    first = grids[0]
    years = reduce(np.intersect1d, (g.years[g.weight.any(axis=0)] for g in grids))
    if len(years) < 3:
        raise InputError(NO_COMMON_YEARS)
    counted = all(grid.counted for grid in grids)
    deaths, size = np.zeros((2, len(first.ages), len(years)))
    for grid in grids:
        shared = np.isin(grid.years, years)
        used = grid.weight[:, shared] > 0
        people = used * (grid.size[:, shared] if counted else 1.0)
        deaths += people * np.nan_to_num(grid.observed()[:, shared])
        size += people
    pooled = replace(
        first, years=years, deaths=deaths, size=size, weight=1.0 * (size > 0)
    )
    common = trend_of(replace(pooled, counted=counted))
    for future in family:
        trend, ahead = future.trend, future.years - future.trend.origin
        shared = common.path(common.origin + ahead) - common.start[:, None]
        own = (trend.slope - common.slope)[:, None] * trend.constants.lasting(ahead)
        future.log_rates = trend.start[:, None] + shared + own

"""One population's deaths on a grid of ages by years, and their likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, logit, xlogy

from mortality.errors import InputError, one_of
from mortality.tables.frames import (
    group_columns,
    numbers,
    place,
    require,
    several,
    skipped_age,
    warn,
)
from mortality.tables.kernel import Array

NOMINAL_EXPOSURE = 100_000.0
LARGEST = 50.0  # a predictor above this is a wild trial step, and gets an infinite loss


@dataclass(frozen=True, eq=False)
class Surface:
    """Arrays are `[age, year]`. An empty cell has no weight, no deaths and no `size`.

    `size` is person-years under the log link, and binomial trials under the logit.
    """

    ages: Array
    widths: Array
    years: Array
    deaths: Array
    size: Array
    weight: Array
    link: str
    labels: dict[str, Any]

    @property
    def measure(self) -> str:
        return "mx" if self.link == "log" else "qx"

    @property
    def middle_ages(self) -> Array:
        return self.ages + (self.widths - 1) / 2

    @cached_property
    def cohorts(self) -> tuple[Array, Array]:
        """The cohorts in order, and each cell's place among them."""
        born = self.years - self.ages[:, None]
        cohorts = np.unique(born)
        return cohorts, np.searchsorted(cohorts, born)

    @cached_property
    def cohort_seen(self) -> Array:
        """Whether each cohort has a cell with weight."""
        cohorts, places = self.cohorts
        return np.bincount(places.ravel(), self.weight.ravel(), len(cohorts)) > 0

    def inverse(self, eta: Array) -> Array:
        """From the predictor to `mx` or `qx`."""
        return np.exp(eta) if self.link == "log" else expit(eta)

    def observed(self) -> Array:
        empty = np.full_like(self.size, np.nan)
        return np.divide(self.deaths, self.size, out=empty, where=self.size > 0)

    def crude(self, padding: float = 0.5) -> Array:
        """The observed values on the link's scale, kept finite by half a death."""
        if self.link == "log":
            return np.log(
                (self.deaths + padding) / np.where(self.size > 0, self.size, 1)
            )
        return logit((self.deaths + padding) / (self.size + 2 * padding))

    def moments(self, eta: Array) -> tuple[float, Array, Array]:
        """Minus the log-likelihood's kernel, and each cell's expected deaths and variance."""
        odds = np.exp(np.minimum(eta, LARGEST))
        if self.link == "log":
            cumulant = mean = variance = self.size * odds
        else:
            alive = 1 / (1 + odds)
            cumulant, mean = self.size * np.log1p(odds), self.size * odds * alive
            variance = mean * alive
        loss = float(np.vdot(self.weight, cumulant - self.deaths * eta))
        if not eta.max() < LARGEST and not eta[self.weight > 0].max() < LARGEST:
            loss = np.inf
        return loss, mean, variance

    def unit_deviance(self, mean: Array) -> Array:
        """Each cell's weighted share of the deviance."""
        d, mean = self.deaths, np.maximum(mean, 1e-300)
        rest = mean - d
        if self.link == "logit":
            alive = self.size - d
            rest = xlogy(alive, alive / np.maximum(self.size - mean, 1e-300))
        return np.maximum(2 * self.weight * (xlogy(d, d / mean) + rest), 0)

    def saturated(self) -> float:
        """The log-likelihood of a model that fits every cell exactly."""
        d, n = self.deaths, self.size
        if self.link == "log":
            cells = xlogy(d, d) - d - gammaln(d + 1)
        else:
            # Whole numbers in the binomial coefficient, as is the custom in R.
            trials, dead = n.round(), d.round()
            cells = gammaln(trials + 1) - gammaln(dead + 1) - gammaln(trials - dead + 1)
            cells += xlogy(d, d) + xlogy(n - d, n - d) - xlogy(n, n)
        return float(np.vdot(self.weight, cells))

    def with_deaths(self, deaths: Array) -> "Surface":
        most = self.size if self.link == "logit" else np.inf
        return replace(
            self, deaths=np.where(self.weight > 0, np.clip(deaths, 0, most), 0)
        )

    def long(self, years: Array | None = None, **grids: Array) -> pd.DataFrame:
        """Grids of `[..., age, year]` as a long frame, under the population's labels."""
        years = self.years if years is None else years
        columns = {name: grid.swapaxes(-1, -2).ravel() for name, grid in grids.items()}
        rows = len(next(iter(columns.values())))
        year = np.resize(years.repeat(len(self.ages)), rows)
        frame = {"year": year, **self.labels, "age": np.resize(self.ages, rows)}
        return pd.DataFrame(frame | columns)


def grid_of(
    data: pd.DataFrame, what: str
) -> tuple[Array, Array, Array, dict[str, Any]]:
    """The ages, the years, each row's flat place in `[age, year]`, and the labels."""
    require(data, ["year", "age"])
    labels = {}
    for name in group_columns(data, ["weight"]):
        if name != "year":
            values = np.asarray(data[name].array)
            if (values != values[0]).any():
                several(data, [name], what)
            labels[name] = values[0]
    axes, places = [], []
    for name in ("age", "year"):
        values = numbers(data, name)
        if np.isnan(values).any():
            raise InputError(
                f"{place(data, int(np.isnan(values).argmax()))}: no {name}."
            )
        axis = np.unique(values)
        places.append(np.searchsorted(axis, values))
        axes.append(axis.astype(int) if (axis == axis.round()).all() else axis)
    flat = places[0] * len(axes[1]) + places[1]
    twice = np.bincount(flat)[flat] > 1
    _refuse(data, twice, "this year and age appear twice. Keep one row.")
    return axes[0], axes[1], flat, labels


def _refuse(data: pd.DataFrame, bad: Array, problem: str) -> None:
    if bad.any():
        at = int(bad.argmax())
        cell = f"{data['year'].iloc[at]}, age {data['age'].iloc[at]}"
        raise InputError(f"{place(data, at)} ({cell}): {problem}")


def surface(
    data: pd.DataFrame, link: str, clip: int = 0, least_years: int = 2
) -> Surface:
    """Check a long frame and lay it on the grid."""
    one_of("link", link, ["log", "logit"])
    ages, years, flat, labels = grid_of(data, "A model")
    if len(ages) < 2 or len(years) < least_years:
        raise InputError(f"A model needs at least two ages and {least_years} years.")
    widths = np.diff(ages)
    if "n" not in data and np.ptp(widths) and (hole := skipped_age(ages)):
        raise InputError(
            f"An age seems to be skipped between {ages[hole - 1]} and {ages[hole]}. Add "
            "its rows, or give the widths in a column `n`."
        )
    widths = np.append(widths, widths[-1])

    def column(name: str) -> Array:
        values = numbers(data, name)
        _refuse(data, values < 0, f"{name} is negative.")
        return values

    n = widths[flat // len(years)]
    ax = n / 2
    if "ax" in data:
        ax = np.where((given := column("ax")) <= n, given, ax)
    if "deaths" in data:
        require(data, ["exposure"])
        deaths, size = column("deaths"), column("exposure")
    else:
        deaths, size = _from_rates(
            data, column("mx" if "mx" in data or "qx" not in data else "qx"), n, ax
        )
    known = (size > 0) & ~np.isnan(deaths)
    absurd = known & (deaths > size) & (deaths >= 10) & (ages[flat // len(years)] < 80)
    _refuse(
        data,
        absurd,
        "the death rate is above 1. Is it per 1,000, or exposure in thousands?",
    )
    weight = column("weight") if "weight" in data else np.ones(len(flat))
    _refuse(data, np.isnan(weight), "the weight is missing.")
    if link == "logit":
        size = (size + (n - ax) * deaths) / n
        _refuse(
            data,
            known & (weight > 0) & (deaths > size),
            "there are more deaths than binomial trials. Leave out the oldest ages, "
            "give `ax`, or use link='log'.",
        )
    grids = np.zeros((3, len(ages) * len(years)))
    grids[:, flat[known]] = deaths[known], size[known], weight[known]
    deaths, size, weight = grids.reshape(3, len(ages), len(years))
    result = Surface(ages, widths, years, deaths, size, weight, link, labels)
    if (empty := size == 0).any():
        x, t = np.argwhere(empty)[0]
        warn(
            f"{empty.sum()} cell(s) are missing or have no exposure, and get no weight "
            f"(the first is {years[t]}, age {ages[x]})."
        )
    if clip != int(clip) or clip < 0:
        raise InputError(f"clip={clip} must be a number of cohorts.")
    if clip:
        cohorts, places = result.cohorts
        weight[(places < clip) | (places >= len(cohorts) - clip)] = 0
    for name, axis, total in [
        ("age", ages, weight.sum(1)),
        ("year", years, weight.sum(0)),
    ]:
        if not total.all():
            raise InputError(
                f"No cell of {name} {axis[total.argmin()]} has weight. Leave it out."
            )
    return result


def _from_rates(
    data: pd.DataFrame, values: Array, n: Array, ax: Array
) -> tuple[Array, Array]:
    mx = values if "mx" in data else values / (n - (n - ax) * values)
    if "exposure" in data:
        exposure = numbers(data, "exposure")
    else:
        warn(
            f"There is no exposure, so every cell counts as {NOMINAL_EXPOSURE:,.0f} "
            "person-years. The deviance and the bootstrap then mean nothing."
        )
        exposure = np.full(len(mx), NOMINAL_EXPOSURE)
    return mx * exposure, exposure

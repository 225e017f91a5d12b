"""One population's deaths on a grid of ages by years, and their likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, logit, xlogy

from mortality.common.arrays import Array

LARGEST = 50.0  # a predictor above this is a wild trial step, and gets an infinite loss


@dataclass(frozen=True, eq=False)
class Surface:
    """Arrays are `[age, year]`. An empty cell has no weight, no deaths and no `size`.

    `size` is person-years under the log link, and binomial trials under the logit.

    Attributes:
        widths: Of the age groups. An open one counts as wide as the one before.
        open: Whether the last group is open.
        states_widths: Whether results carry the widths.
        ax: The years lived in a group by those who die in it, if results carry them.
        rule: The rule for `ax`.
        counted: Whether the data had exposures. If not, `size` is nominal.
    """

    ages: Array
    widths: Array
    years: Array
    deaths: Array
    size: Array
    weight: Array
    link: str
    labels: dict[str, Any]
    open: bool = True
    states_widths: bool = False
    ax: Array | None = None
    rule: str = "auto"
    counted: bool = True

    @property
    def measure(self) -> str:
        return "mx" if self.link == "log" else "qx"

    @property
    def n(self) -> Array:
        """The widths, with an open group's infinite."""
        return np.append(self.widths[:-1], np.inf if self.open else self.widths[-1])

    @property
    def middle_ages(self) -> Array:
        return self.ages + (self.widths - 1) / 2

    @cached_property
    def cohorts(self) -> Array:
        """The cohorts, in order."""
        return np.unique(self.years - self.ages[:, None])

    @cached_property
    def cohort_places(self) -> Array:
        """Each cell's place among the cohorts."""
        return np.searchsorted(self.cohorts, self.years - self.ages[:, None])

    @cached_property
    def cohort_seen(self) -> Array:
        """Whether each cohort has a cell with weight."""
        return np.bincount(self.cohort_places.ravel(), self.weight.ravel()) > 0

    @cached_property
    def cohort_span(self) -> float:
        """The years of birth that a cell covers, if its cohorts lie closer; or else 0.

        Five-year ages in single years put a cohort in every fifth year only. The cohorts
        then fall into five lattices, which the data ties together weakly or not at all.
        """
        span = max(float(np.median(self.widths)), usual_step(self.years))
        return span if np.diff(self.cohorts).min() < span - 1e-6 else 0.0

    def inverse(self, eta: Array) -> Array:
        """From the predictor to `mx` or `qx`."""
        return np.exp(np.minimum(eta, 700)) if self.link == "log" else expit(eta)

    def observed(self) -> Array:
        empty = np.full_like(self.size, np.nan)
        return np.divide(self.deaths, self.size, out=empty, where=self.size > 0)

    def crude(self) -> Array:
        """The observed values on the link's scale, kept finite by half a death."""
        if self.link == "log":
            return np.log((self.deaths + 0.5) / np.where(self.size > 0, self.size, 1))
        return logit((self.deaths + 0.5) / (self.size + 1))

    def linked(self, values: Array) -> Array:
        """From `mx` or `qx` to the predictor."""
        return np.log(values) if self.link == "log" else logit(values)

    def expected(self, eta: Array) -> Array:
        """The expected deaths, for one predictor or a stack of them."""
        odds = np.exp(np.minimum(eta, LARGEST))
        return self.size * (odds if self.link == "log" else odds / (1 + odds))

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
        deaths = np.minimum(np.maximum(deaths, 0), most)
        return replace(self, deaths=np.where(self.weight > 0, deaths, 0))

    def long(self, years: Array | None = None, **grids: Array) -> pd.DataFrame:
        """Grids of `[..., age, year]` as a long frame, under the population's labels."""
        return pd.DataFrame(self._columns(years, grids), copy=False)

    def _columns(self, years: Array | None, grids: dict[str, Array]) -> dict[str, Any]:
        years = self.years if years is None else years
        columns = {
            name: grid.swapaxes(-1, -2).flatten() for name, grid in grids.items()
        }
        rows = len(next(iter(columns.values())))
        year = np.resize(years.repeat(len(self.ages)), rows)
        labels = {
            k: v if np.isscalar(v) else [v] * rows for k, v in self.labels.items()
        }
        frame = {"year": year, **labels, "age": np.resize(self.ages, rows)}
        return frame | columns

    def schedules(self, years: Array | None = None, **grids: Array) -> pd.DataFrame:
        """As `long`, with the `n` and `ax` that a life table needs to read the rates.

        Other `years` than the data's have the last year's `ax`.
        """
        columns = self._columns(years, grids)
        columns |= self.carried(years, len(columns["age"]))
        return pd.DataFrame(columns, copy=False)

    def carried(self, years: Array | None, rows: int) -> dict[str, Array]:
        """The columns `n` and `ax` of `schedules`, where they are needed."""
        columns = {"n": self.n} if self.states_widths else {}
        if self.ax is not None:
            columns["ax"] = self.ax.T if years is None else self.ax[:, -1]
        return {name: np.resize(values, rows) for name, values in columns.items()}


def usual_step(years: Array) -> float:
    """The length of the latest periods, passing over one that is short or skipped.

    >>> usual_step(np.array([1908, 1910, 1915, 1920])), usual_step(np.array([7, 8, 9, 11]))
    (5, 1)
    """
    steps = np.diff(years)
    repeated = steps[1:][abs(steps[1:] - steps[:-1]) < 1e-6]
    if len(repeated):
        return repeated[-1].item()
    return (steps.min() if (steps % steps.min() == 0).all() else steps[-1]).item()

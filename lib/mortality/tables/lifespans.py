"""The distribution of a life table's ages at death, and its summaries, on arrays."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import exp1

from mortality.common.arrays import Array
from mortality.tables.kernel import append

ADULT = 10  # the mode is sought from this age on, past the peak of infancy
AGEING = 0.105  # the yearly rise in the log death rate within an open group


@cache
def _gompertz_moments() -> tuple[Array, Array, Array]:
    """Levels `z` of the rate `AGEING z exp(AGEING t)`, with the mean and variance of life."""
    z = np.geomspace(1e-6, 600, 2000)
    mean = np.exp(z) * exp1(z) / AGEING
    t = np.linspace(0, np.log1p(30 / z) / AGEING, 400)  # until nobody is left
    square = np.trapezoid(2 * t * np.exp(-z * np.expm1(AGEING * t)), t, axis=0)
    return z, mean, square - mean**2


@dataclass(frozen=True)
class OpenGroup:
    """The years lived in an open group, whose mean is `ex`.

    Attributes:
        ageing: Whether mortality rises within the group, by Gompertz's law. If not, it is
            constant there: the textbook's case, and near enough from age 100.

    >>> group = OpenGroup(np.array([6.0, 6.0]), ageing=np.array([True, False]))
    >>> group.gap().round(1), group.lost().round(1)
    (array([4.7, 6. ]), array([4., 6.]))
    """

    ex: Array
    ageing: Array

    @cached_property
    def _level(self) -> Array:
        z, mean, _ = _gompertz_moments()
        return np.interp(-self.ex, -mean, z)

    def gap(self) -> Array:
        """The mean gap between two deaths. The shorter of two lives has twice the rate."""
        z, mean, _ = _gompertz_moments()
        shorter = np.interp(2 * self._level, z, mean)
        return np.where(self.ageing, 2 * (self.ex - shorter), self.ex)

    def lost(self) -> Array:
        """The mean life expectancy at death."""
        return np.where(self.ageing, 1 / AGEING - self._level * self.ex, self.ex)

    def variance(self) -> Array:
        z, _, variance = _gompertz_moments()
        return np.where(self.ageing, np.interp(self._level, z, variance), self.ex**2)

    def years_until(self, hazard: Array) -> Array:
        """The time at which the cumulative hazard reaches this value."""
        rising = np.log1p(hazard / self._level) / AGEING
        return np.where(self.ageing, rising, hazard * self.ex)


@dataclass(frozen=True)
class Lifespans:
    """The deaths from one age on, as shares of those alive at that age: `[table, age]`."""

    ages: Array
    share: Array
    ax: Array
    ex: Array
    open_group: OpenGroup

    def years(self, from_birth: bool) -> Array:
        return self.share * (self.ages + self.ax - (0 if from_birth else self.ages[0]))

    def gini(self, grouped: bool, from_birth: bool) -> Array:
        years = self.years(from_birth)
        total = years.sum(axis=1)
        gini = 1 - (self.share * (2 * years.cumsum(axis=1) - years)).sum(axis=1) / total
        if grouped:
            return gini
        # Mean gap between two deaths in one group: n / 3 if they are spread evenly,
        # and less as they crowd to one end.
        n, ax = np.diff(self.ages), self.ax[:, :-1]
        gap = append(4 * ax * (n - ax) / (3 * n), self.open_group.gap())
        return gini + (self.share**2 * gap).sum(axis=1) / (2 * total)

    def edagger(self) -> Array:
        part = self.ax[:, :-1] / np.diff(self.ages)
        lost = append(self.ex[:, :-1] + part * np.diff(self.ex), self.open_group.lost())
        return (self.share * lost).sum(axis=1)

    def mode(self) -> Array:
        """The densest group, shared out by how far its two neighbours fall short."""
        n = np.diff(self.ages)
        n = np.append(n, n[-1] if len(n) else 1)
        density = self.share / n
        density[:, -1] *= -np.expm1(-n[-1] / self.ex[:, -1])
        last = len(n) - 1
        first = min(int(np.searchsorted(self.ages, ADULT)), last)
        peak = first + density[:, first:].argmax(axis=1)
        tables = np.arange(len(peak))
        rise = density[tables, peak] - density[tables, np.maximum(peak - 1, first)]
        fall = density[tables, peak] - density[tables, np.minimum(peak + 1, last)]
        inside = (peak < last) & (rise + fall > 0)
        part = np.divide(rise, rise + fall, out=np.zeros_like(rise), where=inside)
        return self.ages[peak] + n[peak] * part

    def quantile(self, dead: float) -> Array:
        """The age by which this share has died, with deaths spread evenly in a group."""
        tables, last = np.arange(len(self.share)), len(self.ages) - 1
        by_end = self.share.cumsum(axis=1)
        group = np.minimum((by_end < dead).sum(axis=1), last)
        left = (by_end[tables, group] - dead) / self.share[tables, group]
        closed = (1 - left) * np.diff(self.ages, append=self.ages[-1])[group]
        hazard = -np.log(np.where(group == last, left, 1))
        within = np.where(group == last, self.open_group.years_until(hazard), closed)
        return self.ages[group] + within

    def sd(self) -> Array:
        """The standard deviation: of the groups' mean ages at death, and within each."""
        mean = self.years(from_birth=True).sum(axis=1, keepdims=True)
        between = (self.ages + self.ax - mean) ** 2
        # n**2 / 12 if a group's deaths are spread evenly, and less as they crowd to one end.
        n, ax = np.diff(self.ages), self.ax[:, :-1]
        within = append(ax * (n - ax) / 3, self.open_group.variance())
        return np.sqrt((self.share * (between + within)).sum(axis=1))

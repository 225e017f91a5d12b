"""The recommended forecast of one population: its jump-off, trend and variance, on arrays.

Each age starts from its recent rates, and its rate of mortality improvement lies between its
own and the usual one. Arrays are `[age, year]`. The chapter "The recommended forecast" derives
each step. The chapter on its accuracy chooses the constants again at every build, and fails if
the defaults are not its choice.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mortality.common.arguments import mapping, number, only
from mortality.common.arrays import Array
from mortality.models.grid.surface import Surface, usual_step
from mortality.tables.kernel import sum_above

NO_PROGRESS = 110  # the age at which the usual improvement reaches zero
NEIGHBOURHOOD = 5  # years of age
TESTED = 15  # the years for which an age keeps its own rate of improvement


@dataclass(frozen=True)
class Constants:
    """What the forecast takes from other countries' history; see `forecast`."""

    pace: float = 0.035
    half_life: float = 3.0
    scatter: float = 0.04
    step: float = 0.01
    doubt: float = 0.015
    reach: float = 50.0
    fade: float = 0.9

    @classmethod
    def of(cls, given: Any) -> "Constants":
        values = mapping("constants", {} if given is None else given, "a dict")
        only(values, [field.name for field in fields(cls)])
        bounds = {"pace": (-0.5, 0.5), "half_life": (0.5, 1e6), "reach": (0, 1e6)}
        for name, value in values.items():
            low, high = bounds.get(name, (0, 1))
            number(name, value, f"between {low:g} and {high:g}", low, high)
        return cls(**values)

    def lasting(self, years: Array) -> Array:
        """How many years' worth of a departure is left in all, as it fades over these."""
        return self.fade * (1 - self.fade**years) / (1 - self.fade)


class Trend:
    """The line that each age is forecast along, and the variances round it.

    Attributes:
        origin: The last year with weight, from which time is counted.
        start: The log rate there.
        behind: The deaths that it rests on.
        slope: The log rate's yearly change.
    """

    def __init__(self, grid: Surface, constants: Constants) -> None:
        self.grid, self.constants = grid, constants
        self.origin = grid.years[grid.weight.any(axis=0)][-1]
        self.period = usual_step(grid.years)
        self.time = np.minimum(grid.years - self.origin, 0).astype(float)
        self.middles = grid.ages + grid.widths / 2
        self.youth = np.maximum(1 - self.middles / NO_PROGRESS, 0)
        apart = (self.middles[:, None] - self.middles) / NEIGHBOURHOOD
        self.near = np.exp(-(apart**2) / 2)
        self.deaths, self.exposure = grid.deaths, person_years(grid)
        if not grid.counted:
            self.deaths = np.nan_to_num(grid.observed()) * self.exposure

        own, scatter, sampling = self._recent_line()
        usual = -constants.pace * self.youth
        scale = constants.scatter**2
        credibility = scale / (scale + np.maximum(scatter, sampling))
        self.departure = self._with_neighbours(credibility * (own - usual))
        self.slope = usual + self.departure
        self.excess = np.maximum(self._with_neighbours(scatter - sampling), 0)
        self.sampling = sampling
        self.start, self.behind = self._jump_off()

    def _with_neighbours(self, values: Array) -> Array:
        weights = self.near * self.grid.widths
        return weights @ values / weights.sum(axis=1)

    def _recent_line(self) -> tuple[Array, Array, Array]:
        """Each age's slope, the residual variance, and the sampling variance within that."""
        half_life = max(self.constants.half_life, self.period)
        weight = self.grid.weight * 0.5 ** (-self.time / half_life)
        # An age with few recent years has no line, and counts as one with no deaths.
        lineless = (weight > 0).sum(axis=1) < 2
        recent = (self.grid.weight > 0) @ 0.5 ** (-self.time / half_life)
        lineless |= recent < recent.max() / 4
        weight = weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)

        def mean(values: Array) -> Array:
            return (weight * values).sum(axis=1)

        deaths = np.maximum(self.deaths, 0.5)
        log = np.log(deaths / np.where(self.exposure > 0, self.exposure, 1))
        time, log = self.time - mean(self.time)[:, None], log - mean(log)[:, None]
        slope = mean(time * log) / np.maximum(mean(time**2), 1e-6)
        scatter = mean((log - slope[:, None] * time) ** 2)
        sampling = mean(1 / deaths)
        if not self.grid.counted:
            sampling = np.maximum(sampling, scatter / 2)
        return slope, scatter, np.where(lineless, 2, sampling)

    def _jump_off(self) -> tuple[Array, Array]:
        """The recent rates, moved along the line to the origin. Noisy ages look far back."""
        decay = self.constants.scatter / np.sqrt(self.sampling * self.period)
        weight = self.grid.weight * np.exp(np.minimum(decay, 5)[:, None] * self.time)
        weight = weight / np.maximum(weight.max(axis=1, keepdims=True), 1e-300)
        moved = self.exposure * np.exp(np.minimum(self.slope[:, None] * self.time, 50))
        deaths, exposure = ((weight * v).sum(axis=1) for v in (self.deaths, moved))
        # Half a death at the neighbours' rate, for an age that has no deaths or no people.
        around = np.minimum((self.near @ deaths + 0.5) / (self.near @ exposure), 1)
        rate = (deaths + 0.5) / (exposure + 0.5 / around)
        return np.log(rate), rate * exposure

    def path(self, years: Array) -> Array:
        """The log rates in these years. Far ahead, the slope returns to the usual one."""
        ahead = years - self.origin
        beyond = np.maximum(ahead - TESTED, 0)
        lost = self.departure[:, None] * (beyond - self.constants.lasting(beyond))
        return self.start[:, None] + self.slope[:, None] * ahead - lost

    def innovation_variance(self) -> Array:
        """That of one year's real change at each age."""
        return self.constants.step**2 + self.excess

    def jump_off_variance(self, spare: float = 0.5) -> Array:
        """The sampling variance of each age's starting log rate."""
        return 1 / (self.behind + spare)

    def change_variance(self, years: Array) -> Array:
        """From real changes, which neighbouring ages share."""
        ahead, constants = years - self.origin, self.constants
        yearly = self.innovation_variance()[:, None]
        return yearly * ahead + (constants.doubt * self.youth[:, None] * ahead) ** 2

    def shared_variance(self, weights: Array, change: Array) -> Array:
        """That of a weighted sum of the log rates. `weights` is `[year, age]`."""
        shared = weights * np.sqrt(change.T)
        apart = abs(self.middles[:, None] - self.middles)
        return (shared @ np.exp(-apart / self.constants.reach) * shared).sum(axis=1)

    def deviations_above(self, other: "Trend", year: float) -> float:
        """How far this path is above the other, in the standard deviations of its real
        changes. Each age counts roughly by the years of life that its deaths cost."""
        hazard, years = np.exp(self.start) * self.grid.widths, np.array([year])
        alive = np.exp(hazard / 2 - hazard.cumsum())
        cost = hazard * sum_above(alive * self.grid.widths)
        gap = cost @ (self.path(years) - other.path(years))
        variance = other.shared_variance(cost[None], other.change_variance(years))
        return float(gap[0] / np.sqrt(variance[0]))

    def sampling_variance(self, log_rates: Array, spare: float = 0.5) -> Array:
        """From counting few deaths, at the start and in the year that is forecast.

        The `spare` deaths keep the variance of a log rate finite as its deaths vanish.
        """
        last = self.exposure[:, self.grid.years == self.origin]
        latest = np.where(last > 0, last, self.exposure.mean(axis=1, keepdims=True))
        expected = latest * np.exp(np.minimum(log_rates, 3))
        variance = self.jump_off_variance(spare)[:, None] + 1 / (expected + spare)
        if self.grid.counted:
            return variance
        return np.maximum(variance, 1.5 * self.sampling[:, None])


def person_years(grid: Surface) -> Array:
    """The person-years. Bare rates get so many that they have no sampling variation; but
    where an age has a zero, or a gap past 100, its least other rate is read as one death."""
    if grid.counted:
        return grid.size
    rates = grid.observed()
    positive = np.where(rates > 0, rates, np.inf)
    least = positive.min(axis=1, keepdims=True)
    least = np.where(np.isinf(least), positive.min(), least)
    sparse = (rates == 0) | (np.isnan(rates) & (grid.ages[:, None] >= 100))
    return (grid.size > 0) * np.where(sparse.any(axis=1)[:, None], 1 / least, 1e12)

"""Trouble in a population's last years: a crisis, an incomplete year, or a stall."""

import numpy as np

from mortality.common.arrays import Array
from mortality.models.grid.surface import Surface, usual_step

LONGEST = 3  # years, of a crisis that is left out unasked
RECENT = 10  # years, after which one has little weight in a forecast
LEAST_RISE, LEAST_FALL, LEAST_DEVIATIONS = 0.05, 0.06, 3
GRAVE, UPHEAVAL = 0.11, 0.25  # departures of the log rate from its trend
STALLED = -0.005  # the yearly change in the log rate above which it has stopped falling


class History:
    """The last 33 years with weight, and the log of their standardised death rate.

    The standard is their mean population; without counts, that of their life table.
    """

    def __init__(self, grid: Surface) -> None:
        used = np.flatnonzero(grid.weight.any(axis=0))[-33:]
        whole = (grid.weight[:, used] > 0).all(axis=1)
        rates = grid.observed()[whole][:, used]
        standard = grid.size[whole][:, used].mean(axis=1)
        if not grid.counted:
            hazard = rates.mean(axis=1) * grid.widths[whole]
            standard = 1e9 * grid.widths[whole] * np.exp(hazard / 2 - hazard.cumsum())
        self.years, self.index = grid.years[used], np.log(standard @ rates + 0.5)
        self.period = usual_step(grid.years)

    def _departures(self, first: int, least: float) -> tuple[Array, float]:
        """How far the years from `first` on lie above the earlier trend, and what is far.

        That is three standard deviations of the earlier steps, or of Poisson counts if those
        are larger, and at `least` this much for each year in a period. A step over several
        periods can stray further.
        """
        gaps, steps = np.diff(self.years[:first]), np.diff(self.index[:first])
        drift = np.median(steps / gaps)
        deviation = 1.4826 * np.median(abs(steps - drift * gaps))
        chance = np.sqrt(2 * np.exp(-self.index[first - 1]))
        bar = max(least * self.period, LEAST_DEVIATIONS * max(deviation, chance))
        since = self.years[first:] - self.years[first - 1]
        above = self.index[first:] - self.index[first - 1] - drift * since
        return above, bar * np.sqrt(max(since[0] / self.period, 1))

    def _crisis_from(self, first: int, least: float = LEAST_RISE) -> Array:
        """If the rate leapt at `first`, the years in which it then stayed half that far up."""
        rose = first >= 4 and self.index[first] > self.index[first - 1]
        if not rose or first * self.period < 10:
            return self.years[:0]
        above, bar = self._departures(first, least)
        if above[0] <= bar or self.years[first - 1] in self.shortfall(GRAVE, first)[0]:
            return self.years[:0]  # to recover from a shortfall is no crisis
        return self.years[first:][np.logical_and.accumulate(above > bar / 2)]

    def _recent(self, length: float, before: int | None = None) -> list[int]:
        """The places of the years in the last `length`, or in the last period."""
        years = self.years[:before]
        return np.flatnonzero(years > years[-1] - max(length, self.period)).tolist()

    def closing_crisis(self, least: float = LEAST_RISE) -> Array:
        """Up to three last years, if the rate leapt and has stayed up; or else none."""
        for first in self._recent(LONGEST):
            if self.years[-1] in (years := self._crisis_from(first, least)):
                return years
        return self.years[:0]

    def recent_crisis(self) -> Array:
        """The first crisis of the last ten years, until the rate fell back; or else none.

        Its years must add up to a tenth of a year's deaths, which a bad winter does not.
        """
        for first in self._recent(RECENT):
            if len(years := self._crisis_from(first)):
                rise = self.index[first:][: len(years)] - self.index[first - 1]
                high = np.logical_and.accumulate(rise > 0)
                if self._departures(first, 0)[0][: high.sum()].sum() > GRAVE:
                    return years[high]
        return self.years[:0]

    def shortfall(self, least: float, before: int | None = None) -> tuple[Array, float]:
        """If the rate dropped in the last three years: those in which it stayed down, and
        how far its log fell below the trend. A return from a crisis is no drop, so that is
        measured from the best of the five years before."""
        for first in self._recent(LONGEST, before):
            best = self.index[max(first - 5, 0) : first].min(initial=np.inf)
            if first < 4 or best - self.index[first] < least / 2:
                continue
            above, bar = self._departures(first, least)
            below = best - self.index[first - 1] - above
            if below[0] > bar:
                low = np.logical_and.accumulate(below > bar / 2)
                return self.years[first:][low], float(below[0])
        return self.years[:0], 0.0

    def upheaval(self) -> Array:
        """The recent years in which the rate moved by a quarter, up or down, beyond its
        usual step and far beyond its usual scatter."""
        gaps, steps = np.diff(self.years), np.diff(self.index)
        moves = abs(steps - np.median(steps / gaps) * gaps)
        moves /= np.sqrt(np.maximum(gaps / self.period, 1))
        wild = moves > max(UPHEAVAL, 5 * 1.4826 * np.median(moves))
        return self.years[1:][wild & (self.years[1:] > self.years[-1] - RECENT)]

    def stalled_since(self) -> float | None:
        """The start of the last 10 or 20 years, if the rate has not fallen in them.

        That takes eight observations, and a slope clearly apart from a fall of 1.5% a year.
        """
        for length in (RECENT, 2 * RECENT):
            used = self.years >= self.years[-1] - length
            time = self.years[used] - self.years[used].mean()
            if used.sum() < 8 or np.ptp(time) < 0.8 * length:
                continue
            height = self.index[used] - self.index[used].mean()
            slope = time @ height / (time @ time)
            scatter = ((height - slope * time) ** 2).sum() / (used.sum() - 2)
            chance = np.exp(-self.index[used].mean())
            error = np.sqrt(max(scatter, chance) / (time @ time))
            if slope > STALLED and slope - 2.5 * error > 3 * STALLED:
                return self.years[used][0].item()
            if slope + 2 * error < STALLED:
                break
        return None

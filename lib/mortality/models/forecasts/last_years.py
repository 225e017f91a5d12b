"""A crisis, an incomplete year or a stall in a population's last years.

`History` detects them, and the functions below it say what a forecast then leaves out, and
what it warns of.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mortality.common.arrays import Array
from mortality.errors import Advice, InputError, warn
from mortality.models.forecasts.improvement import Constants, Trend
from mortality.models.grid.surface import Surface, usual_step

LONGEST = 3  # years, of a crisis that is left out unasked
RECENT = 10  # years, after which one has little weight in a forecast
LEAST_RISE, LEAST_FALL, LEAST_DEVIATIONS = 0.05, 0.06, 3
GRAVE, UPHEAVAL = 0.11, 0.25  # departures of the log rate from its trend
STALLED = -0.005  # the yearly change in the log rate above which it has stopped falling
FURTHEST_TESTED = 40  # years ahead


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
        sampling = np.sqrt(2 * np.exp(-self.index[first - 1]))
        bar = max(least * self.period, LEAST_DEVIATIONS * max(deviation, sampling))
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
            sampling = np.exp(-self.index[used].mean())
            error = np.sqrt(max(scatter, sampling) / (time @ time))
            if slope > STALLED and slope - 2.5 * error > 3 * STALLED:
                return self.years[used][0].item()
            if slope + 2 * error < STALLED:
                break
        return None


def holding(grid: Surface, years: Any) -> Array:
    """Whether each of the data's periods holds any of these years."""
    since = np.asarray(years, float)[:, None] - grid.years
    lengths = np.minimum(np.diff(grid.years, append=np.inf), usual_step(grid.years))
    return ((since >= 0) & (since < lengths) | (abs(since) < 1e-9)).any(axis=0)


def without(grid: Surface, years: Any) -> Surface:
    """The data, with no weight in these years."""
    grid = replace(grid, weight=grid.weight * ~holding(grid, years))
    if grid.weight.any(axis=0).sum() < 3:
        raise InputError("A forecast needs at least three years that are not left out.")
    if not (grid.deaths * grid.weight).any():
        raise InputError("A forecast needs some deaths, and there are none.")
    return grid


def without_incomplete(grid: Surface) -> Surface:
    """The data, less any of its last three years whose deaths fall far short.

    Over a period of several years, mortality can really fall that far, so that is kept.
    """
    history = History(grid)
    years, shortfall = history.shortfall(GRAVE)
    if not len(years) or history.period > 1:
        return grid
    warn(
        f"{_fell(years[0], shortfall)} The data for {years.tolist()} was taken as "
        "incompletely registered, and left out. To keep it, pass exclude=[]."
    )
    return without(grid, years)


def without_crisis(grid: Surface, constants: Constants) -> tuple[Surface, Array]:
    """The data less a crisis at its end, and the variance at each age in case it lasts."""
    crisis = History(grid).closing_crisis()
    if not len(crisis):
        return grid, np.zeros(len(grid.ages))
    warn(
        f"Mortality leapt in {crisis[0]}, so the years from then on were taken for a "
        "crisis and left out, and the interval allows that it may last. To keep them, "
        "pass exclude=[]; to say that it is over, pass those years."
    )
    calm, kept = without(grid, crisis), Trend(grid, constants)
    gap = kept.start - Trend(calm, constants).path(np.array([kept.origin]))[:, 0]
    return calm, (np.maximum(gap, 0) / 2) ** 2


def unless_stalled(trend: Trend) -> Trend:
    """The trend; or one with no usual improvement, if mortality has stopped falling and that
    improvement would mislead from the first year.

    In a small population no single age can show a stall, so each takes the usual improvement,
    and is even moved along it to the origin. All ages together can show it.
    """
    since = History(trend.grid).stalled_since()
    if since is None:
        return trend
    level = Trend(trend.grid, replace(trend.constants, pace=0))
    if level.deviations_above(trend, trend.origin + 1) < 1:
        return trend
    warn(
        f"Mortality has not fallen since about {since}, so the forecast assumes no usual "
        "improvement, and the interval allows that it may resume. To assume it, pass "
        f"constants={{'pace': {trend.constants.pace:g}}}."
    )
    return level


def advise(grid: Surface, excluded: list[Any]) -> None:
    """Name recent years that bend a forecast. They can be added to those `excluded`."""
    history = History(grid)
    if len(history.years) < 3:
        return
    short, shortfall = history.shortfall(LEAST_FALL)
    if shortfall > GRAVE or history.years[-1] in short[:1]:
        years = short.tolist()
        found = f"{_fell(years[0], shortfall)} If registration is incomplete"
    elif years := history.recent_crisis().tolist():
        until = f" and stayed high until {years[-1]}" * (len(years) > 1)
        found = (
            f"Mortality leapt in {years[0]}{until}, which bends the forecast and widens its "
            "interval. If that was a passing crisis"
        )
    elif years := history.upheaval().tolist()[:1]:
        found = (
            f"Mortality moved by over a quarter in {years[0]}, which bends the forecast and "
            "widens its interval. If that year, or those around it, had a war or an epidemic, "
            "or are incompletely registered"
        )
    if years:
        warn(f"{found}, pass exclude={sorted(excluded + years)}.", Advice)


def advise_on_jump_off(grid: Surface) -> None:
    """As `advise`, for a model's forecast. It treats a leap as one more step of its index,
    so only a grave one in the years that it starts from is named."""
    history = History(grid)
    short, shortfall = history.shortfall(GRAVE)
    if history.years[-1] in short:
        years = short.tolist()
        found = f"{_fell(years[0], shortfall)} If registration is incomplete"
    elif years := history.closing_crisis(GRAVE).tolist():
        found = (
            f"Mortality leapt in {years[0]}, and the forecast starts from that level. If it "
            "is a passing crisis"
        )
    if years:
        warn(f"{found}, fit the model without {years}.", Advice)


def advise_on_horizon(grid: Surface, last: float) -> None:
    """Say so if a forecast to the year `last` goes far beyond its data and its tests."""
    ahead = last - grid.years[-1]
    span = np.ptp(grid.years) + usual_step(grid.years)
    if ahead > max(FURTHEST_TESTED, 2 * span):
        warn(
            f"A horizon of {ahead:g} years is long for {span:g} years of data, and the method "
            f"was tested only {FURTHEST_TESTED} years ahead. Use a shorter one, or more years.",
            Advice,
        )


def _fell(year: Any, shortfall: float) -> str:
    share = -np.expm1(-shortfall)
    return f"Mortality moved down in {year}, to {share:.0%} below its trend."

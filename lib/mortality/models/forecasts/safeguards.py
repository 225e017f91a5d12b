"""What a forecast does about trouble in its last years, and what it says."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortality.common.arrays import Array
from mortality.errors import Advice, InputError, warn
from mortality.models.forecasts.crises import GRAVE, LEAST_FALL, History
from mortality.models.forecasts.improvement import Constants, Trend
from mortality.models.grid.surface import Surface, usual_step

FURTHEST_TESTED = 40  # years ahead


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
    """The trend; or one with no usual pace, if mortality has stopped falling and that pace
    would mislead from the first year.

    In a small population no single age can show a stall, so each takes the usual pace, and
    is even moved along it to the origin. All ages together can show it.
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

"""What is wrong with real series of deaths: partial periods, late registration, past crises."""

from collections.abc import Callable

import numpy as np

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.models.excess.series import Series

LATE_DAYS = 63  # how far back from the end of a series the deaths may be incomplete
NEVER_ZERO = 20  # with a median this high, a zero means that nothing was reported
CRISIS = 0.15  # over half a year; in 2015-2019, `world-weekly` reaches about 0.10

Note = Callable[[str], None]  # takes a warning about the population in hand


def partial_periods(series: Series) -> dict[str, Array]:
    """The periods whose deaths are not whole, under the warning for each kind that occurs."""
    deaths, absent = series.deaths.sum(axis=1), np.isnan(series.deaths)
    positive = deaths[deaths > 0]
    large = len(positive) > 0 and np.median(positive) >= NEVER_ZERO
    # Some offices end the year with a "week" of one or two days, and a series can start in one.
    soon = np.diff(series.periods.ends).astype(int) < 4
    short = np.append(False, soon & (deaths[1:] < 0.6 * deaths[:-1]))
    if large and len(positive) > 3:
        usual = np.median(positive[1:4])
        short[(deaths > 0).argmax()] |= positive[0] < min(
            0.6 * usual, usual - 6 * usual**0.5
        )
    unreported = large & (deaths == 0)
    kinds = {
        "Periods that seem to cover only some of their days are left out.": short,
        "Periods with no deaths at all are left out, as not reported.": unreported,
        "Periods that lack the deaths of some age are left out. If that age had no deaths, "
        "give it a row with 0.": np.asarray(absent.any(axis=1) & ~absent.all(axis=1)),
    }
    return {message: which for message, which in kinds.items() if which.any()}


def without_late_periods(
    deaths: Array,
    expected: Array,
    variance: Array,
    dates: Array,
    end: np.datetime64,
    note: Note,
) -> Array:
    """Empty the last periods of a series, if they are so low that deaths must be missing."""
    shortfall = np.maximum(3 * np.sqrt(abs(variance)), 0.1 * expected)
    late = np.logical_and.accumulate(~(deaths >= expected - shortfall)[::-1])[::-1]
    low = late & ~np.isnan(deaths) & (dates <= end)
    if not low.any():
        return deaths
    if late.all() or (dates[-1] - dates[low][0]).astype(int) >= LATE_DAYS:
        note(
            "The series ends far below the expected deaths. Is it complete? See `incomplete`."
        )
        return deaths
    note(
        f"The last {late.sum()} period(s) are far below the expected deaths, and are left out "
        "as incomplete. Earlier ones may be so too. Set their number with `incomplete`."
    )
    return np.where(late, np.nan, deaths)


def check_for_crisis(deaths: Array, expected: Array, per_year: int, note: Note) -> None:
    """Warn if half a year of the baseline is far from its fit."""
    window = np.ones(max(per_year // 2, 1))
    seen, fitted = (np.convolve(one, window, "valid") for one in (deaths, expected))
    if (abs(seen - fitted) > np.maximum(CRISIS * fitted, 5 * np.sqrt(fitted))).any():
        note(
            "Part of the baseline is far from its fit, as in an epidemic or a break in "
            "registration. That biases the expected deaths: leave it out with `exclude`."
        )


def exposure(series: Series, used: Array, note: Note) -> Array:
    """Person-years as `[period, age]`, or the lengths of the periods where none are given."""
    person_years, days = series.exposure[used], series.periods.days[used, None]
    given = ~np.isnan(person_years).all(axis=0)
    lacking = np.isnan(person_years) | ((person_years == 0) & (series.deaths[used] > 0))
    for date in series.periods.ends[used][lacking[:, given].any(axis=1)][:1]:
        raise InputError(
            f"The period to {date} has no exposure. Fill it in, or drop that column."
        )
    whole = person_years[:, given].sum(axis=1)
    if series.periods.unit == "month" and whole.all():
        changes = [
            np.median(abs(np.diff(np.log(x)))) for x in (whole, whole / days[:, 0])
        ]
        if changes[0] < changes[1]:
            note(
                "`exposure` ignores the lengths of the months, so it was multiplied by them."
            )
            person_years = person_years * days
    return np.where(given, person_years, days)

"""`excess_deaths`: the deaths of each population, against those expected from its past."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality.common.arguments import (
    flag,
    no_effect,
    number,
    one_of,
    probability,
    refuse,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.errors import InputError, first_few, warn
from mortality.models.excess import baseline
from mortality.models.excess.periods import TIME, YEAR, span, spans
from mortality.models.excess.series import Populations, Series
from mortality.tables.inputs.failures import Failures

MOST_YEARS = 20  # of baseline, and from its end to the last period estimated
LATE_DAYS = 63  # how far back from the end of a series the deaths may be incomplete

Note = Callable[[str], None]


@dataclass(frozen=True)
class _Options:
    start: np.datetime64
    end: np.datetime64 | None
    total: bool
    method: str
    years: int
    harmonics: int
    exclude: list[tuple[np.datetime64, np.datetime64]]
    incomplete: int | None
    level: float
    random_walk: float


def excess_deaths(
    data: pd.DataFrame,
    start: Any,
    end: Any = None,
    total: bool = False,
    *,
    method: str = "serfling",
    years: int = 5,
    harmonics: int = 2,
    exclude: Any = None,
    incomplete: int | None = None,
    level: float = 0.95,
    random_walk: float = 0.015,
    by: Any = None,
) -> pd.DataFrame:
    """Excess deaths: those observed from `start` to `end`, minus those expected from before.

    The prediction intervals allow for overdispersion, autocorrelation, the error of the fit,
    and a random walk in the level of mortality. They are symmetric, and so are rough where
    fewer than about ten deaths are expected. They do not allow for changes in registration.

    Args:
        data: `deaths` by `date` (the last day of each week, month or year), by `year` with an
            ISO `week` or a `month`, or by `year` alone. `exposure` is optional, in person-years.
            With `age`, each age gets its own baseline and they are added up. An age with under
            five deaths for each coefficient gets a constant rate. Periods may be missing.
        start: A date such as "2020-03-01", a month or a year. A period is estimated if its last
            day is from `start` to `end`, and can be in the baseline if that day is earlier.
        end: Likewise. By default, the end of each series.
        total: Give one row for each group, with the sum over the periods that have deaths.
        method: "serfling" is a Poisson regression on a log-linear trend and seasonal terms.
            "mean" is the mean of the same week or month in past years, with week 52 standing
            for week 53. It has no trend, so it is biased if the deaths are rising or falling.
        years: The baseline is the latest periods that add up to this many years. It needs two
            years of weeks or months, or four of yearly deaths.
        harmonics: The number of seasonal waves: 1 is yearly, 2 adds a half-yearly one.
        exclude: What to leave out of the baseline, which then reaches further back: a list of
            years, months, dates, or pairs such as `("2017-09-20", "2018-02-28")`.
        incomplete: How many periods at the end of each series to leave out as incomplete. By
            default, up to nine weeks are left out, with a warning, if they are far below the
            expected deaths. That cannot detect missing deaths during an epidemic.
        level: The probability of the intervals.
        random_walk: The standard deviation of that walk over one year, on the log scale. The
            chapter "Testing the intervals for excess deaths" chooses it, and gives its record.
        by: More columns that name groups, beside those that hold text. "age" gives each age.

    Returns:
        A row for each group and period, with its `date`, `deaths`, `expected`, the interval
        `lower` and `upper`, `excess`, and `p_score`, the excess as a percentage of `expected`.
        A total has the `first` and `last` date and the number of `periods` in place of `date`,
        and adds `excess_lower` and `excess_upper`. Do not add up the periods' intervals.

    Examples:
        >>> import mortality as mt
        >>> colombia = mt.load("colombia-weekly")
        >>> found = mt.excess_deaths(colombia, "2020-03-01", "2021-12-31", total=True)
        >>> found[["excess", "excess_lower", "excess_upper"]].round(-3).iloc[0].tolist()
        [155000.0, 135000.0, 175000.0]
    """
    flag("total", total)
    one_of("method", method, ["serfling", "mean"])
    probability("level", level)
    options = _Options(
        span("start", start)[0],
        None if end is None else span("end", end)[1],
        bool(total),
        method,
        whole_number("years", years, 2, MOST_YEARS),
        whole_number("harmonics", harmonics, 0, 5),
        spans(exclude),
        None if incomplete is None else whole_number("incomplete", incomplete, 0, 1000),
        level,
        number("random_walk", random_walk, "a small number such as 0.015", -1e-12, 1),
    )
    if options.end is not None and options.end < options.start:
        raise refuse("end", end, "on or after `start`")
    if method == "mean" and harmonics != 2:
        no_effect("harmonics", "the mean has no seasonal waves")

    populations, failures = Populations(data, by), Failures()
    notes: dict[str, list[str]] = defaultdict(list)
    results, failed = [], 0
    for rows in populations:
        own: list[str] = []
        try:
            results.append(_estimate(populations.series(rows), options, own.append))
        except InputError as error:
            failures.add([populations.name(rows)], error)
            results.append({"row": rows[:1]})
            failed, own = failed + 1, []
        for note in own:
            notes[note].append(populations.name(rows))
    if failed == len(results):
        raise failures.error()
    for note, names in notes.items():
        warn(f"{first_few(names, 10)}: {note}" if populations.labels else note)
    failures.report()
    return _frame(populations, results, options.total)


def _estimate(series: Series, options: _Options, note: Note) -> dict[str, Array]:
    """The columns of one population's result, with a `row` of the data for its labels."""
    periods, partial = series.periods, _partial_periods(series)
    deaths = np.where(
        np.any([*partial.values()], axis=0), np.nan, series.deaths.sum(axis=1)
    )
    if options.incomplete:
        deaths[-options.incomplete :] = np.nan
    past = _baseline_periods(series, ~np.isnan(deaths), options)
    end = periods.ends[-1] if options.end is None else options.end
    wanted = (periods.ends >= options.start) & (periods.ends <= end)
    if np.isnan(deaths[wanted]).all():
        raise InputError(
            f"No {periods.unit} with deaths ends from {options.start} to {end}. The data run "
            f"from {periods.ends[0]} to {periods.ends[-1]}."
        )
    if periods.time[wanted][-1] - periods.time[past][-1] > MOST_YEARS:
        raise InputError(
            f"A baseline reaches at most {MOST_YEARS} years ahead. Set an `end`."
        )

    for message, left_out in partial.items():
        if left_out[past.argmax() : periods.ends.searchsorted(end, "right")].any():
            note(message)

    used = past | wanted
    time, deaths, past = periods.time[used], deaths[used], past[used]
    if options.method == "mean":
        terms, fit = (
            _seasons(periods.season[used], past, periods.unit),
            baseline.seasonal_mean,
        )
    else:
        harmonics = options.harmonics * (periods.unit != "year")
        terms, fit = baseline.serfling_terms(time, harmonics), baseline.regression
    ages = zip(series.deaths[used].T, _exposure(series, used, note).T)
    expected = np.sum([fit(*age, terms, past) for age in ages], axis=0)
    covariance = baseline.error_covariance(
        deaths, expected, terms, past, time, periods.per_year, options.random_walk
    )

    deaths, expected, dates = deaths[~past], expected[~past], periods.ends[wanted]
    variance = covariance.diagonal()
    if options.incomplete is None and dates[-1] == periods.ends[-1]:
        deaths = _without_late_periods(deaths, expected, variance, dates, note)
    found = {"row": series.rows[wanted], "date": dates}
    if options.total:
        known = ~np.isnan(deaths)
        if known.sum() < periods.count_between(options.start, end):
            note(
                "Some periods from `start` to `end` have no deaths on record, and the total "
                "leaves them out. See `first`, `last` and `periods`."
            )
        found = {
            "row": series.rows[:1],
            "first": dates[known][:1],
            "last": dates[known][-1:],
        }
        found["periods"] = known.sum(keepdims=True)
        deaths, expected = (one[known].sum(keepdims=True) for one in (deaths, expected))
        variance = covariance[known][:, known].sum(axis=(0, 1))[None]
    quantile = ndtri((1 + options.level) / 2)
    margin = quantile * np.sqrt(np.maximum(variance, 0))
    limits = {"lower": np.maximum(expected - margin, 0), "upper": expected + margin}
    return found | {"deaths": deaths, "expected": expected} | limits


def _partial_periods(series: Series) -> dict[str, Array]:
    """The periods whose deaths are not whole, under the warning for each kind."""
    deaths, absent = series.deaths.sum(axis=1), np.isnan(series.deaths)
    some_ages = np.asarray(absent.any(axis=1) & ~absent.all(axis=1))
    # Some offices end the year with a "week" of one or two days.
    soon = np.diff(series.periods.ends).astype(int) < 4
    stub = np.append(False, soon & (deaths[1:] < 0.6 * deaths[:-1]))
    return {
        "Weeks of under four days are left out.": stub,
        "Periods that lack the deaths of some age are left out. If that age had no deaths, "
        "give it a row with 0.": some_ages,
    }


def _baseline_periods(series: Series, known: Array, options: _Options) -> Array:
    """Whether each period is in the baseline."""
    periods = series.periods
    usable = known & (periods.ends < options.start)
    for first, last in options.exclude:
        usable &= (periods.ends < first) | (
            periods.ends - periods.days.astype(int) >= last
        )
    if options.method == "mean":
        usable &= periods.season < 53
        for season in np.unique(periods.season):
            usable[
                np.flatnonzero(usable & (periods.season == season))[: -options.years]
            ] = False
    else:
        count = round(options.years * YEAR / periods.days.mean())
        usable[np.flatnonzero(usable)[:-count]] = False
    least = 4 if periods.unit == "year" else 2 * periods.per_year
    if usable.sum() < least:
        raise InputError(
            f"The baseline is too short: it has {usable.sum()} {periods.unit}(s) before "
            f"{options.start}, and needs {least} to tell a trend from the usual variation. "
            "Add earlier data, exclude less, or raise `years`."
        )
    if len(np.unique(periods.season[usable])) < 0.75 * periods.per_year:
        raise InputError(
            "The baseline lacks over a quarter of the year, in every year."
        )
    return usable


def _seasons(season: Array, past: Array, unit: str) -> Array:
    """An indicator of each week or month of the year."""
    season = np.minimum(season, 52)
    for lacking in np.setdiff1d(season, season[past])[:1]:
        raise InputError(
            f"The baseline never has {unit} {lacking}, so it has no mean. Use "
            "method='serfling'."
        )
    return (season[:, None] == np.unique(season)).astype(float)


def _exposure(series: Series, used: Array, note: Note) -> Array:
    """Person-years as `[period, age]`, or the lengths of the periods where none are given."""
    exposure, days = series.exposure[used], series.periods.days[used, None]
    given = ~np.isnan(exposure).all(axis=0)
    lacking = np.isnan(exposure) | ((exposure == 0) & (series.deaths[used] > 0))
    for date in series.periods.ends[used][lacking[:, given].any(axis=1)][:1]:
        raise InputError(
            f"The period to {date} has no exposure. Fill it in, or drop that column."
        )
    whole = exposure[:, given].sum(axis=1)
    if series.periods.unit == "month" and whole.all():
        changes = [
            np.median(abs(np.diff(np.log(x)))) for x in (whole, whole / days[:, 0])
        ]
        if changes[0] < changes[1]:
            note(
                "`exposure` ignores the lengths of the months, so it was multiplied by them."
            )
            exposure = exposure * days
    return np.where(given, exposure, days)


def _without_late_periods(
    deaths: Array, expected: Array, variance: Array, dates: Array, note: Note
) -> Array:
    """Empty the last periods of a series, if they are so low that deaths must be missing."""
    shortfall = np.maximum(3 * np.sqrt(abs(variance)), 0.1 * expected)
    late = np.logical_and.accumulate(~(deaths >= expected - shortfall)[::-1])[::-1]
    low = late & ~np.isnan(deaths)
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


def _frame(
    populations: Populations, results: list[dict[str, Array]], total: bool
) -> pd.DataFrame:
    """All the results under their labels. A group that failed has one empty row."""
    model = max(results, key=len)
    columns = {}
    for name, like in model.items():
        empty = np.full(1, np.nan).astype(
            like.dtype if like.dtype.kind == "M" else float
        )
        columns[name] = np.concatenate([one.get(name, empty) for one in results])
    data = populations.data
    times = [] if total else [name for name in TIME[1:] if name in data]
    labels = data[[*populations.labels, *times]].iloc[columns.pop("row")]
    found = labels.reset_index(drop=True).assign(**columns)
    found["excess"] = found.deaths - found.expected
    if total:
        found["excess_lower"] = found.deaths - found.upper
        found["excess_upper"] = found.deaths - found.lower
    found["p_score"] = 100 * found.excess / found.expected.where(found.expected > 0)
    return found

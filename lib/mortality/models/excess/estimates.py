"""`excess_deaths`: the deaths of each population, against those expected from its past."""

from collections import defaultdict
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
from mortality.models.excess import baseline, screening
from mortality.models.excess.periods import TIME, YEAR, Periods, span, spans
from mortality.models.excess.screening import Note
from mortality.models.excess.series import Populations, Series
from mortality.tables.inputs.failures import Failures

MOST_YEARS = 20  # of baseline, and from its end to the last period estimated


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
            ISO `week` or a `month`, or by `year` alone. `exposure` is optional, in person-years;
            no other column, such as a population, stands in for it.
            With `age`, each age gets its own baseline and they are added up. An age with under
            five deaths for each coefficient, or with an implausibly steep trend, gets a constant
            rate. Periods may be missing. Where deaths are many, a period with none is left out
            with a warning.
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
    periods, deaths = series.periods, series.deaths.sum(axis=1)
    dates, partial = periods.ends, screening.partial_periods(series)
    for left_out in partial.values():
        deaths[left_out] = np.nan
    if options.incomplete:
        deaths[-options.incomplete :] = np.nan
    try:
        past = _baseline_periods(periods, ~np.isnan(deaths), options)
    except InputError as error:
        raise InputError(" ".join([str(error), *partial])) from None

    end = dates[-1] if options.end is None else options.end
    # Incomplete periods are found from the end of the series, so go on to it if it is near.
    to_last = (dates[-1] - end).astype(int) < screening.LATE_DAYS
    used = past | (dates >= options.start) & ((dates <= end) | to_last)
    if np.isnan(deaths[used & ~past & (dates <= end)]).all():
        raise InputError(
            f"No {periods.unit} with deaths ends between `start` and `end`. The data run "
            f"from {dates[0]} to {dates[-1]}."
        )
    if (dates[used][-1] - dates[past][-1]).astype(int) > MOST_YEARS * YEAR:
        raise InputError(
            f"A baseline reaches at most {MOST_YEARS} years ahead. Set an `end`."
        )
    for message, left_out in partial.items():
        if left_out[max(past.argmax() - 1, 0) : dates.searchsorted(end, "right")].any():
            note(message)

    expected, covariance = _predict(series, used, past[used], options, note)
    later = used & ~past
    deaths, dates, variance = deaths[later], dates[later], covariance.diagonal()
    if options.incomplete is None and to_last:
        deaths = screening.without_late_periods(
            deaths, expected, variance, dates, end, note
        )
    found = {
        "row": series.rows[later],
        "date": dates,
        "deaths": deaths,
        "expected": expected,
    }
    if options.total:
        known = ~np.isnan(deaths) & (dates <= end)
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
        for name, values in {
            "periods": known,
            "deaths": deaths,
            "expected": expected,
        }.items():
            found[name] = values[known].sum(keepdims=True)
        variance = covariance[known][:, known].sum(axis=(0, 1))[None]
    margin = ndtri((1 + options.level) / 2) * np.sqrt(np.maximum(variance, 0))
    found["lower"] = np.maximum(found["expected"] - margin, 0)
    found["upper"] = found["expected"] + margin
    return found if options.total else {k: v[dates <= end] for k, v in found.items()}


def _predict(
    series: Series, used: Array, past: Array, options: _Options, note: Note
) -> tuple[Array, Array]:
    """The expected deaths in the `used` periods after the `past`, and their errors' covariance."""
    periods, by_age = series.periods, series.deaths[used]
    time = periods.time[used]
    ages = zip(by_age.T, screening.exposure(series, used, note).T)
    if options.method == "mean":
        terms = _seasons(periods.season[used], past, periods.unit)
        expected = np.sum(
            [baseline.seasonal_mean(*age, terms, past) for age in ages], axis=0
        )
    else:
        terms = baseline.serfling_terms(
            time, options.harmonics * (periods.unit != "year")
        )
        expected = np.sum(
            [baseline.regression(*age, terms, past, note) for age in ages], axis=0
        )
    deaths = by_age.sum(axis=1)
    screening.check_for_crisis(deaths[past], expected[past], periods.per_year, note)
    covariance = baseline.error_covariance(
        deaths, expected, terms, past, time, periods.per_year, options.random_walk
    )
    return expected[~past], covariance


def _baseline_periods(periods: Periods, known: Array, options: _Options) -> Array:
    """Whether each period is in the baseline."""
    usable = known & (periods.ends < options.start)
    for first, last in options.exclude:
        day_before = periods.ends - periods.days.astype(int)
        usable &= (periods.ends < first) | (day_before >= last)
    if options.method == "mean":
        usable &= periods.season < 53
        for season in np.unique(periods.season):
            alike = np.flatnonzero(usable & (periods.season == season))
            usable[alike[: -options.years]] = False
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

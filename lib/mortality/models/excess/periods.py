"""The weeks, months or years of a series of deaths, each known by its last day."""

import datetime
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed, refuse
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.inputs.column_checks import numbers, place

TIME = ["date", "year", "week", "month"]
YEAR = 365.25  # days
FIRST_YEAR, LAST_YEAR = 1680, 2260  # those that pandas 2 can hold
_ISO = re.compile(r"\d{4}(-\d\d?){0,2}([T ][\d:.]+)?")
_UNITS = {"week": (6, 8, 52), "month": (28, 31, 12), "year": (364, 371, 1)}


@dataclass(frozen=True, eq=False)
class Periods:
    """One population's periods, in order.

    Attributes:
        ends: The last day of each.
        unit: "week", "month" or "year".
    """

    ends: Array
    unit: str

    @classmethod
    def of(cls, dates: Array, unit: str | None) -> "Periods":
        """From distinct dates. With no `unit`, the usual gap between them gives it."""
        if unit is None:
            gaps = np.diff(dates).astype(int)
            gap = np.quantile(gaps, 0.25, method="lower") if len(gaps) else 7
            units = [
                u for u, (least, most, _) in _UNITS.items() if least <= gap <= most
            ]
            if not units:
                raise InputError(
                    f"The dates are {gap} day(s) apart, and must be weekly, monthly or "
                    "yearly. Add up daily deaths by week, with `resample('W', on='date')`, or "
                    "give each period with no deaths a row with 0."
                )
            unit = units[0]
        # A month, or a calendar year, is often dated by its first day.
        if unit == "month":
            dates = _last_day(dates.astype("M8[M]"))
        elif unit == "year" and (dates == dates.astype("M8[Y]")).all():
            dates = _last_day(dates.astype("M8[Y]"))
        if (twice := dates[1:][dates[1:] == dates[:-1]]).size:
            raise InputError(f"Two dates are in the {unit} to {twice[0]}. Keep one.")
        return cls(dates, unit)

    @property
    def per_year(self) -> int:
        return _UNITS[self.unit][2]

    @property
    def days(self) -> Array:
        """The length of each."""
        if self.unit == "week":
            return np.full(len(self.ends), 7.0)
        months = self.ends.astype("M8[M]")
        before = _last_day(months - 12 // self.per_year)
        return (_last_day(months) - before).astype(float)

    @property
    def time(self) -> Array:
        """The middle of each, in years."""
        return (self.ends.astype(float) - (self.days - 1) / 2) / YEAR

    @property
    def season(self) -> Array:
        """The ISO week of each, or its month."""
        if self.unit == "week":
            middle = (
                self.ends - 3
            )  # which is in the ISO year of a week that ends on Sunday
            return (middle - middle.astype("M8[Y]")).astype(int) // 7 + 1
        return self.ends.astype("M8[M]").astype(int) % self.per_year + 1

    def count_between(self, start: np.datetime64, end: np.datetime64) -> int:
        """How many periods would end in a span, if the series had no gaps and no end."""
        if self.unit == "week":
            last = self.ends[self.ends <= end][-1]
            return int(
                (end - last).astype(int) // 7 - (start - 1 - last).astype(int) // 7
            )
        months = np.arange(start.astype("M8[M]"), end.astype("M8[M]") + 1)
        in_step = (
            (months - self.ends[-1].astype("M8[M]")).astype(int) * self.per_year % 12
        )
        return int(((in_step == 0) & (_last_day(months) <= end)).sum())


def _last_day(months_or_years: Array) -> Array:
    return (months_or_years + 1).astype("M8[D]") - 1


def _whole(data: pd.DataFrame, name: str, least: int, most: int) -> Array:
    values = numbers(data, name)
    for at in np.flatnonzero(~np.isin(values, np.arange(least, most + 1)))[:1]:
        raise InputError(
            f"{place(data, at)}: {name} is '{data[name].iloc[at]}', and must be a whole "
            f"number from {least} to {most}."
        )
    return values.astype(int)


def _dates(data: pd.DataFrame) -> Array:
    column = data["date"]
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.end_time
    elif column.dtype.kind != "M":
        text = column.astype(object).astype("string").str.strip()
        iso = text.str.extract(r"^(\d{4}-\d\d?(?:-\d\d?)?)(?:$|[T ])", expand=False)
        column = pd.to_datetime(iso, format="ISO8601", errors="coerce")
    for at in np.flatnonzero(~column.dt.year.between(FIRST_YEAR, LAST_YEAR))[:1]:
        raise InputError(
            f"{place(data, at)}: date is '{data['date'].iloc[at]}'. Write it as 2020-03-01, "
            "or convert the column with `pd.to_datetime`, giving its `format`."
        )
    return column.dt.tz_localize(None).to_numpy().astype("M8[D]")


def last_days(data: pd.DataFrame) -> tuple[Array, str | None]:
    """Each row's date, and the unit of time if the names of the columns give it."""
    if "date" in data:
        dates = _dates(data)
        # Beside their numbers, ISO weeks are often dated by their Mondays.
        if not ({"year", "week"} <= {*data} and np.is_busday(dates, "Mon").all()):
            return dates, None
    if "year" not in data:
        raise InputError(
            "The data needs a `date`, or a `year` with or without a `week` or a `month`. It "
            f"has: {', '.join(map(str, data.columns))}. If one is the index, `reset_index()`."
        )
    years = (_whole(data, "year", FIRST_YEAR, LAST_YEAR) - 1970).astype("M8[Y]")
    if "week" in data:
        # ISO week 1 holds 4 January, and a week is in the year of its Thursday.
        first = np.busday_offset(
            years.astype("M8[D]") + 3, 0, "forward", weekmask="Sun"
        )
        ends = first + 7 * (_whole(data, "week", 1, 53) - 1)
        for at in np.flatnonzero((ends - 3).astype("M8[Y]") != years)[:1]:
            raise InputError(
                f"{place(data, at)}: {years[at]} has no ISO week 53. If the weeks follow "
                "another calendar, add a column `date` with the last day of each."
            )
        return ends, "week"
    if "month" in data:
        return _last_day(
            years.astype("M8[M]") + _whole(data, "month", 1, 12) - 1
        ), "month"
    return _last_day(years), "year"


def span(name: str, value: Any) -> tuple[np.datetime64, np.datetime64]:
    """The first and the last day of a year, a month or a date.

    >>> [str(day) for day in span("end", "2020-02")]
    ['2020-02-01', '2020-02-29']
    """
    meaning = 'a date such as "2020-03-01", a month such as "2020-03", or a year'
    if isinstance(value, Real) and FIRST_YEAR <= float(value) <= LAST_YEAR:
        value = f"{float(value):g}"
    try:
        if isinstance(value, datetime.date | np.datetime64):
            value = pd.Timestamp(value).date().isoformat()
        if isinstance(value, str) and _ISO.fullmatch(value.strip()):
            value = pd.Period(value.strip())
        if isinstance(value, pd.Period) and FIRST_YEAR <= value.year <= LAST_YEAR:
            return np.datetime64(value.start_time.date()), np.datetime64(
                value.end_time.date()
            )
    except ValueError:
        pass
    raise refuse(name, value, meaning)


def spans(exclude: Any) -> list[tuple[np.datetime64, np.datetime64]]:
    """The first and the last day of each item: a year, a month, a date, or a pair of them."""
    if exclude is None:
        return []
    if (
        isinstance(exclude, tuple)
        and len(exclude) == 2
        and len(listed(exclude[0])) == 1
    ):
        exclude = [exclude]
    found = []
    for item in listed(exclude):
        ends = [span("exclude", one) for one in listed(item)]
        if len(ends) not in (1, 2) or ends[0][0] > ends[-1][1]:
            raise refuse(
                "exclude", item, "one period, or a first and a last in that order"
            )
        found.append((ends[0][0], ends[-1][1]))
    single = [len(listed(item)) == 1 for item in listed(exclude)]
    if single == [True, True] and all(last - first < 31 for first, last in found):
        raise InputError(
            "`exclude` has two dates or months. Write [(first, last)] for their span, or "
            "[(first, first), (last, last)] for their two periods alone."
        )
    return found

"""`cohort_table`: from period rates to a cohort's, along a diagonal of the Lexis diagram."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed, number, only, refuse, some_numbers
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables import ax as rules
from mortality.tables.inputs import last_group, rate_source
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.inputs.grouping import labels_of, rows_alike
from mortality.tables.inputs.rates import given_ax, is_vouched, read
from mortality.tables.kernel import append
from mortality.tables.life_table import CONVENTIONS, Conventions, tables_of
from mortality.tables.survival_ratios import survival_ratios  # noqa: F401 (here in 2.0)


def cohort_table(
    rates: pd.DataFrame,
    born: int | Sequence[int],
    *,
    age: float | None = None,
    by: str | Sequence[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The life table of people born at the start of a year, along their diagonal.

    At age x they meet the rate of the year `born + x`. A wider age group takes the mean of
    its rates over the years that they spend in it, and the open group takes its rate in
    the year that they enter it. Each `year` begins a period that lasts until the next, so
    five-year periods serve too.

    Args:
        rates: By `year` and `age`, each year with what `life_table` takes.
            To finish a living cohort, join a forecast to the past, and mark it:
            `pd.concat([past, forecast.assign(projected=True)])`. If the forecast has sample
            paths, they all share the past.
        born: One year of birth, or several.
        age: Where the table starts; by default, at the first age of `rates`.
        by: The columns that tell populations apart; by default as in `life_table`, less
            `year` and `projected`.
        options: `radix`, `ax`, `closure`, `extend_from`, `open_age` and `missing`, as in
            `life_table`. If the years run out before the cohort is 100 or in the open
            group, a `closure` is needed; "none" gives the table so far. Without one, that
            cohort's table is empty.

    Returns:
        The populations' labels, `born`, and a life table. If `rates` has the column
        `projected`, so has the result: it marks each cohort that met a projected rate.

    Examples:
        >>> import mortality as mt
        >>> men = mt.load("colombia").query("sex == 'male'")
        >>> mt.cohort_table(men, born=1973, closure="none").age.tolist()
        [0, 1, 5, 10, 15, 20, 25]
    """
    only(options, CONVENTIONS)
    years = np.unique(some_numbers("born", born, "a year, or a list of years"))
    if (years % 1).any() or np.abs(years).max() > 1e5:
        raise refuse("born", born, "a year, or a list of years")
    if age is not None:
        number("age", age, "one age")
    require(rates, ["year", "age"])
    if "born" in rates:
        raise InputError(
            "`rates` has a column `born`. It needs rates by calendar year."
        )
    named = labels_of(rates) if by is None else listed(by)
    require(rates, named)
    labels = [name for name in named if name not in ("year", "projected")]
    how = Conventions(**options)
    if "sample" in labels:
        rates = _with_shared_past(rates)
    groups = Groups(rates, [*labels, "year"], independent=True)
    rule = rules.RULES[how.ax]
    rate_source.choose(groups, None, rule, fills_gaps=how.missing is not None)
    if how.extends:  # the law replaces the last group, so it needs no warning
        groups.divide(lambda block: [replace(block, assumed=False)])
    cohorts = cohort_rates(groups, rule, years.astype(int), age, "closure" in options)
    return tables_of(cohorts, how, "mx")


def _with_shared_past(rates: pd.DataFrame) -> pd.DataFrame:
    """Give every sample path a copy of the rows that belong to none."""
    is_past = rates["sample"].isna()
    if is_past.all() or not is_past.any():
        return rates
    past, paths = rates[is_past].drop(columns="sample"), rates[~is_past]
    numbers = pd.to_numeric(paths["sample"], errors="coerce", downcast="integer")
    paths = paths if numbers.isna().any() else paths.assign(sample=numbers)
    copies = paths[["sample"]].drop_duplicates().merge(past, how="cross")
    return pd.concat([paths, copies], ignore_index=True)


@dataclass(frozen=True)
class _Period:
    """One population's rates in one year, and any `ax` given. A failed one has neither."""

    block: Block
    rows: Array
    mx: Array | None = None
    ax: Array | None = None


@dataclass(frozen=True)
class _Cohort:
    """Its columns, and the rows of the period rates that it met; or why it has none."""

    first_row: int
    born: int
    columns: dict[str, Array]
    met: Array
    problem: str = ""


def cohort_rates(
    groups: Groups, rule: rules.Rule, born: Array, age: float | None, may_stop: bool
) -> Groups:
    """Each population's cohorts, as `life_table` takes them. Those that fail are set aside.

    Warnings about the period rates are given for the cells that a cohort met.
    """
    data, labels = groups.data, [name for name in groups.by if name != "year"]
    periods = _periods(groups, rule)
    cohorts: list[_Cohort] = []
    for own in rows_alike(data.iloc[[period.rows[0] for period in periods]], labels):
        try:
            lexis = _Lexis(groups, [periods[i] for i in own], age)
            cohorts += [lexis.cohort(year, may_stop) for year in born]
        except InputError as error:
            cohorts += [_failed(periods[own[0]].rows[0], y, str(error)) for y in born]
    unused = np.zeros(len(data), bool)
    unused[np.concatenate([period.rows for period in periods])] = True
    unused[np.concatenate([cohort.met for cohort in cohorts])] = False
    groups.report_notes(np.flatnonzero(unused))

    def each(values: list[object]) -> Array:
        return np.repeat(np.array(values), [len(c.columns["age"]) for c in cohorts])

    first = each([cohort.first_row for cohort in cohorts])
    keys = {name: data[name].array.take(first) for name in labels}
    keys["born"] = each([cohort.born for cohort in cohorts])
    if "projected" in data:
        marks = data["projected"].eq(True).to_numpy(bool, na_value=False)
        keys["projected"] = each([marks[cohort.met].any() for cohort in cohorts])
    columns = {
        name: np.concatenate([cohort.columns[name] for cohort in cohorts])
        for name in ("age", "n", "mx", "ax")
    }
    found = Groups(pd.DataFrame(keys | columns), list(keys), independent=True)
    problems, names = pd.factorize(np.array([c.problem for c in cohorts], object))
    for i, problem in enumerate(names):
        if problem:
            found.set_aside_rows(each(problems.tolist()) == i, InputError(problem))
    if not found.blocks:
        raise found.failures.error()
    return found


def _failed(first_row: int, born: int, problem: str) -> _Cohort:
    """Two empty rows stand in, since a failed table takes the ages of another."""
    empty = np.full(2, np.nan)
    columns = {"age": np.arange(2), "n": empty, "mx": empty, "ax": empty}
    return _Cohort(first_row, born, columns, np.zeros(0, int), problem)


def _periods(groups: Groups, rule: rules.Rule) -> list[_Period]:
    def schedules(block: Block) -> tuple[Array, Array]:
        mx, ax = read(groups, block, rule, gaps=True).mx, given_ax(groups, block)
        if not block.open:
            return mx, ax
        # An open group's `ax` tells `life_table` that its rate needs no further check.
        settled = groups.noted(block.rows[:, -1]) | is_vouched(groups, block, mx[:, -1])
        years = 1 / np.where(settled & (mx[:, -1] > 0), mx[:, -1], np.nan)
        return mx, append(ax, years)

    found = [
        _Period(block, *own)
        for block, (mx, ax) in groups.each(schedules)
        for own in zip(block.rows, mx, ax)
    ]
    return found + [_Period(b, rows) for b in groups.failed for rows in b.rows]


class _Lexis:
    """One population's rates as `[period, age]`, from the age at which its tables start."""

    def __init__(
        self, groups: Groups, periods: list[_Period], age: float | None
    ) -> None:
        self.groups = groups
        years = groups.column("year")[[period.rows[0] for period in periods]]
        self.periods = periods = [periods[i] for i in years.argsort()]
        self.years, self.step = self._even(np.sort(years))
        usable = [period for period in periods if period.mx is not None]
        if not usable:
            raise InputError(periods[0].block.problem)
        longest = max(usable, key=lambda period: (len(period.rows), period.block.end))
        block, shape = longest.block, (len(periods), len(longest.rows))
        if (block.bounds % 1).any() or block.bounds[-1] > 150:
            raise self._error(
                longest.rows[-1], "a diagonal needs whole ages up to 150."
            )
        if age is not None and age not in block.ages[:-1]:
            raise self._error(
                longest.rows[0], f"no closed group starts at age {age:g}."
            )
        for own in {id(period.block): period for period in usable}.values():
            bounds = own.block.bounds
            # A year whose table is closed early is only empty beyond that.
            within = block.bounds if own.block.open else block.bounds[: len(bounds)]
            if not np.array_equal(bounds, within):
                raise self._error(
                    own.rows[-1],
                    "a diagonal needs the same age groups throughout, and these differ "
                    f"from those that end at {groups.cell(longest.rows[-1])}. Add up the "
                    "finer groups, or make them alike with `life_table(open_age=)` and "
                    "`abridge`.",
                )
        self.mx, self.ax = np.full((2, *shape), np.nan)
        first_rows = np.array([period.rows[:1] for period in periods])
        self.rows = first_rows.repeat(shape[1], axis=1)
        for i, period in enumerate(periods):
            if period.mx is not None:
                own_ages = i, slice(len(period.rows))
                self.rows[own_ages] = period.rows
                self.mx[own_ages], self.ax[own_ages] = period.mx, period.ax
        self.failed = np.array([period.mx is None for period in periods])
        self.start = 0 if age is None else int(np.searchsorted(block.ages, age))
        self.ages, self.n = block.ages[self.start :], block.n[self.start :]

    def _error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.groups.place(row)}: {problem}")

    def _even(self, years: Array) -> tuple[Array, int]:
        """The years, and the length of their periods."""
        for at in np.flatnonzero(~(years % 1 == 0) | (np.abs(years) > 1e5))[:1]:
            raise self._error(self.periods[at].rows[0], "a diagonal needs whole years.")
        step = max(int(years[:2][-1] - years[0]), 1)
        for at in np.flatnonzero(years != years[0] + step * np.arange(len(years)))[:1]:
            raise self._error(
                self.periods[at].rows[0],
                "the years before this one are evenly spaced, and this one is not. Add "
                "what is missing.",
            )
        return years.astype(int), step

    def cohort(self, born: int, may_stop: bool) -> _Cohort:
        first_row = self.rows[0, self.start]
        try:
            return _Cohort(first_row, born, *self._diagonal(born, may_stop))
        except InputError as error:
            return _failed(first_row, born, str(error))

    def _diagonal(self, born: int, may_stop: bool) -> tuple[dict[str, Array], Array]:
        # One step for each year of life, with the age group and the period that it is in.
        years_in = np.where(np.isinf(self.n), 1, self.n).astype(int)
        group = self.start + np.arange(len(self.ages)).repeat(years_in)
        year = born + int(self.ages[0]) + np.arange(len(group))
        period = (year - self.years[0]) // self.step
        if period[0] < 0:
            raise self._error(
                self.rows[0, self.start],
                f"the rates start in this year, but those born in {born} were that age in "
                f"{year[0]}. Start their table later, with `age`.",
            )
        steps = years_in.cumsum()
        seen = int((period[steps - 1] < len(self.years)).sum())  # whole age groups
        reached = self.ages[min(seen, len(self.ages) - 1)]
        short = seen < len(self.ages) and reached < last_group.AS_GOOD_AS_OPEN
        if (short and not may_stop) or seen < 2:
            raise self._error(
                self.rows[-1, 0],
                f"the rates end with this year, and follow those born in {born} only to age "
                f"{reached:g}. Add a forecast, or pass closure='none' for the table so far, "
                "which needs two age groups.",
            )
        cells = period[: steps[seen - 1]], group[: steps[seen - 1]]
        for at in cells[0][self.failed[cells[0]]][:1]:
            raise InputError(self.periods[at].block.problem)
        mx, ax = (
            np.add.reduceat(values[cells], (steps - years_in)[:seen]) / years_in[:seen]
            for values in (self.mx, self.ax)
        )
        columns = {"age": self.ages[:seen], "n": self.n[:seen], "mx": mx, "ax": ax}
        return columns, self.rows[cells]

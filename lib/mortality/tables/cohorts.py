"""Following people through time: a cohort's own table, and a projection's ratios."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError, listed, number, only, refuse, some_numbers
from mortality.tables import ax as rules
from mortality.tables import counts, ends, sources
from mortality.tables.build import life_table
from mortality.tables.columns import codes, joint, labels_of, require
from mortality.tables.finished import CLOSE_FIRST, finished
from mortality.tables.frames import Block, Groups
from mortality.tables.kernel import Array

TABLE_OPTIONS = ("radix", "ax", "closure", "extend_from", "open_age", "missing")


def survival_ratios(
    table: pd.DataFrame,
    step: float | None = None,
    *,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The shares who survive one step of a projection, into each age group.

    In the row of `age` x, `Sx` is the share of those aged `x - step` to `x` who are alive
    a step later: this group's `Lx` over that of the group before. At the first age it is
    the share of the step's births, or entrants, alive at its end. The open group is
    reached from two groups, itself and the one before, and its `Sx` applies to their sum.

    Args:
        table: Life tables, or data to build them from.
        step: The years in a step, which is also the width of the result's age groups. By
            default, the table's widest closed group.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> rates = pd.DataFrame({"age": [0, 1, 5, 10], "mx": 0.02})
        >>> survival_ratios(life_table(rates, ax="constant-hazard")).round(3)
           age    n     Sx
        0    0  5.0  0.952
        1    5  5.0  0.905
        2   10  inf  0.905
    """
    if step is not None:
        number("step", step, "a number of years, above 0 and up to 150", 0, 150.001)
    groups = finished(table, by)

    def ratios(block: Block) -> dict[str, Array]:
        bounds = block.bounds
        n = np.diff(bounds).max() if step is None else step
        steps = ((bounds - bounds[0]) / n).round(9)
        starts = np.flatnonzero(steps % 1 == 0)
        whole = block.open or starts[-1] == len(bounds) - 1
        if not whole or len(starts) < 2 or len(starts) != steps[-1] // 1 + 1:
            closed = "" if whole else f" The last group is closed. {CLOSE_FIRST}."
            groups.fail(
                block.rows[0, 0],
                f"the age groups do not add up to groups of {n:g} years. Choose another "
                f"`step`, or split them with `expand`.{closed}",
            )
        starts = starts[starts < len(block.ages)]
        lived = np.add.reduceat(groups.complete(block, "Lx"), starts, axis=1)
        before = np.hstack([n * groups.complete(block, "lx")[:, :1], lived[:, :-1]])
        before[:, -1] += lived[:, -1] * block.open
        return {
            "age": block.ages[starts],
            "n": np.diff(block.ages[starts], append=block.end),
            "Sx": np.divide(lived, before, out=np.zeros_like(lived), where=before > 0),
        }

    return groups.collect(map(ratios, groups.blocks))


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
        rates: By `year` and `age`, each row with `deaths` and `exposure`, or `mx`, or `qx`.
            To finish a living cohort, join a forecast to the past, and mark it:
            `pd.concat([past, forecast.assign(projected=True)])`.
        born: One year of birth, or several.
        age: Where the table starts; by default, at the first age of `rates`.
        by: The columns that tell populations apart; by default as in `life_table`, less
            `year` and `projected`.
        options: `radix`, `ax`, `closure`, `extend_from`, `open_age` and `missing`, as in
            `life_table`. If the years run out before the cohort is 100 or in the open
            group, a `closure` is needed; "none" gives the table so far.

    Returns:
        The populations' labels, `born`, and a life table. If `rates` has the column
        `projected`, so has the result: it marks each cohort that met a projected rate.

    Examples:
        >>> from mortality import load
        >>> men = load("colombia").query("sex == 'male'")
        >>> cohort_table(men, born=1973, closure="none").age.tolist()
        [0, 1, 5, 10, 15, 20, 25]
    """
    only(options, TABLE_OPTIONS)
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
    groups = Groups(rates, [*labels, "year"])
    surface = _Surface(groups, labels)
    cells = surface.diagonals(years.astype(int), age, "closure" in options)
    groups.report()
    return life_table(
        cells, by=[*labels, "born", *{"projected"} & set(cells)], **options
    )


class _Surface:
    """Every population's rates, as `[table, age]`, with a way to find a year's table."""

    def __init__(self, groups: Groups, labels: list[str]) -> None:
        self.groups, self.labels, self.block = groups, labels, groups.blocks[0]
        for block in groups.blocks:
            same = np.array_equal(block.bounds, self.block.bounds)
            if not same or block.open != self.block.open:
                groups.fail(
                    block.rows[0, -1],
                    "a diagonal needs the same age groups throughout, and these differ "
                    f"from those that end at {groups.cell(self.block.rows[0, -1])}. Add "
                    "up the finer groups, or make them alike with `life_table(open_age=)` "
                    "and `abridge`.",
                )
        rows = np.concatenate([block.rows for block in groups.blocks])
        problem = "a diagonal needs whole ages up to 150, and whole years."
        bounds, year = self.block.bounds, groups.column("year")[rows[:, 0]]
        groups.refuse(rows[:, 0], ~(year % 1 == 0) | (np.abs(year) > 1e5), problem)
        if (bounds % 1).any() or bounds[-1] > 150:
            groups.fail(rows[0, -1], problem)
        ranks = (codes(groups.data[name].iloc[rows[:, 0]]) for name in labels)
        population = codes(joint(ranks, len(rows)))[0]
        order = np.lexsort((year, population))
        self.rows, self.year = rows[order], year[order].astype(int)
        self.mx = np.concatenate([_rates(groups, b) for b in groups.blocks])[order]
        self.first = np.flatnonzero(np.diff(population[order], prepend=-1))
        self.count = np.diff(self.first, append=len(rows))
        second = np.minimum(self.first + 1, self.first + self.count - 1)
        self.step = np.maximum(self.year[second] - self.year[self.first], 1)
        first, step = self.first.repeat(self.count), self.step.repeat(self.count)
        regular = self.year[first] + (np.arange(len(rows)) - first) * step
        groups.refuse(
            self.rows[:, 0],
            self.year != regular,
            "the years before this one are evenly spaced, and this one is not. Add what "
            "is missing.",
        )

    def diagonals(self, born: Array, age: float | None, may_stop: bool) -> pd.DataFrame:
        """Each cohort's rates, as `life_table` takes them."""
        groups, block = self.groups, self.block
        ages, n = block.ages, np.diff(block.ages, append=block.end)
        if age is not None and age not in ages[:-1]:
            groups.fail(self.rows[0, 0], f"no closed group starts at age {age:g}.")
        start = 0 if age is None else int(np.searchsorted(ages, age))
        years_in = np.where(np.isinf(n), 1, n).astype(int)[start:]
        group = np.arange(start, len(ages)).repeat(years_in)
        year = born[:, None] + int(ages[start]) + np.arange(len(group))
        # From here on, arrays are [population, cohort, age].
        first, count, step = (
            v[:, None, None] for v in (self.first, self.count, self.step)
        )
        period = (year - self.year[first]) // step
        table = first + np.clip(period, 0, count - 1)
        cuts = np.cumsum(years_in) - years_in
        mx = np.add.reduceat(self.mx[table, group], cuts, axis=-1) / years_in
        seen = np.logical_and.reduceat(period < count, cuts, axis=-1)
        reached = ages[start + np.minimum(seen.sum(axis=-1), len(cuts) - 1)]
        short = ~seen[..., -1] & (reached < ends.AS_GOOD_AS_OPEN) & (not may_stop)
        for i, j in np.argwhere(period[..., 0] < 0):
            groups.fail(
                self.rows[self.first[i], start],
                f"the rates start in this year, but those born in {born[j]} were that "
                f"age in {year[j, 0]}. Start their table later, with `age`.",
            )
        for i, j in np.argwhere(short | (seen.sum(axis=-1) < 2)):
            groups.fail(
                self.rows[self.first[i] + self.count[i] - 1, 0],
                f"the rates end with this year, and follow those born in {born[j]} only to "
                f"age {reached[i, j]:g}. Add a forecast, or pass closure='none' for the "
                "table so far, which needs two age groups.",
            )
        i, j, k = np.nonzero(seen)
        cells = groups.data[self.labels].iloc[self.rows[self.first[i], 0]]
        cells = cells.reset_index(drop=True).assign(
            born=born[j], age=ages[start + k], n=n[start + k], mx=mx[seen]
        )
        if "projected" in groups.data:
            flags = groups.data["projected"].eq(True).to_numpy(bool, na_value=False)
            met = flags[self.rows[table, group]] & (period < count)
            cells["projected"] = met.any(axis=-1)[i, j]
        return cells


def _rates(groups: Groups, block: Block) -> Array:
    """Each row's rate, from the first of counts, `mx` and `qx` that it has."""
    given = set(groups.data)
    if not ({"mx", "qx"} & given or {"deaths", "exposure"} <= given):
        raise InputError("`rates` needs `deaths` and `exposure`, or `mx`, or `qx`.")
    deaths, exposure, mx, qx, ax = map(
        groups.columns_of(block), ("deaths", "exposure", "mx", "qx", "ax")
    )
    groups.refuse(block.rows, qx > 1, sources.ABOVE_ONE)
    mx = np.divide(deaths, exposure, out=mx, where=(exposure > 0) & (deaths >= 0))
    if (np.isnan(mx) & ~np.isnan(qx)).any():
        # As in `life_table`, an open group's `qx` is that of one as wide as the one before.
        qx[:, -1] = np.where(block.open & (qx[:, -1] == 1), np.nan, qx[:, -1])
        bounds, male = counts.closed_bounds(block), groups.male(block)
        implied = rules.from_probabilities(rules.auto, bounds, qx, male, ax)[0]
        mx = np.where(np.isnan(mx), implied, mx)
    return mx

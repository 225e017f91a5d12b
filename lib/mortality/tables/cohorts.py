"""Following people through time: a cohort's own table, and a projection's ratios."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed, number, only, refuse, some_numbers
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables import ax as rules
from mortality.tables.diagonals import cohort_rates
from mortality.tables.existing_tables import CLOSE_FIRST, finished
from mortality.tables.inputs import rate_source
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.inputs.grouping import labels_of
from mortality.tables.life_table import Conventions, tables_of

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
        >>> from mortality import life_table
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
                block.rows[:, 0],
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

    return groups.apply(ratios)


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
            `pd.concat([past, forecast.assign(projected=True)])`.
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
    how = Conventions(**options)
    groups = Groups(rates, [*labels, "year"], independent=True)
    rule = rules.RULES[how.ax]
    rate_source.choose(groups, None, rule, fills_gaps=how.missing is not None)
    if how.extends:  # the law replaces the last group, so there is no need to doubt it
        groups.divide(lambda block: [replace(block, assumed=False)])
    cohorts = cohort_rates(groups, rule, years.astype(int), age, "closure" in options)
    return tables_of(cohorts, how, "mx")

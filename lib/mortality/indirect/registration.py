"""Death distribution methods: the completeness of death registration, from two censuses.

Every method assumes no migration, correct ages, and the same completeness at all adult
ages.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import flag, no_effect, number, one_of, span
from mortality.common.arrays import Array
from mortality.errors import first_few, warn
from mortality.tables.inputs import last_group
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.stacking import Result
from mortality.tables.kernel import sum_above

METHODS = ("bennett-horiuchi", "growth-balance", "combined")
COUNTS = ("population1", "population2", "deaths")
ESTIMATES = ("completeness", "divisor", "coverage1", "coverage2")
PLAUSIBLE = (0.1, 1.7)
SEEMS_CLOSED = (
    "stood for an open group, but had a closed group's deaths. The methods need all ages, "
    f"so add the oldest up into it. {last_group.OR_OPEN}"
)
SEEMS_SKIPPED = (
    "began a group that is wider than the next one, so an age may be skipped. Add the "
    "missing rows, or give the widths in a column `n`"
)
SEVERAL_OPEN_AGES = (
    "`open_ex` is one number, but the populations' open groups start at different ages. "
    "Give each population its own value in a column, and pass the column's name."
)
IF_MISSING = "Enter 0 if there were none. The ages under 5 can be left out altogether."
NO_RISE = (
    "growth balance needs the entry rate minus the growth rate to rise with the death rate "
    "over `ages`, and in this population it does not. Migration can cause this."
)
TOO_HIGH = (
    "`deaths` must be those of an average year: if they are the total of several years, "
    "divide them. Migration, a poor census or too high an `open_ex` can also cause this."
)
TOO_LOW = (
    "`deaths` must be counts for an average year, and not rates, thousands or a month's. "
    "Migration or a poor census can also cause this."
)


@dataclass(frozen=True, repr=False)
class Completeness:
    """The estimate of completeness for one population, with its diagnostics.

    Attributes:
        completeness: Registered deaths over the deaths that the censuses imply. It is
            relative to the better census, and so can exceed 1. Outside 0.1 to 1.7 it
            comes with a warning. To correct rates, use `divisor`.
        by_age: The method's columns; `used` marks the ages that the estimate rests on.
        method: The method's name.
        ages: The first ages of the first and last groups used.
        coverage: Each census's coverage, with the better one as 1.
    """

    completeness: float
    by_age: pd.DataFrame
    method: str
    ages: tuple[float, float]
    coverage: tuple[float, float] = (1.0, 1.0)

    @property
    def divisor(self) -> float:
        """What to divide the deaths by, if the exposure is the mean of the censuses as counted.

        `completeness` is relative to the better census, and this to their geometric mean.
        If the exposure is one census, divide `completeness` by that one's `coverage`.
        """
        return self.completeness / float(np.sqrt(np.prod(self.coverage)))

    def __repr__(self) -> str:
        ages = "ages {}-{}".format(*self.ages)
        return f"<Completeness {self.completeness:.3f} by {self.method}, {ages}>"


def open_group_entrants(deaths: Any, growth: Any, ex: Any) -> Any:
    """People who reach the open age in a year, from the open group's yearly deaths.

    >>> print(round(open_group_entrants(1000, growth=0.03, ex=8), 2))
    1261.65
    """
    return deaths * (np.exp(growth * ex) - (growth * ex) ** 2 / 6)


def completeness(
    census: pd.DataFrame,
    years: float | str,
    method: str = "bennett-horiuchi",
    ages: tuple[float, float] = (15, 60),
    *,
    open_ex: float | str | None = None,
    by: str | Sequence[str] | None = None,
    by_age: bool = False,
) -> Completeness | pd.DataFrame:
    """Estimate the proportion of adult deaths that are registered.

    Look at the diagnostics by age before you trust an estimate. `plots.completeness` draws
    those of one population.

    Args:
        census: `age`, `population1`, `population2`, and `deaths` in an average year
            between the two censuses, for any number of populations. The last age group
            must be open.
        years: The time between the censuses, or the column that gives it for each
            population.
        method: "bennett-horiuchi" (synthetic extinct generations; 1981, as cited in
            Ferguson et al. 2008) assumes that the censuses are equally complete.
            "growth-balance" (general growth balance) also estimates their relative
            coverage. "combined" corrects the censuses by the second, then applies the
            first.
        ages: The first ages of the first and last closed groups to use.
        open_ex: Life expectancy at the open age, or the column that gives it for each
            population. By default it follows from the open group's growth rate and its
            corrected death rate.
        by: The columns that tell populations apart; by default `year`, `sex` and any
            that do not hold numbers. With `by`, even one population gives a frame.
        by_age: Return the diagnostics, in a frame with a row for each population and age.

    Returns:
        For one population, a `Completeness`. For several, a frame with a row for each:
        its labels, `completeness`, `divisor`, `coverage1` and `coverage2`, which mean
        what they do in a `Completeness`. A population that fails gets an empty row and
        a warning that names it; if all of them fail, the error is raised.

    Examples:
        >>> import mortality as mt, numpy as np, pandas as pd
        >>> age = np.arange(0, 90, 5)
        >>> people = 1e5 * np.exp(-0.02 * age) * np.where(age < 85, 1 - np.exp(-0.1), 1)
        >>> north = pd.DataFrame({"region": "north", "age": age, "population1": people})
        >>> north = north.assign(population2=people, deaths=0.7 * 0.02 * people)
        >>> mt.completeness(north, years=10, open_ex=50)
        <Completeness 0.701 by bennett-horiuchi, ages 15-60>
        >>> south = north.assign(region="south", deaths=0.9 * 0.02 * people)
        >>> both = mt.completeness(pd.concat([north, south]), years=10, open_ex=50)
        >>> both[["region", "completeness"]].round(2)
          region  completeness
        0  north           0.7
        1  south           0.9
    """
    one_of("method", method, METHODS)
    flag("by_age", by_age)
    ages = span("ages", ages)
    columns = [name for name in (years, open_ex) if isinstance(name, str)]
    groups = Groups(census, by, [*COUNTS, *columns], independent=True)
    if open_ex is not None and not isinstance(open_ex, str):
        number("open_ex", open_ex, "a life expectancy in years, or a column", 0, 100)
        if len({block.ages[-1] for block in groups.blocks}) > 1:
            warn(SEVERAL_OPEN_AGES)
    if open_ex is not None and method == "growth-balance":
        no_effect("open_ex", "growth balance does not close the table")
        open_ex = None

    found = [
        *groups.each(lambda block: _apply(groups, block, years, method, ages, open_ex))
    ]
    table = groups.collect(
        (block, diagnostics if by_age else estimates)
        for block, (estimates, diagnostics) in found
    )
    _warn_if_implausible(groups, [(block, own[0]) for block, own in found])
    if by is not None or by_age or len(table) > 1:
        return table
    (_, (_, diagnostics)), one = found[0], table.iloc[0]
    working = pd.DataFrame({name: v.ravel() for name, v in diagnostics.items()})
    coverage = float(one.coverage1), float(one.coverage2)
    return Completeness(float(one.completeness), working, method, ages, coverage)


def _in_years(
    groups: Groups, block: Block, argument: str, given: float | str, meaning: str
) -> Array:
    """An argument's value for each population, as `[table, 1]`, from a number or a column."""
    if not isinstance(given, str):
        number(argument, given, f"{meaning}, in years, or a column's name", 0, 100)
        return np.full((len(block.rows), 1), float(given))
    values = groups.take(block, given)
    groups.refuse(
        block.rows,
        (values != values[:, :1]) | (values == 0) | (values >= 100),
        f"{given} must be {meaning}, between 0 and 100 years, and the same at every age.",
    )
    return values[:, :1]


def _apply(
    groups: Groups,
    block: Block,
    interval: float | str,
    method: str,
    ages: tuple[float, float],
    open_ex: float | str | None,
) -> tuple[Result, Result]:
    """The estimates for a block of populations, and their diagnostics by age."""
    years = _in_years(groups, block, "years", interval, "the time between the censuses")
    ex = None
    if open_ex is not None:
        ex = _in_years(groups, block, "open_ex", open_ex, "a life expectancy")
    first, second, deaths = _counts(groups, block, years)
    used = (block.ages >= ages[0]) & (block.ages <= ages[1])
    if not set(ages) <= set(block.ages[1:-1]) or used.sum() < 3:
        groups.fail(
            block.rows[:, 0],
            f"ages={ages} must span at least three groups, and both must be among "
            f"{block.ages[1:-1].tolist()}.",
        )
    n = np.diff(block.ages)
    coverage1 = coverage2 = np.ones_like(years)
    if method != "bennett-horiuchi":
        slope, intercept, working = _growth_balance(
            first, second, deaths, n, years, used
        )
        groups.refuse(block.rows[:, :1], np.isnan(slope), NO_RISE)
        ratio = np.exp(intercept * years)
        coverage1, coverage2 = np.minimum(ratio, 1), np.minimum(1 / ratio, 1)
        estimate = np.sqrt(coverage1 * coverage2) / slope
    if method != "growth-balance":
        estimate, working = _extinct_generations(
            first / coverage1, second / coverage2, deaths, n, years, used, ex
        )
    # With the deaths made complete, they show whether the last group is open.
    whole = deaths / np.clip(estimate, 0.5, 1)
    cut = last_group.seems_closed(block.ages, whole, np.sqrt(first * second))
    groups.note(block.rows[:, -1], cut & block.assumed, SEEMS_CLOSED)
    divisor = estimate / np.sqrt(coverage1 * coverage2)
    counts = dict(zip(COUNTS, (first, second, deaths)))
    return (
        dict(zip(ESTIMATES, (estimate, divisor, coverage1, coverage2))),
        {"age": block.ages, **counts, "used": used, **working},
    )


def _counts(groups: Groups, block: Block, years: Array) -> tuple[Array, Array, Array]:
    """The two censuses and the deaths, if the methods can use them."""
    groups.need_open(block, "`completeness`", "Add them up into an open group")
    first, second, deaths = (groups.take(block, name) for name in COUNTS)
    rows = block.rows
    for name, values in zip(COUNTS, (first, second, deaths)):
        groups.refuse(rows, np.isnan(values), f"{name} is missing. {IF_MISSING}")
    narrows = np.diff(block.n[:-1]) < 0
    groups.note(rows[:, :-2], narrows & ("n" not in groups.data), SEEMS_SKIPPED)
    groups.refuse(rows, first * second == 0, "a census counts nobody here.")
    groups.refuse(
        rows[:, -1],
        deaths[:, -1] == 0,
        "the open group has no deaths. Start it at a lower age.",
    )
    groups.refuse(
        rows,
        abs(np.log(second / first)) > 1.5 + 0.2 * years,
        "the two censuses are too far apart to count one population. Is one in thousands?",
    )
    return first, second, deaths


def _warn_if_implausible(groups: Groups, found: list[tuple[Block, Result]]) -> None:
    rows = np.concatenate([block.rows[:, 0] for block, _ in found])
    values = np.concatenate([own["completeness"].ravel() for _, own in found])
    for doubted, advice in [
        (values > PLAUSIBLE[1], TOO_HIGH),
        (~(values > PLAUSIBLE[0]), TOO_LOW),
    ]:
        named = [
            f"{value:.3g} for {groups.table(row)}".removesuffix(" for ")
            for row, value in zip(rows[doubted], values[doubted])
        ]
        if named:
            warn(f"The completeness is implausible: {first_few(named, 10)}. {advice}")


def _extinct_generations(
    first: Array,
    second: Array,
    deaths: Array,
    n: Array,
    years: Array,
    used: Array,
    open_ex: Array | None,
) -> tuple[Array, Result]:
    """Reconstruct the population from the deaths, and compare it with the censuses."""
    growth = np.log(second / first) / years
    observed = np.sqrt(first * second)
    estimate = np.ones(len(deaths))
    entrants, implied = np.empty(deaths.shape), np.full(deaths.shape, np.nan)
    for _ in range(50):
        # In a growing open group 1 / mx is about ex (1 + growth * ex / 3), under the
        # same spread of ages at death as `open_group_entrants` assumes.
        crude = estimate * observed[:, -1] / deaths[:, -1]
        ex = crude / (1 + np.maximum(growth[:, -1] * crude / 3, -0.5))
        ex = np.minimum(ex, 100) if open_ex is None else open_ex[:, 0]
        entrants[:, -1] = open_group_entrants(deaths[:, -1], growth[:, -1], ex)
        for i in range(len(n) - 1, -1, -1):
            half = np.exp(n[i] * growth[:, i] / 2)
            entrants[:, i] = (entrants[:, i + 1] * half + deaths[:, i]) * half
        implied[:, :-1] = n * (entrants[:, :-1] + entrants[:, 1:]) / 2
        last = estimate
        estimate = implied[:, used].sum(axis=1) / observed[:, used].sum(axis=1)
        if (abs(estimate - last) < 1e-12).all():
            break
    return estimate[:, None], {
        "growth": growth,
        "entrants": entrants,
        "implied": implied,
        "observed": observed,
        "completeness": implied / observed,
    }


def _growth_balance(
    first: Array, second: Array, deaths: Array, n: Array, years: Array, used: Array
) -> tuple[Array, Array, Result]:
    """The slope and intercept of the entry rate minus the growth rate, on the death rate.

    The slope is NaN where the points do not rise.
    """
    above = np.sqrt(sum_above(first) * sum_above(second))
    entry_rate = np.full(above.shape, np.nan)
    birthdays = np.sqrt(first[:, :-2] / n[:-1] * second[:, 1:-1] / n[1:])
    entry_rate[:, 1:-1] = birthdays / above[:, 1:-1]
    growth = np.log(sum_above(second) / sum_above(first)) / years
    death_rate = sum_above(deaths) / above
    # Transposed, so that each population is a column.
    x, y = death_rate[:, used].T, (entry_rate - growth)[:, used].T
    covariance = ((x - x.mean(axis=0)) * (y - y.mean(axis=0))).mean(axis=0)
    rises = (covariance > 0) & (x.std(axis=0) >= 1e-9 * x.mean(axis=0))
    # Both axes have errors, so neither is regressed on the other.
    slope = y.std(axis=0) / np.where(rises, x.std(axis=0), np.nan)
    intercept = y.mean(axis=0) - slope * x.mean(axis=0)
    slope, intercept = slope[:, None], intercept[:, None]
    working = {"entry_rate": entry_rate, "growth": growth, "death_rate": death_rate}
    return slope, intercept, working | {"line": intercept + slope * death_rate}

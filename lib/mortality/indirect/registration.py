"""The completeness of death registration, from two censuses and the deaths between.

Every method assumes no migration, correct ages, and the same completeness at all adult
ages.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality.common.arguments import no_effect, number, one_of, span
from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.tables.inputs import last_group
from mortality.tables.inputs.blocks import Groups
from mortality.tables.kernel import sum_above

METHODS = ("bennett-horiuchi", "growth-balance", "combined")
COUNTS = ("population1", "population2", "deaths")
PLAUSIBLE = (0.1, 1.7)
SEEMS_CLOSED = (
    "stood for an open group, but had a closed group's deaths. The methods need all ages, "
    f"so add the oldest up into it. {last_group.OR_OPEN}"
)


@dataclass(frozen=True, repr=False)
class Completeness:
    """An estimate of completeness, with its working.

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


def open_group_entrants(deaths: float, growth: float, ex: float) -> float:
    """People who reach the open age in a year, from the open group's yearly deaths.

    >>> round(open_group_entrants(1000, growth=0.03, ex=8), 2)
    1261.65
    """
    return float(deaths * (np.exp(growth * ex) - (growth * ex) ** 2 / 6))


def completeness(
    census: pd.DataFrame,
    years: float,
    method: str = "bennett-horiuchi",
    ages: tuple[float, float] = (15, 60),
    *,
    open_ex: float | None = None,
) -> Completeness:
    """Estimate the share of adult deaths that are registered.

    Look at `plots.completeness(estimate)` before you trust the number.

    Args:
        census: One population, with `age`, `population1`, `population2`, and `deaths`
            in an average year between the two censuses. The last group must be open.
        years: The time between the censuses.
        method: "bennett-horiuchi" (synthetic extinct generations; 1981, as cited in
            Ferguson et al. 2008) takes the censuses as equally complete.
            "growth-balance" (the generalised method) also estimates their relative
            coverage. "combined" corrects the censuses by the second, then applies the
            first.
        ages: The first ages of the first and last closed groups to use.
        open_ex: Life expectancy at the open age. By default it follows from the open
            group's growth and its corrected death rate.

    Returns:
        A `Completeness`, with the estimate and its diagnostics by age.

    Examples:
        >>> import mortality as mt, numpy as np, pandas as pd
        >>> age = np.arange(0, 90, 5)
        >>> people = 1e5 * np.exp(-0.02 * age) * np.where(age < 85, 1 - np.exp(-0.1), 1)
        >>> census = pd.DataFrame({"age": age, "population1": people})
        >>> census = census.assign(population2=people, deaths=0.7 * 0.02 * people)
        >>> mt.completeness(census, years=10, open_ex=50)
        <Completeness 0.701 by bennett-horiuchi, ages 15-60>
    """
    one_of("method", method, METHODS)
    number("years", years, "the time between the censuses, in years", 0, 100)
    ages = span("ages", ages)
    if open_ex is not None:
        number("open_ex", open_ex, "a life expectancy, in years", 0, 100)
        if method == "growth-balance":
            no_effect("open_ex", "growth balance does not close the table")
    groups = Groups(census, measures=COUNTS)
    block = groups.only("`completeness`")
    groups.need_open(block, "`completeness`", "Add them up into an open group")
    first, second, deaths = (groups.complete(block, name)[0] for name in COUNTS)
    groups.refuse(block.rows[0], first * second == 0, "a census counts nobody here.")
    groups.refuse(block.rows[0, -1:], deaths[-1:] == 0, "the open group has no deaths.")
    groups.refuse(
        block.rows[0],
        abs(np.log(second / first)) > 1.5 + 0.2 * years,
        "the two censuses are too far apart to count one population. Is one in thousands?",
    )
    used = (block.ages >= ages[0]) & (block.ages <= ages[1])
    if not set(ages) <= set(block.ages[1:-1]) or used.sum() < 3:
        raise InputError(
            f"ages={ages} must span at least three groups, and both must be among "
            f"{block.ages[1:-1].tolist()}."
        )
    table = pd.DataFrame(
        dict(zip(("age", *COUNTS, "used"), (block.ages, first, second, deaths, used)))
    )
    coverage = (1.0, 1.0)
    if method != "bennett-horiuchi":
        estimate, working, coverage = _growth_balance(table, years)
    if method != "growth-balance":
        counts = first / coverage[0], second / coverage[1]
        estimate, working = _extinct_generations(table, counts, years, open_ex)
    # With the deaths made complete, they show whether the last group is open.
    people = np.sqrt(first * second)[None]
    whole = deaths[None] / np.clip(estimate, 0.5, 1)
    cut = last_group.seems_closed(block.ages, whole, people) & block.assumed
    groups.note(block.rows[:, -1], cut, SEEMS_CLOSED)
    groups.report()
    _check_estimate(estimate, years)
    return Completeness(estimate, table.assign(**working), method, ages, coverage)


def _check_estimate(estimate: float, years: float) -> None:
    if estimate > PLAUSIBLE[1]:
        warn(
            f"A completeness of {estimate:.2f} is implausible. `deaths` must be those of an "
            f"average year: if they are the total of several years, such as the {years:g} "
            "between the censuses, divide them. Migration or a poor census can do this too."
        )
    elif not estimate > PLAUSIBLE[0]:
        warn(
            f"A completeness of {estimate:.2g} is implausible. `deaths` must be counts for "
            "an average year, and not rates, thousands or a month's."
        )


def _extinct_generations(
    table: pd.DataFrame,
    counts: tuple[Array, Array],
    years: float,
    open_ex: float | None,
) -> tuple[float, dict[str, Array]]:
    """Rebuild the living from the deaths to come, and compare with the censuses."""
    n, deaths, used = np.diff(table.age), table.deaths.to_numpy(), table.used.to_numpy()
    growth = np.log(counts[1] / counts[0]) / years
    observed = np.sqrt(counts[0] * counts[1])
    estimate, entrants = 1.0, np.empty(len(table))
    for _ in range(50):
        # In a growing open group 1 / mx is about ex (1 + growth * ex / 3), under the
        # same spread of ages at death as `open_group_entrants` assumes.
        crude = estimate * observed[-1] / deaths[-1]
        ex = open_ex or crude / (1 + max(growth[-1] * crude / 3, -0.5))
        entrants[-1] = open_group_entrants(deaths[-1], growth[-1], min(ex, 100))
        for i in range(len(n) - 1, -1, -1):
            half = np.exp(n[i] * growth[i] / 2)
            entrants[i] = (entrants[i + 1] * half + deaths[i]) * half
        implied = np.append(n * (entrants[:-1] + entrants[1:]) / 2, np.nan)
        last, estimate = estimate, float(implied[used].sum() / observed[used].sum())
        if abs(estimate - last) < 1e-12:
            break
    return estimate, {
        "growth": growth,
        "entrants": entrants,
        "implied": implied,
        "observed": observed,
        "completeness": implied / observed,
    }


def _growth_balance(
    table: pd.DataFrame, years: float
) -> tuple[float, dict[str, Array], tuple[float, float]]:
    """Above each age, entries less growth are deaths: fit a line through that."""
    first, second, deaths = (table[name].to_numpy() for name in COUNTS)
    n, used = np.diff(table.age), table.used.to_numpy()
    above = np.sqrt(sum_above(first) * sum_above(second))
    birthdays = np.sqrt(first[:-2] / n[:-1] * second[1:-1] / n[1:])
    entry_rate = np.pad(birthdays, 1, constant_values=np.nan) / above
    growth = np.log(sum_above(second) / sum_above(first)) / years
    death_rate = sum_above(deaths) / above
    x, y = death_rate[used], (entry_rate - growth)[used]
    if x.std() < 1e-9 * x.mean() or np.cov(x, y)[0, 1] <= 0:
        raise InputError(
            "Growth balance needs entries less growth to rise with the death rate over "
            "`ages`, and here they do not. Migration can cause this."
        )
    # Both axes have errors, so neither is regressed on the other.
    slope = y.std() / x.std()
    intercept = y.mean() - slope * x.mean()
    ratio = float(np.exp(intercept * years))
    working = {
        "entry_rate": entry_rate,
        "growth": growth,
        "death_rate": death_rate,
        "line": intercept + slope * death_rate,
    }
    coverage = min(ratio, 1.0), min(1 / ratio, 1.0)
    return float(np.sqrt(coverage[0] * coverage[1]) / slope), working, coverage

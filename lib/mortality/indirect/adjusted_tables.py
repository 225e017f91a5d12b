"""Model life tables with a hump added: the method of Sanchez-Cespedes (2025).

The functions follow its steps: `excess_rates` (1), `anchor_age` (2), `rank_families` (3
and 4), `adjusted_curve` (5) and `project_backward` (6 and 7). Rates are per person-year.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed, mapping, number, one_of, only, span
from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.indirect.model_tables import EDITIONS, FAMILIES, model_life_table
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import numbers, require
from mortality.tables.inputs.failures import Failures
from mortality.tables.inputs.grouping import male_share


def excess_rates(
    rates: pd.DataFrame, baseline: Mapping[str, float], completeness: float = 1.0
) -> pd.DataFrame:
    """The death rates from some causes, beyond what would be normal.

    Each cause's excess is its registered rate over `completeness`, less its baseline, and
    never below zero.

    Args:
        rates: `age` and a column of registered rates for each cause, for any number of
            groups. `mx`, if there, is the rate from all causes, already corrected.
        baseline: Each cause's normal rate.
        completeness: The share of those causes' deaths that are registered.

    Returns:
        `rates`, with `excess_<cause>` for each cause, their sum `excess`, and, given `mx`,
        `mx_without`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> rates = pd.DataFrame({"age": [15, 20], "homicide": [0.0004, 0.0008]})
        >>> mt.excess_rates(rates, {"homicide": 0.0001}, completeness=0.8).excess.round(4).tolist()
        [0.0004, 0.0009]
    """
    number("completeness", completeness, "a share, such as 0.77", 0, 2.001)
    meaning = "each cause's rate per person-year: 5 per 100,000 is 5e-5"
    baseline = mapping("baseline", baseline, meaning)
    for normal in baseline.values() or [baseline]:
        number("baseline", normal, meaning, -1e-300, 0.1)
    groups = Groups(rates, measures=list(baseline), independent=True)
    names = [*(f"excess_{cause}" for cause in baseline), "excess"]
    added = np.full((len(names), len(rates)), np.nan)

    def excess(block: Block) -> list[Array]:
        found = []
        for cause, normal in baseline.items():
            rate = groups.column(cause)[block.rows]
            problem = f"{cause} must be a rate per person-year. Is it a count, or per 100,000?"
            groups.refuse(block.rows, ~((rate >= 0) & (rate < 1)), problem)
            found.append(np.maximum(rate / completeness - normal, 0))
        total = np.sum(found, axis=0)
        problem = "the excess is more than the rate from all causes. Is `completeness` too low?"
        groups.refuse(block.rows, groups.column("mx")[block.rows] < total, problem)
        return [*found, total]

    for block, found in groups.each(excess):
        added[:, block.rows] = found
    groups.report()
    result = rates.assign(**dict(zip(names, added)))
    if "mx" in rates:
        result["mx_without"] = groups.column("mx") - added[-1]
    return result


def _one(rates: pd.DataFrame, column: str, what: str) -> pd.Series:
    groups = Groups(rates, measures=[column])
    block = groups.only(what)
    return pd.Series(groups.take(block, column)[0], block.ages)


def _between(values: pd.Series, ages: tuple[float, float]) -> pd.Series:
    first, last = span("ages", ages)
    chosen = values[(values.index >= first) & (values.index <= last)]
    if chosen.empty or chosen.isna().any():
        raise InputError(
            f"ages={ages} must cover at least one group, with none missing."
        )
    return chosen


def anchor_age(rates: pd.DataFrame, ages: tuple[float, float] = (0, 75)) -> int:
    """The age with the least `excess`, at which a model table can be matched.

    The oldest ages are left out by default, since a zero there is usually sampling variation.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> mt.anchor_age(pd.DataFrame({"age": [0, 5, 10], "excess": [4e-5, 0, 3e-5]}))
        5
    """
    return int(_between(_one(rates, "excess", "`anchor_age`"), ages).idxmin())


def _matched(
    rates: pd.DataFrame,
    family: str,
    sex: str,
    anchor: int,
    rate: float | None,
    edition: str,
    open_age: int,
) -> pd.Series:
    """The model's rates, on the ages that it shares with the data."""
    number("anchor", anchor, "an age")
    if rate is None:
        rate = _between(_one(rates, "mx", "A model table"), (anchor, anchor)).item()
    table = model_life_table(
        family, sex, age=anchor, mx=rate, edition=edition, open_age=open_age
    )
    model = table.set_index("age").mx
    if "sex" in rates and male_share(rates["sex"].iloc[0]) == 1 - male_share(sex):
        warn(f"The model table is for sex {sex!r}, but the rates are not.")
    own = sorted(age for age in numbers(rates, "age") if age <= model.index[-1])
    if not own or own != [age for age in model.index if own[0] <= age <= own[-1]]:
        raise InputError(
            "Model tables have the ages 0, 1, 5, 10 and so on. Group yours likewise."
        )
    return model


def rank_families(
    rates: pd.DataFrame,
    sex: str,
    anchor: int,
    ages: tuple[float, float] = (15, 50),
    *,
    rate: float | None = None,
    editions: Sequence[str] = ("classic",),
) -> pd.DataFrame:
    """Match every family at the anchor, and rank them by their distance from `mx_without`.

    Args:
        rates: One population, from `excess_rates`.
        sex: "female" or "male".
        anchor: The age to match at.
        ages: The first ages of the first and last groups to compare.
        rate: The rate to match; `mx` at the anchor by default.
        editions: "classic", "extended" or both.

    Returns:
        `family`, `edition` and `error`, the sum of squared differences, best first.
    """
    target = _between(_one(rates, "mx_without", "`rank_families`"), ages)
    block = Groups(rates, measures=["mx_without"]).blocks[0]
    # An open group's rate is matched or compared with that of the model's open group.
    open_age = block.ages[-1] if block.open and not block.assumed else 130
    rows = []
    for edition in listed(editions) or [None]:
        one_of("editions", edition, EDITIONS)
        for family in FAMILIES:
            model = _matched(
                rates, family, sex, anchor, rate, edition, min(open_age, 130)
            )
            rows.append((family, edition, ((model[target.index] - target) ** 2).sum()))
    return pd.DataFrame(rows, columns=["family", "edition", "error"]).sort_values(
        "error", ignore_index=True
    )


def adjusted_curve(
    rates: pd.DataFrame,
    family: str,
    sex: str,
    anchor: int,
    *,
    rate: float | None = None,
    edition: str = "classic",
    open_age: int | None = None,
) -> pd.DataFrame:
    """A model table matched at the anchor, with the `excess` added back.

    The arguments are those of `rank_families`. The curve ends at `open_age`, by default
    the data's open age, or the end of its last group if that is closed.
    Ages that the data lacks have no excess.

    Returns:
        `sex`, `age`, the model's `mx_without`, `excess`, and their sum `mx`, ready for
        `life_table`.
    """
    excess = _one(rates, "excess", "`adjusted_curve`")
    _between(excess, (0, np.inf))
    block = Groups(rates, measures=["excess"]).blocks[0]
    last = int(block.bounds[-1]) if open_age is None else open_age
    model = _matched(rates, family, sex, anchor, rate, edition, last)
    excess = excess.reindex(model.index, fill_value=0.0)
    curve = pd.DataFrame({"mx_without": model, "excess": excess, "mx": model + excess})
    return curve.reset_index().assign(sex=sex)[["sex", "age", *curve]]


def project_backward(
    rates: pd.DataFrame,
    family: str,
    sex: str,
    anchor: int,
    anchor_rates: Mapping[int, float],
    *,
    infant_rates: Mapping[int, float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The adjusted curve of each year for which only the anchor's rate is known.

    Args:
        rates: `year`, `age` and `excess`, from `excess_rates`.
        family: The family chosen in the reference year.
        sex: "female" or "male".
        anchor: The age to match at.
        anchor_rates: Each year's rate at that age.
        infant_rates: Each year's rate at age 0, to use in place of the model's, both with
            and without the excess.
        options: `edition` and `open_age`, as for `adjusted_curve`.
    """
    require(rates, ["year"])
    only(options, ["edition", "open_age"])
    meaning = "a dict from years to rates"
    anchor_rates = mapping("anchor_rates", anchor_rates, meaning)
    if infant_rates is not None:
        infant_rates = mapping("infant_rates", infant_rates, meaning)
        for rate in infant_rates.values():
            number("infant_rates", rate, "rates per person-year", 0, 1)
    years = numbers(rates, "year")
    for year in anchor_rates or [anchor_rates]:
        number("anchor_rates", year, meaning)

    def curve_of(year: int) -> pd.DataFrame:
        if year not in years or (infant_rates is not None and year not in infant_rates):
            raise InputError(
                f"{year} has an anchor rate, but no excess or no infant rate."
            )
        rate = anchor_rates[year]
        curve = adjusted_curve(
            rates[years == year], family, sex, anchor, rate=rate, **options
        )
        if infant_rates is not None:
            infants = infant_rates[year]
            curve.loc[0, ["mx_without", "excess", "mx"]] = infants, 0, infants
        return curve

    curves, failures = {}, Failures()
    for year in anchor_rates:
        try:
            curves[year] = curve_of(year)
        except InputError as error:
            failures.add([str(year)], error)
    if not curves:
        raise failures.error()
    failures.report()
    empty = next(iter(curves.values()))[["sex", "age"]]
    every = {year: curves.get(year, empty) for year in anchor_rates}
    return pd.concat(every, names=["year"]).reset_index("year").reset_index(drop=True)

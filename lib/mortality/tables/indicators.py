"""`indicators` and `lorenz`: life expectancy, typical ages at death, lifespan variation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality.common.arguments import (
    flag,
    listed,
    no_effect,
    number,
    one_of,
    some_numbers,
)
from mortality.common.arrays import Array
from mortality.tables.curves.old_age import YOUNGEST
from mortality.tables.existing_tables import (
    CLOSE_FIRST,
    as_life_tables,
    with_open_group,
)
from mortality.tables.inputs import last_group
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.lifespans import Lifespans, OpenGroup

INDICATORS = ("ex", "gini", "mode", "edagger", "median", "iqr", "sd", "entropy")
MOSTLY_OPEN = (
    "in an open group held over half of the deaths, so the median and the spread rest "
    "largely on an assumed curve. Use data that goes on to older ages"
)
PEAK_IS_OPEN = (
    "in an open group held the peak of deaths, so the mode is only a lower bound, and the "
    "other measures assume a curve within it. Extend the table with a closure"
)
TOO_WIDE = (
    "began an adult age group of over 15 years, which hides much of the spread of ages at "
    "death. Use narrower groups"
)


def _position(groups: Groups, block: Block, age: float | None) -> int:
    if age is not None and age not in block.ages:
        groups.fail(block.rows[:, 0], f"no group of this table starts at age {age:g}.")
    return 0 if age is None else int(np.searchsorted(block.ages, age))


def _lifespans(groups: Groups, block: Block, age: float | None) -> Lifespans:
    groups.need_open(block, "the distribution of ages at death", CLOSE_FIRST)
    i, table = _position(groups, block, age), with_open_group(groups, block)
    lx, ax, ex = (table[name][:, i:] for name in ("lx", "ax", "ex"))
    dx = -np.diff(lx, append=0)  # a rounded column of deaths would lose the rare ones
    alive = dx.sum(axis=1, keepdims=True)
    groups.refuse(block.rows[:, [i]], alive == 0, "nobody survives to this age.")
    old = YOUNGEST <= block.ages[-1] < last_group.AS_GOOD_AS_OPEN
    ageing = old & (table["ex"][:, -1] < 0.999 * table["ex"][:, -2])
    return Lifespans(block.ages[i:], dx / alive, ax, ex, OpenGroup(ex[:, -1], ageing))


def indicators(
    table: pd.DataFrame,
    age: float | Sequence[float] | None = None,
    *,
    measures: str | Sequence[str] = INDICATORS,
    grouped: bool = False,
    from_birth: bool = False,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Summarise the lives of those who reach `age`, one row for each group and age.

    - `ex` is the remaining life expectancy.
    - `gini` is the mean gap between two remaining lifetimes, over twice their mean.
    - `mode` is the commonest age at death from age 10 on. Where deaths peak in the open
      group it is that group's first age, with a warning.
    - `edagger` is the life expectancy lost at death, on average.
    - `median` is the age by which half have died. Like `mode`, it counts from birth.
    - `iqr` is the interquartile range of the ages at death. It and `median` interpolate
      the survivors linearly within a closed group.
    - `sd` is the standard deviation of the ages at death.
    - `entropy` is Keyfitz's life-table entropy, `edagger / ex`.

    All but `gini` and `entropy` are in years.

    The median and the measures of spread need a curve within the open group. If it starts
    between ages 60 and 99, and `ex` falls into it, the death rate is taken to rise by 10.5%
    a year, from the level that gives the group's `ex`. Otherwise the rate is taken as
    constant. There is a warning if an open group below 100 holds over half of the deaths,
    unless the table has one rate at all ages.

    Args:
        table: A life table. If its last group is closed, it gives only the `ex` that it
            holds.
        age: One or more of its ages; the first by default.
        measures: Which of the eight to compute.
        grouped: Put all of a group's deaths at one age, which gives the Gini of the
            Lorenz polygon (Díaz et al. 2018, equation 11) and is slightly too low.
        from_birth: Measure the Gini on ages at death, not on years remaining.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> table = mt.life_table(pd.DataFrame({"age": range(200), "mx": 0.05}))
        >>> mt.indicators(table, age=0)[["ex", "gini", "median", "sd", "entropy"]].round(1)
             ex  gini  median    sd  entropy
        0  20.0   0.5    13.9  20.0      1.0
    """
    measures = listed(measures)
    for name in measures or [None]:
        one_of("measures", name, INDICATORS)
    for name, value in {"grouped": grouped, "from_birth": from_birth}.items():
        flag(name, value)
        if value and "gini" not in measures:
            no_effect(name, "it belongs to the measure 'gini'")
    ages = [None] if age is None else sorted(set(some_numbers("age", age, "ages")))
    # These do not depend on the curve that is assumed within the open group.
    unaffected = {"ex", "mode", "gini"} if grouped else {"ex", "mode"}
    groups = as_life_tables(table, by)

    def at_age(block: Block, age: float | None) -> dict[str, Array]:
        if measures == ["ex"] and not block.open:
            ex = groups.take(block, "ex")[:, _position(groups, block, age)]
            if np.isnan(ex).any():
                groups.need_open(block, "life expectancy", CLOSE_FIRST)
            return {"ex": ex}
        deaths, last = _lifespans(groups, block, age), block.rows[:, -1]
        formulas = {
            "ex": lambda: deaths.ex[:, 0],
            "gini": lambda: deaths.gini(grouped, from_birth),
            "mode": deaths.mode,
            "edagger": deaths.edagger,
            "median": lambda: deaths.quantile(0.5),
            "iqr": lambda: deaths.quantile(0.75) - deaths.quantile(0.25),
            "sd": deaths.sd,
            "entropy": lambda: deaths.edagger() / deaths.ex[:, 0],
        }
        values = {name: formulas[name]() for name in measures}
        if "mode" in measures:
            groups.note(last, values["mode"] == block.ages[-1], PEAK_IS_OPEN)
        if set(measures) - unaffected:
            # One rate at all ages is the textbook's exponential case.
            ex = groups.take(block, "ex")
            varies = ~np.isclose(ex, ex[:, -1:], rtol=1e-3).all(axis=1)
            early = block.ages[-1] < last_group.AS_GOOD_AS_OPEN
            mostly = varies & early & (deaths.share[:, -1] > 0.5)
            groups.note(last, mostly & ~groups.noted(last), MOSTLY_OPEN)
        if set(measures) != {"ex"}:
            rows = block.rows[:, -len(deaths.ages) : -1]
            groups.note(rows, last_group.too_wide(deaths.ages), TOO_WIDE)
        return values

    def summarise(block: Block) -> dict[str, Array]:
        found = [at_age(block, age) for age in ages]
        return {"age": block.ages[[_position(groups, block, age) for age in ages]]} | {
            name: np.column_stack([one[name] for one in found]) for name in measures
        }

    return groups.apply(summarise)


def lorenz(
    table: pd.DataFrame,
    age: float | None = None,
    *,
    from_birth: bool = False,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The Lorenz curve of lifetimes, from (0, 0) to (1, 1).

    `share_dead` of the cohort has died before each `age`, having lived `share_years` of
    all its years. The arguments are those of `indicators`, with a single `age`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> rates = pd.DataFrame({"age": [0, 1], "mx": [0.06, 0.02]})
        >>> mt.lorenz(rates).share_dead.round(3).tolist()
        [0.0, 0.057, 1.0]
    """
    flag("from_birth", from_birth)
    if age is not None:
        number("age", age, "one age")
    groups = as_life_tables(table, by)

    def curve(block: Block) -> dict[str, Array]:
        deaths = _lifespans(groups, block, age)
        parts = {"share_dead": deaths.share, "share_years": deaths.years(from_birth)}
        points = {"age": np.append(deaths.ages, np.inf)}
        for name, values in parts.items():
            running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
            points[name] = running / running[:, -1:]
        return points

    return groups.apply(curve)

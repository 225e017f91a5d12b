"""`indicators` and `lorenz`: life expectancy, the modal age at death, lifespan variation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import exp1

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
from mortality.tables.kernel import append

INDICATORS = ("ex", "gini", "mode", "edagger")
ADULT = 10  # the mode is sought from this age on, past the peak of infancy
AGEING = 0.105  # the yearly rise in the log death rate within an open group
MOSTLY_OPEN = (
    "in an open group held over half of the deaths, so the spread of ages at death rests "
    "largely on an assumed curve. Use data that goes on to older ages"
)
TOO_WIDE = (
    "began an adult age group of over 15 years, which hides much of the spread of ages at "
    "death. Use narrower groups"
)


def _within_open_group(ex: Array) -> tuple[Array, Array]:
    """The mean gap between two deaths, and the years lost at death, under Gompertz's law.

    With a rate of `b z exp(b t)`, life expectancy is `exp(z) E1(z) / b`. That gives `z`, and
    the shorter of two lives has twice the rate.

    >>> np.round(_within_open_group(np.array(6.0)), 1)
    array([4.7, 4. ])
    """
    z = np.geomspace(1e-6, 600, 2000)
    expectancy = np.exp(z) * exp1(z) / AGEING
    own = np.interp(-ex, -expectancy, z)
    return 2 * (ex - np.interp(2 * own, z, expectancy)), 1 / AGEING - own * ex


def _position(groups: Groups, block: Block, age: float | None) -> int:
    if age is not None and age not in block.ages:
        groups.fail(block.rows[:, 0], f"no group of this table starts at age {age:g}.")
    return 0 if age is None else int(np.searchsorted(block.ages, age))


@dataclass(frozen=True)
class _Deaths:
    """The deaths from one age on, as shares of those alive at that age.

    Attributes:
        ageing: Whether mortality is taken to rise within the open group. If not, it is
            constant there: the textbook's case, and near enough from age 100.
    """

    ages: Array
    share: Array
    ax: Array
    ex: Array
    ageing: Array

    @classmethod
    def above(cls, groups: Groups, block: Block, age: float | None) -> "_Deaths":
        what = "the spread of ages at death"
        groups.need_open(block, what, CLOSE_FIRST)
        i, table = _position(groups, block, age), with_open_group(groups, block)
        dx, ax, ex = (table[name][:, i:] for name in ("dx", "ax", "ex"))
        alive = dx.sum(axis=1, keepdims=True)
        groups.refuse(block.rows[:, [i]], alive == 0, "nobody survives to this age.")
        old = YOUNGEST <= block.ages[-1] < last_group.AS_GOOD_AS_OPEN
        ageing = old & (table["ex"][:, -1] < 0.999 * table["ex"][:, -2])
        return cls(block.ages[i:], dx / alive, ax, ex, ageing)

    @cached_property
    def open_group(self) -> Array:
        """`_within_open_group`. At a constant rate, both are the life expectancy."""
        ex = self.ex[:, -1]
        return np.where(self.ageing, _within_open_group(ex), ex)

    def years(self, from_birth: bool) -> Array:
        return self.share * (self.ages + self.ax - (0 if from_birth else self.ages[0]))

    def gini(self, grouped: bool, from_birth: bool) -> Array:
        years = self.years(from_birth)
        total = years.sum(axis=1)
        gini = 1 - (self.share * (2 * years.cumsum(axis=1) - years)).sum(axis=1) / total
        if grouped:
            return gini
        # Mean gap between two deaths in one group: n / 3 if they are spread evenly,
        # and less as they crowd to one end.
        n, ax = np.diff(self.ages), self.ax[:, :-1]
        gap = append(4 * ax * (n - ax) / (3 * n), self.open_group[0])
        return gini + (self.share**2 * gap).sum(axis=1) / (2 * total)

    def edagger(self) -> Array:
        part = self.ax[:, :-1] / np.diff(self.ages)
        lost = append(self.ex[:, :-1] + part * np.diff(self.ex), self.open_group[1])
        return (self.share * lost).sum(axis=1)

    def mode(self) -> Array:
        """The densest group, shared out by how far its two neighbours fall short."""
        n = np.diff(self.ages)
        n = np.append(n, n[-1] if len(n) else 1)
        density = self.share / n
        density[:, -1] *= -np.expm1(-n[-1] / self.ex[:, -1])
        last = len(n) - 1
        first = min(int(np.searchsorted(self.ages, ADULT)), last)
        peak = first + density[:, first:].argmax(axis=1)
        tables = np.arange(len(peak))
        rise = density[tables, peak] - density[tables, np.maximum(peak - 1, first)]
        fall = density[tables, peak] - density[tables, np.minimum(peak + 1, last)]
        inside = (peak < last) & (rise + fall > 0)
        part = np.divide(rise, rise + fall, out=np.zeros_like(rise), where=inside)
        return self.ages[peak] + n[peak] * part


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

    `ex` is life expectancy. `gini` is the mean gap between two remaining lifetimes over
    twice their mean. `mode` is the commonest age at death from age 10 on; where deaths
    peak in the open group it is that group's first age, with a warning. `edagger` is
    the life expectancy lost at death, on average. All but `gini` are in years.

    Within an open group that starts between ages 60 and 99, `gini` and `edagger` take the
    death rate to rise by 10.5% a year, from the level that gives the group's `ex`. They
    warn if that group holds over half of the deaths.

    Args:
        table: A life table. If its last group is closed, it gives only the `ex` that it
            holds.
        age: One or more of its ages; the first by default.
        measures: Which of the four to compute.
        grouped: Put all of a group's deaths at one age, which gives the Gini of the
            Lorenz polygon (Díaz et al. 2018, equation 11) and is slightly too low.
        from_birth: Measure the Gini on ages at death, not on years remaining.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> table = mt.life_table(pd.DataFrame({"age": range(200), "mx": 0.05}))
        >>> mt.indicators(table, age=0)[["ex", "gini", "edagger"]].round(2)
             ex  gini  edagger
        0  20.0   0.5     20.0
    """
    measures = listed(measures)
    for name in measures or [None]:
        one_of("measures", name, INDICATORS)
    for name, value in {"grouped": grouped, "from_birth": from_birth}.items():
        flag(name, value)
        if value and "gini" not in measures:
            no_effect(name, "it belongs to the measure 'gini'")
    ages = [None] if age is None else sorted(set(some_numbers("age", age, "ages")))
    groups = as_life_tables(table, by)

    def at_age(block: Block, age: float | None) -> dict[str, Array]:
        if measures == ["ex"] and not block.open:
            ex = groups.take(block, "ex")[:, _position(groups, block, age)]
            if np.isnan(ex).any():
                groups.need_open(block, "life expectancy", CLOSE_FIRST)
            return {"ex": ex}
        deaths = _Deaths.above(groups, block, age)
        values = {
            "ex": deaths.ex[:, 0],
            "gini": deaths.gini(grouped, from_birth),
            "mode": deaths.mode(),
            "edagger": deaths.edagger(),
        }
        groups.note(
            block.rows[:, -1],
            (values["mode"] == block.ages[-1]) & ("mode" in measures),
            "in an open group held the peak of deaths, so the mode is only a lower "
            "bound; extend the table with a closure to find it",
        )
        last = block.rows[:, -1]
        if "edagger" in measures or ("gini" in measures and not grouped):
            mostly = deaths.ageing & (deaths.share[:, -1] > 0.5)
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
        deaths = _Deaths.above(groups, block, age)
        parts = {"share_dead": deaths.share, "share_years": deaths.years(from_birth)}
        points = {"age": np.append(deaths.ages, np.inf)}
        for name, values in parts.items():
            running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
            points[name] = running / running[:, -1:]
        return points

    return groups.apply(curve)

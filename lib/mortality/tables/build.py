"""`life_table`: the data-frame layer over the kernel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality.errors import InputError, one_of, probability
from mortality.tables import ax as rules
from mortality.tables import closure as closures
from mortality.tables import kernel, sources
from mortality.tables.frames import Block, Groups
from mortality.tables.kernel import Array

CLOSURES = ("constant", "kannisto", "gompertz")


@dataclass(frozen=True)
class Conventions:
    """The choices that turn rates into a table; see `life_table`."""

    radix: float = 100_000
    ax: str = "auto"
    closure: str = "constant"
    extend_from: float | None = None
    open_age: float = 110
    missing: float | None = None
    level: float | None = None

    def __post_init__(self) -> None:
        one_of("ax", self.ax, rules.RULES)
        one_of("closure", self.closure, CLOSURES)
        if not 0 < self.radix < np.inf:
            raise InputError(f"radix={self.radix} must be a positive number.")
        if self.missing is not None and not 0 < self.missing < np.inf:
            raise InputError(f"missing={self.missing} must be a positive rate.")
        if not 0 < self.open_age <= 150:
            raise InputError(f"open_age={self.open_age} must be an age up to 150.")
        if self.extend_from is not None and self.closure == "constant":
            raise InputError("`extend_from` needs a law, such as closure='kannisto'.")
        if self.level is not None:
            probability("level", self.level)


def life_table(
    data: pd.DataFrame,
    radix: float = 100_000,
    *,
    ax: str = "auto",
    closure: str = "constant",
    extend_from: float | None = None,
    open_age: float = 110,
    missing: float | None = None,
    level: float | None = None,
    source: str | None = None,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Build a period life table for every group in `data`.

    At ages 80 and over, a missing rate, or a run of zero rates that reaches the open
    group, takes the last positive rate below it. Where an `ax` would put a probability
    outside 0-1, the group takes a constant hazard. Each repair gives one warning.

    Args:
        data: One row for each group and `age` (the lower bound; the last is open), with
            `deaths` and `exposure` in person-years, or `mx`, `qx` or `lx`. Values in an
            `ax` column are kept. With `qx` or `lx`, the open group's rate comes from
            its `mx`, `ax` or `ex`, or from a `qx` below 1, which is read as that of a
            group as wide as the one before.
        radix: The size of the cohort at the first age.
        ax: The rule for empty `ax`: "auto" (Andreev-Kingkade at 0, Coale-Demeny at 1-4,
            Greville in wide groups from 15, else midpoints), "midpoint",
            "constant-hazard", "andreev-kingkade", "coale-demeny", "greville",
            "keyfitz" or "riffe".
        closure: "constant" gives the open group `ex = 1 / mx`. "kannisto" and
            "gompertz" replace it with further groups, from a law fitted to the 20
            years of age below.
        extend_from: The first age whose rate the law replaces; the open age by default.
        open_age: The age at which an extended table ends.
        missing: A rate for every missing cell, in place of the rule above.
        level: Adds `ex_se`, `ex_lower` and `ex_upper`, Chiang's interval for `ex` at
            this level. It needs counts, and covers sampling error only.
        source: "counts", "mx", "qx" or "lx"; by default the first that `data` has.
        by: The columns that define groups; by default `year`, `sex` and all text.

    Returns:
        The group columns, then `age n mx ax qx px lx dx Lx Tx ex`, sorted. The open
        group has an infinite `n`.

    Examples:
        >>> rates = pd.DataFrame({"age": [20, 25, 30], "mx": 0.02})
        >>> life_table(rates, ax="constant-hazard").ex.round(6).tolist()
        [50.0, 50.0, 50.0]
    """
    how = Conventions(radix, ax, closure, extend_from, open_age, missing, level)
    groups = Groups(data, by)
    source = sources.choose(groups, source)
    if level is not None and (source != "counts" or closure != "constant"):
        raise InputError(
            "A confidence interval needs `deaths` and `exposure`, and closure='constant'."
        )
    return groups.collect(tabulate(groups, b, source, how) for b in groups.blocks)


def tabulate(
    groups: Groups, block: Block, source: str, how: Conventions
) -> dict[str, Array]:
    """The columns of one block of tables."""
    ages, rule = block.ages, rules.RULES[how.ax]
    keep = _ages_kept(groups, block, how)
    if source in ("counts", "mx"):
        rates = sources.observed(groups, block, source, how.missing, keep)
    else:
        rates = sources.implied(groups, block, source, rule, keep)
    if how.closure != "constant":
        ages, rates = _extend(groups, block, rates, how)
    ax, impossible = rules.from_rates(
        rule, ages, rates.mx[:, :-1], groups.male(block), rates.ax
    )
    nearest = np.minimum(np.arange(len(ages) - 1), len(block.ages) - 1)
    groups.note(
        block.rows[:, nearest],
        impossible,
        "took a constant hazard, to keep the probability within 0-1",
    )
    table = kernel.columns(ages, rates.mx, ax, how.radix)
    if how.level is not None and rates.deaths is not None:
        error = np.sqrt(kernel.chiang_variance(table, rates.deaths))
        margin = ndtri(0.5 + how.level / 2) * error
        table["ex_se"] = error
        table["ex_lower"] = np.maximum(table["ex"] - margin, 0)
        table["ex_upper"] = table["ex"] + margin
    return table


def _ages_kept(groups: Groups, block: Block, how: Conventions) -> int:
    """How many of the block's ages keep their own rate."""
    ages = block.ages
    if how.closure == "constant":
        return len(ages)
    if how.extend_from is None:
        return len(ages) - 1
    if how.extend_from not in ages[1:]:
        groups.fail(
            block.rows[0, -1], f"extend_from={how.extend_from} is not an age here."
        )
    return int(np.searchsorted(ages, how.extend_from))


def _extend(
    groups: Groups, block: Block, rates: sources.Rates, how: Conventions
) -> tuple[Array, sources.Rates]:
    keep = rates.mx.shape[1]
    ages = block.ages[: keep + 1]
    step = ages[-1] - ages[-2]
    new_ages = ages[-1] + step * np.arange(
        max(int((how.open_age - ages[-1]) // step), 0) + 1
    )
    weights = np.ones_like(rates.mx) if rates.deaths is None else rates.deaths
    added = closures.law(how.closure, ages, rates.mx, weights, new_ages)
    groups.refuse(
        block.rows[:, keep],
        np.isnan(added[:, 0]),
        f"closure={how.closure!r} needs at least two rates that rise with age in the "
        f"{closures.FIT_SPAN} years below (for Kannisto, rates under 1). Use another "
        "closure, or another `extend_from`.",
    )
    ax = np.hstack([rates.ax[:, :keep], np.full_like(added[:, 1:], np.nan)])
    return np.append(ages[:-1], new_ages), sources.Rates(
        np.hstack([rates.mx, added]), ax
    )


def finished(table: pd.DataFrame, by: str | Sequence[str] | None = None) -> Groups:
    """The groups of a life table, which is built first if `table` holds only its inputs."""
    done = isinstance(table, pd.DataFrame) and {
        "ax",
        "lx",
        "dx",
        "Lx",
        "Tx",
        "ex",
    } <= set(table)
    return Groups(table if done else life_table(table, by=by), by)

"""`life_table`: the data-frame layer over the kernel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality.errors import InputError, one_of, probability
from mortality.tables import ax as rules
from mortality.tables import closure as closures
from mortality.tables import kernel, sources
from mortality.tables.frames import Block, Groups
from mortality.tables.kernel import Array

CLOSURES = ("constant", "kannisto", "gompertz", "coale-guo", "mortpak")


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
        if self.extend_from is not None and self.closure not in (
            "kannisto",
            "gompertz",
        ):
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
            `ax` column are kept, and so is the `ax` that `lx` and `Lx` imply in a group
            where 1% of the cohort dies.
            With `qx` or `lx`, the open group's rate comes from
            its `mx`, `ax` or `ex`, or from a `qx` below 1, which is read as that of a
            group as wide as the one before.
        radix: The size of the cohort at the first age.
        ax: The rule for empty `ax`: "auto" (Andreev-Kingkade at 0, Coale-Demeny at 1-4,
            Greville in wide groups from 15, else midpoints), "midpoint",
            "constant-hazard", "andreev-kingkade", "coale-demeny", "greville",
            "keyfitz", "mortpak" or "riffe".
        closure: "constant" gives the open group `ex = 1 / mx`. "kannisto" and
            "gompertz" replace it with further groups, from a law fitted to the 20
            years of age below. "coale-guo" takes the rate at 80, even an open group's,
            for that of 80-84, and extends the table to 100+. "mortpak" extends it to 130+
            by a Makeham curve through the odds of the last six five-year groups.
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
    groups: Groups,
    block: Block,
    source: str,
    how: Conventions,
    scale: Array | None = None,
) -> dict[str, Array]:
    """The columns of one block of tables. `scale` multiplies the rates before closing."""
    ages, rule = block.ages, rules.RULES[how.ax]
    keep = _ages_kept(groups, block, how)
    if source in ("counts", "mx"):
        rates = sources.observed(groups, block, source, how.missing, keep)
    else:
        rates = sources.implied(groups, block, source, rule, keep)
    if scale is not None:
        rates = replace(rates, mx=rates.mx * scale[:, :keep])
    if how.closure == "mortpak":
        ages, rates = _extend_as_mortpak(groups, block, rates, rule)
    elif how.closure != "constant":
        ages, rates = _extend(groups, block, rates, how)
    ax, impossible = rules.from_rates(
        rule, ages, rates.mx[:, :-1], groups.male(block), rates.ax
    )
    repair = "took a constant hazard, to keep the probability within 0-1"
    own = min(keep, len(ages) - 1)
    groups.note(block.rows[:, :own], impossible[:, :own], repair)
    last_kept = np.broadcast_to(block.rows[:, [keep - 1]], impossible[:, own:].shape)
    groups.note(
        last_kept,
        impossible[:, own:],
        f"added by the closure {repair}; it starts after",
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
    if how.closure == "coale-guo":
        if ages[(ages >= 75) & (ages < 85)].tolist() != [75, 80]:
            problem = "closure='coale-guo' needs five-year groups at ages 75 and 80."
            groups.fail(block.rows[0, -1], problem)
        return int(np.searchsorted(ages, 80)) + 1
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
    """The ages and rates, with the closure's groups added."""
    keep = rates.mx.shape[1]
    if how.closure == "coale-guo":
        last_two = rates.mx[:, -2:]
        problem = "closure='coale-guo' needs deaths at this age."
        groups.refuse(block.rows[:, keep - 2 : keep], last_two == 0, problem)
        new_ages, added = np.arange(85, 101, 5), closures.coale_guo(*last_two.T)
    else:
        ages = block.ages[: keep + 1]
        step = ages[-1] - ages[-2]
        count = max(int((how.open_age - ages[-1]) // step), 0) + 1
        new_ages = ages[-1] + step * np.arange(count)
        weights = np.ones_like(rates.mx) if rates.deaths is None else rates.deaths
        added = closures.law(how.closure, ages, rates.mx, weights, new_ages)
        groups.refuse(
            block.rows[:, keep],
            np.isnan(added[:, 0]),
            f"closure={how.closure!r} needs at least two rates that rise with age in the "
            f"{closures.FIT_SPAN} years below (for Kannisto, rates under 1). Use another "
            "closure, or another `extend_from`.",
        )
    mx, known = np.hstack([rates.mx, added]), rates.ax[:, :keep]
    ax = np.full_like(mx[:, 1:], np.nan)
    ax[:, : known.shape[1]] = known
    return np.append(block.ages[:keep], new_ages), sources.Rates(mx, ax)


def _extend_as_mortpak(
    groups: Groups, block: Block, rates: sources.Rates, rule: rules.Rule
) -> tuple[Array, sources.Rates]:
    """This closure extends the probabilities, and the rates then follow from the rule."""
    n, male = np.diff(block.ages), groups.male(block)
    if len(n) < 6 or (n[-6:] != 5).any() or block.ages[-1] > 125:
        problem = (
            "closure='mortpak' needs six five-year groups below an open age under 130."
        )
        groups.fail(block.rows[0, -1], problem)
    ax = rules.from_rates(rule, block.ages, rates.mx, male, rates.ax)[0]
    qx = np.minimum(kernel.rate_to_probability(rates.mx, ax, n), 1 - 1e-12)
    new_ages = np.arange(block.ages[-1], 131, 5)
    added = np.array([closures.makeham(one, len(new_ages) - 1) for one in qx])
    problem = (
        "closure='mortpak' needs odds that rise ever faster in the six groups below."
    )
    groups.refuse(block.rows[:, -1], np.isnan(added[:, 0]), problem)
    ages = np.append(block.ages[:-1], new_ages)
    given = np.hstack([sources.given_ax(groups, block), np.full_like(added, np.nan)])
    mx, ax = rules.from_probabilities(rule, ages, np.hstack([qx, added]), male, given)
    return ages, sources.Rates(kernel.append(mx, mx[:, -1]), ax)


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

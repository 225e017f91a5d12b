"""`life_table`: period life tables, from a data frame to a data frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality.common.arguments import no_effect, number, one_of, probability
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables import ax as rules
from mortality.tables import closures, kernel
from mortality.tables import hmd_protocol as hmd
from mortality.tables.closures import LAWS
from mortality.tables.inputs import counts, last_group, rate_source
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.rates import given_ax, is_vouched, read, without_gaps

CLOSURES = ("constant", "none", *LAWS, "coale-guo", "mortpak")

CONVENTIONS = ("radix", "ax", "closure", "extend_from", "open_age", "missing")
OPTIONS = (*CONVENTIONS, "level", "source", "by")
NO_INTERVAL = (
    "A confidence interval needs `deaths` and `exposure`, and closure='constant'."
)
TOO_LONG = (
    "at the end of a table gave an implausibly long life expectancy there. If older ages "
    "were cut off or deaths are few, name a law, as in closure='kannisto', or merge the "
    "oldest groups; check too that the deaths are whole counts"
)
TOO_WIDE = (
    "began an adult age group of over 15 years. Mortality rises so much within it that life "
    "expectancy can be a year or more off, beyond any confidence interval. Use narrower "
    "groups, or give that group's own `ax`"
)
OPEN_EARLY = (
    "began an open group that holds much of life expectancy. Its death rate reflects the ages "
    "of its people, so life expectancy can be a year or more too high, or many years if older "
    "ages were cut off. Use data that goes on to older ages, or build the table from `qx` and "
    "that group's `ex`"
)


@dataclass(frozen=True)
class Conventions:
    """The choices that turn rates into a table; see `life_table`."""

    radix: float = 100_000
    ax: str = "auto"
    closure: str = "constant"
    extend_from: float | None = None
    open_age: float | None = None
    missing: float | None = None
    level: float | None = None

    def __post_init__(self) -> None:
        one_of("ax", self.ax, rules.RULES)
        one_of("closure", self.closure, CLOSURES)
        number("radix", self.radix, "a positive number", 0, 1e100)
        if self.missing is not None:
            number("missing", self.missing, "a positive rate per person-year", 0, 20)
        if self.open_age is not None:
            number("open_age", self.open_age, "an age up to 150", 0, 150.001)
        if self.extend_from is not None:
            number("extend_from", self.extend_from, "an age")
            if self.closure not in LAWS:
                raise InputError(
                    "`extend_from` needs a law, such as closure='kannisto'."
                )
        if self.level is not None:
            probability("level", self.level)

    @property
    def extends(self) -> bool:
        return closures.extends(self.closure)

    def prepare(self, groups: Groups, source: str | None) -> None:
        """Choose the sources. Refuse the choices that they cannot serve, and name those that
        they make moot."""
        rule, fills_gaps = rules.RULES[self.ax], self.missing is not None
        rate_source.choose(groups, source, rule, fills_gaps=fills_gaps)
        used = sorted({block.source for block in groups.blocks})
        if self.level is not None and ("counts" not in used or self.extends):
            raise InputError(NO_INTERVAL)
        if fills_gaps and not {"counts", "mx"} & set(used):
            no_effect(
                "missing", f"it fills rates, and the table is made from {used[0]}"
            )
        given = (groups.column("ax")[b.rows[:, b.closed]] for b in groups.blocks)
        ruled = self.ax != "auto" and not self.extends
        if ruled and not any(np.isnan(ax).any() for ax in given):
            no_effect("ax", rules.ALL_GIVEN)


def life_table(
    data: pd.DataFrame,
    radix: float = 100_000,
    *,
    ax: str = "auto",
    closure: str = "constant",
    extend_from: float | None = None,
    open_age: float | None = None,
    missing: float | None = None,
    level: float | None = None,
    source: str | None = None,
    by: str | Sequence[str] | None = None,
    protocol: str | None = None,
) -> pd.DataFrame:
    """Build a period life table for every group in `data`.

    The last group is open unless the data says that it is closed: by a width in `n`, by
    a `qx` well below what an open group would have, or by survivors left after it. One
    that reaches age 100, or 105 if it is over five years wide, counts as open. A closed
    table needs a `closure` for the missing ages; without one, `Tx` and `ex` are empty.

    At ages 80 and over, a missing rate, or a run of zero rates that reaches the open
    group, takes the last positive rate below it. If the exposure stops before age 100 and
    the deaths go on, the table is closed there. Where an `ax` would put a probability
    outside 0-1, the group takes a constant hazard. Each repair gives one warning, and so
    does each kind of implausible input, such as age groups too wide for the result. A group
    that cannot be used gets an empty table and a warning, unless it is the only one.

    Args:
        data: One row for each group and `age` (the lower bound), with `deaths` and
            `exposure` in person-years, or `mx`, `qx` or `lx`. A cell with no exposure
            takes its `mx`, if that is positive. Values in an `ax` column are kept, and so
            is the `ax` that `lx` and `Lx` imply (if they are rounded, only where 1% of the
            cohort dies). With `qx` or `lx`, the open group's rate comes from its `mx`,
            `ax`, `ex` or `Lx`, or from a `qx` below 1, which is read as that of a group as
            wide as the one before; failing those, from Gompertz's law.
        radix: The size of the cohort at the first age.
        ax: The rule for empty `ax`: "auto" (Andreev-Kingkade at 0, Coale-Demeny at 1-4,
            a share of the width in a wider group of children, Greville in wide groups
            from 15, else midpoints), "midpoint",
            "constant-hazard", "andreev-kingkade", "coale-demeny", "greville",
            "keyfitz", "mortpak" or "riffe".
        closure: "constant" gives an open group `ex = 1 / mx`. "none" does too, and
            leaves a closed table without `Tx` and `ex` and without a warning. "kannisto"
            and "gompertz" replace the open group, or follow a closed one, with further
            groups from a law fitted to the 20 years of age below: as `fit_law` would
            if there are counts, and otherwise by least squares. "coale-guo" takes the
            rate at 80, even an open group's, for that of 80-84, and extends the table to
            100+. "mortpak" extends it to 130+ by a Makeham curve through the odds of the
            last six five-year groups.
        extend_from: The first age whose rate the law replaces; the open age by default.
        open_age: Where the open group starts. Older groups are merged into it, which
            keeps `ex`. A law goes on to 110 by default.
        missing: A rate for every missing cell, in place of the rule above.
        level: Adds `ex_se`, `ex_lower` and `ex_upper`, Chiang's interval for `ex` at
            this level. It needs counts, and covers sampling error only. With 1,000 people
            and single ages, a 95% interval for `e0` has a coverage of only about 90%.
        source: "counts", "mx", "qx" or "lx"; by default the first that each table has,
            with the digits that its rounding lost taken from a more precise column. If a
            whole published table's `mx` and `qx` are within 2% of its `lx` and `Lx` but do
            not give them, the latter are used, with a warning.
        by: The columns that define groups; by default `year`, `sex`, `born` and all
            text, less any that merely annotates rows, such as a flag. A column
            `projected`, of true and false, is kept in any case.
        protocol: "hmd" follows the Human Mortality Database's Methods Protocol, version 6,
            from both sexes' counts by single ages. Kannisto's law, fitted from age 80,
            replaces the rates from the first age at which either sex has at most 100
            deaths, or from 95. The total is rebuilt from the two sexes. It takes only
            `radix`, `open_age` and `by` beside it.

    Returns:
        The group columns, then `age n mx ax qx px lx dx Lx Tx ex`, sorted. The open
        group has an infinite `n`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> rates = pd.DataFrame({"age": [20, 25, 30], "mx": 0.02})
        >>> mt.life_table(rates, ax="constant-hazard").ex.round(6).tolist()
        [50.0, 50.0, 50.0]
    """
    how = Conventions(radix, ax, closure, extend_from, open_age, missing, level)
    one_of("protocol", protocol, [None, "hmd"])
    groups = Groups(data, by, independent=True)
    if protocol is not None:
        return _by_protocol(groups, how, source)
    return tables_of(groups, how, source)


def tables_of(
    groups: Groups, how: Conventions, source: str | None = None
) -> pd.DataFrame:
    """`life_table`, for a frame that is split already."""
    how.prepare(groups, source)
    return groups.apply(lambda b: ended(groups, b, tabulate(groups, b, how), how))


def every_table(
    data: pd.DataFrame, by: Any = None, source: str | None = None, **options: Any
) -> pd.DataFrame:
    """As `life_table`, for tables that are of use only together: if one fails, it raises."""
    return tables_of(Groups(data, by), Conventions(**options), source)


def _by_protocol(groups: Groups, how: Conventions, source: str | None) -> pd.DataFrame:
    usual = Conventions(how.radix, open_age=how.open_age)
    one_of("source", source, [None, "counts"])
    for name in vars(how):
        if getattr(how, name) != getattr(usual, name):
            raise InputError(f"protocol='hmd' leaves no choice of `{name}`. Drop one.")
    if not np.isnan(groups.column("ax")).all():
        no_effect("ax", "the protocol has its own rule, and does not use that column")

    def merged(table: dict[str, Array]) -> dict[str, Array]:
        if how.open_age is None:
            return table
        if how.open_age not in table["age"][1:]:
            raise InputError(f"open_age={how.open_age} is not an age of the table.")
        return kernel.open_at(table, int(how.open_age - table["age"][0]))

    return groups.collect((b, merged(t)) for b, t in hmd.tables(groups, how.radix))


def tabulate(
    groups: Groups, block: Block, how: Conventions, scale: Array | None = None
) -> dict[str, Array]:
    """The columns of one block of tables. `scale` multiplies the rates before closing.

    The last group of the result is always open. If nothing gives its rate, that is NaN.
    """
    rule = rules.RULES[how.ax]
    keep = closures.ages_kept(groups, block, how.closure, how.extend_from)
    rates = read(groups, block, rule, keep)
    if block.source in ("counts", "mx"):
        rates = without_gaps(groups, block, rates, how.missing)
    if scale is not None:
        rates = replace(rates, mx=rates.mx * scale[:, :keep])
    if how.closure == "mortpak":
        ages, rates = closures.as_mortpak(groups, block, rates, rule)
    elif how.extends:
        last = max(how.open_age or 0, 110)
        ages, rates = closures.by_law(groups, block, rates, how.closure, last)
    elif block.open:
        ages = block.ages
    else:
        ages = block.bounds[: keep + 1]
        rates = replace(rates, mx=kernel.append(rates.mx, np.nan))
    ax, impossible = rules.from_rates(
        rule, ages, rates.mx[:, :-1], groups.male(block), rates.ax
    )
    own = min(keep, len(ages) - 1)
    groups.note(block.rows[:, :own], impossible[:, :own], rules.REPAIRED)
    groups.note(
        block.rows[:, keep - 1],
        impossible[:, own:].sum(axis=1) > 0,
        f"led into a closure whose oldest groups {rules.REPAIRED}",
    )
    table = kernel.columns(ages, rates.mx, ax, how.radix)
    if how.level is not None:
        if rates.deaths is None:
            groups.fail(block.rows[:, 0], NO_INTERVAL)
        counts.check_scale(groups, block)
        groups.need_open(block, "an interval for `ex`", "Use data that has them")
        error = np.sqrt(kernel.chiang_variance(table, rates.deaths))
        margin = ndtri(0.5 + how.level / 2) * error
        table["ex_se"] = error
        table["ex_lower"] = np.maximum(table["ex"] - margin, 0)
        table["ex_upper"] = table["ex"] + margin
    return table


def _check_open_group(groups: Groups, block: Block, table: dict[str, Array]) -> None:
    at = min(len(block.bounds), len(table["age"])) - 1
    rates = kernel.append(table["mx"][:, :at], 1 / table["ex"][:, at])
    too_long = last_group.too_long(table["age"][: at + 1], rates)
    groups.note(block.rows[:, min(at, len(block.ages) - 1)], too_long, TOO_LONG)


def _check_coarse_ages(groups: Groups, block: Block, table: dict[str, Array]) -> None:
    """Note age groups that are too wide for a life expectancy.

    In thirteen countries, groups of 20 years put it up to 1.5 years off, and 15-64 up to 4.
    An open group of 75+ put it 0.5 years too high on average, and one of 65+ 2 years.
    One of 80+ matters only where mortality is low: 1.6 years for Japan's women in 2019.
    """
    mx, rows, count = table["mx"], block.rows, len(block.ages)
    wide = last_group.too_wide(block.bounds)[: mx.shape[1] - 1]
    last = block.ages[-1]
    # A textbook's example has a few groups, or only young ones.
    sketch = last < 30 or count < (10 if last >= 80 else 5 if last < 50 else 0)
    early = block.open and len(table["age"]) == count and last < 85 and not sketch
    if not wide.any() and not early:
        return
    # One rate at all ages is the textbook's exponential case.
    varies = np.nanmax(abs(mx - mx[:, :1]), axis=1) > 1e-6 * mx[:, 0]
    by_rule = np.isnan(given_ax(groups, block))[:, : len(wide)]
    by_rule &= last_group.coded_age(block.ages) is None  # which has its own note
    groups.note(rows[:, : len(wide)], wide & by_rule & varies[:, None], TOO_WIDE)
    if early:
        years = table["Tx"][:, -1] / table["lx"][:, 0]  # its part of the first ex
        large = years > 2 if last < 80 else (years > 5) & (mx[:, -1] < 0.1)
        doubtful = varies & large & ~is_vouched(groups, block, mx[:, -1])
        groups.note(rows[:, -1], doubtful & ~groups.noted(rows[:, -1]), OPEN_EARLY)


def ended(
    groups: Groups, block: Block, table: dict[str, Array], how: Conventions
) -> dict[str, Array]:
    """A table from `tabulate`, ending where the data or the user has it end."""
    ages, last = table["age"], block.rows[:, -1]
    _check_open_group(groups, block, table)
    if how.ax != "constant-hazard":  # which declares the rate constant in each group
        _check_coarse_ages(groups, block, table)
    if not block.open and not how.extends:
        if how.open_age is not None:
            groups.need_open(block, "`open_age`", last_group.LAW)
        groups.note(
            last,
            how.closure == "constant",
            "ended a table in a closed group, so there is no life expectancy, and all "
            f"that needs older ages is empty. {last_group.LAW}, or pass closure='none' to do "
            f"without. {last_group.OR_OPEN}",
        )
        table = kernel.first_rows(table, len(block.ages))
        table["n"][-1] = block.end - block.ages[-1]
    elif how.open_age is not None and how.open_age != ages[-1]:
        at = int(np.searchsorted(ages, how.open_age, "right")) - 1
        if at < 1 or ages[at] < how.open_age < block.bounds[-1]:
            groups.fail(last, f"open_age={how.open_age} is not an age here.")
        groups.note(
            last,
            ages[at] != how.open_age,
            f"belonged to a table that ends at {ages[at]:g}+, short of `open_age`. To go "
            "further takes closure='kannisto' or 'gompertz', and an age on their grid",
        )
        return kernel.open_at(table, at)
    return table

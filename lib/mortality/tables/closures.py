"""Closing a life table: extending a block's rates to the oldest ages, as `closure` names."""

import numpy as np

from mortality.common.arrays import Array
from mortality.tables import ax as rules
from mortality.tables import kernel
from mortality.tables.curves import old_age
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.rates import Rates, ends_with_deaths, given_ax

LAWS = ("kannisto", "gompertz")
TRUSTED_FROM = 80  # rates below this age rise more slowly than those above


def extends(closure: object) -> bool:
    """Whether a closure adds older ages to a table."""
    return str(closure) not in ("constant", "none")


def ages_kept(
    groups: Groups, block: Block, closure: str, extend_from: float | None
) -> int:
    """How many of the block's ages keep their own rate."""
    ages, bounds, last = block.ages, block.bounds, block.rows[:, -1]
    # Survivors do not tell how many die in a closed last group.
    short = block.source == "lx" and not block.open
    known = len(ages) - (short and not ends_with_deaths(groups, block))
    if not extends(closure):
        return known
    if closure == "coale-guo":
        keep = int(np.searchsorted(ages, 80)) + 1
        groups_there = np.append(ages, block.end)[keep - 2 : keep + 1].tolist()
        if groups_there not in ([75, 80, 85], [75, 80, np.inf]) or keep > known:
            problem = "closure='coale-guo' needs five-year groups at ages 75 and 80."
            groups.fail(last, problem)
        return keep
    if extend_from is None:
        return min(known, len(bounds) - 1)
    if extend_from not in bounds[1 : known + 1]:
        groups.fail(last, f"extend_from={extend_from} is not an age here.")
    return int(np.searchsorted(bounds, extend_from))


def by_law(
    groups: Groups, block: Block, rates: Rates, closure: str, open_age: float
) -> tuple[Array, Rates]:
    """The ages and rates, with the closure's groups added."""
    keep = rates.mx.shape[1]
    if closure == "coale-guo":
        last_two = rates.mx[:, -2:]
        problem = "closure='coale-guo' needs deaths at this age."
        groups.refuse(block.rows[:, keep - 2 : keep], last_two == 0, problem)
        new_ages, added = np.arange(85, 101, 5), old_age.coale_guo(*last_two.T)
    else:
        ages, rows = block.bounds[: keep + 1], block.rows[:, keep - 1 : keep + 1][:, -1]
        step = ages[-1] - ages[-2]
        count = max(int((open_age - ages[-1]) // step), 0) + 1
        new_ages = ages[-1] + step * np.arange(count)
        added = old_age.law(closure, ages, rates.mx, rates.exposure, new_ages)
        groups.refuse(
            rows,
            np.isnan(added[:, 0]),
            f"closure={closure!r} needs at least two rates that rise with age in the "
            f"{old_age.FIT_SPAN} years below (for Kannisto, rates under 1). Use another "
            "closure, or another `extend_from`.",
        )
        groups.note(
            rows,
            ages[-1] < TRUSTED_FROM,
            f"began a law of old age before {TRUSTED_FROM}, so life expectancy is a guess "
            "that can be years off",
        )
    mx, known = np.hstack([rates.mx, added]), rates.ax[:, :keep]
    ax = np.full_like(mx[:, 1:], np.nan)
    ax[:, : known.shape[1]] = known
    return np.append(block.ages[:keep], new_ages), Rates(mx, ax)


def as_mortpak(
    groups: Groups, block: Block, rates: Rates, rule: rules.Rule
) -> tuple[Array, Rates]:
    """This closure extends the probabilities, and the rates then follow from the rule."""
    keep = rates.mx.shape[1]
    bounds, male = block.bounds[: keep + 1], groups.male(block)
    n = np.diff(bounds)
    if len(n) < 6 or (n[-6:] != 5).any() or bounds[-1] > 125:
        problem = (
            "closure='mortpak' needs six five-year groups below an open age under 130."
        )
        groups.fail(block.rows[:, -1], problem)
    ax = rules.from_rates(rule, bounds, rates.mx, male, rates.ax)[0]
    qx = np.minimum(kernel.rate_to_probability(rates.mx, ax, n), 1 - 1e-12)
    new_ages = np.arange(bounds[-1], 131, 5)
    added = np.array([old_age.makeham(one, len(new_ages) - 1) for one in qx])
    problem = (
        "closure='mortpak' needs odds that rise ever faster in the six groups below."
    )
    groups.refuse(block.rows[:, -1], np.isnan(added[:, 0]), problem)
    ages = np.append(bounds[:-1], new_ages)
    given = given_ax(groups, block)[:, :keep]
    given = np.hstack([given, np.full_like(added, np.nan)])
    mx, ax = rules.from_probabilities(rule, ages, np.hstack([qx, added]), male, given)
    return ages, Rates(kernel.append(mx, mx[:, -1]), ax)

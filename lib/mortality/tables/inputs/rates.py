"""A block's death rates and `ax`, from whichever columns it has, checked for plausibility."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.tables import ax as rules
from mortality.tables.curves.old_age import open_rate
from mortality.tables.inputs import consistency, last_group
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.kernel import append, probability_to_rate, to_the_end

OLDEST = 80  # from this age on, an empty cell may be filled
SEEMS_CLOSED = (
    "ended a table and so stood for an open group, but had a closed group's deaths. If "
    "older ages were cut off, life expectancy is too high: name a law for them, as in "
    "closure='kannisto', or give the widths in a column `n`. If the group is open, its "
    "width there is inf"
)
BELOW_ONE = (
    "ended a table and so stood for an open group, but had a qx below 1. If the group is "
    f"closed, name a law for the older ages, as in closure='kannisto'. {last_group.OR_OPEN}"
)
NO_OPEN_RATE = (
    "in an open group had no rate, so the rates below were carried on. Give `mx` or `ex` "
    "there to avoid that"
)


@dataclass(frozen=True)
class Rates:
    """A block's rates, its closed groups' `ax` so far, and the counts behind each."""

    mx: Array
    ax: Array
    deaths: Array | None = None
    exposure: Array | None = None  # zero where the rate was not counted


def read(
    groups: Groups,
    block: Block,
    rule: rules.Rule,
    keep: int | None = None,
    *,
    gaps: bool = False,
) -> Rates:
    """The rates at the first `keep` ages, or at all; NaN where the data gives none.

    Probabilities and survivors may have empty cells only if the caller can take `gaps`.
    """
    keep = len(block.ages) if keep is None else keep
    if block.source in ("counts", "mx"):
        return _observed(groups, block, keep)
    return _implied(groups, block, rule, keep, gaps)


def given_ax(groups: Groups, block: Block) -> Array:
    """The user's `ax` in the closed groups; NaN where the rule is to decide."""
    ax = groups.take(block, "ax")[:, block.closed]
    if "ax" in groups.data:
        fractions = rules.like_fractions(block.bounds, ax)
        groups.note(block.rows[:, 0], fractions, rules.FRACTIONS)
    elif "Lx" in groups.data and "lx" in groups.data:
        lx, Lx = groups.take(block, "lx"), groups.take(block, "Lx")
        ax[:, : lx.shape[1] - 1] = _implied_ax(block.ages, lx, Lx)
    problem = "ax is more than the group's width."
    groups.refuse(block.rows[:, block.closed], ax > np.diff(block.bounds), problem)
    return ax


def _implied_ax(ages: Array, lx: Array, Lx: Array) -> Array:
    """A table's own `ax`, where enough die for any rounding not to matter."""
    n, dx = np.diff(ages), -np.diff(lx)
    rounded = consistency.half_digit(lx) + consistency.half_digit(Lx) > 0
    enough = (dx > 0) & (dx >= np.where(rounded, 0.01, 1e-8) * lx[:, :1])
    ax = np.divide(
        Lx[:, :-1] - n * lx[:, 1:], dx, out=np.full_like(dx, np.nan), where=enough
    )
    return np.where((ax > 0) & (ax < n), ax, np.nan)


def highest(ages: Array) -> Array:
    """The highest death rate that a population can have at each age."""
    return np.where(ages < OLDEST, 1, 20)


def too_high(ages: Array, mx: Array) -> Array:
    """Rates that no population has."""
    return mx > highest(ages)


def stated(groups: Groups, block: Block) -> Array:
    """For cells with no counts: their `mx`, such as `smooth` gives them, or else NaN."""
    if "mx" not in groups.data or groups.data["mx"].dtype.kind != "f":
        return np.full(block.rows.shape, np.nan)
    mx, exposure = (groups.column(name)[block.rows] for name in ("mx", "exposure"))
    usable = np.where(exposure == 0, mx > 0, mx >= 0) & ~too_high(block.ages, mx)
    return np.where(usable, mx, np.nan)


def plausible(groups: Groups, block: Block, source: str) -> tuple[Array, Array, Array]:
    """The rates, and the deaths and exposure behind them, which may be unknown."""
    exposure = groups.take(block, "exposure")
    if source == "counts":
        deaths = groups.take(block, "deaths")
        counted = (exposure > 0) & ~np.isnan(deaths)
        mx = np.empty_like(deaths) if counted.all() else stated(groups, block)
        np.divide(deaths, exposure, out=mx, where=counted)
    else:
        mx = groups.take(block, "mx")
        deaths = mx * exposure
    # A handful of deaths can give any rate.
    absurd = too_high(block.ages, mx)
    if absurd.any() and (absurd := absurd & ~(deaths < 10)).any():
        own = mx[absurd.any(axis=1).argmax()]
        if source == "counts":
            advice = "Is the exposure in thousands, or are the two columns swapped?"
        elif own[own > 0].min() > 0.01 and np.nanmax(own) < 20_000:
            advice = "Are the rates per 1,000? Divide them, to be per person-year."
        else:
            advice = "Is it mistyped, or from a forecast that has run away?"
        problem = f"a death rate of {mx[absurd][0]:g} is too high. {advice}"
        groups.refuse(block.rows, absurd, problem)
    return mx, deaths, exposure


def as_counts(mx: Array, exposure: Array) -> tuple[Array, Array]:
    """Rates as `last_group.seems_closed` takes them: as counts, if the exposure is known."""
    known = (exposure > 0) | np.isnan(mx)
    return (mx * exposure, exposure) if known.all() else (mx, np.ones_like(mx))


def _observed(groups: Groups, block: Block, keep: int) -> Rates:
    mx, deaths, exposure = plausible(groups, block, block.source)
    if block.assumed and keep == len(block.ages):
        counts = (
            (deaths, exposure) if block.source == "counts" else as_counts(mx, exposure)
        )
        cut = last_group.seems_closed(block.ages, *counts) & (mx[:, -1] > 0)
        groups.note(block.rows[:, -1], cut, SEEMS_CLOSED)
    found = Rates(mx[:, :keep], given_ax(groups, block))
    if block.source != "counts":
        return found
    behind = np.where(np.isnan(deaths + exposure), 0, exposure)
    return replace(found, deaths=deaths[:, :keep], exposure=behind[:, :keep])


def ends_with_deaths(groups: Groups, block: Block) -> bool:
    """Whether the last group is closed, and `dx` says how many die in it."""
    return not block.open and not np.isnan(groups.take(block, "dx")[:, -1]).any()


def _probabilities(groups: Groups, block: Block, gaps: bool) -> Array:
    """`qx` of the closed groups. Survivors give that of the last group only with `dx`."""
    rows = block.rows
    if block.source == "qx":
        qx = groups.take(block, "qx")
        groups.refuse(rows, qx > 1, "qx is above 1. Are the probabilities per 1,000?")
        qx = qx[:, block.closed]
        groups.refuse(
            rows[:, block.closed], np.isnan(qx) & (not gaps), "qx is missing."
        )
        return qx
    lx = groups.take(block, "lx") if gaps else groups.complete(block, "lx")
    groups.refuse(rows[:, 0], (lx[:, 0] == 0) & (not gaps), "lx starts at zero.")
    groups.refuse(rows[:, 1:], np.diff(lx) > 0, "lx rises from the age before.")
    if ends_with_deaths(groups, block):
        lx = append(lx, np.maximum(lx[:, -1] - groups.take(block, "dx")[:, -1], 0))
    alive = lx[:, :-1]
    extinct = np.full_like(alive, np.nan if gaps else 1)
    return np.divide(-np.diff(lx), alive, out=extinct, where=alive > 0)


def _stated_open_rate(block: Block, column: consistency.Column, guess: Array) -> Array:
    """The open group's rate from its own row, or NaN. `guess` carries on the rates below.

    A `qx` below 1 there is read as that of a group as wide as the one before, which is
    how a model of probabilities carries the open group.
    """
    mx, ax, ex, qx, lx, Lx, Tx = (
        column(name)[:, -1] for name in ("mx", "ax", "ex", "qx", "lx", "Lx", "Tx")
    )
    n = block.ages[-1] - block.ages[-2]
    as_closed = (qx < 1) & ~(ax > n)
    within = np.where(np.isnan(ax), n / 2, ax)
    rate = np.full(len(mx), np.nan)
    with np.errstate(all="ignore"):
        # A closed group's person-years would be fewer than this.
        whole_life = Lx / lx > np.minimum(n, 0.8 / guess)
        whole_life |= np.isinf(column("n")[:, -1]) | (qx == 1)
        whole_life |= last_group.reaches_the_oldest(block.ages)
        for offer in (
            mx,
            np.where(as_closed, np.nan, 1 / ax),
            1 / ex,
            lx / Tx,
            np.where(whole_life & ~as_closed, lx / Lx, np.nan),
            np.where(as_closed, probability_to_rate(qx, within, n), np.nan),
        ):
            usable = np.isnan(rate) & (offer > 0) & np.isfinite(offer)
            rate = np.where(usable, offer, rate)
    return rate


def _implied(
    groups: Groups, block: Block, rule: rules.Rule, keep: int, gaps: bool
) -> Rates:
    """Rates from `qx` or `lx`, neither of which holds the open group's rate."""
    qx = _probabilities(groups, block, gaps)
    known, last = qx.shape[1], block.rows[:, -1]
    given, bounds = given_ax(groups, block)[:, :known], block.bounds[: known + 1]
    mx, ax = rules.from_probabilities(
        rule, bounds, filled(qx), groups.male(block), given
    )
    closed = np.where(np.isnan(qx), np.nan, mx)
    if keep <= known:
        return Rates(closed[:, :keep], ax)
    if not block.open:
        return Rates(append(closed, np.nan), append(ax, np.nan))
    column, guess = groups.columns_of(block), open_rate(block.ages, mx)
    rate = _stated_open_rate(block, column, guess)
    reached = qx[:, -1] < 1 if gaps else (qx < 1).all(axis=1)
    reached &= ~np.isnan(groups.column("age")[last])  # a grid of years may lack the row
    groups.note(last, np.isnan(rate) & reached, NO_OPEN_RATE)
    groups.note(last, (column("qx")[:, -1] < 1) & block.assumed, BELOW_ONE)
    rate = np.where(np.isnan(rate) & (reached | (not gaps)), guess, rate)
    problem = (
        "the open group has no rate, and the group before has no deaths. Give `mx`."
    )
    groups.refuse(last, (rate == 0) & (not gaps), problem)
    return Rates(append(closed, rate), ax)


def is_vouched(groups: Groups, block: Block, rate: Array) -> Array:
    """Whether the open group's rate is one over a life expectancy that the data gives."""
    ax, ex, lx, Tx = (
        groups.column(c)[block.rows[:, -1]] for c in ("ax", "ex", "lx", "Tx")
    )
    with np.errstate(all="ignore"):
        agrees = abs(np.array([ax, ex, Tx / lx]) * rate - 1) < consistency.SLACK
    return agrees.any(axis=0) | (block.source in ("qx", "lx"))


def filled(values: Array) -> Array:
    """Empty cells given their neighbours' values, for the rules that look at all ages."""
    if not np.isnan(values).any():
        return values
    frame = pd.DataFrame(values).ffill().bfill()
    return frame.ffill(axis=1).bfill(axis=1).fillna(0).to_numpy()


def without_gaps(
    groups: Groups, block: Block, rates: Rates, missing: float | None
) -> Rates:
    """Observed rates as a life table needs them, with the oldest ages' gaps filled."""
    mx, keep = rates.mx, rates.mx.shape[1]
    if (mx > 0).all():
        return rates
    nobody = (groups.take(block, "exposure") == 0) & (groups.take(block, "deaths") == 0)
    old = (block.ages >= OLDEST) | to_the_end(nobody & (block.source == "counts"))
    old[:, -1] |= block.open
    rows, old = block.rows[:, :keep], old[:, :keep]
    if missing is not None:
        groups.note(rows, np.isnan(mx), f"had no rate and took {missing:g}")
        mx = np.where(np.isnan(mx), missing, mx)
    groups.refuse(
        rows,
        np.isnan(mx) & ~old,
        f"the rate is missing, or the exposure is zero. Under age {OLDEST} that is not "
        "filled in: supply a value, or merge the group with its neighbour.",
    )
    empty = np.isnan(mx)
    if block.open and keep == len(block.ages):
        empty |= to_the_end(~(mx > 0)) & old
    donor = np.maximum.accumulate(np.where(mx > 0, np.arange(keep), -1), axis=-1)
    groups.refuse(rows, empty & (donor < 0), "no deaths here or at any younger age.")
    groups.note(
        rows,
        empty,
        "at the oldest ages had a missing or zero rate, and took the last positive rate "
        "below",
    )
    donor = np.where(empty, donor, np.arange(keep))
    mx = np.take_along_axis(mx, donor, axis=-1)
    if rates.deaths is None:
        return replace(rates, mx=mx)
    return replace(
        rates, mx=mx, deaths=np.take_along_axis(rates.deaths, donor, axis=-1)
    )

"""From whichever column the user has to rates, with the checks and stated repairs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality.errors import InputError, one_of
from mortality.tables import ax as rules
from mortality.tables import consistency, ends
from mortality.tables.closure import open_rate
from mortality.tables.columns import require
from mortality.tables.frames import Block, Groups
from mortality.tables.kernel import Array, append, probability_to_rate

SOURCES = {
    "counts": ("deaths", "exposure"),
    "mx": ("mx",),
    "qx": ("qx",),
    "lx": ("lx",),
}
OLDEST = 80  # from this age on, an empty cell may be filled
ABOVE_ONE = "qx is above 1. Are the probabilities per 1,000?"
RISES = "lx rises from the age before."
SEEMS_CLOSED = (
    "ended a table and so stood for an open group, but had a closed group's deaths. If "
    "older ages were cut off, life expectancy is too high: name a law for them, as in "
    "closure='kannisto', or give the widths in a column `n`. If the group is open, its "
    "width there is inf"
)
NO_EXPOSURE = "at the oldest ages had deaths but no exposure, and were left out"
STRAYS = (
    "had mx and qx that do not quite give the printed lx, as when two tables are averaged "
    "column by column, so the rates were taken from lx and Lx. To use mx as it is, pass "
    "source='mx' (--source mx)"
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
    exposure: Array | None = None  # zero where the rate was filled in


def offered(data: pd.DataFrame, has_values: Callable[[str], bool]) -> list[str]:
    """Those of counts, `mx`, `qx` and `lx` that have a value below the last age."""
    found = [
        name
        for name, needs in SOURCES.items()
        if all(column in data and has_values(column) for column in needs)
    ]
    if not found:
        raise InputError(
            "This needs values for `deaths` and `exposure`, or for one of `mx`, `qx` and "
            f"`lx`. The data has: {', '.join(map(str, data.columns))}."
        )
    return found


def while_exposed(groups: Groups) -> Groups:
    """The tables, closed where their exposure stops although their deaths go on.

    To carry the last rate on from there would take a closed group for an open one.
    """
    exposure, deaths = groups.column("exposure"), groups.column("deaths")
    if not np.isnan(exposure).any():
        return groups
    kept, n = np.ones(len(exposure), bool), np.array(groups.column("n"))
    no_rate = np.all([np.isnan(groups.column(name)) for name in ("mx", "qx", "lx")], 0)
    for block in groups.blocks:
        beyond = _to_the_end(np.isnan(exposure[block.rows]))
        at = beyond.argmax(axis=1)
        stops = block.ages[at]
        cut = (at > 1) & (stops >= OLDEST) & (stops < ends.AS_GOOD_AS_OPEN)
        cut &= (beyond & (deaths[block.rows] > 0) & no_rate[block.rows]).any(axis=1)
        rows, at = block.rows[cut], at[cut]
        kept[rows[beyond[cut]]] = False
        n[rows[np.arange(len(at)), at - 1]] = np.diff(block.ages)[at - 1]
    if kept.all():
        return groups
    groups.note(np.arange(len(kept)), ~kept, NO_EXPOSURE)
    groups.report()
    return Groups(groups.data.assign(n=n)[kept], groups.by)


def as_published(groups: Groups) -> Groups:
    """The tables, with the rates of their own survivors where the printed rates stray."""
    if not {"mx", "qx", "lx", "Lx", "ex"} <= set(groups.data):
        return groups
    mx = np.array(groups.column("mx"))
    for block in groups.blocks:
        rows = block.rows[consistency.strays_from_survivors(groups.columns_of(block))]
        deaths = -np.diff(groups.column("lx")[rows], append=0)
        mx[rows] = deaths / groups.column("Lx")[rows]
        groups.note_tables(rows[:, 0], np.ones(len(rows), bool), STRAYS)
    if np.array_equal(mx, groups.column("mx"), equal_nan=True):
        return groups
    groups.report()
    return Groups(groups.data.assign(mx=mx), groups.by)


def choose(groups: Groups, source: str | None) -> str:
    """The source named, or the first on offer. It is noted if another contradicts it."""
    if source is not None:
        one_of("source", source, SOURCES)
        require(groups.data, SOURCES[source])
        return source

    def has_values(name: str) -> bool:
        values = groups.column(name)
        return any(np.isfinite(values[b.rows[:, :-1]]).any() for b in groups.blocks)

    used, *others = offered(groups.data, has_values)
    for block in groups.blocks:
        column = groups.columns_of(block)
        if found := consistency.ignored_source(block.bounds, column, used, others):
            doubt = consistency.IGNORED.format(used=used, other=found[0])
            groups.note(block.rows[:, block.closed], found[1], doubt)
    return used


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
    """A published table's own `ax`, where enough die for its rounding not to matter."""
    n, dx = np.diff(ages), -np.diff(lx)
    enough = (dx > 0) & (dx >= 0.01 * lx[:, :1])
    ax = np.divide(
        Lx[:, :-1] - n * lx[:, 1:], dx, out=np.full_like(dx, np.nan), where=enough
    )
    return np.where((ax > 0) & (ax < n), ax, np.nan)


def too_high(ages: Array, mx: Array) -> Array:
    """Rates that no population has."""
    return mx > np.where(ages < OLDEST, 1, 20)


def stated_rates(groups: Groups, block: Block) -> Array:
    """For cells with no exposure: a positive `mx`, such as `smooth` gives them, or NaN."""
    if "mx" not in groups.data or groups.data["mx"].dtype.kind != "f":
        return np.full(block.rows.shape, np.nan)
    mx = groups.data["mx"].to_numpy(float, na_value=np.nan)[block.rows]
    usable = (mx > 0) & ~too_high(block.ages, mx)
    return np.where(usable & (groups.column("exposure")[block.rows] == 0), mx, np.nan)


def read_rates(groups: Groups, block: Block, source: str) -> tuple[Array, Array, Array]:
    """The rates, and the deaths and exposure behind them. A bare rate is over 1."""
    if source == "counts":
        deaths, exposure = groups.take(block, "deaths"), groups.take(block, "exposure")
    else:
        deaths = groups.take(block, "mx")
        exposure = np.broadcast_to(1.0, deaths.shape)
    empty = np.full(deaths.shape, np.nan)
    if source == "counts" and (exposure == 0).any():
        empty = stated_rates(groups, block)
    mx = np.divide(deaths, exposure, out=empty, where=exposure > 0)
    absurd = too_high(block.ages, mx) & ((deaths >= 10) | (source == "mx"))
    if absurd.any():
        if source == "counts":
            advice = "Is the exposure in thousands, or are the two columns swapped?"
        elif mx[mx > 0].min() > 0.01 and np.nanmax(mx) < 20_000:
            advice = "Are the rates per 1,000? Divide them, to be per person-year."
        else:
            advice = "Is it mistyped, or from a forecast that has run away?"
        problem = f"a death rate of {mx[absurd][0]:g} is too high. {advice}"
        groups.refuse(block.rows, absurd, problem)
    return mx, deaths, exposure


def as_counts(mx: Array, exposure: Array) -> tuple[Array, Array]:
    """Rates as `ends.seems_closed` takes them: as counts, if the exposure is known."""
    known = (exposure > 0) | np.isnan(mx)
    return (mx * exposure, exposure) if known.all() else (mx, np.ones_like(mx))


def observed(
    groups: Groups, block: Block, source: str, missing: float | None, keep: int
) -> Rates:
    """Rates from counts or from `mx`. Only the first `keep` ages need be usable."""
    mx, deaths, exposure = read_rates(groups, block, source)
    uses_open_rate = block.open and keep == len(block.ages)
    old = (block.ages >= OLDEST) | _to_the_end((exposure == 0) & (deaths == 0))
    old[:, -1] |= block.open
    mx, rows, old = mx[:, :keep], block.rows[:, :keep], old[:, :keep]
    behind = np.where(np.isnan(mx), 0, exposure[:, :keep])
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
    if uses_open_rate:
        empty |= _to_the_end(~(mx > 0)) & old
        if block.assumed:
            counts = deaths, exposure
            if source == "mx":
                counts = as_counts(deaths, groups.column("exposure")[block.rows])
            cut = ends.seems_closed(block.ages, *counts) & ~empty[:, -1]
            groups.note(rows[:, -1], cut, SEEMS_CLOSED)
    deaths = deaths[:, :keep]
    if empty.any():
        donor = np.maximum.accumulate(np.where(mx > 0, np.arange(keep), -1), axis=-1)
        groups.refuse(
            rows, empty & (donor < 0), "no deaths here or at any younger age."
        )
        groups.note(
            rows,
            empty,
            "at the oldest ages had a missing or zero rate, and took the last positive "
            "rate below",
        )
        donor = np.where(empty, donor, np.arange(keep))
        mx, deaths = (np.take_along_axis(v, donor, axis=-1) for v in (mx, deaths))
    ax = given_ax(groups, block)
    return Rates(mx, ax, deaths, behind) if source == "counts" else Rates(mx, ax)


def ends_with_deaths(groups: Groups, block: Block) -> bool:
    """Whether the last group is closed, and `dx` says how many die in it."""
    return not block.open and not np.isnan(groups.take(block, "dx")[:, -1]).any()


def probabilities(groups: Groups, block: Block, source: str) -> Array:
    """`qx` of the closed groups. Survivors give that of the last group only with `dx`."""
    if source == "qx":
        qx = groups.take(block, "qx")
        groups.refuse(block.rows, qx > 1, ABOVE_ONE)
        qx = qx[:, block.closed]
        groups.refuse(block.rows[:, block.closed], np.isnan(qx), "qx is missing.")
        return qx
    lx = groups.complete(block, "lx")
    groups.refuse(block.rows[:, 0], lx[:, 0] == 0, "lx starts at zero.")
    groups.refuse(block.rows[:, 1:], np.diff(lx) > 0, RISES)
    if ends_with_deaths(groups, block):
        lx = append(lx, np.maximum(lx[:, -1] - groups.take(block, "dx")[:, -1], 0))
    alive = lx[:, :-1]
    return np.divide(-np.diff(lx), alive, out=np.ones_like(alive), where=alive > 0)


def stated_open_rate(ages: Array, column: consistency.Column) -> Array:
    """The open group's rate from its own row, or NaN.

    A `qx` below 1 there is read as that of a group as wide as the one before, which is
    how a model of probabilities carries the open group.
    """
    mx, ax, ex, qx = (column(name)[:, -1] for name in ("mx", "ax", "ex", "qx"))
    n = ages[-1] - ages[-2]
    as_closed = (qx < 1) & ~(ax > n)
    within = np.where(np.isnan(ax), n / 2, ax)
    rate = np.full(len(mx), np.nan)
    with np.errstate(all="ignore"):
        for offer in (
            mx,
            np.where(as_closed, np.nan, 1 / ax),
            1 / ex,
            column("lx")[:, -1] / column("Tx")[:, -1],
            np.where(as_closed, probability_to_rate(qx, within, n), np.nan),
        ):
            usable = np.isnan(rate) & (offer > 0) & np.isfinite(offer)
            rate = np.where(usable, offer, rate)
    return rate


def implied(
    groups: Groups, block: Block, source: str, rule: rules.Rule, keep: int
) -> Rates:
    """Rates from `qx` or `lx`, neither of which holds the open group's rate."""
    qx = probabilities(groups, block, source)
    known = qx.shape[1]
    given = given_ax(groups, block)[:, :known]
    bounds = block.bounds[: known + 1]
    mx, ax = rules.from_probabilities(rule, bounds, qx, groups.male(block), given)
    if keep <= known:
        return Rates(mx[:, :keep], ax)
    last, column = block.rows[:, -1], groups.columns_of(block)
    rate = stated_open_rate(block.ages, column)
    reached = (qx < 1).all(axis=1)
    groups.note(last, np.isnan(rate) & reached, NO_OPEN_RATE)
    if block.assumed:
        groups.note(
            last,
            column("qx")[:, -1] < 1,
            "ended a table and so stood for an open group, but had a qx below 1. If the "
            "group is closed, name a law for the older ages, as in closure='kannisto'. "
            f"{ends.OR_OPEN}",
        )
    if np.isnan(rate).any():
        rate = np.where(np.isnan(rate), open_rate(block.ages, mx), rate)
    problem = (
        "the open group has no rate, and the group before has no deaths. Give `mx`."
    )
    groups.refuse(last, rate == 0, problem)
    return Rates(append(mx, rate), ax)


def _to_the_end(mask: Array) -> Array:
    """True where the mask holds at this age and at all older ones."""
    return np.logical_and.accumulate(mask[..., ::-1], axis=-1)[..., ::-1]

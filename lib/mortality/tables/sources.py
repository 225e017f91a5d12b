"""From whichever column the user has to rates, with the checks and stated repairs."""

from dataclasses import dataclass

import numpy as np

from mortality.errors import InputError, one_of
from mortality.tables import ax as rules
from mortality.tables.closure import open_rate
from mortality.tables.frames import Block, Groups, require
from mortality.tables.kernel import Array, append, probability_to_rate

SOURCES = {
    "counts": ("deaths", "exposure"),
    "mx": ("mx",),
    "qx": ("qx",),
    "lx": ("lx",),
}
OLDEST = 80  # from this age on, an empty cell may be filled


@dataclass(frozen=True)
class Rates:
    """A block's rates, its closed groups' `ax` so far, and the deaths behind each."""

    mx: Array
    ax: Array
    deaths: Array | None = None


def choose(groups: Groups, source: str | None) -> str:
    """The first of counts, `mx`, `qx` and `lx` that has a value in a closed group."""
    if source is not None:
        one_of("source", source, SOURCES)
        require(groups.data, SOURCES[source])
        return source
    for name, needs in SOURCES.items():
        if all(
            any(
                np.isfinite(groups.column(c)[b.rows[:, :-1]]).any()
                for b in groups.blocks
            )
            for c in needs
        ):
            return name
    found = ", ".join(map(str, groups.data.columns))
    raise InputError(
        "A life table needs values for `deaths` and `exposure`, or for one of `mx`, "
        f"`qx` and `lx`. The data has: {found}."
    )


def given_ax(groups: Groups, block: Block) -> Array:
    """The user's `ax` in the closed groups; NaN where the rule is to decide."""
    ax = groups.take(block, "ax")[:, :-1]
    if "ax" not in groups.data and "Lx" in groups.data and "lx" in groups.data:
        ax = _implied_ax(block.ages, groups.take(block, "lx"), groups.take(block, "Lx"))
    problem = "ax is more than the group's width."
    groups.refuse(block.rows[:, :-1], ax > np.diff(block.ages), problem)
    return ax


def _implied_ax(ages: Array, lx: Array, Lx: Array) -> Array:
    """A published table's own `ax`, where enough die for its rounding not to matter."""
    n, dx = np.diff(ages), -np.diff(lx)
    enough = (dx > 0) & (dx >= 0.01 * lx[:, :1])
    ax = np.divide(
        Lx[:, :-1] - n * lx[:, 1:], dx, out=np.full_like(dx, np.nan), where=enough
    )
    return np.where((ax > 0) & (ax < n), ax, np.nan)


def observed(
    groups: Groups, block: Block, source: str, missing: float | None, keep: int
) -> Rates:
    """Rates from counts or from `mx`. Only the first `keep` ages need be usable."""
    deaths = None
    if source == "counts":
        deaths, exposure = groups.take(block, "deaths"), groups.take(block, "exposure")
        mx = np.divide(
            deaths, exposure, out=np.full(deaths.shape, np.nan), where=exposure > 0
        )
        nobody = (exposure == 0) & (deaths == 0)
        advice = "Is the exposure in thousands, or are the two columns swapped?"
        chance = deaths < 10
    else:
        mx = groups.take(block, "mx")
        nobody = chance = np.zeros(mx.shape, dtype=bool)
        advice = (
            "Are the rates per 1,000? Divide them, so that they are per person-year."
        )
    absurd = (mx > np.where(block.ages < OLDEST, 1, 20)) & ~chance
    if absurd.any():
        rate = mx[absurd][0]
        groups.refuse(
            block.rows, absurd, f"a death rate of {rate:g} is too high. {advice}"
        )
    mx, rows = mx[:, :keep], block.rows[:, :keep]
    old = (
        (block.ages >= OLDEST) | (block.ages == block.ages[-1]) | _to_the_end(nobody)
    )[:, :keep]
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
    if keep == len(block.ages):
        empty |= _to_the_end(~(mx > 0)) & old
    deaths = None if deaths is None else deaths[:, :keep]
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
        mx = np.take_along_axis(mx, donor, axis=-1)
        deaths = None if deaths is None else np.take_along_axis(deaths, donor, axis=-1)
    return Rates(mx, given_ax(groups, block), deaths)


def probabilities(groups: Groups, block: Block, source: str) -> Array:
    """`qx` of the closed groups, as given or from `lx`."""
    if source == "qx":
        qx = groups.take(block, "qx")
        problem = "qx is above 1. Are the probabilities per 1,000?"
        groups.refuse(block.rows, qx > 1, problem)
        groups.refuse(block.rows[:, :-1], np.isnan(qx[:, :-1]), "qx is missing.")
        return qx[:, :-1]
    lx = groups.complete(block, "lx")
    groups.refuse(block.rows[:, 0], lx[:, 0] == 0, "lx starts at zero.")
    groups.refuse(block.rows[:, 1:], np.diff(lx) > 0, "lx rises from the age before.")
    alive = lx[:, :-1]
    return np.divide(-np.diff(lx), alive, out=np.ones_like(alive), where=alive > 0)


def implied(
    groups: Groups, block: Block, source: str, rule: rules.Rule, keep: int
) -> Rates:
    """Rates from `qx` or `lx`, neither of which holds the open group's rate."""
    qx = probabilities(groups, block, source)
    given = given_ax(groups, block)
    mx, ax = rules.from_probabilities(rule, block.ages, qx, groups.male(block), given)
    if keep < len(block.ages):
        return Rates(mx[:, :keep], ax)
    n = block.ages[-1] - block.ages[-2]
    last = {name: groups.take(block, name)[:, -1] for name in ("mx", "ax", "ex", "qx")}
    under_one = np.where(last["qx"] < 1, last["qx"], np.nan)
    rate = np.full(len(mx), np.nan)
    with np.errstate(divide="ignore"):
        for offer in (
            last["mx"],
            1 / last["ax"],
            1 / last["ex"],
            probability_to_rate(under_one, n / 2, n),
        ):
            rate = np.where(
                np.isnan(rate) & (offer > 0) & np.isfinite(offer), offer, rate
            )
    groups.note(
        block.rows[:, -1],
        np.isnan(rate),
        "in an open group had no rate, so the last closed group's was carried on at "
        "its own rate of increase; give `mx` or `ex` there to avoid that",
    )
    rate = np.where(np.isnan(rate), open_rate(block.ages, mx), rate)
    problem = (
        "the open group has no rate, and the group before has no deaths. Give `mx`."
    )
    groups.refuse(block.rows[:, -1], rate == 0, problem)
    return Rates(append(mx, rate), ax)


def _to_the_end(mask: Array) -> Array:
    """True where the mask holds at this age and at all older ones."""
    return np.logical_and.accumulate(mask[..., ::-1], axis=-1)[..., ::-1]

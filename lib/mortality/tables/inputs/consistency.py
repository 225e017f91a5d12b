"""Whether a frame's columns agree with each other, as they do not once one is edited."""

from collections.abc import Callable, Iterator
from itertools import combinations, repeat

import numpy as np

from mortality.common.arrays import Array
from mortality.tables.inputs.column_checks import LIFE_TABLE
from mortality.tables.kernel import probability_to_rate

Column = Callable[[str], Array]  # a column as `[table, age]`; NaN where there is none
# The coarsest rounding that a published table has, for the radix 100,000.
COARSEST = {"mx": 1e-3, "qx": 1e-3, "px": 1e-3, "ax": 0.1, "ex": 0.1}
SLACK = 0.02  # publishers' own habits put a rounded table this far from its identities


def rounding(name: str, values: Array, coarser: float = 1) -> float:
    """Half of the last digit that a column keeps; 0 if it has not been rounded."""
    values = values[np.isfinite(values)]
    coarsest = COARSEST.get(name, min(10, values.max(initial=0) / 100))
    units = 10.0 ** np.arange(1, -10, -1)
    for unit in units[units > 1e-10 * values.max(initial=0)]:
        if (abs(values - unit * (values / unit).round()) <= 1e-13 * values).all():
            return min(unit, coarsest * coarser) / 2
    return 0.0


@np.errstate(over="ignore", invalid="ignore")  # a forecast may have run away
def half_digit(values: Array) -> Array:
    """As `rounding`, but for each table alone, and however coarse.

    >>> half_digit(np.array([[0.012, 0.3], [1 / 3, 0.3]]))
    array([[0.0005],
           [0.    ]])
    """
    found, left = np.zeros((len(values), 1)), np.arange(len(values))
    for unit in 10.0 ** np.arange(-7, 1):  # from the finest, which few tables pass
        steps = values[left] / unit
        left = left[~(abs(steps - steps.round()) > 1e-14 * steps).any(axis=1)]
        found[left] = unit / 2
    return found


def best_probability(column: Column) -> tuple[Array, Array]:
    """Below the last age: the more precise of `qx` and the fall in `lx`, and its error."""
    lx, qx = column("lx"), column("qx")[:, :-1]
    with np.errstate(all="ignore"):
        fall, fall_error = -np.diff(lx) / lx[:, :-1], 2 * half_digit(lx) / lx[:, :-1]
    qx_error = np.where(np.isnan(qx), np.inf, half_digit(qx))
    by_survivors = (fall_error < qx_error) & (fall >= 0)
    error = np.where(by_survivors, fall_error, qx_error)
    return np.where(by_survivors, fall, qx), error


def dispersion(deaths: Array, exposure: Array) -> Array:
    """How far each log rate is from its neighbours' line, as a share of what Poisson counts
    would give. The squares have a median of 0.45 if the deaths are such counts."""
    with np.errstate(all="ignore"):
        bends = np.diff(np.log(deaths / exposure), 2)
        variance = 1 / deaths[..., :-2] + 4 / deaths[..., 1:-1] + 1 / deaths[..., 2:]
        return np.where(np.isfinite(bends), bends**2 / variance, np.nan)


def broken_identities(ages: Array, column: Column) -> Iterator[tuple[str, Array]]:
    """Each identity of a life table, and the cells that break it beyond their rounding."""
    mx, ax, qx, px, lx, dx, Lx, Tx, ex = values = [column(name) for name in LIFE_TABLE]
    coarser = 10 if rounding("dx", dx) else 1  # as after table.round(2)
    m, a, q, p, s, d, L, T, e = map(rounding, LIFE_TABLE, values, repeat(coarser))
    n = np.append(np.diff(ages), np.nan)
    lx_next, Tx_next = (np.append(v[:, 1:], v[:, :1] * np.nan, 1) for v in (lx, Tx))
    identities = {  # both sides, and what rounding can put between them
        "mx = dx / Lx": (mx * Lx, dx, m * Lx + mx * L + d),
        "qx = dx / lx": (qx * lx, dx, q * lx + qx * s + d),
        "px = 1 - qx": (px + qx, 1, p + q),
        "ex = Tx / lx": (ex * lx, Tx, e * lx + ex * s + T),
        "dx is the fall in lx": (lx_next + dx, lx, 2 * s + d),
        "Lx is the fall in Tx": (Tx_next + Lx, Tx, 2 * T + L),
        "Lx = n lx - (n - ax) dx": (
            Lx + (n - ax) * dx,
            n * lx,
            L + n * (s + d) + a * dx,
        ),
    }
    slack = SLACK if d else 1e-5
    for name, (left, right, error) in identities.items():
        yield name, abs(left - right) > 2 * error + slack * abs(left) + 1e-12


def _rate_ranges(bounds: Array, column: Column) -> dict[str, tuple[Array, Array]]:
    """The lowest and highest rates that each source allows in the closed groups."""
    n, closed = np.diff(bounds), len(bounds) - 1
    deaths, exposure, mx, qx, ax, lx = (
        column(name) for name in ("deaths", "exposure", "mx", "qx", "ax", "lx")
    )
    known = ~np.isnan(ax[:, :closed])
    latest, earliest = (np.where(known, ax[:, :closed], end) for end in (n, 0))

    def of_rate(rate: Array, error: Array | float) -> tuple[Array, Array]:
        return (rate - error)[:, :closed], (rate + error)[:, :closed]

    def of_probability(q: Array, error: Array | float) -> tuple[Array, Array]:
        low, high = of_rate(q, error)
        return (
            probability_to_rate(low, latest, n),
            probability_to_rate(np.minimum(high, 1), earliest, n),
        )

    fall = -np.diff(lx, append=np.nan)
    with np.errstate(all="ignore"):
        rate = deaths / exposure
        error = rounding("deaths", deaths) + rate * rounding("exposure", exposure)
        smoothed = bounds[: rate.shape[1]] >= 80
        noise = 3 * np.sqrt(deaths + 1) * smoothed
        return {
            "counts": of_rate(rate, (error + noise) / exposure),
            "mx": of_rate(mx, rounding("mx", mx)),
            "qx": of_probability(qx, rounding("qx", qx)),
            "lx": of_probability(fall / lx, 2 * rounding("lx", lx) / lx),
        }


def ignored_source(
    bounds: Array, column: Column, used: str, others: list[str]
) -> tuple[str, Array] | None:
    """A source that contradicts the one in use, and the closed groups where it does.

    If two others agree with each other, it was the one in use that was edited, and
    nothing is ignored. From age 80 publishers smooth their rates, so those are held to the
    counts only loosely, and from 95 not at all.
    """
    if not others:
        return None
    ranges = _rate_ranges(bounds, column)

    def apart(one: str, other: str) -> Array:
        (low, high), (other_low, other_high) = ranges[one], ranges[other]
        slack: Array | float = SLACK
        if "counts" in (one, other):
            young = 0.001 if "mx" in (one, other) else SLACK
            slack = np.select([bounds[:-1] < 80, bounds[:-1] < 95], [young, 0.08], 1e9)
        return np.maximum(low, other_low) > np.minimum(high, other_high) * (1 + slack)

    others_differ = any(apart(*two).any() for two in combinations(others, 2))
    if len(others) > 1 and not others_differ:
        return None
    return next(((o, gap) for o in others if (gap := apart(used, o)).any()), None)


def strays_from_survivors(column: Column) -> Array:
    """Whole published tables whose `mx` and `qx` are near their `lx`, but do not give it.

    So it is when the table for both sexes is an average of the two, column by column. Rates
    that someone has edited do not count: `qx` then still gives `lx`, or `mx` is further off.
    """
    mx, qx, lx, Lx, ex = (column(name) for name in ("mx", "qx", "lx", "Lx", "ex"))
    with np.errstate(all="ignore"):
        implied = lx[:, :1] * np.cumprod(1 - qx[:, :-1], axis=1)
        error = np.cumsum(rounding("qx", qx) / (1 - qx[:, :-1]), axis=1) + 0.005
        apart = abs(implied - lx[:, 1:]) > error * lx[:, 1:] + 20 * rounding("lx", lx)
        gap = abs(mx * Lx / (lx - np.append(lx[:, 1:], 0 * lx[:, :1], axis=1)) - 1)
    whole = (qx[:, -1] == 1) & np.isfinite(ex[:, 0])
    return whole & apart.any(axis=1) & (gap < SLACK).all(axis=1)

"""The life table on arrays. Age is the last axis, so many tables are one call.

Section numbers refer to Preston, Heuveline and Guillot (2001), as cited in Riffe
(2025).
"""

import numpy as np

from mortality.common.arrays import Array


def widths(ages: Array) -> Array:
    """Width of each age group in years; infinite for the last, which is open."""
    return np.append(np.diff(ages), np.inf)


def rate_to_probability(mx: Array, ax: Array | float, n: Array | float) -> Array:
    """Probability of dying in a closed age group. Exceeds 1 when `ax * mx` does.

    >>> rate_to_probability(np.array([0.1]), ax=2.5, n=5)
    array([0.4])
    """
    return n * mx / (1 + (n - ax) * mx)


def probability_to_rate(qx: Array, ax: Array | float, n: Array | float) -> Array:
    """Deaths per person-year in a closed age group.

    >>> probability_to_rate(np.array([0.4]), ax=2.5, n=5)
    array([0.1])
    """
    return qx / (n - (n - ax) * qx)


def survivors(px: Array) -> Array:
    """Share of the cohort alive at the start of each group."""
    lx = np.ones_like(px)
    np.cumprod(px[..., :-1], axis=-1, out=lx[..., 1:])
    return lx


def sum_above(values: Array) -> Array:
    """Sum over each age group and all older ones."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def to_the_end(mask: Array) -> Array:
    """True where the mask holds at this age and at all older ones."""
    return np.logical_and.accumulate(mask[..., ::-1], axis=-1)[..., ::-1]


def append(closed: Array, last: Array | float) -> Array:
    """Add the open group's value to the values of the closed groups."""
    column = np.broadcast_to(last, closed.shape[:-1])[..., None]
    return np.concatenate([closed, column], axis=-1)


def columns(
    ages: Array, mx: Array, ax: Array, radix: Array | float = 1.0
) -> dict[str, Array]:
    """Every column, from the rates of all groups and the `ax` of the closed ones.

    If the open group's rate is NaN, so is all that depends on it.

    >>> table = columns(np.array([0, 1]), np.array([0.06, 0.02]), np.array([0.15]))
    >>> table["ex"].round(5)
    array([48.09705, 50.     ])
    """
    n = np.diff(ages)
    # The minimum trims floating-point error only: callers keep ax * mx at most 1.
    q = np.minimum(rate_to_probability(mx[..., :-1], ax, n), 1)
    open_ax = 1 / mx[..., -1]
    qx = append(q, np.where(np.isnan(open_ax), np.nan, 1.0))
    px = 1 - qx
    lx = radix * survivors(px)
    years = append(n - (n - ax) * q, open_ax)  # lived in the group, per entrant
    Lx = lx * years
    # Tx / lx, worked backwards, so that it stays defined where the cohort has died out.
    ex = years.copy()
    for i in range(len(n) - 1, -1, -1):
        ex[..., i] += px[..., i] * ex[..., i + 1]
    return {
        "age": ages,
        "n": widths(ages),
        "mx": mx,
        "ax": append(ax, open_ax),
        "qx": qx,
        "px": px,
        "lx": lx,
        "dx": lx * qx,
        "Lx": Lx,
        "Tx": sum_above(Lx),
        "ex": ex,
    }


def closed_at(table: dict[str, Array], open_age: int, radix: float) -> dict[str, Array]:
    """The same table with an earlier open group, which keeps its life expectancy."""
    last = int(np.searchsorted(table["age"], open_age))
    mx = append(table["mx"][..., :last], 1 / table["ex"][..., last])
    return columns(table["age"][: last + 1], mx, table["ax"][..., :last], radix)


def first_rows(table: dict[str, Array], count: int) -> dict[str, Array]:
    """A copy of the table's youngest groups."""
    return {name: values[..., :count].copy() for name, values in table.items()}


def open_at(table: dict[str, Array], i: int) -> dict[str, Array]:
    """The table with its groups from the `i`th on merged into one open group."""
    short = first_rows(table, i + 1)
    lx, Tx, ex = (table[name][..., i] for name in ("lx", "Tx", "ex"))
    last = dict(n=np.inf, mx=1 / ex, ax=ex, qx=1, px=0, dx=lx, Lx=Tx)
    for name, value in last.items():
        short[name][..., i] = value
    return short


def chiang_variance(table: dict[str, Array], deaths: Array) -> Array:
    """Sampling variance of `ex`, given the deaths that each rate rests on.

    Closed groups add Chiang's binomial term. The open group adds the Poisson variance
    of `1 / mx`, which Chiang's formula leaves out.
    """
    n, ax, qx, px, ex = (table[name] for name in ("n", "ax", "qx", "px", "ex"))
    per_death = np.divide(1, deaths, out=np.zeros_like(ex), where=deaths > 0)
    variance = ex**2 * per_death
    for i in range(len(n) - 2, -1, -1):
        at_stake = n[i] - ax[..., i] + ex[..., i + 1]
        own = at_stake**2 * qx[..., i] ** 2 * px[..., i] * per_death[..., i]
        variance[..., i] = own + px[..., i] ** 2 * variance[..., i + 1]
    return variance

"""Rules for `ax`, the years lived in a closed age group by those who die in it.

A rule takes all the ages, the rates of the closed groups, and `male`: 1 for men, 0 for
women and 0.5 for both, one value a table.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from mortality.common.arrays import Array
from mortality.tables.kernel import probability_to_rate, rate_to_probability, survivors

Rule = Callable[[Array, Array, Array], Array]
ROUNDS = 300
# Children die early in a wide group such as 0-4 or 1-14. This is ax / n for a group from
# age 0 or 1 to each of the ends, where n * mx is at most 0.03 and where it is at least
# 0.25: rounded means over twelve countries of the Human Mortality Database.
WIDE_ENDS = (5, 10, 15, 20, 25, 30)
WIDE_CHILDHOOD = {
    0: ((0.12, 0.13, 0.15, 0.25, 0.33, 0.39), (0.21, 0.17, 0.15, 0.17, 0.20, 0.24)),
    1: ((0.38, 0.36, 0.37, 0.48, 0.54, 0.58), (0.34, 0.29, 0.26, 0.27, 0.31, 0.34)),
}
ALL_GIVEN = "the column `ax` has every value. Drop it to use the rule"
REPAIRED = "took a constant hazard, to keep the probability within 0-1"
FRACTIONS = (
    "began a table whose `ax` is at most 1 in every wide group, so that they look like "
    "fractions of the width. `ax` is in years: multiply by the widths"
)


def midpoint(ages: Array, mx: Array, male: Array) -> Array:
    """Deaths fall in the middle of every group, the infant's included."""
    return np.zeros_like(mx) + np.diff(ages) / 2


def constant_hazard(ages: Array, mx: Array, male: Array) -> Array:
    """The rate holds throughout the group, so that `q = 1 - exp(-n m)`."""
    n = np.diff(ages)
    z = np.clip(n * mx, 1e-4, 700)
    # The exact form cancels badly near zero, where its series is exact to 1e-15.
    return n * np.where(n * mx < 1e-4, 0.5 - n * mx / 12, 1 / z - 1 / np.expm1(z))


def _by_sex(male: Array, men: Array, women: Array) -> Array:
    return male * men + (1 - male) * women


def _lines(m0: Array, *pieces: tuple[float, float, float]) -> Array:
    """A piecewise line; each piece is (upper bound, intercept, slope)."""
    line = np.full(np.shape(m0), np.nan)
    for bound, intercept, slope in reversed(pieces):
        line = np.where(m0 < bound, intercept + slope * m0, line)
    return line


def _with_children(ages: Array, mx: Array, ax: Array, a0: Array, a1: Array) -> Array:
    """Set `ax` at age 0 and at ages 1-4, or in a wider group that holds those ages."""
    bounds = ages[:3].tolist()
    if bounds[:2] == [0, 1]:
        ax[..., 0] = a0
    if bounds == [0, 1, 5]:
        ax[..., 1] = a1
    for i, (first, end) in enumerate(pairwise(bounds)):
        if first in WIDE_CHILDHOOD and 1 + 4 * first < end <= WIDE_ENDS[-1]:
            n = end - first
            low, high = (np.interp(end, WIDE_ENDS, s) for s in WIDE_CHILDHOOD[first])
            ax[..., i] = n * np.interp(n * mx[..., i], [0.03, 0.25], [low, high])
    return ax


def _coale_demeny_a1(m0: Array, male: Array) -> Array:
    men = _lines(m0, (0.107, 1.651, -2.816), (np.inf, 1.352, 0))
    women = _lines(m0, (0.107, 1.522, -1.518), (np.inf, 1.361, 0))
    return _by_sex(male, men, women)


def coale_demeny(ages: Array, mx: Array, male: Array) -> Array:
    """Coale and Demeny's West factors under age 5, in terms of `m0`; midpoints above."""
    m0 = mx[..., 0]
    men = _lines(m0, (0.107, 0.045, 2.684), (np.inf, 0.330, 0))
    women = _lines(m0, (0.107, 0.053, 2.800), (np.inf, 0.350, 0))
    a0, a1 = _by_sex(male, men, women), _coale_demeny_a1(m0, male)
    return _with_children(ages, mx, midpoint(ages, mx, male), a0, a1)


def andreev_kingkade(ages: Array, mx: Array, male: Array) -> Array:
    """Andreev and Kingkade's `a0`, Coale and Demeny's `4a1`, midpoints above."""
    m0 = mx[..., 0]
    men = _lines(
        m0,
        (0.0230, 0.14929, -1.99545),
        (0.08307, 0.02832, 3.26021),
        (np.inf, 0.29915, 0),
    )
    women = _lines(
        m0,
        (0.01724, 0.14903, -2.05527),
        (0.06891, 0.04667, 3.88089),
        (np.inf, 0.31411, 0),
    )
    a0, a1 = _by_sex(male, men, women), _coale_demeny_a1(m0, male)
    return _with_children(ages, mx, midpoint(ages, mx, male), a0, a1)


def riffe(ages: Array, mx: Array, male: Array) -> Array:
    """One `a0` for all sexes, averaged from Andreev and Kingkade's (Riffe 2025)."""
    a0 = _lines(
        mx[..., 0],
        (0.02012, 0.14916, -2.02536),
        (0.07599, 0.037495, 3.57055),
        (np.inf, 0.30663, 0),
    )
    return _with_children(ages, mx, midpoint(ages, mx, male), a0, np.asarray(2.0))


def _greville(ages: Array, mx: Array, steepest: Array | float) -> Array:
    """Greville's formula, with the slope of log rates taken from the two neighbours."""
    n = np.diff(ages)
    slope = np.zeros_like(mx)
    if len(n) >= 3:
        log, middle = np.log(np.maximum(mx, 1e-12)), ages[:-1] + n / 2
        slope[..., 1:-1] = (log[..., 2:] - log[..., :-2]) / (middle[2:] - middle[:-2])
        slope[..., 0], slope[..., -1] = slope[..., 1], slope[..., -2]
    return n / 2 - n**2 / 12 * (mx - np.clip(slope, -steepest, steepest))


def greville(ages: Array, mx: Array, male: Array) -> Array:
    """Greville's formula from age 5, and `andreev_kingkade` below.

    The slope is held within 0.25 a year, since a neighbour with no deaths would
    otherwise make it infinite.
    """
    children = andreev_kingkade(ages, mx, male)
    return np.where(ages[:-1] >= 5, _greville(ages, mx, 0.25), children)


def separation_factors(
    q0: Array, male: Array | float, shift: Any = (0, 0)
) -> tuple[Array, Array]:
    """Coale and Demeny's West `a0` and `4a1` in terms of `q0`; `shift` gives the others'."""
    q0, men = np.minimum(q0, 0.1), np.asarray(male)
    a0 = _by_sex(men, 0.0425 + 2.875 * q0, 0.05 + 3 * q0)
    a1 = _by_sex(men, 1.653 - 3.013 * q0, 1.524 - 1.627 * q0)
    return a0 + shift[0], a1 + shift[1]


def mortpak(ages: Array, mx: Array, male: Array) -> Array:
    """MORTPAK's: West factors under 5, midpoints to 15, then Greville's, at least n / 5."""
    n, m0 = np.diff(ages), mx[..., 0]
    adult = np.maximum(_greville(ages, mx, np.inf), n / 5)
    ax = np.where(ages[:-1] >= 15, adult, n / 2)
    # a0 is a line in q0 and q0 depends on a0, which makes a quadratic in q0.
    base, slope = _by_sex(male, np.array(0.0425), np.array(0.05)), 3 - 0.125 * male
    b = 1 + (1 - base) * m0
    q0 = 2 * m0 / (b + np.sqrt(np.maximum(b**2 - 4 * slope * m0**2, 0)))
    return _with_children(ages, mx, ax, *separation_factors(q0, male))


def graduate(ages: Array, dx: Array, ax: Array) -> Array:
    """`ax` from a parabola through the deaths of three equally wide groups.

    Groups that lack such neighbours, or that the parabola does not suit, keep `ax`.
    """
    n = np.diff(ages)
    before, own, after = dx[..., :-2], dx[..., 1:-1], dx[..., 2:]
    tilt = np.divide(after - before, 24 * own, out=np.ones_like(own), where=own > 0)
    even = (n[:-2] == n[1:-1]) & (n[2:] == n[1:-1]) & (ages[:-3] > 0)
    # Deaths that rise or fall in a straight line cannot shift ax by more than n / 6.
    usable = even & (np.abs(tilt) <= 1 / 6)
    result = ax.copy()
    result[..., 1:-1] = np.where(usable, n[1:-1] * (0.5 + tilt), ax[..., 1:-1])
    return result


def keyfitz(ages: Array, mx: Array, male: Array) -> Array:
    """Keyfitz's graduation of the deaths, iterated from the default rule."""
    start = ax = auto(ages, mx, male)
    for _ in range(ROUNDS):
        qx = np.minimum(rate_to_probability(mx, ax, np.diff(ages)), 1)
        last, ax = ax, graduate(ages, survivors(1 - qx) * qx, start)
        if np.allclose(ax, last, rtol=0, atol=1e-12):
            break
    return ax


def auto(ages: Array, mx: Array, male: Array) -> Array:
    """The default: `andreev_kingkade`, with Greville's formula in wide adult groups.

    Both fail at very high rates, where the rule is `flattened`. It never gives a
    probability above 1.
    """
    n = np.diff(ages)
    ax = andreev_kingkade(ages, mx, male)
    wide = (n > 1) & (ages[:-1] >= 15)
    if wide.any():
        ax = np.where(wide, _greville(ages, mx, np.minimum(0.25, 1.25 / n)), ax)
    return flattened(ages, mx, ax)


def flattened(ages: Array, mx: Array, ax: Array) -> Array:
    """`ax`, passing linearly to a constant hazard's as `n * mx` goes from 1 to 2."""
    steep = np.clip(np.diff(ages) * mx - 1, 0, 1)
    return ax + steep * (constant_hazard(ages, mx, mx) - ax) if steep.any() else ax


RULES: dict[str, Rule] = {
    "auto": auto,
    "midpoint": midpoint,
    "constant-hazard": constant_hazard,
    "andreev-kingkade": andreev_kingkade,
    "coale-demeny": coale_demeny,
    "greville": greville,
    "keyfitz": keyfitz,
    "mortpak": mortpak,
    "riffe": riffe,
}


def like_fractions(ages: Array, given: Array) -> Array:
    """For each table, whether its wide groups' `ax` seem to be shares of the width."""
    wide = (np.diff(ages) >= 4) & (ages[:-1] >= 5) & (ages[:-1] < 90)
    return np.fmax.reduce(given[..., wide], axis=-1, initial=np.nan) <= 1


def from_rates(
    rule: Rule, ages: Array, mx: Array, male: Array, given: Array
) -> tuple[Array, Array]:
    """`ax` as given, or by the rule; and the cells where that was impossible.

    An `ax` outside the group, or above `1 / mx`, would put the probability outside
    0-1. Those cells take a constant hazard.
    """
    ax = np.where(np.isnan(given), rule(ages, mx, male), given)
    impossible = (ax < 0) | (ax > np.diff(ages)) | (ax * mx > 1 + 1e-12)
    if impossible.any():
        ax = np.where(impossible, constant_hazard(ages, mx, male), ax)
    return ax, impossible


def from_probabilities(
    rule: Rule, ages: Array, qx: Array, male: Array, given: Array
) -> tuple[Array, Array]:
    """The `mx` and `ax` that agree with the rule and return `qx` exactly."""
    n = np.diff(ages)
    # Where everyone dies no finite hazard fits, so deaths fall at the midpoint.
    given = np.where((qx == 1) & ~(given > 0), n / 2, given)
    mx = -np.log1p(-np.where(qx == 1, 0.5, qx)) / n
    by_rule = np.isnan(given)
    for _ in range(ROUNDS):
        ax = np.where(by_rule, rule(ages, mx, male), given)
        if (impossible := (ax < 0) | (ax > n)).any():
            ax = np.where(impossible, constant_hazard(ages, mx, male), ax)
        last, mx = mx, probability_to_rate(qx, ax, n)
        if (np.abs(mx - last) <= 1e-13 * mx).all():
            break
    return mx, ax

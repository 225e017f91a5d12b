"""Which identities of a life table hold between the columns?

Given the survivors, every other column can only lie between two bounds at each age. A
column that keeps within one role's bounds down a table has that role, at that scale.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality.common.arrays import Array

SCALES = (1.0, 100.0, 1e3, 1e4, 1e5, 1e6)
LEAST_ROWS = 5
LEAST_SHARE = 0.88  # of the rows must fit, which allows a misprint or a rule for age 0
SLACK = 0.002
IDENTITY = {
    "dx": "it is the fall in lx",
    "qx": "it is the fall in lx, over lx",
    "px": "it is the next lx over lx",
    "Lx": "it lies between lx and the next lx",
    "mx": "it is the fall in lx, over the years lived",
    "Tx": "its falls are the years lived",
    "ex": "it is the years still to be lived, over lx",
}


@dataclass(frozen=True)
class Series:
    """One column's numbers at a table's ages."""

    ages: Array
    values: Array

    @cached_property
    def half(self) -> float:
        """Half of the last digit that the numbers keep."""
        known = self.values[np.isfinite(self.values)]
        for unit in 10.0 ** np.arange(1, -10, -1):
            if (abs(known / unit - (known / unit).round()) < 1e-4).all():
                return unit / 2
        return 0.0

    @cached_property
    def varies(self) -> bool:
        return len(np.unique(self.values[np.isfinite(self.values)])) >= LEAST_ROWS

    @cached_property
    def falls(self) -> bool:
        known = self.values[np.isfinite(self.values)]
        return self.varies and known[-1] >= 0 and (np.diff(known) <= 0).mean() >= 0.95

    @property
    def starts_at_radix(self) -> bool:
        return self.values[0] in (1, 100, 1e3, 1e4, 1e5, 1e6, 1e7)


@dataclass(frozen=True)
class Fit:
    """How well a column fits a role, at a scale.

    Attributes:
        share: Of the table's rows, those in which it is within the bounds.
        distance: How far it usually is from their middle, in parts of that middle.
    """

    share: float
    distance: float
    role: str
    per: float = 1.0

    def is_as_good_as(self, other: "Fit") -> bool:
        near = self.distance < 3 * other.distance
        return self.role == other.role and self.share >= other.share and near


def _fit(low: Array, high: Array, bounds: Array, role: str, per: float = 1.0) -> Fit:
    share = _share(low, high, *bounds)
    if share < LEAST_SHARE:
        return Fit(share, np.inf, role, per)
    distances = abs((low + high) / bounds.sum(axis=0) - 1)
    usual = np.median(distances[np.isfinite(distances)].tolist() or 0)
    return Fit(share, float(usual), role, per)


def _share(low: Array, high: Array, least: Array, most: Array) -> float:
    """How often the range from `low` to `high` meets that from `least` to `most`."""
    known = np.isfinite(low + high + least + most)
    if known.sum() < LEAST_ROWS:
        return 0.0
    slack = SLACK * np.minimum(abs(most), abs(high))
    return float(((low <= most + slack) & (high >= least - slack))[known].mean())


class Survivors:
    """The bounds that one column of survivors puts on the others, in its closed groups."""

    def __init__(self, lx: Series) -> None:
        n, half = np.diff(lx.ages), lx.half
        self.alive = np.where(lx.values[:-1] > 20 * half, lx.values[:-1], np.nan)
        self.left = lx.values[1:]
        deaths = self.alive - self.left
        self.dx = np.array([deaths - 2 * half, deaths + 2 * half])
        # Those who die do so near the middle of the group, unless very young or old.
        spread = np.where((lx.ages[:-1] < 5) | (deaths > 0.4 * self.alive), 0.5, 0.2)
        lived = np.array([0.5 - spread, 0.5 + spread]) * deaths + self.left
        self.Lx = n * (lived + [[-half], [half]])

    def fits(self, series: Series) -> Iterator[Fit]:
        """Each role and scale that a column fits."""
        if not series.varies:
            return
        here, after, half = series.values[:-1], series.values[1:], series.half
        low, high = here - half, here + half
        lived = here * self.alive - after * self.left
        error = 2 * half * self.alive + (self.dx[1] - self.dx[0]) * here / 2
        with np.errstate(all="ignore"):
            qx, mx = self.dx / self.alive, self.dx / self.Lx[::-1]
            fall = here - after
            found = [
                _fit(low, high, self.dx, "dx"),
                _fit(fall - 2 * half, fall + 2 * half, self.Lx, "Tx"),
                _fit(lived - error, lived + error, self.Lx, "ex"),
            ]
            # Lx is so near to lx that the slack would hide the difference.
            short = self.Lx[1] - self.Lx[::-1]
            found.append(_fit(self.Lx[1] - high, self.Lx[1] - low, short, "Lx"))
            for per in SCALES:
                found += [
                    _fit(low / per, high / per, qx, "qx", per),
                    _fit(low / per, high / per, mx, "mx", per),
                    _fit(1 - high / per, 1 - low / per, qx, "px", per),
                ]
        yield from (fit for fit in found if fit.share >= LEAST_SHARE)


def from_rates(rates: Series, role: str, per: float) -> Survivors | None:
    """The survivors that a column of `mx` or `qx` implies at a scale."""
    n, given = np.diff(rates.ages), rates.values[:-1] / per
    qx = given if role == "qx" else -np.expm1(-n * np.clip(given, 0, 50))
    if not rates.varies or np.nanmax(qx, initial=0) > 1:
        return None
    return Survivors(Series(rates.ages, np.append(1, np.cumprod(1 - qx))))


def scale_by_counts(rates: Series, deaths: Series, exposure: Series) -> float | None:
    """The scale at which a column is the deaths over the exposure."""
    with np.errstate(all="ignore"):
        mx = np.where(deaths.values > 0, deaths.values / exposure.values, np.nan)
    low, high = rates.values - rates.half, rates.values + rates.half
    fitting = [
        p
        for p in SCALES
        if _share(low / p, high / p, 0.9 * mx, 1.1 * mx) >= LEAST_SHARE
    ]
    return fitting[0] if len(fitting) == 1 else None


def is_ratio(series: Series, Lx: Series) -> bool:
    """Whether a column is the ratio of each `Lx` to the one before, in either's row.

    The first and the last groups have rules of their own.
    """
    lived = Lx.values[2:-1]
    with np.errstate(all="ignore"):
        fall, error = 1 - lived[1:] / lived[:-1], 2 * Lx.half / lived[:-1] + series.half
    error += 0.02 * abs(fall)
    own = (1 - series.values[2:-2], 1 - series.values[3:-1])
    shares = (_share(ours, ours, fall - error, fall + error) for ours in own)
    return series.varies and max(shares) >= LEAST_SHARE


def is_discounted(series: Series, lx: Series) -> bool:
    """Whether a column is the actuaries' D: the survivors, discounted at some interest."""
    enough = (series.values > 200 * series.half) & (lx.values > 200 * lx.half)
    enough &= lx.ages > 0
    if enough.sum() < LEAST_ROWS:
        return False
    interest = np.log(lx.values[enough] / series.values[enough]) / lx.ages[enough]
    return bool(interest.min() > 0 and np.ptp(interest) < 0.05 * interest.mean())

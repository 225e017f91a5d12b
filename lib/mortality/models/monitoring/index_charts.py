"""Shewhart, CUSUM and EWMA charts of a period index, which absorbs shocks to all ages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from mortality.common.arguments import instance, one_of, probability
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.models.results import Fit

ALLOWANCE, WEIGHT = 0.5, 0.2  # the customary constants of the CUSUM and the EWMA
FEWEST_YEARS, MOST_YEARS = 10, 1000
WALKS, LEAST_ALPHA = 10_000, 0.001


@dataclass(frozen=True, repr=False, eq=False)
class IndexChart:
    """The result of `index_chart`.

    Attributes:
        steps: The step into each year, in robust standard deviations from the median.
        statistic: What is charted. It is positive where mortality is higher than its
            usual rate of improvement would have made it.
        limit: The control limit. A year beyond it, on either side of zero, signals.
        method: As it was given.
    """

    steps: pd.Series
    statistic: pd.Series
    limit: float
    method: str

    @property
    def signals(self) -> list[int]:
        """The years beyond the control limit."""
        return self.statistic.index[self.statistic.abs() > self.limit].tolist()

    def __repr__(self) -> str:
        years = f"{self.steps.index[0]}-{self.steps.index[-1]}"
        found = f"limit {self.limit:.2f}, signals {self.signals}"
        return f"<IndexChart {years}, {self.method}: {found}>"


def _cusum(steps: Array) -> Array:
    up = down = np.zeros(steps.shape[1:])
    sums = []
    for step in steps:
        up = np.maximum(up + step - ALLOWANCE, 0)
        down = np.maximum(down - step - ALLOWANCE, 0)
        sums.append(np.where(up >= down, up, -down))
    return np.array(sums)


def _ewma(steps: Array) -> Array:
    mean, variance, scaled = np.zeros(steps.shape[1:]), 0.0, []
    for step in steps:
        mean = (1 - WEIGHT) * mean + WEIGHT * step
        variance = (1 - WEIGHT) ** 2 * variance + WEIGHT**2
        scaled.append(mean / np.sqrt(variance))
    return np.array(scaled)


METHODS: dict[str, Callable[[Array], Array]] = {
    "shewhart": np.copy,
    "cusum": _cusum,
    "ewma": _ewma,
}


def index_chart(fit: Fit, alpha: float = 0.05, method: str = "shewhart") -> IndexChart:
    """Find the years in which a fit's index departed from its usual drift.

    A model takes a change at all ages into its index, where `control_chart` cannot see
    it. With several indices, their joint effect on the mean over ages is charted.

    The control limit is exceeded by a share `alpha` of 10,000 random walks, always the same
    ones. It takes the index's first differences as independent and normal. Where a rise
    tends to be followed by a fall, as in small populations, "cusum" and "ewma" signal less
    often than `alpha`.

    Args:
        fit: A result of `fit`, on 10 to 1,000 years or periods.
        alpha: The probability of any false alarm in the whole chart; at least 0.001.
        method: "shewhart" charts each difference, and finds a sudden change. A crisis
            can signal twice: as it begins, and in the year after it. "cusum" (allowance 0.5)
            and "ewma" (weight 0.2) accumulate the differences, and find a change in the drift.

    Returns:
        An `IndexChart`, with the years that it flags in `signals`.

    Examples:
        >>> import mortality as mt
        >>> women = mt.load("colombia").query("sex == 'female' and age < 85")
        >>> mt.index_chart(mt.fit(women)).signals
        [1978]
    """
    instance("fit", fit, Fit, "a result of `fit`")
    one_of("method", method, METHODS)
    probability("alpha", alpha)
    if alpha < LEAST_ALPHA:
        raise InputError(f"`alpha` must be at least {LEAST_ALPHA}, not {alpha}.")

    grid = fit._surface
    seen = grid.weight.any(axis=0)
    if not FEWEST_YEARS <= seen.sum() <= MOST_YEARS:
        raise InputError(
            f"A chart of the index takes {FEWEST_YEARS} to {MOST_YEARS:,} years, and the "
            f"fit has {seen.sum()}."
        )
    found, periods = fit._found, fit.model.periods
    means = np.mean(found.patterns[:periods], axis=1)
    level = (means @ np.array(found.indices[:periods]))[seen]
    years = pd.Index(grid.years[seen], name="year")
    gaps = tuple(np.diff(years))
    steps = _standardised(np.diff(level)[:, None], gaps)[:, 0]
    into, limit = years[1:], _limit(gaps, method, alpha)
    statistic = pd.Series(METHODS[method](steps), into, name=method)
    return IndexChart(pd.Series(steps, into, name="step"), statistic, limit, method)


def _standardised(steps: Array, gaps: tuple[float, ...]) -> Array:
    """`steps` is `[year, walk]`. A step over several years drifts and strays further."""
    gap = np.array(gaps)[:, None]
    centred = (steps - gap * np.median(steps / gap, axis=0)) / np.sqrt(gap)
    spread = 1.4826 * np.median(abs(centred), axis=0)
    if spread.min() < 1e-8:
        raise InputError(
            "Most of the index's steps are equal, so they give no scale for a chart. "
            "Rates that were interpolated or projected do that: fit observed ones."
        )
    return centred / spread


@lru_cache(maxsize=16)
def _limit(gaps: tuple[float, ...], method: str, alpha: float) -> float:
    """What the largest statistic exceeds in a share `alpha` of many random walks."""
    draws = np.random.default_rng(0).standard_normal((len(gaps), WALKS))
    steps = _standardised(draws * np.sqrt(gaps)[:, None], gaps)
    return float(np.quantile(abs(METHODS[method](steps)).max(axis=0), 1 - alpha))

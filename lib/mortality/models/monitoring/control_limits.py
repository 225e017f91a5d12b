"""A T² chart's reference years, and their control limits: by formula, or by rotation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import betaincinv, fdtri

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.models.forecasts.bootstrap import orthonormal
from mortality.models.monitoring.covariance import Estimator, Scatter

ROTATIONS, MOST_ROTATED = 1000, 50_000  # for a limit that has no formula


@dataclass(frozen=True, eq=False)
class Reference:
    """What the chart learned from its reference years, and how it was set up."""

    ages: Array
    groups: Array
    years: pd.Index
    values: Array
    scatter: Scatter
    estimator: Estimator
    components: int | None
    alpha: float
    adjust: bool

    @property
    def directions(self) -> int:
        return self.components or len(self.groups)

    def limit(self, later: Array | None = None) -> float:
        """For the reference years themselves, or for these new ones."""
        m, p = len(self.years), self.directions
        new = 0 if later is None else len(later)
        if self.estimator != Estimator():
            if ROTATIONS * self.alpha < 5:
                raise InputError(
                    "With `robust` or `shrink` the limit is simulated, which takes an "
                    f"`alpha` of at least {5 / ROTATIONS}. Or pass a `limit`."
                )
            judged = slice(m, None) if new else slice(m)
            t2 = [
                scatter.t2(rotated[:, judged], self.components)
                for scatter, rotated in self._rotated(later)
            ]
            return quantile_limit(np.concatenate(t2), self.alpha, self.adjust)
        below = (1 - self.alpha) ** (1 / (new or m) if self.adjust else 1)
        if new:
            return float(p * (m + 1) * (m - 1) / (m * (m - p)) * fdtri(p, m - p, below))
        return float((m - 1) ** 2 / m * betaincinv(p / 2, (m - p - 1) / 2, below))

    @cached_property
    def term_limit(self) -> float:
        m = len(self.years)
        if self.estimator.robust:
            terms = [
                one.deviations(rotated[:, :5]) ** 2 for one, rotated in self._rotated()
            ]
            return float(np.quantile(terms, 1 - self.alpha))
        return float((m + 1) / m * fdtri(1, m - 1, 1 - self.alpha))

    def _rotated(self, later: Array | None = None) -> Iterator[tuple[Scatter, Array]]:
        """Stacks of random rotations of the years, with their reference years' scatter.

        A rotation keeps the covariance. If the years are independent and normal, each is
        as likely as the real ones, so a limit from them is exact.
        """
        values = self.values if later is None else np.vstack([self.values, later])
        if values.size > MOST_ROTATED:
            raise InputError(
                f"A simulated limit takes at most {MOST_ROTATED:,} ages times years."
            )
        _, sizes, axes = np.linalg.svd(
            values - values.mean(axis=0), full_matrices=False
        )
        axes *= np.where(axes[:, :1] < 0, -1, 1)  # their signs would differ by platform
        root, rng = (sizes[:, None] * axes)[: len(values) - 1], np.random.default_rng(0)
        for _ in range(ROTATIONS // 50):
            draws = rng.standard_normal((50, len(values), len(root)))
            rotated = orthonormal(draws - draws.mean(axis=1, keepdims=True)) @ root
            yield self.estimator(rotated[:, : len(self.years)]), rotated


def quantile_limit(t2: Array, alpha: float, adjust: bool) -> float:
    """The T² that a share `alpha` of charts, or of years, exceed. `t2` is `[chart, year]`."""
    return float(np.quantile(t2.max(axis=1) if adjust else t2, 1 - alpha))


def pooled(values: Array, ages: Array, starts: Array) -> Array:
    """Sum each group's residuals, scaled so that independent ones keep a variance of 1."""
    at = np.searchsorted(ages, starts)
    return np.add.reduceat(values, at, axis=-1) / np.sqrt(np.diff(at, append=len(ages)))

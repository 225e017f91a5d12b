"""The centre and covariance of years of residuals, for one chart or a stack of them.

Arrays are `[..., year, age]`.
"""

from dataclasses import dataclass

import numpy as np

from mortality.common.arrays import Array

KEPT_SHARE, MOST_ROUNDS = 0.75, 20


@dataclass(frozen=True, eq=False)
class Scatter:
    """An estimate. `kept` marks the years that it rests on."""

    mean: Array
    covariance: Array
    kept: Array

    @classmethod
    def of(cls, values: Array, kept: Array, shrink: float) -> "Scatter":
        weight = kept[..., None]
        count = weight.sum(axis=-2, keepdims=True)
        mean = (values * weight).sum(axis=-2, keepdims=True) / count
        centred = (values - mean) * weight
        pull = 1 - shrink + shrink * np.eye(values.shape[-1])
        return cls(mean, centred.mT @ centred / (count - 1) * pull, kept)

    def t2(self, values: Array, components: int | None = None) -> Array:
        """Each year's squared distance, in all directions or in the leading ones."""
        centred = values - self.mean
        if components is None:
            return np.vecdot(centred @ np.linalg.inv(self.covariance), centred)
        variances, directions = np.linalg.eigh(self.covariance)
        squares = (centred @ directions[..., -components:]) ** 2
        return (squares / variances[..., None, -components:]).sum(axis=-1)

    def deviations(self, values: Array) -> Array:
        """Each value in standard deviations from its age's mean."""
        variances = self.covariance.diagonal(axis1=-2, axis2=-1)
        return (values - self.mean) / np.sqrt(variances[..., None, :])


@dataclass(frozen=True)
class Estimator:
    """How to estimate; the fields are options of `control_chart`."""

    robust: bool = False
    shrink: float = 0.0

    def years_used(self, years: int) -> int:
        return int(np.ceil(KEPT_SHARE * years)) if self.robust else years

    def __call__(self, values: Array) -> Scatter:
        """If robust, by concentration: keep the nearest years, estimate, and repeat."""
        if not self.robust:
            return Scatter.of(values, np.ones(values.shape[:-1], bool), self.shrink)
        gaps = abs(values - np.median(values, axis=-2, keepdims=True))
        spread = np.maximum(np.median(gaps, axis=-2, keepdims=True), 1e-100)
        kept = self._nearest(((gaps / spread) ** 2).sum(axis=-1))
        for _ in range(MOST_ROUNDS):
            scatter = Scatter.of(values, kept, self.shrink)
            kept = self._nearest(scatter.t2(values))
            if (kept == scatter.kept).all():
                break
        return scatter

    def _nearest(self, distances: Array) -> Array:
        ranks = distances.argsort(kind="stable").argsort()
        return ranks < self.years_used(distances.shape[-1])

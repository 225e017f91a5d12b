"""Laws of mortality on arrays, for `fit_law`, the closures and the HMD's protocol.

A law takes its parameters as `[table, parameter]` and exact ages, and gives the rates with
the derivatives of their logs. The first two parameters are always `log(a)` and `b`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from mortality.common.arrays import Array
from mortality.tables.curves.poisson import Maximum, maximise

Terms = tuple[Array, list[Array]]


def gompertz(theta: Array, x: Array) -> Terms:
    """`a exp(bx)`: the rate grows by the same share each year."""
    mx = np.exp(theta[:, :1] + theta[:, 1:2] * x)
    return mx, [np.ones_like(mx), x + 0 * mx]


def kannisto(theta: Array, x: Array) -> Terms:
    """`a exp(bx) / (1 + a exp(bx))`: as Gompertz's, but it levels off at 1."""
    mx = expit(theta[:, :1] + theta[:, 1:2] * x)
    return mx, [1 - mx, x * (1 - mx)]


def makeham(theta: Array, x: Array) -> Terms:
    """`a exp(bx) + c`: Gompertz's, plus a risk that does not depend on age."""
    ageing = gompertz(theta, x)[0]
    mx = ageing + theta[:, 2:3]
    return mx, [ageing / mx, x * ageing / mx, 1 / mx]


def siler(theta: Array, x: Array) -> Terms:
    """`a exp(bx) + c + d exp(-fx)`: Makeham's, plus a risk that fades in childhood.

    The fourth parameter is the log of that risk at the age of half a year, which the data
    can settle even where it cannot settle `f`.
    """
    adult, slopes = makeham(theta, x)
    child = np.exp(theta[:, 3:4] - theta[:, 4:5] * (x - 0.5))
    mx = adult + child
    own = [child / mx, (0.5 - x) * child / mx]
    return mx, [slope * adult / mx for slope in slopes] + own


@dataclass(frozen=True)
class Law:
    """A formula, the least that each parameter may be, and the scale on which it is a line."""

    terms: Callable[[Array, Array], Terms]
    lowest: tuple[float, ...] = (-np.inf, -np.inf)
    link: Callable[[Array], Array] = np.log

    def rates(self, theta: Array, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.terms(theta, x)[0]

    def line(self, x: Array, mx: Array) -> Array:
        """`log(a)` and `b` by least squares; NaN without two usable rates."""
        with np.errstate(all="ignore"):
            y = self.link(mx)
            w = np.isfinite(y)
            w, y = w / w.sum(axis=1, keepdims=True), np.where(w > 0, y, 0)
            centre = (w * x).sum(axis=1, keepdims=True)
            b = (w * (x - centre) * y).sum(axis=1) / (w * (x - centre) ** 2).sum(axis=1)
            theta = np.column_stack([(w * y).sum(axis=1) - b * centre[:, 0], b])
        return np.where((w > 0).sum(axis=1, keepdims=True) >= 2, theta, np.nan)

    def fit(self, x: Array, deaths: Array, exposure: Array) -> Maximum:
        """The maximum of the Poisson likelihood. A cell with no exposure adds nothing."""
        deaths = np.where(exposure > 0, deaths, 0)

        def model(theta: Array, rows: Array) -> tuple[Array, Array]:
            mx, slopes = self.terms(theta, x)
            return exposure[rows] * mx, np.stack(slopes, axis=-1)

        best, *others = (
            maximise(model, deaths, start, lowest=np.array(self.lowest))
            for start in self._starts(x, deaths, exposure)
        )
        for other in others:
            wins = other.deviance + ~other.converged < best.deviance + ~best.converged
            for name, values in vars(best).items():
                values[wins] = getattr(other, name)[wins]
        return best

    @np.errstate(all="ignore")
    def undetermined(self, best: Maximum) -> Array:
        """As `[table, term]`: whether the counts leave `a` and `b` open, then `d` and `f`.

        They do if the term's slope has a standard error above 1, or its log has one at
        every age. A `c` of zero is taken as known, since it can go no lower.
        """
        size = len(self.lowest)
        free = (np.arange(size) != 2) | (best.theta > 0)
        scale = np.einsum("tii->ti", best.information) ** 0.5 + 1e-50
        scales = scale[:, None] * scale[..., None]
        unit = best.information / scales * free[:, None] * free[..., None]
        v = np.linalg.inv(unit + 1e-12 * np.eye(size)) / scales
        level = np.arange(0, size - 1, 3)
        slope = v[:, level + 1, level + 1]
        least = v[:, level, level] - v[:, level, level + 1] ** 2 / slope
        return ~(np.maximum(slope, least) <= 1)

    def rising(self) -> "Law":
        """The same law, with a rate that may not fall with age."""
        return replace(self, lowest=(-np.inf, 0, *self.lowest[2:]))

    @np.errstate(all="ignore")
    def _starts(self, x: Array, deaths: Array, exposure: Array) -> list[Array]:
        """A slope of a tenth, at the level that gives about the right deaths."""
        older = x >= (np.median(x) if len(self.lowest) > 2 else x[0])
        scale = (exposure * np.exp(0.1 * x))[:, older].sum(axis=1)
        log_a = np.log((deaths[:, older].sum(axis=1) + 0.1) / (scale + 1e-300))
        crude = deaths.sum(axis=1) / exposure.sum(axis=1)
        start = np.column_stack([log_a, np.full_like(log_a, 0.1), crude / 50])
        if len(self.lowest) < 5:
            return [start[:, : len(self.lowest)]]
        first = np.log((deaths[:, 0] + 0.5) / (exposure[:, 0] + 1))
        return [np.column_stack([start, first, 0 * first + f]) for f in (0.5, 2.0)]


LAWS = {
    "gompertz": Law(gompertz),
    "makeham": Law(makeham, (-np.inf, -np.inf, 0)),
    "kannisto": Law(kannisto, link=logit),
    "siler": Law(siler, (-np.inf, -np.inf, 0, -30, 0)),
}

"""The formulas that extrapolate rates to the oldest ages, on arrays."""

import numpy as np
import scipy
from scipy.special import exprel

from mortality.common.arrays import Array
from mortality.tables.curves.laws import LAWS
from mortality.tables.kernel import survivors

FIT_SPAN = 20  # years of age that a law is fitted to
YOUNGEST = 60  # below this age, the laws of old age do not yet hold


def law(
    name: str,
    ages: Array,
    mx: Array,
    exposure: Array | None,
    new_ages: Array,
    span: float = FIT_SPAN,
) -> Array:
    """Rates at `new_ages` by a law fitted to the last `span` years of closed groups.

    With exposures, the fit is that of `fit_law`. Rates alone have no likelihood, and get
    the least-squares line through their logits or logs. A table gets NaN where fewer than
    two rates are usable or the law does not rise.
    """
    n, chosen = np.diff(ages), LAWS[name]
    near = ages[:-1] >= ages[-1] - span
    x, mx = (ages[:-1] + n / 2)[near] - ages[-1], mx[:, near]
    theta = chosen.line(x, mx)
    if exposure is not None and near.any():
        best = chosen.fit(x, mx * exposure[:, near], exposure[:, near])
        usable = best.converged & ~np.isnan(theta[:, 1])
        theta = np.where(usable[:, None], best.theta, np.nan)
    theta[~(theta[:, 1] > 0)] = np.nan
    return chosen.rates(theta, new_ages + n[-1] / 2 - ages[-1])


def coale_guo(m75: Array, m80: Array) -> Array:
    """Rates at 85, 90, 95 and 100+ (Coale and Guo 1989, as cited in Ferguson et al. 2008).

    The rise in log rates from one five-year group to the next shrinks by a constant step,
    chosen so that the rate at 105-109 would be the rate at 75-79 plus 0.66.
    """
    rise = np.log(m80 / m75)[..., None]
    step = (6 * rise - np.log1p(0.66 / m75)[..., None]) / 15
    return m80[..., None] * np.exp(np.cumsum(rise - step * np.arange(1, 5), axis=-1))


def makeham(qx: Array, count: int) -> Array:
    """MORTPAK's next `count` probabilities for one table; NaN if they would not rise.

    The odds of its last six groups are fitted by least squares with `A + B * exp(c * i)`.
    """
    odds, steps = qx[-6:] / (1 - qx[-6:]), np.arange(-5, 1)

    def line(c: float) -> tuple[float, float, Array]:
        x = np.exp(c * steps)
        b = (x - x.mean()) @ odds / ((x - x.mean()) ** 2).sum()
        a = odds.mean() - b * x.mean()
        return a, b, odds - a - b * x

    def slope(c: float) -> float:
        return float(line(c)[2] @ (steps * np.exp(c * steps)))

    if slope(0.01) * slope(3) >= 0:
        return np.full(count, np.nan)
    c = scipy.optimize.brentq(slope, 0.01, 3, xtol=1e-13)
    a, b, _ = line(c)
    beyond = a + b * np.exp(c * np.arange(1, count + 1))
    return beyond / (1 + beyond) if b > 0 else np.full(count, np.nan)


def open_rate(ages: Array, mx: Array) -> Array:
    """A rate for an open group that has none, from the rates of the closed groups.

    It is one over the life expectancy under Gompertz's law, fitted to 15 years of age: at
    85+ that leaves `e0` unbiased in the Human Mortality Database. Where it cannot be fitted,
    the last closed rate rises for one more group as it did over the one before: it never
    falls, and never more than doubles in five years.
    """
    if mx.shape[-1] < 2:
        return mx[..., -1]
    last, before = mx[..., -1], mx[..., -2]
    rise = np.divide(last, before, out=np.ones_like(last), where=before > 0)
    carried = last * np.clip(rise, 1, 2 ** ((ages[-1] - ages[-2]) / 5))
    if ages[-1] < YOUNGEST:
        return carried
    # `law` gives a rate for the middle of a group as wide as the last closed one.
    years = ages[-1] + np.arange(80) + (1 - ages[-1] + ages[-2]) / 2
    rates = law("gompertz", ages, mx, None, years, span=15)
    ex = (survivors(np.exp(-rates)) * exprel(-rates)).sum(axis=-1)
    return np.where(np.isnan(ex), carried, np.maximum(1 / ex, last))

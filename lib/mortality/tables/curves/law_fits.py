"""`fit_law`: laws of mortality fitted to a frame of counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from mortality.common.arguments import one_of, refuse, some_numbers, span
from mortality.common.arrays import Array
from mortality.tables import kernel
from mortality.tables.curves.laws import LAWS
from mortality.tables.curves.poisson import NOT_CONVERGED
from mortality.tables.inputs import counts, last_group
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.stacking import Result

UNDETERMINED = (
    "had counts that do not determine `a` and `b`. Quite other values fit as "
    "well, so use neither them nor the curve at other ages. Fit more ages or more deaths, "
    "or a simpler law",
    "had counts that do not determine Siler's `d` and `f`. The childhood term "
    "affects one age group at most, so do not use these two parameters, or the curve "
    "within childhood. Fit 'makeham' to the ages past childhood instead",
)


@dataclass(frozen=True, repr=False)
class LawFit:
    """A law, fitted to each group.

    Attributes:
        law: Its name.
        parameters: A row for each group: its labels; `a`, `b`, and any of `c`, `d` and
            `f` that the law has; then `deviance`, `aic` and `converged`.
    """

    law: str
    parameters: pd.DataFrame
    _theta: Array
    _fitted: pd.DataFrame

    @property
    def aic(self) -> float:
        """Akaike's criterion, summed over the groups. Of two laws, the lower fits better.

        It is NaN if a group failed, since sums over different groups cannot be compared.
        """
        return float(self.parameters["aic"].sum(skipna=False))

    def fitted(self, ages: Sequence[float] | None = None) -> pd.DataFrame:
        """The law's `mx`, by group and `age`, ready for `life_table`.

        Args:
            ages: The first ages of other age groups, such as `range(60, 111)`; by
                default, the data's. Each rate is the law's at the middle of the group.
                The last group is open, and has one over the law's life expectancy.
        """
        if ages is None:
            return self._fitted.copy()
        meaning = "two or more rising ages from 0 to 150"
        x = np.array(some_numbers("ages", ages, meaning))
        if len(x) < 2 or (np.diff(x) <= 0).any() or x[0] < 0 or x[-1] > 150:
            raise refuse("ages", ages, meaning)
        closed = LAWS[self.law].rates(self._theta, (x[:-1] + x[1:]) / 2)
        mx = kernel.append(closed, _open_rate(self.law, self._theta, x[-1]))
        labels = self.parameters.iloc[:, : -self._theta.shape[1] - 3]
        rows = labels.merge(
            pd.DataFrame({"age": x, "n": kernel.widths(x)}), how="cross"
        )
        return rows.assign(mx=mx.ravel())

    def __repr__(self) -> str:
        count = len(self.parameters)
        return (
            f"<LawFit {self.law}, {count} group{'s' * (count > 1)}, AIC {self.aic:.1f}>"
        )


def _open_rate(law: str, theta: Array, age: float) -> Array:
    """One over the life expectancy at `age`, in steps that start small and lengthen."""
    bounds = np.append(0, np.geomspace(0.01, 200, 300))
    mx = np.clip(
        LAWS[law].rates(theta, age + (bounds[:-1] + bounds[1:]) / 2), 1e-9, 1e6
    )
    dying = -np.expm1(-mx * np.diff(bounds))
    return 1 / (kernel.survivors(1 - dying) * dying / mx).sum(axis=1)


def fit_law(
    data: pd.DataFrame,
    law: str,
    *,
    ages: tuple[float, float] | None = None,
    by: str | Sequence[str] | None = None,
) -> LawFit:
    """Fit a law of mortality to each group's counts, by Poisson likelihood.

    Each age group stands at its middle, `x`. An open group has none, and is left out of
    the fit. So is a last group that may be open: one of five years whose end is not
    stated, or one of a single age with half as many people again as the age before.

    A warning names any group whose counts do not determine the parameters, as when
    Siler's risk of childhood shows in the first age group alone.

    Args:
        data: `deaths` and `exposure`, by single ages or groups.
        law: "gompertz" is `a exp(bx)`. "kannisto" is `a exp(bx) / (1 + a exp(bx))`.
            "makeham" is `a exp(bx) + c`, and "siler" is `a exp(bx) + c + d exp(-fx)`,
            where `c`, `d` and `f` are not negative. Only Siler's suits children.
        ages: The first and last `age` to use; all by default.
        by: The columns that define groups, as in `life_table`.

    Returns:
        A `LawFit`, with the `parameters` and the `fitted` rates.

    Examples:
        >>> import mortality as mt
        >>> women = mt.load("colombia").query("year == 2005 and sex == 'female'")
        >>> mt.fit_law(women, "gompertz", ages=(40, 80)).parameters.b.round(2).item()
        0.09
    """
    one_of("law", law, LAWS)
    first, last = (0.0, np.inf) if ages is None else span("ages", ages)
    groups, size = Groups(data, by, independent=True), len(LAWS[law].lowest)

    def fitted(block: Block) -> tuple[Result, Result, Array]:
        deaths, exposure = counts.counted(groups, block, "`fit_law`")
        groups.refuse(block.rows, block.ages > 150, "this is no human age.")
        deaths = counts.exposed(groups, block, deaths, exposure)
        x, is_open = counts.middles(block), _open(block, exposure)
        chosen = (first <= block.ages) & (block.ages <= last)
        used = chosen & ~(is_open[:, None] & (x == x[-1]))
        deaths, exposure = deaths * used, exposure * used
        groups.refuse(
            block.rows[:, chosen.argmax()],
            (deaths > 0).sum(axis=1) < size,
            f"this law needs deaths in {size} closed groups or more. Use more ages, or "
            "add up several years or places.",
        )
        best = LAWS[law].fit(x[chosen], deaths[:, chosen], exposure[:, chosen])
        groups.note_tables(block.rows[:, 0], ~best.converged, NOT_CONVERGED)
        for doubt, loose in zip(UNDETERMINED, LAWS[law].undetermined(best).T):
            groups.note_tables(block.rows[:, 0], loose & best.converged, doubt)
        saturated = (xlogy(deaths, deaths) - deaths - gammaln(deaths + 1)).sum(axis=1)
        summary = _named(best.theta) | {
            "deviance": best.deviance,
            "aic": best.deviance - 2 * saturated + 2 * size,
            "converged": best.converged,
        }
        mx = LAWS[law].rates(best.theta, x)
        n = np.tile(2 * (x - block.ages), (len(mx), 1))
        mx[is_open, -1] = _open_rate(law, best.theta[is_open], block.ages[-1])
        n[is_open, -1] = np.inf
        curve = {"age": block.ages, "n": n, "mx": mx}
        return (
            {name: values[:, None] for name, values in summary.items()},
            {name: values[..., chosen] for name, values in curve.items()},
            best.theta,
        )

    found = list(groups.each(fitted))
    parameters = groups.collect((block, own[0]) for block, own in found)
    curves = groups.collect((block, own[1]) for block, own in found)
    theta = np.full((len(parameters), size), np.nan)
    for block, own in found:
        theta[block.order] = own[2]
    return LawFit(law, parameters, theta, curves)


def _open(block: Block, exposure: Array) -> Array:
    """For each table, whether its last group is open."""
    if not block.assumed:
        return np.full(len(exposure), block.open)
    if last_group.usual_width(block.ages) > 1:
        return np.ones(len(exposure), dtype=bool)
    return exposure[:, -1] > 1.5 * exposure[:, -2]


def _named(theta: Array) -> dict[str, Array]:
    found = dict(zip("abcdf", theta.T))
    with np.errstate(over="ignore"):
        found["a"] = np.exp(found["a"])
        if "d" in found:
            found["d"] = np.exp(found["d"] + found["f"] / 2)
    return found

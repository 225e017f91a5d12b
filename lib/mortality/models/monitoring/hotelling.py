"""Hotelling's T² chart of a model's residuals, and its MTY terms (Díaz-Rojo et al. 2020)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality.common.arguments import (
    flag,
    number,
    one_of,
    probability,
    refuse,
    some_numbers,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.models.grid.cells import Cells
from mortality.models.monitoring.control_limits import Reference, pooled
from mortality.models.monitoring.covariance import Estimator, Scatter
from mortality.models.results import Fit
from mortality.tables.inputs.column_checks import require

SINGULAR = 1e-10  # smallest variance of any direction, as a share of the largest
ROBUST_SHRINK = 0.1
FEWEST_SHRUNK = 8  # years


@dataclass(frozen=True, repr=False, eq=False)
class ControlChart:
    """The result of `control_chart`.

    Attributes:
        t2: T² by year.
        limit: The control limit. A year above it signals.
        deviations: Each residual in standard deviations from its mean, years by ages.
    """

    t2: pd.Series
    limit: float
    deviations: pd.DataFrame
    _reference: Reference

    @property
    def signals(self) -> list[int]:
        """The years above the control limit."""
        return self.t2.index[self.t2 > self.limit].tolist()

    @property
    def terms(self) -> pd.DataFrame:
        """Mason, Tracy and Young's unconditional terms, years by ages."""
        return self.deviations**2

    @property
    def term_limit(self) -> float:
        """The control limit for one unconditional term, at the unadjusted `alpha`.

        It is that of Díaz-Rojo et al., which is exact for a new year and high for a reference
        year: with eight years or fewer, none can pass it. A robust chart's is simulated.
        """
        return self._reference.term_limit

    @property
    def set_aside(self) -> list[int]:
        """The reference years that a robust chart left out of its mean and covariance."""
        return self._reference.years[~self._reference.scatter.kept].tolist()

    @property
    def condition(self) -> float:
        """Largest over smallest variance among the directions that T² adds up."""
        variances = np.linalg.eigvalsh(self._reference.scatter.covariance)
        return float(variances[-1] / variances[-self._reference.directions])

    def conditional_terms(self, order: Sequence[float] | None = None) -> pd.DataFrame:
        """Each age's term given the ages before it in `order`. A year's terms sum to T²."""
        ages, reference = self.deviations.columns, self._reference
        order = list(ages) if order is None else some_numbers("order", order, "ages")
        if sorted(order) != list(ages):
            raise InputError(
                f"`order` must hold each of the ages {ages.tolist()} once."
            )
        if reference.directions < len(ages):
            raise InputError(
                "A chart on principal components has no conditional terms by age."
            )
        at, covariance = ages.get_indexer(order), reference.scatter.covariance
        centred = (self.deviations * np.sqrt(covariance.diagonal()))[order]
        root = np.linalg.cholesky(covariance[np.ix_(at, at)])
        return pd.DataFrame(
            np.linalg.solve(root, centred.T).T ** 2, centred.index, centred.columns
        )

    def monitor(
        self,
        residuals: pd.DataFrame,
        missing: str = "error",
        *,
        limit: float | None = None,
    ) -> "ControlChart":
        """Chart new years against this chart's mean and covariance, with the F limit.

        Take the residuals from `fit.residuals(new=later_data)`. If the chart adjusts
        `alpha`, it does so here for the number of new years. A robust or shrunk chart's
        limit is simulated. Either is too low for a model's residuals, which are smaller
        in the years that it was fitted to, are autocorrelated, and drift as it ages: a fifth
        of real years exceeded a 5% limit. Take one from past years, and pass it as `limit`.
        """
        reference = self._reference
        wide = _wide(residuals, missing)
        if not np.array_equal(wide.columns, reference.ages):
            raise InputError("The new years must have the same ages as the chart.")
        later = pooled(wide.to_numpy(), reference.ages, reference.groups)
        limit = reference.limit(later) if limit is None else _given(limit)
        return _chart(wide, reference, limit)

    def __repr__(self) -> str:
        years = self.t2.index
        found = f"limit {self.limit:.2f}, signals {self.signals}"
        return f"<ControlChart {years[0]}-{years[-1]}: {found}>"


def control_chart(
    residuals: pd.DataFrame | Fit,
    alpha: float = 0.05,
    *,
    adjust: bool = True,
    groups: Sequence[float] | None = None,
    components: int | None = None,
    limit: float | None = None,
    missing: str = "error",
    shrink: float | None = None,
    robust: bool = False,
) -> ControlChart:
    """Hotelling's T² chart: find the years whose residuals, over all ages, are outliers.

    By default this is the chart of Díaz-Rojo et al. (2020), whose control limit is a quantile
    of the beta distribution. That takes the years as independent and normal, which a model's
    residuals are not: with `groups` it can give several times `alpha` in false alarms.
    `calibrated_limit` finds a better one. With `shrink` or `robust` there is no formula, and
    the limit comes from 1,000 random rotations of the years, always the same ones. It too
    takes them as independent and normal, so calibrate it for a model's residuals.

    Args:
        residuals: `year`, `age` and `residual`, as `Fit.residuals` gives. A fit stands
            for its standardised residuals.
        alpha: The probability of any false alarm in the whole chart.
        adjust: False makes `alpha` the probability for each year instead.
        groups: First ages of wider groups, whose residuals are pooled. That suits
            single ages. Pooling five-year groups further can hide a shock: try `shrink`.
        components: Chart only this many leading principal components. The limit is then
            approximate.
        limit: Use this control limit instead.
        missing: "drop-years" leaves out each year that lacks a cell, with a warning.
        shrink: Pull every correlation between ages toward zero by this share. That lifts
            the need for two more years than ages. 0.1 suits 18 ages and 33 years; with
            fewer years than ages, take 0.5 or more. The default is 0, or 0.1 if robust.
        robust: Take the mean and covariance from the three quarters of the years that
            lie nearest to them, so that a crisis of several years masks itself less. The
            fit is not robust, and one with two terms can still absorb the crisis.

    Returns:
        A `ControlChart`, with each year's `t2`, the `limit` and the `signals`.

    Examples:
        >>> import mortality as mt
        >>> men = mt.load("colombia").query("sex == 'male' and age < 85")
        >>> round(mt.control_chart(mt.fit(men).residuals()).limit, 3)
        26.994
    """
    probability("alpha", alpha)
    flag("adjust", adjust)
    flag("robust", robust)
    if isinstance(residuals, Fit):
        residuals = residuals.residuals()
    if shrink is None:
        shrink = ROBUST_SHRINK if robust else 0
    share = "a share from 0 to 1, such as 0.1"
    if shrink is True or not 0 <= number("shrink", shrink, share) <= 1:
        raise refuse("shrink", shrink, share)
    estimator, wide = Estimator(bool(robust), shrink), _wide(residuals, missing)
    starts = ages = wide.columns.to_numpy()
    if groups is not None:
        starts = np.array(some_numbers("groups", groups, "a list of ages"))
    rising = starts[0] == ages[0] and (np.diff(starts) > 0).all()
    if not rising or not np.isin(starts, ages).all():
        raise InputError(f"`groups` must be rising ages of the data, from {ages[0]}.")
    if components is not None:
        components = whole_number("components", components, 1, len(starts))
    values = pooled(wide.to_numpy(), ages, starts)
    scatter = _estimate(values, estimator, components)
    reference = Reference(
        ages, starts, wide.index, values, scatter, estimator, components, alpha, adjust
    )
    limit = reference.limit() if limit is None else _given(limit)
    return _chart(wide, reference, limit)


def _given(limit: float) -> float:
    return float(number("limit", limit, "a positive number", 0))


def _estimate(values: Array, estimator: Estimator, components: int | None) -> Scatter:
    m, p = values.shape
    if not estimator.robust:
        p = components or p
    if m < FEWEST_SHRUNK and estimator != Estimator():
        raise InputError(
            f"A robust or shrunk chart needs {FEWEST_SHRUNK} years, and there are {m}."
        )
    remedy = "Group the ages with `groups`"
    if m >= FEWEST_SHRUNK:
        share = ROBUST_SHRINK if m > values.shape[1] else 0.5
        remedy += f", or pass shrink={share}; then use `calibrated_limit`"
    if not estimator.shrink and estimator.years_used(m) <= p + 1:
        used = f"it would keep {estimator.years_used(m)}" if estimator.robust else ""
        what = "ages" if p == values.shape[1] else "components"
        raise InputError(
            f"A chart on {p} {what} needs at least {p + 2} years, and "
            f"{used or f'there are {m}'}. {remedy}."
        )
    try:
        scatter = estimator(values)
        variances = np.linalg.eigvalsh(scatter.covariance)
        least = min(variances[-p], scatter.covariance.diagonal().min())
        if least > SINGULAR * variances[-1]:
            return scatter
    except np.linalg.LinAlgError:
        pass
    raise InputError(
        "The residuals' covariance is singular: some age's residuals are constant, or "
        "follow exactly from the others'. Leave that age out, or pool it with `groups`."
    )


def _wide(residuals: pd.DataFrame, missing: str) -> pd.DataFrame:
    one_of("missing", missing, ["error", "drop-years"])
    require(residuals, ["residual"])
    cells = Cells(residuals, "A chart", "residual")
    ages, years, grid = cells.ages, cells.years, cells.values("residual")
    complete = ~np.isnan(grid).any(axis=1)
    for t, x in np.argwhere(np.isnan(grid))[:1]:
        if missing == "error" or not complete.any():
            raise InputError(
                f"{years[t]}, age {ages[x]} has no residual. Leave out the ages "
                f"{ages[np.isnan(grid).any(axis=0)].tolist()}, fit without `clip`, or pass "
                f"missing='drop-years', which loses {(~complete).sum()} year(s)."
            )
        warn(f"Left out the years that lack a cell: {years[~complete].tolist()}.")
    rows = pd.Index(years[complete], name="year")
    return pd.DataFrame(grid[complete], rows, pd.Index(ages, name="age"))


def _chart(wide: pd.DataFrame, reference: Reference, limit: float) -> ControlChart:
    values = pooled(wide.to_numpy(), reference.ages, reference.groups)
    t2 = reference.scatter.t2(values, reference.components)
    ages = wide.columns[np.searchsorted(reference.ages, reference.groups)]
    deviations = pd.DataFrame(reference.scatter.deviations(values), wide.index, ages)
    return ControlChart(
        pd.Series(t2, wide.index, name="t2"), limit, deviations, reference
    )

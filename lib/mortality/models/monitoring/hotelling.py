"""Hotelling's T² chart on a model's residuals (Díaz-Rojo et al. 2020)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.special import betaincinv, fdtri

from mortality.common.arguments import (
    flag,
    instance,
    no_effect,
    number,
    one_of,
    only,
    probability,
    refuse,
    some_numbers,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.common.progress import Progress, when_slow
from mortality.errors import InputError, warn
from mortality.models.forecasts.bootstrap import orthonormal
from mortality.models.grid.cells import Cells
from mortality.models.monitoring.covariance import Estimator, Scatter
from mortality.models.results import Fit, leverage_factor
from mortality.tables.inputs.column_checks import require

SINGULAR = 1e-10  # smallest variance of any direction, as a share of the largest
ROBUST_SHRINK = 0.1
ROTATIONS, MOST_ROTATED = 1000, 50_000  # for a limit that has no formula
FEWEST_SHRUNK = 8  # years
FEW_DEATHS = 2
OPTIONS = ["adjust", "groups", "components", "missing", "limit", "shrink", "robust"]


@dataclass(frozen=True, eq=False)
class _Reference:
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
                scatter.t2(world[:, judged], self.components)
                for scatter, world in self._rotated(later)
            ]
            return _limit(np.concatenate(t2), self.alpha, self.adjust)
        below = (1 - self.alpha) ** (1 / (new or m) if self.adjust else 1)
        if new:
            return float(p * (m + 1) * (m - 1) / (m * (m - p)) * fdtri(p, m - p, below))
        return float((m - 1) ** 2 / m * betaincinv(p / 2, (m - p - 1) / 2, below))

    @cached_property
    def term_limit(self) -> float:
        m = len(self.years)
        if self.estimator.robust:
            terms = [
                one.deviations(world[:, :5]) ** 2 for one, world in self._rotated()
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
            worlds = orthonormal(draws - draws.mean(axis=1, keepdims=True)) @ root
            yield self.estimator(worlds[:, : len(self.years)]), worlds


def _limit(t2: Array, alpha: float, adjust: bool) -> float:
    """What a share `alpha` of charts pass, or of years. `t2` is `[chart, year]`."""
    return float(np.quantile(t2.max(axis=1) if adjust else t2, 1 - alpha))


@dataclass(frozen=True, repr=False, eq=False)
class ControlChart:
    """The result of `control_chart`.

    Attributes:
        t2: T² by year.
        limit: A year above this signals.
        deviations: Each residual in standard deviations from its mean, years by ages.
    """

    t2: pd.Series
    limit: float
    deviations: pd.DataFrame
    _reference: _Reference

    @property
    def signals(self) -> list[int]:
        """The years above the limit."""
        return self.t2.index[self.t2 > self.limit].tolist()

    @property
    def terms(self) -> pd.DataFrame:
        """Mason, Tracy and Young's unconditional terms, years by ages."""
        return self.deviations**2

    @property
    def term_limit(self) -> float:
        """The limit for one unconditional term, at the unadjusted `alpha`.

        It is the paper's, which is exact for a new year and high for a reference year:
        with eight years or fewer, none can pass it. A robust chart's is simulated.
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
        in the years that it was fitted to, persist, and drift as it ages: a fifth of real
        years passed a 5% limit. Take one from past years' record, and pass it as `limit`.
        """
        reference = self._reference
        wide = _wide(residuals, missing)
        if not np.array_equal(wide.columns, reference.ages):
            raise InputError("The new years must have the same ages as the chart.")
        later = _pooled(wide.to_numpy(), reference.ages, reference.groups)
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
    """Find the years whose residuals, taken over all ages, are unlike the others.

    By default this is the paper's chart, with the beta quantile for a limit. That takes
    the years as independent and normal, which a model's residuals are not: with `groups`
    it can give several times `alpha` in false alarms. `calibrated_limit` finds a better
    one. With `shrink` or `robust` there is no formula, and the limit comes from 1,000
    random rotations of the years, always the same ones. It too takes them as independent
    and normal, so calibrate it for a model's residuals.

    Args:
        residuals: `year`, `age` and `residual`, as `Fit.residuals` gives. A fit stands
            for its standardised residuals.
        alpha: The chance of any false alarm in the whole chart.
        adjust: False makes `alpha` the chance for each year instead.
        groups: First ages of wider groups, whose residuals are pooled. That suits
            single ages. Pooling five-year groups further can hide a shock: try `shrink`.
        components: Chart only this many leading principal components. The limit is then
            approximate.
        limit: Use this limit instead.
        missing: "drop-years" leaves out each year that lacks a cell, with a warning.
        shrink: Pull every correlation between ages toward zero by this share. That lifts
            the need for two more years than ages. 0.1 suits 18 ages and 33 years; with
            fewer years than ages, take 0.5 or more. The default is 0, or 0.1 if robust.
        robust: Take the mean and covariance from the three quarters of the years that
            lie nearest to them, so that a crisis of several years masks itself less. The
            fit is not robust, and one with two terms can still absorb the crisis.

    Examples:
        >>> from mortality import fit, load
        >>> men = load("colombia").query("sex == 'male' and age < 85")
        >>> round(control_chart(fit(men).residuals()).limit, 3)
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
    if (
        starts[0] != ages[0]
        or (np.diff(starts) <= 0).any()
        or not np.isin(starts, ages).all()
    ):
        raise InputError(f"`groups` must be rising ages of the data, from {ages[0]}.")
    if components is not None:
        components = whole_number("components", components, 1, len(starts))
    values = _pooled(wide.to_numpy(), ages, starts)
    scatter = _estimate(values, estimator, components)
    reference = _Reference(
        ages, starts, wide.index, values, scatter, estimator, components, alpha, adjust
    )
    return _chart(
        wide, reference, reference.limit() if limit is None else _given(limit)
    )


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
    return pd.DataFrame(
        grid[complete],
        pd.Index(years[complete], name="year"),
        pd.Index(ages, name="age"),
    )


def _pooled(values: Array, ages: Array, starts: Array) -> Array:
    """Sum each group's residuals, scaled so that independent ones keep a variance of 1."""
    at = np.searchsorted(ages, starts)
    return np.add.reduceat(values, at, axis=-1) / np.sqrt(np.diff(at, append=len(ages)))


def _chart(wide: pd.DataFrame, reference: _Reference, limit: float) -> ControlChart:
    values = _pooled(wide.to_numpy(), reference.ages, reference.groups)
    t2 = reference.scatter.t2(values, reference.components)
    ages = wide.columns[np.searchsorted(reference.ages, reference.groups)]
    deviations = pd.DataFrame(reference.scatter.deviations(values), wide.index, ages)
    return ControlChart(
        pd.Series(t2, wide.index, name="t2"), limit, deviations, reference
    )


def calibrated_limit(
    fit: Fit,
    alpha: float = 0.05,
    runs: int = 1000,
    seed: int = 0,
    *,
    kind: str = "correlated",
    progress: Progress = when_slow,
    **options: Any,
) -> float:
    """The limit that a share `alpha` of charts pass in worlds where no year is odd.

    Each run redraws the deaths round the fitted ones, refits, and charts the standardised
    residuals. The worlds keep the real residuals' covariance over ages, and most of their
    persistence over years. Their noise is normal and of one size in all years, so where
    the real noise has heavy tails or changes its size, false alarms are more common than
    `alpha`: about a fifth of real 33-year spans with no listed crisis passed a 5% limit.

    Pass the result to `control_chart` as `limit`, with the same `options`. A second call
    on the same fit with other `options` uses the same worlds, and is quick.

    Args:
        fit: A result of `fit`.
        alpha: The chance of any false alarm in the whole chart.
        runs: How many worlds; at least 5 / `alpha`.
        seed: For the random numbers.
        kind: As for `Fit.bootstrap`. The other kinds draw each cell alone, and give too
            low a limit for pooled ages.
        progress: As for `Fit.bootstrap`.
        options: Those of `control_chart`, such as `groups`, `shrink` and `robust`.

    Examples:
        >>> from mortality import fit, load
        >>> men = fit(load("colombia").query("sex == 'male' and age < 85"))
        >>> limit = calibrated_limit(men, runs=200, shrink=0.1)
        >>> control_chart(men.residuals(), limit=limit, shrink=0.1).signals
        [1978]
    """
    probability("alpha", alpha)
    instance("fit", fit, Fit, "a result of `fit`")
    only(options, OPTIONS)
    if options.pop("limit", None) is not None:
        no_effect("limit", "it is what this function finds")
    if whole_number("runs", runs, 1, 100_000) * alpha < 5:
        raise InputError(f"alpha={alpha} needs at least {np.ceil(5 / alpha):.0f} runs.")
    real = control_chart(fit.residuals(), limit=1, **options)._reference
    worlds = _residuals_in_worlds(fit, runs, seed, kind, progress)
    charted = np.isin(fit._surface.years, real.years)
    _warn_if_sparse(fit, real)
    t2 = []
    for some in np.array_split(worlds, -(-len(worlds) // 100)):
        values = _pooled(some[:, charted], real.ages, real.groups)
        t2.append(real.estimator(values).t2(values, real.components))
    return _limit(np.concatenate(t2), alpha, real.adjust)


def _warn_if_sparse(fit: Fit, real: _Reference) -> None:
    grid = fit._surface
    at = np.searchsorted(real.ages, real.groups)
    expected = np.add.reduceat(grid.expected(fit._found.predictor()), at)
    sparse = (expected[:, np.isin(grid.years, real.years)] < FEW_DEATHS).mean()
    if grid.counted and sparse > 0.05:
        warn(
            f"{sparse:.0%} of the chart's cells expect fewer than {FEW_DEATHS} deaths. Their "
            "residuals are far from normal, and false alarms can be many times `alpha`, "
            "above all in a robust chart. Pool those ages with `groups`, or leave them out."
        )


_LAST_WORLDS: WeakKeyDictionary[Fit, tuple[Any, Array]] = WeakKeyDictionary()


def _residuals_in_worlds(
    fit: Fit, runs: int, seed: int, kind: str, progress: Progress
) -> Array:
    """As `[world, year, age]`. The leverages hardly differ, so the fit's own serve all."""
    key = (runs, seed if isinstance(seed, int) else object(), kind)
    last, worlds = _LAST_WORLDS.get(fit, (None, None))
    if worlds is None or last != key:
        refits = fit.bootstrap(runs, seed, kind=kind, progress=progress)
        raw = np.array([one._residuals(one._found, "raw") for one in refits])
        worlds = (raw * leverage_factor(fit._found)).mT
        _LAST_WORLDS[fit] = key, worlds
    return worlds

"""`calibrated_limit`: a control limit from simulated data sets that are in control."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mortality.common.arguments import (
    instance,
    no_effect,
    only,
    probability,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.common.progress import Progress, when_slow
from mortality.errors import InputError, warn
from mortality.models.monitoring.control_limits import Reference, pooled, quantile_limit
from mortality.models.monitoring.hotelling import control_chart
from mortality.models.residuals import deviance_residuals, leverage_factor
from mortality.models.results import Fit

FEW_DEATHS = 2
OPTIONS = ["adjust", "groups", "components", "missing", "limit", "shrink", "robust"]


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
    """The control limit that a share `alpha` of simulated in-control charts exceed.

    Each Monte Carlo run redraws the deaths around the fitted ones, refits, and charts the
    standardised residuals. The simulated data sets keep the real residuals' covariance over
    ages, and most of their autocorrelation. Their noise is normal with a constant variance, so
    where the real noise has heavy tails or a changing variance, false alarms are more common
    than `alpha`: about a fifth of real 33-year spans with no listed crisis exceeded a 5% limit.

    Pass the result to `control_chart` as `limit`, with the same `options`. A second call
    on the same fit with other `options` uses the same data sets, and is quick.

    Args:
        fit: A result of `fit`.
        alpha: The probability of any false alarm in the whole chart.
        runs: How many data sets to simulate; at least 5 / `alpha`.
        seed: For the random numbers.
        kind: As for `Fit.bootstrap`. The other kinds draw each cell alone, and give too
            low a limit for pooled ages.
        progress: As for `Fit.bootstrap`.
        options: Those of `control_chart`, such as `groups`, `shrink` and `robust`.

    Examples:
        >>> import mortality as mt
        >>> men = mt.fit(mt.load("colombia").query("sex == 'male' and age < 85"))
        >>> limit = mt.calibrated_limit(men, runs=200, shrink=0.1)
        >>> mt.control_chart(men.residuals(), limit=limit, shrink=0.1).signals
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
    simulated = _simulated_residuals(fit, runs, seed, kind, progress)
    charted = np.isin(fit._surface.years, real.years)
    _warn_if_sparse(fit, real)
    t2 = []
    for some in np.array_split(simulated, -(-len(simulated) // 100)):
        values = pooled(some[:, charted], real.ages, real.groups)
        t2.append(real.estimator(values).t2(values, real.components))
    return quantile_limit(np.concatenate(t2), alpha, real.adjust)


def _warn_if_sparse(fit: Fit, real: Reference) -> None:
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


_LAST_SIMULATION: WeakKeyDictionary[Fit, tuple[Any, Array]] = WeakKeyDictionary()


def _simulated_residuals(
    fit: Fit, runs: int, seed: int, kind: str, progress: Progress
) -> Array:
    """As `[run, year, age]`. The leverages hardly differ, so the fit's own serve all."""
    key = (runs, seed if isinstance(seed, int) else object(), kind)
    last, simulated = _LAST_SIMULATION.get(fit, (None, None))
    if simulated is None or last != key:
        refits = fit.bootstrap(runs, seed, kind=kind, progress=progress)
        raw = np.array([deviance_residuals(one._found) for one in refits])
        simulated = (raw * leverage_factor(fit._found)).mT
        _LAST_SIMULATION[fit] = key, simulated
    return simulated

"""A fitted model's forecast: its indices by a random walk or ARIMA, and its predictor."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mortality.common.arguments import (
    flag,
    no_effect,
    number,
    one_of,
    only,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.models.engine.cohort_restrictions import knots, tents
from mortality.models.engine.solver import Parameters
from mortality.models.forecasts.arima import auto_arima, estimate
from mortality.models.grid.surface import Surface, usual_step
from mortality.tables.inputs.rates import too_high


@dataclass(frozen=True)
class ForecastOptions:
    """The choices of a forecast; see `Fit.forecast`."""

    horizon: int
    method: str = "drift"
    jump_off: str = "fitted"
    drift_error: bool = True
    step: float | None = None
    tie: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "horizon", whole_number("horizon", self.horizon, 1, 1000)
        )
        one_of("method", self.method, ["drift", "arima"])
        one_of("jump_off", self.jump_off, ["fitted", "observed"])
        flag("drift_error", self.drift_error)
        flag("tie", self.tie)
        if self.method == "arima" and not self.drift_error:
            no_effect("drift_error", "ARIMA intervals never include it")
        if self.step is not None:
            number("step", self.step, "a number of years, up to 100", 0, 100.001)

    @classmethod
    def of(cls, horizon: int, options: dict[str, Any]) -> "ForecastOptions":
        only(options, [field.name for field in fields(cls)][1:])
        return cls(horizon, **options)


class Projection:
    """A Gaussian future: each index is its mean plus a matrix times standard normals.

    Attributes:
        runaway: Says where the forecast leaves the data behind; empty if it does not.
    """

    def __init__(self, found: Parameters, options: ForecastOptions) -> None:
        surface, model, horizon = found.surface, found.model, options.horizon
        steps = np.diff(surface.years)
        if len(steps) < 2:
            raise InputError("A forecast needs at least three years.")
        step = options.step or usual_step(surface.years)
        step = step if step % 1 else int(step)
        if options.method == "arima" and (uneven := ~np.isclose(steps, step)).any():
            raise InputError(
                f"ARIMA needs even steps, and the one after {surface.years[uneven.argmax()]} "
                f"is not {step:g}. Use method='drift'."
            )
        self.years = surface.years[-1] + step * np.arange(1, horizon + 1)
        self.bx = np.column_stack(found.patterns[: model.periods])
        kt = np.array(found.indices[: model.periods])
        if options.method == "drift":
            self.kt, self.kt_errors = _random_walk(
                kt, steps / step, horizon, bool(options.drift_error)
            )
        else:
            self.kt, self.kt_errors = _separately(kt, horizon)
        self.centre = found.ax[:, None] + self.bx @ self.kt
        last = found.ax + self.bx @ kt[:, -1]
        self.cohort_errors = np.zeros((*self.centre.shape, 0))
        if model.cohort:
            years = np.append(surface.years[-1], self.years)
            effect, errors = _cohorts(found, years, options.method)
            self.centre, last = self.centre + effect[:, 1:], last + effect[:, 0]
            self.cohort_errors = errors[:, 1:]
        if options.jump_off == "observed":
            observed = _last_observed(surface)
            self.centre, last = self.centre + (observed - last)[:, None], observed
        self.runaway = self._runaway(found, last)

    def _runaway(self, found: Parameters, last: Array) -> str:
        """A rate may keep its own past trend, or level off, give or take a wide margin."""
        surface = found.surface
        ahead = self.years - surface.years[-1]
        past = surface.years - surface.years.mean()
        fitted = np.where(surface.weight > 0, found.predictor(), np.nan)
        trend = _slopes(past, fitted)[:, None] * ahead
        change = self.centre - last[:, None]
        beyond = np.maximum(
            change - np.maximum(trend, 0), np.minimum(trend, 0) - change
        )
        wild = beyond > np.log(2) + 0.04 * ahead
        rates = surface.inverse(self.centre)
        if surface.link == "log":
            wild |= too_high(surface.ages[:, None], rates)
        for t, x in np.argwhere(wild.T)[:1]:
            return (
                f"The forecast of {found.model.name!r} runs away: at age {surface.ages[x]}, "
                f"{surface.measure} goes from {surface.inverse(last)[x]:.2g} to "
                f"{rates[x, t]:.2g} by {self.years[t]}, far beyond its past trend. Use a "
                "simpler model, fewer ages, `clip` or a shorter horizon."
            )
        return ""

    def spread(self) -> Array:
        """The predictor's standard deviation, as `[age, year]`."""
        covariance = np.einsum("ihm,jhm->hij", self.kt_errors, self.kt_errors)
        variance = np.einsum("xi,hij,xj->xh", self.bx, covariance, self.bx)
        return np.sqrt(np.maximum(variance, 0) + (self.cohort_errors**2).sum(axis=-1))

    def draw(self, paths: int, rng: np.random.Generator) -> Array:
        """Random futures of the predictor, as `[path, age, year]`."""
        period, cohort = (
            np.moveaxis(errors @ rng.standard_normal((errors.shape[-1], paths)), -1, 0)
            for errors in (self.kt_errors, self.cohort_errors)
        )
        return self.centre + self.bx @ period + cohort


def _slopes(x: Array, y: Array) -> Array:
    """The least-squares slope of each row, over the cells that it has."""
    x = np.where(np.isnan(y), np.nan, x)
    x = x - np.nanmean(x, axis=1, keepdims=True)
    return np.nansum(x * y, axis=1) / np.maximum(np.nansum(x * x, axis=1), 1e-12)


def _last_observed(surface: Surface) -> Array:
    """The last year's observed values, on the link's scale."""
    values = surface.observed()[:, -1]
    unusable = ~(values > 0) | ((values >= 1) & (surface.link == "logit"))
    for age in surface.ages[unusable][:1]:
        raise InputError(
            f"{surface.years[-1]}, age {age} has no deaths, or no survivors, to jump off "
            "from. Use jump_off='fitted'."
        )
    return surface.linked(values)


def _random_walk(
    kt: Array, steps: Array, horizon: int, drift_error: bool
) -> tuple[Array, Array]:
    """One walk for all the indices, with correlated steps."""
    drift = (kt[:, -1] - kt[:, 0]) / steps.sum()
    shocks = (np.diff(kt) - drift[:, None] * steps) / np.sqrt(steps)
    left, size, _ = np.linalg.svd(shocks / np.sqrt(len(steps) - 1), full_matrices=False)
    ahead = np.arange(1, horizon + 1)
    in_time = np.column_stack(
        [np.tri(horizon), drift_error * ahead / np.sqrt(steps.sum())]
    )
    errors = np.kron(left * size, in_time).reshape(len(kt), horizon, -1)
    return kt[:, -1:] + drift[:, None] * ahead, errors


def _separately(kt: Array, horizon: int) -> tuple[Array, Array]:
    """An ARIMA model for each index, independent of the others."""
    means = np.empty((len(kt), horizon))
    errors = np.zeros((*means.shape, *means.shape))
    for i, index in enumerate(kt):
        means[i], errors[i, :, i] = auto_arima(index).project(horizon)
    return means, errors.reshape(len(kt), horizon, -1)


def _cohorts(found: Parameters, years: Array, method: str) -> tuple[Array, Array]:
    """The cohort term in these years, forecast for cohorts not yet seen or clipped."""
    surface = found.surface
    seen, spacing = surface.cohort_seen, found.model.terms[-1].knots
    known, born = surface.cohorts[seen], years - surface.ages[:, None]
    # A smooth index is forecast from knot to knot, and any other by its own steps.
    past = knots(known, spacing or np.diff(known).min())
    if len(past) < 3:
        raise InputError("A forecast needs more cohorts. Add years or ages.")
    step = past[1] - past[0]
    horizon = max(int(np.ceil((born.max() - known[-1]) / step - 1e-9)), 1)
    index = found.indices[-1][seen]
    series = np.interp(past, known, index)
    if spacing:  # a knot between two cohorts is a corner, which interpolation would cut
        series = np.linalg.lstsq(tents(known, past), index)[0]
    automatic = method == "arima" and len(series) >= 6
    chosen = auto_arima(series) if automatic else estimate(series, (1, 1, 0), True)
    mean, errors = chosen.project(horizon)
    grid = np.append(past, past[-1] + step * np.arange(1, horizon + 1))
    cohorts, places = np.unique(born, return_inverse=True)
    between = tents(cohorts, grid)
    values, errors = between @ np.append(series, mean), between[:, len(past) :] @ errors
    pattern = found.patterns[-1][:, None]
    return pattern * values[places], pattern[..., None] * errors[places]

"""The future of a fitted model's indices, and of its predictor."""

import numpy as np

from mortality.errors import InputError, one_of
from mortality.models.arima import arima, auto_arima
from mortality.models.solver import Parameters
from mortality.tables.kernel import Array


class Projection:
    """A Gaussian future: each index is its mean plus a matrix times standard normals.

    The arguments are those of `Fit.forecast`.
    """

    def __init__(
        self,
        found: Parameters,
        horizon: int,
        method: str = "drift",
        jump_off: str = "fitted",
        drift_error: bool = True,
    ) -> None:
        one_of("method", method, ["drift", "arima"])
        one_of("jump_off", jump_off, ["fitted", "observed"])
        if horizon != int(horizon) or not 1 <= horizon <= 1000:
            raise InputError(
                f"horizon={horizon} must be a number of periods, from 1 to 1,000."
            )
        surface, model, horizon = found.surface, found.model, int(horizon)
        steps = np.diff(surface.years)
        if len(steps) < 2:
            raise InputError("A forecast needs at least three years.")
        if np.ptp(steps) and method == "arima":
            gap = surface.years[steps.argmax()]
            raise InputError(
                f"ARIMA needs even steps, and a year is skipped after {gap}. Use method='drift'."
            )
        self.years = surface.years[-1] + steps.min() * np.arange(1, horizon + 1)
        self.bx = np.column_stack(found.patterns[: model.periods])
        kt = np.array(found.indices[: model.periods])
        if method == "drift":
            self.kt, self.kt_errors = _random_walk(
                kt, steps / steps.min(), horizon, drift_error
            )
        else:
            self.kt, self.kt_errors = _separately(kt, horizon)
        self.centre = found.ax[:, None] + self.bx @ self.kt
        last = found.ax + self.bx @ kt[:, -1]
        self.cohort_errors = np.zeros((*self.centre.shape, 0))
        if model.cohort:
            effect, errors = _cohorts(
                found, np.append(surface.years[-1], self.years), method
            )
            self.centre, last = self.centre + effect[:, 1:], last + effect[:, 0]
            self.cohort_errors = errors[:, 1:]
        if jump_off == "observed":
            for age in surface.ages[surface.deaths[:, -1] == 0][:1]:
                raise InputError(
                    f"{surface.years[-1]}, age {age} has no deaths to jump off from. "
                    "Use jump_off='fitted'."
                )
            self.centre = (
                self.centre + (surface.crude(padding=0)[:, -1] - last)[:, None]
            )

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
    means, errors = (
        np.empty((len(kt), horizon)),
        np.zeros((len(kt), horizon, len(kt), horizon)),
    )
    for i, index in enumerate(kt):
        means[i], errors[i, :, i] = auto_arima(index).project(horizon)
    return means, errors.reshape(len(kt), horizon, -1)


def _cohorts(found: Parameters, years: Array, method: str) -> tuple[Array, Array]:
    """The cohort term in these years, forecast for cohorts not yet seen or clipped."""
    surface = found.surface
    known, gc = (
        surface.cohorts[0][surface.cohort_seen],
        found.indices[-1][surface.cohort_seen],
    )
    born, step = years - surface.ages[:, None], np.diff(known).min()
    count = round((known[-1] - known[0]) / step) + 1
    horizon = int(np.ceil((born.max() - known[-1]) / step))
    grid = known[0] + step * np.arange(count + horizon)
    series = np.interp(grid[:count], known, gc)
    chosen = auto_arima(series) if method == "arima" else arima(series, (1, 1, 0), True)
    mean, errors = chosen.project(horizon)
    places = np.clip(np.rint((born - known[0]) / step).astype(int), 0, len(grid) - 1)
    pattern = found.patterns[-1][:, None]
    errors = np.pad(errors, ((count, 0), (0, 0)))[places]
    return pattern * np.append(series, mean)[places], pattern[..., None] * errors

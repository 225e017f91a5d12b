"""`Fit`: a fitted model, and all that follows from it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality.errors import InputError, one_of, probability
from mortality.models import solver
from mortality.models.constraints import identify
from mortality.models.projection import Projection
from mortality.models.specification import LEVEL, Model
from mortality.models.surface import Surface, surface
from mortality.tables.build import life_table
from mortality.tables.frames import warn
from mortality.tables.kernel import Array
from mortality.tables.summaries import indicators

Progress = Callable[[range], Iterable[int]]


class Fit:
    """The result of `fit`.

    Attributes:
        converged: True only if the score has vanished and the steps have too.
        problem: Why it did not converge; empty if it did.
        bettered: Above zero if this is only a local maximum: the deviance by which a
            start that did not converge beat it.
        score: The largest score left, in standard errors.
        iterations: The steps taken from the last start.
        deviance: Twice the log-likelihood ratio against a model that fits exactly.
        npar: The rank of the model, as counted at the fit.
        nobs: The cells with weight.
        xc: For M8, the age at which the cohort effect vanishes.
    """

    def __init__(
        self, solution: solver.Solution, constraints: str, xc: float | None = None
    ) -> None:
        self._found, self._constraints = (
            identify(solution.parameters, constraints),
            constraints,
        )
        self._surface, self.model = self._found.surface, self._found.model
        self.converged, self.problem = not solution.problem, solution.problem
        self.bettered = max(solution.bettered, 0.0)
        self.score, self.iterations = solution.score, solution.iterations
        self.npar, self.xc = int(solution.rank), xc
        self.nobs = int(np.count_nonzero(self._surface.weight))
        _, self._mean, self._variance = self._surface.moments(self._found.predictor())
        self.deviance = float(self._surface.unit_deviance(self._mean).sum())

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        size = f"deviance {self.deviance:.1f}, {self.npar} parameters"
        return f"<Fit {self.model.name} ({self._surface.link}): {size}{state}>"

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood, constants included."""
        return self._surface.saturated() - self.deviance / 2

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * self.npar - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, on the number of cells."""
        return float(self.npar * np.log(self.nobs) - 2 * self.loglik)

    @property
    def dispersion(self) -> float:
        """Deviance per degree of freedom; near 1 if chance alone explains the misfit."""
        return (
            self.deviance / (self.nobs - self.npar) if self.nobs > self.npar else np.nan
        )

    def _by_term(self, values: list[Array], name: str, index: pd.Index) -> Any:
        if self.model.periods == 1:
            return pd.Series(values[0], index, name=name)
        return pd.DataFrame(dict(enumerate(values[: self.model.periods], 1)), index)

    @property
    def _ages(self) -> pd.Index:
        return pd.Index(self._surface.ages, name="age")

    @property
    def ax(self) -> pd.Series | None:
        """The age profile, if the model has one."""
        return (
            pd.Series(self._found.ax, self._ages, name="ax")
            if self.model.static
            else None
        )

    @property
    def bx(self) -> Any:
        """The period term's age pattern; with several, a frame with columns 1, 2 and on."""
        return self._by_term(self._found.patterns, "bx", self._ages)

    @property
    def kt(self) -> Any:
        """The period index by year, shaped like `bx`."""
        return self._by_term(
            self._found.indices, "kt", pd.Index(self._surface.years, name="year")
        )

    @property
    def gc(self) -> pd.Series | None:
        """The cohort index, if the model has one; NaN for a cohort with no weight."""
        if not self.model.cohort:
            return None
        values = np.where(self._surface.cohort_seen, self._found.indices[-1], np.nan)
        return pd.Series(
            values, pd.Index(self._surface.cohorts[0], name="cohort"), name="gc"
        )

    @property
    def cohort_bx(self) -> pd.Series | None:
        """The cohort term's age pattern, if the model has one."""
        return (
            pd.Series(self._found.patterns[-1], self._ages, name="bx")
            if self.model.cohort
            else None
        )

    def observed(self) -> pd.DataFrame:
        """The data's `mx` or `qx` by `year` and `age`, as the model saw them."""
        return self._surface.long(
            None, **{self._surface.measure: self._surface.observed()}
        )

    def fitted(self) -> pd.DataFrame:
        """The fitted `mx` or `qx` by `year` and `age`; NaN for a cohort with no weight."""
        grid = self._surface
        values = grid.inverse(self._found.predictor())
        if self.model.cohort:
            values = np.where(grid.cohort_seen[grid.cohorts[1]], values, np.nan)
        return grid.long(None, **{grid.measure: values})

    def residuals(
        self, kind: str = "standardised", new: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Deviance residuals by `year` and `age`; NaN in a cell with no weight.

        Args:
            kind: "raw"; "scaled", which divides by the root of the dispersion; or
                "standardised", which also divides by the root of one less the leverage.
            new: Data for other years, to take the residuals of instead. The age
                parameters stay as fitted, and each new year gets its own `kt`.
        """
        found = self._found if new is None else self._carried_to(new)
        return found.surface.long(None, residual=self._residuals(found, kind))

    def _residuals(self, found: solver.Parameters, kind: str) -> Array:
        one_of("kind", kind, ["raw", "scaled", "standardised"])
        grid = found.surface
        _, mean, variance = grid.moments(found.predictor())
        squares, usable = grid.unit_deviance(mean), grid.weight > 0
        if kind != "raw" and self.dispersion != 0:
            squares = squares / self.dispersion
        if kind == "standardised":
            left = 1 - found.information(grid.weight * variance).leverage()
            # A cell that has a parameter to itself is fitted exactly.
            squares = np.divide(
                squares, left, out=np.zeros_like(left), where=left > 1e-8
            )
        return np.where(usable, np.sign(grid.deaths - mean) * np.sqrt(squares), np.nan)

    def _carried_to(self, new: pd.DataFrame) -> solver.Parameters:
        if self.model.cohort:
            raise InputError(
                "Residuals for new years need a model with no cohort term."
            )
        grid = surface(new, self._surface.link, least_years=1)
        if not np.array_equal(grid.ages, self._surface.ages):
            raise InputError(
                "The new years must have the same ages as the fitted ones."
            )
        model = Model(self.model.name, [LEVEL] * self.model.periods, static=False)
        start = solver.linear_start(grid, model, self._found.ax, self._found.patterns)
        solution = solver.maximise(start, 100)
        if solution.problem:
            warn(f"The new years' index did not converge: {solution.problem}.")
        return solution.parameters

    def _project(self, horizon: int, **options: Any) -> Projection:
        if not self.converged:
            warn(
                f"This forecast rests on a fit of {self.model.name!r} that did not converge."
            )
        return Projection(self._found, horizon, **options)

    def forecast(
        self,
        horizon: int,
        level: float = 0.95,
        *,
        method: str = "drift",
        jump_off: str = "fitted",
        drift_error: bool = True,
    ) -> pd.DataFrame:
        """Forecast `mx` or `qx` by `year` and `age`, with `lower` and `upper` limits.

        The limits cover the future of the indices only: not the error in the other
        parameters, the misfit of a single cell, or a change of regime.

        Args:
            horizon: How many periods ahead.
            level: The coverage of the interval.
            method: "drift" is a random walk with drift, and ARIMA(1,1,0) with drift for
                a cohort index. "arima" gives each index to `auto_arima`.
            jump_off: Start from the "fitted" rates of the last year, or the "observed".
            drift_error: For "drift", include the uncertainty of the drift itself.
        """
        probability("level", level)
        future = self._project(
            horizon, method=method, jump_off=jump_off, drift_error=drift_error
        )
        margin, grid = ndtri(0.5 + level / 2) * future.spread(), self._surface
        shifts = {grid.measure: 0, "lower": -margin, "upper": margin}
        return grid.long(
            future.years,
            **{k: grid.inverse(future.centre + s) for k, s in shifts.items()},
        )

    def forecast_kt(
        self, horizon: int, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """The period indices' own forecast: `term`, `year`, `kt`, `lower` and `upper`."""
        probability("level", level)
        future = self._project(horizon, **options)
        kt = future.kt.ravel()
        margin = (
            ndtri(0.5 + level / 2) * np.linalg.norm(future.kt_errors, axis=-1).ravel()
        )
        rows = pd.MultiIndex.from_product(
            [range(1, len(future.kt) + 1), future.years], names=["term", "year"]
        )
        return pd.DataFrame(
            {"kt": kt, "lower": kt - margin, "upper": kt + margin}, rows
        ).reset_index()

    def bootstrap(
        self,
        refits: int,
        seed: int = 0,
        *,
        kind: str = "residual",
        progress: Progress = iter,
    ) -> list["Fit"]:
        """Refit the model to redrawn deaths. Refits that fail are dropped, with a warning.

        Args:
            refits: How many.
            seed: For the random numbers.
            kind: "residual" resamples the Pearson residuals, and so keeps any extra
                dispersion. "parametric" draws Poisson or binomial deaths. M8 keeps its `xc`.
            progress: Wraps the loop; pass `rich.progress.track` for a progress bar.
        """
        one_of("kind", kind, ["residual", "parametric"])
        _check_count("refits", refits)
        rng = np.random.default_rng(seed)
        fits = []
        for _ in progress(range(refits)):
            start = replace(self._found, surface=self._redrawn(kind, rng))
            fits.append(Fit(solver.maximise(start, 200), self._constraints, self.xc))
        kept = [fit for fit in fits if fit.converged]
        if not kept:
            raise InputError(f"No refit converged: {fits[0].problem}.")
        if len(kept) < refits:
            warn(
                f"{refits - len(kept)} of {refits} refits did not converge, and were dropped."
            )
        return kept

    def _redrawn(self, kind: str, rng: np.random.Generator) -> Surface:
        grid, used = self._surface, self._surface.weight > 0
        mean = np.where(used, self._mean, 0)
        if kind == "parametric" and grid.link == "log":
            return grid.with_deaths(rng.poisson(mean))
        if kind == "parametric":
            trials = np.maximum(grid.size.round(), 1)
            share = (
                rng.binomial(trials.astype(int), mean / np.where(used, grid.size, 1))
                / trials
            )
            return grid.with_deaths(share * grid.size)
        spread = np.sqrt(self._variance / np.where(used, grid.weight, np.inf))
        pool = (grid.deaths - mean)[used] / spread[used]
        pool = (pool - pool.mean()) * np.sqrt(self.nobs / max(self.nobs - self.npar, 1))
        return grid.with_deaths(mean + spread * rng.choice(pool, mean.shape))

    def simulate(
        self,
        horizon: int,
        paths: int = 1000,
        seed: int = 0,
        *,
        refit: bool = False,
        progress: Progress = iter,
        **options: Any,
    ) -> pd.DataFrame:
        """Random futures, by `path`, `year` and `age`, ready for `life_table`.

        With `refit`, each path comes from its own `bootstrap` fit, which adds the error
        in the parameters. `options` are those of `forecast`.
        """
        _check_count("paths", paths)
        future = self._project(horizon, **options)
        rng = np.random.default_rng([seed, 1])
        if refit:
            # Every path jumps off from the real deaths, not from redrawn ones.
            found = (
                replace(f._found, surface=self._surface)
                for f in self.bootstrap(paths, seed, progress=progress)
            )
            eta = np.concatenate(
                [Projection(one, horizon, **options).draw(1, rng) for one in found]
            )
        else:
            eta = future.draw(paths, rng)
        frame = self._surface.long(
            future.years, **{self._surface.measure: self._surface.inverse(eta)}
        )
        frame.insert(0, "path", pd.Categorical(np.arange(len(eta)).repeat(eta[0].size)))
        return frame

    def forecast_indicator(
        self,
        horizon: int,
        indicator: str | Callable[[pd.DataFrame], pd.Series] = "ex",
        level: float = 0.95,
        *,
        age: float | None = None,
        table: dict[str, Any] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Forecast an indicator by simulation: `year`, `median`, `lower` and `upper`.

        Args:
            horizon: How many periods ahead.
            indicator: "ex", "gini", "mode" or "edagger"; or a function from the life
                tables of all paths to a series indexed by `path` and `year`.
            level: The coverage of the interval.
            age: The age that a named indicator refers to; the first by default.
            table: Options for `life_table`.
            options: Those of `simulate`, such as `paths`, `seed` and `refit`.
        """
        probability("level", level)
        tables = life_table(self.simulate(horizon, **options), **(table or {}))
        if isinstance(indicator, str):
            values = indicators(tables, age, measures=[indicator]).set_index("year")[
                indicator
            ]
        else:
            values = indicator(tables)
        by_year = values.groupby("year")
        shares = {"median": 0.5, "lower": 0.5 - level / 2, "upper": 0.5 + level / 2}
        return pd.DataFrame(
            {k: by_year.quantile(q) for k, q in shares.items()}
        ).reset_index()


def _check_count(name: str, count: int) -> None:
    if count != int(count) or not 1 <= count <= 100_000:
        raise InputError(f"{name}={count} must be a whole number from 1 to 100,000.")

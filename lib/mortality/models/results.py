"""`Fit`: a fitted model. Its methods check their arguments, and other modules do the work."""

import pickle
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from mortality.common.arguments import (
    flag,
    instance,
    no_effect,
    one_of,
    passed_on,
    probability,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.common.progress import Progress, when_slow
from mortality.errors import InputError, warn
from mortality.models.engine import solver
from mortality.models.engine.constraints import identify
from mortality.models.engine.refits import refitted
from mortality.models.engine.starts import best
from mortality.models.forecasts import last_years, simulation
from mortality.models.forecasts.bootstrap import checked_deaths, generator, redrawn
from mortality.models.forecasts.projection import ForecastOptions, Projection
from mortality.models.residuals import (
    deviance_residuals,
    in_new_years,
    leverage,
)
from mortality.tables.life_table import OPTIONS

MOST_SIMULATED = 50_000_000  # cells, which a laptop can hold


class Fit:
    """The result of `fit`.

    Attributes:
        converged: Whether both the score (the log likelihood's gradient) and the last
            change in the parameters are negligible.
        problem: Why it did not converge; empty if it did.
        bettered: Above zero if this is only a local maximum: the deviance by which a
            start that did not converge beat it.
        score: The largest score left, in standard errors.
        iterations: The steps taken from the last start.
        npar: The effective number of parameters: the rank of the information matrix.
        nobs: The cells with weight.
        xc: For M8, the age at which the cohort effect vanishes.
    """

    def __init__(
        self, solution: solver.Solution, constraints: str, xc: float | None = None
    ) -> None:
        self._found = identify(solution.parameters, constraints)
        self._constraints = constraints
        self._surface, self.model = self._found.surface, self._found.model
        self.converged, self.problem = not solution.problem, solution.problem
        self.bettered = max(solution.bettered, 0.0)
        self.score, self.iterations = solution.score, solution.iterations
        self.npar, self.xc = int(solution.rank), xc
        self.nobs = int(np.count_nonzero(self._surface.weight))

    def __getstate__(self) -> dict[str, Any]:
        """A term's own function, if it is a lambda, is pickled as its values."""
        try:
            pickle.dumps(self.model)
        except (pickle.PicklingError, AttributeError, TypeError):
            ages = self._surface.middle_ages
            terms = [term.tabulated(ages) for term in self.model.terms]
            model = replace(self.model, terms=terms)
            found = replace(self._found, model=model)
            return vars(self) | {"model": model, "_found": found}
        return vars(self)

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        size = f"deviance {self.deviance:.1f}, {self.npar} parameters"
        return f"<Fit {self.model.name} ({self._surface.link}): {size}{state}>"

    @cached_property
    def deviance(self) -> float:
        """Twice the log-likelihood ratio against a model that fits exactly."""
        mean = self._surface.expected(self._found.predictor())
        return float(self._surface.unit_deviance(mean).sum())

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
        """Deviance per degree of freedom; near 1 unless there is overdispersion."""
        freedom = self.nobs - self.npar
        return self.deviance / freedom if freedom > 0 else np.nan

    def _by_term(self, values: list[Array], name: str, index: pd.Index) -> Any:
        if self.model.periods == 1:
            return pd.Series(values[0], index, name=name, copy=True)
        return pd.DataFrame(dict(enumerate(values[: self.model.periods], 1)), index)

    @property
    def _ages(self) -> pd.Index:
        return pd.Index(self._surface.ages, name="age")

    def _by_age(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._ages, name=name, copy=True)

    @property
    def n(self) -> pd.Series:
        """The widths of the age groups; infinite for an open one."""
        return self._by_age(self._surface.n, "n")

    @property
    def ax(self) -> pd.Series | None:
        """The age profile, if the model has one."""
        return self._by_age(self._found.ax, "ax") if self.model.static else None

    @property
    def bx(self) -> Any:
        """The period term's age pattern; with several, a frame with columns 1, 2 and on."""
        return self._by_term(self._found.patterns, "bx", self._ages)

    @property
    def kt(self) -> Any:
        """The period index by year, shaped like `bx`."""
        years = pd.Index(self._surface.years, name="year")
        return self._by_term(self._found.indices, "kt", years)

    @property
    def gc(self) -> pd.Series | None:
        """The cohort index, if the model has one; NaN for a cohort with no weight."""
        if not self.model.cohort:
            return None
        values = np.where(self._surface.cohort_seen, self._found.indices[-1], np.nan)
        cohorts = pd.Index(self._surface.cohorts, name="cohort")
        return pd.Series(values, cohorts, name="gc")

    @property
    def cohort_bx(self) -> pd.Series | None:
        """The cohort term's age pattern, if the model has one."""
        pattern = self._found.patterns[-1]
        return self._by_age(pattern, "bx") if self.model.cohort else None

    def observed(self) -> pd.DataFrame:
        """The data's `mx` or `qx` by `year` and `age`, as the model saw them.

        Like `fitted`, `forecast` and `simulate`, it goes straight into `life_table`. All
        four add `n` and `ax` under the logit link or if the data had them, and `n` if the
        last group is closed. An open group's `qx` is that of a group as wide as the one
        before, with `ax` to match.
        """
        grid = self._surface
        return grid.schedules(None, **{grid.measure: grid.observed()})

    def fitted(self) -> pd.DataFrame:
        """The fitted `mx` or `qx` by `year` and `age`; NaN for a cohort with no weight."""
        grid = self._surface
        values = grid.inverse(self._found.predictor())
        if self.model.cohort:
            values = np.where(grid.cohort_seen[grid.cohort_places], values, np.nan)
        return grid.schedules(None, **{grid.measure: values})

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
        found = self._found if new is None else in_new_years(self._found, new)
        one_of("kind", kind, ["raw", "scaled", "standardised"])
        dispersion = 1 if kind == "raw" else self.dispersion or 1
        values = deviance_residuals(found, dispersion, kind == "standardised")
        return found.surface.long(None, residual=values)

    def leverage(self) -> pd.DataFrame:
        """By `year` and `age`, the share of a change in a cell's deaths that its fitted
        deaths follow. The leverages add up to `npar`."""
        return self._surface.long(None, leverage=leverage(self._found))

    def tied(self) -> "Fit":
        """The fit that forecasts start from: this one, unless its cohorts need tying.

        With five-year ages and single years, a cohort appears in every fifth year only.
        The likelihood then barely fixes one year's cohorts against the next year's, so
        both indices can zigzag while their sum fits well, and a forecast would not keep
        the two in step. This refits the model with a cohort index that is straight between
        knots one group's width apart, which cannot zigzag. Nor may that index have a trend that
        the other terms could nearly absorb: a line for "rh" and "lcc", as with
        `hunt_villegas`, and a parabola for "m7" and "plat". Tying does not make "m7" or "m8"
        suit all ages.
        """
        return self._tied or self

    @cached_property
    def _tied(self) -> "Fit | None":
        cohort, span = self.model.cohort, self._surface.cohort_span
        if not cohort or cohort.knots or not span:
            return None
        ridged = any(term.free for term in self.model.terms)
        smooth = replace(cohort, knots=span, trendless=cohort.trendless or ridged)
        model = self.model.with_cohort(smooth)
        return Fit(best(self._surface, model, 200), self._constraints, self.xc)

    def _source(self, choices: ForecastOptions) -> "Fit":
        return self.tied() if choices.tie else self

    def _project(self, choices: ForecastOptions) -> Projection:
        source = self._source(choices)
        if not source.converged:
            how = "" if source is self else f" with its cohorts tied: {source.problem}"
            warn(
                f"This forecast rests on a fit of {self.model.name!r} that did not "
                f"converge{how}."
            )
        future = Projection(source._found, choices)
        if future.runaway:
            warn(future.runaway)
        last_years.advise_on_jump_off(self._surface)
        return future

    def forecast(
        self,
        horizon: int,
        level: float = 0.95,
        *,
        method: str = "drift",
        jump_off: str = "fitted",
        drift_error: bool = True,
        step: float | None = None,
        tie: bool = True,
    ) -> pd.DataFrame:
        """Forecast `mx` or `qx` by `year` and `age`, with `lower` and `upper` limits.

        This prediction interval reflects the future of the indices only. It leaves out the
        error in the other parameters, a single cell's lack of fit, and any change of regime.
        There is a warning if a rate leaves its own past trend by more than a factor of 2,
        and 4% more for each year ahead; and if the last year is incomplete, or in a grave
        crisis.

        Args:
            horizon: How many periods ahead.
            level: The coverage of the interval.
            method: "drift" is a random walk with drift, and ARIMA(1,1,0) with drift for
                a cohort index. "arima" gives each index to `auto_arima`.
            jump_off: Start from the "fitted" rates of the last year, or the "observed".
            drift_error: For "drift", include the uncertainty of the drift itself.
            step: The years in a period; by default, as in the latest regular run of years.
            tie: Start from `tied()`. False takes the cohorts as they were fitted, as the
                usual R packages do, and can zigzag on grouped ages.
        """
        probability("level", level)
        options = ForecastOptions(horizon, method, jump_off, drift_error, step, tie)
        future = self._project(options)
        margin, grid = ndtri(0.5 + level / 2) * future.spread(), self._surface
        shifts = {grid.measure: 0, "lower": -margin, "upper": margin}
        columns = {k: grid.inverse(future.centre + by) for k, by in shifts.items()}
        return grid.schedules(future.years, **columns)

    def forecast_kt(
        self, horizon: int, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """The period indices' own forecast: `term`, `year`, `kt`, `lower` and `upper`.

        It continues the `kt` of `tied()`. `options` are those of `forecast`.
        """
        probability("level", level)
        choices = ForecastOptions.of(horizon, options)
        if choices.jump_off != "fitted":
            no_effect("jump_off", "it moves the rates, and not the indices")
        future = self._project(choices)
        kt, errors = future.kt.ravel(), np.linalg.norm(future.kt_errors, axis=-1)
        margin = ndtri(0.5 + level / 2) * errors.ravel()
        rows = pd.MultiIndex.from_product(
            [range(1, len(future.kt) + 1), future.years], names=["term", "year"]
        )
        columns = {"kt": kt, "lower": kt - margin, "upper": kt + margin}
        return pd.DataFrame(columns, rows).reset_index()

    def bootstrap(
        self,
        refits: int,
        seed: int = 0,
        *,
        kind: str = "residual",
        progress: Progress = when_slow,
    ) -> list["Fit"]:
        """Refit the model to redrawn deaths. Refits that fail are dropped, with a warning.

        Args:
            refits: How many.
            seed: For the random numbers.
            kind: "residual" resamples the Pearson residuals, and so keeps any extra
                dispersion; where that could give fewer deaths than none, it draws counts
                with the age's own dispersion. "parametric" draws Poisson or binomial
                deaths. Both draw each cell alone. "correlated" draws normal noise with
                the residuals' covariance over ages and autocorrelation over years. M8
                keeps its `xc`.
            progress: Wraps the loop. By default, long work shows a bar; `iter` shows none.
        """
        one_of("kind", kind, ["residual", "parametric", "correlated"])
        refits = whole_number("refits", refits, 1, 100_000)
        draws = islice(redrawn(self._found, self.npar, kind, generator(seed)), refits)
        fits = self._refits(draws, refits, progress)
        kept = [fit for fit in fits if fit.converged]
        if not kept:
            raise InputError(f"No refit converged: {fits[0].problem}.")
        if len(kept) < refits:
            warn(
                f"{refits - len(kept)} of {refits} refits did not converge, and were dropped."
            )
        return kept

    def refit(
        self, deaths: ArrayLike, *, progress: Progress = when_slow
    ) -> list["Fit"]:
        """The same model fitted to each of many tables of deaths, for a simulation of
        your own. It is several times faster than calling `fit` for each.

        Args:
            deaths: An array of `[data set, year, age]`, with years and ages rising. The
                person-years, or the binomial trials, and the weights stay as they are.
            progress: As for `bootstrap`.

        Returns:
            A fit for each data set, in order, and a warning if any did not converge.
        """
        tables = checked_deaths(self._surface, deaths)
        fits = self._refits(tables, len(tables), progress)
        if failed := sum(not one.converged for one in fits):
            warn(f"{failed} of {len(fits)} refits did not converge; see `converged`.")
        return fits

    def _refits(
        self, tables: Iterable[Array], count: int, progress: Progress
    ) -> list["Fit"]:
        instance("progress", progress, Callable, "a function that wraps a range")
        surfaces = map(self._surface.with_deaths, tables)
        solutions = refitted(self._found, self.npar, surfaces, count)
        return [
            Fit(next(solutions), self._constraints, self.xc)
            for _ in progress(range(count))
        ]

    def simulate(
        self,
        horizon: int,
        paths: int = 1000,
        seed: int = 0,
        *,
        refit: bool = False,
        progress: Progress = when_slow,
        **options: Any,
    ) -> pd.DataFrame:
        """Random futures, by `path`, `year` and `age`, ready for `life_table`.

        With `refit`, each path comes from its own `bootstrap` fit, which adds the error
        in the parameters. `options` are those of `forecast`.
        """
        flag("refit", refit)
        paths = whole_number("paths", paths, 1, 100_000)
        choices = ForecastOptions.of(horizon, options)
        grid = self._surface
        if paths * choices.horizon * len(grid.ages) > MOST_SIMULATED:
            raise InputError(
                f"Paths times periods times ages may be at most {MOST_SIMULATED:,}. Take "
                "fewer paths at a time, with different seeds."
            )
        future, rng = self._project(choices), generator(seed, 1)
        if refit:
            # Every path jumps off from the real deaths, not from redrawn ones.
            refits = self._source(choices).bootstrap(paths, seed, progress=progress)
            found = (replace(f._found, surface=grid) for f in refits)
            eta = np.concatenate([Projection(f, choices).draw(1, rng) for f in found])
        else:
            eta = future.draw(paths, rng)
        frame = grid.schedules(future.years, **{grid.measure: grid.inverse(eta)})
        frame.insert(0, "path", pd.Categorical(np.arange(len(eta)).repeat(eta[0].size)))
        return frame

    def forecast_indicator(
        self,
        horizon: int,
        indicator: simulation.Indicator = "ex",
        level: float = 0.95,
        *,
        age: float | None = None,
        table: dict[str, Any] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Forecast an indicator by simulation.

        The result has `year`, the population's labels, `median`, `lower` and `upper`.

        Args:
            horizon: How many periods ahead.
            indicator: A measure of `indicators`, such as "ex"; or a function from the life
                tables of all paths to a series indexed by `path` and `year`.
            level: The coverage of the interval.
            age: The age that a named indicator refers to; the first by default.
            table: Options for `life_table`. If the last age group is closed, a named
                indicator needs a law, as in `{"closure": "kannisto"}`.
            options: Those of `simulate`, such as `paths`, `seed` and `refit`.
        """
        probability("level", level)
        how = passed_on("table", table, OPTIONS)
        simulation.check_indicator(self._surface, indicator, age, how)
        paths = self.simulate(horizon, **options)
        by_year = simulation.indicator_by_path(paths, indicator, age, how).groupby(
            "year"
        )
        shares = {"median": 0.5, "lower": 0.5 - level / 2, "upper": 0.5 + level / 2}
        limits = pd.DataFrame({k: by_year.quantile(q) for k, q in shares.items()})
        labels = {k: [v] * len(limits) for k, v in self._surface.labels.items()}
        return limits.assign(**labels)[[*labels, *shares]].reset_index()

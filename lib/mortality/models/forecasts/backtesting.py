"""`backtest`: several methods' forecasts from past origins, scored on what followed."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import (
    instance,
    listed,
    one_of,
    passed_on,
    probability,
    refuse,
    some_numbers,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.common.progress import Progress, when_slow
from mortality.errors import Advice, InputError, MissingDownload, warn
from mortality.models.fitting import fit
from mortality.models.forecasts.improvement import person_years
from mortality.models.forecasts.recommended import Forecasts
from mortality.models.forecasts.simulation import has_life_expectancy
from mortality.models.grid.from_frame import rates_surface
from mortality.models.grid.populations import Populations
from mortality.models.grid.surface import Surface, usual_step
from mortality.models.specification import MODELS
from mortality.tables.inputs.column_checks import numbers, require
from mortality.tables.life_table import CONVENTIONS, life_table

Method = Callable[[pd.DataFrame, int, float], Any]
NAIVE = "naive"
SAME_CELLS = "Where it has other forecasts, no method is scored on these cells."
FEW = "If the oldest ages have few deaths, add them up into one open group."


def backtest(
    data: pd.DataFrame,
    origins: int | Sequence[int],
    horizon: int,
    methods: str | Sequence[str] | Mapping[str, str | Method] = ("recommended", "lc"),
    *,
    level: float = 0.95,
    window: int | None = None,
    per: str | Sequence[str] = (),
    measures: str | Sequence[str] = ("mx", "ex"),
    table: dict[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    progress: Progress = when_slow,
) -> pd.DataFrame:
    """Forecast every population from every origin, and score the years that followed.

    Rates are scored as logarithms, so an error of 0.1 is about 10%. Fewer deaths than half
    of one count as half, in the outcome and the forecast alike, so a cell with no deaths is
    scored too. Life expectancy, at the first age, is scored in years, where no rate under age
    100 is missing and the last age group is open or `table` names a law.

    All methods are scored on the same cells, beside "naive", which repeats each age's last
    rate. So where a method fails, with a warning, the others are not scored either; unless
    it fails throughout a row of the result, which is then empty for that method alone.

    Args:
        data: As for `forecast`.
        origins: The last years to fit. One that a population lacks, or that has under
            two years before it or none after, is skipped there with a warning.
        horizon: The most periods to score after each origin.
        methods: Names, or a dict from labels to names or functions. "recommended" is
            `forecast`, and a model's name, such as "lc", is `fit(...).forecast()` with
            `forecast_indicator`. A function takes one population's past, the horizon and
            the level. It returns `year`, `age` and `mx` or `qx`, with `lower` and `upper`
            if it has an interval. For an interval round life expectancy too, it returns
            a pair: that frame, and one of `year`, `ex`, `lower` and `upper`.
        level: The coverage that the intervals claim.
        window: The most periods to fit, up to each origin; all by default.
        per: Score apart by any of "origin", "horizon", "age" and the populations' labels.
        measures: "mx", "ex" or both.
        table: Options for the life tables, such as `{"closure": "kannisto"}`.
        by: The columns that tell populations apart, as in `forecast`.
        progress: As in `forecast`.

    Returns:
        `method`, `measure` and `per`; the mean absolute `error`; the `coverage`, or share
        of outcomes inside the interval; the mean `interval_score`, which is the width
        plus `2 / (1 - level)` times any miss; the mean `width`; the `bias`, or mean of
        forecast less outcome; and the number of `cells`.

    Examples:
        >>> import mortality as mt
        >>> scores = mt.backtest(mt.load("colombia"), 1997, 8, measures="mx")
        >>> scores.method.tolist(), scores.cells.unique().tolist()
        (['naive', 'recommended', 'lc'], [304])
    """
    probability("level", level)
    instance("progress", progress, Callable, "a function that wraps a range")
    how = passed_on("table", table, CONVENTIONS)
    for measure in listed(measures) or [None]:
        one_of("measures", measure, ["mx", "ex"])
    test = _Test(
        whole_number("horizon", horizon, 1, 1000),
        None if window is None else whole_number("window", window, 3, 100_000),
        level,
        listed(measures),
        how,
    )
    named = _named(methods)
    years = list(dict.fromkeys(some_numbers("origins", origins, "years")))
    populations, per = Populations(data, by), listed(per)
    for name in per:
        one_of("per", name, ["origin", "horizon", "age", *populations.by])
    per = list(dict.fromkeys(per))
    parts: list[pd.DataFrame] = []
    first: Exception | None = None
    for step in progress(range(len(populations) * len(years))):
        i, origin = step // len(years), years[step % len(years)]
        if origin == years[0]:
            with populations.attempt(i):
                truth = _Truth(populations[i], test)
        if i in populations.failed:
            continue
        with populations.naming(i, f"origin {origin}"):
            warnings.simplefilter("ignore", Advice)
            found, failed = truth.scored(origin, named)
        for label, error in failed.items():
            name, hint = populations.name(i, f"origin {origin}", label), [SAME_CELLS]
            hint += [] if callable(named[label]) else [FEW]
            populations.failures.add(
                [name], InputError(" ".join([f"{name}: {error}", *hint]))
            )
            first = first or error
        parts += [pd.DataFrame(part | {"case": step, "unit": i}) for part in found]
    scored = {part["method"][0] for part in parts if not part["failed"][0]}
    if parts and named and scored == {NAIVE}:
        raise populations.failures.error() from first
    populations.report()
    if not parts:
        raise InputError(
            "There is nothing to score. The warnings say why each origin was skipped; "
            "life expectancy also needs an open last age group, or a law in `table`."
        )
    cells = pd.concat(parts, ignore_index=True)
    return _summed(cells, populations.labels, [NAIVE, *named], per, level)


@dataclass(frozen=True)
class _Test:
    horizon: int
    window: int | None
    level: float
    measures: list[str]
    table: dict[str, Any]


def _named(methods: Any) -> dict[str, str | Method]:
    if not isinstance(methods, Mapping):
        given = listed(methods)
        methods = {getattr(m, "__name__", str(m)): m for m in given}
        if len(methods) < len(given):
            raise InputError("Two methods have one name. Label them in a dict.")
    for label, method in methods.items():
        if not callable(method):
            one_of("methods", method, [NAIVE, "recommended", *MODELS, "m8"])
        if (label == NAIVE) != (method == NAIVE):
            raise refuse(
                "methods", label, "relabelled: 'naive' is always scored as such"
            )
    return {label: method for label, method in methods.items() if label != NAIVE}


class _Truth:
    """What happened to one population, and how each method's forecast of it fared."""

    def __init__(self, data: pd.DataFrame, test: _Test) -> None:
        self.data, self.test = data, test
        self.grid = grid = rates_surface(data)
        self.rates = np.where(grid.weight > 0, grid.observed(), np.nan)
        with np.errstate(divide="ignore"):
            self.half_a_death = np.log(0.5 / person_years(grid))
        self.has_ex = "ex" in test.measures and has_life_expectancy(grid, test.table)

    def scored(
        self, origin: float, methods: dict[str, Any]
    ) -> tuple[list[dict[str, Any]], dict[str, Exception]]:
        """Each method's cells, beside the outcomes; and the errors of those that failed."""
        grid, test = self.grid, self.test
        if origin not in grid.years[2:-1]:
            warn("That origin was skipped: it needs two years before it and one after.")
            return [], {}
        fitted = grid.years[grid.years <= origin][-(test.window or len(grid.years)) :]
        steps = ((grid.years - origin) / usual_step(fitted)).round(9)
        later = (steps % 1 == 0) & (steps > 0) & (steps <= test.horizon)
        if not later.any():
            warn("That origin was skipped: no later year falls on a forecast period.")
            return [], {}
        years, steps = grid.years[later], steps[later].astype(int)
        past = self.data[np.isin(numbers(self.data, "year"), fitted)]
        made = {NAIVE: self._naive(fitted, years)}
        failed: dict[str, Exception] = {}
        for label, method in methods.items():
            run = method if callable(method) else partial(self._by_name, method)
            try:
                result = run(past.copy(), int(steps[-1]), test.level)
                made[label] = self._made(label, result, years)
            except MissingDownload:
                raise
            except (ValueError, ArithmeticError) as error:  # as a singular matrix gives
                failed[label] = error
        with np.errstate(divide="ignore"):
            truths = {"mx": np.log(self.rates[:, later])}
        for values in [truths, *made.values()]:
            values["mx"] = np.maximum(values["mx"], self.half_a_death[:, later])
        if self.has_ex:
            truths["ex"] = self._ex(self.rates[:, later], years)
        found = []
        for measure, truth in truths.items():
            used = ~np.isnan(truth)
            for label, values in made.items():
                if (used & np.isnan(values[measure][0])).any():
                    warn(f"Some cells were not scored: {label!r} has no forecast.")
                    used &= ~np.isnan(values[measure][0])
            x, t = np.nonzero(used)
            cells = {"measure": measure, "origin": origin, "horizon": steps[t]}
            cells |= {"age": grid.ages[x], "truth": truth[used]}
            if measure not in test.measures or not len(x):
                continue
            for label in [*made, *failed]:
                three = made[label][measure][:, used] if label in made else [np.nan] * 3
                limits = dict(zip(["centre", "lower", "upper"], three))
                found.append(
                    {"method": label, "failed": label in failed} | cells | limits
                )
        return found, failed

    def _naive(self, fitted: Array, years: Array) -> dict[str, Array]:
        past = self.rates[:, np.isin(self.grid.years, fitted)]
        last = _filled_down(_filled_down(past.T)[-1:].T)
        rates = np.full((3, len(last), len(years)), np.nan)
        rates[0] = last
        return self._both(rates, None, years)

    def _made(self, label: str, result: Any, years: Array) -> dict[str, Array]:
        """A method's centre, lower and upper limits, as `[3, age, year]` by measure."""
        rates, ex = result if isinstance(result, tuple) else (result, None)
        try:
            if isinstance(rates, pd.DataFrame) and "qx" in rates and "mx" not in rates:
                rates = _as_rates(rates)
            on_grid = _on_grid(rates, "mx", self.grid.ages, years)
            if ex is not None:
                require(ex, ["year"])
                ex = ex.rename(columns={"median": "ex"}).assign(age=self.grid.ages[0])
                ex = _on_grid(ex, "ex", self.grid.ages[:1], years)
        except InputError as error:
            raise InputError(f"In the forecast of {label!r}: {error}") from None
        return self._both(on_grid, ex, years)

    def _by_name(
        self, name: str, past: pd.DataFrame, horizon: int, level: float
    ) -> Any:
        options: dict[str, Any] = {"level": level, "table": self.test.table}
        if name == "recommended":
            made = Forecasts(Populations(past, []), horizon, level)
            ex = made.life_expectancy(self.test.table) if self.has_ex else None
            made.populations.report()
            return made.rates(), ex
        # A model has no maximum at an age with no deaths, which the very oldest may be.
        deaths = self.grid.deaths[:, np.isin(self.grid.years, numbers(past, "year"))]
        empty = self.grid.ages[(self.grid.ages >= 100) & ~deaths.any(axis=1)]
        model = fit(past[numbers(past, "age") < min(empty, default=np.inf)], name)
        ex = model.forecast_indicator(horizon, **options) if self.has_ex else None
        return model.forecast(horizon, level), ex

    def _both(self, rates: Array, ex: Array | None, years: Array) -> dict[str, Array]:
        if ex is None:
            ex = np.full((3, 1, len(years)), np.nan)
            if self.has_ex:
                ex[0] = self._ex(rates[0], years)
        with np.errstate(divide="ignore"):
            return {"mx": np.log(rates), "ex": ex}

    def _ex(self, rates: Array, years: Array) -> Array:
        """As `[1, year]`; NaN in a year that lacks a rate under age 100."""
        grid, ex = self.grid, np.full((1, len(years)), np.nan)
        oldest = (grid.ages >= 100) & (grid.ages > grid.ages[0])
        complete = ~np.isnan(rates[~oldest]).any(axis=0)
        if complete.any():
            # A handful of people give the oldest ages wild rates, which `ex` hardly feels.
            rates = np.where(oldest[:, None] & ~(rates > 0), np.nan, rates)
            rates = _filled_down(np.minimum(rates[:, complete], 20))
            cells = replace(grid, states_widths=True).schedules(
                years[complete], mx=rates
            )
            with suppress(InputError):  # as when a town has had no deaths
                tables = life_table(cells, by="year", **self.test.table)
                first = numbers(tables, "age") == grid.ages[0]
                ex[0, complete] = numbers(tables, "ex")[first]
        return ex


def _filled_down(values: Array) -> Array:
    """Each empty cell takes the nearest value above it."""
    rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(rows), axis=0)


def _as_rates(future: pd.DataFrame) -> pd.DataFrame:
    """Probabilities, and their limits, as rates."""
    require(future, ["year", "age"])
    shared = future[[c for c in ("year", "sex", "age", "n", "ax") if c in future]]
    columns = {}
    for name, column in [("mx", "qx"), ("lower", "lower"), ("upper", "upper")]:
        if column in future:
            grid: Surface = rates_surface(shared.assign(qx=future[column]), 1)
            columns[name] = grid.observed()
    return grid.long(None, **columns)


def _on_grid(frame: Any, name: str, ages: Array, years: Array) -> Array:
    require(frame, ["year", "age", name])
    age, year = numbers(frame, "age"), numbers(frame, "year")
    # A complex number is a pair that pandas can look up quickly.
    cells = pd.Index(age + 1j * year)
    if not cells.is_unique:
        raise InputError("a year and age appear twice. Return one row for each.")
    rows = cells.get_indexer((ages[:, None] + 1j * years).ravel())
    if (rows < 0).all():
        raise InputError(f"no row has the data's ages in the years from {years[0]} on.")
    own = np.unique(age)
    if not np.array_equal(own, ages[(ages >= own[0]) & (ages <= own[-1])]):
        raise InputError("the age groups are not those of the data.")
    found = np.full((3, len(rows)), np.nan)
    for values, column in zip(found, [name, "lower", "upper"]):
        if column in frame:
            values[:] = np.append(numbers(frame, column), np.nan)[rows]
    if (found < 0).any() or (found[1] > found[2]).any():
        raise InputError("a value is negative, or a lower limit is above an upper one.")
    return found.reshape(3, len(ages), len(years))


def _summed(
    cells: pd.DataFrame,
    labels: pd.DataFrame,
    methods: list[str],
    per: list[str],
    level: float,
) -> pd.DataFrame:
    # A population with no scores still has its rows.
    if per and set(per) <= set(labels):
        unscored = labels.index.difference(cells["unit"])
        names = ["unit", "measure", "method"]
        rows = pd.MultiIndex.from_product([unscored, cells.measure.unique(), methods])
        empty = rows.to_frame(index=False, name=names).assign(failed=True, case=-1)
        cells = pd.concat([cells, empty], ignore_index=True) if len(empty) else cells
    keys = [
        pd.Series(pd.Categorical(cells.measure, ["mx", "ex"]), name="measure"),
        pd.Series(pd.Categorical(cells.method, methods), name="method"),
        *(
            labels[name].take(cells["unit"]).reset_index(drop=True)
            if name in labels
            else cells[name]
            for name in per
        ),
    ]
    options: dict[str, Any] = {"observed": True, "dropna": False}
    truth, lower, upper = cells.truth, cells.lower, cells.upper
    miss = (lower - truth).clip(lower=0) + (truth - upper).clip(lower=0)
    scores = pd.DataFrame(
        {
            "error": (cells.centre - truth).abs(),
            "coverage": (miss == 0).astype(float).where(miss.notna()),
            "interval_score": upper - lower + 2 / (1 - level) * miss,
            "width": upper - lower,
            "bias": cells.centre - truth,
        }
    )
    if cells.failed.any():
        # Drop the forecasts that are lacking for any method which has others in the row.
        lacking = cells.failed & ~cells.failed.groupby(keys, **options).transform("all")
        same_case = lacking.groupby([keys[0], *keys[2:], cells.case], **options)
        scores = scores[~same_case.transform("any")]
    grouped = scores.groupby([key[scores.index] for key in keys], **options)
    counts = grouped.count()
    # A score that any cell lacks, as a method with no interval does, is left empty.
    table = grouped.mean().where(counts.eq(grouped.size(), axis=0))
    table = table.assign(cells=counts["error"]).swaplevel(0, 1).reset_index()
    return table.astype({"method": str, "measure": str})

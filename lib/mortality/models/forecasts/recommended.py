"""`forecast`: the recommended forecast, from a data frame to a data frame."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality.common.arguments import (
    instance,
    listed,
    mapping,
    no_effect,
    number,
    one_of,
    passed_on,
    probability,
    refuse,
    some_numbers,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.common.progress import Progress, when_slow
from mortality.errors import InputError, warn
from mortality.models.forecasts import last_years
from mortality.models.forecasts.bootstrap import generator
from mortality.models.forecasts.future import NO_COMMON_YEARS, Future, cohere
from mortality.models.forecasts.improvement import Constants, Trend
from mortality.models.forecasts.last_years import RECENT
from mortality.models.forecasts.simulation import check_indicator, has_life_expectancy
from mortality.models.grid.from_frame import rates_surface
from mortality.models.grid.populations import Populations
from mortality.models.grid.surface import Surface
from mortality.tables.inputs.grouping import rows_alike
from mortality.tables.life_table import CONVENTIONS, every_table

MOST_ROWS = 50_000_000


def forecast(
    data: pd.DataFrame,
    horizon: int,
    level: float = 0.95,
    *,
    samples: int | None = None,
    seed: int = 0,
    indicator: str | None = None,
    age: float | None = None,
    table: dict[str, Any] | None = None,
    coherent: str | Sequence[str] | None = None,
    exclude: int | Sequence[int] | None = None,
    constants: dict[str, float] | None = None,
    by: str | Sequence[str] | None = None,
    progress: Progress = when_slow,
) -> pd.DataFrame:
    """Forecast the death rates of every population in `data`, with intervals or sample paths.

    The jump-off at each age is a weighted mean of its recent death rates. Its rate of mortality
    improvement lies between its own recent improvement and the usual one: the steadier its
    past, the nearer its own. After 15 years it returns gradually to the usual improvement, that
    of all causes in industrial countries since 1984. The prediction interval is for the death
    rate that will be observed, so it includes sampling variation, but its lower limit never
    reaches zero. It does not allow for a future war or pandemic. Only `samples` are random.

    It looks for trouble in the last years, and warns of each kind that it finds.

    - A crisis of up to three years at the end is left out, and the interval allows that it
      may last. One that is longer, or has passed, is named and kept.
    - Any of the last three years that is over 10% below the trend is left out as incomplete.
      A last year that is 6% below is named and kept. Like a crisis, either must also be
      three standard deviations of the earlier yearly changes.
    - If mortality has not fallen for ten years, and the usual improvement would move next
      year's life expectancy by a standard deviation, that improvement is set to zero. In a
      large population it would not, since each age's own trend counts for more.

    Args:
        data: `year`, `age`, and `deaths` with `exposure`, or `mx`, `qx` or `lx`, for
            single or grouped ages and for years or periods. Cells may be empty, and an age
            under 100 that is empty in every year gets no forecast. Without counts, at least
            half of each age's residual variance is taken as sampling variation. A column
            `weight` multiplies each cell's weight.
        horizon: How many periods after each population's last one. If the years are
            uneven, a period is as long as in their latest regular run.
        level: The coverage of the interval.
        samples: Return this many sample paths in place of the interval. Their quantiles
            are its limits, and they are correlated over ages and years, so that they give an
            interval for any result, such as a cohort's life expectancy. Like the interval, they
            include sampling variation. The errors are symmetric in the log rates, so the paths'
            life expectancies lie below the point forecast. The gap is small in a country, but can
            be two years in a town with single ages, which gets a warning. No rate exceeds the
            highest that `life_table` accepts. Populations with different labels are independent,
            which overstates the uncertainty of the gap between the sexes. `coherent` populations
            share their random changes, which understates it.
        seed: For the random numbers of `samples`. They also depend on the number of samples,
            and on each population's labels.
        indicator: "ex" forecasts life expectancy in place of the rates.
        age: The age of that life expectancy; the first by default.
        table: Options for its life tables, such as `{"closure": "kannisto"}`.
        coherent: The column, or columns, whose populations must not drift apart. They
            share the forecast change of their pooled rates, which is Li and Lee's common
            factor, and each one's own departure from it fades. They need the same age
            groups, and only the years that all of them have are pooled.
        exclude: Years to leave out, such as those of a war, each with its period.
            `[]` keeps every year, and turns off the search for crises and incomplete years.
        constants: To replace any of these. `pace`: the usual yearly rate of improvement at
            birth, which shrinks to zero at 110. `half_life`: the years in which a year's
            weight halves. `scatter`: the residual standard deviation of log rates at which an
            age's own trend gets half the weight; a larger value also makes the jump-off rest on
            fewer years. `step`: the least standard deviation of a log rate's yearly innovation.
            `doubt`: the standard error of `pace`. `reach`: errors at ages d years apart have
            the correlation exp(-d / `reach`). `fade`: the share of a fading departure from the
            usual improvement that lasts another year.
        by: The columns that tell populations apart; by default `sex` and all text.
        progress: Wraps the loop over populations. By default, long work shows a bar.

    Returns:
        The populations' labels, then `year age mx lower upper`, which `life_table` and
        `cohort_table` take; `n` and `ax` follow where they are needed. With `indicator`,
        the labels and `year ex lower upper`, with `age` too if the populations start at
        different ages. With `samples`, a column `sample` numbers the paths from 0, and
        `lower` and `upper` are absent.

    Examples:
        >>> import mortality as mt
        >>> future = mt.forecast(mt.load("colombia"), 10)
        >>> future.columns.tolist(), len(future)
        (['sex', 'year', 'age', 'mx', 'lower', 'upper'], 380)
        >>> paths = mt.forecast(mt.load("colombia"), 10, samples=50, seed=1)
        >>> paths.columns.tolist(), len(paths)
        (['sex', 'sample', 'year', 'age', 'mx'], 19000)
    """
    horizon = whole_number("horizon", horizon, 1, 1000)
    probability("level", level)
    one_of("indicator", indicator, [None, "ex"])
    how = passed_on("table", table, CONVENTIONS)
    if age is not None:
        number("age", age, "one age")
    if indicator is None and (age is not None or how):
        no_effect("age` or `table", "they belong to indicator='ex'")
    instance("progress", progress, Callable, "a function that wraps a range")
    given = mapping("constants", {} if constants is None else constants, "a dict")
    years = _years(exclude)
    populations = Populations(data, by)
    if samples is None and not (isinstance(seed, int) and seed == 0):
        no_effect("seed", "only `samples` are random")
    if samples is not None:
        if isinstance(samples, bool):
            raise refuse("samples", samples, "the number of paths, such as 1000")
        samples = whole_number("samples", samples, 1, MOST_ROWS)
        _check_size(populations, horizon * samples)
        if level != 0.95:
            no_effect("level", "sample paths have no interval. Take their quantiles")
        if "sample" in populations.by:
            raise InputError("`data` has a column `sample` already. Rename it.")
    made = Forecasts(populations, horizon, level, given, years, coherent, progress)
    if samples is None:
        found = made.rates() if indicator is None else made.life_expectancy(how, age)
    elif indicator is None:
        found = made.samples(samples, seed)
    else:
        found = made.sampled_life_expectancy(samples, seed, how, age)
    populations.report()
    return found


def _check_size(populations: Populations, rows_per_age: int) -> None:
    rows = len(populations) * rows_per_age * populations.age_count()
    if rows > MOST_ROWS:
        raise InputError(
            f"A forecast has at most {MOST_ROWS:,} rows, and this would have {rows:,}. Take "
            "fewer populations or samples at a time, with a new `seed` for further samples."
        )


class Forecasts:
    """Every population's forecast, to be read as rates or as life expectancies."""

    def __init__(
        self,
        populations: Populations,
        horizon: int,
        level: float,
        constants: dict[str, float] | None = None,
        exclude: list[Any] | None = None,
        coherent: str | Sequence[str] | None = None,
        progress: Progress = iter,
    ) -> None:
        self.populations, self.z = populations, ndtri(0.5 + level / 2)
        self.constants = Constants.of(constants)
        self.own_pace = "pace" in (constants or {})  # which no stall overrules
        _check_size(populations, horizon)
        families = _families(populations, coherent)
        self.each: dict[int, Future] = {}
        for i in progress(range(len(populations))):
            with populations.attempt(i):
                grid = rates_surface(populations[i])
                self.each[i] = self._future(grid, horizon, exclude)
        grids = (future.trend.grid for future in self.each.values())
        if exclude and not any(last_years.holding(g, exclude).any() for g in grids):
            no_effect("exclude", "the data has none of those years")
        self.family: dict[int, list[int]] = {}  # the populations coherent with each
        for family in families:
            members = self._compatible([i for i in family.tolist() if i in self.each])
            self.family |= dict.fromkeys(members, members)
            if len(members) > 1:
                with populations.attempt(*members):
                    cohere([self.each[i] for i in members], self._trend)
        self._rates = {}
        for i in sorted(set(self.each) - populations.failed):
            with populations.naming(i):
                self._rates[i] = self.each[i].rates(self.z)

    def _compatible(self, family: list[int]) -> list[int]:
        """Those that can be pooled with most of the others. The rest fail."""
        grids = [self.each[i].trend.grid for i in family]
        if len(grids) < 2:
            return family
        ages = Counter(tuple(grid.ages) for grid in grids).most_common(1)[0][0]
        counts = Counter(year for grid in grids for year in grid.years)
        usual = [year for year, count in counts.items() if count > len(grids) / 2]
        for i, grid in zip(family, grids):
            with self.populations.attempt(i):
                if tuple(grid.ages) != ages:
                    raise InputError(
                        "Coherent populations need the same age groups, and this one's "
                        "differ from another's. Add up the finer groups."
                    )
                if np.isin(grid.years, usual).sum() < 3:
                    raise InputError(NO_COMMON_YEARS)
                if grid.years[-1] < max(usual) - RECENT:
                    warn(
                        f"The data ends in {grid.years[-1]}, so the common trend ends there "
                        "for all. To use the later years, leave this population out."
                    )
        return [i for i in family if i not in self.populations.failed]

    def _trend(self, grid: Surface) -> Trend:
        trend = Trend(grid, self.constants)
        return trend if self.own_pace else last_years.unless_stalled(trend)

    def _future(self, grid: Surface, horizon: int, exclude: list[Any] | None) -> Future:
        grid = last_years.without(grid, exclude or [])
        lasting = np.zeros(len(grid.ages))
        if exclude != []:
            grid = last_years.without_incomplete(grid)
            grid, lasting = last_years.without_crisis(grid, self.constants)
            last_years.advise(grid, exclude or [])
        trend = self._trend(grid)
        step = trend.period if trend.period % 1 else int(trend.period)
        years = grid.years[-1] + step * np.arange(1, horizon + 1)
        last_years.advise_on_horizon(grid, years[-1])
        log_rates, change = trend.path(years), trend.change_variance(years)
        if trend.constants != self.constants:
            # A stall may end, so the 95% interval must cover the usual improvement.
            usual = self.constants.pace * trend.youth[:, None]
            change = change + (usual * (years - trend.origin) / 3) ** 2
        return Future(trend, years, log_rates, change + lasting[:, None], lasting)

    def rates(self) -> pd.DataFrame:
        return self.populations.stacked(self._rates)

    def _paths(self, i: int, count: int, seed: int) -> dict[str, Array]:
        """One population's sample paths. Its labels choose its random numbers, so that
        populations are independent even if they are forecast in separate calls."""

        def stream(population: int, kind: int) -> np.random.Generator:
            labels = self.populations.labels.iloc[population].tolist()
            return generator(seed, crc32(repr(list(map(str, labels))).encode()), kind)

        family = self.family.get(i, [i])
        future = self.each[i]
        late = future.years[0] - min(self.each[j].years[0] for j in family)
        skip = round(late / future.trend.period)
        streams = stream(family[0], 1), stream(i, 2)
        return future.samples(self._rates[i], count, skip, *streams)

    def samples(self, count: int, seed: int) -> pd.DataFrame:
        found = {}
        for i in self._rates:
            with self.populations.naming(i):
                found[i] = self._paths(i, count, seed)
        return self.populations.stacked(found)

    def sampled_life_expectancy(
        self, count: int, seed: int, table: dict[str, Any], age: float | None
    ) -> pd.DataFrame:
        """The life expectancy of each sample path in each year."""
        found, keys = {}, ["sample", "year"]
        for i in self._rates:
            with self.populations.attempt(i):
                check_indicator(self.each[i].trend.grid, "ex", age, table)
                labels = self.populations.labels.iloc[i].filter(["sex"])
                paths = pd.DataFrame(self._paths(i, count, seed)).assign(**labels)
                if "n" not in paths and has_life_expectancy(
                    self.each[i].trend.grid, {}
                ):
                    # A path's low rate must not make the open group look closed.
                    paths["n"] = np.where(paths.age == paths.age.max(), np.inf, np.nan)
                tables = every_table(paths, [*labels.index, *keys], **table)
                rows = tables[tables.age == (tables.age.min() if age is None else age)]
                if rows.empty:
                    raise InputError(f"No age group starts at age={age:g}.")
                found[i] = {
                    name: rows[name].to_numpy() for name in [*keys, "age", "ex"]
                }
        return self._with_age_if_needed(found)

    def _with_age_if_needed(self, found: dict[int, dict[str, Array]]) -> pd.DataFrame:
        same_age = len({own["age"][0] for own in found.values()}) == 1
        return self.populations.stacked(found).drop(columns=["age"] * same_age)

    def life_expectancy(
        self, table: dict[str, Any], age: float | None = None
    ) -> pd.DataFrame:
        populations, rates = self.populations, self.rates()
        by, found = [*populations.by, "year"], {}
        tables = None
        if all(has_life_expectancy(f.trend.grid, table) for f in self.each.values()):
            with suppress(InputError):  # all at once is quicker, if none fails
                tables = every_table(rates, by, **table)
        source = rates if tables is None else tables
        for i, rows in enumerate(rows_alike(source, populations.by)):
            if i in populations.failed:
                continue
            with populations.attempt(i):
                check_indicator(self.each[i].trend.grid, "ex", age, table)
                own = source.iloc[rows]
                own = every_table(own, by, **table) if tables is None else own
                found[i] = self.each[i].life_expectancy(own, age, self.z)
        return self._with_age_if_needed(found)


def _years(exclude: Any) -> list[Any] | None:
    if exclude is None:
        return None
    years = listed(exclude)
    return years and some_numbers("exclude", years, "a year, or a list of years")


def _families(populations: Populations, coherent: Any) -> list[Array]:
    """The sets of populations that differ only in the `coherent` columns."""
    if coherent is None:
        return []
    for name in (names := listed(coherent)):
        if not isinstance(name, str) or name not in populations.by:
            raise InputError(
                f"coherent={name!r} must name a column that tells populations apart. "
                f"Those are: {', '.join(populations.by) or 'none'}. Name a numeric one "
                "in `by` too."
            )
    rest = [name for name in populations.by if name not in names]
    families = rows_alike(populations.labels, rest)
    if all(len(family) == 1 for family in families):
        no_effect("coherent", "no two populations differ in that alone")
    return [family for family in families if len(family) > 1]

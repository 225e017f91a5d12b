"""One population's rates, read as `life_table` reads them, laid on a `Surface`."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality.common.arguments import no_effect, one_of, whole_number
from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.models.grid.age_groups import share_ages
from mortality.models.grid.cells import Cells
from mortality.models.grid.surface import Surface
from mortality.tables import ax as rules
from mortality.tables import kernel
from mortality.tables.inputs import consistency, counts, last_group, rate_source, rates
from mortality.tables.inputs.blocks import Block

NOMINAL_EXPOSURE = 100_000.0


def surface(
    data: pd.DataFrame, link: str, clip: int = 0, least_years: int = 2, ax: str = "auto"
) -> Surface:
    """Check a long frame and lay it on the grid. The arguments are those of `fit`."""
    clip = whole_number("clip", clip, 0, 1000)
    result = rates_surface(data, least_years, link, ax)
    if not result.counted:
        warn(
            f"There is no exposure, so every cell counts as {NOMINAL_EXPOSURE:,.0f} "
            "person-years. The deviance and the bootstrap then mean nothing."
        )
    weight = result.weight
    if clip:
        cohorts, places = result.cohorts, result.cohort_places
        weight[(places < clip) | (places >= len(cohorts) - clip)] = 0
    for name, axis, total in [
        ("age", result.ages, weight.sum(1)),
        ("year", result.years, weight.sum(0)),
    ]:
        if not total.all():
            raise InputError(
                f"No cell of {name} {axis[total.argmin()]} has weight. Leave it out."
            )
    return result


def rates_surface(
    data: pd.DataFrame, least_years: int = 2, link: str = "log", ax: str = "auto"
) -> Surface:
    """As `surface`, for work that needs no counts and can do without an age or a year."""
    one_of("link", link, ["log", "logit"])
    one_of("ax", ax, rules.RULES)
    cells = Cells(data, "A model")
    if len(cells.ages) < 2 or len(cells.years) < least_years:
        raise InputError(f"A model needs at least two ages and {least_years} years.")
    rate_source.choose(cells, None, rules.RULES[ax])
    other = share_ages(cells)
    schedules = _Schedules.of(cells, ax)
    block, counted = schedules.block, not np.isnan(cells.values("exposure")).all()
    size = cells.take(block, "exposure")
    size = size if counted else np.full_like(size, NOMINAL_EXPOSURE)
    deaths = schedules.mx * size
    deaths = np.where(np.isnan(schedules.deaths), deaths, schedules.deaths)
    known = (size > 0) & ~np.isnan(deaths)
    # From age 100, an empty cell only means that nobody was left.
    expected = ~other & (cells.ages < last_group.AS_GOOD_AS_OPEN)
    expected &= ~(kernel.to_the_end(~known) & other.any(axis=1, keepdims=True))
    missing = "are missing or have no exposure, and get no weight"
    cells.note(block.rows, ~known & expected, missing)
    if counted and "observed" not in data:  # which marks the results of `smooth`
        _check_scale(cells, np.where(known, deaths, np.nan), size)

    widths = np.append(block.n[:-1], np.diff(cells.ages)[-1]) if block.open else block.n
    lived = schedules.carried_ax(link, widths[-1])
    if link == "logit" and lived is not None:
        trials = (size + (widths - lived) * deaths) / widths
        size = np.maximum(trials, deaths)  # trims floating-point error only
    weight = cells.take(block, "weight") if "weight" in data else np.ones_like(size)
    cells.refuse(block.rows, np.isnan(weight) & known, "the weight is missing.")
    cells.report()
    deaths, size, weight = (
        np.where(known, v, 0).T.copy() for v in (deaths, size, weight)
    )
    return Surface(
        cells.ages,
        widths,
        cells.years,
        deaths,
        size,
        weight,
        link,
        cells.labels,
        open=block.open,
        states_widths=link == "logit" or "n" in data or not block.open,
        ax=None if lived is None else lived.T,
        rule=ax,
        counted=counted,
    )


def _check_scale(cells: Cells, deaths: Array, exposure: Array) -> None:
    """As `counts.check_scale`, by how the rates vary from year to year, which is surer."""
    if np.nansum(deaths) > counts.MOST_THOUSANDS * len(deaths) or len(deaths) < 5:
        return
    telling = np.where((deaths >= 5) | (deaths % 1 > 0), deaths, np.nan)
    bends = consistency.dispersion(telling.T, exposure.T)
    bends = bends[~np.isnan(bends)]
    if len(bends) >= 40 and 1e-7 < np.median(bends) < 0.1:
        cells.note_tables(cells.rows[:, 0], True, counts.IN_THOUSANDS)


@dataclass(frozen=True)
class _Schedules:
    """All years' rates as `[year, age]`, whichever column each gave them in.

    Attributes:
        ax: In the closed groups, as given or as probabilities imply it; otherwise NaN.
        deaths: Where the source is counts; otherwise NaN.
    """

    cells: Cells
    block: Block
    rule: str
    mx: Array
    ax: Array
    deaths: Array

    @classmethod
    def of(cls, cells: Cells, rule: str) -> "_Schedules":
        block = replace(cells.blocks[0], rows=cells.rows)
        mx, deaths = np.full((2, *cells.rows.shape), np.nan)
        ax = mx[:, block.closed].copy()
        for part in cells.blocks:
            found = rates.read(cells, part, rules.RULES[rule], gaps=True)
            mx[part.order], ax[part.order] = found.mx, found.ax
            if found.deaths is not None:
                deaths[part.order] = found.deaths
        return cls(cells, block, rule, mx, ax, deaths)

    def carried_ax(self, link: str, last_width: float) -> Array | None:
        """The `ax` for results to carry: all under the logit, and else the data's own."""
        cells, block = self.cells, self.block
        observed = all(part.source in ("counts", "mx") for part in cells.blocks)
        if self.rule != "auto" and link == "log" and observed:
            no_effect("ax", "a model of rates does not use it. Pass it to `life_table`")
        elif self.rule != "auto" and (cells.values("ax")[:, block.closed] >= 0).all():
            no_effect("ax", rules.ALL_GIVEN)
        if link == "log":
            if np.isnan(self.ax).all():
                return None
            return kernel.append(self.ax, np.nan) if block.open else self.ax
        mx, closed = rates.filled(self.mx), block.closed
        rule, male = rules.RULES[self.rule], cells.male(block)
        ax, impossible = rules.from_rates(
            rule, block.bounds, mx[:, closed], male, self.ax
        )
        repaired = impossible & ~np.isnan(self.mx[:, closed])
        cells.note(block.rows[:, closed], repaired, rules.REPAIRED)
        if not block.open:
            return ax
        # An open group counts as closed. Its `ax` keeps any probability that it was given.
        n, last, qx = last_width, mx[:, -1:], cells.values("qx")[:, -1:]
        usual = rules.flattened(np.array([0, n]), last, np.full_like(last, n / 2))
        with np.errstate(all="ignore"):
            own = n + 1 / last - n / qx
        keeps = (qx < 1) & (own > 0) & (own < n) & (not observed)
        return np.hstack([ax, np.where(keeps, own, usual)])

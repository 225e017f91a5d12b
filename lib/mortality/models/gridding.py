"""From one population's long frame to a `Surface`, read as `life_table` reads it."""

import numpy as np
import pandas as pd

from mortality.errors import InputError, no_effect, one_of, warn, whole
from mortality.models.age_groups import age_groups
from mortality.models.cells import Cells
from mortality.models.surface import Surface
from mortality.tables import ax as rules
from mortality.tables import consistency, ends, kernel, sources
from mortality.tables.closure import open_rate
from mortality.tables.columns import male_share
from mortality.tables.kernel import Array

NOMINAL_EXPOSURE = 100_000.0


def surface(
    data: pd.DataFrame, link: str, clip: int = 0, least_years: int = 2, ax: str = "auto"
) -> Surface:
    """Check a long frame and lay it on the grid. The arguments are those of `fit`."""
    one_of("link", link, ["log", "logit"])
    one_of("ax", ax, rules.RULES)
    clip = whole("clip", clip, 0, 1000)
    result, cells, schedules = _laid_out(data, link, least_years, ax)
    if not result.counted:
        warn(
            f"There is no exposure, so every cell counts as {NOMINAL_EXPOSURE:,.0f} "
            "person-years. The deviance and the bootstrap then mean nothing."
        )
    cells.note(
        (result.size == 0).T & ~schedules.groups.other,
        "are missing or have no exposure, and get no weight",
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


def rates_surface(data: pd.DataFrame, least_years: int = 2) -> Surface:
    """As `surface`, for work that needs no counts and expects empty cells."""
    return _laid_out(data, "log", least_years, "auto")[0]


def _laid_out(
    data: pd.DataFrame, link: str, least_years: int, ax: str
) -> tuple[Surface, Cells, "_Schedules"]:
    cells = Cells.of(data, "A model")
    if len(cells.ages) < 2 or len(cells.years) < least_years:
        raise InputError(f"A model needs at least two ages and {least_years} years.")
    schedules = _Schedules(cells, ax)
    groups, lived = schedules.groups, schedules.carried_ax(link)
    deaths, size = schedules.counts()
    if link == "logit" and lived is not None:
        trials = (size + (groups.widths - lived) * deaths) / groups.widths
        size = np.maximum(trials, deaths)  # trims floating-point error only
    weight = cells.take("weight") if "weight" in data else np.ones_like(size)
    cells.refuse(np.isnan(weight) & (cells.rows >= 0), "the weight is missing.")
    known = (size > 0) & ~np.isnan(deaths)
    cells.note(
        groups.other,
        "may cover more ages than in other years, as an open group at a younger age "
        "does, and get no weight. To use them, add the ages up into groups that all "
        "years share",
    )
    deaths, size, weight = (
        np.where(known, v, 0).T.copy() for v in (deaths, size, weight)
    )
    result = Surface(
        cells.ages,
        groups.widths,
        cells.years,
        deaths,
        size,
        weight,
        link,
        cells.labels,
        open=groups.open,
        states_widths=link == "logit" or "n" in data or not groups.open,
        ax=None if lived is None else lived.T,
        rule=ax,
        counted=not np.isnan(cells.values("exposure")).all(),
    )
    return result, cells, schedules


class _Schedules:
    """A frame's rates and `ax` as `[year, age]`, whichever column it gave them in."""

    def __init__(self, cells: Cells, rule: str) -> None:
        self.cells, self.rule, self.source = cells, rule, _source(cells)
        male = male_share(cells.labels.get("sex", "total"))
        self.male = np.array(0.5 if np.isnan(male) else male)
        self.solved: Array | None = None
        if self.source in ("qx", "lx"):
            self.mx = self._from_probabilities(_probabilities(cells, self.source))
        else:
            counted = self.source == "counts"
            deaths = cells.take("deaths" if counted else "mx")
            exposure = cells.take("exposure") if counted else np.ones_like(deaths)
            if counted:
                self._set_groups(deaths, exposure)
            else:
                self._set_groups(*sources.as_counts(deaths, cells.take("exposure")))
            empty = np.full_like(deaths, np.nan)
            self.mx = np.divide(deaths, exposure, out=empty, where=exposure > 0)
        self.mx[self.groups.other] = np.nan

    def _set_groups(self, deaths: Array, exposure: Array) -> None:
        cells = self.cells
        self.groups = groups = age_groups(cells, deaths, exposure)
        widths = groups.widths[groups.closed]
        self.bounds = cells.ages[0] + np.append(0, widths.cumsum())
        self.given = np.where(groups.other, np.nan, cells.take("ax"))[:, groups.closed]
        cells.refuse(self.given > widths, "ax is more than the group's width.")
        fractions = rules.like_fractions(self.bounds, self.given)
        cells.note(fractions[:, None], rules.FRACTIONS)

    def _from_probabilities(self, qx: Array) -> Array:
        cells, ages = self.cells, self.cells.ages
        n = np.append(np.diff(ages), ends.usual_width(ages))
        rough = kernel.probability_to_rate(qx, n / 2, n)
        # An open group needs no probability to count as filled.
        blank = (cells.rows[:, -1] >= 0) & np.isnan(qx[:, -1]) & (qx[:, -2] < 1)
        rough[blank, -1] = np.inf
        self._set_groups(rough, np.ones_like(qx))
        qx = np.where(self.groups.other, np.nan, qx)[:, self.groups.closed]
        mx, self.solved = rules.from_probabilities(
            rules.RULES[self.rule], self.bounds, _filled(qx), self.male, self.given
        )
        closed = np.where(np.isnan(qx), np.nan, mx)
        if not self.groups.open:
            return closed
        rate = sources.stated_open_rate(ages, cells.take)
        lacking = np.isnan(rate) & (cells.rows[:, -1] >= 0) & (qx[:, -1] < 1)
        cells.note(lacking[:, None] & (ages == ages[-1]), sources.NO_OPEN_RATE)
        return kernel.append(closed, np.where(lacking, open_rate(ages, mx), rate))

    def carried_ax(self, link: str) -> Array | None:
        """The `ax` for results to carry: all under the logit, and else the data's own."""
        if self.rule != "auto" and link == "log" and self.solved is None:
            no_effect("ax", "a model of rates does not use it. Pass it to `life_table`")
        elif self.rule != "auto" and not np.isnan(self.given).any():
            no_effect("ax", rules.ALL_GIVEN)
        if link == "log":
            own = self.given if self.solved is None else self.solved
            if np.isnan(own).all():
                return None
            return kernel.append(own, np.nan) if self.groups.open else own
        mx, closed, ax = _filled(self.mx), self.groups.closed, self.solved
        if ax is None:
            ax, impossible = rules.from_rates(
                rules.RULES[self.rule],
                self.bounds,
                mx[:, closed],
                self.male,
                self.given,
            )
            self.cells.note(impossible & ~np.isnan(self.mx[:, closed]), rules.REPAIRED)
        if not self.groups.open:
            return ax
        n, last = self.groups.widths[-1], mx[:, -1:]
        middle = np.full_like(last, n / 2)
        return np.hstack([ax, rules.flattened(np.array([0, n]), last, middle)])

    def counts(self) -> tuple[Array, Array]:
        """Deaths and person-years; NaN in an empty cell."""
        cells = self.cells
        exposure = cells.take("exposure")
        if np.isnan(exposure).all():
            exposure = np.full_like(exposure, NOMINAL_EXPOSURE)
        deaths = self.mx * exposure
        if self.source == "counts":
            deaths = np.where(np.isnan(self.mx), np.nan, cells.take("deaths"))
        cells.refuse(
            sources.too_high(cells.ages, self.mx) & (deaths >= 10),
            "the death rate is too high. Is it per 1,000, or exposure in thousands?",
        )
        return deaths, exposure


def _source(cells: Cells) -> str:
    def has_values(name: str) -> bool:
        return bool(np.isfinite(cells.values(name)[:, :-1]).any())

    used, *others = sources.offered(cells.data, has_values)
    if found := consistency.ignored_source(cells.ages, cells.take, used, others):
        cells.note(found[1], consistency.IGNORED.format(used=used, other=found[0]))
    return used


def _probabilities(cells: Cells, source: str) -> Array:
    if source == "qx":
        qx = cells.take("qx")
        cells.refuse(qx > 1, sources.ABOVE_ONE)
        return qx
    lx = cells.take("lx")
    fall = -np.diff(lx, append=np.nan)
    cells.refuse(np.roll(fall < 0, 1, axis=1), sources.RISES)
    return np.divide(fall, lx, out=np.full_like(lx, np.nan), where=lx > 0)


def _filled(values: Array) -> Array:
    """Empty cells given their neighbours' values, for the rules that look at all ages."""
    if not np.isnan(values).any():
        return values
    frame = pd.DataFrame(values).ffill().bfill()
    return frame.ffill(axis=1).bfill(axis=1).fillna(0).to_numpy()

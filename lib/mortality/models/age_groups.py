"""The age groups that a population's years share, and the cells that have others."""

from dataclasses import dataclass

import numpy as np

from mortality.errors import InputError
from mortality.models.cells import Cells
from mortality.tables import ends
from mortality.tables.kernel import Array


@dataclass(frozen=True)
class AgeGroups:
    """The finest groups that the years have.

    Attributes:
        widths: An open group counts as wide as the one before, so that it has a
            probability of dying too.
        open: Whether the last group is open.
        other: The cells that cover other ages than their column, as `[year, age]`.
    """

    widths: Array
    open: bool
    other: Array

    @property
    def closed(self) -> slice:
        """The closed groups, as an index along the ages."""
        return slice(len(self.widths) - self.open)


def age_groups(cells: Cells, deaths: Array, exposure: Array) -> AgeGroups:
    """`deaths` and `exposure` are as for `ends.seems_closed`, and NaN in an empty cell."""
    n, gaps = cells.values("n"), np.diff(cells.ages)
    if np.isnan(n).all():
        _check_ages(cells)
        _own_widths(cells, n)
    filled = ~np.isnan(deaths + exposure)
    tops = len(gaps) - filled[:, ::-1].argmax(axis=1)
    for top in np.unique(tops[tops > 0]):
        years = tops == top
        # Past 100, empty cells mean that nobody was left, and not an open group below.
        died_out = (cells.rows[:, -1] >= 0) & (cells.ages[top] >= ends.AS_GOOD_AS_OPEN)
        years &= ~died_out | (top == len(gaps))
        last = _last_widths(cells, years, top, deaths, exposure)
        n[years, top] = np.where(np.isnan(last) & (top < len(gaps)), np.inf, last)
    cells.refuse(n[:, :-1] <= 0, "the width is not positive.")
    stated = np.array([_latest(column[np.isfinite(column)]) for column in n.T[:-1]])
    widths = np.where(stated < gaps - 1e-5, stated, gaps)
    widths = np.append(widths, _latest(n[~np.isnan(n[:, -1]), -1]))
    other = ~np.isclose(n, widths, atol=1e-5) & ~np.isnan(n)
    cells.refuse(
        other & (other | ~filled).all(axis=0),
        "the group's width passes the next age, so two groups overlap.",
    )
    is_open = bool(np.isinf(widths[-1]))
    return AgeGroups(
        np.append(widths[:-1], gaps[-1]) if is_open else widths, is_open, other
    )


def _own_widths(cells: Cells, n: Array) -> None:
    """Fill in `n` for the years whose ages, though fewer, are a whole grouping."""
    present = cells.rows >= 0
    for pattern in {row.tobytes(): row for row in present}.values():
        at, years = np.flatnonzero(pattern), (present == pattern).all(axis=1)
        if len(at) > 3 and not ends.skipped_age(cells.ages[at]):
            n[np.ix_(years, at[:-1])] = np.diff(cells.ages[at])


def _latest(values: Array) -> float:
    return values[-1] if len(values) else np.inf


def _last_widths(
    cells: Cells, years: Array, top: int, deaths: Array, exposure: Array
) -> Array:
    """The width of the last group in years that share it; NaN if nothing tells."""
    ages = cells.ages[: top + 1]

    def column(name: str, i: int) -> Array:
        return cells.values(name)[years, top + 1 + i]

    def average_year(values: Array) -> Array:
        own = values[years, : top + 1]
        return np.nansum(own, axis=0)[None] / np.maximum((own >= 0).sum(axis=0), 1)

    widths = ends.stated_width(ages, column)
    counts = average_year(deaths), average_year(exposure)
    cut = ends.seems_closed(ages, *counts, int(years.sum()))
    closed = np.isnan(widths) & (cut | (column("qx", -1) < 1))
    return np.where(closed, ends.usual_width(ages), widths)


def _check_ages(cells: Cells) -> None:
    ages = cells.ages
    if hole := ends.skipped_age(ages):
        raise InputError(
            f"An age seems to be skipped between {ages[hole - 1]} and {ages[hole]}. Add "
            "its rows, or give the widths in a column `n`."
        )
    if coded := ends.coded_age(ages):
        cells.note((cells.rows >= 0) & (ages == ages[coded]), ends.CODED)

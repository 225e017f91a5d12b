"""The age groups that a population's years share, and the cells that have others."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mortality.common.arrays import Array
from mortality.models.grid.cells import Cells
from mortality.tables.inputs import last_group
from mortality.tables.inputs.blocks import Block
from mortality.tables.inputs.rates import as_counts
from mortality.tables.kernel import probability_to_rate

OTHER_AGES = (
    "may cover more ages than in other years, as an open group at a younger age does, and "
    "get no weight. To use them, add the ages up into groups that all years share"
)


@dataclass(frozen=True, kw_only=True)
class _Years(Block):
    """A block whose groups need not meet, since a model can be fitted to selected ages."""

    widths: Array

    @property
    def n(self) -> Array:
        return self.widths

    @property
    def bounds(self) -> Array:
        return self.ages[0] + np.append(0, self.widths[self.closed].cumsum())


def share_ages(cells: Cells) -> Array:
    """Give every year the finest age groups that any has, and say where the last one ends.

    A last group that `life_table` would warn of is taken as closed, since no result of a model
    then claims to know the older ages. Returns the cells that cover other ages than their
    column, as `[year, age]`. They are blanked.
    """
    cells.keep_ages(max(len(block.ages) for block in cells.blocks))
    n, gaps = cells.values("n"), np.diff(cells.ages)
    if np.isnan(n).all():
        cells.check_run(Block(cells.ages, cells.rows, np.arange(len(n))))
        _own_widths(cells, n)
    deaths, exposure = _rough_counts(cells)
    filled = ~np.isnan(deaths + exposure)
    tops = len(gaps) - filled[:, ::-1].argmax(axis=1)
    for top in np.unique(tops[tops > 0]):
        years = tops == top
        # Past 100, empty cells mean that nobody was left, and not an open group below.
        died_out = cells.present[:, -1] & (
            cells.ages[top] >= last_group.AS_GOOD_AS_OPEN
        )
        years &= ~died_out | (top == len(gaps))
        last = _last_widths(cells, years, top, deaths, exposure)
        n[years, top] = np.where(np.isnan(last) & (top < len(gaps)), np.inf, last)
    for block in (block for block in cells.blocks if not block.open):
        n[block.order, len(block.ages) - 1] = block.n[-1]  # where its exposure stops
    cells.refuse(cells.rows[:, :-1], n[:, :-1] <= 0, "the width is not positive.")
    stated = np.array([_latest(column[np.isfinite(column)]) for column in n.T[:-1]])
    widths = np.where(stated < gaps - 1e-5, stated, gaps)
    widths = np.append(widths, _latest(n[~np.isnan(n[:, -1]), -1]))
    other = ~np.isclose(n, widths, atol=1e-5) & ~np.isnan(n)
    cells.refuse(
        cells.rows,
        other & (other | ~filled).all(axis=0),
        "the group's width passes the next age, so two groups overlap.",
    )
    cells.note(cells.rows, other, OTHER_AGES)
    cells.blank(other)
    end = cells.ages[-1] + widths[-1]
    years_of = partial(_Years, cells.ages, end=end, widths=widths)
    cells.blocks = [
        years_of(cells.rows[b.order], b.order, source=b.source) for b in cells.blocks
    ]
    return other


def _rough_counts(cells: Cells) -> tuple[Array, Array]:
    """Deaths and exposures for `last_group.seems_closed`, which are NaN in an empty cell."""
    found = np.ones((2, *cells.rows.shape))
    n = np.append(np.diff(cells.ages), last_group.usual_width(cells.ages))
    for block in cells.blocks:
        deaths, exposure, mx, qx, lx = (
            cells.values(name)[block.order]
            for name in ("deaths", "exposure", "mx", "qx", "lx")
        )
        if block.source == "counts":
            found[:, block.order] = deaths, exposure
        elif block.source == "mx":
            found[:, block.order] = as_counts(mx, exposure)
        else:
            if block.source == "lx":
                qx = -np.diff(lx, append=np.nan) / np.where(lx > 0, lx, np.nan)
            mx = probability_to_rate(np.clip(qx, 0, 1), n / 2, n)
            # An open group needs no probability to count as filled.
            blank = (
                cells.present[block.order, -1] & np.isnan(qx[:, -1]) & (qx[:, -2] < 1)
            )
            mx[blank, -1] = np.inf
            found[0, block.order] = mx
    return found[0], found[1]


def _own_widths(cells: Cells, n: Array) -> None:
    """Fill in `n` for the years whose ages, though fewer, are a whole grouping."""
    present = cells.present
    for pattern in {row.tobytes(): row for row in present}.values():
        at, years = np.flatnonzero(pattern), (present == pattern).all(axis=1)
        if len(at) > 3 and not last_group.skipped_age(cells.ages[at]):
            n[np.ix_(years, at[:-1])] = np.diff(cells.ages[at])


def _latest(values: Array) -> float:
    return values[-1] if len(values) else np.inf


def _last_widths(
    cells: Cells, years: Array, top: int, deaths: Array, exposure: Array
) -> Array:
    """The width of the last group in years that share it; NaN if nothing tells."""
    ages, rows = cells.ages[: top + 1], cells.rows[years, : top + 1]

    def average_year(values: Array) -> Array:
        own = values[years, : top + 1]
        return np.nansum(own, axis=0)[None] / np.maximum((own >= 0).sum(axis=0), 1)

    widths = last_group.last_width(ages, cells.column, rows)
    counts = average_year(deaths), average_year(exposure)
    cut = last_group.seems_closed(ages, *counts, int(years.sum()))
    closed = np.isnan(widths) & (cut | (cells.column("qx")[rows[:, -1]] < 1))
    return np.where(closed, last_group.usual_width(ages), widths)

"""Which columns each table's rates come from: counts, `mx`, `qx` or `lx`.

Every function that takes rates calls `choose`, and then `rates.read` for each block.
"""

from collections.abc import Iterator

import numpy as np

from mortality.common.arguments import one_of
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables import ax as rules
from mortality.tables.inputs import consistency, last_group, rates
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.kernel import to_the_end

SOURCES = {
    "counts": ("deaths", "exposure"),
    "mx": ("mx",),
    "qx": ("qx",),
    "lx": ("lx",),
}
NO_EXPOSURE = "at the oldest ages had deaths but no exposure, and were left out"
STRAYS = (
    "had mx and qx that do not quite give the printed lx, as when two tables are averaged "
    "column by column, so the rates were taken from lx and Lx. To use mx as it is, pass "
    "source='mx' (--source mx)"
)
IGNORED = (
    "took the rate from {used}, although {other} gives another. If one was edited, drop "
    "the other"
)
TOO_ROUNDED = (
    "had rates with so few decimals that the lowest are hardly known, and life expectancy "
    "can be several tenths of a year off. Give more digits, or add the column `lx`"
)


def choose(
    groups: Groups,
    source: str | None = None,
    rule: rules.Rule = rules.auto,
    *,
    fills_gaps: bool = False,
) -> None:
    """Give each block its `source`: the one named, or the first that its tables have.

    Unless one is named, the other columns are held against it, and supply the digits that
    its rounding lost. Unless the caller `fills_gaps`, a table ends where its exposure does.
    """
    one_of("source", source, [None, *SOURCES])
    if source is not None:
        require(groups.data, SOURCES[source])
    present = [s for s, needs in SOURCES.items() if set(needs) <= set(groups.data)]
    present = [source] if source else present

    def has(block: Block, name: str) -> Array:
        filled = (
            np.isfinite(groups.column(c)[block.rows[:, :-1]]) for c in SOURCES[name]
        )
        return np.all([cells.any(axis=1) for cells in filled], axis=0)

    if not source and not any(has(b, s).any() for s in present for b in groups.blocks):
        raise InputError(
            "This needs values for `deaths` and `exposure`, or for one of `mx`, `qx` and "
            f"`lx`. The data has: {', '.join(map(str, groups.data.columns))}."
        )

    def by_source(block: Block) -> Iterator[Block]:
        if len(present) == 1:
            yield block.part(slice(None), source=present[0])
            return
        first = np.argmax([has(block, name) for name in present], axis=0)
        for i in np.unique(first):
            yield block.part(first == i, source=present[i])

    def checked(block: Block) -> Iterator[Block]:
        if not source:
            others = [s for s in present if s != block.source and has(block, s).any()]
            _compare(groups, block, others, rule)
        if block.source == "counts" and not fills_gaps:
            yield from _while_exposed(groups, block)
        else:
            yield block

    groups.divide(by_source)
    groups.divide(checked)


def _compare(groups: Groups, block: Block, others: list[str], rule: rules.Rule) -> None:
    column = groups.columns_of(block)
    if block.source == "mx" and {"qx", "lx", "Lx", "ex"} <= set(groups.data):
        strays = consistency.strays_from_survivors(column)
        deaths = -np.diff(column("lx")[strays], append=0)
        groups.correct("mx", block.rows[strays], deaths / column("Lx")[strays])
        groups.note_tables(block.rows[:, 0], strays, STRAYS)
    check_other_sources(groups, block, block.source, others)
    if block.source in ("mx", "qx"):
        _sharpen(groups, block, rule)


def check_other_sources(
    groups: Groups, block: Block, used: str, others: list[str]
) -> None:
    """Note another source that contradicts the one in use."""
    column = groups.columns_of(block)
    if found := consistency.ignored_source(block.bounds, column, used, others):
        doubt = IGNORED.format(used=used, other=found[0])
        groups.note(block.rows[:, block.closed], found[1], doubt)


def _sharpen(groups: Groups, block: Block, rule: rules.Rule) -> None:
    """Take a rounded `mx` or `qx` from a column that agrees with it and has more digits.

    At age 10 a rate of three decimals may have one digit or none, while the survivors of
    100,000 births give three.
    """
    name, count = block.source, len(block.ages) - 1
    own = groups.take(block, name)[:, :count]
    error = consistency.half_digit(own)
    error = np.where(error > 1e-5, np.minimum(error, consistency.COARSEST[name] / 2), 0)
    if not error.any():
        return
    n, sharper = np.diff(block.ages), np.zeros(own.shape, bool)
    better, better_error = consistency.best_probability(groups.columns_of(block))
    if name == "mx" and np.isfinite(better).any():
        given, male = rates.given_ax(groups, block)[:, :count], groups.male(block)
        qx = np.clip(rates.filled(better), 0, 1)
        mx = rules.from_probabilities(rule, block.ages, qx, male, given)[0]
        better, better_error = mx, better_error / n * (1 + n * mx) ** 2
    if np.isfinite(better).any():
        # A whole unit of the last digit, since publishers also round twice, or cut off.
        agrees = abs(better - own) <= 2 * error + better_error + consistency.SLACK * own
        sharper = agrees & (3 * better_error < error)
        groups.correct(name, block.rows[:, :count][sharper], better[sharper])
    per_year = error / (n if name == "qx" else 1)
    vague = ~sharper & (per_year > 4e-4) & (own < 5 * error)
    whole_table = count >= 12 and np.nanmax(own) > 0.02
    groups.note_tables(
        block.rows[:, 0], (vague.sum(axis=1) > 2) & whole_table, TOO_ROUNDED
    )


def _while_exposed(groups: Groups, block: Block) -> Iterator[Block]:
    """The tables, closed where their exposure stops although their deaths go on.

    To carry the last rate on from there would take a closed group for an open one.
    """
    rows, ages = block.rows, block.ages
    beyond = to_the_end(np.isnan(groups.column("exposure")[rows]))
    if not beyond.any():
        yield block
        return
    stop = beyond.argmax(axis=1)
    no_rate = np.all([np.isnan(groups.column(c)[rows]) for c in ("mx", "qx", "lx")], 0)
    old = (ages >= rates.OLDEST) & (ages < last_group.AS_GOOD_AS_OPEN)
    cut = (stop > 1) & old[stop]
    cut &= (beyond & (groups.column("deaths")[rows] > 0) & no_rate).any(axis=1)
    groups.note(rows, beyond & cut[:, None], NO_EXPOSURE)
    yield block.part(~cut)
    for at in np.unique(stop[cut]):
        own = cut & (stop == at)
        end = float(ages[at])
        yield Block(ages[:at], rows[own, :at], block.order[own], end, source="counts")

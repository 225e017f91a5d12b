"""Which roles and scales does arithmetic prove, of those that the words leave open?"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortality.io.detection.columns import identities
from mortality.io.detection.columns.draft import (
    Columns,
    DraftColumn,
    DraftTable,
    updated,
)
from mortality.io.detection.columns.identities import Fit, Series, Survivors
from mortality.io.parsing import numerals

_ACTUARIAL = re.compile(r"\d*\s*[DNMCRSAaä]\s*\(?x\)?")
Sample = dict[object, Series]  # one population's numbers, by the key of their column
Fits = list[tuple[DraftColumn, Fit]]


def prove(draft: DraftTable) -> DraftTable:
    """Settle what the identities prove, in the first population of the table."""
    changed: list[DraftColumn] = []
    for peers in filter(_in_doubt, draft.peers()):
        sample = _sample(peers, draft)
        if len(sample[peers[0].key].ages) > identities.LEAST_ROWS:
            changed += _proven(peers, sample)
    return draft.updated(changed)


def _in_doubt(peers: Columns) -> bool:
    """Whether a role or a scale is open, and arithmetic has anything to go on."""
    if len(peers) == 1 and peers[0].role is not None:
        return False
    return any(
        c.role in (None, "mx", "qx", "px") or c.also or _ACTUARIAL.fullmatch(c.header)
        for c in peers
    )


def _sample(peers: Columns, draft: DraftTable) -> Sample:
    """The numbers of the first population that has any."""
    age = draft.age()
    chosen = np.isfinite(age)
    start = int(numerals.are_numbers(draft[peers[0]][:50_000]).argmax())
    for column in draft.having("year", "sex", "group"):
        chosen &= draft[column].same_as(start)
    rows = np.flatnonzero(chosen)
    ages = np.unique(age[rows])
    sample: Sample = {}
    for column in peers:
        own = rows
        if column.measure is not None:
            own = np.intersect1d(rows, np.arange(len(draft))[draft.rows_of(column)])
        known, first = np.unique(age[own], return_index=True)
        values = np.full(len(ages), np.nan)
        values[ages.searchsorted(known)] = draft.numbers(column, own[first])
        sample[column.key] = Series(ages, np.where(abs(values) < 1e15, values, np.nan))
    return sample


def _proven(peers: Columns, sample: Sample) -> Columns:
    """One population's columns, after each kind of proof in turn."""
    peers = updated(peers, _commutation_columns(peers, sample))
    survivors = _survivors(peers, sample)
    peers = updated(peers, _life_tables(survivors, peers, sample))
    peers = updated(peers, _survival_ratios(peers, sample))
    return _with_scales(peers, sample, has_survivors=bool(survivors))


def _with_scales(peers: Columns, sample: Sample, has_survivors: bool) -> Columns:
    """Prove the scales that no column of survivors has shown, by the counts or by `ex`."""
    by_role = {c.role or c.hint: sample[c.key] for c in reversed(peers)}
    rates = [i for i, c in enumerate(peers) if (c.role or c.hint) in ("mx", "qx")]
    for i in (i for i in rates if not peers[i].proven_per):
        if {"deaths", "exposure"} <= set(by_role):
            counts = by_role["deaths"], by_role["exposure"]
            if per := identities.scale_by_counts(sample[peers[i].key], *counts):
                why = "the deaths over the exposure"
                peers = updated(peers, [replace(peers[i], proven_per=per, why_per=why)])
        elif not has_survivors:
            peers = updated(peers, _scale_by_ex(peers[i], peers, sample))
    return peers


def _commutation_columns(peers: Columns, sample: Sample) -> Columns:
    """Set aside the actuaries' columns, from D on, whose symbols are those of other things."""
    lx = next((sample[c.key] for c in peers if c.role == "lx"), None)
    actuarial = [c for c in peers if _ACTUARIAL.fullmatch(c.header)]
    for i, column in enumerate(actuarial):
        is_d = "D" in column.header
        if lx and is_d and identities.is_discounted(sample[column.key], lx):
            why = f"actuarial: {column.header} is lx, discounted"
            return [c.becomes("ignore", why) for c in actuarial[i:] if not c.stated]
    return []


def _survival_ratios(peers: Columns, sample: Sample) -> Iterator[DraftColumn]:
    """The ratios of `Lx` that projections use are often called P, and are not `px`."""
    Lx = next((sample[c.key] for c in peers if c.role == "Lx"), None)
    for column in (c for c in peers if c.role in (None, "px")):
        is_open = not column.stated and not column.proven_per
        if Lx and is_open and identities.is_ratio(sample[column.key], Lx):
            yield column.becomes("number", "it is the next Lx over Lx")


def _may_be(column: DraftColumn, role: str) -> bool:
    return column.role is None or role in (column.role, *column.also)


def _survivors(peers: Columns, sample: Sample) -> Columns:
    """The columns of survivors: those so named, or else those that behave so."""
    if named := [c for c in peers if c.role == "lx"]:
        return named
    falling = [c for c in peers if _may_be(c, "lx") and sample[c.key].falls]
    found = [c for c in falling if sample[c.key].starts_at_radix]
    if any(c.role == "deaths" for c in peers):  # so it may be their population
        found = [c for c in found if _fits(c, [p for p in peers if p is not c], sample)]
    if found:
        return [c.becomes("lx", "it starts at a radix and falls") for c in found]
    rates = [c for c in peers if _may_be(c, "qx")]
    for lx in falling:  # a table that begins at an older age
        if any(fit.role == "qx" for _, fit in _fits(lx, rates, sample)):
            at_radix = sample[lx.key].starts_at_radix
            why = "it starts at a radix and falls" if at_radix else "qx is its fall"
            return [lx.becomes("lx", why)]
    return []


def _fits(lx: DraftColumn, columns: Columns, sample: Sample) -> Fits:
    """Each role that each of the columns fits, given these survivors."""
    bounds = Survivors(sample[lx.key])
    return [(c, fit) for c in columns for fit in bounds.fits(sample[c.key])]


def _life_tables(
    survivors: Columns, peers: Columns, sample: Sample
) -> Iterator[DraftColumn]:
    """Each column of survivors, and the columns that follow from it."""
    used, several = {lx.key for lx in survivors}, len(survivors) > 1
    named = set() if several else {column.role for column in peers}
    for lx in survivors:
        fits = [
            (c, fit)
            for c, fit in _fits(lx, [c for c in peers if c.key not in used], sample)
            if c.role == fit.role or (_may_be(c, fit.role) and fit.role not in named)
        ]
        source = (lx.header or lx.letter) if several else ""
        for column in [lx, *_best_fits(fits, several)]:
            used.add(column.key)
            yield replace(column, follows_from=source)


def _best_fits(fits: Fits, several: bool) -> Columns:
    """Give each role to the column that fits it best. `several` life tables may share them."""

    def strength(pair: tuple[DraftColumn, Fit]) -> tuple[bool, float, float]:
        column, fit = pair
        return fit.role in (column.role, column.hint), fit.share, -fit.distance

    given: dict[object, DraftColumn] = {}
    for column, fit in sorted(fits, key=strength, reverse=True):
        if column.key in given or any(c.role == fit.role for c in given.values()):
            continue
        if fit.role == "ex" and not several and "ex" not in (column.role, column.hint):
            unnamed = (pair for pair in fits if pair[0].role is None)
            rivals = (own for c, own in unnamed if c.key not in (column.key, *given))
            if any(rival.is_as_good_as(fit) for rival in rivals):
                continue  # such as an estimate and its limits
        if column.role != fit.role:
            column = column.becomes(fit.role, identities.IDENTITY[fit.role])
        column = replace(column, proven_per=fit.per, why_per="the fall in lx")
        given[column.key] = column
    return list(given.values())


def _scale_by_ex(rates: DraftColumn, peers: Columns, sample: Sample) -> Columns:
    """With no survivors, a rate's scale is that at which it gives the printed `ex`."""
    role, why = str(rates.role or rates.hint), identities.IDENTITY["ex"]
    candidates = [c for c in peers if c.role == "ex"] or [
        c.becomes("ex", why) for c in peers if c.role is None and c is not rates
    ]
    for per in identities.SCALES:
        if bounds := identities.from_rates(sample[rates.key], role, per):
            for ex in candidates:
                if any(fit.role == "ex" for fit in bounds.fits(sample[ex.key])):
                    return [ex, replace(rates, proven_per=per, why_per="it gives ex")]
    return []
